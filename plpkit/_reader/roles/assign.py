"""Decide what each column is for: by the options, then by its header, then by its values.

With guess=False, no column is taken that an option or a standard header does not name.
"""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from plpkit._reader.account import Account, Fate
from plpkit._reader.cells import CLOCK, is_value
from plpkit._reader.errors import Remedy
from plpkit._reader.options import LAST, ROLES, Options, as_list
from plpkit._reader.roles.fixes import find_fixes
from plpkit._reader.roles.leftovers import doubt_rivals, judge_leftovers
from plpkit._reader.roles.plan import (
    ReadPlan,
    Roles,
    RowFilter,
    ask_about_empty,
    columns_called,
    find_filters,
    named_column,
    only,
    without_synonyms,
)
from plpkit._reader.roles.register import find_lifetimes, join
from plpkit._reader.roles.times import choose_time
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import (
    holds_dates,
    holds_decimal_years,
    holds_months,
    holds_serials,
)
from plpkit._reader.values.events import END, FAILURE, START, code, event_word
from plpkit._reader.values.numbers import as_plain
from plpkit._reader.vocabulary import (
    COUNT_KINDS,
    EVENT_KINDS,
    TIME_KINDS,
    UNITS,
    growth_topic,
    meaning,
    timing,
    topic,
    words,
)
from plpkit._utils.text import numbered

_OWN_HEADERS = ["system", "time", "event", "start"]  # those of FailureData.to_frame
# Seconds or milliseconds since 1970, for the years 2001 to 2033.
_UNIX_TIME = re.compile(r"1\d{9}(?:\d{3}|\.\d+)?")
_PROGRESS = re.compile(
    r"(?:new|open|opened|reopened|closed?|done|to ?do|backlog|assigned|resolved|fixed|verified"
    r"|in (?:progress|review)|inprg|comp|completed?|teco|clsd|rel|released|w?appr|approved|on hold"
    r"|pending|waiting|blocked|finished|can|cancell?ed|rejected|duplicate)\b"
)
_STANDARD_KINDS = {
    "time": TIME_KINDS,
    "system": ("system", "id"),
    "event": (*EVENT_KINDS, "type"),
    "count": (*COUNT_KINDS, "cumulative count"),
    "start": ("start",),
    "end": ("retirement", "interval end"),
}
_OF_GROWTH = ("mode", "classification", "effectiveness")


def assign_roles(
    columns: list[Column], assets: list[Column], options: Options, account: Account
) -> ReadPlan:
    """Return the roles of the columns of the log, and of those of the register if it has any."""
    own = _own_layout(columns)
    for column in columns:
        column.kind = column.kind if column in own else _kind_by_content(column)
    columns = _without_unused_rows(columns, options, account)
    log, register = Roles(list(columns)), Roles(list(assets))
    end = _follow_options(log, register, options)
    for column in _own_layout(columns):
        if column in log.spare and getattr(options, column.header) is None:
            log.give(column.header, column)
    filters = find_filters("where", columns, assets, options, account)
    preventive = find_filters("preventive", columns, [], options, account)
    log.cost = as_plain(log.cost, is_money=True) if log.cost else None
    log.downtime = as_plain(log.downtime, is_money=False) if log.downtime else None
    if assets:
        join(log, register, assets, options)
    _follow_headers(log, filters, options, account)
    find_fixes(log, options, account)
    if log.time is None:
        choose_time(log, options, account)
    _check_named(log, ("time", *["system"] * bool(assets)), options, account)

    is_dated = log.time is not None and _are_dates(log.time, options)
    if assets:
        find_lifetimes(register, is_dated, options, account)
    if not is_dated:
        # Day numbers could be codes of places, so they get a warning and are not read.
        named = [c for c in log.spare if words(c.header) == "origin" and c.filled.any()]
        log.give("origin", next((c for c in named if holds_dates(c) or holds_serials(c)), None))
    plan = ReadPlan(log, register if assets else None, filters, preventive, end, is_dated)
    judge_leftovers(plan, options, account)
    for roles in (log, register):
        _withdraw_guesses(roles, options, account)
    doubt_rivals(plan, options, account)
    return plan


def _own_layout(columns: list[Column]) -> list[Column]:
    """Return the standard columns of a saved FailureData, whose covariates may have any name."""
    named = [column for column in columns if column.header]
    if [column.header for column in named[:4]] != _OWN_HEADERS or holds_dates(named[1]):
        return []
    return named[:4] + [column for column in named[4:7] if column.header in ("count", "mode")]


def _without_unused_rows(columns: list[Column], options: Options, account: Account) -> list[Column]:
    """Cut off last rows that have neither time nor event, such as rows numbered in advance."""
    kinds = {column.kind for column in columns}
    if kinds.isdisjoint(["system", "id", *EVENT_KINDS, *COUNT_KINDS, "cumulative count"]):
        return columns  # an empty time alone may be a failure that lacks its time
    ignorable = ["number", None] if options.time is None and kinds & {*TIME_KINDS} else ["number"]
    is_used = np.any([column.filled for column in columns if column.kind not in ignorable], axis=0)
    n_rows = len(is_used) - int(is_used[::-1].argmax())
    if not (unused := columns[0].rows[n_rows:].tolist()):
        return columns
    account.mark(Fate.EMPTY, unused)
    account.note(f"Skipped as holding no event: {numbered('row', unused)}.")
    return [column.take(slice(n_rows)) for column in columns]


def _follow_options(log: Roles, register: Roles, options: Options) -> Any:
    """Give the roles that the options name, and return what `end` holds besides a column."""
    tables = list(log.spare), list(register.spare)
    named = [(role, getattr(options, role)) for role in (*ROLES, "size")]
    named += [("covariates", name) for name in as_list(options.covariates)]
    end = None
    for value in options.ends:
        if any(columns_called(value, columns) for columns in tables):
            named.append(("end", value))
        elif value is not False:
            end = LAST if isinstance(value, str) and value == LAST else value
    for role, name in named:
        if name is not None and name is not False:
            # The register has a value for every system, which the log may not.
            in_both = role in ("start", "end", "covariates", "size")
            if in_both and columns_called(name, tables[1]):
                column = named_column(name, role, tables[1])
            else:
                column = named_column(name, role, *tables[: 1 + in_both])
            (log if column in tables[0] else register).give(role, column)
    return end


def _follow_headers(
    log: Roles, filters: list[RowFilter], options: Options, account: Account
) -> None:
    def choose(role: str, *preferences: list[Column]) -> None:
        if getattr(options, role) is not None or getattr(log, role):
            return
        for columns in preferences:
            if found := [column for column in columns if not column.is_empty]:
                log.give(role, only(found, role, account))
                return
        if empty := next((columns[0] for columns in preferences if columns), None):
            ask_about_empty(empty, role, account)

    def of_kind(*kinds: str) -> list[Column]:
        return [column for column in log.spare if column.kind in kinds]

    is_open = log.system is None
    choose("system", without_synonyms(of_kind("system")), of_kind("id"))
    if is_open and log.system and log.system.kind == "id" and log.system.is_unique:
        account.ask(
            f"Every row has its own entry in {log.system}, which could name systems or records.",
            Remedy("system", log.system.name, "if each row is another system"),
            Remedy("system", False, "if all rows are of one system"),
        )
    is_export = any(map(holds_dates, [*log.spare, *filter(None, [log.time])]))

    def is_no_event(column: Column) -> bool:
        is_status = is_export and _tracks_progress(column)
        return is_status or holds_dates(column) or _only_filters(column, filters)

    events = of_kind(*EVENT_KINDS)
    choose("event", [c for c in events if options.failure is not None or not is_no_event(c)])
    counts = [of_kind(*COUNT_KINDS), of_kind("cumulative count")]
    choose("count", *(counts[::-1] if options.layout == "cumulative_counts" else counts))
    if log.count and options.layout is None:
        log.give("grouped", log.spare_of("grouped"))


def _only_filters(column: Column, filters: list[RowFilter]) -> bool:
    """Tell whether `where` picks types of work from a column, so that C is no censoring."""
    kept = [code(cell) for one in filters if one.column is column for cell in one.cells()]
    if not kept or "1" in kept or FAILURE in map(event_word, kept):
        return False
    return not any(len(cell) > 1 and event_word(cell) in (START, END) for cell in column.distinct)


def _are_dates(time: Column, options: Options) -> bool:
    """Tell whether the times are dates, written out or as serial numbers, and not ages."""
    is_serial = time.kind in ("date", "other date") and options.layout not in ("ages", "gaps")
    is_serial |= time.kind is None and options.speaks_of_dates and holds_serials(time)
    return holds_dates(time) or holds_months(time) or is_serial or options.origin is not None


def _kind_by_content(column: Column) -> str | None:
    """Return the kind of a column, judged by its cells as well as its header."""
    cells, kind = column.sample, column.kind
    if column.is_empty:
        return None if kind == "id" else kind
    if kind in ("time", "start", None) and all(map(CLOCK.fullmatch, cells)):
        return "clock"
    if kind in ("time", None) and holds_dates(column):
        return "date" if kind else "other date"
    if kind in ("time", None) and holds_months(column):
        return "month"
    if words(column.header) in ("year", "decimal year") and holds_decimal_years(column):
        return "date"
    is_timed = kind == "time" or (kind is None and timing(column.header) == "at")
    if is_timed and column.unit is None and all(map(_UNIX_TIME.fullmatch, cells)):
        return "date" if kind else "other date"
    if kind in ("system", None) and all(map(_is_unit, cells)):
        return "unit" if all(map(_is_unit, column.distinct)) else kind
    if kind == "type":
        return "event" if any(event_word(cell) is not None for cell in cells) else None
    if kind == "grouped":
        return kind if {*map(code, column.distinct)} <= {"true", "false", "0", "1"} else None
    if kind == "id" and all(map(is_value, cells)) and column.is_unique:
        return "number"
    # "Failure" or "Cumulative failures" over 1, 2, 3... numbers the failures.
    if kind in ("event", "cumulative count") and words(column.header) != "cfc":
        return "number" if _counts_rows(column) else kind
    return kind


def _tracks_progress(column: Column) -> bool:
    """Tell whether a column holds the status of work orders or issues, such as 'Open'."""
    names = [words(cell) for cell in column.sample]
    n_known = sum(bool(_PROGRESS.match(name)) for name in names)
    return 2 * n_known >= len(names) > 0 and not {FAILURE, END} & set(map(event_word, names))


def _is_unit(cell: str) -> bool:
    # A capital H or D is more likely the name of a system.
    return (words(cell) if len(cell) > 1 else cell) in UNITS


def _counts_rows(column: Column) -> bool:
    if len(column.sample) < 3 or not column.is_unique:
        return False
    numbers = [str(number) for number in range(1, len(column) + 1)]
    return list(map(code, column.distinct)) in (numbers, numbers[::-1])


def _check_named(log: Roles, needed: Iterable[str], options: Options, account: Account) -> None:
    """With guess=False, ask about each needed role that rests on values alone."""
    for role in needed:
        if column := _guessed(log, role, options):
            account.ask(
                f"No standard header names the {role}, and guessing is off.",
                Remedy(role, column.name, "if it is in that column"),
            )


def _withdraw_guesses(roles: Roles, options: Options, account: Account) -> None:
    """With guess=False, take back each role that rests on values alone, and warn of it."""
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
        is_standard = meaning(header).kind in _STANDARD_KINDS[role] or topic(header) == role
        is_standard |= role == "time" and column.kind == "other date" and timing(header) == "at"
    return None if is_named or is_standard else column
