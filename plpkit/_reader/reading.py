"""Read a file from start to finish, and again without any rows that are to be skipped."""

from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from plpkit._data import FailureData
from plpkit._data.facts import Said, with_said
from plpkit._reader.account import Account, Fate
from plpkit._reader.document import Assets, InputFile, open_register
from plpkit._reader.errors import KEYWORDS, BadRows, Doubt, ReadError, Remedy
from plpkit._reader.log.build import build_log
from plpkit._reader.log.data import as_failure_data
from plpkit._reader.log.fleet import Roster
from plpkit._reader.opening import count_fates, tell_columns, tell_rows
from plpkit._reader.options import Options
from plpkit._reader.roles.assign import assign_roles
from plpkit._reader.roles.plan import ReadPlan, Roles
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.source import Source
from plpkit._reader.table.body import find_columns
from plpkit._reader.values.events import END, START, code, event_word
from plpkit._reader.values.numbers import find_number_format
from plpkit._utils.text import listed

_SKIP = Remedy("bad_rows", "skip", "to leave out such rows")
_MOST_NAMED = 1000


class Reading(NamedTuple):
    """The data in a file, and how they were read."""

    data: FailureData
    opening: list[Doubt]  # what became of the rows, and of the columns
    notes: list[str]  # sentences on every guess made, and on all that was not used
    cautions: list[Doubt]  # doubts that could change the result
    fates: dict[Fate, int]
    cuts: tuple[str, ...]  # those of `since` and `end` that could shorten the time observed


def read(source: Source, **given: Any) -> Reading:
    """Read a file as `read_failures` does, and say how, without a warning."""
    options, account = Options(**given), Account()
    try:
        with account.asking():
            document = InputFile(source)
            assets = open_register(document, options, account)
            sheet = document.open(options, account, assets.sheets)
        skipped: list[int] = []
        while True:  # each attempt leaves out the rows that one more check refuses
            plan = ReadPlan(Roles([]), Roles([*assets.columns]), options, deepcopy(account))
            try:
                return _attempt(sheet, assets, skipped, plan)
            except BadRows as error:
                rows = assets.columns[0].rows if error.place else np.flatnonzero(sheet.widths)[1:]
                _skip_or_refuse(error, plan, len(rows) - len(skipped) * (not error.place), account)
                if error.place:
                    columns = [x.take(~np.isin(rows, error.rows)) for x in assets.columns]
                    assets = assets._replace(columns=columns)
                elif np.isin(error.rows, skipped).all():
                    raise
                else:
                    skipped += error.rows.tolist()
    except ReadError as error:
        doubts = [_still_open(doubt, options) for doubt in error.doubts]
        raise ReadError.of(doubts, error.n_more) from error.__cause__


def _attempt(sheet: Sheet, assets: Assets, skipped: list[int], plan: ReadPlan) -> Reading:
    account = plan.account
    with account.asking():
        plan.log.spare = find_columns(sheet, plan.options, account, skipped)
        assign_roles(plan)
        _settle(plan.log, sheet.delimiter, plan, "The data take")
        if plan.register.system:
            _settle(plan.register, assets.delimiter, plan, "They also take")
        data = as_failure_data(log := build_log(Roster(plan)))
    if spare := log.fleet.log.spare:
        account.note(f"Not part of the data: {listed(spare, 20)}.")
    opening = [tell_rows(fates := count_fates(sheet, account), data), tell_columns(log)]
    cautions = [_still_open(doubt, plan.options) for doubt in account.cautions]
    doubts, lines = (tuple(x.worded(KEYWORDS) for x in some) for some in (cautions, opening))
    data = with_said(data, Said(tuple(account.notes), doubts, lines))
    has_ends = Fate.END in fates or Fate.INTERVAL in fates
    cuts = ("since",) * (not plan.has_gaps) + ("end",) * (not has_ends)
    return Reading(data, opening, account.notes, cautions, fates, cuts)


def _still_open(doubt: Doubt, options: Options) -> Doubt:
    """Offer no remedy that the user has tried."""
    return doubt._replace(remedies=tuple(each for each in doubt.remedies if not options.has(each)))


def _settle(roles: Roles, delimiter: str | None, plan: ReadPlan, opening: str) -> None:
    """Find how the columns that are used write their numbers, and say which those are."""
    used = [roles.time, roles.start, roles.count, roles.spare_of("gap"), roles.end, roles.cost]
    used += [roles.downtime, *(column for column in roles.measures if column.holds_values)]
    style = find_number_format([*filter(None, used)], delimiter, plan.options, plan.account)
    for column in roles.columns():
        column.format = style
    parts = [f"the {role} from {column}" for role, column in roles.named().items()]
    parts += [f"the date of age 0 from {roles.origin}"] if roles.origin else []
    parts += [f"a covariate from {column}" for column in roles.covariates]
    plan.account.note(f"{opening} {listed(parts, len(parts))}.")


def _skip_or_refuse(error: BadRows, plan: ReadPlan, n_rows: int, account: Account) -> None:
    """Raise the error with its remedies, or record that its rows are left out."""
    rows = np.unique(error.rows).tolist()
    if 2 * len(rows) > n_rows or error.place not in ("", "the register"):
        raise ReadError(error.cause, *error.remedies) from None  # the fault is not in the rows
    has_time = bool(error.place) or _carry_time(plan, error)
    if plan.options.bad_rows != "skip":
        more = f" {len(rows) - 1:,} more rows cannot be read either." if len(rows) > 2 else ""
        raise ReadError(error.cause + more, *error.remedies, *[_SKIP] * (not has_time)) from None
    lost = "failures and any time observed" if has_time else "failures"
    which = f"row{'s' * (len(rows) > 1)} {{}}{f' of {error.place}' * bool(error.place)}"
    cause = f"Left out as unreadable, with any {lost} in them: {which.format(listed(rows))}."
    account.warn(f"{cause} {error.cause}")
    account.note(f"Skipped as unreadable: {which.format(listed(rows, _MOST_NAMED))}.")
    account.mark(Fate.UNREADABLE, [] if error.place else rows)


def _carry_time(plan: ReadPlan, error: BadRows) -> bool:
    """Tell whether skipping the rows would lose time observed: a gap, an end, or a system."""
    log, options = plan.log, plan.options
    if not log.time:
        return bool(log.count)
    is_bad = np.isin(log.time.rows, error.rows)
    if log.count and not log.event and options.layout != "ages":
        # Periods that are not filled in yet have no count, and come last or have no length.
        is_unused = ~np.logical_or.accumulate(log.count.filled[::-1])[::-1]
        return not (is_unused | ~(log.time.filled | log.count.filled))[is_bad].all()
    if plan.has_gaps:
        return True
    is_coded = options.failure is not None or (log.event and log.event.kind != "event")
    for cell in log.event.take(is_bad).distinct if log.event else []:
        is_end = code(cell) in ("", "0", "s", "no", "false") or event_word(cell) in (END, START)
        if is_end or (is_coded and event_word(cell) is None):
            return True
    if log.system is None or plan.register.system:
        return False
    others = np.bincount(log.system.codes, ~is_bad)
    return bool(((others[log.system.codes] == 0) & log.system.filled).any())
