"""The predictive distribution of a count of failures, and its quantiles."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import betainc, gammaincc, gammaincinv, ndtr, ndtri

from plpkit import _core
from plpkit._inference.queries import Tail
from plpkit._numerics.elementary import apply
from plpkit._numerics.solver import find_least_counts, find_rises
from plpkit._utils.typing import BoolArray, FloatArray, Floats, IntArray

# A gamma variable of this shape is as good as certain.
CERTAIN = 1e18


class CountDistribution(NamedTuple):
    """For each row, a mixture of negative binomials, and maybe of simulated counts.

    The simulated ones share equally whatever probability the weights leave over.
    """

    weights: FloatArray
    means: FloatArray  # by row and node
    shapes: FloatArray
    drawn: FloatArray | None = None  # by row and draw

    @classmethod
    def simulated(cls, drawn: FloatArray) -> Self:
        """Return the distribution of simulated counts alone."""
        return cls(np.empty(0), drawn[:, :0], drawn[:, :0], drawn)

    def bounds(self, tails: Iterable[Tail], factors: FloatArray | None = None) -> FloatArray:
        """Return the least count that reaches each probability, a column each; inf if none does.

        `factors` multiply each row's failure rate.
        """
        if factors is not None:
            return self.times(factors[:, None]).bounds(tails)
        probabilities = np.array([tail.probability for tail in tails])
        if self.drawn is None:
            found = _core.small_count_quantiles(
                self.means, self.shapes, self.weights, probabilities
            )
        elif not len(self.weights):
            return np.quantile(self.drawn, probabilities, axis=1, method="inverted_cdf").T
        else:
            found = np.full((len(self.drawn), len(probabilities)), -1.0)
        for counts, probability in zip(found.T, probabilities, strict=True):
            if len(rows := np.flatnonzero(counts < 0)):
                counts[rows] = self._search(rows, self._guess(rows, probability), probability)
        return found

    def times(self, factor: Floats) -> "CountDistribution":
        """Return the counts at so many times the failure rate: a number, or a column."""
        if np.all(factor == 1):
            return self
        drawn = None if self.drawn is None else np.rint(factor * self.drawn)
        return self._replace(means=factor * self.means, drawn=drawn)

    def hazards(self) -> FloatArray:
        """Return -log P(no failure) for each row, if no count is simulated."""
        hazards = self.shapes * apply("log1p", self.means / self.shapes)
        # Relative to the least, a long gap does not underflow and a short one does not cancel.
        least = hazards.min(axis=1)
        excess = apply("expm1", least[:, None] - hazards) @ self.weights
        return least - np.log1p(np.maximum(excess, -1 + 1e-16))

    def sample(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Draw counts for the first row."""
        n_nodes = len(self.weights)
        nodes = np.searchsorted(np.cumsum(self.weights), (np.arange(size) + 0.5) / size)
        nodes = nodes[nodes < n_nodes] if self.drawn is not None else np.minimum(nodes, n_nodes - 1)
        means, shapes = self.means[0, nodes], self.shapes[0, nodes]
        counts = rng.poisson(np.minimum(rng.gamma(shapes, means / shapes), 1e15))
        if self.drawn is None:
            return counts.astype(np.float64)
        return np.append(counts, np.resize(rng.permutation(self.drawn[0]), size - len(counts)))

    def _guess(self, rows: IntArray, probability: float) -> FloatArray:
        if self.drawn is not None:
            return np.quantile(self.drawn, probability, axis=1, method="inverted_cdf")
        # The quantile of a gamma distribution with about the right mean and variance.
        logs = np.log(np.clip(self.means[rows], 1e-9, 1e15))
        centres = logs @ self.weights
        variances = ((logs - centres[:, None]) ** 2 + 1 / self.shapes[rows]) @ self.weights
        variances += np.exp(-centres)
        rough = centres + np.log(variances * gammaincinv(1 / variances, probability) + 1e-300)
        # Each node's cube root is nearly normal, which leaves an error of a count or so.
        ninths = (np.exp(-logs) + 1 / self.shapes[rows]) / 9
        spreads = np.sqrt(ninths)

        def excess(log_count: FloatArray, index: IntArray) -> FloatArray:
            roots = np.exp((log_count[:, None] - logs[index]) / 3)
            below = ndtr((roots - 1 + ninths[index]) / spreads[index]) @ self.weights
            return ndtri(np.clip(below, 1e-16, 1 - 1e-16)) - ndtri(probability)

        return np.exp(find_rises(excess, rough, variances**-0.5, 40))

    def _search(self, chosen: IntArray, guess: FloatArray, probability: float) -> FloatArray:
        def reached(count: FloatArray, index: IntArray) -> BoolArray:
            k, rows = count[:, None], chosen[index]
            means, shapes = self.means[rows], self.shapes[rows]
            if (shapes == CERTAIN).all():
                below = gammaincc(k + 1, means) @ self.weights
            else:
                # betaincc takes five times as long.
                below = (1 - betainc(k + 1, shapes, means / (shapes + means))) @ self.weights
            if self.drawn is not None:
                below += (1 - self.weights.sum()) * np.mean(self.drawn[rows] <= k, axis=1)
            return below >= probability

        return find_least_counts(reached, guess)


class SkeletonCounts(NamedTuple):
    """Counts at the nodes of a `Skeleton`, which approximate those of the whole mixture.

    The weights may be negative.
    """

    counts: CountDistribution
    errors: FloatArray  # rows of weights, under each of which a probability sums to an error
    exact: Callable[[IntArray], Iterable[CountDistribution]]  # for some of the rows, in pieces

    def bounds(self, tails: Sequence[Tail], factors: FloatArray) -> FloatArray:
        """Return exact quantiles at a factor on each row's rate, redoing any row that could err."""
        weights, means, shapes, _ = self.counts.times(factors[:, None])
        probabilities = np.array([tail.probability for tail in tails])
        found = _core.small_count_quantiles(means, shapes, weights, probabilities, self.errors)
        rows = np.flatnonzero((found < 0).any(axis=1))
        for counts in self.exact(rows):
            own, rows = np.split(rows, [len(counts.means)])
            found[own] = counts.bounds(tails, factors[own])
        return found

    @property
    def means(self) -> FloatArray:
        """By row, at the skeleton's nodes."""
        return self.counts.means

    def hazards(self) -> FloatArray:
        """Return -log P(no failure). Rows that could err in the third digit are redone."""
        weights, means, shapes, _ = self.counts
        chances = -apply("expm1", -shapes * apply("log1p", means / shapes))
        found, errors = chances @ weights, np.abs(chances @ self.errors.T).max(axis=1) + 1e-15
        is_sure = (errors <= 1e-3 * found * (1 - found)) | ~means.any(axis=1)
        hazards = -np.log1p(-found * is_sure)
        if len(rows := np.flatnonzero(~is_sure)):
            hazards[rows] = np.concatenate([x.hazards() for x in self.exact(rows)])
        return hazards
