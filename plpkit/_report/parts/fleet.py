"""The fleet's failures to come, and its bad actors."""

import numpy as np

from plpkit._data import FailureData
from plpkit._estimators import PLPMLE, PLPForecaster, PLPFrailty
from plpkit._report.parts.answer import estimate
from plpkit._report.parts.checks import SIGNIFICANCE
from plpkit._report.parts.choice import Choice
from plpkit._report.result import Fleet, Group, System
from plpkit._report.settings import Settings
from plpkit.planning import forecast_fleet

MOST_BAD_ACTORS = 8


def find_fleet(
    choice: Choice, as_read: FailureData, plain: PLPMLE, horizon: float, settings: Settings
) -> Fleet:
    """Forecast every system over the horizon. The log as read has the modes and the ends' dates."""
    model = choice.model
    forecast = forecast_fleet(model, as_read, horizon, level=settings.level, by=settings.by)
    table, bad_actors = forecast.systems.assign(multiplier=None), []
    if isinstance(model, PLPFrailty):
        table["multiplier"] = model.multipliers_
        if model.pvalue_ <= SIGNIFICANCE:
            # Those at least four times as likely to be worse than average as better, or the worst.
            worst = model._worst(MOST_BAD_ACTORS, 0.6)
            names = worst.index[worst["low"] > 1]
            bad_actors = [str(name) for name in (names if len(names) else worst.index[:1])]
    elif isinstance(model, PLPForecaster):
        table["multiplier"] = model.multipliers_
        # It has no test that the systems differ at all, so each must stand out by more.
        worst = model._worst(MOST_BAD_ACTORS, 0.9)
        bad_actors = [str(name) for name in worst.index[worst["low"] > 1]]
    groups = [] if forecast.groups is None else forecast.groups.itertuples()
    ages = table["age"].drop(list(forecast.retired)).to_numpy()
    return Fleet(
        horizon=horizon,
        total=estimate(*forecast.total),
        power_law_total=float(np.sum(plain.expected_failures(ages + horizon, ages))),
        systems=[
            *map(System, map(str, table.index.tolist()), *(table[name].tolist() for name in table))
        ],
        bad_actors=bad_actors,
        n_retired=len(forecast.retired),
        by=settings.by,
        groups=[Group(str(name), estimate(*row[:3])) for name, *row in groups],
    )
