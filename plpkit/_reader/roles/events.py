"""Find the column that tells failures from ends of observation."""

import re
from collections.abc import Iterator

from plpkit._reader.cells import looks_like_number
from plpkit._reader.roles.plan import Clue, ReadPlan
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import END, FAILURE, FEW, START, code, event_word
from plpkit._reader.vocabulary import EVENT_KINDS, words
from plpkit._utils.text import quoted

_PROGRESS = re.compile(
    r"(?:new|open|opened|reopened|closed?|done|to ?do|backlog|assigned|resolved|fixed|verified"
    r"|in (?:progress|review)|inprg|comp|completed?|teco|clsd|rel|released|w?appr|approved|on hold"
    r"|pending|waiting|blocked|finished|can|cancell?ed|rejected|duplicate)\b"
)


def by_header(plan: ReadPlan) -> list[list[Column]]:
    """Pass over a column of dates, of the status of work orders, or of types that `where` picks."""
    is_export = any(column.holds_dates for column in filter(None, [*plan.log.spare, plan.log.time]))

    def is_other(column: Column) -> bool:
        n_known = sum(bool(_PROGRESS.match(words(cell))) for cell in column.sample)
        is_status = is_export and 2 * n_known >= len(column.sample) > 0
        is_status &= {FAILURE, END}.isdisjoint(map(event_word, column.sample))
        if column.holds_dates or is_status:
            return True
        # Among types of work, C is no censoring.
        kept = [code(cell) for one in plan.filters if one.column is column for cell in one.cells()]
        if not kept or "1" in kept or FAILURE in map(event_word, kept):
            return False
        return not any(len(x) > 1 and event_word(x) in (START, END) for x in column.distinct)

    found = [column for column in plan.log.spare if column.kind in EVENT_KINDS]
    return [[c for c in found if plan.options.failure is not None or not is_other(c)]]


def by_values(plan: ReadPlan) -> Iterator[Clue]:
    """Ask about each spare column that could mark ends. With `where`, only warn of it."""
    for column in [c for c in plan.log.spare if c.has_at_most(FEW) and c.topic != "cost"]:
        codes = {code(cell) for cell in column.distinct}
        events = {END if name == "s" else event_word(name) for name in codes}
        has_end = any(event_word(name) == END for name in codes if len(name) > 1)
        if codes in ({"0", "1"}, {"true", "false"}) or has_end or {FAILURE, END} <= events:
            cause, is_clear = f"The values of {column} may tell failures from other events.", True
        elif found := _marks_ends(column, plan):
            cause, is_clear = found
        else:
            continue
        is_clear &= not plan.row_filters
        yield Clue(column, cause, is_clear, is_taken := is_clear and len(column.distinct) == 2)
        if is_taken:
            return


def _marks_ends(column: Column, plan: ReadPlan) -> tuple[str, bool] | None:
    """Tell of a cell that only last rows have, and whether that is beyond coincidence."""
    n_cells = len(column.distinct)
    is_known = column.kind not in (None, "event") or column.topic in ("remark", "label")
    is_known |= not 1 < n_cells < len(column)
    if is_known or (marks := plan.history.end_mark(column.codes)) is None:
        return None
    chance, is_fleet = plan.history.chance(marks), marks.sum() > 1
    is_code = all(len(cell) <= 1 or looks_like_number(cell) for cell in column.distinct)
    # The more values a column has, the sooner one of them falls on the last rows by chance.
    limit = 0.05 if n_cells > 2 else 1 / 3 if is_code else 1 / 4
    if chance > limit + 1e-9 or (n_cells > 3 and not is_fleet):
        return None
    cause = f"Only a system's last row has {quoted(column.cell(marks.argmax()))} in {column}, so"
    is_clear = bool(is_code and is_fleet and chance <= 0.1)
    return f"{cause} its values may tell failures from ends of observation.", is_clear
