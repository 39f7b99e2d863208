"""Solvers: damped Newton-Raphson maximisation, and the roots of rising functions.

`maximize` takes one objective whose first coordinate, β, has a lower limit. `maximize_batch` takes
many unconstrained objectives at once.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.optimize import brentq

from plpkit._core import BETA_RANGE, Status
from plpkit._utils.typing import BoolArray, FloatArray, Floats, IntArray

LEAST_BETA, GREATEST_BETA = BETA_RANGE
_LONGEST_STRIDE = 100.0
#: Many functions in one: it takes some points, and the row of the function for each.
ByRow: TypeAlias = Callable[[FloatArray, IntArray], FloatArray]
# The log of an age beyond floating point.
OUT_OF_RANGE = 700.0
_GREATEST_COUNT = 2.0**52


@dataclass(slots=True)
class Expansion:
    """A function's value, gradient and Hessian at one point."""

    value: float
    gradient: FloatArray
    hessian: FloatArray

    @classmethod
    def in_beta(cls, value: float, slope: float, curvature: float, size: int) -> Self:
        """Expand a function of the first coordinate alone."""
        gradient, hessian = np.zeros(size), np.zeros((size, size))
        gradient[0], hessian[0, 0] = slope, curvature
        return cls(value, gradient, hessian)

    def plus(self, factor: float, other: "Expansion") -> "Expansion":
        """Return self + factor * other."""
        return Expansion(
            self.value + factor * other.value,
            self.gradient + factor * other.gradient,
            self.hessian + factor * other.hessian,
        )

    def exp(self) -> "Expansion":
        """Return the exponential, capped where it would overflow."""
        value, gradient = math.exp(min(self.value, 500.0)), self.gradient
        hessian = value * (self.hessian + gradient[:, None] * gradient)
        return Expansion(value, value * gradient, hessian)

    def shifted(self, step: FloatArray) -> "Expansion":
        """Return the expansion a short step away, by Taylor's series."""
        bend = self.hessian @ step
        value = self.value + float((self.gradient + bend / 2) @ step)
        return Expansion(value, self.gradient + bend, self.hessian)

    def mapped(self, matrix: FloatArray) -> "Expansion":
        """Return the expansion in new coordinates x, where the old ones are matrix @ x."""
        return Expansion(self.value, self.gradient @ matrix, matrix.T @ self.hessian @ matrix)


def pool_moments(logs: FloatArray, means: FloatArray, covariances: FloatArray) -> Expansion:
    """Expand the log of a sum, from the value, gradient and Hessian of each term's log."""
    total = float(np.logaddexp.reduce(logs))
    shares = np.exp(logs - total)
    mean = shares @ means
    between = (means - mean).T * shares @ (means - mean)
    return Expansion(total, mean, np.tensordot(shares, covariances, 1) + between)


class Expansions(NamedTuple):
    """The values, gradients and Hessians of many functions, along the first axis."""

    values: FloatArray
    gradients: FloatArray
    hessians: FloatArray


def maximize(
    objective: Callable[[FloatArray], Expansion],
    point: FloatArray,
    n_failures: float,
    tol: float,
    max_iter: int,
    on_step: Callable[[FloatArray], None] = lambda point: None,
) -> tuple[FloatArray, Status | None]:
    """Maximise from `point` with a backtracking line search, keeping β above 0.

    The other coordinates should be standardised, so that `tol` suits them. Returns the last point,
    and whether the maximum is there, at β = 0 or at infinity; None if the search is unfinished.
    """
    current = objective(point)
    for _ in range(max_iter):
        step = _feasible_step(current, beta := point[0])
        gain, least = current.gradient @ step, least_accepted(current.value, n_failures)
        for trial in _trials(step, beta):
            if least <= (current := objective(point + trial)).value < np.inf:
                break
        else:
            break
        on_step(point := point + trial)
        if point[0] > GREATEST_BETA:
            return point, Status.PEAK_AT_INFINITY
        stride = np.abs(step[1:]).max(initial=0.0)
        if max(abs(step[0]) / beta, stride) <= tol:
            return point, Status.PEAK_AT_ZERO if point[0] < 1.5 * LEAST_BETA else Status.OK
        # Long strides that gain nothing mean that the supremum is at infinity.
        if gain < 1e-13 * n_failures and stride > 0.01:
            return point, Status.PEAK_AT_INFINITY
    return point, None


def maximize_batch(
    expand: Callable[[FloatArray, IntArray], Expansions], starts: FloatArray, *, tol: float
) -> tuple[FloatArray, Expansions]:
    """Maximise a function from each row of `starts`, until a step would gain less than `tol`.

    `expand` takes some points, and the rows that they belong to. Coordinates should be of order 1.
    """
    points, rows, damping = starts.copy(), np.arange(len(starts)), np.ones(len(starts))
    current = expand(points, rows)
    for _ in range(200 if starts.size else 0):
        steps = _ascent_step(current.gradients[rows], current.hessians[rows])
        steps *= (damping[rows] / np.maximum(np.abs(steps).max(axis=1) / 4, 1))[:, None]
        going = np.vecdot(current.gradients[rows], steps) > tol
        rows, steps = rows[going], steps[going]
        if len(rows) == 0:
            break
        trial = expand(points[rows] + steps, rows)
        better = trial.values >= current.values[rows] - 1e-14 * np.abs(trial.values)
        better &= np.isfinite(trial.values)
        points[rows[better]] += steps[better]
        for kept, found in zip(current, trial, strict=True):
            kept[rows[better]] = found[better]
        damping[rows] = np.where(better, 1.0, damping[rows] / 4)
    return points, current


def differentiate(function: ByRow, step: float, points: FloatArray, rows: IntArray) -> Expansions:
    """Expand a function for `maximize_batch` by central differences, all points in one call."""
    size, n_axes = points.shape
    i, j = np.triu_indices(n_axes)
    moves = np.eye(n_axes)[i] + np.eye(n_axes)[j] * (i != j)[:, None]
    moves = step * np.vstack([np.zeros(n_axes), moves, -moves])
    around = (points[:, None] + moves).reshape(-1, n_axes)
    values = function(around, np.repeat(rows, len(moves))).reshape(size, -1)
    values = np.maximum(values, -1e100)
    ahead, behind = np.split(values[:, 1:] - values[:, :1], 2, axis=1)
    bends = (ahead + behind) / step**2
    own = bends[:, i == j]
    hessians = np.empty((size, n_axes, n_axes))
    mixed = (bends - own[:, i] - own[:, j]) / 2
    hessians[:, i, j] = hessians[:, j, i] = np.where(i == j, bends, mixed)
    return Expansions(values[:, 0], (ahead - behind)[:, i == j] / (2 * step), hessians)


def maximize_numerically(
    function: ByRow, start: FloatArray, n_failures: float
) -> tuple[FloatArray, bool]:
    """Return the maximum of one log-likelihood, by differences; and whether it was reached."""
    expand = partial(differentiate, function, 3e-5)
    (point,), (_, (gradient,), (hessian,)) = maximize_batch(
        expand, start[None], tol=1e-10 * n_failures
    )
    # From so near, Newton's step needs no further pass to check it.
    is_near = np.abs(step := _ascent_step(gradient, hessian)).max() < 1e-3
    return point + step if is_near else point, is_near


def _ascent_step(gradient: FloatArray, hessian: FloatArray) -> FloatArray:
    """Return Newton's step, turned uphill wherever the objective is not concave."""
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal(0, -2, -1)), 1e-100))
    curvatures, axes = np.linalg.eigh(hessian * scale[..., None, :] * scale[..., None])
    along = np.vecdot(axes.mT, (gradient * scale)[..., None, :])
    along /= np.maximum(np.abs(curvatures), 1e-15)
    return scale * np.vecdot(axes, along[..., None, :])


def limit_step(step: float, beta: float) -> float:
    """Clip a step in β, so that β changes at most tenfold."""
    return min(max(step, max(beta / 10, LEAST_BETA) - beta), 9 * beta)


def least_accepted(value: float, n_failures: float) -> float:
    """Return the least objective that a line search accepts: this value, less its rounding."""
    return value - 1e-12 * (abs(value) + n_failures)


def _feasible_step(current: Expansion, beta: float) -> FloatArray:
    """Return the best step whose change of β is within the limit."""
    step = _ascent_step(current.gradient, current.hessian)
    allowed = limit_step(step[0], beta)
    if allowed != step[0]:
        step[0] = allowed
        if len(step) > 1:
            gradient = current.gradient[1:] + allowed * current.hessian[1:, 0]
            step[1:] = _ascent_step(gradient, current.hessian[1:, 1:])
    # Where the objective is all but straight, Newton's step would be absurdly long.
    if (stride := np.abs(step[1:]).max(initial=0.0)) > _LONGEST_STRIDE:
        step[1:] *= _LONGEST_STRIDE / stride
        if current.gradient[1:] @ step[1:] <= 0 or current.gradient[0] * step[0] < 0:
            step[0] *= _LONGEST_STRIDE / stride
    return step


def _trials(step: FloatArray, beta: float) -> Iterator[FloatArray]:
    """Yield the steps to try, each half the one before."""
    # With covariates a trial is a long pass. The score is nearly straight in 1/β, so taking the
    # step in that coordinate first saves a pass or two.
    if len(step) > 1 and abs(step[0]) < beta / 2 and beta > 2 * LEAST_BETA:
        yield np.append(step[0] / (1 - step[0] / beta), step[1:])
    for halvings in range(40):
        yield step / 2**halvings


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
