"""Decide what the times and counts mean: ages, gaps, or counts in intervals."""

import numpy as np
import pandas as pd

from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, are_even, previous
from plpkit._reader.log.fleet import Roster
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import END, FAILURE, OTHER

DESCRIPTIONS = {
    "ages": "The times were read as the system's age at each event.",
    "gaps": "The times were read as gaps between failures.",
    "counts": "Each row was read as the end of an interval and the failures in it.",
    "cumulative_counts": "Each row was read as the end of an interval and the failures up to it.",
    "interval_lengths": "Each row was read as the length of an interval and the failures in it.",
}
_COUNTS = Remedy("layout", "counts", "for the failures in the interval that ends at each time")
_CUMULATIVE = Remedy("layout", "cumulative_counts", "for a running total")
_LENGTHS = Remedy("layout", "interval_lengths", "if each time is the length of an interval")


def find_layout(log: pd.DataFrame, fleet: Roster) -> str:
    """Return the layout that the headers and the values agree on."""
    roles, time, is_dated = fleet.log, fleet.log.time, fleet.plan.is_dated
    assert time is not None
    count = None if roles.grouped else roles.count
    if count and (grouped := _layout_of_counts(log[log["event"] == FAILURE], time, count, fleet)):
        return grouped
    # Musa marks the failure-free time after the last failure with a minus sign.
    is_negative = log["time"] < 0
    has_tail = is_negative.any() and not log["system"].duplicated(keep="last")[is_negative].any()
    if time.kind == "gap" or (has_tail and time.kind != "age"):
        return "gaps"
    if not (is_dated or roles.start) and time.kind != "age" and time.holds_decimal_years:
        cause = f"The times in {time} could be years of the calendar, and were read as ages from 0."
        remedy = Remedy("origin", ..., "with the date of age 0 if they are years")
        fleet.account.warn(cause, remedy, Remedy("layout", "ages", "if not"))
    if not (is_dated or roles.spare_of("gap")):
        _check_order(log, time, fleet)
    return "ages"


def _layout_of_counts(log: pd.DataFrame, time: Column, count: Column, fleet: Roster) -> str | None:
    """Return a layout of intervals, or None if the counts are of failures at one instant."""
    ask, is_dated = fleet.account.ask, fleet.plan.is_dated
    if time.kind == "gap":
        if count.kind != "frequency" and (log["count"] != 1).any():
            remedy = Remedy("layout", "gaps", "if each gap ends in that many failures at once")
            ask(f"The table has gaps in {time} and counts in {count}.", remedy, _LENGTHS)
        return None
    by_kind = {"cumulative count": "cumulative_counts", "interval count": "counts"}
    if count.kind in by_kind or fleet.log.event:
        return by_kind.get(str(count.kind))
    before = previous(log["time"], log["system"], log["time"])
    steps = (log["time"] - np.where(np.isnan(before), log["start"], before)).to_numpy()
    # The unit of the ages no longer shows whether these are months, which differ by a tenth.
    is_regular = len(log) > 2 and are_even(steps, 0.12 if is_dated else 1e-9)
    if is_regular or time.kind in ("interval end", "month"):
        rises = (log["count"] - previous(log["count"], log["system"], log["time"])).dropna()
        never_falls = len(rises) > 1 and (rises >= 0).all() and (rises > 0).any()
        if never_falls and not (count.words == "count" or fleet.log.spare_of("cumulative count")):
            ask(f"The counts in {count} never fall.", _COUNTS, _CUMULATIVE)
        return "counts"
    if (log["count"] == 1).all() or (count.kind == "frequency" and (log["count"] > 0).all()):
        return None
    remedies = [_COUNTS, _CUMULATIVE, *[_LENGTHS] * (not is_dated)]
    remedies += [Remedy("layout", "ages", "for failures at that very time")]
    remedies += [Remedy("count", False, "if each row is one failure")]
    ask(f"The counts in {count} could be of failures in an interval or at one instant.", *remedies)
    return "counts"


def _check_order(log: pd.DataFrame, time: Column, fleet: Roster) -> None:
    """Ask about ages that run in neither direction: they may be gaps, or of several systems."""
    roles, is_failure = fleet.log, (log["event"] == FAILURE).to_numpy()
    system, start, ages = (log[name].to_numpy() for name in ("system", "start", "time"))
    found = [c for c in roles.of_kind("date", "other date") if c.topic not in ("start", "end")]
    telling = [column for column in found if column.kind == "date" or column.timing == "at"]
    by_date = [Remedy("time", dates.name, "to use the dates") for dates in (telling or found)[:1]]
    if found and (moments := (dates := (telling or found)[0]).scale) is not None:
        is_known = ~np.isnan(moments := moments[log.index]) & (log["event"] != OTHER)
        before = previous(ages[is_known], system[is_known], moments[is_known], ages[is_known])
        if not (falls := log["time"][is_known] < before).any() and is_known[is_failure].all():
            return
        if falls.any() and (telling or time.kind == "age"):
            cause = f"{time.describe(falls)}: the ages do not rise with the dates in {dates}"
            remedy = Remedy("layout", "ages", "to trust the ages")
            fleet.account.warn(f"{cause}, as when a meter is replaced.", *by_date, remedy)
    # Most logs run forward system by system, which is quickly seen.
    if np.where(np.diff(system) == 0, np.diff(ages) >= 0, np.diff(system) > 0).all():
        return
    system, start, ages = system[is_failure], start[is_failure], ages[is_failure]
    steps = ages - previous(ages, system)
    if start.any():
        steps[start != previous(start, system)] = np.nan
    if not (steps < 0).any() or time.kind in ("age", "interval end") or _ends_show_ages(log):
        return
    # A few gaps shrink one after another by chance; a longer run does not.
    if not (steps > 0).any() and ((steps < 0).sum() >= 3 or log["event"].iloc[0] == END):
        fleet.account.note("The rows were taken to run from the newest to the oldest.")
        return
    remedies = [Remedy("layout", "gaps", "if they are times between failures")]
    remedies += [Remedy("layout", "ages", "if they are unsorted ages")]
    if roles.spare and roles.system is None:
        remedies.append(Remedy("system", ..., "if a column tells several systems apart"))
    cause = f"{time.describe(pd.Series(steps < 0, log.index[is_failure]))}, less than the time"
    cause += " before it: these could be gaps or unsorted ages."
    fleet.account.ask(cause, *remedies, *by_date)


def _ends_show_ages(log: pd.DataFrame) -> bool:
    """Tell whether each end is its system's greatest time, in a way that gaps would not be."""
    history = RowTimes(log["time"].to_numpy(), log["system"].to_numpy())
    is_end = (log["event"] == END).to_numpy()
    if not is_end.any() or (history.time < history.last)[is_end].any():
        return False
    # Gaps would have their ends at the foot of each system's rows, or all at the head.
    is_inside = [log["system"].duplicated(keep=keep)[is_end].any() for keep in ("first", "last")]
    return all(is_inside) or history.chance(is_end) < 1e-4
