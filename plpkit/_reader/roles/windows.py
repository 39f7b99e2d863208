"""Find the columns with the start and the end of observation."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plpkit._reader.groups import is_constant
from plpkit._reader.roles.plan import Clue, ReadPlan
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import YEAR_FORM
from plpkit._reader.vocabulary import speaks_of_age, unit_in
from plpkit._utils.typing import FloatArray

_KINDS = (None, "age", "time", "date", "other date", "month", "interval end", "retirement")


def starts_by_header(plan: ReadPlan) -> list[list[Column]]:
    """Pass over a date of installation beside operating hours, and over the start of a job."""

    def is_idle(column: Column) -> bool:
        if not (column.holds_dates and plan.is_dated):
            return column.holds_dates
        is_later = column.scale is not None and np.mean(column.scale >= plan.history.time) > 0.5
        return bool(plan.history.is_dated and is_later and not column.topic)

    starts = plan.log.of_kind("start")
    empty = [column for column in plan.log.spare if column.kind == "start" and not starts]
    return [[column for column in starts if not is_idle(column)], empty]


def starts_by_values(plan: ReadPlan) -> Iterator[Clue]:
    """Use a column that repeats the time of the row before, or that a header calls a start."""
    for column, values, about in _on_the_same_scale(plan):
        history, origin = plan.history, plan.options.origin
        if not history.opens_windows(values) or history.is_serial(values):
            continue
        is_fixed, known = is_constant(values, history.system), values[~np.isnan(values)]
        if history.is_chained(values) or (is_fixed and about == "start" and not origin):
            yield Clue(column)
            return
        # Dates have no age 0 without a start, so then a doubt is a question.
        is_needed = history.is_dated and not (origin or plan.log.event)
        if history.is_dated:
            is_telling = history.n_repeats > 0 or about == "start"
            is_likely = is_fixed and is_telling and (is_needed or np.ptp(known) > 0)
        else:
            # Any small covariate lies below the times. An age at entry is of their size.
            share = known.max() / np.nanmax(history.time) if known.max() > 1 else 0
            is_likely = known.min() >= 0 and share >= (0.05 if np.ptp(known) else 0.25)
        if is_likely:
            cause = f"The values of {column} come before each system's times, so they may be when"
            what = "life" if history.is_dated else "observation"
            yield Clue(column, f"{cause} its {what} began.", is_needed)


def ends_by_values(plan: ReadPlan) -> Iterator[Clue]:
    """Use a column with one late value for each system, if a header calls it an end."""
    has_ends = bool(plan.log.event or plan.end is not None or plan.register.end)
    for column, values, about in _on_the_same_scale(plan):
        history, is_named = plan.history, about == "end"
        if (values < history.last).any() or not is_constant(values, history.system):
            continue
        # With one row to a system, an "end" or a later date may as well be that of the outage.
        repeats = bool(history.steps.any()) and is_constant(column.filled * 1, history.system)
        is_end = is_named or column.words.split()[:1] == ["end"]
        if (is_named and not history.is_dated) or (repeats and is_end):
            yield Clue(column)
            return
        is_near = history.is_dated or np.nanmax(values) <= 4 * np.nanmax(history.time)
        is_likely = is_near and (repeats or (not history.is_dated and column.filled.sum() > 2))
        if ((is_likely and not has_ends) or is_named) and (values > history.last).any():
            cause = f"The values of {column} come after each system's times, so they may be when"
            is_needed = bool(np.isnan(history.time).any()) and not has_ends
            yield Clue(column, f"{cause} its observation ended.", is_needed)


def _on_the_same_scale(plan: ReadPlan) -> Iterator[tuple[Column, FloatArray, str | None]]:
    """Yield the spare columns that could be ages beside ages, or dates beside dates."""
    for column in plan.log.of_kind(*_KINDS) if (time := plan.log.time) else []:
        if column.topic in ("cost", "remark", "label") or column.scale is None:
            continue
        if np.isnan(plan.history.time).all():
            return
        is_dated, unit = plan.history.is_dated, time and time.unit
        about = column.topic if is_dated or speaks_of_age(column.header) else None
        is_year = column.all_match(YEAR_FORM) & ("year" in column.words or column.topic == "start")
        is_alike = is_dated or not unit or (column.unit or unit_in(column.header)) in (None, unit)
        if is_dated and is_year:
            yield column, replace(column, takes_years=True).dates(None), about
        elif column.is_dated == is_dated and is_alike and not is_year:
            yield column, column.scale, about
