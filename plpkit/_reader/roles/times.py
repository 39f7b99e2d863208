"""Choose the column of times."""

from itertools import pairwise, permutations

import numpy as np

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Account
from plpkit._reader.cells import is_value
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, is_constant
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles, only
from plpkit._reader.table.column import SAMPLE_ROWS, Column
from plpkit._reader.values.dates import holds_dates, holds_months, holds_serials
from plpkit._reader.values.scale import holds_values, on_a_scale
from plpkit._reader.vocabulary import UNITS, timing, topic, words
from plpkit._utils.text import listed
from plpkit._utils.typing import FloatArray, IntArray

_MOST_TO_PAIR = 12


def choose_time(roles: Roles, options: Options, account: Account) -> None:
    """Give the role of the time to a spare column, or ask which."""
    system, named = roles.system_codes(), _by_header(roles, options)
    varying = [column for column in named if _varies(column, system)]
    if len(varying) > 1:
        varying = _without_conversions(varying, options, account)
    is_settled = len(varying) == 1 and not _stands_still(varying[0])
    if not is_settled and (stop := _after_its_start(roles, system)):
        return roles.give("time", stop)
    if named and not varying:
        _doubt_constant_time(named[0], roles, system, account)
    if not (found := varying or named or _by_elimination(roles, options)):
        if options.layout in ("counts", "cumulative_counts") and _has_bare_counts(roles):
            return None
        raise _no_time(roles, account)
    return roles.give("time", only(found, "time", account))


def _by_header(roles: Roles, options: Options) -> list[Column]:
    ages, gaps = roles.of_kind("age", "time"), roles.of_kind("gap")
    # Alone, "End" is as likely the end of an outage or of a test as the time of an event.
    ends = roles.of_kind("interval end")
    ages += [c for c in ends if roles.count or (roles.event and "stop" in words(c.header))]
    # A negative gap ends observation, which a column of ages beside it could not show.
    shapes = [shape.text for column in gaps for shape in column.shapes]
    has_tail = any(text[0] == "-" and is_value(text) for text in shapes)
    numbers = [gaps, ages] if options.layout == "gaps" or has_tail else [ages, gaps]
    others = [c for c in roles.of_kind("other date") if not _bounds_life(c, roles)]
    at_failure = [column for column in others if timing(column.header) == "at"]
    dates = [roles.of_kind("date"), at_failure, _without_finishes(others)]
    # An export's hours are those of labour, if its user speaks of dates.
    is_export = options.speaks_of_dates and not any(map(holds_serials, ages))
    preferences = dates + numbers if is_export else numbers + dates
    # A header such as "Day" may stand over the days of the week.
    usable = [[column for column in some if holds_values(column)] for some in preferences]
    return next(filter(None, usable + preferences), [])


def _bounds_life(column: Column, roles: Roles) -> bool:
    """Tell whether a column dates each system's installation or retirement, and not outages."""
    if topic(column.header) not in ("start", "end"):
        return False
    # Unless the systems are known, a date that is seldom repeated stands for no one of them.
    is_telling = roles.system or column.is_unique
    varies = is_telling and not is_constant(column.codes, roles.system_codes())
    return not (varies and column.filled.all() and topic(column.header) == "end")


def _without_finishes(columns: list[Column]) -> list[Column]:
    """Of the dates of a job, keep only its start, which is the nearest to its failure."""
    earlier = [column for column in columns if timing(column.header) != "after"]
    if len(earlier) != 1 or not (first := on_a_scale(earlier[0])):
        return columns
    later = [scale.values for c in columns if c is not earlier[0] and (scale := on_a_scale(c))]
    return columns if any(np.mean(each < first.values) > 0.1 for each in later) else earlier


def _stands_still(column: Column) -> bool:
    """Tell whether most rows repeat the one before, as a property of unnamed systems would."""
    cells = column.cells.take(slice(SAMPLE_ROWS)).strings()
    return 2 * sum(one == other for one, other in pairwise(cells)) >= len(cells)


def _varies(column: Column, system: IntArray) -> bool:
    """Tell whether a column could be a time, and is no constant of each system."""
    if (scale := on_a_scale(column)) is None:
        return True  # its faults are found when it is read
    if not is_constant(scale.values[:SAMPLE_ROWS], system[:SAMPLE_ROWS]):
        return True
    return np.bincount(system).max() == 1 or not is_constant(scale.values, system)


def _without_conversions(columns: list[Column], options: Options, account: Account) -> list[Column]:
    """Return one column if all hold the same times in different units."""
    scales = [on_a_scale(column) for column in columns]
    values = [scale.values for scale in scales if scale and not scale.is_dated]
    if len(values) < len(columns) or len(values[0]) < 3 or not all(one.max() > 0 for one in values):
        return columns
    shares = np.array([one / one.max() for one in values])
    if np.ptp(shares, axis=0).max() > 0.002:
        return columns
    unit = UNITS.get(words(options.unit or ""))
    chosen = next((column for column in columns if unit and column.unit == unit), None)
    if not chosen and (options.unit or options.ends or options.since):
        return columns  # those would mean something else for each column
    chosen = chosen or columns[0]
    account.note(f"The times in {listed(columns)} are proportional, and {chosen} was used.")
    return [chosen]


def _after_its_start(roles: Roles, system: IntArray) -> Column | None:
    """Return the column whose values another repeats one row later, as in a survival table."""
    columns = [column for column in roles.spare if holds_values(column)][:_MOST_TO_PAIR]
    times = {c: RowTimes(scale.values, system) for c in columns if (scale := on_a_scale(c))}

    def follows(starts: FloatArray, stops: RowTimes) -> bool:
        if not system.any():
            # Where no column is known to name the systems, a new one begins at each break.
            stops = RowTimes(stops.time, np.cumsum(starts != np.roll(stops.time, 1)))
            return 3 * stops.n_repeats >= len(starts) and stops.is_chained(starts)
        return stops.is_chained(starts)

    found = {b for a, b in permutations(times, 2) if follows(times[a].time, times[b])}
    return found.pop() if len(found) == 1 else None


def _doubt_constant_time(column: Column, roles: Roles, system: IntArray, account: Account) -> None:
    rivals = [
        other
        for other in roles.of_kind(None, "other date", "date", "gap", "interval end")
        if holds_values(other) and topic(other.header) != "cost" and _varies(other, system)
    ]
    if rivals and len(system) - len(np.unique(system)) > 1:
        account.ask(
            f"Each system has the same value in all its rows of {column}, so the times may be in "
            f"{listed(rivals)}.",
            Remedy("time", ..., "with the name or number of their column"),
        )


def _by_elimination(roles: Roles, options: Options) -> list[Column]:
    """Return what could be the time in a table where no header says so."""
    dates = [column for column in roles.spare if holds_dates(column) or holds_months(column)]
    if dates := [column for column in dates if not _bounds_life(column, roles)]:
        return _without_finishes(dates)
    at_failure = [column for column in roles.of_kind(None) if timing(column.header) == "at"]
    if options.speaks_of_dates and (serials := list(filter(holds_serials, at_failure))):
        return serials
    is_alone = len(roles.spare) == 1 and not (roles.system or roles.count)
    if is_alone and options.layout not in GROUPED_LAYOUTS:
        return [column for column in roles.of_kind(None) if any(map(is_value, column.sample))]
    return []


def _has_bare_counts(roles: Roles) -> bool:
    return sum(map(holds_values, roles.spare)) + bool(roles.count) == 1


def _no_time(roles: Roles, account: Account) -> ReadError:
    every = roles.columns()
    remedies = [Remedy("time", ..., "with the name or number of that column")]
    if _has_bare_counts(roles):
        remedies.append(Remedy("layout", "counts", "if each row counts the failures of one period"))
    cause = (
        "No header says which column holds the times: the table has "
        f"{listed(every, 20)}. It needs one row for each event, with its age, gap or date."
    )
    account.ask(cause, *remedies)
    return ReadError(cause, *remedies)
