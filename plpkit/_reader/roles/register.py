"""Decide what the columns of a register of systems are for."""

import re

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Roles, only
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates, holds_months, holds_serials, holds_years
from plpkit._reader.values.labels import system_keys
from plpkit._reader.values.scale import holds_values
from plpkit._reader.vocabulary import speaks_of_age, topic, words
from plpkit._utils.text import listed

_GONE = re.compile(r"retired|scrapped|decommissioned|disposed|removed|sold|out of service")


def join(log: Roles, register: Roles, columns: list[Column], options: Options) -> None:
    """Give the role of the system to the two columns that have most names in common."""
    if options.system is False:
        raise ReadError("A register needs a column of systems in the log. Name it, or no register.")
    candidates = [log.system] if log.system else log.of_kind("system") or log.of_kind("id", None)
    names = {column: set(system_keys(column.distinct)) - {""} for column in [*candidates, *columns]}

    def merit(pair: tuple[Column, Column]) -> tuple[int, bool, bool]:
        own, key = pair
        is_alike = words(own.header) == words(key.header)
        return len(names[own] & names[key]), is_alike, key.kind in ("system", "id")

    best = max(((own, key) for own in candidates for key in columns), key=merit, default=None)
    if best is None or not merit(best)[0]:
        named = f"the names in {candidates[0]}" if len(candidates) == 1 else "the log's names"
        raise ReadError(
            f"No column of the register has any of {named}: it has {listed(columns, 20)}.",
            Remedy("system", ..., "with the log's column of the names that the register uses"),
        )
    if log.system is None:
        log.give("system", best[0])
    register.give("system", best[1])


def find_lifetimes(register: Roles, is_dated: bool, options: Options, account: Account) -> None:
    """Find when each system started and stopped: as dates beside a dated log, else as ages."""
    dates = [column for column in register.spare if _is_calendar(column)]
    numbers = [c for c in register.spare if holds_values(c) and c not in dates]
    # Under a header that says what it is, a date may be a spreadsheet's day number.
    serials = [c for c in numbers if "date" in words(c.header) or _is_milestone(c)]
    usable = dates + serials if is_dated else [c for c in numbers if speaks_of_age(c.header)]
    if register.end is None and options.seeks_end:
        # In a register of a log of ages, each system's age is the one that it has reached.
        kinds = ["retirement", "interval end", *["age", "time"] * (not (is_dated or options.ends))]
        ends = [c for c in usable if topic(c.header) == "end" or c.kind in kinds or _ends(c)]
        ends = [c for c in ends if topic(c.header) != "start"]
        register.give("end", only(ends, "end", account))
        usable = [column for column in usable if column not in ends]
    if options.start is None:
        starts = [c for c in usable if topic(c.header) == "start" or c.kind == "start"]
        if is_dated and not starts and options.origin is None:
            starts = [column for column in usable if column.filled.all()]
        register.give("start", only(starts, "start", account))
    if is_dated and options.seeks_end and register.end is None:
        _doubt_retirements(register, dates, account)


def _is_calendar(column: Column) -> bool:
    is_year = "year" in words(column.header) or topic(column.header) in ("start", "end")
    return holds_dates(column) or holds_months(column) or (is_year and holds_years(column))


def _is_milestone(column: Column) -> bool:
    """Tell whether a column has day numbers under a bare 'Installed' or 'Retired on'."""
    names = set(words(column.header).split()) - {"on", "at", "since", "in", "out", "of"}
    return len(names) == 1 and topic(column.header) in ("start", "end") and holds_serials(column)


def _ends(column: Column) -> bool:
    return words(column.header) in ("end date", "until", "valid to")


def _doubt_retirements(register: Roles, dates: list[Column], account: Account) -> None:
    for column in register.spare:
        if column in dates and not column.filled.all():
            account.warn(
                f"Some systems have a date in {column}, which may be that of their retirement.",
                Remedy("end", column.name, "as well if it is"),
            )
        elif column.has_at_most(10) and any(_GONE.fullmatch(words(c)) for c in column.distinct):
            account.warn(
                f"By {column}, some systems are out of service, but all count as running to the "
                "end. Add a column with the date of retirement."
            )
