"""The raw frame: a log's covariates and its register, with their types and missing values."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.context import Context
from plpkit._data.covariates import Columns, Covariate, design_matrix, plain_values
from plpkit._data.table import Table
from plpkit._utils.typing import FloatArray

AGE = "age"
#: What a row of `count_table` says of its past, beside the raw frame.
HISTORY = ("origin", "failures")


def coding_of(data: FailureData) -> tuple[Covariate, ...]:
    """Return how the covariates are coded. Releases that did not keep that had numbers alone."""
    stored = data._context.coding or [(name,) for name in data.covariate_names]
    return tuple(Covariate(*each) for each in stored)


def covariates_of(data: FailureData) -> list[str]:
    """Return the names of the covariates as they were given, before any coding."""
    return [covariate.name for covariate in coding_of(data)]


def raw_names(data: FailureData) -> list[str]:
    """Return the columns of the raw frame: the covariates, and the register's attributes."""
    return list(dict.fromkeys([*covariates_of(data), *data._context.attribute_names]))


def all_names(data: FailureData) -> set[str]:
    """Return every name that `raw_columns` takes."""
    return {*raw_names(data), *data.covariate_names, *(data._context.register or ())}


def size_of(data: FailureData) -> str | None:
    """Return the name of the covariate that is a length or a capacity, if any."""
    return data._context.size


def has_text(data: FailureData) -> bool:
    """Tell whether any covariate has categories."""
    return any(covariate.categories for covariate in coding_of(data))


def has_missing(data: FailureData) -> bool:
    """Tell whether any covariate lacks a value."""
    return any(pd.isna(values).any() for values in (data._context.raw or {}).values())


def has_indicator(data: FailureData, names: Iterable[Any]) -> bool:
    """Tell whether any of these names is a category's indicator, which only the coding has."""
    return bool({*names} & ({*data.covariate_names} - {*covariates_of(data)}))


def raw_columns(data: FailureData, names: Sequence[str]) -> pd.DataFrame:
    """Return these columns for each spell. Beside an indicator, the covariates come coded."""
    context, is_coded = data._context, has_indicator(data, names)
    coded = dict(zip(data.covariate_names, data.X.T[1:], strict=True))
    by_spell = (context.raw or {}) | coded if is_coded else coded | (context.raw or {})
    # Releases before `attributes` kept the register as text alone.
    by_system = context.attributes or context.register or {}
    columns: dict[str, Any] = {}
    for name in names:
        if name not in by_spell and name not in by_system:
            raise ValueError(
                f"The model was fitted with the column {name!r}, and this log has only "
                f"{[*covariates_of(data), *by_system]}. Read it with that among its covariates."
            )
        values = by_spell[name] if name in by_spell else by_system[name][data._table.system]
        columns[name] = pd.Categorical(values) if name in context.categorical else values
    return pd.DataFrame(columns, pd.RangeIndex(len(data)))


def newcomers(data: FailureData, attributes: pd.DataFrame) -> FailureData:
    """Return a log of new systems, with the columns of `data`. What they lack is missing."""
    context, size = data._context, len(attributes)
    names = dict.fromkeys([*raw_names(data), *(context.attributes or context.register or ())])
    given = attributes.rename(columns=str).reindex(columns=[*names])
    columns = {name: plain_values(given[name]) for name in names}
    X, zeros = design_matrix(np.zeros(size), coding_of(data), columns), np.zeros(size, np.int64)
    by_spell = X[:, 0], X[:, 0], zeros, zeros > 0, zeros == 0
    table = Table(np.arange(size), attributes.index.to_numpy(), X, *by_spell)
    kept = {name: getattr(context, name) for name in ("coding", "attribute_names", "categorical")}
    context = Context(raw=columns, register=columns, attributes=columns, **kept)
    return FailureData._wrap(table, data.covariate_names, data.unit, context)


def with_ages(ages: FloatArray | float, columns: Columns, size: str | None = None) -> pd.DataFrame:
    """Return the rows that a pipeline takes: "age", and then the columns. One may be the size."""
    if isinstance(columns, pd.DataFrame):
        columns = columns.reset_index(drop=True)
    rows = pd.DataFrame({f"{AGE}_" if AGE in columns else AGE: ages, **columns})
    rows.attrs |= {"size": size} if size else {}
    return rows
