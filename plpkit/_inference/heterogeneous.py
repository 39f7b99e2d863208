r"""A heterogeneous fleet, in which each system has its own gamma frailty.

If :math:`u \sim Gamma(a, b)` and :math:`n \mid u \sim Poisson(u m)`, then n is negative binomial
and :math:`u \mid n \sim Gamma(a + n, b + m)`. A frailty of mean 1 and variance s has a = b = 1/s.

At one node, system i expects :math:`m_i` failures, and its frailty has the squared coefficient of
variation :math:`c_i`. The total is taken as negative binomial with the same two moments: its mean
is :math:`\sum m_i`, and its shape :math:`(\sum m_i)^2 / \sum c_i m_i^2`.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from functools import partial
from typing import ClassVar, TypeAlias

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import gammaln, xlogy

from plpkit._data.spells import Spells
from plpkit._data.timeline import is_first_row
from plpkit._inference.counts import CERTAIN, CountDistribution, SkeletonCounts
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import CurveQuery
from plpkit._numerics.elementary import apply
from plpkit._numerics.skeleton import MANY_ROWS, Skeleton, sample_rows
from plpkit._utils.typing import FloatArray, IntArray

# The prior on the frailties' standard deviation is half normal with scale 1, cut off at these.
_SIGMAS = 0.003, 3.0
_TOLERANCE = 1e-5
# A skeleton's total may err by this share of its standard deviation: less than the draws do.
_GREATEST_ERROR = 0.01
# A probability is taken to err by so many times the most that a spare node shows.
_CAUTION = 3
Sketch: TypeAlias = tuple[CurveQuery, CountDistribution | SkeletonCounts]


class GammaPoissonLikelihood:
    """The marginal likelihood of the systems' counts, with their frailties integrated out."""

    def __init__(self, counts: FloatArray) -> None:
        self.counts = counts
        self._several, self._copies = np.unique(counts[counts > 1], return_counts=True)

    def log_likelihood(self, expected: FloatArray, variance: float) -> float:
        """Return the log of the mean, over the frailties u, of Π u^count · exp(-u · expected)."""
        if variance == 0:
            return -float(expected.sum())
        shape, n = 1 / variance, self._several
        ways = self._copies @ (gammaln(n + shape) - gammaln(shape) + n * math.log(variance))
        return float(ways - (shape + self.counts) @ apply("log1p", variance * expected))

    def log_posterior(self, expected: FloatArray, variance: float) -> float:
        """Add the log prior density of log σ, unless the variance σ² is 0."""
        log_prior = (math.log(variance) - variance) / 2 if variance else 0.0
        return self.log_likelihood(expected, variance) + log_prior

    def best_variance(self, expected: FloatArray) -> float:
        """Return the variance at the posterior mode of log σ, which is never 0."""
        greatest = np.clip(greatest_frailty_sd(self.counts, expected), *_SIGMAS)
        best = minimize_scalar(
            lambda log_sigma: -self.log_posterior(expected, math.exp(2 * log_sigma)),
            bounds=np.log([_SIGMAS[0], greatest]),
        )
        return math.exp(2 * best.x)


def greatest_frailty_sd(counts: FloatArray | IntArray, expected: FloatArray) -> float:
    """Return a limit on the frailties' standard deviation, if systems failed in no time observed.

    From twice that variance on, the likelihood grows without bound in the baseline rate.
    """
    n_unseen = counts[expected == 0].sum()
    return math.sqrt(np.count_nonzero(expected) / n_unseen / 2) if n_unseen else math.inf


def sums_before(histories: Spells, values: FloatArray) -> FloatArray:
    """Sum each row of values over the earlier spells of each spell's system."""
    sums = pd.DataFrame(values.T).groupby(histories.system, sort=False).cumsum().to_numpy(float)
    return np.roll(sums.T, 1, axis=1) * ~is_first_row(histories)


def gamma_scores(
    spells: Spells, means: FloatArray, log_rates: FloatArray, a: FloatArray, b: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the log-likelihood of each spell, and the log probability that it has no failure.

    Its mean count, and the rate at its end, are times a gamma factor of shape a and rate b.
    """
    counts, log_survival = spells.counts, -a * np.log1p(means / b)
    if_grouped = xlogy(counts, means) - gammaln(counts + 1)
    placed = np.where(spells.is_grouped, if_grouped, counts * np.where(counts > 0, log_rates, 0.0))
    ways = gammaln(a + counts) - gammaln(a) - counts * np.log(b + means)
    return log_survival + placed + ways, log_survival


def joint_shapes(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return the gamma shape for a product of two factors of mean 1 and these variances."""
    return 1 / np.maximum(one + other + one * other, 1 / CERTAIN)


class HeterogeneousMixture(Mixture):
    """A mixture in which the frailties of the systems are independent, given the node."""

    # Enough systems to show every way in which they vary from node to node.
    _n_sampled: ClassVar[int] = 32

    @abstractmethod
    def at(self, nodes: IntArray, weights: FloatArray) -> "HeterogeneousMixture":
        """Return the mixture of these nodes alone."""

    def by_window(self, windows: CurveQuery) -> Iterator[CountDistribution | SkeletonCounts]:
        return (counts for _, counts in self._sketches(windows, self._skeleton(windows)))

    def total(self, windows: CurveQuery) -> CountDistribution:
        skeleton = self._skeleton(windows)
        sums = _sums(self._sketches(windows, skeleton))
        if skeleton is not None:
            misses = np.abs(sums @ skeleton.checks).max(axis=1)
            means, variances = sums = np.maximum(sums @ skeleton.spread, 0.0)
            variance = (means + variances + (means - means @ self.weights) ** 2) @ self.weights
            if not (misses <= _GREATEST_ERROR * np.array([math.sqrt(variance), variance])).all():
                sums = _sums(self._sketches(windows, None))
        shapes = 1 / np.maximum(sums[1:] / (sums[:1] ** 2 + 1e-200), 1 / CERTAIN)
        return CountDistribution(self.weights, sums[:1], shapes)

    def _sketches(self, windows: CurveQuery, skeleton: Skeleton | None) -> Iterator[Sketch]:
        """Yield a few windows at a time, with their counts: at a skeleton's nodes, or at all."""
        if skeleton is None:
            yield from ((some, self.counts(some)) for some in windows.pieces(len(self.weights)))
            return
        few = self.at(skeleton.nodes, skeleton.spread @ self.weights)
        errors = np.ascontiguousarray(_CAUTION * skeleton.checks.T)
        for some in windows.pieces(len(few.weights)):
            yield some, SkeletonCounts(few.counts(some), errors, partial(self._exact, some))

    def _exact(self, windows: CurveQuery, rows: IntArray) -> Iterator[CountDistribution]:
        return map(self.counts, windows.take(rows).pieces(len(self.weights)))

    def _skeleton(self, windows: CurveQuery) -> Skeleton | None:
        _, age, length, (covariates, *_) = windows
        if len(age) < MANY_ROWS:
            return None
        rough = self.at(np.array([self.weights.argmax()]), np.ones(1)).counts(windows)
        columns = age, length, age + length, covariates, rough.means, rough.shapes
        rows = sample_rows(self._n_sampled, *columns)
        _, means, shapes, _ = self.counts(windows.take(rows))
        chances = np.exp(-shapes * np.log1p(means / shapes))  # of no failure
        samples = np.vstack([means, means**2, means**2 / shapes, chances])
        return Skeleton.of(samples, self.weights, _TOLERANCE)


def _sums(sketches: Iterable[Sketch]) -> FloatArray:
    """Return, by node, the mean of the windows' sum, and its variance from the frailties."""
    means, variances, own, system = *np.zeros((3, 1)), math.nan
    for some, counts in sketches:
        _, sums, shapes, _ = counts.counts if isinstance(counts, SkeletonCounts) else counts
        # A system's windows share its frailty, and may go on from the piece before.
        systems, frailty_cv2 = some.conditions.system, 1 / shapes
        if len(firsts := np.flatnonzero(np.diff(systems, prepend=np.nan) != 0)) < len(sums):
            sums, frailty_cv2 = np.add.reduceat(sums, firsts), frailty_cv2[firsts]
        before, means = own * (systems[0] == system), means + sums.sum(axis=0)
        variances = variances + np.einsum("ij,ij,ij->j", frailty_cv2, sums, sums)
        variances += 2 * frailty_cv2[0] * before * sums[0]
        own, system = sums[-1] + before * (len(sums) == 1), systems[-1]
    return np.array([means, variances])
