r"""The distribution of costs or of downtimes, and of the compound sum :math:`\sum_{k=1}^N A_k`.

Real amounts have tails too heavy for any one law, so the amounts seen are sorted into strata: the
lower half, the next quarter and so on. Their shares are drawn by the Bayesian bootstrap (Rubin,
1981). One more stratum stands for an amount above any so far, with a Pareto tail (Hill, 1975).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from plpkit._inference.queries import Tail, include_estimate
from plpkit._utils.typing import FloatArray, IntArray

N_DRAWS, LEAST_KNOWN = 4096, 3
_FEWEST_IN_A_STRATUM = 4
_DRAWS_FOR_AN_AMOUNT = 512  # of the shares of the strata
_WORTH = 0.3  # of a past amount for the mix of strata to come, which wanders in real logs
_N_IN_THE_TAIL, _HEAVIEST_TAIL = 6, 1.0


class AmountStrata(NamedTuple):
    """Amounts by stratum. An amount is the floor of its stratum, and an excess over that."""

    codes: IntArray  # by amount; -1 where it is not known
    floors: FloatArray
    counts: FloatArray
    excesses: FloatArray  # their mean
    cv2: FloatArray  # their variance, over the square of the mean
    greatest: float
    tail: float  # the mean of the log of the greatest amount's successor over it

    @classmethod
    def of(cls, amounts: FloatArray) -> Self:
        """Sort amounts, of which those that are NaN are not known."""
        known = amounts[is_known := ~np.isnan(amounts)]
        n_cuts = max(int(math.log2(len(known) / _FEWEST_IN_A_STRATUM)), 0)
        cuts = np.quantile(known, 1 - 0.5 ** np.arange(1, n_cuts + 1), method="inverted_cdf")
        codes = np.full(len(amounts), -1)
        codes[is_known] = own = np.unique(np.searchsorted(cuts, known), return_inverse=True)[1]
        counts = np.bincount(own).astype(np.float64)
        np.minimum.at(floors := np.full(len(counts), np.inf), own, known)
        excesses = np.bincount(own, known - floors[own]) / counts
        relative = (known - floors[own]) / np.where(excesses > 0, excesses, 1)[own]
        cv2 = np.maximum(np.bincount(own, relative**2) / counts - 1, 1e-9)
        logs = np.log(np.sort(known[known > 0])[-_N_IN_THE_TAIL - 1 :])
        # Hill's estimate of the tail's index.
        tail = min(np.mean(logs[1:] - logs[0]), _HEAVIEST_TAIL) if len(logs) > 1 else 0.0
        return cls(codes, floors, counts, excesses, cv2, float(known.max()), float(tail))

    def means(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Draw the true mean twice: with one more amount at the least, and beyond the greatest."""
        weights = rng.gamma(self.counts, size=(N_DRAWS, len(self.counts)))
        shapes, extra = (self.counts + 1) / self.cv2, rng.exponential(size=N_DRAWS)
        means = self.floors + rng.gamma(shapes, self.excesses / shapes, weights.shape)
        sums = np.vecdot(weights, means)
        sizes = weights.sum(axis=1) + extra
        return (sums + extra * self.floors[0]) / sizes, (sums + extra * self._beyond(rng)) / sizes

    def sums(self, counts: FloatArray, shares: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Draw the sum of so many amounts, given a row of the strata's shares for each count."""
        numbers = rng.multinomial(np.minimum(counts, 1e15).astype(np.int64), shares)
        n_beyond = rng.binomial(numbers[:, -1], rng.beta(1, self.counts[-1], len(counts)))
        numbers[:, -1] -= n_beyond
        draws, strata = np.nonzero(numbers)  # few, for a rare mode
        # The amounts of a stratum share the error of its mean.
        scales = self.cv2[strata] * (1 + (sizes := numbers[draws, strata]) / self.counts[strata])
        excesses = rng.gamma(sizes / scales, scales) * self.excesses[strata]
        sums = np.bincount(draws, sizes * self.floors[strata] + excesses, len(counts))
        return sums + n_beyond * self._beyond(rng)

    def _beyond(self, rng: np.random.Generator) -> FloatArray:
        return self.greatest * np.exp(self.tail * rng.exponential(size=N_DRAWS))


class Bill(NamedTuple):
    """The amounts of some failures to come: as those of the strata, times a factor."""

    expected: float  # of their sum
    strata: AmountStrata
    shares: FloatArray  # of the strata, a row for each draw
    factors: FloatArray  # by draw

    def bounds(self, counts: FloatArray, tails: Sequence[Tail]) -> list[float]:
        """Return quantiles of the sum, given `N_DRAWS` of the count."""
        sums = self.factors * self.strata.sums(counts, self.shares, np.random.default_rng(1))
        bounds = np.quantile(sums, [tail.probability for tail in tails])
        # As for a count, a sum that is all but sure to be 0 keeps those bounds.
        expected = self.expected * (counts.mean() >= 0.5)
        return [float(include_estimate(x, expected, y)) for x, y in zip(bounds, tails, strict=True)]


class GroupAmounts:
    """Each group's own amounts, drawn towards those of all as far as the groups prove alike."""

    def __init__(self, amounts: FloatArray, groups: IntArray, size: int) -> None:
        self._strata = strata = AmountStrata.of(amounts)
        rows = np.flatnonzero(strata.codes >= 0)
        cells = groups[rows], strata.codes[rows]
        counts, excesses = np.zeros((2, size, len(strata.counts)))
        np.add.at(counts, cells, 1)
        np.add.at(excesses, cells, amounts[rows] - strata.floors[cells[1]])
        priors = np.outer(np.geomspace(0.01, 1000, 21), strata.counts / len(rows))
        seen = np.nonzero(counts)
        prior = max(
            priors,
            key=lambda x: log_dirichlet_multinomial(
                counts[seen], x[seen[1]], counts.sum(axis=1), x.sum()
            ),
        )
        self._counts = counts + prior
        self._chances = self._counts / self._counts.sum(axis=1, keepdims=True)
        self._excesses = (excesses + prior * strata.excesses) / self._counts
        self.means = np.vecdot(self._chances, strata.floors + self._excesses)
        # Their usual sizes, which credits do not cancel.
        self.sizes = np.vecdot(self._chances, np.abs(strata.floors + self._excesses)) + 1e-100

    def one(self, group: int, part: float, factors: FloatArray) -> Bill:
        """Return the amounts of a group, whose failures and their factors add up to `part`."""
        counts, rng = self._counts[group], np.random.default_rng(group)
        # The error of the shares counts for little beside the scatter of a few amounts.
        size = min(_DRAWS_FOR_AN_AMOUNT * math.ceil(part + 1), N_DRAWS), len(counts)
        drawn = rng.gamma(counts, size=size) + 1e-100 * counts
        shares = np.resize(drawn / drawn.sum(axis=1)[:, None], (N_DRAWS, len(counts)))
        strata = self._strata._replace(excesses=self._excesses[group])
        return Bill(part * self.means[group], strata, shares, factors)

    def mixed(self, parts: FloatArray, shares: FloatArray, factors: FloatArray) -> Bill:
        """Return the amounts of all, given each group's part and a row of draws of its share."""
        weights, mixed = parts + 1e-200, shares.T @ self._chances
        excesses = weights @ (self._chances * self._excesses) / (weights @ self._chances)
        counts = self._strata.counts
        mixed = np.resize(mixed, (N_DRAWS, len(counts)))
        mixed *= np.random.default_rng(3).gamma(counts * _WORTH, 1 / counts, mixed.shape)
        mixed /= mixed.sum(axis=1, keepdims=True)
        return Bill(parts @ self.means, self._strata._replace(excesses=excesses), mixed, factors)


def random_effects(amounts: FloatArray, groups: IntArray, size: int) -> FloatArray:
    """Return each group's factor on the amounts, and the variance of its log.

    This is a one-way analysis of variance of the logs of the amounts above 0. The variance between
    groups counts only beyond its standard error, and the factors of those amounts average 1.
    """
    logs, groups = np.log(amounts[amounts > 0]), groups[amounts > 0]
    counts = np.bincount(groups, None, size)
    n_between, n_within = (n_seen := np.count_nonzero(counts)) - 1, len(logs) - n_seen
    if min(n_between, n_within) < 1:
        return np.array([np.ones(size), np.zeros(size)])
    means = np.bincount(groups, logs - logs.mean(), size) / counts.clip(1)
    within = np.sum((logs - logs.mean() - means[groups]) ** 2) / n_within + 1e-100
    excess = counts @ means**2 - n_between * within * (1 + math.sqrt(2 / n_between + 2 / n_within))
    between = max(excess, 0.0) / (len(logs) - counts @ counts / len(logs))
    variances = between * within / (within + counts * between)
    factors = np.exp(variances * (counts * means / within + 1 / 2))
    return np.array([factors / factors[groups].mean(), variances])


def log_dirichlet_multinomial(
    counts: FloatArray, priors: FloatArray, totals: FloatArray, concentration: float
) -> float:
    """Return the log marginal likelihood, given the nonzero cells and the rows' totals."""
    totals, copies = np.unique(totals, return_counts=True)
    within = gammaln(counts + priors) - gammaln(priors)
    return float(within.sum() - copies @ (gammaln(totals + concentration) - gammaln(concentration)))
