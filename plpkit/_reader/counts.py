"""Read counts of failures, per row or as a running total."""

import numpy as np
import pandas as pd

from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.numbers import NumberFormat
from plpkit._reader.table import Column
from plpkit._typing import BoolArray, FloatArray


def read_counts(column: Column, is_failure: BoolArray, numbers: NumberFormat) -> FloatArray:
    """Return whole numbers. A start or an end of observation may leave its count empty."""
    counts = numbers.read(column, is_failure | column.spread([c != "" for c in column.distinct]))
    counts = np.nan_to_num(counts)
    if (bad := (counts < 0) | (counts >= 2**53) | (counts != np.floor(counts))).any():
        raise ReadError(f"{column.describe(bad)}, which is no number of failures. Correct it.")
    return counts


def check_intervals(log: pd.DataFrame, ends: Column) -> None:
    """Refuse interval ends that repeat or run both ways: they may be the intervals' lengths."""
    steps = log.groupby("system")["time"].diff()
    is_odd = (steps == 0) | ((steps < 0) & bool((steps > 0).any()))
    if is_odd.any():
        raise ReadError(
            f"{ends.describe(is_odd.reindex(range(len(ends.rows)), fill_value=False).to_numpy())}, "
            "which repeats or is out of order. Give the age at the end of each interval, not its "
            "length, and sort the rows."
        )


def counts_from_totals(log: pd.DataFrame, totals: "pd.Series[float]", column: Column) -> FloatArray:
    """Return the failures in each interval from their running total."""
    in_order = totals.loc[log.sort_values("time", kind="stable").index]
    counts = in_order.groupby(log["system"]).diff().fillna(totals).reindex(log.index)
    if (falls := counts < 0).any():
        where = falls.reindex(range(len(column.rows)), fill_value=False).to_numpy()
        raise ReadError(
            f"{column.describe(where)}, less than the running total before it. Correct it.",
            Remedy("layout", "counts", "if these are the failures in each interval"),
        )
    return counts.to_numpy(np.float64)


def check_totals_agree(
    log: pd.DataFrame, counts: Column, totals: Column, values: FloatArray
) -> None:
    """Refuse a table whose running total is not the sum of its counts."""
    expected = log.sort_values("time", kind="stable").groupby("system")["count"].cumsum()
    summed = expected.reindex(range(len(values))).to_numpy()
    if (differs := np.abs(summed - values) > 0).any():
        raise ReadError(
            f"{totals.describe(differs)}, but the counts in {counts} add up to "
            f"{summed[differs.argmax()]:g}.",
            Remedy("count", counts.name, "to trust the counts"),
            Remedy("count", totals.name, "to trust the running total"),
        )
