"""Bounds and counts over the futures. Given one, multipliers and noise are gamma variables."""

import math
from collections.abc import Sequence

import numpy as np

from plpkit import _core
from plpkit._inference.counts import CountDistribution
from plpkit._inference.gamma_poisson import joint_shapes
from plpkit._inference.heterogeneous import HeterogeneousMixture
from plpkit._inference.mixture import Components
from plpkit._inference.queries import Conditions, CurveQuery, Tail, log_expected, log_frailty
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._numerics.elementary import apply
from plpkit._numerics.roots import find_rises
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, Floats, IntArray


class ForecastMixture(HeterogeneousMixture):
    """Bounds on rates leave out the noise, and for a new system are those of an average one."""

    _n_sampled = 80  # since each period of age may have its own level

    def __init__(self, futures: PosteriorPaths, weights: FloatArray | None = None) -> None:
        size = len(futures.betas)
        weights = np.full(size, 1 / size) if weights is None else weights
        super().__init__(weights, self._components, {}, {"beta": futures.beta_quantile})
        self._futures = futures

    def counts(self, windows: CurveQuery) -> CountDistribution:
        futures = self._futures
        shapes = joint_shapes(futures.doubts(windows.conditions), futures.noise(windows.length))
        return CountDistribution(self.weights, futures.means(windows), shapes)

    def at(self, nodes: IntArray, weights: FloatArray) -> "ForecastMixture":
        return ForecastMixture(self._futures.take(nodes), weights)

    def cumulative_hazards(self, spells: CurveQuery) -> FloatArray:
        def hazards(some: CurveQuery) -> FloatArray:
            _, means, shapes, _ = self.counts(some)
            return _core.mix_hazards(apply("log", means), shapes, self.weights)

        return spells.in_chunks(hazards, len(self.weights))

    def gap_bounds(self, spells: CurveQuery, tails: Sequence[Tail]) -> FloatArray:
        collapsed = self._futures.collapsed()

        def quantiles(hazard: float) -> FloatArray:
            near = time_for(collapsed, spells, hazard)

            def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
                gaps = spells.take(rows)._replace(length=near[rows] * np.exp(logs))
                return np.log(self.cumulative_hazards(gaps) / hazard + 1e-300)

            logs = find_rises(excess, np.zeros(len(near)), np.ones(len(near)), 300)
            return near * np.exp(logs)

        return np.column_stack([quantiles(-math.log1p(-tail.probability)) for tail in tails])

    def _doubts(self, windows: CurveQuery, counts: CountDistribution) -> FloatArray:
        return self._futures.doubts(windows.conditions)

    def _shapes(self, doubts: FloatArray, windows: CurveQuery, expected: FloatArray) -> FloatArray:
        readings = self._futures.readings(windows.age, windows.conditions)
        length = _effective_length(readings, windows.length, expected)
        return joint_shapes(doubts, self._futures.noise(np.array([length])))

    def _components(self, query: CurveQuery) -> Components:
        doubts = self._futures.doubts(query.conditions, spread_new=query.curve is log_frailty)
        shapes = 1 / np.maximum(doubts, 1e-5) if doubts.any() else None
        return Components(_PathProcess(self._futures, query.conditions), 0 * self.weights, shapes)


class _PathProcess(Process):
    """Every path at once. Ages come as a column, with a row for each of the conditions."""

    def __init__(self, futures: PosteriorPaths, conditions: Conditions) -> None:
        self._futures, self._conditions = futures, conditions

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        return self._futures.log_intensities(t[:, 0], self._conditions)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        windows = CurveQuery(log_expected, start[:, 0], length[:, 0], self._conditions)
        return apply("log", self._futures.means(windows))

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        futures, conditions = self._futures, self._conditions
        # A system that has no record may be any of the fleet, as in its count.
        unknown = futures.doubts(conditions) - futures.doubts(conditions, spread_new=False)
        noise = 1 / joint_shapes(unknown, futures.noise(length[:, 0]))
        return apply("log", np.log1p(noise * np.exp(self._log_expected(start, length))) / noise)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        raise NotImplementedError

    def _log_frailty(self) -> FloatArray:
        return np.log(self._futures.multipliers(self._conditions))[:, None]

    def _log_wear(self, t: FloatArray) -> FloatArray:
        futures = self._futures
        logs = futures.log_levels_today(self._conditions)
        return PowerLaw.through(futures.betas, np.array(futures.fit.clock.scale), logs)._log_wear(t)


def time_for(path: PosteriorPaths, spells: CurveQuery, n_failures: Floats) -> FloatArray:
    """Return the time in which one path expects so many failures, from each row's age."""
    width, targets = path.fit.clock.width, np.broadcast_to(n_failures, len(spells.age))

    def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
        windows = spells.take(rows)._replace(length=width * np.exp(logs))
        return np.log(path.means(windows)[:, 0] / targets[rows] + 1e-300)

    logs = find_rises(excess, np.zeros(len(spells.age)), np.ones(len(spells.age)), 400)
    return width * np.exp(np.clip(logs, -400, 400))


def _effective_length(starts: FloatArray, lengths: FloatArray, means: FloatArray) -> float:
    """Return the length of one window that averages out as much noise as these do together."""
    some = means > 0
    if not some.any():
        return 0.0
    lengths, shares = lengths[some], means[some] / means.sum()
    # Rounding must not swallow a window that lies long ago.
    starts = np.maximum(starts[some], -1e6 * lengths.max())
    edges = np.append(starts, starts + lengths)
    order = np.argsort(edges, kind="stable")
    rates = np.cumsum(np.append(shares / lengths, -shares / lengths)[order])[:-1]
    return float(1 / max(rates**2 @ np.diff(edges[order]), 1 / lengths.sum()))
