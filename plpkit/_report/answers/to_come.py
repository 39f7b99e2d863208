"""The failures to come: in all, and by system, period, mode or group."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit import stats
from plpkit._base.history_dependent import worst_systems
from plpkit._report.model.study import Study
from plpkit._report.questions import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Estimate, Fleet, Forecast, Group, Mode, Period, System
from plpkit.planning import forecast_fleet
from plpkit.planning._fleet import FleetForecast

MOST_BAD_ACTORS = 8
#: A bad actor is in service, and the bounds on its multiplier at this level lie above 1.
BAD_ACTOR_LEVEL = 0.8


class ToCome(NamedTuple):
    """The parts of the result that rest on a forecast."""

    forecast: Forecast | None = None
    fleet: Fleet | None = None
    periods: list[Period] | None = None
    cost: Estimate | None = None
    downtime: Estimate | None = None
    by_mode: pd.DataFrame | None = None


def find_to_come(study: Study, horizon: float, settings: Settings, remarks: Remarks) -> ToCome:
    """Forecast every system over the horizon."""
    data, by, every = study.seen, settings.by, settings.every
    has_modes = data.modes is not None and not study.is_growth_test

    def forecast(part: str, **options: Any) -> FleetForecast | None:
        arguments = study.choice.model, data, horizon
        return remarks.attempt(part, forecast_fleet, *arguments, level=settings.level, **options)

    is_fleet = data.n_systems > 1
    if by is not None and not is_fleet and not (by == "mode" and has_modes):
        remarks.skip("fleet.groups", "Only a fleet's total is split, and this log gets none.")
    whole = forecast("fleet" if is_fleet else "forecast", by="mode" if has_modes else None)
    if whole is None:
        return ToCome()
    fleet = periods = None
    if is_fleet:
        split = (
            whole if by is None or (by == "mode" and has_modes) else forecast("fleet.groups", by=by)
        )
        fleet = _fleet(study, whole, horizon, by, split.groups if by and split else None)
    if every and (timed := forecast("periods", every=every)):
        periods = _periods(timed.periods)
    cost, downtime = (Estimate.of(x) if x else None for x in (whole.cost, whole.downtime))
    total = Forecast(horizon, Estimate.of(whole.total))
    return ToCome(total, fleet, periods, cost, downtime, whole.groups)


def find_modes(study: Study, by_mode: pd.DataFrame | None, level: float) -> list[Mode]:
    """Give each mode its trend, and its part of the forecast if there is one."""
    table, modes = stats.mode_trends(study.seen, level=level), []
    ahead = {} if by_mode is None else by_mode.to_dict("index")
    for mode, failures, *figures in table.itertuples():
        beta, row = Estimate.of(figures), ahead.get(mode, {})
        expected = Estimate.of(row[x] for x in ("expected", "low", "high")) if row else None
        modes.append(Mode(str(mode), failures, beta, beta.trend, expected, _amount(row, "cost")))
    return modes


def in_service(study: Study) -> "pd.Index[Any]":
    """Return the systems that have not been retired."""
    systems = study.seen.systems
    return systems.index[~systems["retired"]]


def _fleet(
    study: Study, whole: FleetForecast, horizon: float, by: str | None, groups: pd.DataFrame | None
) -> Fleet:
    model, table, bad_actors = study.choice.model, whole.systems.assign(multiplier=None), []
    if model._model_tags.has_frailty:
        table["multiplier"] = model.multipliers_
        worst = worst_systems(model, MOST_BAD_ACTORS, BAD_ACTOR_LEVEL, in_service(study))
        bad_actors = [str(name) for name in worst.index[worst["low"] > 1]]
    ages = table["age"].drop(list(whole.retired)).to_numpy()
    columns = (table[name].tolist() for name in table)
    rows = [] if groups is None else groups.itertuples()
    return Fleet(
        horizon=horizon,
        total=Estimate.of(whole.total),
        power_law_total=float(np.sum(study.plain.expected_failures(ages + horizon, ages))),
        systems=[*map(System, map(str, table.index.tolist()), *columns)],
        bad_actors=bad_actors,
        n_retired=len(whole.retired),
        by=by,
        groups=[Group(str(name), Estimate.of(row[:3])) for name, *row in rows],
    )


def _periods(table: Any) -> list[Period]:
    def edge(value: Any) -> str | float:
        return value.isoformat(timespec="seconds") if isinstance(value, pd.Timestamp) else value

    return [
        Period(
            edge(x["start"]),
            edge(x["end"]),
            x["expected"],
            x["low"],
            x["high"],
            _amount(x, "cost"),
            _amount(x, "downtime"),
        )
        for x in table.to_dict("records")
    ]


def _amount(row: dict[Any, Any], name: str) -> Estimate | None:
    return Estimate.of(row[name + x] for x in ("", "_low", "_high")) if name in row else None
