"""Say whether reliability is improving, where it stands, and whether a change helped."""

import math

from plpkit._report.schema import AnalysisResult, BoundedValue, Target
from plpkit._report.words.numbers import AgeFormat, bounded, day_of, given, number, pvalue, span
from plpkit._report.words.outline import Lines
from plpkit._utils.text import percent

TRENDS = {
    "improving": "Reliability is improving",
    "worsening": "Reliability is worsening",
    "unclear": "There is no clear trend",
}
_OF_BETA = {"improving": "below 1", "worsening": "above 1", "unclear": "and could be 1"}
_GOALS = {
    "met": "The MTBF goal of {} is met.",
    "not_met": "The MTBF goal of {} is not met.",
    "unclear": "The data cannot yet tell whether the MTBF goal of {} is met.",
}
ASK_FOR_THE_END = "For an MTBF and a forecast, give the end of observation."
MAY_BE_CONSTANT = "The data cannot rule out a constant failure rate"
_LATELY = {
    "improving": "it is improving",
    "worsening": "it is worsening",
    "unclear": "there is no clear trend",
}
_CHANGED = {"better": "Yes", "worse": "No, it got worse", None: "It is not clear"}


def is_pooled(result: AnalysisResult) -> bool:
    """Tell whether the recommended answer is on the total time of several systems."""
    return result.recommended.end > result.data.end * (1 + 1e-9)


def is_plain(result: AnalysisResult) -> bool:
    """Tell whether the recommended answer is the plain one."""
    best, plain = result.recommended, result.answer
    return (best.beta, best.mtbf) == (plain.beta, plain.mtbf)


def clock_of(result: AnalysisResult) -> AgeFormat:
    """Return how to write the ages of one system."""
    return AgeFormat(result.data.unit, result.data.origin)


def in_a_line(result: AnalysisResult) -> str:
    """Give both trends, apart only where they differ."""
    best = result.recommended
    if best.lately == best.trend:
        return f"{TRENDS[best.trend]}."
    life = {"improving": "Reliability has improved", "worsening": "Reliability has worsened"}
    if best.trend == "unclear":
        return f"{TRENDS[best.lately]} lately, with no clear trend overall."
    return f"{life[best.trend]} overall, but lately {_LATELY[best.lately]}."


def trends(result: AnalysisResult) -> Lines:
    """Give the evidence for the trends, and the MTBF now."""
    best, label = result.recommended, f"{percent(result.level)} bounds "
    if best.beta:
        beta = bounded(best.beta, landmark=1, label=label)
        yield f"{TRENDS[best.trend]}: β = {beta}, {_OF_BETA[best.trend]}."
    elif ratios := best.ratios:
        record = "each system's record" if _is_fleet(result) else "the log"
        yet = " Yet the plain β, which the earliest ages sway, leans the other way."
        yield (
            f"Over the whole life, {_LATELY[best.trend]}: in the later half of {record}, the "
            f"failure rate was {bounded(ratios.life, landmark=1, label=label)} times that in the "
            f"earlier.{yet * (best.trend != ratios.life.trend)}"
        )
        yield (
            f"Lately, {_LATELY[best.lately]}: in {_recently(result, ratios.time)}, it was "
            f"{bounded(ratios.lately, landmark=1)} times that just before."
        )
    else:
        yield "This model has no trend." if best.mtbf else "The trend cannot be judged."
    yield _mtbf(result, best.mtbf) if best.mtbf else ASK_FOR_THE_END


def mtbf_bounds(result: AnalysisResult, mtbf: BoundedValue) -> str:
    """Write the confidence bounds on an MTBF, with their level and side."""
    if result.side == "both":
        return f"{percent(result.level)} bounds {span(mtbf)}"
    bound = mtbf.low if result.side == "lower" else mtbf.high
    return f"{percent(result.level)} {result.side} bound {number(bound)}"


def goal_status(result: AnalysisResult, target: Target) -> str:
    """Say whether the MTBF meets the goal now."""
    return _GOALS[target.status].format(clock_of(result).length(target.mtbf, given))


def goal(result: AnalysisResult) -> Lines:
    """Say whether the MTBF meets the goal, and when it will."""
    target, end, clock = result.recommended.target, result.recommended.end, clock_of(result)
    if target is None:
        return
    text = goal_status(result, target)
    if age := target.age:
        when = f"at age {bounded(age, clock.unit)}"
        if day := clock.date(age.estimate):
            last = clock.date(age.high)
            when = f"on {day} ({clock.date(age.low)} {f'to {last}' if last else 'or later'})"
        if age.estimate > end:
            more = clock.length(age.estimate - end)
            text += f" If growth goes on, it is reached {when}, a further {more} from now."
        else:
            text += f" The fitted curve reached it {when}."
        text += f" {MAY_BE_CONSTANT}." * math.isinf(age.high)
    yield text


def changed(result: AnalysisResult) -> Lines:
    """Compare the failure rate after a change with what was expected without it."""
    if found := result.changed:
        at = found.at
        when = day_of(at) if isinstance(at, str) else f"age {clock_of(result).length(at, given)}"
        yield (
            f"{_CHANGED[found.direction]}: since {when}, the failure rate has been "
            f"{bounded(found.rate_ratio, landmark=1)} times what age, the season and ordinary "
            f"wandering would have brought ({pvalue(found.pvalue)})."
        )


def _is_fleet(result: AnalysisResult) -> bool:
    return result.data.n_systems > 1 and not is_pooled(result)


def _recently(result: AnalysisResult, time: float) -> str:
    if _is_fleet(result) and result.data.last_date is None:
        return "the last sixth of each record"
    return f"the last {clock_of(result).length(time)}"


def _mtbf(result: AnalysisResult, mtbf: BoundedValue) -> str:
    best, clock = result.recommended, clock_of(result)
    is_level_said = (best.beta or best.ratios) and result.side == "both"
    bounds = span(mtbf) if is_level_said else mtbf_bounds(result, mtbf)
    end = clock.length(best.end, given)
    when = f"now, {clock.at(best.end, given)},"
    if is_pooled(result):
        when = f"now, after {end} on test in all,"
    elif _is_fleet(result):
        when = f"of an average system, at the oldest's age of {end},"
    return f"The MTBF {when} is {clock.length(mtbf.estimate)} ({bounds})."
