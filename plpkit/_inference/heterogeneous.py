"""The total count of a fleet in which each system draws its own factor."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from plpkit._inference.counts import CERTAIN, CountDistribution, SkeletonCounts, Visit, ignore
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import CurveQuery
from plpkit._numerics.skeleton import MANY_ROWS, Skeleton, sample_rows
from plpkit._utils.typing import FloatArray, IntArray

_TOLERANCE = 1e-5
# A skeleton's total may err by this share of its deviation, which is less than the draws' own luck.
_GREATEST_ERROR = 0.01
# A probability is taken to err by so many times the most that a spare node shows.
_CAUTION = 3


class Sums(NamedTuple):
    """What some windows add up to."""

    means: FloatArray  # by node
    variances: FloatArray  # by node, from the systems' own factors
    expected: FloatArray  # by window


class HeterogeneousMixture(Mixture):
    """A mixture whose last covariate tells the systems apart."""

    # Enough systems to show every way in which they vary from node to node.
    _n_sampled: ClassVar[int] = 32

    @abstractmethod
    def at(self, nodes: IntArray, weights: FloatArray) -> "HeterogeneousMixture":
        """Return the mixture of these nodes alone."""

    def total(self, windows: CurveQuery, visit: Visit = ignore) -> CountDistribution:
        skeleton = self._skeleton(windows) if len(windows.age) >= MANY_ROWS else None
        if skeleton is None:
            sums = self._sums(windows, lambda some, counts: visit(counts))
        else:
            sums = self._sums_from(skeleton, windows, visit)
        doubts = sums.variances / (sums.means**2 + 1e-200)
        return CountDistribution(
            self.weights, sums.means[None], self._shapes(doubts, windows, sums.expected)
        )

    def _doubts(self, windows: CurveQuery, counts: CountDistribution) -> FloatArray:
        """Return the variance of each system's own factor, over the square of its mean."""
        return 1 / counts.shapes

    def _shapes(self, doubts: FloatArray, windows: CurveQuery, expected: FloatArray) -> FloatArray:
        """Return the shapes of a total, given what its systems' own factors leave in doubt."""
        return 1 / np.maximum(doubts[None], 1 / CERTAIN)

    def _sums(
        self, windows: CurveQuery, visit: Callable[[CurveQuery, CountDistribution], None]
    ) -> Sums:
        means, variances, own, system, expected = *np.zeros((3, len(self.weights))), math.nan, []
        for some in windows.pieces(len(self.weights)):
            visit(some, counts := self.counts(some))
            expected.append(counts.means @ self.weights)
            means += counts.means.sum(axis=0)
            # A system's windows share its factor, and may go on from the piece before.
            systems, doubts, sums = some.conditions.system, self._doubts(some, counts), counts.means
            if len(firsts := np.flatnonzero(np.diff(systems, prepend=np.nan) != 0)) < len(sums):
                sums, doubts = np.add.reduceat(sums, firsts), doubts[firsts]
            before = own * (systems[0] == system)
            variances += np.einsum("ij,ij,ij->j", doubts, sums, sums)
            variances += 2 * doubts[0] * before * sums[0]
            own, system = sums[-1] + before * (len(sums) == 1), systems[-1]
        return Sums(means, variances, np.concatenate(expected))

    def _skeleton(self, windows: CurveQuery) -> Skeleton | None:
        _, age, length, (covariates, *_) = windows
        rough = self.at(np.array([self.weights.argmax()]), np.ones(1)).counts(windows)
        columns = age, length, age + length, covariates, rough.means, rough.shapes
        rows = sample_rows(self._n_sampled, *columns)
        _, means, shapes, _ = self.counts(windows.take(rows))
        chances = np.exp(-shapes * np.log1p(means / shapes))  # of no failure
        samples = np.vstack([means, means**2, means**2 / shapes, chances])
        return Skeleton.of(samples, self.weights, _TOLERANCE)

    def _sums_from(self, skeleton: Skeleton, windows: CurveQuery, visit: Visit) -> Sums:
        nodes, spread, checks = skeleton
        errors = np.ascontiguousarray(_CAUTION * checks.T)

        def sketch(some: CurveQuery, counts: CountDistribution) -> None:
            size = len(self.weights)
            visit(
                SkeletonCounts(
                    counts, errors, lambda rows: map(self.counts, some.take(rows).pieces(size))
                )
            )

        few = self.at(nodes, spread @ self.weights)._sums(windows, sketch)
        means, variances = np.maximum(np.array(few[:2]) @ spread, 0.0)
        variance = (means + variances + (means - means @ self.weights) ** 2) @ self.weights
        misses = np.abs(np.array(few[:2]) @ checks).max(axis=1)
        if (misses <= _GREATEST_ERROR * np.array([math.sqrt(variance), variance])).all():
            return Sums(means, variances, np.maximum(few.expected, 0.0))
        return self._sums(windows, lambda some, counts: None)
