"""Read counts of failures, per row or as a running total."""

import numpy as np
import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import are_even, previous
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import FAILURE, OTHER
from plpkit._utils.text import numbered
from plpkit._utils.typing import FloatArray, IntArray


def read_counts(roles: Roles, event: IntArray, account: Account) -> FloatArray:
    """Return whole numbers. A start or an end of observation may leave its count empty."""
    column = roles.count
    assert column is not None
    needed = (event == FAILURE) | (column.filled & (event != OTHER))
    if (is_blank := needed & ~column.filled).any():
        is_plain = not roles.event and column.kind not in ("cumulative count", "frequency")
        # Only where no row says 0 can a blank be the table's way to say it.
        if not is_plain or column.is_empty or (roles.numbers.parse(column) == 0).any():
            raise column.refuse(is_blank, ". Fill it in, with 0 if there was no failure.")
        account.warn(
            f"{column.describe(is_blank)}. No row has 0, so that was read as no failure, in "
            f"{numbered('row', column.rows[is_blank].tolist())}. Fill in any count that is missing."
        )
    counts = roles.numbers.read(column, needed & ~is_blank)
    counts = np.where(event == OTHER, 0.0, np.nan_to_num(counts))
    if (bad := (counts < 0) | (counts >= 2**53) | (counts != np.floor(counts))).any():
        raise column.refuse(bad, ", which is no number of failures. Correct it.")
    return counts


def group_counts(
    log: pd.DataFrame,
    is_total: bool,
    roles: Roles,
    options: Options,
    account: Account,
) -> pd.DataFrame:
    """Return the log with each row's count as the failures in the interval that it ends."""
    if roles.count is None:
        raise ReadError("No column of counts was found.", Remedy("count", ..., "with its name"))
    # A row that is left out may be the same interval once more, for another type of failure.
    log = log[
        (log["event"] != OTHER)
        | ~log.sort_values("event").duplicated(["system", "time"])[log.index]
    ]
    log = log.assign(grouped=log["event"] == FAILURE)
    if roles.time:
        _check_interval_ends(log[log["grouped"]], roles.time, options)
        if options.since is None and not roles.start:
            _doubt_first_interval(log[log["grouped"]], roles.time, account)
    if roles.start and options.start is None:
        _check_intervals_meet(log, roles.start)
    if is_total:
        log["count"] = _differences(log, roles.count)
    elif options.count is None and (totals := roles.spare_of("cumulative count")):
        _check_totals_agree(log, roles.count, totals, roles.numbers.parse(totals)[log.index])
    if (lost := ~log["grouped"] & (log["count"] > 0)).any():
        raise ReadError(
            f"{roles.count.describe(lost)}, though that row starts or ends observation. "
            "Give those failures a row of their own."
        )
    return log


def _check_interval_ends(log: pd.DataFrame, ends: Column, options: Options) -> None:
    """Refuse interval ends that repeat or run both ways: they may be the intervals' lengths."""
    steps = log["time"] - previous(log["time"], log["system"])
    is_odd = (steps == 0) | ((steps < 0) & bool((steps > 0).any()))
    if is_odd.any() and options.layout == "interval_lengths":
        raise ReadError(f"{ends.describe(is_odd)}, though that interval has failures. Correct it.")
    if is_odd.any():
        raise ReadError(
            f"{ends.describe(is_odd)}, which repeats or is out of order. Give the age at the end "
            "of each interval, and sort the rows.",
            Remedy("layout", "interval_lengths", "if the times are the lengths of the intervals"),
        )


def _doubt_first_interval(log: pd.DataFrame, ends: Column, account: Account) -> None:
    """Years and the weeks of a calendar are not counted from age 0."""
    steps = log["time"] - previous(log["time"], log["system"], log["time"])
    known = steps.dropna().to_numpy()
    if len(known) < 2 or not are_even(known, is_dated=False):
        return
    if (is_long := steps.isna() & (log["time"] - log["start"] > 5 * known[0])).any():
        account.warn(
            f"{ends.describe(is_long)}, so the first interval runs from age 0 and is far longer "
            "than the others. If the times are those of a calendar, count them from 1.",
            Remedy("since", ..., "with the age at which the first interval begins"),
        )


def _check_intervals_meet(log: pd.DataFrame, starts: Column) -> None:
    """Intervals written as 0-100, 101-200 would lose the time between their ends and starts."""
    pauses = log["start"] - previous(log["time"], log["system"], log["time"])
    known = pauses.dropna().to_numpy()
    if len(known) and known[0] > 0 and np.allclose(known, known[0]):
        raise ReadError(
            f"{starts.describe(pauses > 0)}: each interval starts {known[0]:g} after the one "
            "before it ends.",
            Remedy("start", False, "if the intervals follow one another without a pause"),
            Remedy("start", starts.name, "if observation did pause"),
        )


def _differences(log: pd.DataFrame, totals: Column) -> "pd.Series[float]":
    """Return the failures in each interval from their running total."""
    stated = log[log["grouped"] | (log["count"] > 0)]
    before = previous(stated["count"], stated["system"], stated["time"], stated["event"])
    counts = (stated["count"] - np.nan_to_num(before)).reindex(log.index, fill_value=0.0)
    if (counts < 0).any():
        raise ReadError(
            f"{totals.describe(counts < 0)}, less than the running total before it. Correct it.",
            Remedy("layout", "counts", "if these are the failures in each interval"),
        )
    return counts


def _check_totals_agree(
    log: pd.DataFrame, counts: Column, totals: Column, values: FloatArray
) -> None:
    """Refuse a table whose running total is not the sum of its counts."""
    in_order = log.sort_values(["time", "event"])
    sums = in_order.groupby("system")["count"].cumsum()[log.index]
    if (differs := (sums - values).abs() > 0).any():
        raise ReadError(
            f"{totals.describe(differs)}, but the counts in {counts} add up to "
            f"{sums[differs].iloc[0]:g}.",
            Remedy("count", counts.name, "to trust the counts"),
            Remedy("count", totals.name, "to trust the running total"),
        )
