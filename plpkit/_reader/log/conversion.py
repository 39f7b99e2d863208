"""Convert each layout to the same one: gaps to ages, and running totals to counts per row."""

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, previous
from plpkit._reader.log.fleet import Roster
from plpkit._reader.log.windows import apply_starts
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import find_dayfirst, holds_dates, read_dates
from plpkit._reader.values.events import END, FAILURE, OTHER, START
from plpkit._utils.typing import FloatArray


def apply_layout(
    log: pd.DataFrame, layout: str, fleet: Roster, options: Options, account: Account
) -> pd.DataFrame:
    """Return the log with an age and a count in each row, whichever layout it had."""
    roles = fleet.log
    if layout not in GROUPED_LAYOUTS and roles.count and roles.count.kind == "cumulative count":
        raise ReadError(
            f"The running total in {roles.count} does not count the failures in each row.",
            Remedy("count", False, "if each row is one failure"),
        )
    if layout != "gaps" and roles.time and (negative := log["time"] < 0).any():
        raise roles.time.refuse(negative, ", but no age is negative. Correct it.")
    if layout == "interval_lengths":
        log = log[(log["time"] > 0) | (log["count"] > 0) | (log["event"] != FAILURE)]
    if layout in ("gaps", "interval_lengths"):
        log = _accumulate_gaps(log, roles, options, account)
    else:
        log = apply_starts(log, fleet, account)
    if layout in GROUPED_LAYOUTS:
        return _group_counts(log, layout == "cumulative_counts", roles, options, account)
    time, gaps = roles.time, roles.spare_of("gap")
    is_checked = layout == "ages" and options.time is None and fleet.is_kept.all()
    if is_checked and time and gaps and not holds_dates(time):
        _check_gaps_agree(log, time, gaps, roles.numbers.parse(gaps)[log.index])
    return log


def _accumulate_gaps(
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
    """Count a censored gap that is not its system's last as time without failure."""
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


def _check_gaps_agree(log: pd.DataFrame, ages: Column, gaps: Column, values: FloatArray) -> None:
    """Refuse a table whose gaps are not the differences of its ages, to within rounding."""
    ordered = log.sort_values("time", kind="stable")
    steps = ordered.groupby("system")["time"].diff().fillna(log["time"] - log["start"]).sort_index()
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
    """Put the oldest row first, by any dates or failure numbers: gaps show no order."""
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


def _group_counts(
    log: pd.DataFrame, is_total: bool, roles: Roles, options: Options, account: Account
) -> pd.DataFrame:
    """Return the log with each row's count as the failures in the interval that it ends."""
    if roles.count is None:
        raise ReadError("No column of counts was found.", Remedy("count", ..., "with its name"))
    # A row that is left out may be the same interval once more, for another type of failure.
    is_repeat = log.sort_values("event").duplicated(["system", "time"])[log.index]
    log = log[(log["event"] != OTHER) | ~is_repeat]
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
    """Warn of a first interval far longer than the rest, as when the times are calendar years."""
    history = RowTimes(log["time"].to_numpy(), log["system"].to_numpy())
    if not history.is_even:
        return
    is_long = np.isnan(history.before) & (log["time"] - log["start"] > 5 * history.steps[0])
    if is_long.any():
        account.warn(
            f"{ends.describe(is_long)}, so the first interval runs from age 0 and is far longer "
            "than the others. If the times are those of a calendar, count them from 1.",
            Remedy("since", ..., "with the age at which the first interval begins"),
        )


def _check_intervals_meet(log: pd.DataFrame, starts: Column) -> None:
    """Refuse intervals written as 0-100, 101-200, which would lose the time between them."""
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
