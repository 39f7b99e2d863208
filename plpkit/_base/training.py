"""Read the arguments of `fit`, and record their schema on the model."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._base import mistakes
from plpkit._base.inputs import FLOAT64, Table, check_no_target, read_table, with_dates
from plpkit._base.schema import Schema, columns_of, learn_covariates
from plpkit._data import FailureData
from plpkit._data.covariates import Covariate, plain_coding
from plpkit._data.facts import without_covariates
from plpkit._data.raw import coding_of, covariates_of, size_of
from plpkit._data.spells import FailureTimes, Spells, is_single_precision, read_spells, spells_of
from plpkit._data.target import read_target, unit_in
from plpkit._utils.checks import as_floats, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import count

if TYPE_CHECKING:
    from plpkit._base.estimator import SpellRegressor


def read_sample(
    model: "SpellRegressor", X: Any, y: Any, sample_weight: ArrayLike | None
) -> Spells | FailureTimes:
    """Return the training data, and record its schema on the model."""
    # An array is tried first, since a failed `isinstance` shows in a small fit.
    if y is None and (type(X) is np.ndarray or not isinstance(X, FailureData | Spells)):
        model.n_features_in_, model.covariate_names_ = 1, ()
        history = _read_times(X)
        if sample_weight is None:
            return history
        X = FailureData.from_times(history.times)
    if isinstance(X, FailureData):
        check_no_target(y)
        if not model._model_tags.takes_covariates and covariates_of(X) == [size_of(X)]:
            warn(f"{type(model).__name__} ignores the systems' sizes. PLPForecaster uses them.")
            X = without_covariates(X)
        model.n_features_in_ = X.X.shape[1]
        check_columns(model, X.X.shape[1])
        return model._record(Schema(coding_of(X), X.unit), spells_of(X, sample_weight), X)
    if isinstance(X, Spells):  # from a loop of our own
        check_columns(model, X.X.shape[1])
        return _record(model, X, X.rows(), 0)
    mistakes.check_pairing(X := as_pandas(X), y := as_pandas(y))
    table, y = read_table(model, X, reset=True), read_target(y)
    check_columns(model, table.shape[1])
    spells, age = _find_spells(table, y, sample_weight, is_single_precision(X))
    spells = _record(model, spells._replace(unit=unit_in(y, spells.start)), table, age)
    return with_dates(model, spells, y)


def _record(model: "SpellRegressor", spells: Spells, table: Table, age: int) -> Spells:
    """Learn the coding of a table's covariates, and return the spells as the model fits them."""
    names, columns = columns_of(table)
    model.n_features_in_ = len(names)
    del names[age], columns[age]
    exposure = spells.gap if spells.weight is None else spells.gap * spells.weight
    covariates: tuple[Covariate, ...] = ()
    spells = spells._replace(raw=None)
    if isinstance(table, np.ndarray):
        covariates = plain_coding(names := [*spells.names] or names, table, exposure)
    if names and not covariates:
        size = getattr(table, "attrs", {}).get("size")
        covariates = learn_covariates(names, columns, exposure, size)
        raw = {name: getattr(x, "array", x) for name, x in zip(names, columns, strict=True)}
        spells = spells._replace(raw=pd.DataFrame(raw, copy=False))
    return model._record(Schema(covariates, spells.unit, age, True), spells, None)


def _find_spells(
    table: Table, y: Any, sample_weight: ArrayLike | None, single: bool
) -> tuple[Spells, int]:
    """Return the spells, less any covariates of a DataFrame; and the position of the age."""
    names, columns = columns_of(table)
    is_array = isinstance(table, np.ndarray)
    numbers = {i: np.asarray(x, float) for i, x in enumerate(columns) if x.dtype.kind in "biuf"}
    X = table if isinstance(table, np.ndarray) else np.zeros((len(table), 1))
    spells = read_spells(X, y, sample_weight, single)
    is_chained = 0 in numbers and mistakes.follow_on(numbers[0], spells)
    if (age := 0 if is_chained else mistakes.find_age(names, numbers, spells)) and is_array:
        raise ValueError(
            f"Column {age} of X seems to be the age, since each spell starts there where another "
            "stops. Put the age first; in a ColumnTransformer, begin with ('passthrough', [...])."
        )
    if not is_array:
        ages = as_floats(f"The age, {names[age]!r},", columns[age])
        spells = read_spells(ages[:, None], y, sample_weight, is_single_precision(columns[age]))
    numbers.pop(age, None)
    mistakes.check_ages_start(spells)
    if not is_chained:
        mistakes.check_gaps(spells, y)
    if numbers:
        mistakes.check_no_leak(names, numbers, spells)
        mistakes.check_not_ranked_by_coef()
    return spells, age


def check_columns(model: "SpellRegressor", n_columns: int) -> None:
    """Refuse covariates that the model would ignore."""
    if n_columns > 1 and not model._model_tags.takes_covariates:
        raise ValueError(
            f"{type(model).__name__} takes no covariates, but X has {n_columns} columns. Use "
            "PLPFrailty or PLPNewton, or pass the ages alone as X[:, :1] with y."
        )


def warn_of_preventive(model: "SpellRegressor", n_preventive: int) -> None:
    """Say that a fit takes no account of so many pieces of preventive maintenance."""
    warn(
        f"{type(model).__name__} ignores the preventive work in these data "
        f"({count(n_preventive, 'row')}), so its figures are for a system that goes on "
        "being maintained as before. PLPImperfectRepair measures what the work does."
    )


def _read_times(X: Any) -> FailureTimes:
    if type(X) is np.ndarray and X.dtype is FLOAT64 and X.ndim == 1 and X.flags.carray:
        return FailureTimes(X)
    if isinstance(table := as_pandas(X), pd.DataFrame) and table.shape[1] > 1:
        raise ValueError(
            f"This table of {table.shape[1]} columns is no list of failure times, so fit requires "
            "y to be passed, but the target y is None. If it is a log, read it first: "
            "read_failures finds its columns, and FailureData.from_frame takes their names."
        )
    if isinstance(X, list | tuple) and X and np.ndim(X[0]) and len({*map(np.size, X)}) > 1:
        raise ValueError(
            "This is a list of several systems' failure times. Join them, and say whose each is: "
            "FailureData.from_times(times, system=labels, end=ends)."
        )
    times = as_floats("times", X)
    if times.ndim not in (1, 2) or times.shape[1:] > (1,):
        raise ValueError(
            f"With X of shape {times.shape}, fit requires y to be passed, but the target y is "
            "None. Without y, pass one column of failure times, or a FailureData: "
            "read_failures and FailureData.from_frame build one from a table."
        )
    return FailureTimes(np.require(times.reshape(-1), requirements=["C", "A"]))
