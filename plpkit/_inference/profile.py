"""Likelihood-ratio bounds: the extremes of a quantity over a region of high likelihood.

The region's edge is traced once, whatever the number of rates. Every bound is the extreme along
all of it, so a profile with two peaks cannot mislead.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from plpkit._inference.fisher import Fisher
from plpkit._inference.roots import find_rise
from plpkit._inference.slices import Slices
from plpkit._inference.uncertainty import Rates, Tail, Uncertainty
from plpkit._models.solver import GREATEST_BETA, LEAST_BETA
from plpkit._utils.typing import FloatArray, Floats

# Equal steps of angle make the edge smooth at the least and the greatest β, where it turns.
_POSITIONS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2
# Takes five neighbouring values to many on the quartic through them.
_REFINE = np.linalg.solve(np.vander(np.arange(5.0)).T, np.vander(np.linspace(0, 4, 801), 5).T)


class Profile(Uncertainty):
    """Bounds at which the signed root of the likelihood ratio reaches the normal quantile.

    With covariates, and unless `exact`, the likelihood given β is replaced by its gamma likeness,
    which spares a fit for each system. `adjustment` is added to the log-likelihood of β.
    """

    def __init__(
        self,
        peak: Fisher,
        *,
        exact: bool = True,
        adjustment: Callable[[FloatArray], FloatArray] | None = None,
    ) -> None:
        self._peak, self._adjustment = peak, adjustment
        self._settles = exact and peak.likelihood.size > 1
        self._edges: dict[float, tuple[Slices, FloatArray]] = {}
        self._settled: dict[tuple[float, bytes], FloatArray] = {}
        self._summit = math.log(peak.point[0])
        if adjustment is not None:
            self._summit = minimize_scalar(
                lambda log_beta: -self._height(log_beta),
                bounds=(math.log(LEAST_BETA), self._summit),
                options={"xatol": 1e-8},
            ).x
        self._top = self._height(self._summit)

    def parameter_bound(self, name: str, tail: Tail) -> float:
        log_beta = self._log_beta(ndtri(tail.probability))
        return math.exp(log_beta) if log_beta > math.log(LEAST_BETA) else 0.0

    def log_bounds(self, rates: Rates, tail: Tail) -> FloatArray:
        return rates.in_chunks(
            lambda some: self._extremes(some, ndtri(tail.probability)), _REFINE.shape[1]
        )

    def _heights(self, slices: Slices) -> FloatArray:
        return slices.heights + (0 if self._adjustment is None else self._adjustment(slices.betas))

    def _height(self, log_beta: float) -> float:
        return self._heights(Slices(self._peak, np.exp([log_beta]))).item()

    def _log_beta(self, deviate: float) -> float:
        """Return the log of the β whose signed root is this, or of the least β if none is."""

        def excess(log_beta: float) -> float:
            root = math.sqrt(2 * max(self._top - self._height(log_beta), 0.0))
            return math.copysign(root, log_beta - self._summit) - deviate

        if deviate < 0 and excess(math.log(LEAST_BETA)) > 0:
            return math.log(LEAST_BETA)
        step = 1 / math.sqrt(1 + self._peak.likelihood.n)
        return find_rise(excess, self._summit, step, limit=math.log(GREATEST_BETA))

    def _edge(self, radius: float) -> tuple[Slices, FloatArray]:
        """Return slices across the region, and how far each may still fall inside it."""
        if radius not in self._edges:
            least = self._log_beta(-radius)
            greatest = min(self._log_beta(radius), math.log(GREATEST_BETA))
            slices = Slices(self._peak, np.exp(least + (greatest - least) * _POSITIONS))
            drops = self._heights(slices) - self._top + radius**2 / 2
            self._edges[radius] = slices, np.maximum(drops, 0.0)
        return self._edges[radius]

    def _extremes(self, rates: Rates, deviate: float) -> FloatArray:
        slices, drops = self._edge(round(abs(deviate), 12))
        process, log_level, shape, find_power, _ = slices.components(rates.covariates)
        assert shape is not None
        power = find_power()
        levels = log_level + power * _log_ratios(drops / (shape * power**2), deviate * power)
        if self._settles:
            for row, covariates in enumerate(rates.covariates):
                if (key := (deviate, covariates.tobytes())) not in self._settled:
                    self._settled[key] = slices.settle_levels(covariates, levels[row], drops)
                levels[row] = self._settled[key]
        sign = math.copysign(1.0, deviate)
        values = sign * (rates.under(process) + levels)
        extremes = _greatest(values)
        if slices.betas[0] < 1.001 * LEAST_BETA:
            # A rate that goes as a power of β on the way to 0 takes any further value there.
            with np.errstate(invalid="ignore"):
                rise = values[:, 0] - values[:, 8]
            extremes[rise > np.log(slices.betas[8] / slices.betas[0]) / 2] = np.inf
        return sign * extremes


def _log_ratios(drops: FloatArray, side: Floats) -> FloatArray:
    """Solve exp(u) - 1 - u = drop, for the u with the sign of `side`."""
    reach = drops + np.sqrt(2 * drops)
    u = np.where(np.greater(side, 0), np.log1p(reach), -reach)
    for _ in range(5):
        rise = np.expm1(u)
        u -= (rise - u - drops) / np.where(rise == 0, 1.0, rise)
    return u


def _greatest(values: FloatArray) -> FloatArray:
    """Return the maximum of the smooth curve through each row."""
    first = np.clip(values.argmax(axis=1) - 2, 0, values.shape[1] - 5)
    near = np.take_along_axis(values, first[:, None] + np.arange(5), axis=1)
    greatest, smooth = near.max(axis=1), np.isfinite(near).all(axis=1)
    greatest[smooth] += ((near[smooth] - greatest[smooth, None]) @ _REFINE).max(axis=1)
    return greatest
