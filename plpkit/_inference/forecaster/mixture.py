"""Bounds and counts over the futures. Given one, multipliers and noise are gamma variables."""

import math
from collections.abc import Sequence

import numpy as np

from plpkit import _core
from plpkit._inference.counts import CERTAIN, Counts
from plpkit._inference.forecaster.futures import Futures
from plpkit._inference.mixture import Components
from plpkit._inference.roots import find_rises
from plpkit._inference.uncertainty import Rates, Tail, failures, multiplier
from plpkit._inference.unlike import UnlikeMixture
from plpkit._models.elementary import apply
from plpkit._models.power_law import PowerLaw
from plpkit._models.process import Process
from plpkit._utils.typing import FloatArray, Floats, IntArray


class ForecastMixture(UnlikeMixture):
    """Bounds on rates leave out the noise, and for a new system are those of an average one."""

    _n_sampled = 80  # since each period of age may have its own level

    def __init__(self, futures: Futures, weights: FloatArray | None = None) -> None:
        size = len(futures.betas)
        weights = np.full(size, 1 / size) if weights is None else weights
        super().__init__(weights, self._components, {}, {"beta": futures.beta_quantile})
        self._futures = futures

    def counts(self, windows: Rates) -> Counts:
        futures = self._futures
        shapes = joint_shapes(futures.doubts(windows.covariates), futures.noise(windows.length))
        return Counts(self.weights, futures.means(windows), shapes)

    def at(self, nodes: IntArray, weights: FloatArray) -> "ForecastMixture":
        return ForecastMixture(self._futures.take(nodes), weights)

    def hazards(self, X: FloatArray, gap: FloatArray) -> FloatArray:
        def hazards(some: Rates) -> FloatArray:
            _, means, shapes, _ = self.counts(some)
            return _core.mix_hazards(apply("log", means), shapes, self.weights)

        return Rates(failures, X[:, 0], gap, X[:, 1:]).in_chunks(hazards, len(self.weights))

    def gap_bounds(self, X: FloatArray, tails: Sequence[Tail]) -> FloatArray:
        collapsed = self._futures.collapsed()

        def quantiles(hazard: float) -> FloatArray:
            near = time_for(collapsed, X, hazard)
            logs = find_rises(
                lambda x, rows: np.log(
                    self.hazards(X[rows], near[rows] * np.exp(x)) / hazard + 1e-300
                ),
                np.zeros(len(X)),
                np.ones(len(X)),
                300,
            )
            return near * np.exp(logs)

        return np.column_stack([quantiles(-math.log1p(-tail.probability)) for tail in tails])

    def _doubts(self, windows: Rates, counts: Counts) -> FloatArray:
        return self._futures.doubts(windows.covariates)

    def _shapes(self, doubts: FloatArray, windows: Rates, expected: FloatArray) -> FloatArray:
        readings = self._futures.readings(windows.age, windows.covariates)
        length = _effective_length(readings, windows.length, expected)
        return joint_shapes(doubts, self._futures.noise(np.array([length])))

    def _components(self, rates: Rates) -> Components:
        doubts = self._futures.doubts(rates.covariates, spread_new=rates.curve is multiplier)
        shapes = 1 / np.maximum(doubts, 1e-5) if doubts.any() else None
        return Components(_Paths(self._futures, rates.covariates), 0 * self.weights, shapes)


class _Paths(Process):
    """Every path at once. Ages come as a column, with a row for each of the conditions."""

    def __init__(self, futures: Futures, conditions: FloatArray) -> None:
        self._futures, self._conditions = futures, conditions

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        return self._futures.log_intensities(t[:, 0], self._conditions)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        windows = Rates(failures, start[:, 0], length[:, 0], self._conditions)
        return apply("log", self._futures.means(windows))

    def _log_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        futures, conditions = self._futures, self._conditions
        # A system that has no record may be any of the fleet, as in its count.
        unknown = futures.doubts(conditions) - futures.doubts(conditions, spread_new=False)
        noise = 1 / joint_shapes(unknown, futures.noise(length[:, 0]))
        return apply("log", np.log1p(noise * np.exp(self._log_expected(start, length))) / noise)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        raise NotImplementedError

    def _log_multiplier(self) -> FloatArray:
        return np.log(self._futures.multipliers(self._conditions))[:, None]

    def _log_wear(self, t: FloatArray) -> FloatArray:
        futures = self._futures
        logs = futures.log_levels_today(self._conditions)
        return PowerLaw.through(futures.betas, np.array(futures.fit.clock.scale), logs)._log_wear(t)


def joint_shapes(one: FloatArray, other: FloatArray) -> FloatArray:
    """Return the shape of a gamma like the product of two with mean 1 and these variances."""
    return 1 / np.maximum(one + other + one * other, 1 / CERTAIN)


def time_for(path: Futures, X: FloatArray, n_failures: Floats) -> FloatArray:
    """Return the time in which one path expects so many failures, from each row's age."""
    width, targets = path.fit.clock.width, np.broadcast_to(n_failures, len(X))

    def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
        windows = Rates(failures, X[rows, 0], width * np.exp(logs), X[rows, 1:])
        return np.log(path.means(windows)[:, 0] / targets[rows] + 1e-300)

    logs = find_rises(excess, np.zeros(len(X)), np.ones(len(X)), 400)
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
