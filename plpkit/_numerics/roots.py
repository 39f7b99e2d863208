"""Where a rising function crosses 0: for one function, or for many at once."""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from plpkit._numerics.solver import ByRow
from plpkit._utils.typing import BoolArray, FloatArray, Floats, IntArray

# The log of an age beyond floating point.
OUT_OF_RANGE = 700.0
_GREATEST_COUNT = 2.0**52


def find_rise(
    function: Callable[[float], float], start: float, step: float, limit: float = OUT_OF_RANGE
) -> float:
    """Return the nearest point at which a function rises through 0, or ±inf past the limit."""

    @functools.cache
    def value(x: float) -> float:
        return min(max(function(x), -1e6), 1e6)

    near = min(max(start, -limit), limit)
    direction = -1.0 if value(near) > 0 else 1.0
    while direction * near < limit:
        far = min(max(near + direction * step, -limit), limit)
        if direction * value(far) >= 0:
            return brentq(value, near, far, xtol=1e-10 * step, maxiter=500)
        near, step = far, 2 * step
    return direction * math.inf


def find_rises(function: ByRow, start: FloatArray, slope: FloatArray, limit: float) -> FloatArray:
    """Return the root of function(x, rows) for each row, or ±inf past the limit.

    The functions should be nearly straight, with about the given slope, so that a few secant steps
    settle them. SciPy's solver wants a bracket first, and takes three times as many.
    """
    roots, rows = np.empty(len(start)), np.arange(len(start))
    x = np.clip(start, -limit, limit)
    low, high = np.full(len(x), -limit - 1), np.full(len(x), limit + 1)
    y, before, n_steps = function(x, rows), np.zeros(len(x)), 0
    while len(rows):
        n_steps += 1
        low, high = np.where(y < 0, x, low), np.where(y < 0, high, x)
        new = x - y / slope
        # A secant step leaves an error of about the product of the last two.
        is_near = (np.abs(y) < 1e-8) | ((np.abs(y * before) < 1e-11) & (np.abs(y) < np.abs(before)))
        bisect = ~((low < new) & (new < high)) | (n_steps > 10 and n_steps % 2 == 0)
        new = np.where(bisect & ~is_near, (low + high) / 2, new)
        roots[rows] = new
        going = ~is_near & (high - low > 1e-12 * (1 + np.abs(x)))
        rows, x, y, new, low, high, slope = (a[going] for a in (rows, x, y, new, low, high, slope))
        if len(rows):
            found = function(new, rows)
            secant = (found - y) / (new - x)
            x, before, y, slope = new, y, found, np.where(secant > 1e-9, secant, slope / 8)
    return np.where(np.abs(roots) > limit, np.copysign(np.inf, roots), roots)


def time_to_reach(cumulative: ByRow, target: Floats, start: FloatArray) -> FloatArray:
    """Return for each row the time at which a cumulative hazard or mean reaches its target."""
    targets = np.broadcast_to(target, len(start))

    # On the log-log scale such a function is nearly straight.
    def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
        return np.log(cumulative(np.exp(logs), rows) / targets[rows] + 1e-300)

    return np.exp(find_rises(excess, np.log(start), np.ones(len(start)), OUT_OF_RANGE - 10))


def find_least_counts(
    reached: Callable[[FloatArray, IntArray], BoolArray], guess: FloatArray
) -> FloatArray:
    """Return for each row the least whole number that has reached(k, rows), or inf if none has."""
    low, high = np.full(len(guess), -1.0), np.full(len(guess), np.inf)
    rows, step = np.arange(len(guess)), 1.0
    trial = np.clip(guess, 0, _GREATEST_COUNT).round().astype(np.float64)
    while len(rows):
        is_enough = reached(trial, rows)
        high[rows[is_enough]], low[rows[~is_enough]] = trial[is_enough], trial[~is_enough]
        rows = rows[(high[rows] - low[rows] > 1) & (low[rows] < _GREATEST_COUNT)]
        # Stride away from the guess until the answer is passed, and then halve.
        middle = np.floor((low[rows] + high[rows]) / 2)
        down = np.where(low[rows] < 0, np.maximum(high[rows] - step, middle), middle)
        trial = np.where(np.isinf(middle), np.minimum(low[rows] + step, _GREATEST_COUNT), down)
        step *= 3
    return high
