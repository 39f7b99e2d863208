"""Look among the leftover columns for the start and the end of observation."""

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, is_constant
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_years, parse_dates
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import speaks_of_age, topic, unit_in, words
from plpkit._utils.typing import FloatArray

_KINDS = (None, "age", "time", "date", "other date", "month", "interval end", "retirement")


def find_start(roles: Roles, history: RowTimes, options: Options, account: Account) -> None:
    """Use a column that repeats the time of the row before, or that a header calls a start."""
    # Dates have no age 0 without a start, so then a doubt is a question.
    is_needed = history.is_dated and not (options.origin or roles.event)
    for column, values in _on_the_same_scale(roles, history):
        if not history.opens_windows(values) or history.is_serial(values):
            continue
        is_fixed, known = is_constant(values, history.system), values[~np.isnan(values)]
        is_named = _is_about("start", column, history) and not options.origin
        if history.is_chained(values) or (is_fixed and is_named):
            roles.give("start", column)
            return
        if history.is_dated:
            is_telling = history.n_repeats > 0 or topic(column.header) == "start"
            is_likely = is_fixed and is_telling and (is_needed or np.ptp(known) > 0)
        else:
            # Any small covariate lies below the times. An age at entry is of their size.
            share = known.max() / np.nanmax(history.time) if known.max() > 1 else 0
            is_likely = known.min() >= 0 and share >= (0.05 if np.ptp(known) else 0.25)
        if is_likely:
            (account.ask if is_needed else account.warn)(
                f"The values of {column} come before each system's times, so they may be when its "
                f"{'life' if history.is_dated else 'observation'} began.",
                Remedy("start", column.name, "if they are"),
                Remedy("start", False, "if not"),
            )


def find_end(roles: Roles, history: RowTimes, has_ends: bool, account: Account) -> None:
    """Use a column with one late value for each system, if a header calls it an end."""
    for column, values in _on_the_same_scale(roles, history):
        if (values < history.last).any() or not is_constant(values, history.system):
            continue
        # With one row to a system, an "end" or a later date may as well be that of the outage.
        repeats = bool(history.steps.any()) and is_constant(column.filled * 1, history.system)
        is_named = _is_about("end", column, history)
        is_end = words(column.header).split()[:1] == ["end"]
        if (is_named and not history.is_dated) or (repeats and (is_named or is_end)):
            roles.give("end", column)
            return
        if history.is_dated:
            is_likely = repeats and not has_ends
        else:
            is_near = bool(np.nanmax(values) <= 4 * np.nanmax(history.time))
            is_likely = is_near and (repeats or column.filled.sum() > 2) and not has_ends
        if (is_likely or is_named) and (values > history.last).any():
            (account.ask if np.isnan(history.time).any() and not has_ends else account.warn)(
                f"The values of {column} come after each system's times, so they may be when its "
                "observation ended.",
                Remedy("end", column.name, "if they are"),
                Remedy("end", False, "if not"),
            )


def _is_about(subject: str, column: Column, history: RowTimes) -> bool:
    return topic(column.header) == subject and (history.is_dated or speaks_of_age(column.header))


def _on_the_same_scale(roles: Roles, history: RowTimes) -> list[tuple[Column, FloatArray]]:
    """Return the spare columns that could be ages beside ages, or dates beside dates."""
    if np.isnan(history.time).all():
        return []
    found = []
    unit = roles.time.unit if roles.time else None
    for column in roles.of_kind(*_KINDS):
        about = topic(column.header)
        if about in ("cost", "remark", "label") or not (scale := on_a_scale(column)):
            continue
        is_year = holds_years(column) and ("year" in words(column.header) or about == "start")
        own_unit = column.unit or unit_in(column.header)
        is_same_unit = history.is_dated or not unit or own_unit in (None, unit)
        if history.is_dated and is_year:
            found.append((column, parse_dates(column, None, with_years=True).seconds))
        elif scale.is_dated == history.is_dated and not is_year and is_same_unit:
            found.append((column, scale.values))
    return found
