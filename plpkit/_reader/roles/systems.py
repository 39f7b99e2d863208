"""Find the column that names the systems of a fleet."""

import re
from collections.abc import Iterator

import numpy as np

from plpkit._reader.cells import TOP_ROWS, looks_like_date
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, is_constant, previous
from plpkit._reader.roles.plan import Clue, ReadPlan, without_synonyms
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import FAILURE, FEW, code, event_word
from plpkit._reader.values.labels import system_keys

ONE = "if all rows are of one system"
_TAG = re.compile(r"([^\W\d_]+)[ #_-]*[0-9]+[a-z]?")
_MEASURED = re.compile(r"-?\d*[.,]\d\d+")
_CODE = r"(?=\D*\d)[\w./#-]{3,}"
_NAME = r"[^\W\d_]\S*(?: \S+){0,2}"
_PERIOD = re.compile(r"\b(?:week|quarter)s?\b")


def by_header(plan: ReadPlan) -> list[list[Column]]:
    """Prefer a header that names a thing to a bare "ID", which may number the records."""
    named, ids = ([c for c in plan.log.spare if c.kind == kind] for kind in ("system", "id"))
    if ids and ids[0].is_unique and not plan.log.of_kind("system"):
        cause = f"Every row has its own entry in {ids[0]}, which could name systems or records."
        remedy = Remedy("system", ids[0].name, "if each row is another system")
        plan.account.ask(cause, remedy, Remedy("system", False, ONE))
    return [without_synonyms(named), ids]


def by_values(plan: ReadPlan) -> Iterator[Clue]:
    """Doubt each spare column that could name several systems, or parts the rows of the chosen."""
    if chosen := plan.log.system:
        named = [c for c in plan.log.spare if c.kind == "id" or c.topic == "place"]
        for column in [c for c in named if has_repeats(c) and not plan.register.system][:3]:
            is_finer = not is_constant(column.codes, chosen.codes)
            if is_finer and column.has_at_most(len(column) // 2):
                yield rival(column, chosen, "system")
        return
    n_named = 0
    for column in plan.log.of_kind(None):
        if column.topic not in (None, "place") or _PERIOD.search(column.words):
            continue
        if not (repeats := has_repeats(column)) and not (column.topic and len(column.sample) > 1):
            continue
        fleet = RowTimes(plan.history.time, column.codes)
        is_clear = repeats and (is_one_series(column) or _ends_each(fleet, plan.log.event))
        # Such as '10-P-101A' or 4711, each in several rows.
        are_tags = column.all_match(_CODE) and column.has_at_most(len(column) // 2)
        # Under a header in another language, a few names in many rows are all there is to go by.
        are_names = len(column) >= 15 and column.has_at_most(len(column) // 4)
        are_names &= column.all_match(_NAME) and bool(column.filled.all()) and not n_named
        n_named += bool(are_names)
        if is_clear or column.topic or are_tags or are_names or _restarts(fleet, plan.has_gaps):
            cause = f"The values of {column} may name the systems of a fleet."
            yield Clue(column, cause, is_clear, is_clear and bool(column.filled.all()))


def rival(column: Column, chosen: Column, role: str) -> Clue:
    """Offer a column for which the values speak, though the headers chose another."""
    cause = f"The {role} was taken from {chosen}, but {column} could hold it"
    return Clue(column, f"{cause}, and would give another answer.")


def has_repeats(column: Column) -> bool:
    """Tell whether a column has several labels, and some in more than one row."""
    if any(looks_like_date(cell) or _MEASURED.fullmatch(cell) for cell in column.sample):
        return False
    if len(column) > TOP_ROWS and column.is_unique:
        return False
    return 1 < len(set(system_keys(column.distinct)) - {""}) < column.filled.sum()


def is_one_series(column: Column) -> bool:
    """Tell whether the cells are one prefix with different numbers, such as 'K1' and 'K2'."""
    for cells in (column.sample, column.distinct):
        tags = [_TAG.fullmatch(key) for key in system_keys(cells) if key]
        if len({tag and tag[1] for tag in tags}) > 1 or not all(tags):
            return False
    return len({tag[0] for tag in tags if tag}) > 1


def _ends_each(fleet: RowTimes, events: Column | None) -> bool:
    """Tell whether the column of events ends the rows of each of the supposed systems."""
    if not (events and events.has_at_most(FEW)) or (marks := fleet.end_mark(events.codes)) is None:
        return False
    mark = code(events.cell(marks.argmax()))
    return bool(marks.sum() > 1) and mark != "1" and event_word(mark) != FAILURE


def _restarts(fleet: RowTimes, are_gaps: bool) -> bool:
    """Tell whether the rows come in one block for each label, or in order only within each."""
    if fleet.n_repeats < 3 or are_gaps:
        return fleet.n_repeats > 2 and len(np.flatnonzero(np.diff(fleet.system))) < len(fleet.sizes)
    steps = fleet.time - previous(fleet.time, fleet.system), np.diff(fleet.time)
    return [bool((each < 0).any() and (each > 0).any()) for each in steps] == [False, True]
