"""Convert each layout to the same one: gaps to ages, and running totals to counts per row."""

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, previous
from plpkit._reader.log.fleet import Roster
from plpkit._reader.log.windows import apply_starts
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import find_dayfirst, read_dates
from plpkit._reader.values.events import END, FAILURE, OTHER, START


def apply_layout(log: pd.DataFrame, layout: str, fleet: Roster) -> pd.DataFrame:
    """Return the log with an age and a count in each row, whichever layout it had."""
    time, count, gaps = fleet.log.time, fleet.log.count, fleet.log.spare_of("gap")
    if layout not in GROUPED_LAYOUTS and count and count.kind == "cumulative count":
        cause = f"The running total in {count} does not count the failures in each row."
        raise ReadError(cause, Remedy("count", False, "if each row is one failure"))
    if layout != "gaps" and time:
        time.refuse(log["time"] < 0, ", but no age is negative. Correct it.")
    if layout == "interval_lengths":
        log = log[(log["time"] > 0) | (log["count"] > 0) | (log["event"] != FAILURE)]
    are_lengths = layout in ("gaps", "interval_lengths")
    log = _accumulate_gaps(log, time, fleet) if time and are_lengths else apply_starts(log, fleet)
    if layout in GROUPED_LAYOUTS:
        return _group_counts(log, layout == "cumulative_counts", fleet)
    is_checked = layout == "ages" and fleet.options.time is None and fleet.is_kept.all()
    if is_checked and time and gaps and not time.holds_dates:
        _check_gaps_agree(log, time, gaps)
    return log


def _accumulate_gaps(log: pd.DataFrame, gaps: Column, fleet: Roster) -> pd.DataFrame:
    """Return the log with ages in place of gaps. A negative last gap ends observation."""
    account = fleet.account
    is_late = fleet.options.since is not None or (log["time"][log["event"] == START] != 0).any()
    if fleet.log.start or is_late:
        cause = "Gaps are counted from age 0, but a start is given as well. Give ages instead."
        remedy = Remedy("start", False, "if that column can be left out")
        raise ReadError(cause, *[remedy] * (not is_late))
    log = _oldest_first(log, fleet)
    is_tail, is_inner = log["time"] < 0, log["system"].duplicated(keep="last")
    fault = ", but only the last gap can be negative, to mark failure-free time."
    gaps.refuse(is_tail & is_inner, f"{fault} Correct it, or put the oldest row first.")
    if is_tail.any():
        account.note("A negative last gap was read as failure-free time.")
        account.mark(Fate.END, log["row"][is_tail])
    if (is_cut := (log["event"] == END) & is_inner).any():
        if is_cut.sum() > (log["event"] == FAILURE).sum():
            remedy = Remedy("failure", ..., "if it was read the wrong way round")
            account.warn(f"By {fleet.log.event}, most gaps end without a failure.", remedy)
        account.note("A gap that ends without a failure, in mid-series, only adds its time.")
        account.mark(Fate.NO_FAILURE, log["row"][is_cut])
    ages = log["time"].abs().groupby(log["system"]).cumsum()
    events = log["event"].mask(is_cut, OTHER).mask(is_tail, END)
    return log.assign(time=ages, event=events, count=log["count"].mask(is_tail, 0))


def _check_gaps_agree(log: pd.DataFrame, ages: Column, gaps: Column) -> None:
    """Refuse a table whose gaps are not the differences of its ages, to within rounding."""
    values, ordered = pd.Series(gaps.numbers())[log.index], log.sort_values("time", kind="stable")
    steps = ordered.groupby("system")["time"].diff().fillna(log["time"] - log["start"]).sort_index()
    # Tied rows may come in any order, so compare the sum of their gaps.
    ties = [log["system"], log["time"]]
    expected, stated = (each.groupby(ties).transform("sum") for each in (steps, values))
    is_stated = (values.abs() < np.inf).groupby(ties).transform("all")
    agrees = np.isclose(stated, expected, rtol=0.01, atol=1e-3 * log["time"].max())
    if (differs := (~agrees & is_stated) | (values < 0)).any():
        cause = f"{gaps.describe(differs)}, but the times in {ages} give a gap of"
        remedies = [Remedy("time", ages.name, "to trust the ages")]
        remedies += [Remedy("time", gaps.name, "to trust the gaps")]
        raise ReadError(f"{cause} {expected[differs].iloc[0]:g}.", *remedies)


def _oldest_first(log: pd.DataFrame, fleet: Roster) -> pd.DataFrame:
    """Put the oldest row first, by any dates or failure numbers: gaps show no order."""
    roles, account = fleet.log, fleet.account
    column = roles.spare_of("date") or roles.spare_of("other date")
    if column and column.holds_dates and column.filled.all():
        dayfirst = find_dayfirst([column], fleet.options, account)
        key = read_dates(column, column.filled, dayfirst, account).seconds
    elif column := roles.spare_of("number") or roles.spare_of("age"):
        key = column.numbers()
    else:
        account.note("The gaps were taken in the order of the rows, the oldest first.")
        return log
    steps = pd.Series(key[log.index], log.index).groupby(log["system"]).diff()
    if not (steps < 0).any():
        return log
    if (steps > 0).any():
        cause = f"{column.describe(steps < 0)}, which is out of order. Gaps need their rows in the"
        raise ReadError(f"{cause} order in which the failures happened: sort the rows.")
    account.note(f"By {column}, the rows run from the newest to the oldest.")
    return log.iloc[::-1]


def _group_counts(log: pd.DataFrame, is_total: bool, fleet: Roster) -> pd.DataFrame:
    """Return the log with each row's count as the failures in the interval that it ends."""
    roles, counts = fleet.log, fleet.log.count
    if counts is None:
        raise ReadError("No column of counts was found.", Remedy("count", ..., "with its name"))
    # A row that is left out may be the same interval once more, for another type of failure.
    is_repeat = log.sort_values("event").duplicated(["system", "time"])[log.index]
    log = log[(log["event"] != OTHER) | ~is_repeat]
    log = log.assign(grouped=log["event"] == FAILURE)
    if roles.time:
        _check_interval_ends(log[log["grouped"]], roles.time, fleet)
    if roles.start and fleet.options.start is None:
        _check_intervals_meet(log, roles.start)
    if is_total:
        stated = log[log["grouped"] | (log["count"] > 0)]
        before = previous(stated["count"], stated["system"], stated["time"], stated["event"])
        log["count"] = (stated["count"] - np.nan_to_num(before)).reindex(log.index, fill_value=0.0)
        remedy = Remedy("layout", "counts", "if these are the failures in each interval")
        counts.refuse(log["count"] < 0, ", less than the total before it. Correct it.", remedy)
    elif fleet.options.count is None and (totals := roles.spare_of("cumulative count")):
        sums = log.sort_values(["time", "event"]).groupby("system")["count"].cumsum()[log.index]
        if (differs := (sums - totals.numbers()[log.index]).abs() > 0).any():
            cause = f"{totals.describe(differs)}, but the counts in {counts} add up to"
            remedies = [Remedy("count", counts.name, "to trust the counts")]
            remedies += [Remedy("count", totals.name, "to trust the running total")]
            raise ReadError(f"{cause} {sums[differs].iloc[0]:g}.", *remedies)
    fault = ", though that row starts or ends observation. Give those failures a row of their own."
    counts.refuse(~log["grouped"] & (log["count"] > 0), fault)
    return log


def _check_interval_ends(log: pd.DataFrame, ends: Column, fleet: Roster) -> None:
    """Refuse ends that repeat or run both ways, and warn of a first interval that is too long."""
    steps = log["time"] - previous(log["time"], log["system"])
    is_odd = (steps == 0) | ((steps < 0) & bool((steps > 0).any()))
    if fleet.options.layout == "interval_lengths":
        ends.refuse(is_odd, ", though that interval has failures. Correct it.")
    if is_odd.any():
        cause = f"{ends.describe(is_odd)}, which repeats or is out of order. Give the age at the"
        remedy = Remedy("layout", "interval_lengths", "if the times are the intervals' lengths")
        raise ReadError(f"{cause} end of each interval, and sort the rows.", remedy)
    history = RowTimes(log["time"].to_numpy(), log["system"].to_numpy())
    if fleet.options.since is not None or fleet.log.start or not history.is_even:
        return
    is_long = np.isnan(history.before) & (log["time"] - log["start"] > 5 * history.steps[0])
    if is_long.any():
        cause = f"{ends.describe(is_long)}, so the first interval runs from age 0 and is far longer"
        remedy = Remedy("since", ..., "with the age at which the first interval begins")
        fleet.account.warn(f"{cause} than the others, as when weeks are a calendar's.", remedy)


def _check_intervals_meet(log: pd.DataFrame, starts: Column) -> None:
    """Refuse intervals written as 0-100, 101-200, which would lose the time between them."""
    pauses = log["start"] - previous(log["time"], log["system"], log["time"])
    known = pauses.dropna().to_numpy()
    if len(known) and known[0] > 0 and np.allclose(known, known[0]):
        cause = f"{starts.describe(pauses > 0)}: each interval starts {known[0]:g} after the one"
        remedies = [Remedy("start", False, "if the intervals follow one another without a pause")]
        remedies += [Remedy("start", starts.name, "if observation did pause")]
        raise ReadError(f"{cause} before it ends.", *remedies)
