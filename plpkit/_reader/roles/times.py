"""Find the column of times."""

from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.cells import TOP_ROWS, is_value
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, is_constant
from plpkit._reader.roles.plan import Clue, ReadPlan, Roles
from plpkit._reader.roles.systems import rival
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import DAY
from plpkit._reader.vocabulary import UNITS, words
from plpkit._utils.text import listed
from plpkit._utils.typing import FloatArray, IntArray

_MOST_TO_PAIR = 12


def by_header(plan: ReadPlan) -> list[list[Column]]:
    """Return the likeliest columns of times, and refuse a table that has none."""
    log, systems, named = plan.log, plan.log.systems, _named(plan)
    varying = _without_conversions([column for column in named if _varies(column, systems)], plan)
    # Where most rows repeat the one before, it may be a property of systems that are not named.
    cells = varying[0].cells.text.iloc[:TOP_ROWS].tolist() if len(varying) == 1 else []
    stands_still = 2 * sum(a == b for a, b in pairwise(cells)) >= len(cells)
    if stands_still and (stop := _after_its_start(log)):
        return [[stop]]
    if named and not varying and len(systems) - len(np.unique(systems)) > 1:
        others = log.of_kind(None, "other date", "date", "gap", "interval end")
        others = [column for column in others if column.holds_values and column.topic != "cost"]
        if others := [column for column in others if _varies(column, systems)]:
            cause = f"Each system has the same value in all its rows of {named[0]}, so the times"
            remedy = Remedy("time", ..., "with the name or number of their column")
            plan.account.ask(f"{cause} may be in {listed(others)}.", remedy)
    if found := varying or named or _by_elimination(plan):
        return [found]
    are_counts = sum(column.holds_values for column in log.spare) + bool(log.count) == 1
    if are_counts and plan.options.layout in ("counts", "cumulative_counts"):
        return []
    cause = f"No header says which column holds the times: there is {listed(log.columns(), 20)}"
    remedies = [Remedy("time", ..., "with the column of each event's age, gap or date")]
    remedies += [Remedy("layout", "counts", "if a row counts a period's failures")] * are_counts
    plan.account.ask(f"{cause}.", *remedies)
    raise ReadError.of(plan.account.questions)


def are_dates(plan: ReadPlan) -> bool:
    """Tell whether the times are dates, written out or as serial numbers, and not ages."""
    if (time := plan.log.time) is None:
        return False
    is_serial = time.kind in ("date", "other date") and plan.options.layout not in ("ages", "gaps")
    is_serial |= time.kind is None and plan.options.speaks_of_dates and time.holds_serials
    return time.is_dated or is_serial or plan.options.origin is not None


def _named(plan: ReadPlan) -> list[Column]:
    log = plan.log
    ages, gaps = log.of_kind("age", "time"), log.of_kind("gap")
    # Alone, "End" is as likely the end of an outage or of a test as the time of an event.
    ends = log.of_kind("interval end")
    ages += [column for column in ends if log.count or (log.event and "stop" in column.words)]
    # A negative gap ends observation, which a column of ages beside it could not show.
    has_tail = any(column.cells.text.str.match(r"-[.,]?[0-9]").any() for column in gaps)
    numbers = [gaps, ages] if plan.options.layout == "gaps" or has_tail else [ages, gaps]
    others = [column for column in log.of_kind("other date") if not _bounds_life(column, log)]
    others = [column for column in others if column.words != "origin" or not ages]
    at_failure = [column for column in others if column.timing == "at"]
    dates = [log.of_kind("date"), at_failure, _without_finishes(others)]
    # An export's hours are those of labour, if its user speaks of dates.
    is_export = plan.options.speaks_of_dates and not any(column.holds_serials for column in ages)
    preferences = dates + numbers if is_export else numbers + dates
    # A header such as "Day" may stand over the days of the week.
    usable = [[column for column in some if column.holds_values] for some in preferences]
    return next(filter(None, usable + preferences), [])


def _by_elimination(plan: ReadPlan) -> list[Column]:
    """Return what could be the time in a table where no header says so."""
    log, unknown = plan.log, plan.log.of_kind(None)
    if dates := [c for c in log.spare if c.is_dated and not _bounds_life(c, log)]:
        return _without_finishes(dates)
    serials = [c for c in unknown if plan.options.speaks_of_dates and c.timing == "at"]
    serials = [column for column in serials if column.holds_serials]
    is_alone = len(log.spare) == 1 and not (log.system or log.count)
    is_alone &= plan.options.layout not in GROUPED_LAYOUTS
    return serials or [c for c in unknown if is_alone and any(map(is_value, c.sample))]


def _bounds_life(column: Column, log: Roles) -> bool:
    """Tell whether a column dates each system's installation or retirement, and not outages."""
    if column.topic != "end" or not column.filled.all():
        return column.topic in ("start", "end")
    # Unless the systems are known, a date that is seldom repeated stands for no one of them.
    return not (log.system or column.is_unique) or is_constant(column.codes, log.systems)


def _without_finishes(columns: list[Column]) -> list[Column]:
    """Of the dates of a job, keep only its start, which is the nearest to its failure."""
    earlier = [column for column in columns if column.timing != "after"]
    if len(earlier) != 1 or len(columns) == 1 or (first := earlier[0].scale) is None:
        return columns
    is_before = (np.mean(c.scale < first) > 0.1 for c in columns if c.scale is not None)
    return columns if any(is_before) else earlier


def _varies(column: Column, systems: IntArray) -> bool:
    """Tell whether a column could be a time, and is no constant of each system."""
    if (values := column.scale) is None or not is_constant(values[:TOP_ROWS], systems[:TOP_ROWS]):
        return True  # any faults are found when it is read
    return np.bincount(systems).max() == 1 or not is_constant(values, systems)


def _without_conversions(columns: list[Column], plan: ReadPlan) -> list[Column]:
    """Return one column if all hold the same times in different units."""
    options = plan.options
    values = [c.scale for c in columns if c.scale is not None and not c.is_dated and len(c) > 2]
    if not 1 < len(columns) == len(values) or not all(one.max() > 0 for one in values):
        return columns
    unit = UNITS.get(words(options.unit or ""))
    found = [column for column in columns if unit and column.unit == unit]
    # Those options would mean something else for each column.
    is_unclear = not found and (options.unit or options.ends or options.since)
    if is_unclear or np.ptp([one / one.max() for one in values], axis=0).max() > 0.002:
        return columns
    chosen = (found or columns)[0]
    plan.account.note(f"The times in {listed(columns)} are proportional, and {chosen} was used.")
    return [chosen]


def _after_its_start(log: Roles) -> Column | None:
    """Return the column whose values another repeats one row later, as in a survival table."""
    columns, systems = [c for c in log.spare if c.holds_values][:_MOST_TO_PAIR], log.systems
    times = {c: RowTimes(c.scale, systems) for c in columns if c.scale is not None}

    def follows(starts: FloatArray, stops: RowTimes) -> bool:
        if systems.any():
            return stops.is_chained(starts)
        # Where no column is known to name the systems, a new one begins at each break.
        stops = RowTimes(stops.time, np.cumsum(starts != np.roll(stops.time, 1)))
        return 3 * stops.n_repeats >= len(starts) and stops.is_chained(starts)

    found = {b for a, b in permutations(times, 2) if follows(times[a].time, times[b])}
    return found.pop() if len(found) == 1 else None


def rivals(plan: ReadPlan) -> Iterator[Clue]:
    """Offer other dates, if the chosen times may be those of the repair or of its record."""
    chosen = plan.log.time
    assert chosen is not None
    for column in [c for c in plan.log.of_kind("date", "other date") if c.timing != "after"][:3]:
        if not (history := plan.history).is_dated:
            is_failed = column.kind == "date" or column.timing == "at"
            if is_failed and _is_labour(chosen, column, plan):
                yield rival(column, chosen, "time")
        if not history.is_dated or (values := column.scale) is None:
            continue
        # A date of installation is one for each system, and a date of the failure before chains.
        is_other = is_constant(values, history.system) or history.is_chained(values)
        if is_other or np.isnan(values).mean() > 0.25:
            continue
        lead = np.nan_to_num(history.time - values)
        gap = np.median(history.steps) if len(history.steps) else 0.0
        # Or the chosen are those of entry, and a backlog was typed in at once.
        is_backlog = np.mean(lead > max(gap, 14 * DAY)) > 0.1 and np.mean(lead >= 0) > 0.9
        if is_backlog or (np.mean(lead > 0) > 0.5 and np.median(lead) > 0.05 * gap):
            yield rival(column, chosen, "time")


def _is_labour(hours: Column, dates: Column, plan: ReadPlan) -> bool:
    """Tell whether numbers may be the lengths of repairs, where no system's rows can show that."""
    if hours.kind != "time" or plan.history.n_repeats > 0.2 * len(hours) or dates.scale is None:
        return False
    starts = [c.scale for c in plan.log.spare if c.topic == "start" and c.holds_dates]
    if starts and starts[0] is not None and len(hours) > 9:
        ranks = pd.DataFrame({"ages": dates.scale - starts[0], "hours": plan.history.time})
        return not ranks.corr("spearman").to_numpy()[0, 1] > 0.4
    return "service" in hours.words


def doubt_more(time: Column, plan: ReadPlan) -> None:
    """Warn of values right of the times that have no header, or that go on rising."""
    unnamed, rising, before = list[Column](), list[Column](), plan.history.time
    for column in [column for column in plan.log.spare if column.number > time.number]:
        is_next = (column.number - len(rising), column.is_dated) == (time.number + 1, time.is_dated)
        is_next &= column.words.strip("0123456789 ") == time.words.strip("0123456789 ")
        if is_next and column.scale is not None and not (column.scale < before).any():
            rising, before = [*rising, column], column.scale
        if time.header and not column.header and column.scale is not None:
            unnamed += [] if plan.history.is_serial(column.scale) else [column]
    if unnamed or len(rising) > 1:
        cause = f"The values in {listed(unnamed or rising)} {'have no header and ' * bool(unnamed)}"
        advice = "If they are more failures, give each its own row; if not, a header that says so."
        plan.account.warn(f"{cause}were not used. {advice}")
