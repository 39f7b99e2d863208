"""The likelihood of β with the covariates' coefficients integrated out, by Laplace's method."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline

from plpkit import _core
from plpkit._data.tally import Tally
from plpkit._inference.fisher import Fisher
from plpkit._inference.slices import Slices
from plpkit._utils.typing import FloatArray

_REACH, _N_NODES = 3.0, 41  # in log β, on either side of the peak


class Marginal(NamedTuple):
    """A likelihood without covariates, for the core to integrate, and the log of a factor on it."""

    tally: Tally
    betas: FloatArray
    adjustments: FloatArray

    @classmethod
    def of(cls, peak: Fisher) -> Self:
        """Hold the coefficients at the peak, and tabulate what freeing them adds."""
        likelihood, beta = peak.likelihood, peak.point[0]
        tally = likelihood.tally.with_coefficients(likelihood.coef(peak.point))
        scale = min(math.sqrt(abs(peak.covariance[0, 0])) / beta, 1.0)
        turns = math.asinh(_REACH / scale) * np.linspace(-1, 1, _N_NODES)
        slices = Slices(peak, betas := beta * np.exp(scale * np.sinh(turns)))
        held = [_core.profile_at(tally, each)[0] for each in betas]
        logs = slices.heights + slices.log_volumes - held
        kept = np.isfinite(logs)  # far out, an effect can pass the range of floating point
        return cls(tally, betas[kept], logs[kept] - logs[kept].mean())

    def adjustment(self) -> Callable[[FloatArray], FloatArray]:
        """Return that log as a function of β. Far out it is straight, as each term is."""
        spline = CubicSpline(self.betas, self.adjustments)

        def adjust(betas: FloatArray) -> FloatArray:
            near = np.clip(betas, *self.betas[[0, -1]])
            return spline(near) + spline(near, 1) * (betas - near)

        return adjust


def mean_point(peak: Fisher, beta: float) -> FloatArray:
    """Return β with the mean of the coefficients given it: their peak, moved by their skew."""
    likelihood, gammas = peak.likelihood, Slices(peak, np.array([beta])).gammas
    steps = 1e-3 * np.eye(size := gammas.size)
    around = gammas + np.vstack([0 * gammas, steps, -steps])
    information = likelihood.n * likelihood.log_exposures(np.full(len(around), beta), around)[2]
    information += likelihood.penalty
    logs = np.linalg.slogdet(information).logabsdet
    slopes = (logs[1 : 1 + size] - logs[1 + size :]) / 2e-3
    return np.append(beta, gammas[0] - np.linalg.solve(information[0], slopes) / 2)
