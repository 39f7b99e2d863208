"""Posterior rate ratios: between two stretches of the record, and across a known change."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from plpkit._data.timeline import Timeline
from plpkit._inference.queries import CurveQuery
from plpkit._inference.state_space import WALK
from plpkit._models.forecaster.fit import CommonClock, Structure
from plpkit._models.forecaster.likelihood import PeriodLikelihood
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._utils.typing import FloatArray

_MOST_SYSTEMS = 64  # that stand for a fleet, since all share the state
Ratios = tuple[FloatArray, float]
_STEP_SD, _FURTHEST = 3.0, 12.0  # of the log of the step: its prior, and its limit
_N_NODES = 21


def rate_ratios(paths: PosteriorPaths, records: CurveQuery) -> dict[str, Ratios]:
    """Return each path's ratio of a later stretch to an earlier, and their greatest length."""
    clock, ends, halves = paths.fit.clock, records.age + records.length, records.length / 2
    lately = halves / 3
    if clock.is_dated:
        is_running = clock.origins + ends > clock.span - clock.width
        lately = np.minimum(clock.span / 6, halves) * is_running
    if paths.fit.state.parts()["season"] > 0.5:  # whole years leave it out
        years = np.floor(halves / clock.year + 0.01) * clock.year
        wanted = np.minimum(max(round(clock.span / 6 / clock.year), 1) * clock.year, years)
        halves, lately = (
            np.minimum(new, halves) if new.any() else old
            for new, old in ((years, halves), (wanted * (lately > 0), lately))
        )

    def ratios(drawn: PosteriorPaths, earlier: FloatArray, lengths: FloatArray) -> Ratios:
        rows = np.flatnonzero(lengths) if lengths.any() else np.zeros(1, np.int64)
        rows = rows[:: math.ceil(len(rows) / _MOST_SYSTEMS)]
        later = records._replace(age=ends - lengths, length=lengths)
        after = drawn.means(later.take(rows)).sum(axis=0)
        before = drawn.means(later._replace(age=np.maximum(earlier, 0)).take(rows)).sum(axis=0)
        return (after + 1e-200) / (before + 1e-200), float(lengths.max())

    return {
        "life": ratios(paths, records.age, halves),
        "lately": ratios(_free_to_turn(paths), ends - 2 * lately, lately),
    }


def _free_to_turn(paths: PosteriorPaths) -> PosteriorPaths:
    """Draw only from nodes with a random walk. The others extend an early trend regardless."""
    fit, state = paths.fit, paths.fit.state
    weights = state.weights * (state.variances[:, WALK] > 0)
    if not weights.any():
        return paths
    state = state._replace(weights=weights / weights.sum())
    return PosteriorPaths.draw(fit._replace(state=state), len(paths.betas), seed=0)


def _step_density(timeline: Timeline) -> Callable[[float], float]:
    """Return the log posterior of the log rate ratio. The last covariate is 1 after the change."""
    clock, periods = CommonClock.of(timeline, Structure())
    clock.settle(likelihood := PeriodLikelihood(periods, clock.scale))
    at, order, totals = likelihood.at, likelihood.order, likelihood.totals()
    means = np.maximum(at.known.diagonal()[order:], 1e-300)
    shares = np.clip(at.known[order:, order - 1] / means + likelihood.centre[-1], 0, 1)
    slopes, within = likelihood.within_periods(order - 1)
    is_after = timeline.spells.X[:, -1] > 0
    # Within a period, only other systems tell a step from a burst.
    if timeline.stops[~is_after].max() - timeline.starts[is_after].min() < periods.width:
        slopes, within = 0 * slopes, 0 * within

    def log_density(step: float) -> float:
        change = step - at.point[order - 1]
        exposures = totals.exposures * (1 + shares * math.expm1(change))
        moved = totals._replace(exposures=exposures, slopes=totals.slopes - within[:2, 2] * change)
        own = change * (slopes[2] - within[2, 2] * change / 2) - (step / _STEP_SD) ** 2 / 2
        return own + clock.fit_state(periods, moved, None).log_marginal

    return log_density


def find_steps(timeline: Timeline) -> tuple[FloatArray, FloatArray]:
    """Return values of the log of the step, with their probabilities."""
    density, spells = _step_density(timeline), timeline.spells
    counts = np.bincount(spells.X[:, -1] > 0, spells.counts)
    scale = math.sqrt(np.sum(1 / (counts + 1)))
    mode = minimize_scalar(lambda x: -density(x), bounds=(-8, 8), options={"xatol": scale / 2}).x
    first, last = (math.asinh((limit - mode) / scale) for limit in (-_FURTHEST, _FURTHEST))
    turns, fine = np.linspace(first, last, _N_NODES), np.linspace(first, last, 4001)
    logs = np.array([density(mode + scale * math.sinh(turn)) for turn in turns])
    # The far tails fall so fast that they would make a spline of the logs swing.
    depths = CubicSpline(turns, np.log1p((logs.max() - logs) / 20))(fine)
    weights = softmax(np.log(np.cosh(fine)) - 20 * np.expm1(depths))
    return mode + scale * np.sinh(fine), weights
