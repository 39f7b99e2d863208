"""Forecasts of counts: the windows that are asked about, their means and prediction intervals."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from plpkit._base.inputs import read_rows
from plpkit._data import FailureData
from plpkit._data.spells import Spells
from plpkit._data.timeline import is_first_row
from plpkit._inference.queries import (
    Conditions,
    CurveQuery,
    Tail,
    find_tails,
    include_estimate,
    log_expected,
)
from plpkit._numerics.elementary import exp
from plpkit._utils.typing import FloatArray, Floats, IntArray

if TYPE_CHECKING:
    from plpkit._base.estimator import SpellRegressor


class Forecast(NamedTuple):
    """The number of failures to come: its expected value, and a prediction interval."""

    expected: Floats
    low: int | IntArray
    high: int | IntArray


def windows_over(model: "SpellRegressor", spells: Spells) -> CurveQuery:
    """Return sorted spells as windows to forecast, joining those that follow on unchanged."""
    conditions = model._conditions_of(spells)
    model._check_bounded(conditions.covariates)
    values = np.column_stack([each for each in conditions if each is not None])
    goes_on = np.isclose(spells.start[1:], (spells.start + spells.gap)[:-1], rtol=1e-12, atol=0)
    goes_on &= (values[1:] == values[:-1]).all(axis=1) & ~is_first_row(spells)[1:]
    firsts = np.flatnonzero(np.append(True, ~goes_on))
    lengths = np.add.reduceat(spells.gap, firsts)
    return CurveQuery(log_expected, spells.start[firsts], lengths, conditions.take(firsts))


def windows_after(
    model: "SpellRegressor",
    spells: Spells,
    ages: FloatArray,
    lengths: FloatArray,
    new: Conditions | None = None,
) -> CurveQuery:
    """Return a window for each system of a log, with its last covariates; then for any new ones."""
    model._check_history(spells)
    lasts = np.flatnonzero(np.roll(is_first_row(spells), -1))
    # Without its dates, every system goes on from the log's end.
    conditions = model._conditions_of(spells.take(lasts)._replace(calendar=None))
    if new is not None:
        origin = None if new.origin is None else np.append(np.full(len(lasts), np.nan), new.origin)
        covariates = np.vstack([conditions.covariates, new.covariates])
        conditions = Conditions(covariates, np.append(conditions.system, new.system), origin)
    model._check_bounded(conditions.covariates)
    model._check_horizon(windows := CurveQuery(log_expected, ages, lengths, conditions))
    return windows


def new_systems(model: "SpellRegressor", data: FailureData, ages: FloatArray) -> Conditions:
    """Return the conditions of a log's systems as new ones, with these ages at the fit's end."""
    covariates = read_rows(model, data)[:, 1:] if model.covariate_names_ else data.X[:, :0]
    return model._conditions_now(np.column_stack([ages, covariates]))


def expected_in(model: "SpellRegressor", windows: CurveQuery) -> FloatArray:
    """Return the failures that the fitted process expects in each window."""
    process = model._process(windows.conditions)
    return np.asarray(exp(process._log_expected(windows.age, windows.length)))


def count_bounds(
    model: "SpellRegressor", windows: CurveQuery, expected: Floats, level: float
) -> FloatArray:
    """Return the lower and the upper prediction bounds, infinite where there are none."""
    tails = find_tails(level)
    model._check_bounded(windows.conditions.covariates)
    mixture = model._mixture()
    bounds = windows.in_chunks(lambda x: mixture.counts(x).bounds(tails), len(mixture.weights))
    return include_expected(bounds, expected, tails).T


def include_expected(bounds: FloatArray, expected: Floats, tails: Sequence[Tail]) -> FloatArray:
    """Widen a column of bounds for each tail, in whole numbers, as `include_estimate` does.

    A count that is all but sure to be 0 keeps 0 for both.
    """
    means = np.ravel(expected)
    low, high = np.floor(means), np.where(means < 0.5, 0.0, np.ceil(means))
    columns = zip(bounds.reshape(-1, len(tails)).T, tails, strict=True)
    return np.column_stack([include_estimate(x, high if t.upper else low, t) for x, t in columns])


def whole_counts(bounds: FloatArray) -> IntArray:
    """Return bounds on counts as whole numbers, which they are unless one is infinite."""
    if np.isinf(bounds).any():
        raise ValueError(
            "These data set no useful upper bound on the count that far ahead. "
            "Forecast to an earlier age, or at a lower level."
        )
    return bounds.astype(np.int64)
