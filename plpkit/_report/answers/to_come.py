"""The failures to come: in all, and by system, period, mode or group."""

import math
from typing import Any

import numpy as np
import pandas as pd

from plpkit import stats
from plpkit._base.history_dependent import worst_systems
from plpkit._data import FailureData, facts
from plpkit._data.calendar import SECONDS
from plpkit._data.marks import Outages
from plpkit._report import schema
from plpkit._report.answers.one_system import NO_ENDS
from plpkit._report.inputs import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, BoundedValue
from plpkit._report.study import CONDITIONAL, Study
from plpkit._utils.text import count
from plpkit.planning import forecast_fleet
from plpkit.planning._fleet import FleetForecast

MOST_BAD_ACTORS = 8
#: A bad actor is in service, and the bounds on its multiplier at this level lie above 1.
BAD_ACTOR_LEVEL = 0.8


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
            result.fleet = _fleet(study, whole, time, by, split.groups if by and split else None)
        elif mission := result.recommended.mission:  # the total allows for outages
            mission = mission._replace(failures=total)
            result.recommended = result.recommended._replace(mission=mission)
        if every and (timed := forecast("periods", every=every)):
            result.periods = _periods(timed.periods)
    if by_mode:
        groups = whole.groups if whole else None
        result.modes = remarks.attempt("modes", _modes, data, groups, level)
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


def _modes(data: FailureData, by_mode: pd.DataFrame | None, level: float) -> list[schema.Mode]:
    """Give each mode its trend, and its part of the forecast if there is one."""
    table, modes = stats.mode_trends(data, level=level), []
    ahead = {} if by_mode is None else by_mode.to_dict("index")
    for mode, failures, *figures in table.itertuples():
        beta, row = BoundedValue.of(figures), ahead.get(mode, {})
        expected = BoundedValue.of(row[x] for x in ("expected", "low", "high")) if row else None
        cost = _amount(row, "cost")
        modes.append(schema.Mode(str(mode), failures, beta, beta.trend, expected, cost))
    return modes


def in_service(study: Study) -> "pd.Index[Any]":
    """Return the systems that have not been retired."""
    systems = study.seen.systems
    return systems.index[~systems["retired"]]


def _fleet(
    study: Study, whole: FleetForecast, horizon: float, by: str | None, groups: pd.DataFrame | None
) -> schema.FleetOutlook:
    model, table, bad_actors = study.choice.model, whole.systems.drop(columns="probability"), []
    table["multiplier"] = None
    if model._model_tags.has_frailty:
        table["multiplier"] = model.multipliers_.reindex(table.index, fill_value=1.0)
        worst = worst_systems(model, MOST_BAD_ACTORS, BAD_ACTOR_LEVEL, in_service(study))
        bad_actors = [str(name) for name in worst.index[worst["low"] > 1]]
    ages = study.seen.systems["end"].drop(list(whole.retired)).to_numpy()
    columns = (table[name].tolist() for name in table)
    rows = [] if groups is None else groups.itertuples()
    return schema.FleetOutlook(
        horizon=horizon,
        total=BoundedValue.of(whole.total),
        power_law_total=float(np.sum(study.plain.expected_failures(ages + horizon, ages))),
        systems=[*map(schema.System, map(str, table.index.tolist()), *columns)],
        bad_actors=bad_actors,
        n_retired=len(whole.retired),
        by=by,
        groups=[schema.Group(str(name), BoundedValue.of(row[:3])) for name, *row in rows],
    )


def _periods(table: Any) -> list[schema.Period]:
    def edge(value: Any) -> str | float:
        return value.isoformat(timespec="seconds") if isinstance(value, pd.Timestamp) else value

    periods = []
    for row in table.to_dict("records"):
        start, end = edge(row["start"]), edge(row["end"])
        failures = row["expected"], row["low"], row["high"]
        cost, downtime = _amount(row, "cost"), _amount(row, "downtime")
        periods.append(schema.Period(start, end, *failures, cost, downtime))
    return periods


def _amount(row: dict[Any, Any], name: str) -> BoundedValue | None:
    return BoundedValue.of(row[name + x] for x in ("", "_low", "_high")) if name in row else None
