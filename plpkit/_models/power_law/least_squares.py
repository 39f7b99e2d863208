"""Weighted least squares for a line, and the two regressions that fit a power law by it."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from plpkit import _core
from plpkit._base.status import has_estimate
from plpkit._core import Status
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally, find_design
from plpkit._numerics.elementary import apply
from plpkit._processes.exposure import exact_failures
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray

_MOST_POINTS = 100_000_000
# By range of rows: the status, and two parameters.
Fits: TypeAlias = tuple[IntArray, FloatArray, FloatArray]


class Points(NamedTuple):
    """Points for weighted least squares; those of weight 0 may hold anything."""

    x: FloatArray
    y: FloatArray
    weight: FloatArray


def whole(size: int) -> tuple[IntArray, IntArray]:
    """Return the one range that covers everything."""
    return np.array([0], np.int64), np.array([size], np.int64)


def fit_lines(points: Points, begins: IntArray, ends: IntArray) -> Fits:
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


def fit_gaps(spells: Spells, begins: IntArray, ends: IntArray, unbiased: bool) -> Fits:
    """Fit log gap = -log(λβ) + (1 - β) log t to each range of rows; return β and θ."""
    used = spells.gap > 0 if spells.failures is None else (spells.gap > 0) & (spells.failures > 0)
    weight = used.astype(np.float64) if spells.weight is None else spells.weight * used
    log_times, log_gaps = apply("log", spells.start + spells.gap), apply("log", spells.gap.copy())
    status, slope, intercept = fit_lines(Points(log_times, log_gaps, weight), begins, ends)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_lambda = -(intercept + np.log1p(-slope) + np.euler_gamma * unbiased)
    status, beta, theta = _to_parameters(status, slope, log_lambda)
    if (tied := spells.counts > (spells.gap > 0)).any():
        ties = np.append(0, np.cumsum(tied & (spells.weights > 0)))
        status[(status == Status.OK) & (ties[ends] > ties[begins])] = Status.TIES_LEFT_OUT
    return status, beta, theta


def fit_duane(spells: Spells, tally: Tally) -> Fits:
    """Fit log(t / mean cumulative function) = -log λ + (1 - β) log t, with a point a failure."""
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
    points = Points(log_times, log_times - np.log(np.cumsum(weight / at_risk)), weight)
    status, slope, intercept = fit_lines(points, *whole(len(times)))
    return _to_parameters(status, slope, -intercept)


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


def fit_duane_to_systems(spells: Spells, begins: IntArray, ends: IntArray) -> Fits | None:
    """Fit Duane's line to each range of rows; None unless every one is a system from age 0."""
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
    points = Points(log_times, log_times - np.log(cumulative), spells.counts.astype(np.float64))
    status, slope, intercept = fit_lines(points, begins, ends)
    return _to_parameters(status, slope, -intercept)


def _to_parameters(status: IntArray, slope: FloatArray, log_lambda: FloatArray) -> Fits:
    beta = 1 - slope
    if not (beta >= np.maximum(np.abs(log_lambda) / 708, _core.BETA_RANGE[0])).all():
        status[np.abs(log_lambda) > 708 * beta] = Status.THETA_OUT_OF_RANGE
        status[beta < _core.BETA_RANGE[0]] = Status.SLOPE_TOO_STEEP
        beta[~has_estimate(status)] = np.nan
    return status, beta, np.exp(-log_lambda / beta)
