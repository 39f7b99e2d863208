"""The public function, with its options."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, TypeAlias

from plpkit._data import FailureData
from plpkit._reader.errors import KEYWORDS
from plpkit._reader.reading import read
from plpkit._reader.source import Source
from plpkit._utils.checks import warn

Moment: TypeAlias = float | str | date
Where: TypeAlias = Mapping[Any, Any] | str | Sequence[str]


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
