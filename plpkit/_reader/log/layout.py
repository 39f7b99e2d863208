"""Decide what the times and counts mean: ages, gaps, or counts in intervals."""

import numpy as np
import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, are_even, previous
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_decimal_years
from plpkit._reader.values.events import END, FAILURE
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import words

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


def find_layout(roles: Roles, log: pd.DataFrame, is_dated: bool, account: Account) -> str:
    """Return the layout that the headers and the values agree on."""
    time = roles.time
    assert time is not None
    count = None if roles.grouped else roles.count
    if count and (grouped := _layout_of_counts(roles, time, count, log, is_dated, account)):
        return grouped
    # Musa marks the failure-free time after the last failure with a minus sign.
    is_negative = log["time"] < 0
    has_tail = is_negative.any() and not log["system"].duplicated(keep="last")[is_negative].any()
    if time.kind == "gap" or (has_tail and time.kind != "age"):
        return "gaps"
    if not (is_dated or roles.start) and time.kind != "age" and holds_decimal_years(time):
        account.warn(
            f"The times in {time} could be years of the calendar, and were read as ages from 0.",
            Remedy("origin", ..., "with the date of age 0 if they are years"),
            Remedy("layout", "ages", "if not"),
        )
    if not (is_dated or roles.spare_of("gap")):
        _check_order(roles, time, log, account)
    return "ages"


def _layout_of_counts(
    roles: Roles, time: Column, count: Column, log: pd.DataFrame, is_dated: bool, account: Account
) -> str | None:
    """Return a layout of intervals, or None if the counts are of failures at one instant."""
    if (log["event"] != FAILURE).any():
        log = log[log["event"] == FAILURE]
    if time.kind == "gap":
        if count.kind != "frequency" and (log["count"] != 1).any():
            account.ask(
                f"The table has gaps in {time} and counts in {count}.",
                Remedy("layout", "gaps", "if each gap ends in that many failures at once"),
                _LENGTHS,
            )
        return None
    if count.kind == "cumulative count":
        return "cumulative_counts"
    if count.kind == "interval count":
        return "counts"
    if roles.event:
        return None
    before = previous(log["time"], log["system"], log["time"])
    steps = (log["time"] - np.where(np.isnan(before), log["start"], before)).to_numpy()
    if is_dated:
        # The unit of the ages no longer shows whether these are months, which differ by a tenth.
        is_regular = len(log) > 2 and 0 < steps.max() <= 1.12 * steps.min()
    else:
        is_regular = len(log) > 2 and are_even(steps, is_dated=False)
    if is_regular or time.kind in ("interval end", "month"):
        rises = (log["count"] - previous(log["count"], log["system"], log["time"])).dropna()
        never_falls = len(rises) > 1 and (rises >= 0).all() and (rises > 0).any()
        is_plain = words(count.header) == "count" or roles.spare_of("cumulative count")
        if never_falls and not is_plain:
            account.ask(f"The counts in {count} never fall.", _COUNTS, _CUMULATIVE)
        return "counts"
    if (log["count"] == 1).all() or (count.kind == "frequency" and (log["count"] > 0).all()):
        return None
    account.ask(
        f"The counts in {count} could be of failures in an interval or at one instant.",
        _COUNTS,
        _CUMULATIVE,
        *([] if is_dated else [_LENGTHS]),
        Remedy("layout", "ages", "for failures at that very time"),
        Remedy("count", False, "if each row is one failure"),
    )
    return "counts"


def _check_order(roles: Roles, time: Column, log: pd.DataFrame, account: Account) -> None:
    """Ask about ages that run in neither direction: they may be gaps, or of several systems."""
    is_failure = (log["event"] == FAILURE).to_numpy()
    system, start, ages = (log[name].to_numpy() for name in ("system", "start", "time"))
    # Most logs run forward system by system, which is quickly seen.
    is_next = system[1:] > system[:-1]
    if (is_next | ((system[1:] == system[:-1]) & (ages[1:] >= ages[:-1]))).all():
        return
    system, start, ages = system[is_failure], start[is_failure], ages[is_failure]
    steps = ages - previous(ages, system)
    if start.any():
        steps[start != previous(start, system)] = np.nan
    if not (steps < 0).any():
        return
    dates = roles.spare_of("date", "other date")
    if dates and (scale := on_a_scale(dates)):
        moments = scale.values[log.index[is_failure]]
        if not (ages < previous(ages, system, moments, ages)).any():
            return  # they rise with the dates
        if time.kind == "age":
            account.warn(
                f"The ages in {time} do not rise with the dates in {dates}.",
                Remedy("time", dates.name, "to use the dates"),
                Remedy("layout", "ages", "to trust the ages"),
            )
    if time.kind in ("age", "interval end") or _ends_show_ages(log):
        return
    # A few gaps shrink one after another by chance; a longer run does not.
    if not (steps > 0).any() and ((steps < 0).sum() >= 3 or log["event"].iloc[0] == END):
        account.note("The rows were taken to run from the newest to the oldest.")
        return
    remedies = [
        Remedy("layout", "gaps", "if they are times between failures"),
        Remedy("layout", "ages", "if they are unsorted ages"),
    ]
    if roles.spare and roles.system is None:
        remedies.append(Remedy("system", ..., "if a column tells several systems apart"))
    if dates:
        remedies.append(Remedy("time", dates.name, "to use the dates"))
    account.ask(
        f"{time.describe(pd.Series(steps < 0, log.index[is_failure]))}, less than the time "
        "before it: these could be gaps or unsorted ages.",
        *remedies,
    )


def _ends_show_ages(log: pd.DataFrame) -> bool:
    """Tell whether each end is its system's greatest time, in a way that gaps would not be."""
    history = RowTimes(log["time"].to_numpy(), log["system"].to_numpy())
    is_end = (log["event"] == END).to_numpy()
    if not is_end.any() or (history.time < history.last)[is_end].any():
        return False
    # Gaps would have their ends at the foot of each system's rows, or all at the head.
    is_inside = [log["system"].duplicated(keep=keep)[is_end].any() for keep in ("first", "last")]
    return all(is_inside) or history.chance(is_end) < 1e-4
