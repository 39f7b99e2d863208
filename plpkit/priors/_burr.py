"""The four-parameter Burr type XII prior."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit

from plpkit import _core
from plpkit._utils.checks import check_positive, is_number
from plpkit._utils.typing import FloatArray
from plpkit.priors._base import Prior, check_samples, landmarks_around


class Burr(Prior):
    """The Burr type XII prior, with P(β > b) = (1 + ((b - loc) / scale)^alpha)^-kappa.

    Parameters
    ----------
    alpha, kappa : float
        The two shapes, both above 0.
    loc : float, default=0.0
        The least β that the prior allows: no data can move the estimate below it.
    scale : float, default=1.0
        Above 0.

    References
    ----------
    Alenezi and Tsokos (2019), Engineering 11, 272-299, equation 11.

    Examples
    --------
    >>> round(Burr(alpha=4, kappa=1, loc=0.4, scale=0.1).pdf(0.5), 6)
    10.0
    """

    def __init__(self, alpha: float, kappa: float, loc: float = 0.0, scale: float = 1.0) -> None:
        self.alpha = alpha
        self.kappa = kappa
        self.loc = loc
        self.scale = scale

    @classmethod
    def from_samples(cls, betas: ArrayLike) -> Self:
        """Fit the prior to at least five earlier values of β, by maximum likelihood.

        The search keeps `loc` at 0 or more, and `alpha` at 1 or more, below which the likelihood
        is unbounded.
        """
        return cls(*fit_burr(check_samples(betas, 5), least_alpha=1.0))

    def _density(self) -> _core.Density:
        alpha, kappa = check_positive("alpha", self.alpha), check_positive("kappa", self.kappa)
        scale, loc = check_positive("scale", self.scale), self.loc
        if not (is_number(loc) and math.isfinite(loc)):
            raise ValueError(f"loc must be a finite number, got {loc!r}.")
        centre, spread = math.log(scale) - math.log(kappa) / alpha, 1 / alpha
        landmarks = landmarks_around(centre, spread)
        if loc < 0:
            offsets = np.exp(np.minimum(landmarks, 700)) + loc
            landmarks = np.log(offsets[offsets > 0])
        parameters = (alpha, kappa, loc, scale)
        return _core.Density(_core.Family.BURR, parameters, max(loc, 0), math.inf, landmarks)

    def _log_constant(self) -> float:
        return math.log(self.alpha * self.kappa)

    def _draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        powers = np.expm1(rng.standard_exponential(size) / self.kappa)
        return self.loc + self.scale * powers ** (1 / self.alpha)


def fit_burr(samples: FloatArray, least_alpha: float) -> tuple[float, float, float, float]:
    """Return the alpha, kappa, loc and scale that make the sorted samples most likely."""
    least, spread = float(samples[0]), float(samples.std())
    excess = (samples - least) / spread

    def loss(logs: FloatArray) -> tuple[float, FloatArray]:
        """Minus the mean log density; the third parameter is the distance from loc to `least`."""
        alpha, kappa, margin, scale = np.exp(logs)
        offset = excess + margin
        power = alpha * np.log(offset / scale)
        softplus = np.logaddexp(0, power).mean()
        pull = 1 - (kappa + 1) * expit(power)
        value = logs[0] + logs[1] + (power - np.log(offset)).mean() - (kappa + 1) * softplus
        gradient = [
            1 + (pull * power).mean(),
            1 - kappa * softplus,
            margin * ((alpha * pull - 1) / offset).mean(),
            -alpha * pull.mean(),
        ]
        return -value, -np.array(gradient)

    # The likelihood has ridges that run off to the Weibull and other limits, hence the bounds.
    room = least / spread
    lows = np.log([least_alpha, 0.02, min(1e-6, room / 2), 1e-4])
    highs = np.log([200.0, 100.0, min(room, 1e3), 1e4])
    starts = [np.log([3.0, 1.0, margin, margin + np.median(excess)]) for margin in (0.1, 2.0)]
    searches = [
        minimize(
            loss,
            np.clip(start, lows, highs),
            jac=True,
            method="SLSQP",
            bounds=list(zip(lows, highs, strict=True)),
            options={"ftol": 1e-13, "maxiter": 300},
        )
        for start in starts
    ]
    alpha, kappa, margin, scale = np.exp(min(searches, key=lambda found: found.fun).x).tolist()
    return alpha, kappa, max(least - margin * spread, 0.0), scale * spread


def burr_roughness(alpha: float, kappa: float, scale: float) -> float:
    """Return the integral of the squared second derivative of the density, for alpha >= 3."""
    from scipy.integrate import quad  # here, so that a report need not wait for it

    def integrand(power: float) -> float:
        # With x = (beta - loc) / scale and power = alpha * log(x).
        share = expit(power)
        slope = alpha - 1 - alpha * (kappa + 1) * share
        bend = slope * (slope - 1) - alpha**2 * (kappa + 1) * share * (1 - share)
        log_size = power * (2 - 5 / alpha) - 2 * (kappa + 1) * np.logaddexp(0, power)
        return bend**2 * math.exp(log_size)

    middle = -math.log(kappa + 1)
    total = quad(integrand, -np.inf, middle)[0] + quad(integrand, middle, np.inf)[0]
    return alpha * kappa**2 * total / scale**5
