"""The five shapes as processes, and as a family for intervals.

All but Musa-Okumoto's hyperbola are baseline · t^order · exp(growth · t), with an order of 0 or 1.
"""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np
from scipy.special import exprel

from plpkit._core import Field
from plpkit._inference.mixture import Family, NodeValues
from plpkit._models.linear import Hyperbola
from plpkit._numerics.solver import maximize_numerically
from plpkit._processes.exposure import Exposure
from plpkit._processes.process import Process
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray

_LOG_GAPS, _STEP = np.linspace(-28, 7, 701, retstep=True)
_MANY = 2000
#: Each shape, with what it becomes at a bend of 0 if it cannot bend the other way.
LIMITS = {
    "constant": None,
    "log_linear": None,
    "goel_okumoto": "a constant rate",
    "musa_okumoto": "a constant rate",
    "s_shaped": "a rate in proportion to age",
}


class Exponential(Process):
    """The intensity exp(log_baseline + growth · t), times t if the order is 1."""

    def __init__(self, growth: Floats, log_baseline: Floats, order: int = 0) -> None:
        self._growth, self._log_baseline, self._order = growth, log_baseline, order

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return self._log_baseline + self._growth * t + (np.log(t) if self._order else 0)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            rise = np.clip(self._growth * length, -1e305, 1e305)
            logs = np.log(length * exprel(-np.abs(rise))) + np.maximum(rise, 0)
            if self._order:
                # The mean age of the failures in the window.
                is_flat = np.abs(rise) < 1e-4
                share = np.where(is_flat, 0.5 + rise / 12, -1 / np.expm1(-rise) - 1 / rise)
                logs = logs + np.log(start + length * share)
            return self._log_baseline + self._growth * start + logs

    def _log_remaining(self, t: FloatArray) -> FloatArray:
        decay = np.maximum(np.negative(self._growth), 0.0)
        with np.errstate(divide="ignore"):
            logs = self._log_baseline - decay * t - np.log(decay)
            return logs + (np.log(t + 1 / decay) if self._order else 0)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        """Given that a failure comes at all, since with finitely many faults none may."""
        if not (self._order or self._growth):
            return np.full(len(age), math.exp(-self._log_baseline))
        return np.concatenate([self._gaps(age[i:j, None]) for i, j in chunks(len(age), 128)])

    def _gaps(self, age: FloatArray) -> FloatArray:
        # The trapezoid rule in log gap, about the shortest time in which anything changes.
        with np.errstate(over="ignore"):
            scale = np.exp(-self._log_intensity(age))
        if self._order:
            from_new = np.exp(np.minimum(-(self._log_baseline + self._growth * age) / 2, 700))
            scale = np.minimum(scale, from_new)
        gaps = np.minimum(scale, 1 / (np.abs(self._growth) + 1e-300)) * np.exp(_LOG_GAPS)
        logs = -np.exp(np.minimum(self._log_expected(age, gaps), 700))
        logs += _log_chance(self._log_remaining(age + gaps)) - _log_chance(self._log_remaining(age))
        return _STEP * np.vecdot(np.exp(logs), gaps)


def _log_chance(log_mean: FloatArray) -> FloatArray:
    """Return the log probability of at least one failure."""
    return np.log(-np.expm1(-np.exp(np.clip(log_mean, -30, 30)))) + np.minimum(log_mean + 30, 0)


def process_of(shape: str, bend: Floats, log_baseline: float, end: float) -> Process:
    """Return a shape's process, given its bend over the ages up to `end`."""
    if shape == "musa_okumoto":
        return Hyperbola(np.expm1(np.minimum(bend, 200)) / end, 1.0, np.exp(log_baseline))
    return Exponential(-bend / end, log_baseline, order=int(shape == "s_shaped"))


def parameters_of(shape: str, bend: Floats, log_baseline: Floats, end: float) -> dict[str, Floats]:
    """Return the parameters of that process, under their usual names."""
    if shape == "constant":
        return {"rate": np.exp(log_baseline)}
    if shape == "log_linear":
        return {"a": log_baseline, "b": -bend / end}
    if shape == "musa_okumoto":
        slope = np.expm1(np.minimum(bend, 200)) / end
        return {"lambda": np.exp(log_baseline), "theta": slope * np.exp(-log_baseline)}
    power = 2 if shape == "s_shaped" else 1
    with np.errstate(divide="ignore", over="ignore"):
        return {"a": np.exp(log_baseline - power * np.log(bend / end)), "b": bend / end}


class NHPPFamily(Family):
    """One shape, by a coordinate in which Jeffreys' prior on its bend is about flat.

    A shape that bends one way only is still weighed on both sides, and takes its limit on the wrong
    one. So its bounds reach that limit whenever the data cannot rule it out.
    """

    def __init__(
        self, name: str, exposure: Exposure, failures: Iterable[FloatArray], near: float = 0.0
    ) -> None:
        self._shape, self._exposure, (self._ages, self._counts) = name, exposure, failures
        cells = exposure.tally.cells
        self._n_placed = self._counts.sum() + (0 if cells is None else cells[Field.WEIGHT].sum())
        self.n_failures, self.starts = exposure.tally.n_failures, np.full((1, 1), near)
        if name == "constant":
            self.starts = np.empty((1, 0))
            self.extra_failures = 0.5 * (not exposure.ends_in_failure)

    def bends(self, points: FloatArray) -> FloatArray:
        """Return the bends that the points stand for, on either side."""
        return math.sqrt(12) * np.sinh(np.clip(points, -25, 25)).sum(axis=1)

    def process(self, points: FloatArray, strata: IntArray) -> Process:
        return process_of(self._shape, self._allowed(points), 0.0, self._exposure.end)

    def log_likelihoods(self, bends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the profile log-likelihood, up to a constant, and the log expected count."""
        exposure = self._exposure
        if len(bends) > 1 and len(self._ages) > _MANY:  # NumPy is slow along a short last axis
            logs, log_total = np.hstack([self.log_likelihoods(one) for one in bends[:, None]])
            return logs, log_total
        process = process_of(self._shape, bends, 0.0, exposure.end)
        with np.errstate(invalid="ignore"):
            log_total = exposure.log_total(process)
            logs = self._counts @ process._log_intensity(self._ages[:, None])
            logs += exposure.sum_over_cells(process) - self._n_placed * log_total
        return np.where(np.isfinite(logs), logs, -np.inf), log_total

    def maximize(self, start: float) -> float:
        """Return the point of greatest likelihood, by Newton steps from one nearby."""

        def profile(points: FloatArray, rows: IntArray) -> FloatArray:
            return self.log_likelihoods(self.bends(points))[0]

        return maximize_numerically(profile, np.array([start]), self.n_failures)[0].item()

    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        log_total = self._exposure.log_total(self.process(points, strata))
        return self.log_likelihoods(self.bends(points))[0], log_total

    def parameters(self, points: FloatArray, strata: IntArray) -> NodeValues:
        at = partial(parameters_of, self._shape, self._allowed(points), end=self._exposure.end)

        def parameter(name: str, log_baseline: FloatArray) -> FloatArray:
            return np.asarray(at(log_baseline)[name])

        return {name: partial(parameter, name) for name in at(0.0)}

    def _allowed(self, points: FloatArray) -> FloatArray:
        bends = self.bends(points)
        return np.maximum(bends, 0.0) if LIMITS[self._shape] else bends
