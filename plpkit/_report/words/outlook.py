"""Say what is to come, and how far to trust that."""

from plpkit._options import MODELS
from plpkit._report.schema import Estimate, Mission, Result
from plpkit._report.words.numbers import (
    Clock,
    bounded,
    chance,
    failures,
    given,
    money,
    number,
    shares,
)
from plpkit._report.words.outline import Table
from plpkit._report.words.trend import is_pooled
from plpkit._utils.text import count, percent

MOST_GROUPS = 12
_ALONE = "The bounds are for each row alone, and do not add up to the total's."
_DYING = ("goel_okumoto", "s_shaped", "log_linear")
_EVEN = 0.05  # scores within this share of each other are level


def forecast(result: Result) -> list[str]:
    """Give the total, its cost, and one system's prospects."""
    best, fleet, sentences = result.recommended, result.fleet, []
    if found := result.forecast:
        whose = f" of {count(len(fleet.systems) - fleet.n_retired, 'system')}" if fleet else ""
        sentences.append(
            f"{_over(result, found.horizon)}, expect {failures(found.failures)} failures{whose}."
        )
        if fleet and fleet.n_retired:
            sentences[0] += f" That leaves out {fleet.n_retired:,} retired before the log ended."
        if best.mission and not fleet:
            sentences[0] += f" {_none(best.mission)}"
    if result.cost:
        sentences.append(f"Their repairs will cost about {money(result.cost)}.")
    if best.mission and (fleet or not found):
        known = "an average system" if best.model == "frailty" else "one more system"
        whose = f" of {known} at the oldest's age" * bool(fleet)
        sentences.append(
            f"{_over(result, best.mission.time)}, expect {failures(best.mission.failures)} "
            f"failures{whose}. {_none(best.mission)}"
        )
    if best.next_failure and (result.data.n_systems == 1 or is_pooled(result)):
        subject = "If another failure comes, it" if best.model in _DYING else "The next failure"
        wait = bounded(best.next_failure, result.data.unit)
        sentences.append(f"{subject} is expected after a further {wait}.")
    if best.remaining:
        sentences.append(
            "If the faults are finite and each is fixed for good, as in a program that no longer "
            f"changes, {bounded(best.remaining)} remain in all."
        )
    return sentences


def periods(result: Result) -> tuple[list[str], Table | None]:
    """Split the total by time."""
    if not result.periods:
        return [], None
    first, unit = result.periods[0], f" ({result.data.unit})" * bool(result.data.unit)
    header = ["From" if isinstance(first.start, str) else f"From now{unit}", "Failures"]
    header += ["Cost"] * bool(first.cost) + [f"Downtime{unit}"] * bool(first.downtime)

    def shown(edge: str | float) -> str:
        return str(Clock("days", edge).date(0)) if isinstance(edge, str) else given(edge)

    rows = [
        [
            shown(each.start),
            failures(Estimate(each.expected, each.low, each.high)),
            *(money(amount) for amount in (each.cost, each.downtime) if amount),
        ]
        for each in result.periods
    ]
    return [f"The last period ends at {shown(result.periods[-1].end)}. {_ALONE}"], Table(
        header, rows
    )


def groups(result: Result) -> tuple[list[str], Table | None]:
    """Split the total by site or the like. Modes have a section of their own."""
    fleet = result.fleet
    if (
        fleet is None
        or not fleet.groups
        or fleet.by is None
        or (fleet.by == "mode" and result.modes)
    ):
        return [], None
    rows = [[each.name, failures(each.failures)] for each in fleet.groups[:MOST_GROUPS]]
    if rest := fleet.groups[MOST_GROUPS:]:
        rows.append([f"the rest ({len(rest):,})", number(sum(x.failures.estimate for x in rest))])
    return [_ALONE], Table([fleet.by, "Failures to come"], rows)


def availability(result: Result) -> list[str]:
    """Give the share of the time up so far, and the downtime to come."""
    if (found := result.availability) is None:
        return []
    (share, low, high), unit = shares(found.availability), result.data.unit
    sentences = [
        f"So far it has been {share} ({low} to {high}), and a repair has taken "
        f"{bounded(found.mttr, unit)} on average."
    ]
    if found.downtime:
        sentences.append(
            f"The failures to come will bring {bounded(found.downtime, unit)} of downtime."
        )
    return sentences


def model(result: Result) -> list[str]:
    """Name the model, and give its record on this log beside that of the recent rate."""
    best = result.recommended
    sentences = [f"Model: {MODELS.get(best.model, 'Conditional power law')}. {best.reason}"]
    if result.preventive and best.model != "imperfect_repair":
        sentences[0] += " It takes preventive work to go on as before."
    if record := best.backtest:
        ratio = record.score / max(record.recent_rate_score, 1e-12)
        rival = "those of carrying on the recent rate"
        if abs(ratio - 1) <= _EVEN:
            errors = f"about the same as {rival}"
        else:
            errors = f"{abs(ratio - 1):.0%} {'greater' if ratio > 1 else 'smaller'} than {rival}"
        sentences.append(
            "Fitted to earlier parts of this log, its 90% forecasts held "
            f"{count(record.n_held, 'time')} in {record.n_forecasts}. Its errors were {errors}."
        )
    return [*sentences, f"All bounds are at {percent(result.level)}, unless it says otherwise."]


def _over(result: Result, time: float) -> str:
    clock = Clock(result.data.unit, None if is_pooled(result) else result.data.last_date)
    day = clock.date(time)
    return f"Over the next {clock.length(time, given(time))}{f', to {day}' if day else ''}"


def _none(mission: Mission) -> str:
    estimate, low, high = map(chance, vars(mission.reliability).values())
    return f"The chance of none is {estimate}{f' ({low} to {high})' * (low != high)}."
