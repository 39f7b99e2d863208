"""Read the column that tells failures from starts and ends of observation."""

import re

import numpy as np

from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import has_rows
from plpkit._reader.log.fleet import Roster
from plpkit._reader.options import as_list
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import END, FAILURE, OTHER, START, code, event_word
from plpkit._utils.text import listed, quoted
from plpkit._utils.typing import BoolArray, IntArray

_NAMES = ("a failure", "an end of observation", "a start of observation")
# Beside a word for a failure, one of these may be the same failure once more.
_REPAIR = re.compile("repair(?:s|ed)?|corrective|cm|fix|recurrence|reparatur")
_YES_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


def read_events(column: Column, at_zero: BoolArray, fleet: Roster, is_filter: bool) -> IntArray:
    """Return each row's event. If the column `is_filter`, any word that it keeps is a failure."""
    options, account, is_kept = fleet.options, fleet.account, fleet.is_kept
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
    if unknown and options.bad_rows == "skip" and FAILURE in known.values():
        is_unknown = column.spread([cell in unknown for cell in column.distinct]) & is_kept
        column.refuse(is_unknown, ", which is no known word for a failure, a start or an end.")
    if unknown:
        _ask_about(column, unknown[0], fleet)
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
    is_plain = not re.search(r"cens|susp|surviv|alive|retired|withdr|running", column.words)
    if name in ("0", "1") and is_plain and not re.search(r"[01]", column.header):
        return FAILURE if name == "1" else END
    return None


def _ask_about(column: Column, cell: str, fleet: Roster) -> None:
    place = column.describe(cell)
    if not cell:
        column.refuse(~column.filled & fleet.is_kept, ". Write 'failure' or 'end' in it.")
    if code(cell) in ("0", "1"):
        remedies = [Remedy("failure", value, f"if {value} is a failure") for value in (0, 1)]
        return fleet.account.ask(f"{place}, and programs differ on what that means.", *remedies)
    cause = f"{place}, which is no known word for a failure, a start or an end. The column has"
    remedies = [Remedy("where", {column.name: ...}, "with the failures if the rest is other work")]
    remedies += [Remedy("failure", ..., "with the failures if the others end observation")]
    remedies += [Remedy("event", False, "if every row is a failure")]
    return fleet.account.ask(f"{cause} {column.list_cells()}.", *remedies)
