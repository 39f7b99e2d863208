"""Look among the leftover columns for one that names the systems of a fleet."""

import re

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.cells import looks_like_date
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, previous
from plpkit._reader.roles.plan import Roles
from plpkit._reader.table.column import SAMPLE_ROWS, Column
from plpkit._reader.values.events import FAILURE, FEW, code, event_word
from plpkit._reader.values.labels import system_keys
from plpkit._reader.vocabulary import topic, words
from plpkit._utils.typing import FloatArray

_TAG = re.compile(r"([^\W\d_]+)[ #_-]*[0-9]+[a-z]?")
_MEASURED = re.compile(r"-?\d*[.,]\d\d+")
_PERIOD = re.compile(r"\b(?:week|quarter)s?\b")


def doubt_systems(roles: Roles, history: RowTimes, are_gaps: bool, account: Account) -> None:
    """Ask or warn about each spare column that could name several systems."""
    guess = None
    for column in roles.of_kind(None):
        about = topic(column.header)
        if about not in (None, "place") or _PERIOD.search(words(column.header)):
            continue
        if not (repeats := has_repeats(column)) and not (about and len(column.sample) > 1):
            continue
        fleet = RowTimes(history.time, column.codes)
        is_clear = repeats and (is_one_series(column) or _ends_each(fleet, roles.event))
        if is_clear or about or _are_tags(column) or _restarts(fleet, are_gaps):
            (account.ask if is_clear else account.warn)(
                f"The values of {column} may name the systems of a fleet.",
                Remedy("system", column.name, "if they do"),
                Remedy("system", False, "if all rows are of one system"),
            )
        if is_clear and column.filled.all():
            guess = guess or column
    roles.give("system", guess)


def has_repeats(column: Column) -> bool:
    """Tell whether a column has several labels, and some in more than one row."""
    n_sampled = min(int(column.filled.sum()), SAMPLE_ROWS)
    if len(column.sample) == n_sampled and len(column) > SAMPLE_ROWS and column.is_unique:
        return False
    if any(looks_like_date(cell) or _MEASURED.fullmatch(cell) for cell in column.sample):
        return False
    return 1 < len(set(system_keys(column.distinct)) - {""}) < column.filled.sum()


def is_one_series(column: Column) -> bool:
    """Tell whether the cells are one prefix with different numbers, such as 'K1' and 'K2'."""
    for cells in (column.sample, column.distinct):
        tags = [_TAG.fullmatch(key) for key in system_keys(cells) if key]
        if len({tag and tag[1] for tag in tags}) > 1 or not all(tags):
            return False
    return len({tag[0] for tag in tags if tag}) > 1


def _are_tags(column: Column) -> bool:
    """Tell whether the cells are names such as '10-P-101A' or 4711, each in several rows."""
    is_tag = all(re.fullmatch(r"(?=\D*\d)[\w./#-]{3,}", cell) for cell in column.sample)
    return is_tag and 2 * len(column.distinct) <= len(column)


def _ends_each(fleet: RowTimes, events: Column | None) -> bool:
    """Tell whether the column of events ends the rows of each of the supposed systems."""
    if events is None or not events.has_at_most(FEW):
        return False
    is_marked = fleet.end_mark(events.codes)
    if is_marked is None or is_marked.sum() < 2:
        return False
    mark = code(events.cell(int(is_marked.argmax())))
    return mark != "1" and event_word(mark) != FAILURE


def _restarts(fleet: RowTimes, are_gaps: bool) -> bool:
    """Tell whether the rows come in one block for each label, or in order only within each."""
    if fleet.n_repeats < 3:
        return False
    if are_gaps:
        return int(np.count_nonzero(np.diff(fleet.system))) < len(fleet.sizes)

    def is_monotone(steps: FloatArray) -> bool:
        return not ((steps < 0).any() and (steps > 0).any())

    within = fleet.time - previous(fleet.time, fleet.system)
    return is_monotone(within) and not is_monotone(np.diff(fleet.time))
