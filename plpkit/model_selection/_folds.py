"""Folds that never train on what came after their test."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plpkit._data import FailureData, as_failure_data
from plpkit._data.pooling import time_observed
from plpkit._data.raw import raw_columns, raw_names
from plpkit._data.spells import Spells, spells_of
from plpkit._data.timeline import Timeline, cut_spells
from plpkit._utils.checks import check_count, check_flag
from plpkit._utils.typing import IntArray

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
