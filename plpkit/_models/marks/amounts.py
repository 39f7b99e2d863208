r"""What the failures in the table will cost, in money or in downtime.

An amount is one drawn from its mode's `strata`, times a factor for each of its system's groups and
one for the system, and times the level of prices. The bill is the compound sum over the count.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from plpkit._models.marks.levels import N_PAST, N_STEPS, Levels, MarkSetting
from plpkit._models.marks.shares import Entries, Shares
from plpkit._models.marks.strata import N_DRAWS, Bill, GroupAmounts, random_effects
from plpkit._utils.typing import FloatArray, IntArray

# In the log of the level of prices.
_OVERDISPERSION_SDS, _WALK_SDS, _TREND_SDS = (0, 0.3, 0.7), (0, 0.3, 0.8, 2.0), (0, 0.5)


class Amounts:
    """The amounts to come. Each of `groups` has a code for each row of the table."""

    def __init__(
        self,
        values: FloatArray,
        kinds: IntArray,
        setting: MarkSetting,
        groups: Sequence[IntArray],
        shares: Shares | None,
    ) -> None:
        self._shares, self._steps, size = shares, setting.steps, len(setting.ages)
        relative = np.abs(values) / GroupAmounts(values, kinds, kinds.max() + 1).sizes[kinds]
        rows, self._errors = setting.rows[known := ~np.isnan(values)], []
        factors = np.ones(size)
        for codes in [*groups, np.arange(size)]:
            own, variances = random_effects(relative[known] / factors[rows], codes[rows], size)
            factors *= own[codes]
            self._errors.append((codes, variances))
        self._modes = GroupAmounts(values / factors[setting.rows], kinds, kinds.max() + 1)
        self._prices = _follow_prices(relative[known] / factors[rows], setting.periods[known])
        self._factors = factors[:, None] * self._prices.means[0, setting.steps]

    def of_all(self, entries: Entries) -> Bill:
        """Return the amounts of the failures in these entries."""
        priced, parts, factors = self._price(entries)
        shares = self._shares.draws(priced, parts) if self._shares else np.ones((1, 1))
        factors *= priced.weights.sum() / (entries.weights.sum() + 1e-300)
        return self._modes.mixed(parts, shares, factors)

    def by_mode(self, entries: Entries, counts: FloatArray) -> Iterator[Bill]:
        """Yield each mode's amounts, given the failures that it expects."""
        _, parts, factors = self._price(entries)
        for mode, part in enumerate(parts):
            yield self._modes.one(mode, part, factors * part / (counts[mode] + 1e-300))

    def _price(self, entries: Entries) -> tuple[Entries, FloatArray, FloatArray]:
        """Return the entries times their factors, each mode's part, and draws of their error."""
        rows, weights, length = entries
        priced = entries._replace(weights=weights * self._factors[rows])
        variance = self._prices.variances(self._steps[rows], priced.weights, length).item()
        by_row = priced.weights.sum(axis=1)
        for codes, variances in self._errors:
            shares = np.bincount(codes[rows], by_row, len(variances)) / (by_row.sum() + 1e-300)
            variance += shares**2 @ variances
        errors = np.random.default_rng(2).lognormal(-variance / 2, variance**0.5, N_DRAWS)
        return priced, self._shares.split(priced) if self._shares else by_row.sum()[None], errors


def _follow_prices(amounts: FloatArray, periods: IntArray) -> Levels:
    """Return the level of prices: that of the usual amounts, and that of the excess of the dear.

    Each period's sum of either is a quasi-Poisson count. The very greatest follow the rest.
    """
    if np.ptp(amounts) <= 1e-9 * amounts.max():
        return Levels(np.ones((1, N_STEPS)), np.zeros((1, N_STEPS)), np.zeros(1))
    usual, most = np.sort(amounts)[[-2 - len(amounts) // x for x in (10, 100)]]
    layers = np.array([amounts.clip(0, usual), amounts.clip(usual, most) - usual])
    layers += 1e-9 * amounts.mean()
    weights, sizes = layers.sum(axis=1) / layers.sum(), np.bincount(periods, None, N_PAST)
    layers /= layers.mean(axis=1, keepdims=True)
    sums = np.array([np.bincount(periods, each, N_PAST) for each in layers])
    squares = np.sum((layers - (sums / sizes.clip(1))[:, periods]) ** 2, axis=1)
    # One degree of freedom more, for the scatter of all, serves where no period has two amounts.
    dispersions = (squares + layers.var(axis=1)) / (len(amounts) - np.count_nonzero(sizes) + 1)
    counts, expected = np.array([sums, [sizes] * 2]) / dispersions.clip(1e-4)[:, None]
    means, sds, noise = Levels.of(counts, expected, _OVERDISPERSION_SDS, _WALK_SDS, _TREND_SDS)
    parts = weights[:, None] * means
    return Levels(
        parts.sum(0)[None], ((parts * sds).sum(0) / parts.sum(0))[None], weights[None] ** 2 @ noise
    )
