"""The posterior of β. Any coefficients are integrated out by Laplace's method."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from plpkit import _core
from plpkit._data.tally import Tally
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.profile import BetaProfile
from plpkit._numerics.elementary import exp, scalar_or_array
from plpkit._utils.checks import as_floats
from plpkit._utils.typing import FloatArray, Floats
from plpkit.priors._base import check_points
from plpkit.priors._resolve import density_of

_REACH, _N_NODES = 3.0, 41  # in log β, on either side of the MLE
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


class Marginal(NamedTuple):
    """The marginal likelihood of β: that of a plain tally, times a tabulated factor."""

    tally: Tally
    betas: FloatArray
    adjustments: FloatArray

    @classmethod
    def of(cls, mle: FisherMatrixBounds) -> Self:
        """Fix the coefficients at the MLE, and tabulate the log factor for integrating them out."""
        likelihood, beta = mle.likelihood, mle.point[0]
        tally = likelihood.tally.with_coefficients(likelihood.coef(mle.point))
        scale = min(math.sqrt(abs(mle.covariance[0, 0])) / beta, 1.0)
        turns = math.asinh(_REACH / scale) * np.linspace(-1, 1, _N_NODES)
        profile = BetaProfile(mle, betas := beta * np.exp(scale * np.sinh(turns)))
        held = [_core.profile_at(tally, each)[0] for each in betas]
        logs = profile.profiled + profile.log_volumes - held
        kept = np.isfinite(logs)  # far out, an effect can pass the range of floating point
        return cls(tally, betas[kept], logs[kept] - logs[kept].mean())

    def adjustment(self) -> Callable[[FloatArray], FloatArray]:
        """Return that log factor as a function of β, extended linearly beyond the table."""
        spline = CubicSpline(self.betas, self.adjustments)

        def adjust(betas: FloatArray) -> FloatArray:
            near = np.clip(betas, *self.betas[[0, -1]])
            return spline(near) + spline(near, 1) * (betas - near)

        return adjust


def mean_point(mle: FisherMatrixBounds, beta: float) -> FloatArray:
    """Return β with the posterior mean of the coefficients given it: the mode, plus a skew term."""
    likelihood, gammas = mle.likelihood, BetaProfile(mle, np.array([beta])).gammas
    steps = 1e-3 * np.eye(size := gammas.size)
    around = gammas + np.vstack([0 * gammas, steps, -steps])
    information = likelihood.n * likelihood.log_exposures(np.full(len(around), beta), around)[2]
    information += likelihood.penalty
    logs = np.linalg.slogdet(information).logabsdet
    slopes = (logs[1 : 1 + size] - logs[1 + size :]) / 2e-3
    return np.append(beta, gammas[0] - np.linalg.solve(information[0], slopes) / 2)


def density_for(prior: Any, tally: Tally, *adjustments: FloatArray) -> _core.Density:
    """Return the core's view of a prior, with the rest of any `Marginal` that the tally is from."""
    density = density_of(prior)
    if adjustments:
        density.adjustment = Marginal(tally, *adjustments).adjustment()
    return density


class Posterior:
    """The posterior distribution of β, with the methods of a SciPy distribution."""

    def __init__(
        self, prior: Any, theta: float, plug_in: bool, tally: Tally, *adjustments: FloatArray
    ) -> None:
        density = density_for(prior, tally, *adjustments)
        self._arguments, self._tally = (prior, theta, plug_in, tally, *adjustments), tally
        self._bayes = bayes = _core.Bayes(density, 0, 0, theta, plug_in)
        self._low, self._high = density.low, density.high
        panels, self._log_total, self._mean = bayes.summarize(tally)
        # The panels are in u = log(beta - low), and the density is smooth within each.
        self._left, self._right, self._mass = panels[np.argsort(panels[:, 0])].T
        self._below = np.cumsum(self._mass) - self._mass

    def mean(self) -> float:
        """Return the mean."""
        return self._mean

    def std(self) -> float:
        """Return the standard deviation."""
        betas, weights = self._nodes(1)
        return math.sqrt(weights @ (betas - self._mean) ** 2)

    def pdf(self, beta: ArrayLike) -> Floats:
        """Return the density at `beta`."""
        points = check_points(beta)
        inside = (points > self._low) & (points < self._high)
        u = np.log(points[inside] - self._low)
        logs = np.full(points.shape, -np.inf)
        logs[inside] = self._log_density(u) - u
        return exp(logs)

    def cdf(self, beta: ArrayLike) -> Floats:
        """Return the probability that β is at most `beta`."""
        with np.errstate(divide="ignore"):
            u = np.log(np.maximum(check_points(beta) - self._low, 0.0))
        panel = np.maximum(np.searchsorted(self._left, u) - 1, 0)
        left = self._left[panel]
        inside = self._mass_between(left, np.clip(u, left, self._right[panel]))
        below = np.minimum(self._below[panel] + inside, 1)
        return scalar_or_array(np.where(u < self._right[-1], below, 1))

    def ppf(self, q: ArrayLike) -> Floats:
        """Return the value that β is below with probability `q`."""
        levels = as_floats("q", q)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError("q must lie between 0 and 1. Write 95% as 0.95.")
        return scalar_or_array(np.vectorize(self._quantile, otypes=[float])(levels))

    def _quantile(self, level: float) -> float:
        if level in (0, 1):
            return self._high if level else self._low
        panel = np.searchsorted(self._below, level) - 1
        left, right = self._left[panel], self._right[panel]
        # Rounding must not put the wanted mass outside its panel.
        wanted = min(level - self._below[panel], self._mass_between(left, right))
        u = brentq(lambda u: self._mass_between(left, u) - wanted, left, right, xtol=1e-14)
        return self._low + math.exp(u)

    def _log_density(self, u: FloatArray) -> FloatArray:
        return self._bayes.log_density(self._tally, u.ravel()).reshape(u.shape) - self._log_total

    def _rule(self, left: FloatArray, right: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return Gauss's nodes in u with their probabilities, along a new last axis."""
        half = np.asarray((right - left) / 2)[..., None]
        u = np.asarray(left)[..., None] + half * (1 + _NODES)
        return u, half * _WEIGHTS * np.exp(self._log_density(u))

    def _mass_between(self, left: FloatArray, right: FloatArray) -> FloatArray:
        return self._rule(left, right)[1].sum(axis=-1)

    def _nodes(self, pieces: int) -> tuple[FloatArray, FloatArray]:
        """Return increasing values of β with their probabilities, cutting each panel in pieces."""
        edges = np.linspace(self._left, self._right, pieces + 1, axis=1)
        u, mass = self._rule(edges[:, :-1].ravel(), edges[:, 1:].ravel())
        kept = mass > 1e-15 / mass.size
        return self._low + np.exp(u[kept]), mass[kept] / mass[kept].sum()

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), self._arguments

    def __repr__(self) -> str:
        return f"Posterior(mean={self._mean:.6g}, std={self.std():.6g})"
