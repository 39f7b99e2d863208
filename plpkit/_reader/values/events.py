"""Read the column that tells failures from starts and ends of observation."""

import re

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import has_rows
from plpkit._reader.options import Options, as_list
from plpkit._reader.table.column import Column
from plpkit._reader.vocabulary import words
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray

# A row that `where` leaves out is OTHER: no failure, but a sign that its system was running.
FAILURE, END, START, OTHER = range(4)
FEW = 10  # the most distinct values that a column of events is expected to have
_NAMES = ("a failure", "an end of observation", "a start of observation")
_PATTERNS = {
    FAILURE: "f|fail|fails|failed|failure|fault|breakdown|ausfall|fehler|panne",
    END: "e|c|end|ended|ende|fin|(?:right )?censored|censor|suspended|suspension|retired|retirement"
    "|end of (?:test|observation|study)|(?:test|observation) end",
    START: "start|started|begin|beginn|installed|commissioned|start of (?:test|observation)"
    "|(?:test|observation) start",
}
# Beside a word for a failure, one of these may be the same failure once more.
_REPAIR = re.compile("repair(?:s|ed)?|corrective|cm|fix|recurrence|reparatur")
_YES_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


def event_word(cell: str) -> int | None:
    """Return the event that a word stands for under any header."""
    name = words(cell)
    return next((event for event, known in _PATTERNS.items() if re.fullmatch(known, name)), None)


def code(value: object) -> str:
    """Give one spelling to 'F' and 'f.', or to 1 and '1.0'."""
    try:
        return repr(float(str(value).replace(",", "."))).removesuffix(".0")
    except ValueError:
        return words(str(value)) or str(value)


def read_events(
    column: Column,
    is_kept: BoolArray,
    at_zero: BoolArray,
    options: Options,
    account: Account,
    *,
    is_filter: bool,
) -> IntArray:
    """Return each row's event. If the column `is_filter`, any word that it keeps is a failure."""
    codes = [code(cell) for cell in column.distinct]
    chosen = [code(value) for value in as_list(options.failure)]
    if absent := [value for value in chosen if value not in codes]:
        cause = f"No row of {column} has {quoted(absent[0])}; it has {column.list_cells()}."
        raise ReadError(cause, Remedy("failure", ..., "with the one that means a failure"))
    known = {name: event_word(name) for name in codes}
    if "s" in known:
        # ReliaSoft writes S for a start beside E for an end, and for a suspension if it has no E.
        is_s = column.spread([name == "s" for name in codes])
        known["s"] = START if END in known.values() or at_zero[is_s].all() else END
    if FAILURE not in known.values():
        known |= dict.fromkeys(filter(_REPAIR.fullmatch, known), FAILURE)

    events, unknown = [], []
    is_needed = has_rows(column.codes if is_kept.all() else column.codes[is_kept], len(codes))
    for cell, name, needed in zip(column.distinct, codes, is_needed, strict=True):
        event = known[name]
        if name in chosen:
            event = FAILURE
        elif chosen and cell and event != START and (needed or not is_filter):
            event = END
        elif event is None:
            event = _coded_event(column, name)
        if event is None and needed and not is_filter:
            unknown.append(cell)
        events.append(event if event is not None else FAILURE if needed else OTHER)
    if unknown:
        _ask_about(column, unknown[0], is_kept, account)
    pairs = zip(column.distinct, events, is_needed, strict=True)
    meanings = [f"{quoted(c)} is {_NAMES[e]}" for c, e, used in pairs if used or e in (END, START)]
    account.note(f"In {column}, {listed(meanings)}.")
    return column.spread(np.array(events, dtype=np.int8))


def _coded_event(column: Column, name: str) -> int | None:
    """Interpret 0, 1, yes or no, where the header leaves no doubt."""
    is_inverted = column.kind in ("censoring", "retirement")
    if name in _YES_NO and column.kind in ("event", "censoring", "retirement"):
        return FAILURE if _YES_NO[name] != is_inverted else END
    # Minitab's Retirement column has 0 for a retirement; "Retired" could mean the opposite.
    is_plain = column.kind != "censoring" and column.words != "retired"
    if name in ("0", "1") and is_plain and not re.search(r"[01]", column.header):
        return FAILURE if name == "1" else END
    return None


def _ask_about(column: Column, cell: str, is_kept: BoolArray, account: Account) -> None:
    place = column.describe(cell)
    if not cell:
        column.refuse(~column.filled & is_kept, ". Write 'failure' or 'end' in it.")
    if code(cell) in ("0", "1"):
        remedies = (Remedy("failure", value, f"if {value} is a failure") for value in (0, 1))
        return account.ask(f"{place}, and programs differ on what that means there.", *remedies)
    return account.ask(
        f"{place}, which is no known word for a failure, a start or an end. "
        f"The column has {column.list_cells()}.",
        Remedy("where", {column.name: ...}, "with the failures if the others are other work"),
        Remedy("failure", ..., "with the failures if the others end observation"),
        Remedy("event", False, "if every row is a failure"),
    )
