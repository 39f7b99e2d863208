"""Look among the leftover columns for one that tells failures from ends or from other work."""

import re

from plpkit._reader.account import Account
from plpkit._reader.cells import looks_like_number
from plpkit._reader.errors import Remedy
from plpkit._reader.groups import RowTimes, is_constant
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles, RowFilter, kept_by
from plpkit._reader.roles.systems import has_repeats, is_one_series
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates
from plpkit._reader.values.events import END, FAILURE, FEW, code, event_word
from plpkit._reader.values.scale import holds_values
from plpkit._reader.vocabulary import topic, words
from plpkit._utils.text import quoted
from plpkit._utils.typing import BoolArray

_MOST_TYPES = 40
_PLANNED = re.compile(r"(?:pm|preventive|preventative|planned|scheduled|inspection)\b")
_NO_FAILURE = re.compile(
    r"\b(?:story|epic|(?:sub ?)?task|enhancement|feature|improvement|question|documentation"
    r"|calibration|lubrication|overhaul|routine|preventive|preventative|inspection|pm|pdm|ppm)\b"
)
_VOID = re.compile(r"can|cancell?ed|rejected|duplicate|invalid|void|not a bug|not planned")
_DENIAL = re.compile(
    r"(?:no|not|non|without|keine?) (?:\w+ ){0,2}"
    r"(?:fail(?:ure|ed)?|fault|defect|breakdown|ausfall)s?\b"
)
_STATUS = re.compile("stat|resolution")


def doubt_events(roles: Roles, history: RowTimes, is_filtered: bool, account: Account) -> None:
    """Ask about each spare column that could mark ends. With `where`, only warn of it."""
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


def _marks_ends(column: Column, history: RowTimes) -> tuple[str, bool] | None:
    """Return a cell that only last rows have, and whether that is beyond coincidence."""
    n_cells = len(column.distinct)
    is_known = column.kind not in (None, "event") or topic(column.header) in ("remark", "label")
    if is_known or not 1 < n_cells < len(column):
        return None
    if (is_marked := history.end_mark(column.codes)) is None:
        return None
    chance, is_fleet = history.chance(is_marked), is_marked.sum() > 1
    is_code = all(len(cell) <= 1 or looks_like_number(cell) for cell in column.distinct)
    # The more values a column has, the sooner one of them falls on the last rows by chance.
    limit = 0.05 if n_cells > 2 else 1 / 3 if is_code else 1 / 4
    if chance > limit + 1e-9 or (n_cells > 3 and not is_fleet):
        return None
    return column.cell(int(is_marked.argmax())), bool(is_code and is_fleet and chance <= 0.1)


def find_denials(
    roles: Roles, filters: list[RowFilter], options: Options, account: Account
) -> list[RowFilter]:
    """Return filters that leave out the rows which say that there was no failure."""
    found, filtered = [], [one.column for one in filters]
    of_rows = [one for one in filters if not one.column.place]
    for column in [] if roles.count or roles.event else [*roles.spare, *filter(None, [roles.mode])]:
        if column in filtered or not column.has_at_most(_MOST_TYPES):
            continue
        names = [words(cell) for cell in column.distinct]
        denies = [bool(_DENIAL.match(name)) for name in names]
        is_kept = ~column.spread(denies)
        if not is_kept.any() or (is_kept | ~kept_by(of_rows, len(column))).all():
            continue
        # "No fault found" is still a removal.
        is_plain = all(_DENIAL.fullmatch(n) for n, no in zip(names, denies, strict=True) if no)
        is_used = is_plain and options.guess
        failures = [cell for cell, no in zip(column.distinct, denies, strict=True) if not no]
        is_short = len(failures) <= 3 and all(failures)
        account.warn(
            f"{column.describe(~is_kept)}. Such rows "
            f"{'were left out' if is_used else 'count as failures'}.",
            Remedy("where", {column.name: failures if is_short else ...}, "to pick the failures"),
            Remedy("event", False, "if every row is one"),
        )
        found += [RowFilter(column, is_kept)] * is_used
    return found


def doubt_shared_gaps(filters: list[RowFilter], options: Options, account: Account) -> None:
    """Warn that the gaps which are left out add their time, which may be another system's."""
    for column, is_kept in filters:
        names = [words(cell) for cell in column.distinct]
        is_of_work = column.kind == "event" or topic(column.header) == "work type"
        is_flag = set(names) <= {"0", "1"} or any(map(_NO_FAILURE.search, names))
        if options.system is None and not (is_kept.all() or is_of_work or is_flag):
            account.warn(
                f"The gaps that {column} leaves out still count as time without failure.",
                Remedy("system", column.name, "if they are other systems'"),
                Remedy("system", False, "if all rows are of one system"),
            )


def doubt_types(
    roles: Roles, history: RowTimes, is_kept: BoolArray, filtered: list[Column], account: Account
) -> None:
    """Ask or warn about each spare column that sorts the kept rows into types of work."""
    is_chosen = any(topic(c.header) == "work type" or c.kind == "event" for c in filtered)
    for whole in filter(_could_hold_types, roles.spare):
        column = whole if is_kept.all() else whole.take(is_kept)
        if len(names := [words(cell) for cell in column.distinct if cell]) < 2:
            continue
        remedies = [Remedy("where", {column.name: ...}, "with the values that are failures")]
        if (is_planned := _has_planned_work(column, names)) or "overhaul" in names:
            remedies.append(Remedy("preventive", {column.name: ...}, "with those of planned work"))
        if roles.event is None:
            remedies.append(Remedy("event", False, "if every row is a failure"))
        is_void = _STATUS.search(words(column.header)) and any(map(_VOID.fullmatch, names))
        if is_planned and not (roles.event or filtered):
            account.ask(
                f"The values of {column} may tell failures from other events: it has "
                f"{column.list_cells()}.",
                *remedies,
            )
        elif is_planned or is_void or (not is_chosen and _has_types(whole, names, roles, history)):
            account.warn(
                f"Rows of several types all count as failures: {column} has {column.list_cells()}.",
                *remedies,
            )


def _could_hold_types(column: Column) -> bool:
    is_cost = topic(column.header) == "cost" and holds_values(column)
    is_other = is_cost or holds_dates(column) or column.kind == "clock"
    return not is_other and column.has_at_most(_MOST_TYPES)


def _has_planned_work(column: Column, names: list[str]) -> bool:
    # A remark may well begin with "inspection".
    match = _PLANNED.fullmatch if topic(column.header) == "remark" else _PLANNED.match
    return len(names) <= FEW and any(map(match, names))


def _has_types(column: Column, names: list[str], roles: Roles, history: RowTimes) -> bool:
    if (about := topic(column.header)) not in (None, "work type"):
        return False
    if any(_NO_FAILURE.search(name) for name in names if name.count(" ") < 3):
        return True
    if about and words(column.header) not in ("type", "kind"):
        return True
    is_coded = roles.system and not roles.event and len(names) <= FEW and is_one_series(column)
    # With one value for each system, it is the type of the system and not of the work.
    is_of_system = history.n_repeats and is_constant(column.codes, history.system)
    return bool(about or (is_coded and has_repeats(column))) and not is_of_system
