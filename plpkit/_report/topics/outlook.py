"""The failures to come: in all and by period, with their cost and downtime."""

import math
from typing import Any

import pandas as pd

from plpkit import stats
from plpkit._data import FailureData, facts
from plpkit._data.calendar import SECONDS
from plpkit._data.marks import Outages
from plpkit._report import schema
from plpkit._report.inputs import Settings
from plpkit._report.numbers import (
    AgeFormat,
    bounded,
    chance,
    day_of,
    failures,
    given,
    money,
    shares,
)
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue, Mission
from plpkit._report.study import CONDITIONAL, Study
from plpkit._report.topics.modes import amount_in, find_modes
from plpkit._report.topics.now import NO_ENDS, is_pooled
from plpkit._report.topics.systems import ALONE, find_fleet
from plpkit._utils.text import count
from plpkit.planning import forecast_fleet
from plpkit.planning._fleet import FleetForecast

_DYING = ("goel_okumoto", "s_shaped", "log_linear")


def add_to_come(
    result: AnalysisResult,
    study: Study,
    settings: Settings,
    remarks: Remarks,
    horizon: float | None,
) -> None:
    """Set every part of the result that rests on a forecast over the horizon."""
    data, by, every, level = study.seen, settings.by, settings.every, settings.level
    if study.choice.name == CONDITIONAL:
        wanted = {
            "forecast": horizon,
            "fleet.groups": by,
            "periods": every,
            "modes": data.modes is not None,
            "availability": Outages.of(data),
            "preventive": facts.n_preventive(data),
        }
        for part in filter(wanted.get, wanted):
            remarks.skip(part, NO_ENDS)
        return
    time, is_fleet = horizon or _usual_horizon(data), data.n_systems > 1
    by_mode = "mode" if data.modes is not None and not study.is_growth_test else None

    def forecast(part: str, **options: Any) -> FleetForecast | None:
        model = study.choice.model
        return remarks.attempt(part, forecast_fleet, model, data, time, level=level, **options)

    if by not in (None, by_mode) and not is_fleet:
        remarks.skip("fleet.groups", "Only a fleet's total is split, and this log gets none.")
    if whole := forecast("fleet" if is_fleet else "forecast", by=by_mode):
        result.forecast = schema.TotalForecast(time, total := BoundedValue.of(whole.total))
        _note_schedule(data, time, remarks)
        result.cost = BoundedValue.of(whole.cost) if whole.cost else None
        if is_fleet:
            split = whole if by in (None, by_mode) else forecast("fleet.groups", by=by)
            result.fleet = find_fleet(
                study, whole, time, by, split.groups if by and split else None
            )
        elif mission := result.recommended.mission:  # the total allows for outages
            mission = mission._replace(failures=total)
            result.recommended = result.recommended._replace(mission=mission)
        if every and (timed := forecast("periods", every=every)):
            result.periods = _periods(timed.periods)
    if by_mode:
        groups = whole.groups if whole else None
        result.modes = remarks.attempt("modes", find_modes, data, groups, level)
    if whole and Outages.of(data):
        result.availability = remarks.attempt("availability", _uptime, data, whole, level)


def _note_schedule(data: FailureData, horizon: float, remarks: Remarks) -> None:
    schedule = facts.schedule_of(data).reindex(columns=["enters", "leaves"])
    n_entering, n_leaving = (schedule < horizon).sum()
    if n_entering or n_leaving:
        counts = f"{count(n_entering, 'system')} entering service and {n_leaving:,} leaving"
        remarks.note("forecast", f"The forecast follows the register's dates, with {counts}.")


def _usual_horizon(data: FailureData) -> float:
    """Return a year for dated data that span two, or else a fifth of the longest observation."""
    systems = data.systems
    watched = float((systems["end"] - systems["start"]).max())
    if facts.is_dated(data) and watched >= 2 * (year := 365 * 86_400 / SECONDS[str(data.unit)]):
        return float(f"{year:.2g}") if year < 100 else year
    return round(watched / 5, -math.floor(math.log10(watched / 5)))


def _uptime(data: FailureData, whole: FleetForecast, level: float) -> schema.Uptime:
    found = stats.availability(data, level=level)
    downtime = BoundedValue.of(whole.downtime) if whole.downtime else None
    return schema.Uptime(BoundedValue.of(found.availability), BoundedValue.of(found.mttr), downtime)


def _periods(table: Any) -> list[schema.Period]:
    def edge(value: Any) -> str | float:
        return value.isoformat(timespec="seconds") if isinstance(value, pd.Timestamp) else value

    periods = []
    for row in table.to_dict("records"):
        start, end = edge(row["start"]), edge(row["end"])
        failures = row["expected"], row["low"], row["high"]
        cost, downtime = amount_in(row, "cost"), amount_in(row, "downtime")
        periods.append(schema.Period(start, end, *failures, cost, downtime))
    return periods


def tell_forecast(result: AnalysisResult) -> Lines:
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


def tell_periods(result: AnalysisResult) -> Lines:
    """Split the total by time."""
    if not result.periods:
        return
    last, unit = result.periods[-1], f" ({result.data.unit})" * bool(result.data.unit)

    def shown(edge: str | float) -> str:
        return day_of(edge) if isinstance(edge, str) else given(edge)

    yield f"The last period ends at {shown(last.end)}. {ALONE}"
    start = "From" if isinstance(last.start, str) else f"From now{unit}"
    yield start, "Failures", "Cost", f"Downtime{unit}"
    for each in result.periods:
        amounts = (money(amount) if amount else None for amount in (each.cost, each.downtime))
        yield shown(each.start), failures([each.expected, each.low, each.high]), *amounts


def tell_availability(result: AnalysisResult) -> Lines:
    """Give the availability so far, and the downtime to come."""
    if found := result.availability:
        (share, low, high), unit = shares(found.availability), result.data.unit
        yield (
            f"So far it has been {share} ({low} to {high}), and a repair has taken "
            f"{bounded(found.mttr, unit)} on average."
        )
        if found.downtime:
            yield f"The failures to come will bring {bounded(found.downtime, unit)} of downtime."


def _over(result: AnalysisResult, time: float) -> str:
    clock = AgeFormat(result.data.unit, None if is_pooled(result) else result.data.last_date)
    day = clock.date(time)
    return f"Over the next {clock.length(time, given)}{f', to {day}' if day else ''}"


def _none(mission: Mission) -> str:
    estimate, low, high = map(chance, mission.reliability)
    return f"The chance of none is {estimate}{f' ({low} to {high})' * (low != high)}."
