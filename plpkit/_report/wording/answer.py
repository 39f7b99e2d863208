"""Say whether reliability improves, where it stands, and what to plan for."""

import math

from plpkit._options import MODELS
from plpkit._report.document import Table
from plpkit._report.result import Mission, Overhaul, Recommended, Result, Target
from plpkit._report.wording.figures import Clock, bounded, chance, failures, given, number, span
from plpkit._utils.text import percent

TRENDS = {
    "improving": "Reliability is improving",
    "worsening": "Reliability is worsening",
    "unclear": "There is no clear trend",
}
_OF_BETA = {"improving": "below 1", "worsening": "above 1", "unclear": "and could be 1"}
_OF_RATE = {
    "improving": "failures now come less often than they have on average",
    "worsening": "failures now come more often than they have on average",
    "unclear": "the failure rate now could be its average so far",
}
GOALS = {
    "met": "The MTBF goal of {} is met.",
    "not_met": "The MTBF goal of {} is not met.",
    "unclear": "The data cannot yet tell whether the MTBF goal of {} is met.",
}
ASK_FOR_THE_END = "For an MTBF and a forecast, give the end of observation."
_MAY_BE_CONSTANT = "The data cannot rule out a constant failure rate"


def is_pooled(result: Result) -> bool:
    """Tell whether the recommended answer is on the total time of several systems."""
    return result.recommended.end > result.data.end * (1 + 1e-9)


def is_plain(result: Result) -> bool:
    """Tell whether the recommended answer is the plain one."""
    best, plain = result.recommended, result.answer
    return (best.beta, best.mtbf) == (plain.beta, plain.mtbf)


def clock_of(result: Result) -> Clock:
    """Return how to write the ages of one system."""
    return Clock(result.data.unit, result.data.origin)


def recommended(result: Result) -> list[str]:
    """Give the answer, the model behind it, and that model's record on this log."""
    best = result.recommended
    sentences = _sentences(best, result, is_pooled(result))
    if best.mtbf is None:
        sentences.append(ASK_FOR_THE_END)
    if best.remaining:
        sentences.append(f"If the curve holds, {bounded(best.remaining)} failures remain in all.")
    name = MODELS.get(best.model, "Conditional power law")
    sentences.append(f"Model: {name}. {best.reason}")
    if record := best.backtest:
        sentences[-1] += (
            f" Fitted to earlier parts of this log, its 90% forecasts held {record.n_held} times "
            f"in {record.n_forecasts}."
        )
    return sentences + [_formula(result)] * is_plain(result)


def plain(result: Result) -> list[str]:
    """Give the answer of the MLE on all the data, if that is not the recommended one."""
    if is_plain(result):
        return []
    if result.recommended.mtbf is None:
        return [f"{_formula(result)} That takes each system to stop at its last failure."]
    answer, unit = result.answer, result.data.unit
    whose = "" if result.data.n_systems == 1 else " per system, by each one's own age,"
    text = (
        f"For contracts that ask for them: β = {bounded(answer.beta, landmark=1)}, and the "
        f"MTBF{whose} is {bounded(answer.mtbf, unit)}."
    )
    if result.fleet:
        text += f" The fleet's total would be {number(result.fleet.power_law_total)}."
    elif answer.mission and not is_pooled(result):
        text += (
            f" It expects {failures(answer.mission.failures)} failures over the time asked about."
        )
    return [text, _formula(result)]


def covariates(result: Result) -> tuple[list[str], Table | None]:
    """Give the effect of each covariate, by the recommended model if that has them."""
    effects, sentences = result.recommended.effects, ["The answer above allows for these."]
    if effects is None:
        effects = result.covariates.effects if result.covariates else []
        sentences = [
            "These are from a plain power law, which takes the systems as otherwise alike."
        ]
    rows = []
    for effect in effects:
        ratio = effect.rate_ratio
        verdict = (
            "fewer failures" if ratio.high < 1 else "more failures" if ratio.low > 1 else "unclear"
        )
        rows.append([effect.name, bounded(ratio, landmark=1), verdict])
    table = Table(["One unit more of", "Multiplies the rate by", "Effect"], rows)
    return (sentences, table) if rows else ([], None)


def mtbf_bounds(result: Result) -> str:
    """Write the bounds on the recommended MTBF, with their level and side."""
    mtbf, level = result.recommended.mtbf, percent(result.level)
    assert mtbf is not None
    if result.side == "both":
        return f"{level} bounds {span(mtbf)}"
    return (
        f"{level} {result.side} bound {number(mtbf.low if result.side == 'lower' else mtbf.high)}"
    )


def _formula(result: Result) -> str:
    whose = "the system" if result.data.n_systems == 1 else "with no covariates, each system"
    return (
        f"By maximum likelihood, {whose} expects λ·t^β = (t/θ)^β failures by age t, where β = "
        f"{number(result.beta, 4)}, λ = {number(result.lambda_, 4)} and θ = "
        f"{number(result.theta, 4)}."
    )


def _sentences(answer: Recommended, result: Result, pooled: bool) -> list[str]:
    clock, is_one = clock_of(result), pooled or result.data.n_systems == 1
    if answer.beta:
        beta = bounded(answer.beta, landmark=1, level=result.level)
        sentences = [f"{TRENDS[answer.trend]}: β = {beta}, {_OF_BETA[answer.trend]}."]
    elif answer.mtbf:
        sentences = [f"{TRENDS[answer.trend]}: {_OF_RATE[answer.trend]}."]
    else:
        sentences = ["The trend cannot be judged."]
    if answer.mtbf is None:
        return sentences
    is_labelled = answer.beta and result.side == "both"
    bounds = span(answer.mtbf) if is_labelled else mtbf_bounds(result)
    end = clock.length(answer.end, given(answer.end))
    when = f"now, {clock.at(answer.end, given(answer.end))},"
    if pooled or not is_one:
        when = (
            f"now, after {end} on test in all,"
            if pooled
            else f"of an average system, at the oldest's age of {end},"
        )
    sentences.append(f"The MTBF {when} is {clock.length(answer.mtbf.estimate)} ({bounds}).")
    whose = "" if is_one else " of one such system"
    if answer.next_failure and is_one:
        wait = bounded(answer.next_failure, clock.unit)
        sentences.append(f"The next failure is expected after a further {wait}.")
    if answer.mission:
        sentences.append(_mission(answer.mission, answer.end, whose, clock))
    if answer.target:
        sentences.append(_target(answer.target, answer.end, clock))
    if answer.overhaul:
        sentences.append(_overhaul(answer.overhaul, answer.end, clock))
    return sentences


def _mission(mission: Mission, end: float, whose: str, clock: Clock) -> str:
    reliability, day = mission.reliability, clock.date(end + mission.time)
    low, high = chance(reliability.low), chance(reliability.high)
    return (
        f"Over the next {clock.length(mission.time, given(mission.time))}"
        f"{f', to {day}' if day else ''}, expect {failures(mission.failures)} failures{whose}. The "
        f"chance of none is {chance(reliability.estimate)}{f' ({low} to {high})' * (low != high)}."
    )


def _target(target: Target, end: float, clock: Clock) -> str:
    text = GOALS[target.status].format(clock.length(target.mtbf, given(target.mtbf)))
    if (age := target.age) is None:
        return text
    when = f"at age {bounded(age, clock.unit)}"
    if day := clock.date(age.estimate):
        last = clock.date(age.high)
        when = f"on {day} ({clock.date(age.low)} {f'to {last}' if last else 'or later'})"
    if age.estimate > end:
        more = clock.length(age.estimate - end)
        text += f" If growth goes on, it is reached {when}, a further {more} from now."
    else:
        text += f" The fitted curve reached it {when}."
    return f"{text} {_MAY_BE_CONSTANT}." if math.isinf(age.high) else text


def _overhaul(overhaul: Overhaul, end: float, clock: Clock) -> str:
    text = (
        f"With repairs at {given(overhaul.repair_cost)} and overhauls at "
        f"{given(overhaul.overhaul_cost)}, the best age to overhaul is "
        f"{bounded(overhaul.age, clock.unit)}."
    )
    if overhaul.age.estimate > end:
        text += " That is beyond the ages observed."
    if math.isinf(overhaul.age.high):
        text += f" {_MAY_BE_CONSTANT}, at which no overhaul pays."
    return text
