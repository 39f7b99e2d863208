"""Bring other libraries' tables into pandas, so that every check is written once."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd

_PLAIN = (np.ndarray, float, int, list, tuple, pd.DataFrame, pd.Series)


def as_pandas(values: Any) -> Any:
    """Return a polars or Arrow table or column as a pandas one, and anything else as it is."""
    if values is None or isinstance(values, _PLAIN):
        return values
    if hasattr(values, "__arrow_c_array__") and hasattr(values, "to_pandas"):
        return values.to_pandas()  # a single Arrow array or batch, which narwhals does not wrap
    wrapped = nw.from_native(values, allow_series=True, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    # Going through NumPy spares users of polars from installing Arrow.
    if isinstance(wrapped, nw.Series):
        return _as_series(wrapped)
    if isinstance(wrapped, nw.DataFrame):
        return pd.DataFrame({column.name: _as_series(column) for column in wrapped.iter_columns()})
    return values


def _as_series(column: Any) -> "pd.Series[Any]":
    """Put back what NumPy loses: categories, with the gaps among them, and a time zone."""
    is_nested = column.dtype in (nw.Struct, nw.List, nw.Array)
    series = pd.Series(column.to_list() if is_nested else column.to_numpy(), name=column.name)
    if column.dtype in (nw.Categorical, nw.Enum):
        return series.mask(column.is_null().to_numpy()).astype("category")
    if isinstance(column.dtype, nw.Datetime) and (zone := column.dtype.time_zone):
        return pd.to_datetime(series, utc=True).dt.tz_convert(zone)
    return series
