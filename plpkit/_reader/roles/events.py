"""Look among the leftover columns for one that tells failures from ends of observation."""

from plpkit._reader.account import Account
from plpkit._reader.cells import looks_like_number
from plpkit._reader.errors import Remedy
from plpkit._reader.roles.history import History
from plpkit._reader.roles.roles import Roles
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import END, FAILURE, code, event_word
from plpkit._reader.vocabulary import topic
from plpkit._utils.text import quoted

FEW = 10  # distinct values, as a column of events has


def doubt_events(roles: Roles, history: History, is_filtered: bool, account: Account) -> None:
    """Doubt that every row is a failure. With `where`, the user has said which rows are."""
    for column in [c for c in roles.spare if c.has_at_most(FEW) and topic(c.header) != "cost"]:
        if _reads_like_events(column):
            cause, is_clear = f"The values of {column} may tell failures from other events.", True
        elif found := _marks_ends(column, history):
            mark, is_clear = found
            cause = (
                f"Only a system's last row has {quoted(mark)} in {column}, so its values may tell "
                "failures from ends of observation."
            )
        else:
            continue
        (account.ask if is_clear and not is_filtered else account.warn)(
            cause,
            Remedy("event", column.name, "if they do"),
            Remedy("event", False, "if every row is a failure"),
        )
        if is_clear and not is_filtered and len(column.distinct) == 2:
            roles.give("event", column)
            return


def _reads_like_events(column: Column) -> bool:
    codes = {code(cell) for cell in column.distinct}
    events = {END if name == "s" else event_word(name) for name in codes}
    has_end = any(event_word(name) == END for name in codes if len(name) > 1)
    return codes in ({"0", "1"}, {"true", "false"}) or has_end or {FAILURE, END} <= events


def _marks_ends(column: Column, history: History) -> tuple[str, bool] | None:
    """Return a cell that only last rows have, and whether that is beyond coincidence."""
    n_cells = len(column.distinct)
    is_known = column.kind not in (None, "event") or topic(column.header) in ("remark", "label")
    if is_known or not 1 < n_cells < len(column) or (is_marked := history.end_mark(column)) is None:
        return None
    chance, is_fleet = history.chance(is_marked), is_marked.sum() > 1
    is_code = all(len(cell) <= 1 or looks_like_number(cell) for cell in column.distinct)
    # The more values a column has, the sooner one of them falls on the last rows by chance.
    limit = 0.05 if n_cells > 2 else 1 / 3 if is_code else 1 / 4
    if chance > limit + 1e-9 or (n_cells > 3 and not is_fleet):
        return None
    return column.cell(int(is_marked.argmax())), bool(is_code and is_fleet and chance <= 0.1)
