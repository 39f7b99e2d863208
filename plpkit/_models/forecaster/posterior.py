"""The predictive mixture over the sample paths. Given one, counts are negative binomial."""

import math
from collections.abc import Sequence

import numpy as np

from plpkit._inference.counts import CountDistribution
from plpkit._inference.heterogeneous import HeterogeneousMixture, joint_shapes
from plpkit._inference.mixture import Components
from plpkit._inference.queries import Conditions, CurveQuery, Tail, log_expected, log_frailty
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._numerics.elementary import apply
from plpkit._numerics.nodes import resample
from plpkit._numerics.solver import time_to_reach
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, Floats, IntArray

_N_REPRESENTATIVES = 256


class ForecastMixture(HeterogeneousMixture):
    """A node for each path, at which the frailty and the overdispersion are gamma variables.

    In a count, so is the error of the coefficients.
    Bounds on rates leave out the overdispersion, and for a new system are those of an average one.
    """

    _n_sampled = 80  # since each period of age may have its own baseline rate

    def __init__(self, paths: PosteriorPaths, weights: FloatArray | None = None) -> None:
        size = len(paths.betas)
        weights = np.full(size, 1 / size) if weights is None else weights
        super().__init__(weights, self._components, {}, {"beta": paths.beta_quantile})
        self._paths = paths

    def counts(self, windows: CurveQuery) -> CountDistribution:
        paths, conditions = self._paths.marginal, windows.conditions
        coef_cv2 = paths.coef_moments(paths.levers(conditions))[1]
        own = 1 / joint_shapes(paths.frailty_cv2(conditions), coef_cv2[:, None])
        shapes = joint_shapes(own, paths.overdispersion(windows.length))
        return CountDistribution(self.weights, paths.means(windows), shapes)

    def total(self, windows: CurveQuery) -> CountDistribution:
        """Given a path, systems differ only by a factor and by age, so a sample stands for many."""
        paths, conditions = self._paths.marginal, windows.conditions
        rough = paths.collapsed.means(windows)[:, 0] + 1e-200
        rows, weights = np.arange(len(rough)), np.ones(len(rough))
        if len(rows) > _N_REPRESENTATIVES:
            order = np.lexsort((windows.age, windows.length))
            rows = order[resample(rough[order], _N_REPRESENTATIVES)]
            weights = rough.sum() / rough[rows] / len(rows)
        means, shares = weights[None] @ paths.means(windows.take(rows)), rough / rough.sum()
        # A system's windows share its frailty, and all share the error of the coefficients.
        firsts = np.flatnonzero(np.diff(conditions.system, prepend=np.nan) != 0)
        frailty_cv2 = np.add.reduceat(shares, firsts) ** 2 @ paths.frailty_cv2(conditions)[firsts]
        coef_cv2 = paths.coef_moments(shares[None] @ paths.levers(conditions))[1]
        length = _effective_length(paths.readings(windows.age, conditions), windows.length, shares)
        noise = paths.overdispersion(np.array([length]))
        shapes = joint_shapes(1 / joint_shapes(frailty_cv2, coef_cv2), noise)
        return CountDistribution(self.weights, means, shapes)

    def at(self, nodes: IntArray, weights: FloatArray) -> "ForecastMixture":
        return ForecastMixture(self._paths.take(nodes), weights)

    def cumulative_hazards(self, spells: CurveQuery) -> FloatArray:
        return np.concatenate([np.empty(0), *(each.hazards() for each in self.by_window(spells))])

    def gap_bounds(self, spells: CurveQuery, tails: Sequence[Tail]) -> FloatArray:
        def hazards(lengths: FloatArray, rows: IntArray) -> FloatArray:
            return self.cumulative_hazards(spells.take(rows)._replace(length=lengths))

        targets, path = (-math.log1p(-x.probability) for x in tails), self._paths.collapsed
        found = [time_to_reach(hazards, x, time_for(path, spells, x)) for x in targets]
        return np.column_stack(found)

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
        start = np.broadcast_to(start, length.shape)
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
        today = _PathProcess(self._paths, self._paths.today(self._conditions))
        return Process._log_wear(today, t)


def time_for(path: PosteriorPaths, spells: CurveQuery, n_failures: Floats) -> FloatArray:
    """Return the time in which one path expects so many failures, from each row's age."""

    def means(lengths: FloatArray, rows: IntArray) -> FloatArray:
        return path.means(spells.take(rows)._replace(length=lengths))[:, 0]

    widths = np.full(len(spells.age), path.fit.clock.width)
    return time_to_reach(means, n_failures, widths).clip(1e-170 * widths, 1e170 * widths)


def _effective_length(starts: FloatArray, lengths: FloatArray, shares: FloatArray) -> float:
    """Return the length of one window whose overdispersion equals that of the sum of these."""
    if not (some := lengths > 0).any():
        return 0.0
    lengths, shares = lengths[some], shares[some]
    # Rounding must not swallow a window that lies long ago.
    starts = np.maximum(starts[some], -1e6 * lengths.max())
    edges = np.append(starts, starts + lengths)
    order = np.argsort(edges, kind="stable")
    rates = np.cumsum(np.append(shares / lengths, -shares / lengths)[order])[:-1]
    return float(1 / max(rates**2 @ np.diff(edges[order]), 1 / lengths.sum()))
