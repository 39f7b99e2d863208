"""The posterior of a step in the failure rate, beside all else that the forecaster allows for."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from plpkit._data.timeline import Timeline
from plpkit._models.forecaster.fit import Clock
from plpkit._models.forecaster.systems import PeriodLikelihood, fit_systems
from plpkit._utils.typing import FloatArray

_PRIOR, _FURTHEST = 3.0, 12.0  # the deviation of the log of the step, and its limit
_N_NODES = 21


class StepDensity:
    """The log density of the log of the step. The last covariate is 1 after it, and 0 before."""

    def __init__(self, timeline: Timeline) -> None:
        self._clock, self._periods = Clock.of(timeline, None)
        periods, likelihood = self._periods, PeriodLikelihood(self._periods, self._clock.scale)
        systems, self._totals = fit_systems(likelihood)
        known, order = likelihood.peak[0].known, likelihood.order
        self._first = systems.coef[-1]

        means = np.maximum(known.diagonal()[order:], 1e-300)
        self._shares = np.clip(known[order:, order - 1] / means + likelihood.centre[-1], 0, 1)
        self._within = likelihood.within_periods([0, order - 1])
        is_after = timeline.spells.X[:, -1] > 0
        # Within a period, only other systems tell a step from a burst.
        if timeline.stops[~is_after].max() - timeline.starts[is_after].min() < periods.width:
            self._within = 0 * self._within[0], 0 * self._within[1]

    def __call__(self, step: float) -> float:
        change, totals, (slopes, within) = step - self._first, self._totals, self._within
        exposures = totals.exposures * (1 + self._shares * math.expm1(change))
        totals = totals._replace(exposures=exposures, slope=totals.slope - within[0, 1] * change)
        own = change * (slopes[1] - within[1, 1] * change / 2) - (step / _PRIOR) ** 2 / 2
        return own + self._clock.level(self._periods, totals, None).log_evidence


def find_steps(timeline: Timeline) -> tuple[FloatArray, FloatArray]:
    """Return values of the log of the step, with their probabilities."""
    density, spells = StepDensity(timeline), timeline.spells
    counts = np.bincount(spells.X[:, -1] > 0, spells.counts)
    scale = math.sqrt(np.sum(1 / (counts + 1)))
    peak = minimize_scalar(lambda x: -density(x), bounds=(-8, 8), options={"xatol": scale / 2}).x
    first, last = (math.asinh((limit - peak) / scale) for limit in (-_FURTHEST, _FURTHEST))
    turns, fine = np.linspace(first, last, _N_NODES), np.linspace(first, last, 4001)
    logs = np.array([density(peak + scale * math.sinh(turn)) for turn in turns])
    # The far tails fall so fast that they would make a spline of the logs swing.
    depths = CubicSpline(turns, np.log1p((logs.max() - logs) / 20))(fine)
    weights = softmax(np.log(np.cosh(fine)) - 20 * np.expm1(depths))
    return peak + scale * np.sinh(fine), weights
