"""The points that the least-squares estimators fit their lines to."""

import math
from typing import NamedTuple

import numpy as np

from plpkit import _core
from plpkit._core import Status
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally, find_design
from plpkit._numerics.elementary import apply
from plpkit._processes.exposure import exact_failures
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray

_MOST_POINTS = 100_000_000


class Points(NamedTuple):
    """Points for weighted least squares; those of weight 0 may hold anything."""

    x: FloatArray
    y: FloatArray
    weight: FloatArray


def whole(size: int) -> tuple[IntArray, IntArray]:
    """Return the one range that covers everything."""
    return np.array([0], np.int64), np.array([size], np.int64)


def fit_lines(
    points: Points, begins: IntArray, ends: IntArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the status, slope and intercept for each range of points."""
    x, y, weight = (np.ascontiguousarray(column, np.float64) for column in points)
    slope, intercept = _core.fit_lines(x, y, weight, begins, ends)
    return np.isnan(slope) * np.int64(Status.TOO_FEW_POINTS.value), slope, intercept


def check_exact_times(spells: Spells) -> None:
    """Refuse grouped counts."""
    if spells.grouped is not None and spells.is_grouped.any():
        raise ValueError(
            "A regression needs exact failure times, and these are grouped counts. Use PLPMLE."
        )


def warn_of_cut_off_spells(spells: Spells) -> None:
    """Warn if a regression of the gaps would leave out most of a fleet's spells and time."""
    is_cut = spells.counts == 0
    if is_cut.sum() > max(len(is_cut) / 2, 5) and spells.gap[is_cut].sum() > spells.gap.sum() / 2:
        warn(
            "Most spells end without a failure, and a regression of the gaps leaves those out, so "
            "its failure rate is far too high. Use PLPMLE, which counts them."
        )


def gap_points(spells: Spells) -> Points:
    """Return log gap against log failure time, a point a row."""
    used = spells.gap > 0 if spells.failures is None else (spells.gap > 0) & (spells.failures > 0)
    weight = used.astype(np.float64) if spells.weight is None else spells.weight * used
    return Points(apply("log", spells.start + spells.gap), apply("log", spells.gap.copy()), weight)


def duane_points(spells: Spells, tally: Tally) -> Points:
    """Return log(t / mean cumulative function) against log t, a point a failure."""
    design = find_design(tally)
    if design is None:
        raise ValueError(
            "The cumulative regression counts failures from age 0, so it needs observation from "
            "there without holes. Late entry, pauses and shuffled folds have holes: use "
            "response='gap' or PLPMLE, or split with TimeSeriesSplit or GroupKFold."
        )
    times, weight = _failures_in_order(spells)
    log_times, order = np.log(times), np.argsort(design.log_ends)
    log_ends = design.log_ends[order] + (math.log(tally.scale) + 1e-12 + 4 * tally.tolerance)
    # Between one system's end and the next, the same number are still running.
    n_by_end = np.searchsorted(log_times, log_ends[:-1], side="right")
    still_running = np.cumsum(design.n_systems[order][::-1])[::-1]
    at_risk = np.repeat(still_running, np.diff(n_by_end, prepend=0, append=len(times)))
    return Points(log_times, log_times - np.log(np.cumsum(weight / at_risk)), weight)


def _failures_in_order(spells: Spells) -> tuple[FloatArray, FloatArray]:
    """Return the age and the weight of each failure. A row of weight 3 is three of them."""
    ages, mass = exact_failures(spells)
    if (mass == 1).all():
        return np.sort(ages), mass
    if mass.sum() > _MOST_POINTS:
        raise ValueError("The weights add up to too many failures to plot. Scale them down.")
    order = np.argsort(ages, kind="stable")
    steps = np.ceil(mass[order]).astype(np.int64)
    return np.repeat(ages[order], steps), np.repeat(mass[order] / steps, steps)


def single_system_duane_points(spells: Spells, begins: IntArray, ends: IntArray) -> Points | None:
    """Return Duane's points a row each, or None unless every range is one system from age 0."""
    stop = spells.start + spells.gap
    opens = spells.start == 0
    chained = np.abs(spells.start - np.roll(stop, 1)) <= spells.tolerance * spells.start
    breaks = np.cumsum(opens | ~chained)
    if spells.weight is not None or spells.counts.max() > 1 or (begins == ends).any():
        return None
    if not (opens[begins] & (breaks[ends - 1] == breaks[begins])).all():
        return None
    total = np.cumsum(spells.counts)
    before = np.maximum.accumulate(np.where(opens, total - spells.counts, 0))
    log_times, cumulative = apply("log", stop), np.maximum(total - before, 1.0)
    return Points(log_times, log_times - np.log(cumulative), spells.counts.astype(np.float64))
