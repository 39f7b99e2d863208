"""With guess=False, take no column that an option or a standard header does not name."""

from collections.abc import Iterable

from plpkit._reader.account import Account
from plpkit._reader.errors import Remedy
from plpkit._reader.options import Options
from plpkit._reader.roles.roles import Roles, columns_called
from plpkit._reader.table.column import Column
from plpkit._reader.vocabulary import (
    COUNT_KINDS,
    EVENT_KINDS,
    TIME_KINDS,
    growth_topic,
    meaning,
    timing,
    topic,
)

_KINDS = {
    "time": TIME_KINDS,
    "system": ("system", "id"),
    "event": (*EVENT_KINDS, "type"),
    "count": (*COUNT_KINDS, "cumulative count"),
    "start": ("start",),
    "end": ("retirement", "interval end"),
}
_OF_GROWTH = ("mode", "classification", "effectiveness")


def check_named(log: Roles, needed: Iterable[str], options: Options, account: Account) -> None:
    """Ask for the roles that the log cannot be read without."""
    for role in needed:
        if column := _guessed(log, role, options):
            account.ask(
                f"No standard header names the {role}, and guessing is off.",
                Remedy(role, column.name, "if it is in that column"),
            )


def withdraw_guesses(roles: Roles, options: Options, account: Account) -> None:
    """Leave a column that only its values spoke for unused, and say so."""
    for role in ("event", "count", "start", "end", *_OF_GROWTH):
        if column := _guessed(roles, role, options):
            roles.spare.append(column)
            setattr(roles, role, None)
            account.warn(
                f"The {role} may be in {column}, which was not used, since guessing is off.",
                Remedy(role, column.name, "if it is"),
                Remedy(role, False, "if not"),
            )


def _guessed(roles: Roles, role: str, options: Options) -> Column | None:
    column: Column | None = getattr(roles, role)
    if options.guess or column is None:
        return None
    if role == "end":
        is_named = any(columns_called(end, [column]) for end in options.ends)
    else:
        is_named = getattr(options, role) is not None
    header = column.header
    if role in _OF_GROWTH:
        is_standard = growth_topic(header) is not None
    else:
        is_standard = meaning(header).kind in _KINDS[role] or topic(header) == role
        is_standard |= role == "time" and column.kind == "other date" and timing(header) == "at"
    return None if is_named or is_standard else column
