"""The failures, cost and downtime of a fleet's windows, as a whole and in parts."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit._base.estimator import SpellRegressor
from plpkit._base.forecasts import Forecast, expected_in, whole_counts
from plpkit._data import FailureData
from plpkit._data.marks import Outages, modes_of, repair_costs
from plpkit._data.spells import spells_of
from plpkit._inference.counts import CountDistribution
from plpkit._inference.queries import CurveQuery, Tail
from plpkit._models.marks.amounts import LEAST_KNOWN, Amounts, GroupAmounts, Prices
from plpkit._models.marks.shares import N_DRAWS, ForecastSetting, Shares
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray


class Part(NamedTuple):
    """Some of the failures to come."""

    expected: float
    counts: CountDistribution


class Outlook:
    """A window for each system, whose figures add up however they are split."""

    def __init__(
        self,
        model: SpellRegressor,
        data: FailureData,
        windows: CurveQuery,
        tails: tuple[Tail, Tail],
    ) -> None:
        self._model, self._data, self._windows, self._tails = model, data, windows, tails
        self._mixture = model._mixture()
        self._running = expected = expected_in(model, windows)  # if no system were ever down
        outages = Outages.of(data)
        downtime = None if outages is None else outages.repairs
        self._records = _with_enough(cost=repair_costs(data), downtime=downtime)
        self._prices: dict[str, Prices] = {}
        self._amounts = {name: self._learn(name) for name in self._records}
        has_modes = data.modes is not None and data.n_failures > 1
        self._factor = self._modes.lift(expected.sum()) if has_modes else 1.0
        # No system fails while it is down.
        if outages and outages.pauses and "downtime" in self._amounts and expected.any():
            down = self._amounts["downtime"].mean * expected / np.maximum(windows.length, 1e-300)
            self._factor *= float(np.average(1 / (1 + self._factor * down), weights=expected))
        self.expected = self._factor * expected
        bounds: list[FloatArray] = []
        counts = self._mixture.total(
            windows, lambda some: bounds.append(some.times(self._factor).bounds(tails))
        )
        self.bounds = whole_counts(np.vstack(bounds))
        self._whole = Part(float(self.expected.sum()), counts.times(self._factor))

    def totals(self) -> dict[str, Forecast]:
        """Return the whole: `total`, and any `cost` and `downtime`."""
        (row,) = self._table([self._whole]).itertuples(index=False)
        names = enumerate(["total", *self._amounts])
        return {name: Forecast(*row[3 * index : 3 * index + 3]) for index, name in names}

    def by_period(self, edges: FloatArray) -> pd.DataFrame:
        """Split the whole at these times from now."""
        windows = self._windows
        ends = (np.minimum(edge, windows.length) for edge in edges)
        parts = (
            windows._replace(age=windows.age + first, length=last - first)
            for first, last in itertools.pairwise(ends)
        )
        return self._table(map(self._part, parts))

    def by_label(self, codes: IntArray, system_of_spell: IntArray) -> pd.DataFrame:
        """Split the whole by a label for each system, numbered from 0."""
        expected = np.bincount(codes, self.expected).astype(np.float64)
        parts = (self._part(self._windows.take(codes == k)) for k in range(len(expected)))
        return self._table(parts, self._by_group(codes[system_of_spell], expected))

    def by_mode(self) -> pd.DataFrame:
        """Split the whole by failure mode."""
        (kinds, names), shares, rng = modes_of(self._data), self._modes, np.random.default_rng(0)
        totals = np.minimum(self._whole.counts.sample(N_DRAWS, rng), 1e15).astype(np.int64)
        expected = self._whole.expected * shares.means
        parts = (
            Part(
                mean,
                CountDistribution.simulated(rng.binomial(totals, draws)[None].astype(np.float64)),
            )
            for mean, draws in zip(expected, shares.draws(), strict=True)
        )
        return self._table(parts, self._by_group(kinds, expected)).set_axis(names)

    def _part(self, windows: CurveQuery) -> Part:
        expected, counts = expected_in(self._model, windows).sum(), self._mixture.total(windows)
        return Part(float(self._factor * expected), counts.times(self._factor))

    @cached_property
    def _ahead(self) -> ForecastSetting:
        return ForecastSetting.of(spells_of(self._data), self._windows, self._running)

    @cached_property
    def _modes(self) -> Shares:
        return Shares(modes_of(self._data)[0], self._ahead)

    def _learn(self, name: str) -> Amounts:
        """Return the amounts to come, which follow both the mix of modes and the prices."""
        values, shares = self._records[name], None if self._data.modes is None else self._modes
        kinds = modes_of(self._data)[0] if shares else np.zeros(len(values), np.int64)
        modes = GroupAmounts(values, kinds, kinds.max() + 1)
        self._prices[name] = Prices.of(np.abs(values) / modes.sizes[kinds], self._ahead)
        return modes.mixed(shares, self._prices[name])

    def _by_group(self, groups: IntArray, expected: FloatArray) -> Iterator[Mapping[str, Amounts]]:
        """Yield each group's own amounts, scaled so that their sums add up to the whole's."""
        split, factors, size = {}, {}, len(expected)
        for name, whole in self._amounts.items():
            split[name] = GroupAmounts(self._records[name], groups, size)
            total = self._prices[name].mean * (expected @ split[name].means)
            factors[name] = whole.mean * expected.sum() / total if total else 1.0
        for group in range(size):
            yield {k: x.one(group, self._prices[k]).times(factors[k]) for k, x in split.items()}

    def _table(
        self, parts: Iterable[Part], own: Iterable[Mapping[str, Amounts]] | None = None
    ) -> pd.DataFrame:
        rows: list[list[Any]] = []
        probabilities = [tail.probability for tail in self._tails]
        for part, amounts in zip(parts, own or itertools.repeat(self._amounts), strict=False):
            rows.append([part.expected, *whole_counts(part.counts.bounds(self._tails))[0]])
            for each in amounts.values():
                sums = each.sums(part.counts.sample(N_DRAWS, np.random.default_rng(0)))
                rows[-1] += [part.expected * each.mean, *np.quantile(sums, probabilities)]
        names = [name + suffix for name in self._amounts for suffix in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["expected", "low", "high", *names])


def _with_enough(**records: FloatArray | None) -> dict[str, FloatArray]:
    """Keep the amounts that the log has, if it has enough to forecast from."""
    kept = {}
    for name, values in records.items():
        if values is not None and (n := np.count_nonzero(~np.isnan(values))) >= LEAST_KNOWN:
            kept[name] = values
        elif values is not None:
            warn(
                f"No {name} is forecast: that takes {LEAST_KNOWN} failures with a known {name}, "
                f"and the log has {n}. Fill in that column."
            )
    return kept
