"""Say what is to come, and how far to trust that."""

from plpkit._options import MODELS
from plpkit._report.schema import AnalysisResult, Mission
from plpkit._report.words import numbers
from plpkit._report.words.numbers import AgeFormat, bounded, failures, given, money, number
from plpkit._report.words.outline import Lines
from plpkit._report.words.trend import is_pooled
from plpkit._utils.text import count, percent

MOST_GROUPS = 12
_ALONE = "The bounds are for each row alone, and do not add up to the total's."
_DYING = ("goel_okumoto", "s_shaped", "log_linear")
_EVEN = 0.05  # scores within this share of each other are level


def forecast(result: AnalysisResult) -> Lines:
    """Give the total, its cost, and one system's prospects."""
    best, fleet = result.recommended, result.fleet
    if found := result.forecast:
        whose = f" of {count(len(fleet.systems) - fleet.n_retired, 'system')}" if fleet else ""
        text = f"{_over(result, found.horizon)}, expect {failures(found.failures)} failures{whose}."
        if fleet and fleet.n_retired:
            text += f" That leaves out {fleet.n_retired:,} retired before the log ended."
        yield f"{text} {_none(best.mission)}" if best.mission and not fleet else text
    if result.cost:
        yield f"Their repairs will cost about {money(result.cost)}."
    if best.mission and (fleet or not found):
        known = "an average system" if best.model == "frailty" else "one more system"
        whose = f" of {known} at the oldest's age" * bool(fleet)
        yield (
            f"{_over(result, best.mission.time)}, expect {failures(best.mission.failures)} "
            f"failures{whose}. {_none(best.mission)}"
        )
    if best.next_failure and (result.data.n_systems == 1 or is_pooled(result)):
        subject = "If another failure comes, it" if best.model in _DYING else "The next failure"
        wait = bounded(best.next_failure, result.data.unit)
        yield f"{subject} is expected after a further {wait}."
    if best.remaining:
        yield (
            "If the faults are finite and each is fixed for good, as in a program that no longer "
            f"changes, {bounded(best.remaining)} remain in all."
        )


def periods(result: AnalysisResult) -> Lines:
    """Split the total by time."""
    if not result.periods:
        return
    last, unit = result.periods[-1], f" ({result.data.unit})" * bool(result.data.unit)

    def shown(edge: str | float) -> str:
        return numbers.day_of(edge) if isinstance(edge, str) else given(edge)

    yield f"The last period ends at {shown(last.end)}. {_ALONE}"
    start = "From" if isinstance(last.start, str) else f"From now{unit}"
    yield start, "Failures", "Cost", f"Downtime{unit}"
    for each in result.periods:
        amounts = (money(amount) if amount else None for amount in (each.cost, each.downtime))
        yield shown(each.start), failures([each.expected, each.low, each.high]), *amounts


def groups(result: AnalysisResult) -> Lines:
    """Split the total by site or the like. Modes have a section of their own."""
    fleet = result.fleet
    if not (fleet and fleet.groups) or (fleet.by == "mode" and result.modes):
        return
    yield _ALONE
    yield fleet.by, "Failures to come"
    yield from ((each.name, failures(each.failures)) for each in fleet.groups[:MOST_GROUPS])
    if rest := fleet.groups[MOST_GROUPS:]:
        yield f"the rest ({len(rest):,})", number(sum(x.failures.estimate for x in rest))


def availability(result: AnalysisResult) -> Lines:
    """Give the availability so far, and the downtime to come."""
    if found := result.availability:
        (share, low, high), unit = numbers.shares(found.availability), result.data.unit
        yield (
            f"So far it has been {share} ({low} to {high}), and a repair has taken "
            f"{bounded(found.mttr, unit)} on average."
        )
        if found.downtime:
            yield f"The failures to come will bring {bounded(found.downtime, unit)} of downtime."


def model(result: AnalysisResult) -> Lines:
    """Name the model, and compare its backtest with that of the recent rate."""
    best = result.recommended
    text = f"Model: {MODELS.get(best.model, 'Conditional power law')}. {best.reason}"
    if result.preventive and best.model != "imperfect_repair":
        text += " It takes preventive work to go on as before."
    yield text
    if record := best.backtest:
        ratio = record.score / max(record.recent_rate_score, 1e-12)
        rival = "those of carrying on the recent rate"
        if abs(ratio - 1) <= _EVEN:
            errors = f"about the same as {rival}"
        else:
            errors = f"{abs(ratio - 1):.0%} {'greater' if ratio > 1 else 'smaller'} than {rival}"
        yield (
            "Fitted to earlier parts of this log, its 90% forecasts held "
            f"{count(record.n_held, 'time')} in {record.n_forecasts}. Its errors were {errors}."
        )
    yield f"All bounds are at {percent(result.level)}, unless it says otherwise."


def _over(result: AnalysisResult, time: float) -> str:
    clock = AgeFormat(result.data.unit, None if is_pooled(result) else result.data.last_date)
    day = clock.date(time)
    return f"Over the next {clock.length(time, given)}{f', to {day}' if day else ''}"


def _none(mission: Mission) -> str:
    estimate, low, high = map(numbers.chance, mission.reliability)
    return f"The chance of none is {estimate}{f' ({low} to {high})' * (low != high)}."
