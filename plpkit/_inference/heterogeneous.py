r"""The total count of a heterogeneous fleet, in which each system has its own frailty.

At one node, system i expects :math:`m_i` failures, and its frailty has the squared coefficient of
variation :math:`c_i`. The total is taken as negative binomial with the same two moments: its mean
is :math:`\sum m_i`, and its shape :math:`(\sum m_i)^2 / \sum c_i m_i^2`.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

import numpy as np

from plpkit._inference.counts import CERTAIN, CountDistribution, SkeletonCounts, Visit, ignore
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import CurveQuery
from plpkit._numerics.skeleton import MANY_ROWS, Skeleton, sample_rows
from plpkit._utils.typing import FloatArray, IntArray

_TOLERANCE = 1e-5
# A skeleton's total may err by this share of its standard deviation: less than the draws do.
_GREATEST_ERROR = 0.01
# A probability is taken to err by so many times the most that a spare node shows.
_CAUTION = 3


class Sums(NamedTuple):
    """The moments of a sum over windows."""

    means: FloatArray  # by node
    variances: FloatArray  # by node, from the frailties
    expected: FloatArray  # by window


class HeterogeneousMixture(Mixture):
    """A mixture in which the frailties of the systems are independent, given the node."""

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
        frailty_cv2 = sums.variances / (sums.means**2 + 1e-200)
        shapes = self._shapes(frailty_cv2, windows, sums.expected)
        return CountDistribution(self.weights, sums.means[None], shapes)

    def _frailty_cv2(self, windows: CurveQuery, counts: CountDistribution) -> FloatArray:
        """Return the squared coefficient of variation of each system's frailty."""
        return 1 / counts.shapes

    def _shapes(
        self, frailty_cv2: FloatArray, windows: CurveQuery, expected: FloatArray
    ) -> FloatArray:
        """Return the negative binomial shapes of a total, given the squared CV of its mean."""
        return 1 / np.maximum(frailty_cv2[None], 1 / CERTAIN)

    def _sums(
        self, windows: CurveQuery, visit: Callable[[CurveQuery, CountDistribution], None]
    ) -> Sums:
        means, variances, own, system, expected = *np.zeros((3, len(self.weights))), math.nan, []
        for some in windows.pieces(len(self.weights)):
            visit(some, counts := self.counts(some))
            expected.append(counts.means @ self.weights)
            means += counts.means.sum(axis=0)
            # A system's windows share its frailty, and may go on from the piece before.
            systems, sums = some.conditions.system, counts.means
            frailty_cv2 = self._frailty_cv2(some, counts)
            if len(firsts := np.flatnonzero(np.diff(systems, prepend=np.nan) != 0)) < len(sums):
                sums, frailty_cv2 = np.add.reduceat(sums, firsts), frailty_cv2[firsts]
            before = own * (systems[0] == system)
            variances += np.einsum("ij,ij,ij->j", frailty_cv2, sums, sums)
            variances += 2 * frailty_cv2[0] * before * sums[0]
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
            def exact(rows: IntArray) -> Iterable[CountDistribution]:
                return map(self.counts, some.take(rows).pieces(len(self.weights)))

            visit(SkeletonCounts(counts, errors, exact))

        few = self.at(nodes, spread @ self.weights)._sums(windows, sketch)
        means, variances = np.maximum(np.array(few[:2]) @ spread, 0.0)
        variance = (means + variances + (means - means @ self.weights) ** 2) @ self.weights
        misses = np.abs(np.array(few[:2]) @ checks).max(axis=1)
        if (misses <= _GREATEST_ERROR * np.array([math.sqrt(variance), variance])).all():
            return Sums(means, variances, np.maximum(few.expected, 0.0))
        return self._sums(windows, lambda some, counts: None)
