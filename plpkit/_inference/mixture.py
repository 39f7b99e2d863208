r"""The predictive mixture: weighted processes, each with a gamma-distributed baseline rate.

Every model supplies one, from a posterior, a bootstrap or a matching prior. At node j, of weight
:math:`w_j`, the failure rate is :math:`G \nu_j(t)` with :math:`G \sim Gamma(a_j, a_j)`. So a rate
is gamma, a gap is Lomax on the scale of :math:`\Lambda_j`, and a count is negative binomial:

.. math::
    P(\text{no failure}) = \sum_j w_j (1 + m_j / a_j)^{-a_j}

for a window in which node j expects :math:`m_j` failures. Each bound is the root of such a sum.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import gammainc, gammainccinv, gammaincinv, ndtr, ndtri

from plpkit import _core
from plpkit._inference.counts import CERTAIN, CountDistribution, SkeletonCounts
from plpkit._inference.queries import Conditions, CurveQuery, IntervalMethod, Tail, log_intensity
from plpkit._numerics.elementary import apply
from plpkit._numerics.nodes import find_nodes
from plpkit._numerics.solver import OUT_OF_RANGE, find_rises, time_to_reach
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, Floats, IntArray

# Equally likely values of the baseline rate, for a parameter that depends on it.
_PROBABILITIES = (np.arange(400)[:, None] + 0.5) / 400
_HUGE = 1e300
#: Each parameter's value at the nodes, NaN where it has none; or, if it depends on the baseline
#: rate, a function of the log of that.
NodeValues: TypeAlias = Mapping[str, FloatArray | Callable[[FloatArray], FloatArray]]


class Components(NamedTuple):
    """The process and the baseline rate at each node. All broadcast to (rows, nodes).

    A rate is the process's, times exp(log_baseline), times G. G is a gamma variable of mean 1 and
    this shape, or is 1 if the shape is None. Where the log of G needs another skewness, bounds on
    rates use the given power of a gamma variable in its place, with the same variance of the log.
    """

    process: Process
    log_baseline: Floats
    shape: Floats | None
    power: Callable[[], Floats] = lambda: 1.0  # worked out on demand, since few need it
    ages: FloatArray | None = None  # at which to read the process, if not the true ones

    def log_means(self, query: CurveQuery) -> FloatArray:
        """Return the log of the mean of the curve, by row and node."""
        ages = query.age[:, None] if self.ages is None else self.ages
        logs = query.curve(self.process, ages, query.length[:, None]) + self.log_baseline
        return np.clip(logs, -2 * OUT_OF_RANGE, 2 * OUT_OF_RANGE)


@dataclass
class Mixture(IntervalMethod):
    """A finite mixture of processes, which gives both confidence and prediction intervals."""

    weights: FloatArray
    components: Callable[[CurveQuery], Components]
    parameters: NodeValues
    # Short cuts, for parameters whose quantile function is known.
    quantiles: Mapping[str, Callable[[float], Any]] = field(default_factory=dict)

    def parameter_bound(self, name: str, tail: Tail) -> float:
        if name in self.quantiles:
            return float(self.quantiles[name](tail.probability))
        values = self.parameters[name]
        if callable(values):
            _, log_baseline, shape, *_ = self.components(CurveQuery.one(log_intensity, 1.0))
            values = values(log_baseline + np.log(gammaincinv(shape, _PROBABILITIES) / shape))
        known = ~np.isnan(values)
        weights = np.broadcast_to(self.weights, values.shape)[known]
        return _quantile(values[known], weights / weights.sum(), tail.probability)

    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        bounds = functools.partial(self._log_bounds, probability=tail.probability)
        return query.in_chunks(bounds, len(self.weights))

    def gap_bounds(self, spells: CurveQuery, tails: Sequence[Tail]) -> FloatArray:
        """Return quantiles of the time to the next failure, a column each."""

        def quantiles(some: CurveQuery) -> FloatArray:
            hazards, start = self._hazards(some), np.where(some.age > 0, some.age / 100, 1.0)
            targets = (-math.log1p(-tail.probability) for tail in tails)
            return np.column_stack([time_to_reach(hazards, x, start) for x in targets])

        return spells.in_chunks(quantiles, len(self.weights))

    def cumulative_hazards(self, spells: CurveQuery) -> FloatArray:
        """Return -log P(no failure in the window), for each row."""
        return spells.in_chunks(lambda x: self._hazards(x)(x.length, ...), len(self.weights))

    def counts(self, windows: CurveQuery) -> CountDistribution:
        """Return the predictive distribution of the count in each window, for a few windows."""
        components = self.components(windows)
        logs, shape = components.log_means(windows), components.shape
        shapes = np.broadcast_to(CERTAIN if shape is None else shape, logs.shape)
        return CountDistribution(self.weights, apply("exp", np.minimum(logs, 300)), shapes)

    def by_window(self, windows: CurveQuery) -> Iterator[CountDistribution | SkeletonCounts]:
        """Yield the distributions of the windows' counts, a few windows at a time."""
        return map(self.counts, windows.pieces(len(self.weights)))

    def total(self, windows: CurveQuery) -> CountDistribution:
        """Return the distribution of the sum over windows, which come system by system."""
        means, typical = np.zeros((1, len(self.weights))), []
        for some in windows.pieces(len(self.weights)):
            counts = Mixture.counts(self, some)
            means += counts.means.sum(axis=0)
            typical.append(np.exp(apply("log", counts.means + 1e-300) @ self.weights))
        # To first order, the sum is as uncertain as one system with the average covariates.
        shares = np.concatenate(typical)
        covariates = shares[None] @ windows.conditions.covariates / sum(shares)
        average = windows.take([0])._replace(conditions=Conditions(covariates).as_rows((1,)))
        return CountDistribution(self.weights, means, Mixture.counts(self, average).shapes)

    def _log_bounds(self, query: CurveQuery, probability: float) -> FloatArray:
        components = self.components(query)
        logs = components.log_means(query)
        if components.shape is None:
            return np.array([_quantile(row, self.weights, probability) for row in logs])
        shapes = np.broadcast_to(components.shape, logs.shape)
        # The search starts from each row's moments over the nodes at which it is finite.
        weights = np.where(np.abs(logs) < OUT_OF_RANGE, self.weights, 1e-30)
        weights /= weights.sum(axis=1, keepdims=True)
        mean = np.vecdot(logs, weights)
        variance = np.vecdot((logs - mean[:, None]) ** 2, weights)
        spread, target = np.sqrt(variance + (1 / shapes) @ self.weights), ndtri(probability)
        powers = np.broadcast_to(components.power(), logs.shape)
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

    def _hazards(self, spells: CurveQuery) -> Callable[[FloatArray, Any], FloatArray]:
        """Return -log P(no failure) as a function of some rows' lengths: a Lomax mixture."""
        process, log_baseline, shape, _, ages = self.components(spells)
        size = len(spells.age), len(self.weights)
        starts = spells.age[:, None] if ages is None else ages
        log_baselines = np.broadcast_to(log_baseline, size)
        shapes = np.broadcast_to(CERTAIN if shape is None else shape, size)

        def hazards(lengths: FloatArray, rows: Any) -> FloatArray:
            logs = process._log_cumulative_hazard(starts[rows], lengths[:, None])
            means = apply("exp", np.minimum(logs + log_baselines[rows], 600))
            return CountDistribution(self.weights, means, shapes[rows]).hazards()

        return hazards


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


class Family(ABC):
    """Processes named by points, a row each, whose coordinates are of order 1 and have no limits.

    A parameter that is not smooth takes one value in each of several strata. The baseline rate is
    no coordinate.
    """

    starts: FloatArray  # near the mode, a row for each stratum
    n_failures: float
    # Half a failure more centres the bounds on a count that stops at a set time, and has no shape.
    extra_failures = 0.0

    @abstractmethod
    def process(self, points: FloatArray, strata: IntArray) -> Process:
        """Return one process that holds all the shapes, each with a baseline rate of 1."""

    @abstractmethod
    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the log posterior density, and the log expected count at a baseline rate of 1."""

    @abstractmethod
    def parameters(self, points: FloatArray, strata: IntArray) -> NodeValues:
        """Return each parameter by name: its values, or a function of the log baseline rate."""


def integrate(family: Family) -> Mixture:
    """Return the posterior mixture of a family, under a probability-matching prior.

    Its bounds hold as frequencies. The baseline rate λ always has the prior 1/λ. That leaves the
    total expected count Gamma(n) whatever the shape, so only the shape is integrated numerically.
    """
    n = family.n_failures + family.extra_failures
    points, strata, weights = find_nodes(
        lambda points, strata: family.evaluate(points, strata)[0], family.starts, n
    )
    log_baselines = math.log(n) - family.evaluate(points, strata)[1]
    components = Components(family.process(points, strata), log_baselines, n)
    return Mixture(weights, lambda query: components, family.parameters(points, strata))
