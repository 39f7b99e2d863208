"""Uncertainty as a mixture: weighted processes, each with a gamma distribution for its level.

This is the one form that every model supplies. Posteriors and bootstraps take it too. The gamma
is what makes it cheap: given the node, a rate is gamma, a gap is Lomax and a count is negative
binomial, so each bound is the root of a short weighted sum.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtr, ndtri

from plpkit import _core
from plpkit._inference.counts import CERTAIN, CountDistribution, Visit, ignore
from plpkit._inference.gap_times import GapTimeDistribution
from plpkit._inference.queries import (
    NEW,
    Conditions,
    CurveQuery,
    IntervalMethod,
    Tail,
    log_intensity,
)
from plpkit._numerics.elementary import apply
from plpkit._numerics.roots import OUT_OF_RANGE, find_rises
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, Floats, IntArray

# Equally likely values of the level, for a parameter that depends on it.
_LEVELS = (np.arange(400)[:, None] + 0.5) / 400
_HUGE = 1e300


class Components(NamedTuple):
    """What each node makes of some rates. All broadcast to (rows, nodes).

    A rate is the process's, times exp(log_baseline), times G. G is a gamma variable of mean 1 and
    this shape, or is 1 if the shape is None. Where the log of G needs another skewness, bounds on
    rates use the given power of a gamma variable in its place, with the same variance of the log.
    """

    process: Process
    log_baseline: Floats
    shape: Floats | None
    power: Callable[[], Floats] = lambda: 1.0  # worked out on demand, since few need it
    ages: FloatArray | None = None  # at which to read the process, if not the true ones


@dataclass
class Mixture(IntervalMethod):
    """Nodes with their probabilities."""

    weights: FloatArray
    components: Callable[[CurveQuery], Components]
    # Each parameter's value at the nodes, NaN where it has none; or, if it depends on the level,
    # a function of the log of that.
    parameters: Mapping[str, FloatArray | Callable[[FloatArray], FloatArray]]
    # Short cuts, for parameters whose quantile function is known.
    quantiles: Mapping[str, Callable[[float], Any]] = field(default_factory=dict)

    def parameter_bound(self, name: str, tail: Tail) -> float:
        if name in self.quantiles:
            return float(self.quantiles[name](tail.probability))
        values = self.parameters[name]
        if callable(values):
            _, log_baseline, shape, *_ = self.components(CurveQuery.one(log_intensity, 1.0))
            values = values(log_baseline + np.log(gammaincinv(shape, _LEVELS) / shape))
        known = ~np.isnan(values)
        weights = np.broadcast_to(self.weights, values.shape)[known]
        return _quantile(values[known], weights / weights.sum(), tail.probability)

    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        return query.in_chunks(
            lambda some: self._log_bounds(some, tail.probability), len(self.weights)
        )

    def gap_bounds(self, spells: CurveQuery, tails: Sequence[Tail]) -> FloatArray:
        """Return quantiles of the time to the next failure, a column each."""

        def bounds(some: CurveQuery) -> FloatArray:
            gaps = self._gap_times(some)
            return np.column_stack([gaps.quantiles(tail.probability) for tail in tails])

        return spells.in_chunks(bounds, len(self.weights))

    def cumulative_hazards(self, spells: CurveQuery) -> FloatArray:
        """Return minus the log of the probability that each spell lasts this long."""
        return spells.in_chunks(
            lambda some: self._gap_times(some).cumulative_hazards(some.length), len(self.weights)
        )

    def counts(self, windows: CurveQuery) -> CountDistribution:
        """Return the distribution of the count in each window, for a piece's worth of them."""
        logs, shapes, _ = self._logs(windows)
        shapes = np.broadcast_to(CERTAIN, logs.shape) if shapes is None else shapes
        return CountDistribution(self.weights, apply("exp", np.minimum(logs, 300)), shapes)

    def total(self, windows: CurveQuery, visit: Visit = ignore) -> CountDistribution:
        """Return the distribution of the sum over windows, which come system by system.

        On the way, `visit` is given the `counts` of each piece of them.
        """
        means, typical = np.zeros((1, len(self.weights))), []
        for some in windows.pieces(len(self.weights)):
            visit(counts := Mixture.counts(self, some))
            means += counts.means.sum(axis=0)
            typical.append(np.exp(apply("log", counts.means + 1e-300) @ self.weights))
        # To first order, the sum is as uncertain as one system with the average covariates.
        shares = np.concatenate(typical)
        covariates = shares[None] @ windows.conditions.covariates / sum(shares)
        average = windows.take([0])._replace(conditions=Conditions(covariates, NEW[None]))
        return CountDistribution(self.weights, means, Mixture.counts(self, average).shapes)

    def _logs(
        self, query: CurveQuery
    ) -> tuple[FloatArray, FloatArray | None, Callable[[], Floats]]:
        """Return the log of the mean rate, the shape and the power, by row and node."""
        process, log_baseline, shape, power, ages = self.components(query)
        ages = query.age[:, None] if ages is None else ages
        logs = query.curve(process, ages, query.length[:, None]) + log_baseline
        shapes = None if shape is None else np.broadcast_to(shape, logs.shape)
        logs = np.clip(logs, -2 * OUT_OF_RANGE, 2 * OUT_OF_RANGE)
        return logs, shapes, power

    def _moments(self, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each row's mean and variance over the nodes at which it is finite."""
        weights = np.where(np.abs(logs) < OUT_OF_RANGE, self.weights, 1e-30)
        weights /= weights.sum(axis=1, keepdims=True)
        mean = np.vecdot(logs, weights)
        return mean, np.vecdot((logs - mean[:, None]) ** 2, weights)

    def _log_bounds(self, query: CurveQuery, probability: float) -> FloatArray:
        logs, shapes, power = self._logs(query)
        if shapes is None:
            return np.array([_quantile(row, self.weights, probability) for row in logs])
        mean, variance = self._moments(logs)
        spread, target = np.sqrt(variance + (1 / shapes) @ self.weights), ndtri(probability)
        powers = np.broadcast_to(power(), logs.shape)
        shapes, logs = shapes * powers**2, np.ascontiguousarray(logs)
        is_one_gamma = 1 <= shapes.min() == shapes.max() and (powers == 1).all()

        def excess(log_value: FloatArray, rows: IntArray) -> FloatArray:
            if is_one_gamma:
                table = _log_gamma_table(shapes.item(0))
                below = _core.mix_shifted(*table, log_value, logs, rows, self.weights)
            else:
                ratios = np.exp(np.minimum((log_value[:, None] - logs[rows]) / powers[rows], 300))
                below = gammainc(shapes[rows], shapes[rows] * ratios) @ self.weights
                below = np.where(powers[rows, 0] > 0, below, 1 - below)
            return ndtri(np.clip(below, ndtr(-30.0), 1 - 1e-16)) - target

        return find_rises(excess, mean + target * spread, 1 / spread, 1.5 * OUT_OF_RANGE)

    def _gap_times(self, spells: CurveQuery) -> GapTimeDistribution:
        process, log_baseline, shape, _, ages = self.components(spells)
        size = len(spells.age), len(self.weights)
        return GapTimeDistribution(
            self.weights,
            process,
            spells.age[:, None] if ages is None else ages,
            np.full(size, log_baseline),
            np.full(size, CERTAIN if shape is None else shape),
        )


@functools.lru_cache(maxsize=32)
def _log_gamma_table(shape: float) -> tuple[FloatArray, float, float]:
    """Tabulate the distribution function of log G, to nine digits, for `mix_shifted`."""
    first, last = np.log(np.array([gammaincinv(shape, 1e-18), gammainccinv(shape, 1e-18)]) / shape)
    logs, spacing = np.linspace(first, last, 2049, retstep=True)
    values = gammainc(shape, shape * np.exp(logs))
    slopes = np.exp(shape * (logs - np.expm1(logs)))
    slopes /= slopes.sum()
    rises, left, right = np.diff(values), slopes[:-1], slopes[1:]
    cubics = [values[:-1], left, 3 * rises - 2 * left - right, left + right - 2 * rises]
    return np.column_stack(cubics), float(first), float(spacing)


def _quantile(values: FloatArray, weights: FloatArray, probability: float) -> float:
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    found = float(np.interp(probability, below, np.clip(values[order], -_HUGE, _HUGE)))
    return found if abs(found) < _HUGE / 1e20 else math.copysign(math.inf, found)
