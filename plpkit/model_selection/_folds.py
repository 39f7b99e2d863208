"""A log as spells or as counts ahead, in folds that never train on what came after their test."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._data import FailureData, as_failure_data
from plpkit._data.calendar import Date, length_in
from plpkit._data.facts import calendar_of, from_end, require_log, systems_of, table_of
from plpkit._data.pooling import time_observed
from plpkit._data.raw import HISTORY, raw_columns, raw_names, size_of, with_ages
from plpkit._data.spells import Spells, spells_of
from plpkit._data.timeline import Timeline, cut_spells
from plpkit._utils.checks import check_ages, check_count, check_flag
from plpkit._utils.typing import FloatArray, IntArray

_FIRST = 0.5  # the share of the time observed that is never tested


class ForwardFolds(list[tuple[IntArray, IntArray]]):
    """The `cv` of `forward_folds`: a list of training and test rows.

    They index the spells that come with it, which are not the log's own. `compare` takes it too,
    and cuts the log in the same way.
    """

    raw = False  # whether the spells came as the raw frame


def forward_folds(
    data: FailureData | ArrayLike, n_splits: int = 4, *, as_frame: bool = False, raw: bool = False
) -> tuple[Any, NDArray[Any], ForwardFolds]:
    """Cut a log on common dates, for a search that trains on the past and tests on what came next.

    An ordinary splitter would leak later dates through the other systems. It would also drop each
    system's open spell, and with it the time that passed without failure.

    Parameters
    ----------
    data : FailureData or array-like
        The log, or one system's cumulative failure times. Without dates it is cut at common ages.
    n_splits : int, default=4
        The number of folds. Their tests share the later half of the time observed equally. An
        interval of counts stays whole, and goes where it ends.
    as_frame : bool, default=False
        Return `X` as a DataFrame, with the column "age" and the covariates' names.
    raw : bool, default=False
        Return `X` as the raw frame, for a pipeline that does its own coding: "age", the covariates
        and the other columns of the register, with their types and missing values.

    Returns
    -------
    X : ndarray or DataFrame of shape (n_spells, 1 + n_covariates)
    y : structured ndarray of shape (n_spells,)
        As `data.X` and `data.y_by_system`, with each spell cut where a fold begins.
    cv : list of (train, test)
        The rows of each fold, for the `cv` of a search.

    Examples
    --------
    >>> X, y, cv = forward_folds(FailureData.from_times([3, 9, 20, 44], end=60), n_splits=2)
    >>> [(X[test, 0].tolist(), y["gap"][test].tolist()) for _, test in cv]
    [([30.0, 44.0], [14.0, 1.0]), ([45.0], [15.0])]
    """
    spells, is_raw = spells_of(data := as_failure_data(data)), check_flag("raw", raw)
    if check_flag("as_frame", as_frame) or is_raw:
        spells = spells._replace(raw=raw_columns(data, raw_names(data) if is_raw else spells.names))
    spells, _, folds = cut_forward(spells, n_splits)
    folds.raw = is_raw
    return spells.rows(), spells.target(), folds


def cut_forward(spells: Spells, n_splits: int) -> tuple[Spells, IntArray, ForwardFolds]:
    """Return sorted spells that are cut where each fold begins, their sources, and the folds."""
    n_splits, past = check_count("n_splits", n_splits), Timeline.of(spells)
    shifts, stretches = spells.start - past.starts, np.zeros(len(spells.gap), np.int64)
    sources = np.arange(len(spells.gap))
    moments, totals = time_observed(past.starts, past.stops)
    for cut in np.interp(np.linspace(_FIRST, 1, n_splits + 1)[:-1] * totals[-1], totals, moments):
        spells, rows, is_after = cut_spells(spells, cut + shifts)
        sources, shifts, stretches = sources[rows], shifts[rows], stretches[rows] + is_after
    if not np.bincount(stretches, minlength=n_splits + 1).all():
        raise ValueError(
            f"The log has too few intervals of counts for {n_splits} folds. Lower n_splits."
        )
    tests = range(1, n_splits + 1)
    folds = ((np.flatnonzero(stretches < k), np.flatnonzero(stretches == k)) for k in tests)
    return spells, sources, ForwardFolds(folds)


def count_table(
    data: FailureData, horizon: Any, origins: int | Iterable[float | Date]
) -> tuple[pd.DataFrame, IntArray, list[tuple[IntArray, IntArray]]]:
    """Return each system's row at each origin, and its failures in the time that followed.

    Parameters
    ----------
    data : FailureData
        The log, with any register.
    horizon : float or str
        In the unit of age, or a duration such as "365D".
    origins : sequence of dates or of ages, or int
        Where the windows start. A whole number asks for so many, end to end, up to the log's end.

    Returns
    -------
    X : DataFrame
        A row for each system in service at each origin: `system`, `age`, `origin`, its `failures`
        until then, and the raw frame's columns. A system that retires within a window of dates
        stays in, since nobody knew that it would. One not observed for a whole window of ages
        does not.
    counts : ndarray
        The failures after the origin, and within the horizon.
    folds : list of (train, test)
        One for each origin before which a window had ended: it trains on those, and tests on its
        own. A fold's `test` also serves a `CountRegressor` fitted to ``data.until(origin)``.

    Examples
    --------
    >>> data = FailureData.from_times([3, 9, 20, 44], system=list("AABA"), end=60)
    >>> X, counts, folds = count_table(data, 30, [0, 30])
    >>> X.assign(counts=counts)
      system   age  origin  failures  counts
    0      A   0.0     0.0         0       2
    1      B   0.0     0.0         0       1
    2      A  30.0    30.0         2       1
    3      B  30.0    30.0         1       0
    >>> folds
    [(array([0, 1]), array([2, 3]))]
    """
    table = table_of(require_log(data, "count_table"))
    if clashes := {*raw_names(data)} & {"system", *HISTORY}:
        raise ValueError(f"The log has a column {clashes.pop()!r}, as the table must. Rename it.")
    length, (systems, offsets, _) = length_in(data.unit, "horizon", horizon), systems_of(data)
    shown, times, ages, slack = _read_origins(data, origins, length)
    is_in = (table.X[offsets[:-1], 0] <= ages + slack) & (
        table.stop[offsets[1:] - 1] > ages + (slack if shown.dtype.kind == "M" else length - slack)
    )
    if not (is_held := is_in.any(axis=1)).all():
        raise ValueError(
            f"No system was observed for the horizon from {shown[is_held.argmin()]}. Give origins "
            f"within the log, and at least {length:g} before its end."
        )
    which, positions = np.nonzero(is_in)
    ages, keys = ages[which, positions].clip(0), table.system + 1j * table.stop
    # Complex numbers sort by system, and then by age.
    first, after = (
        np.searchsorted(keys, systems[positions] + 1j * (edge + slack), "right")
        for edge in (ages, ages + length)
    )
    for rows, edge in ((first, ages), (after, ages + length)):
        rows = np.minimum(rows, offsets[1:][positions] - 1)
        is_cut = (table.X[rows, 0] < edge - slack) & (table.stop[rows] > edge + slack)
        if (is_cut & table.grouped[rows] & (table.failures[rows] > 0)).any():
            raise ValueError(
                "A window starts or ends inside an interval of counts. Choose origins and a "
                "horizon that fall on the intervals' ends."
            )
    totals = np.append(0, table.failures.cumsum())
    X = with_ages(ages, raw_columns(data, raw_names(data)).iloc[first], size_of(data))
    X.insert(0, "system", table.labels[systems[positions]])
    X.insert(2, "origin", shown[which])
    X.insert(3, "failures", totals[first] - totals[offsets[positions]])
    X.attrs["unit"] = data.unit
    trains = [np.flatnonzero(times[which] + length <= time + slack) for time in times]
    folds = [(train, np.flatnonzero(which == i)) for i, train in enumerate(trains) if len(train)]
    return X, totals[after] - totals[first], folds


def _read_origins(
    data: FailureData, origins: Any, length: float
) -> tuple[Any, FloatArray, FloatArray, float]:
    """Return the origins in order, to show and as times; each system's ages then; and a slack."""
    calendar, systems = calendar_of(data), systems_of(data)[0]
    if isinstance(origins, int | np.integer):
        times = -length * np.arange(check_count("origins", origins), 0, -1)
        given = list(data.end + times if calendar is None else from_end(data).dates(times))
        calendar = calendar and calendar._replace(zone=None)  # since these are not local
    else:
        given = [origins] if isinstance(origins, Date | float) else list(origins)
    if not given:
        raise ValueError("origins is empty. Give the dates or the ages at which windows start.")
    if not any(isinstance(origin, Date) for origin in given):
        ages = np.unique(check_ages("origins", given))
        return ages, ages, np.repeat(ages[:, None], len(systems), axis=1), 1e-9 * data.end
    clock = from_end(data, f"An origin is {given[0]}")
    assert calendar is not None
    dates = np.unique([calendar.read("An origin", origin) for origin in given])
    slack = calendar.day / 86_400_000  # dates are kept to the millisecond
    if (times := clock.ages(dates))[-1] + length > slack:
        raise ValueError(
            f"The window from {clock.to_local(dates)[-1]} runs past the log's end, so its count is "
            "not known. Give earlier origins, or a shorter horizon."
        )
    return clock.to_local(dates), times, calendar.ages(dates[:, None], systems), slack
