"""The failures to come: in all and by period, with their cost and downtime."""

import math
from datetime import datetime
from typing import Any, cast

import numpy as np

from plpkit import stats
from plpkit._data import FailureData, facts
from plpkit._data.calendar import SECONDS
from plpkit._data.facts import Outages
from plpkit._data.periods import as_shown, failures_lately, last_period
from plpkit._report import numbers, schema
from plpkit._report.inputs import Settings
from plpkit._report.numbers import AgeFormat, bounded, day_of, failures, given, money, number
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue, Mission
from plpkit._report.study import CONDITIONAL, FEW_FAILURES, Study
from plpkit._report.topics.modes import amount_in, find_modes
from plpkit._report.topics.now import NO_ENDS, clock_of, is_pooled
from plpkit._report.topics.systems import ALONE, find_fleet, find_groups
from plpkit._utils.text import count
from plpkit.model_selection import backtest
from plpkit.planning import forecast_fleet
from plpkit.planning._fleet import FleetForecast
from plpkit.stats._mean_cumulative import amounts_of

_AGAINST = {"worse": "more than expected", "better": "fewer than expected", None: "as expected"}
_MORE_COME = "So far ahead, the forecast allows for more faults than a fixed stock would leave."
_DYING = ("goel_okumoto", "s_shaped", "log_linear")


def add_to_come(result: AnalysisResult, study: Study, settings: Settings, remarks: Remarks) -> None:
    """Set every part of the result that rests on a forecast over the horizon."""
    data, by, every, level = study.seen, settings.by, settings.every, settings.level
    horizon = cast(float, settings.horizon or settings.mission)
    if study.choice.name == CONDITIONAL or not data.n_failures:
        wanted = {
            "forecast": horizon,
            "fleet.groups": by,
            "periods": every,
            "modes": data.modes is not None,
            "availability": Outages.of(data),
            "preventive": facts.n_preventive(data),
        }
        for part in filter(wanted.get, wanted):
            remarks.skip(part, NO_ENDS if data.n_failures else "It needs a failure.")
        return
    time, is_fleet = horizon or _usual_horizon(data), data.n_systems > 1
    by_mode = "mode" if data.modes is not None and not study.is_growth_test else None

    def forecast(part: str, **options: Any) -> FleetForecast | None:
        model = study.choice.model
        return remarks.attempt(part, forecast_fleet, model, data, time, level=level, **options)

    if by not in (None, by_mode) and not is_fleet:
        remarks.skip("fleet.groups", "Only a fleet's total is split, and this log gets none.")
    if whole := forecast("fleet" if is_fleet else "forecast", by=by_mode):
        lately: Any = failures_lately(data, time)
        total = BoundedValue.of(whole.total)
        previous = None if lately is None else round(lately.sum())
        bill = float(amounts_of(data, "cost") @ lately) if whole.cost and previous else None
        result.forecast = schema.TotalForecast(time, total, previous, bill)
        _note_schedule(data, time, remarks)
        if (left := result.recommended.remaining) and left.estimate < total.estimate * (1 - 1e-6):
            result.recommended = result.recommended._replace(remaining=None)
            if result.recommended.running_out:
                remarks.skip("recommended.remaining", _MORE_COME)
        result.cost = BoundedValue.of(whole.cost) if whole.cost else None
        if is_fleet:
            split = whole if by in (None, by_mode) else forecast("fleet.groups", by=by)
            groups = find_groups(data, by, split.groups, level, remarks) if by and split else []
            result.fleet = find_fleet(study, whole, time, lately)._replace(by=by, groups=groups)
        elif mission := result.recommended.mission:  # the total allows for outages
            mission = mission._replace(failures=total)
            result.recommended = result.recommended._replace(mission=mission)
        if every and (timed := forecast("periods", every=every)) and timed.periods is not None:
            result.periods = [*map(_period, timed.periods.to_dict("records"))]
    if by_mode:
        ahead = whole.groups if whole else None
        result.modes = remarks.attempt("modes", find_modes, data, ahead, level)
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


def find_last_period(study: Study, settings: Settings) -> schema.LastPeriod | None:
    """Fit the chosen model to the log before its last period, and forecast that."""
    name, _, model, data, _ = study.choice
    found = last_period(data, settings.every)
    if not found or name == CONDITIONAL or study.is_pooled or data.n_failures < FEW_FAILURES:
        return None
    time, share = found
    table = backtest(model, data, origins=[share], horizon=1 - share, level=settings.level)
    observed, *expected = table.iloc[0, 2:].tolist()
    way: Any = "worse" if observed > expected[2] else "better" if observed < expected[1] else None
    start, end = map(_edge, as_shown(data, np.array([-time, 0.0])).tolist())
    return schema.LastPeriod(start, end, time, round(observed), BoundedValue.of(expected), way)


def _edge(value: Any) -> str | float:
    return value.isoformat(timespec="seconds") if isinstance(value, datetime) else value


def last_in_a_line(result: AnalysisResult, last: schema.LastPeriod) -> str:
    """Say how the last period went."""
    time, had = clock_of(result).length(round(last.time, 3), given), count(last.observed, "failure")
    return f"The last {time} had {had}, {_AGAINST[last.direction]}."


def tell_last_period(result: AnalysisResult) -> Lines:
    """Set the last period beside its forecast."""
    if last := result.last_period:
        until = f"until {day_of(last.start)}" if isinstance(last.start, str) else "before"
        yield f"{last_in_a_line(result, last)} The log {until} forecast {failures(last.expected)}."


def _period(row: dict[Any, Any]) -> schema.Period:
    start, end, cost = _edge(row["start"]), _edge(row["end"]), amount_in(row, "cost")
    figures = row["expected"], row["low"], row["high"]
    return schema.Period(start, end, *figures, cost, amount_in(row, "downtime"))


def tell_forecast(result: AnalysisResult) -> Lines:
    """Give the total, its cost, and one system's prospects."""
    best, fleet = result.recommended, result.fleet
    if found := result.forecast:
        whose = f" of {count(len(fleet.systems) - fleet.n_retired, 'system')}" if fleet else ""
        text = f"{_over(result, found.horizon)}, expect {failures(found.failures)} failures{whose}."
        if fleet and fleet.n_retired:
            text += f" That leaves out {fleet.n_retired:,} retired before the log ended."
        if found.previous is not None:
            text += f" The last stretch as long had {found.previous:,}."
        yield f"{text} {_none(best.mission)}" if best.mission and not fleet else text
    if result.cost:
        before = found and found.previous_cost
        against = f", against {number(before)} in that stretch" if before else ""
        yield f"Their repairs will cost about {money(result.cost)}{against}."
    if best.mission and (fleet or not found):
        known = "an average system" if best.model == "frailty" else "one more system"
        whose = f" of {known} at the oldest's age" * bool(fleet)
        yield (
            f"{_over(result, best.mission.time)}, expect {failures(best.mission.failures)} "
            f"failures{whose}. {_none(best.mission)}"
        )
    if best.next_failure and is_wait_news(result):
        subject = "If another failure comes, it" if best.model in _DYING else "The next failure"
        wait = bounded(best.next_failure, result.data.unit)
        yield f"{subject} is expected after a further {wait}."
    if best.remaining and best.running_out:
        yield (
            "If the faults are finite and each is fixed for good, as in a program that no longer "
            f"changes, {bounded(best.remaining)} remain in all."
        )


def is_wait_news(result: AnalysisResult) -> bool:
    """Tell whether the time to one system's next failure says more than its MTBF does."""
    wait, mtbf = result.recommended.next_failure, result.recommended.mtbf
    return bool(wait and mtbf and not result.fleet and not 0.8 < wait[0] / mtbf[0] < 1.25)


def tell_periods(result: AnalysisResult) -> Lines:
    """Split the total by time."""
    if not result.periods:
        return
    last, unit = result.periods[-1], f" ({result.data.unit})" * bool(result.data.unit)

    shown: Any = day_of if isinstance(last.start, str) else given
    yield f"The last row ends at {shown(last.end)}. {ALONE}"
    start = "From" if isinstance(last.start, str) else f"From now{unit}"
    yield start, "Failures", "Cost", f"Downtime{unit}"
    for each in result.periods:
        amounts = (money(amount) if amount else None for amount in (each.cost, each.downtime))
        yield shown(each.start), failures([each.expected, each.low, each.high]), *amounts


def tell_availability(result: AnalysisResult) -> Lines:
    """Give the availability so far, and the downtime to come."""
    if found := result.availability:
        (share, low, high), unit = numbers.shares(found.availability), result.data.unit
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
    estimate, low, high = map(numbers.chance, mission.reliability)
    return f"The chance of none is {estimate}{f' ({low} to {high})' * (low != high)}."
