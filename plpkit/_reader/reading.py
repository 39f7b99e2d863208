"""Read a file from start to finish, and again without any rows that are to be skipped."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import date, timedelta
from typing import Any, NamedTuple, TypeAlias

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
from plpkit._utils.checks import warn
from plpkit._utils.text import listed

Moment: TypeAlias = float | str | date
Where: TypeAlias = Mapping[Any, Any] | str | Sequence[str]
_SKIP = Remedy("bad_rows", "skip", "to leave out such rows")
_MOST_NAMED = 1000


def read_failures(
    path: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header: int | None = None,
    time: str | int | Sequence[str | int] | None = None,
    system: str | int | None = None,
    event: str | int | None = None,
    count: str | int | None = None,
    start: str | int | None = None,
    covariates: Sequence[str | int] | None = None,
    size: str | int | None = None,
    layout: str | None = None,
    failure: str | int | Sequence[str | int] | None = None,
    dayfirst: bool | None = None,
    origin: str | date | None = None,
    unit: str | None = None,
    end: Moment | Sequence[Moment] | Mapping[Any, Moment] | None = None,
    where: Where | None = None,
    assets: Source | int | None = None,
    since: Moment | None = None,
    mode: str | int | None = None,
    classification: str | int | None = None,
    effectiveness: str | int | None = None,
    preventive: Where | None = None,
    cost: str | int | None = None,
    downtime: str | int | None = None,
    merge: float | str | timedelta | None = None,
    pauses: Sequence[tuple[Moment, Moment] | str] | str | None = None,
    bad_rows: str = "error",
    guess: bool = True,
) -> FailureData:
    r"""Read a failure log from a CSV, TSV, text, Excel, JSON or Parquet file, or a DataFrame.

    An option left at None is worked out from the file. Sheets, rows and columns are counted from
    1, as in a spreadsheet. The limits are 200 MB (unpacked; 50 MB of JSON), 5 million rows and
    25 million cells.

    Parameters
    ----------
    path : path, file object or DataFrame
        The file, an open file in binary or text mode, or a pandas, polars or Arrow table.
    sheet : str or int, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    delimiter : str, optional
        The character between cells; " " stands for any run of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    thousands : {",", ".", " ", "'", ""}, optional
        The thousands separator; "" allows none.
    header : int or False, optional
        The row that names the columns; False if none does.
    time : str, int or sequence of them, optional
        The column of ages, gaps, interval ends or dates; or the columns of a date's parts, such as
        ``["Date", "Clock"]`` or ``["Year", "Month", "Day"]``.
    system, event, count, start : str, int or False, optional
        The columns with the system's name, the kind of event, the number of failures, and the age
        or date at which observation began. False says that there is no such column.
    covariates : sequence of str or int, optional
        Columns of the log or the register to keep as covariates. Text becomes an indicator for
        each category but the first in the alphabet, named like "Site=South vs North". An empty cell
        gets the average effect.
    size : str or int, optional
        The column of the log or the register with each system's length or capacity. Its logarithm
        is the last covariate. If it is 0 or empty, it counts as the average.
    layout : {"ages", "gaps", "counts", "cumulative_counts", "interval_lengths"}, optional
        Whether a row holds the age at an event, the time since the failure before, the end of an
        interval with the failures in it or up to it, or its length with the failures in it.
    failure : str, int or sequence of them, optional
        The values in the event column that mean a failure. Other values end observation, apart
        from words for a start.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February.
    origin : str or date, optional
        The date of age 0. By default it is each system's start in the file.
    unit : str, optional
        The unit of time. Dates are converted to it (days by default); numbers are only labelled.
    end : float, str, date, list or mapping of system to an age or date, optional
        The age or date at which observation stopped, for systems that the file gives no end, or
        the header of a column of those; with a list of both, the earlier counts. False says that
        there is no such column, and "last" that each history stops at its last row. A system named
        only in a mapping ran without failure.
    where : mapping of column to value or list of values, optional
        The rows that are failures, such as ``{"Type": ["CM", "EM"]}``. A system with none of
        them still adds its exposure, unless the column is the register's or names the systems.
    assets : path, file object, DataFrame, or name or number of a sheet, optional
        A register with a row for every system, those that never failed too: its name, its date
        of installation, any date of retirement, and covariates.
    since : float, str or date, optional
        The age or date at which the records begin. Time before it is not counted as observed.
    mode : str or int, optional
        The column of failure modes, which become the data's `modes`.
    classification, effectiveness : str, int or False, optional
        For `growth.project`, the columns with each mode's class (A, BC or BD) and with the share
        of a BD mode's failure rate that its fix removes. ``classification=False`` reads neither.
    preventive : mapping of column to value or list of values, optional
        The rows that are preventive work, picked as by `where`. They are no failures.
    cost : str or int, optional
        The column of costs. They may be missing, or credits.
    downtime : str or int, optional
        The column of the outages' lengths, or of the dates of return. Outages that overlap are one
        failure, and time spent down is not observed. A last outage with no return is still open.
    merge : float, str, timedelta or False, optional
        A failure within this time of the one before joins it: a number in the log's unit, or such
        as "30 min". False keeps even a monitor's polls apart.
    pauses : sequence of pairs, optional
        The ages or dates between which no system was observed, each as a pair or as "FROM..TO".
        Failures in between are left out, with a warning.
    bad_rows : {"error", "skip"}, default="error"
        "skip" leaves out the rows that cannot be read, with a warning.
    guess : bool, default=True
        False takes no column that an option or a standard header does not name, and leaves out or
        joins no row unasked. Use it for a job that must never change its reading.

    Returns
    -------
    FailureData
        Its `reading` says what became of the rows and the columns, and how they were read.

    Warns
    -----
    UserWarning
        If a column that was not used, or time before the first record, could change the result.

    Raises
    ------
    ValueError
        If the file is faulty or could be read in more than one way. The message names the cause,
        the place and the option that settles it.
    ImportError
        For a workbook, if the `report` extra is not installed.

    Examples
    --------
    >>> from io import StringIO
    >>> read_failures(StringIO("Age (h);Event\n5,5;failure\n17;failure\n60;end"))
    FailureData(2 failures, 1 system, observed to age 60 hours)
    >>> read_failures(StringIO("5\n12\n7"), layout="gaps").times
    array([ 5., 17., 24.])
    """
    options = dict(locals())  # the arguments, as long as this is the first statement
    reading = read(options.pop("path"), **options)
    for doubt in reading.cautions:
        warn(doubt.worded(KEYWORDS))
    return reading.data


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
