r"""How the failure rate moves with age: a power law, times a bend.

.. math::
    \log A(t) = (\beta - 1) \log t + \gamma \, (b(t) - \kappa \log t)

Ages are shares of the greatest. For one system b(t) is t - 1, as in the model of Lee (1980), so a
negative γ lets the rate die away as Goel and Okumoto's curve and the S-shaped one do. For a fleet
it is t² - 1, so a positive γ turns the rate up late in life, into a bathtub. κ is the slope of b on
log t over the failures, which leaves β the trend as a whole.

Between knots b is linear in log t. The curve is then a chain of power laws, whose integrals are
exact. Beyond the last knot the bend stands still.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from plpkit._utils.typing import FloatArray

_KNOTS = np.array([1 / 32, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 3 / 2])
_LOGS = np.log(_KNOTS)
#: b at the knots. Wear that nobody has seen yet goes on as a power of age.
FADING, WEARING = _KNOTS - 1, np.append(_KNOTS[:-1] ** 2 - 1, _LOGS[-1])


def bend(heights: FloatArray, log_ages: FloatArray, kappa: float = 0.0) -> FloatArray:
    """Return b - κ log t, given b at the knots."""
    return np.interp(log_ages, _LOGS, heights) - kappa * np.minimum(log_ages, _LOGS[-1])


def unbent_before(heights: FloatArray, youngest: float, kappa: float) -> FloatArray:
    """Return the heights of a bend that stands still at the ages before any that was watched."""
    first = max(int(np.searchsorted(_KNOTS, youngest, side="right")) - 1, 0)
    return np.append(heights[first] + kappa * (_LOGS[:first] - _LOGS[first]), heights[first:])


def least_beta(first_beta: float) -> float:
    """Return the floor for β, whose posterior is normal here and so reaches below 0."""
    return min(max(0.02, first_beta / 4), 0.5)


class AgeCurves(NamedTuple):
    """Chains of power laws, exp(log_scale) · t^(β - 1). Arrays are by link and sample path."""

    ends: FloatArray
    betas: FloatArray
    log_scales: FloatArray

    @classmethod
    def of(cls, betas: FloatArray, gammas: FloatArray, heights: FloatArray, kappa: float) -> Self:
        """Take each path's β and γ."""
        if not gammas.any():
            return cls(np.array([math.inf]), betas[None], 0 * betas[None])
        slopes = np.array([0, *np.diff(heights) / np.diff(_LOGS), kappa]) - kappa
        links = betas + np.outer(slopes, gammas)
        # The first link starts at age 0, where it must be integrable.
        links[0] = np.maximum(links[0], betas / 4)
        knots = np.append(_LOGS[0], _LOGS)
        bends = np.outer(bend(heights, knots, kappa), gammas)
        log_scales = bends - (links - betas) * knots[:, None]
        return cls(np.append(_KNOTS, math.inf), links, log_scales)

    def logs(self, log_ages: FloatArray) -> FloatArray:
        """Return log A, by age and path."""
        links = np.searchsorted(np.log(self.ends[:-1]), log_ages)
        with np.errstate(invalid="ignore"):
            trends = log_ages[:, None] * (slopes := self.betas[links] - 1)
        return self.log_scales[links] + np.where(slopes == 0, 0.0, trends)
