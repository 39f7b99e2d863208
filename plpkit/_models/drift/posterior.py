"""The predictive mixture of the drift model."""

import math

import numpy as np

from plpkit import _core
from plpkit._data.spells import Spells
from plpkit._inference.counts import CountDistribution
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import CurveQuery, log_expected
from plpkit._models.drift.likelihood import FilterStates
from plpkit._models.drift.process import LatentRate
from plpkit._numerics.nodes import resample
from plpkit._utils.typing import FloatArray

_N_PATHS = 4096
_MOST_INTERVALS = 100_000


class DriftMixture(Mixture):
    """The filter's nodes. Where the discount factor is below 1, counts are simulated forward."""

    def __init__(self, history: Spells, states: FilterStates, seed: int) -> None:
        parameters = {"beta": states.betas, "memory": states.discounts}
        super().__init__(states.weights, self._components, parameters)
        self._history, self._states, self._seed = history, states, seed
        self._latent = LatentRate(history, states)

    def counts(self, windows: CurveQuery) -> CountDistribution:
        return self._with_paths(super().counts(windows), self._simulate(windows))

    def total(self, windows: CurveQuery) -> CountDistribution:
        return self._with_paths(super().total(windows), self._simulate(windows).sum(axis=0)[None])

    def _components(self, query: CurveQuery) -> Components:
        latent, stops = self._latent, query.age + query.length
        means, shapes = latent.at(query.age)
        if query.curve is log_expected:
            seen, ahead = latent.expected(query.age, stops)
            exposures = np.maximum(latent.rises(query.age, stops), 1e-300)
            means = np.maximum(seen + ahead, 1e-300) / exposures
            # A window is known by its own failures, as well as by those around its start.
            shapes = np.minimum(shapes + seen, self._history.counts.sum())
        return Components(latent.clock, np.log(means), shapes)

    def _with_paths(self, counts: CountDistribution, drawn: FloatArray) -> CountDistribution:
        steady = self._states.discounts == 1
        if steady.all():
            return counts
        means, shapes = counts.means[:, steady], counts.shapes[:, steady]
        return CountDistribution(self.weights[steady], means, shapes, drawn)

    def _simulate(self, windows: CurveQuery) -> FloatArray:
        """Return counts by window and sample path, for the nodes that drift."""
        betas, discounts, weights, a, b = self._states
        if (discounts == 1).all():
            return np.empty((len(windows.age), 0))
        paths = resample(weights * (discounts < 1), _N_PATHS)
        end, interval = self._latent.end, self._latent.interval
        edges = np.maximum([windows.age, windows.age + windows.length], end) / end
        ages, which = np.unique(edges, return_inverse=True)
        if (ages[-1] - 1) * end > _MOST_INTERVALS * (interval or math.inf):
            raise ValueError("That is too many intervals ahead to simulate. Forecast less far.")
        nodes = np.column_stack([betas, discounts, a, b])[paths]
        most = 20_000 + 20.0 * self._history.counts.sum()
        totals = _core.simulate_drift(nodes, interval / end, ages, most, self._seed)
        before, after = totals[which.reshape(2, -1)]
        counts = after - np.where(np.isinf(before), 0.0, before)
        if (past := self._latent.is_past(windows.age)).any():
            seen = windows._replace(length=np.minimum(windows.length, end - windows.age))
            _, means, shapes, _ = super().counts(seen.take(past))
            rng = np.random.default_rng(self._seed)
            counts[past] += rng.poisson(rng.gamma(shapes[:, paths], (means / shapes)[:, paths]))
        return counts
