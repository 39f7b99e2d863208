r"""What failures cost, in money or in downtime: the compound sum :math:`\sum_{k=1}^N A_k`.

Real amounts have tails too heavy for any one law, so the amounts seen are sorted into strata: the
lower half, the next quarter and so on. Their shares are drawn by the Bayesian bootstrap (Rubin,
1981). One more stratum stands for an amount above any so far, with a Pareto tail (Hill, 1975).
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln

from plpkit._models.marks.shares import N_DRAWS, ForecastSetting, Shares
from plpkit._utils.typing import FloatArray, IntArray

LEAST_KNOWN = 3
_FEWEST_IN_A_STRATUM = 4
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
        # The amounts of a stratum share the error of its mean.
        scales = self.cv2 * (1 + numbers / self.counts)
        sums = numbers @ self.floors + rng.gamma(numbers / scales, scales) @ self.excesses
        return sums + n_beyond * self._beyond(rng)

    def _beyond(self, rng: np.random.Generator) -> FloatArray:
        return self.greatest * np.exp(self.tail * rng.exponential(size=N_DRAWS))


class Amounts(NamedTuple):
    """The amounts of some failures to come: as those of the past, times a factor for prices."""

    strata: AmountStrata
    shares: FloatArray  # of the strata, a row for each draw
    factors: FloatArray  # by draw
    mean: float  # of one failure

    def times(self, factor: float) -> "Amounts":
        """Return these amounts, scaled."""
        return self._replace(factors=factor * self.factors, mean=factor * self.mean)

    def sums(self, counts: FloatArray) -> FloatArray:
        """Draw the sum for each of `N_DRAWS` counts."""
        return self.factors * self.strata.sums(counts, self.shares, np.random.default_rng(1))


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
        prior = max(priors, key=lambda each: _log_marginal(counts, each))
        self._counts = counts + prior
        self._chances = self._counts / self._counts.sum(axis=1, keepdims=True)
        self._excesses = (excesses + prior * strata.excesses) / self._counts
        self.means = np.vecdot(self._chances, strata.floors + self._excesses)
        # Their usual sizes, which credits do not cancel.
        self.sizes = np.vecdot(self._chances, np.abs(strata.floors + self._excesses)) + 1e-300

    def one(self, group: int, prices: "Prices") -> Amounts:
        """Return the amounts of a group."""
        counts, rng = self._counts[group], np.random.default_rng(group)
        drawn = rng.gamma(counts, size=(N_DRAWS, len(counts))) + 1e-100 * counts
        strata = self._strata._replace(excesses=self._excesses[group])
        shares = drawn / drawn.sum(axis=1, keepdims=True)
        return Amounts(strata, shares, prices.draws, prices.mean * self.means[group])

    def mixed(self, shares: Shares | None, prices: "Prices") -> Amounts:
        """Return the amounts of all, given the groups' shares of the failures, if several."""
        weights = shares.means if shares else np.ones(1)
        draws = shares.draws() if shares else [np.ones(N_DRAWS)]
        mixed = sum(map(np.outer, draws, self._chances), np.zeros(1))
        excesses = weights @ (self._chances * self._excesses) / (weights @ self._chances)
        strata, mean = self._strata._replace(excesses=excesses), weights @ self.means
        mixed /= mixed.sum(axis=1, keepdims=True)
        return Amounts(strata, mixed, prices.draws, prices.mean * mean)


class Prices(NamedTuple):
    """The mean amount to come, over that of the past."""

    mean: float
    draws: FloatArray

    @classmethod
    def of(cls, amounts: FloatArray, setting: ForecastSetting) -> Self:
        """Learn from an amount for each spell, which is 0 or more, or NaN where none is known.

        Of the amounts that reach a stratum, the share that pass it has a trend and a latent state,
        as a mode's share does. So the few greatest amounts follow the many below them.
        """
        strata, rng = AmountStrata.of(amounts), np.random.default_rng(0)
        common, passing = rng.standard_normal(N_DRAWS), []
        for code in range(len(strata.counts) - 1):
            kinds = np.where(strata.codes >= code, strata.codes > code, -1)
            # A change of prices moves all these shares one way, so half their variance is common.
            ranks = np.argsort(np.argsort(common + rng.standard_normal(N_DRAWS)))
            passing.append(np.sort([*Shares(kinds, setting).draws()][1])[ranks])
        steps = np.column_stack([np.ones(N_DRAWS), *passing, np.zeros(N_DRAWS)])
        values = strata.floors + strata.excesses + 1e-300
        values /= np.average(values, weights=strata.counts)
        mean, draws = (-np.diff(x.cumprod(axis=-1)) @ values for x in (steps.mean(axis=0), steps))
        return cls(float(mean), draws)


def _log_marginal(counts: FloatArray, prior: FloatArray) -> float:
    """Return the Dirichlet-multinomial log marginal likelihood of rows of counts."""
    within = gammaln(counts + prior) - gammaln(prior)
    totals = gammaln(counts.sum(axis=1) + prior.sum()) - gammaln(prior.sum())
    return float(within.sum() - totals.sum())
