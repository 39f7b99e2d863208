"""Turn gaps between failures into ages."""

import numpy as np
import pandas as pd

from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import find_dayfirst, holds_dates, read_dates
from plpkit._reader.values.events import END, FAILURE, OTHER, START
from plpkit._utils.typing import FloatArray


def accumulate_gaps(
    log: pd.DataFrame, roles: Roles, options: Options, account: Account
) -> pd.DataFrame:
    """Return the log with ages in place of gaps. A negative last gap ends observation."""
    assert roles.time is not None
    is_late = options.since is not None or (log["time"][log["event"] == START] != 0).any()
    if (is_only_start := bool(roles.start and not is_late)) or is_late:
        raise ReadError(
            "Gaps are counted from age 0, but a start is given as well. Give ages instead.",
            *[Remedy("start", False, "if that column can be left out")] * is_only_start,
        )
    log = _oldest_first(log, roles, options, account)
    is_tail = log["time"] < 0
    if (early := is_tail & log["system"].duplicated(keep="last")).any():
        raise ReadError(
            f"{roles.time.describe(early)}, but only the last gap can be "
            "negative, to mark failure-free time. Correct it, or put the oldest row first."
        )
    if is_tail.any():
        account.note("A negative last gap was read as failure-free time.")
        account.mark(Fate.END, log["row"][is_tail])
    log = _run_on(log, roles, account)
    return log.assign(
        time=log["time"].abs().groupby(log["system"]).cumsum(),
        event=log["event"].mask(is_tail, END),
        count=log["count"].mask(is_tail, 0),
    )


def _run_on(log: pd.DataFrame, roles: Roles, account: Account) -> pd.DataFrame:
    """Let a gap that was cut off, and that another follows, only add its time."""
    is_cut = (log["event"] == END) & log["system"].duplicated(keep="last")
    if not is_cut.any():
        return log
    if is_cut.sum() > (log["event"] == FAILURE).sum():
        account.warn(
            f"By {roles.event}, most gaps end without a failure.",
            Remedy("failure", ..., "if it was read the wrong way round"),
        )
    account.note("A gap that ends without a failure, in mid-series, only adds its time.")
    account.mark(Fate.NO_FAILURE, log["row"][is_cut])
    return log.assign(event=log["event"].mask(is_cut, OTHER))


def check_gaps_agree(log: pd.DataFrame, ages: Column, gaps: Column, values: FloatArray) -> None:
    """Refuse a table whose gaps are not the differences of its ages, to within rounding."""
    in_order = log.sort_values("time", kind="stable")
    steps = (
        in_order.groupby("system")["time"].diff().fillna(log["time"] - log["start"]).sort_index()
    )
    # Tied rows may come in any order, so compare the sum of their gaps.
    ties = [log["system"], log["time"]]
    expected = steps.groupby(ties).transform("sum")
    stated = pd.Series(values, log.index).groupby(ties).transform("sum")
    is_stated = pd.Series(np.isfinite(values), log.index).groupby(ties).transform("all")
    agrees = np.isclose(stated, expected, rtol=0.01, atol=1e-3 * log["time"].max())
    if (differs := (~agrees & is_stated) | (values < 0)).any():
        raise ReadError(
            f"{gaps.describe(differs)}, but the times in {ages} give a gap of "
            f"{expected[differs].iloc[0]:g}.",
            Remedy("time", ages.name, "to trust the ages"),
            Remedy("time", gaps.name, "to trust the gaps"),
        )


def _oldest_first(
    log: pd.DataFrame, roles: Roles, options: Options, account: Account
) -> pd.DataFrame:
    """Gaps show no order of their own, so take it from any dates or failure numbers."""
    numbers, dates = roles.numbers, roles.spare_of("date") or roles.spare_of("other date")
    if dates and holds_dates(dates) and dates.filled.all():
        dayfirst = find_dayfirst([dates], options, account)
        column, key = dates, read_dates(dates, dates.filled, dayfirst, numbers, account).seconds
    elif serial := roles.spare_of("number") or roles.spare_of("age"):
        column, key = serial, numbers.parse(serial)
    else:
        account.note("The gaps were taken in the order of the rows, the oldest first.")
        return log
    steps = pd.Series(key[log.index], log.index).groupby(log["system"]).diff()
    if not (steps < 0).any():
        return log
    if (steps > 0).any():
        raise ReadError(
            f"{column.describe(steps < 0)}, which is out of order. "
            "Gaps need their rows in the order in which the failures happened: sort the rows."
        )
    account.note(f"By {column}, the rows run from the newest to the oldest.")
    return log.iloc[::-1]
