"""Read the arguments of `fit`, `predict`, `score` and the curves.

Plain float64 arrays skip scikit-learn's validation. Their values are checked by the same scan as
everything else, so both paths give the same errors.
"""

import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from plpkit._base.transforms import Transforms, covariate_table
from plpkit._data import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.spells import (
    FailureTimes,
    Spells,
    check_design_matrix,
    is_single_precision,
    read_spells,
    spells_of,
)
from plpkit._data.tally import Tally
from plpkit._data.target import dates_in
from plpkit._utils.checks import as_floats, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import count
from plpkit._utils.typing import FloatArray

Covariates: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame | None
System: TypeAlias = Hashable | ArrayLike | None
_FLOAT64 = np.dtype(np.float64)
_CHECKS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}
# What the columns of an array, or of a table made from one, are called.
_NAMELESS = re.compile(r"x?\d+")


def read_sample(
    estimator: BaseEstimator, X: Any, y: Any, sample_weight: ArrayLike | None
) -> Spells | FailureTimes:
    """Return the training data, and record its columns on the estimator."""
    if type(X) is Spells:  # from a loop of our own
        return X._replace(X=estimator._read_columns(X, True))
    if y is None and not isinstance(X, FailureData):
        estimator.n_features_in_, estimator.covariate_names_ = 1, ()
        history = _read_times(X)
        if sample_weight is None:
            return history
        X = FailureData.from_times(history.times)
    return pair_rows(estimator, X, y, sample_weight, reset=True)


def check_columns(estimator: BaseEstimator, n_columns: int) -> None:
    """Refuse covariates that the model would ignore."""
    if n_columns > 1 and not estimator._model_tags.takes_covariates:
        raise ValueError(
            f"{type(estimator).__name__} takes no covariates, but X has {n_columns} columns. Use "
            "PLPFrailty or PLPNewton, or pass the ages alone as X[:, :1] with y."
        )


def warn_of_preventive(estimator: BaseEstimator, n_preventive: int) -> None:
    """Say that a fit takes no account of so many pieces of preventive maintenance."""
    warn(
        f"{type(estimator).__name__} ignores the preventive work in these data "
        f"({count(n_preventive, 'row')}), so its figures are for a system that goes on "
        "being maintained as before. PLPImperfectRepair measures what the work does."
    )


def read_rows(estimator: BaseEstimator, X: FailureData | Spells | ArrayLike) -> FloatArray:
    """Return valid ages and covariates, in the fitted model's own columns."""
    estimator._check_fitted()
    check_design_matrix(rows := _own_columns(estimator, X, False))
    return rows


def read_log(estimator: BaseEstimator, data: FailureData) -> Spells:
    """Return a log's spells as the model sees them, less any covariates if it has none."""
    spells = spells_of(data)
    if not estimator.covariate_names_:
        return spells._replace(X=spells.X[:, :1], names=())
    spells = spells._replace(X=read_rows(estimator, data))
    if estimator._model_tags.has_confidence_bounds and not estimator._transforms_:
        _warn_if_rescaled(estimator._tally_, spells, estimator.covariate_names_)
    return spells


def given_names(estimator: BaseEstimator) -> tuple[str, ...]:
    """Return the names by which a user gives the covariates."""
    if estimator._transforms_ and estimator.covariate_names_:
        return Transforms(*estimator._transforms_).covariate_names
    return estimator.covariate_names_


def read_covariates(estimator: BaseEstimator, covariates: Covariates) -> FloatArray:
    """Return the covariates of a curve, coded and in the fitted order along the last axis."""
    estimator._check_fitted()
    names, transforms = estimator.covariate_names_, estimator._transforms_
    if not (names and (transforms or estimator._model_tags.takes_any_type)):
        return numeric_covariates(names, covariates)
    table, shape = covariate_table(given_names(estimator), covariates)
    if transforms:
        table = Transforms(*transforms).covariates(table)
    else:
        table = table.set_axis(getattr(estimator, "feature_names_in_", table.columns), axis=1)
    check_design_matrix(rows := estimator._read_columns(table, False))
    return rows[:, 1:].reshape(*shape, -1)


def _own_columns(estimator: BaseEstimator, X: Any, reset: bool) -> FloatArray:
    if estimator._transforms_:
        X = Transforms(*estimator._transforms_).rows(X)
    return estimator._read_columns(X, reset)


def read_matrix(estimator: BaseEstimator, X: Any, *, reset: bool) -> FloatArray:
    """Return X as a 2-D float array; record its columns if `reset`, else compare them."""
    names = None
    if isinstance(X, FailureData | Spells):
        X, names = X.X, X.names if isinstance(X, Spells) else X.covariate_names
    elif not (type(X) is np.ndarray and X.dtype is _FLOAT64 and X.ndim == 2 and X.size):
        if isinstance(X := as_pandas(X), pd.DataFrame):
            names = tuple(map(str, X.columns[1:]))
        X = _convert(estimator, X, reset)
    elif not reset and hasattr(estimator, "feature_names_in_"):
        X = _convert(estimator, X, reset)

    if reset:
        estimator.n_features_in_ = X.shape[1]
        estimator.covariate_names_ = names or tuple(f"x{i}" for i in range(1, X.shape[1]))
    elif X.shape[1] != estimator.n_features_in_:
        raise ValueError(
            f"X has {X.shape[1]} features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input: the age, then "
            f"{list(estimator.covariate_names_) or 'nothing else'}."
        )
    elif names and not estimator._transforms_:
        _check_names(names, estimator.covariate_names_)
    return X


def _check_names(names: tuple[str, ...], fitted: tuple[str, ...]) -> None:
    """Refuse covariates that their names show to be other ones, or out of order."""
    for name, wanted in zip(names, fitted, strict=True):
        are_named = not (_NAMELESS.fullmatch(name) or _NAMELESS.fullmatch(wanted))
        if name != wanted and (are_named or name in fitted):
            raise ValueError(
                f"The covariates come as {list(names)}. Put the age first, and then the "
                f"covariates by the names and in the order that was fitted, {list(fitted)}."
            )


def _warn_if_rescaled(fitted: Tally, spells: Spells, names: tuple[str, ...]) -> None:
    """Warn of covariates that are on another scale than those fitted, as far as that shows."""
    known = fitted.covariates()
    least, greatest, values = known.min(axis=0), known.max(axis=0), spells.X[:, 1:]
    reach = 2 * (greatest - least)
    is_odd = ((values < least - reach) | (values > greatest + reach)).mean(axis=0) > 0.25
    if spells.counts.sum() == fitted.n_failures:
        tally = spells.tally()
        if np.allclose(
            tally.fingerprint(), fitted.fingerprint(), rtol=1e-6, atol=1e-9
        ):  # it is the same log
            is_odd |= np.abs(tally.centre - fitted.centre) > 1e-5 * reach
            is_odd |= np.abs(2 * np.ptp(tally.covariates(), axis=0) - reach) > 1e-5 * reach
    if (is_odd := is_odd & (reach > 0)).any():
        odd = is_odd.argmax()
        warn(
            f"The covariate {names[odd]!r} ran from {least[odd]:.4g} to {greatest[odd]:.4g} in the "
            f"fit, and has other values here, from {values[:, odd].min():.4g} to "
            f"{values[:, odd].max():.4g}. If a pipeline transformed it, pass the whole pipeline."
        )


def numeric_covariates(names: tuple[str, ...], covariates: Covariates) -> FloatArray:
    """Return the covariates of a curve, in the order of `names` along the last axis."""
    if not names:
        if covariates is not None:
            raise ValueError("This model was fitted without covariates. Leave them out.")
        return np.empty(0)
    wanted = f"Pass covariates= with a finite value for each of {list(names)}."
    given = as_pandas(covariates)
    if isinstance(given, Mapping | pd.DataFrame) or isinstance(covariates, pd.Series):
        by_name = {str(name): values for name, values in given.items()}
        if not all(name in by_name for name in names):
            raise ValueError(f"A covariate is missing. {wanted}")
        columns = [as_floats(name, by_name[name]) for name in names]
        given = np.stack(np.broadcast_arrays(*columns), axis=-1)
    values = np.atleast_1d(as_floats("covariates", np.nan if given is None else given))
    if values.shape[-1] != len(names) or not np.isfinite(values).all():
        raise ValueError(f"The answer depends on the covariates. {wanted}")
    return values


def _convert(estimator: BaseEstimator, X: Any, reset: bool) -> FloatArray:
    dtypes = X.dtypes if isinstance(X, pd.DataFrame) else [getattr(X, "dtype", None)]
    if np.ma.is_masked(X) or any(getattr(dtype, "kind", "") in ("m", "M") for dtype in dtypes):
        raise ValueError(
            "X holds dates, durations or masked entries. Convert it to plain numbers first, with "
            "ages in one unit. If it is a log, read it with read_failures or "
            "FailureData.from_frame."
        )
    if getattr(X, "shape", None) and X.shape[0] == 0:
        raise ValueError("X is empty: it has 0 sample(s). Give one row for each spell.")
    if reset or hasattr(estimator, "feature_names_in_"):
        return validate_data(estimator, X, reset=reset, **_CHECKS)
    return check_array(X, estimator=estimator, input_name="X", **_CHECKS)


def pair_rows(
    estimator: BaseEstimator, X: Any, y: Any, sample_weight: ArrayLike | None, *, reset: bool
) -> Spells:
    """Return a log, or X with y, as spells whose values are not yet checked."""
    if not isinstance(X, FailureData):
        matrix = _own_columns(estimator, X := as_pandas(X), reset)
        spells = read_spells(matrix, y, sample_weight, is_single_precision(X))
        reads_dates = estimator._model_tags.reads_dates
        return _with_dates(spells, y, estimator._calendar) if reads_dates else spells
    matrix = _own_columns(estimator, X, reset)
    if y is not None:
        raise ValueError("A FailureData holds its own y. Pass it alone, or pass data.X and data.y.")
    spells = spells_of(X, sample_weight)
    return spells if matrix is spells.X else spells._replace(X=matrix)


def _with_dates(spells: Spells, y: Any, fitted: Calendar | None) -> Spells:
    if (dates := dates_in(y)) is None:
        return spells
    spells.tally()
    system = np.zeros(len(dates), np.int64) if spells.system is None else spells.system
    seconds = None if fitted is None else fitted.seconds
    stops = spells.start + spells.gap
    return spells._replace(calendar=Calendar.through(dates, stops, system, seconds))


def _read_times(X: Any) -> FailureTimes:
    if type(X) is np.ndarray and X.dtype is _FLOAT64 and X.ndim == 1 and X.flags.carray:
        return FailureTimes(X)
    if isinstance(table := as_pandas(X), pd.DataFrame) and table.shape[1] > 1:
        raise ValueError(
            f"This table of {table.shape[1]} columns is no list of failure times, so fit requires "
            "y to be passed, but the target y is None. If it is a log, read it first: "
            "read_failures finds its columns, and FailureData.from_frame takes their names."
        )
    times = as_floats("times", X)
    if times.ndim not in (1, 2) or times.shape[1:] > (1,):
        raise ValueError(
            f"With X of shape {times.shape}, fit requires y to be passed, but the target y is "
            "None. Without y, pass one column of failure times, or a FailureData: "
            "read_failures and FailureData.from_frame build one from a table."
        )
    return FailureTimes(np.require(times.reshape(-1), requirements=["C", "A"]))
