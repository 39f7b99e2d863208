"""Decide what the columns of a register of systems are for."""

import re

from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.roles.plan import ReadPlan
from plpkit._reader.table.column import Column
from plpkit._reader.table.parsing import YEAR_FORM
from plpkit._reader.values.labels import system_keys
from plpkit._reader.vocabulary import speaks_of_age, words
from plpkit._utils.text import listed

_GONE = re.compile(r"retired|scrapped|decommissioned|disposed|removed|sold|out of service")


def join(plan: ReadPlan) -> None:
    """Give the role of the system to the two columns that have most names in common."""
    log, columns = plan.log, plan.register.columns()
    if plan.options.system is False:
        raise ReadError("A register needs a column of systems in the log. Name it, or no register.")
    candidates = [log.system] if log.system else log.of_kind("system") or log.of_kind("id", None)
    names = {column: set(system_keys(column.distinct)) - {""} for column in [*candidates, *columns]}

    def merit(pair: tuple[Column, Column]) -> tuple[int, bool, bool]:
        own, key = pair
        return len(names[own] & names[key]), own.words == key.words, key.kind in ("system", "id")

    best = max(((own, key) for own in candidates for key in columns), key=merit, default=None)
    if best is None or not merit(best)[0]:
        named = f"the names in {candidates[0]}" if len(candidates) == 1 else "the log's names"
        cause = f"No column of the register has any of {named}: it has {listed(columns, 20)}."
        advice = "with the log's column of the names that the register uses"
        raise ReadError(cause, Remedy("system", ..., advice))
    log.give("system", None if log.system else best[0])
    plan.register.give("system", best[1])


def find_lifetimes(plan: ReadPlan) -> None:
    """Find when each system started and stopped: as dates beside a dated log, else as ages."""
    register, options, is_dated = plan.register, plan.options, plan.is_dated
    dates = [column for column in register.spare if _is_calendar(column)]
    numbers = [column for column in register.spare if column.holds_values and column not in dates]
    # Under a header that says what it is, a date may be a spreadsheet's day number.
    serials = [column for column in numbers if "date" in column.words or _is_milestone(column)]
    usable = dates + serials if is_dated else [c for c in numbers if speaks_of_age(c.header)]
    if seeks_end := register.end is None and options.leaves_open("end"):
        # In a register of a log of ages, each system's age is the one that it has reached.
        kinds = ["retirement", "interval end", *["age", "time"] * (not (is_dated or options.ends))]
        names = ("end date", "until", "valid to")
        ends = [c for c in usable if c.topic == "end" or c.kind in kinds or c.words in names]
        register.give("end", plan.only(ends := [c for c in ends if c.topic != "start"], "end"))
        usable = [column for column in usable if column not in ends]
    if options.start is None:
        starts = [column for column in usable if "start" in (column.topic, column.kind)]
        if is_dated and not starts and options.origin is None:
            starts = [column for column in usable if column.filled.all()]
        register.give("start", plan.only(starts, "start"))
    for column in register.spare if is_dated and seeks_end and register.end is None else []:
        if column in dates and not column.filled.all():
            cause = f"Some systems have a date in {column}, which may be that of their retirement."
            plan.account.warn(cause, Remedy("end", column.name, "as well if it is"))
        elif column.has_at_most(10) and any(_GONE.fullmatch(words(c)) for c in column.distinct):
            cause = f"By {column}, some systems are out of service, but all count as running to"
            plan.account.warn(f"{cause} the end. Add a column with the date of retirement.")


def _is_calendar(column: Column) -> bool:
    is_year = "year" in column.words or column.topic in ("start", "end")
    return column.is_dated or (is_year and column.all_match(YEAR_FORM))


def _is_milestone(column: Column) -> bool:
    """Tell whether a column has day numbers under a bare 'Installed' or 'Retired on'."""
    names = set(column.words.split()) - {"on", "at", "since", "in", "out", "of"}
    return len(names) == 1 and column.topic in ("start", "end") and column.holds_serials
