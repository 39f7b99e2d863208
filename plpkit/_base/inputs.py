"""Read the arguments of `predict`, `score` and the curves, through the schema of the fit.

Plain float64 arrays skip scikit-learn's validation. Their values are checked by the same scan as
everything else, so both paths give the same errors.
"""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from plpkit._base import mistakes
from plpkit._base.schema import choose_form
from plpkit._base.transforms import Transforms
from plpkit._data import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.raw import all_names, raw_columns, with_ages
from plpkit._data.spells import (
    Spells,
    check_design_matrix,
    is_single_precision,
    read_spells,
    spells_of,
)
from plpkit._data.target import dates_in, read_target, unit_in
from plpkit._inference.queries import Conditions
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray

if TYPE_CHECKING:
    from plpkit._base.estimator import SpellRegressor

Covariates: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame | None
System: TypeAlias = Hashable | ArrayLike | None
Table: TypeAlias = FloatArray | pd.DataFrame
FLOAT64 = np.dtype(np.float64)
_NOT_NUMBERS = (
    "X holds dates, durations or masked entries. Convert it to plain numbers first, with ages in "
    "one unit. If it is a log, read it with read_failures or FailureData.from_frame."
)
_CHECKS: dict[str, Any] = {"dtype": np.float64, "ensure_all_finite": False}


def read_rows(model: "SpellRegressor", X: Any) -> FloatArray:
    """Return valid ages and covariates, in the fitted model's own columns."""
    model._check_fitted()
    check_design_matrix(rows := _own_columns(model, X))
    return rows


def pair_rows(model: "SpellRegressor", X: Any, y: Any, sample_weight: ArrayLike | None) -> Spells:
    """Return a log, or X with y, as spells whose values are not yet checked."""
    matrix = _own_columns(model, X := as_pandas(X))
    if isinstance(X, FailureData):
        check_no_target(y)
        return spells_of(X, sample_weight)._replace(X=matrix)
    mistakes.check_pairing(X, y := as_pandas(y))
    spells = read_spells(matrix, y := read_target(y), sample_weight, is_single_precision(X))
    mistakes.check_ages_start(spells)
    model._schema.check_unit(unit_in(y, spells.start))
    return with_dates(model, spells, y)


def read_log(model: "SpellRegressor", data: FailureData) -> Spells:
    """Return a log's spells as the model sees them, less any covariates if it has none."""
    spells, schema = spells_of(data), model._schema
    schema.check_unit(data.unit)
    if not (schema.unit and data.unit) and hasattr(model, "_tally_"):
        mistakes.check_not_restated(model._tally_, data)
    if not model.covariate_names_:
        return spells._replace(X=spells.X[:, :1], names=())
    is_bare = not (data.covariate_names or all_names(data) >= {*given_names(model)})
    if is_bare and model._model_tags.is_history_dependent:
        known = model._conditions(None, data.groups).covariates
        return spells._replace(X=np.column_stack([spells.start, known]))
    spells = spells._replace(X=read_rows(model, data))
    if model._model_tags.has_confidence_bounds and not model._transforms_:
        mistakes.warn_if_rescaled(model._tally_, spells, model.covariate_names_)
    return spells


def given_names(model: "SpellRegressor") -> tuple[str, ...]:
    """Return the names by which a user gives the covariates."""
    if model._transforms_ and model.covariate_names_:
        return Transforms(*model._transforms_).covariate_names
    return model._schema.names


def read_conditions(model: "SpellRegressor", covariates: Covariates, system: System) -> Conditions:
    """Return the conditions of a curve. A known system needs no covariates again."""
    model._check_fitted()
    is_known = covariates is None and system is not None
    return model._conditions(None if is_known else read_covariates(model, covariates), system)


def read_covariates(model: "SpellRegressor", covariates: Covariates) -> FloatArray:
    """Return the covariates of a curve, coded and in the fitted order along the last axis."""
    model._check_fitted()
    if not model.covariate_names_ and (covariates is None or not given_names(model)):
        return no_covariates(covariates)
    columns, shape = name_covariates(model, covariates)
    if model._transforms_:
        table = with_ages(1.0, columns).infer_objects()
        table = Transforms(*model._transforms_).covariates(table, model._schema.age)
        rows = _read_coded(model, table)
    else:
        rows = model._code(np.ones(int(np.prod(shape))), columns)
    if not np.isfinite(rows).all():
        raise ValueError(_wanted(given_names(model)))
    return rows[:, 1:].reshape(*shape, rows.shape[1] - 1)


def no_covariates(covariates: Covariates) -> FloatArray:
    """Return the covariates of a model that has none."""
    if covariates is not None:
        raise ValueError("This model was fitted without covariates. Leave them out.")
    return np.empty(0)


def name_covariates(
    model: "SpellRegressor", covariates: Covariates
) -> tuple[dict[str, Any], tuple[int, ...]]:
    """Return the covariates of a curve as flat columns of any type, and their common shape."""
    raw, given = given_names(model), as_pandas(covariates)
    forms = [raw] if model._transforms_ else model._schema.forms
    if isinstance(given, Mapping | pd.DataFrame) or isinstance(covariates, pd.Series):
        by_name = {str(name): values for name, values in given.items()}
        if not (forms := [form for form in forms if by_name.keys() >= {*form}]):
            raise ValueError(f"A covariate is missing. {_wanted(raw)}")
        columns = [_as_array(by_name[name]) for name in forms[0]]
        forms = forms[:1]
    else:
        columns = [] if given is None else [*np.moveaxis(np.atleast_1d(_as_array(given)), -1, 0)]
        if given is None or not (forms := [form for form in forms if len(form) == len(columns)]):
            raise ValueError(_wanted(raw))
    arrays = np.broadcast_arrays(*columns)
    flat = [np.ravel(array) for array in arrays]
    return dict(zip(choose_form(forms, raw, flat), flat, strict=True)), arrays[0].shape


def _wanted(names: tuple[str, ...]) -> str:
    return (
        "The answer depends on the covariates. Pass covariates= with a finite value for each of "
        f"{list(names)}."
    )


def _as_array(values: Any) -> Any:
    """Return an array in which numbers stay numbers beside text."""
    array = np.asarray(values := as_pandas(values))
    return np.asarray(values, object) if array.dtype.kind in "US" else array


def _own_columns(model: "SpellRegressor", X: Any) -> FloatArray:
    schema = model._schema
    if isinstance(X, FailureData | Spells):
        schema.check_unit(X.unit)
    if model._transforms_:
        return _read_coded(model, Transforms(*model._transforms_).rows(X, schema.age))
    if not isinstance(X, FailureData | Spells):
        return _read_coded(model, X)
    if X.X.shape[1] == 1 and not schema.covariates:
        return X.X
    if isinstance(X, FailureData):
        for names in (schema.names, *schema.forms):
            if names and all_names(X) >= {*names}:
                return model._code(X.X[:, 0], raw_columns(X, names))
        X = spells_of(X)
    table = with_ages(X.start, dict(zip(X.names, X.X.T[1:], strict=True))) if X.names else X.X
    table = table if X.raw is None else X.rows()
    return model._code(*schema._replace(age=0).split(table, type(model).__name__))


def _read_coded(model: "SpellRegressor", X: Any) -> FloatArray:
    table = read_table(model, X, reset=False)
    if isinstance(table, np.ndarray) and table.shape[1] == 1 and not model._schema.covariates:
        return table
    return model._code(*model._schema.split(table, type(model).__name__))


def read_table(model: "SpellRegressor", X: Any, *, reset: bool) -> Table:
    """Return X as floats, or as a DataFrame; record its columns' names, or else compare them."""
    has_names = not reset and hasattr(model, "feature_names_in_")
    if type(X) is np.ndarray and X.dtype is FLOAT64 and X.ndim == 2 and X.size and not has_names:
        return X
    table = as_table(X := as_pandas(X), type(model).__name__)
    if isinstance(X, pd.DataFrame) and any(dtype.kind in "mM" for dtype in X.dtypes):
        raise ValueError(_NOT_NUMBERS)
    if reset or has_names:
        named = X if table is X else np.asarray(table)
        validate_data(model, named, reset=reset, skip_check_array=True)
    return table


def _has_text(cells: Any) -> bool:
    is_mixed = cells.ndim == 2 and cells.dtype == object
    return is_mixed and any(isinstance(cell, str) for cell in cells[:, 1:].flat)


def as_table(X: Any, asker: str) -> Table:
    """Return a DataFrame as it is, an array with text as one, and any other as floats."""
    if np.ma.is_masked(X) or getattr(getattr(X, "dtype", None), "kind", "") in ("m", "M"):
        raise ValueError(_NOT_NUMBERS)
    if issparse(X):
        raise TypeError(
            "Sparse data was passed for X, but dense data is required. Give a ColumnTransformer "
            "sparse_threshold=0, or use X.toarray()."
        )
    if getattr(X, "shape", None) and X.shape[0] == 0:
        raise ValueError("X is empty: it has 0 sample(s). Give one row for each spell.")
    if isinstance(X, pd.DataFrame) and X.shape[1]:
        return X
    if isinstance(X, list | tuple | np.ndarray) and _has_text(cells := _as_array(X)):
        return pd.DataFrame(cells).infer_objects().add_prefix("x")
    return check_array(X, estimator=asker, input_name="X", **_CHECKS)


def check_no_target(y: Any) -> None:
    """Refuse a `y` beside a log."""
    if y is not None:
        raise ValueError("A FailureData holds its own y. Pass it alone, or pass data.X and data.y.")


def with_dates(model: "SpellRegressor", spells: Spells, y: Any) -> Spells:
    """Return the spells with the calendar that `y` shows, if the model reads dates."""
    if not model._model_tags.reads_dates or (dates := dates_in(y)) is None:
        return spells
    spells.tally()
    seconds = None if (fitted := model._calendar) is None else fitted.seconds
    stops = spells.start + spells.gap
    return spells._replace(calendar=Calendar.through(dates, stops, spells.systems, seconds))
