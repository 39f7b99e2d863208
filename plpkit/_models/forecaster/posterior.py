"""The predictive mixture over the sample paths. Given one, counts are negative binomial."""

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
    """A node for each path, at which the frailty and the overdispersion are gamma variables.

    Bounds on rates leave out the overdispersion, and for a new system are those of an average one.
    """

    _n_sampled = 80  # since each period of age may have its own baseline rate

    def __init__(self, paths: PosteriorPaths, weights: FloatArray | None = None) -> None:
        size = len(paths.betas)
        weights = np.full(size, 1 / size) if weights is None else weights
        super().__init__(weights, self._components, {}, {"beta": paths.beta_quantile})
        self._paths = paths

    def counts(self, windows: CurveQuery) -> CountDistribution:
        paths = self._paths
        frailty_cv2 = paths.frailty_cv2(windows.conditions)
        shapes = joint_shapes(frailty_cv2, paths.overdispersion(windows.length))
        return CountDistribution(self.weights, paths.means(windows), shapes)

    def at(self, nodes: IntArray, weights: FloatArray) -> "ForecastMixture":
        return ForecastMixture(self._paths.take(nodes), weights)

    def cumulative_hazards(self, spells: CurveQuery) -> FloatArray:
        def hazards(some: CurveQuery) -> FloatArray:
            _, means, shapes, _ = self.counts(some)
            return _core.mix_hazards(apply("log", means), shapes, self.weights)

        return spells.in_chunks(hazards, len(self.weights))

    def gap_bounds(self, spells: CurveQuery, tails: Sequence[Tail]) -> FloatArray:
        collapsed = self._paths.collapsed()

        def quantiles(hazard: float) -> FloatArray:
            near = time_for(collapsed, spells, hazard)

            def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
                gaps = spells.take(rows)._replace(length=near[rows] * np.exp(logs))
                return np.log(self.cumulative_hazards(gaps) / hazard + 1e-300)

            logs = find_rises(excess, np.zeros(len(near)), np.ones(len(near)), 300)
            return near * np.exp(logs)

        return np.column_stack([quantiles(-math.log1p(-tail.probability)) for tail in tails])

    def _frailty_cv2(self, windows: CurveQuery, counts: CountDistribution) -> FloatArray:
        return self._paths.frailty_cv2(windows.conditions)

    def _shapes(
        self, frailty_cv2: FloatArray, windows: CurveQuery, expected: FloatArray
    ) -> FloatArray:
        readings = self._paths.readings(windows.age, windows.conditions)
        length = _effective_length(readings, windows.length, expected)
        return joint_shapes(frailty_cv2, self._paths.overdispersion(np.array([length])))

    def _components(self, query: CurveQuery) -> Components:
        spread_new = query.curve is log_frailty
        frailty_cv2 = self._paths.frailty_cv2(query.conditions, spread_new=spread_new)
        shapes = 1 / np.maximum(frailty_cv2, 1e-5) if frailty_cv2.any() else None
        return Components(_PathProcess(self._paths, query.conditions), 0 * self.weights, shapes)


class _PathProcess(Process):
    """Every path at once. Ages come as a column, with a row for each of the conditions."""

    def __init__(self, paths: PosteriorPaths, conditions: Conditions) -> None:
        self._paths, self._conditions = paths, conditions

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        return self._paths.log_intensities(t[:, 0], self._conditions)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        windows = CurveQuery(log_expected, start[:, 0], length[:, 0], self._conditions)
        return apply("log", self._paths.means(windows))

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        paths, conditions = self._paths, self._conditions
        # A system that has no record may be any of the fleet, as in its count.
        unknown = paths.frailty_cv2(conditions) - paths.frailty_cv2(conditions, spread_new=False)
        noise = 1 / joint_shapes(unknown, paths.overdispersion(length[:, 0]))
        return apply("log", np.log1p(noise * np.exp(self._log_expected(start, length))) / noise)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        raise NotImplementedError

    def _log_frailty(self) -> FloatArray:
        return np.log(self._paths.frailties(self._conditions))[:, None]

    def _log_wear(self, t: FloatArray) -> FloatArray:
        paths = self._paths
        logs = paths.log_baselines_today(self._conditions)
        return PowerLaw.through(paths.betas, np.array(paths.fit.clock.scale), logs)._log_wear(t)


def time_for(path: PosteriorPaths, spells: CurveQuery, n_failures: Floats) -> FloatArray:
    """Return the time in which one path expects so many failures, from each row's age."""
    width, targets = path.fit.clock.width, np.broadcast_to(n_failures, len(spells.age))

    def excess(logs: FloatArray, rows: IntArray) -> FloatArray:
        windows = spells.take(rows)._replace(length=width * np.exp(logs))
        return np.log(path.means(windows)[:, 0] / targets[rows] + 1e-300)

    logs = find_rises(excess, np.zeros(len(spells.age)), np.ones(len(spells.age)), 400)
    return width * np.exp(np.clip(logs, -400, 400))


def _effective_length(starts: FloatArray, lengths: FloatArray, means: FloatArray) -> float:
    """Return the length of one window whose overdispersion equals that of the sum of these."""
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
