r"""The power law's log-likelihood with covariates, and its derivatives, from the core's sums.

With T the greatest age, z the centred covariates and b the log baseline rate,

.. math::
    \nu(t) &= \exp(b + z \cdot coef) (t/T)^{\beta-1} / T \\
    \ell &= n b + F(\beta) - \exp(b) E(\beta, coef)

F holds the terms in the failure times, and the exposure E is the integral of
:math:`\nu / e^b` over the time observed. For exact failure times ℓ is concave in (b, β, coef).

A point is the array (β, γ) with coef = basis @ γ. The basis whitens the covariates, and leaves out
collinear directions.
"""

import math
from functools import partial

import numpy as np

from plpkit import _core
from plpkit._data.tally import Tally
from plpkit._numerics.solver import Expansion, pool_moments
from plpkit._utils.parallel import map_chunks
from plpkit._utils.typing import BoolArray, FloatArray

_CHUNK = 2**17
# A direction with less variance than this, among standardised covariates, is collinear.
_COLLINEAR = 1e-11
# Within this distance, Taylor's series gives the gradient to twelve digits.
_NEAR = 1e-6
UNDETERMINED = (
    "The covariates are collinear, or one is constant, so the data do not determine each "
    "coefficient. Drop the redundant ones, or set alpha > 0."
)


class Likelihood:
    """The log-likelihood of a tally, less the penalty ridge / 2 · |coef|²."""

    def __init__(self, tally: Tally, ridge: float = 0.0, n_jobs: int | None = None) -> None:
        self.tally, self.ridge, self.n = tally, ridge, tally.n_failures
        self._n_jobs = n_jobs
        self._last: tuple[FloatArray, Expansion] | None = None
        self.basis = self.collinear = np.empty((0, 0))
        if n_covariates := len(tally.centre):
            moments = self._raw_log_exposure(np.append(1.0, np.zeros(n_covariates)))
            self.basis, self.collinear = _find_basis(moments, ridge / self.n)
        self.size = 1 + self.basis.shape[1]
        self._to_raw = np.zeros((1 + len(self.basis), self.size))
        self._to_raw[0, 0], self._to_raw[1:, 1:] = 1.0, self.basis
        self.penalty = ridge * self.basis.T @ self.basis
        if n_covariates:
            self._last = self.point(1.0), moments.mapped(self._to_raw)

    def point(self, beta: float, coef: FloatArray | None = None) -> FloatArray:
        """Return the point with these parameters."""
        if coef is None:
            return np.append(beta, np.zeros(self.size - 1))
        lengths = np.linalg.norm(self.basis, axis=1)
        lengths[lengths == 0] = 1.0
        return np.append(beta, np.linalg.lstsq(self.basis / lengths[:, None], coef / lengths)[0])

    def coef(self, point: FloatArray) -> FloatArray:
        """Return the covariates' coefficients."""
        return self.basis @ point[1:]

    def contrast(self, covariates: FloatArray) -> FloatArray:
        """Return the gradient of z·coef in γ, for each row of uncentred covariates."""
        return (covariates - self.tally.centre) @ self.basis

    def is_estimable(self, directions: FloatArray) -> BoolArray:
        """Tell, for each row z, whether the data determine z·coef despite any collinearity."""
        # The eigenvectors are accurate relative to each covariate's spread.
        lengths = np.linalg.norm(np.hstack([self.basis, self.collinear]), axis=1)
        size = np.abs(directions) @ lengths
        return (np.abs(directions @ self.collinear) <= 1e-6 * size[..., None]).all(axis=-1)

    def check_estimable(self, covariates: FloatArray) -> None:
        """Refuse covariates whose effect collinearity leaves open."""
        if not self.is_estimable(covariates - self.tally.centre).all():
            raise ValueError(
                "The training covariates were collinear, so the data say nothing about this "
                "combination of them. Refit without the redundant ones."
            )

    def log_exposure(self, point: FloatArray) -> Expansion:
        """Expand the log of the integral of exp(z·coef) (t/T)^(β-1) over the time observed."""
        if self._last is not None:
            # Callers often ask again at the same point, or a last tiny step away from it.
            step = point - self._last[0]
            if abs(step[0]) <= _NEAR * point[0] and step[1:] @ step[1:] <= _NEAR**2:
                return self._last[1].shifted(step)
        self._last = point, self._raw_log_exposure(self._to_raw @ point).mapped(self._to_raw)
        return self._last[1]

    def log_exposures(
        self, betas: FloatArray, gammas: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return log exposure at many points, with its gradients and Hessians in γ alone."""
        if not len(self.tally.centre):
            return _core.log_exposures(self.tally, betas), gammas, np.empty((len(betas), 0, 0))
        raw = np.ascontiguousarray(np.column_stack([betas, gammas @ self.basis.T]))
        logs, means, spreads = _core.exposure_moments(
            runs := self.tally.runs, raw, 0, runs.shape[1]
        )
        to_raw = self._to_raw[:, 1:]
        return logs, means @ to_raw, to_raw.T @ spreads @ to_raw

    def profile(self, point: FloatArray) -> Expansion:
        """Expand the profile log-likelihood, in which the baseline rate is at its maximum."""
        expansion = self.failure_terms(point).plus(-self.n, self.log_exposure(point))
        expansion.value += self.n * (math.log(self.n) - 1)
        return expansion

    def expand(self, point: FloatArray, log_theta: float) -> Expansion:
        """Expand the log-likelihood: in the point, and then in relative steps of θ."""
        beta, log_ratio = point[0], math.log(self.tally.scale) - log_theta
        shift = self.tally.centre @ self.basis
        value = math.log(beta) + beta * log_ratio + shift @ point[1:]
        baseline = Expansion.in_beta(value, 1 / beta + log_ratio, -1 / beta**2, self.size + 1)
        baseline.gradient[1:] = *shift, -beta
        baseline.hessian[0, -1] = baseline.hessian[-1, 0] = -1.0
        baseline.hessian[-1, -1] = beta
        to_point = np.eye(self.size, self.size + 1)
        expected = baseline.plus(1, self.log_exposure(point).mapped(to_point)).exp()
        return self.failure_terms(point).mapped(to_point).plus(self.n, baseline).plus(-1, expected)

    def best_log_theta(self, point: FloatArray) -> float:
        """Return the log of the θ that fits best, for covariates of 0."""
        baseline = math.log(self.n) - self.log_exposure(point).value
        at_zero = baseline - self.tally.centre @ self.coef(point)
        return math.log(self.tally.scale) - float(at_zero - math.log(point[0])) / float(point[0])

    def value(self, point: FloatArray, log_theta: float) -> float:
        """Return the log-likelihood itself, without the penalty."""
        if not len(self.tally.centre):
            return log_likelihood_at(self.tally, float(point[0]), log_theta)
        coef = self.coef(point)
        return float(self.expand(point, log_theta).value + self.ridge / 2 * (coef @ coef))

    def failure_terms(self, point: FloatArray) -> Expansion:
        """Expand the terms that depend on when the failures fell, with the penalty."""
        terms = Expansion.in_beta(*_core.failure_terms(self.tally, point[0]), self.size)
        if self.ridge:
            terms.hessian[1:, 1:] = -self.penalty
            terms.gradient[1:] = -self.penalty @ point[1:]
            terms.value += float(terms.gradient[1:] @ point[1:]) / 2
        return terms

    def _raw_log_exposure(self, raw: FloatArray) -> Expansion:
        """Expand log exposure in (β, coef), by a pass over the runs."""
        moments = partial(_core.exposure_moments, self.tally.runs, raw[None])
        parts = map_chunks(moments, self.tally.runs.shape[1], _CHUNK, self._n_jobs)
        return pool_moments(*map(np.concatenate, zip(*parts, strict=True)))


def _find_basis(moments: Expansion, ridge: float) -> tuple[FloatArray, FloatArray]:
    """Return directions of coef with unit information a failure, and those with none."""
    covariance = moments.hessian[1:, 1:] + ridge * np.eye(len(moments.gradient) - 1)
    varies = np.diag(covariance) > 1e-14 * moments.gradient[1:] ** 2
    spread = np.sqrt(np.where(varies, np.diag(covariance), 1.0))
    variances, axes = np.linalg.eigh(covariance * np.outer(varies / spread, varies / spread))
    kept = variances > _COLLINEAR
    axes /= spread[:, None]
    return axes[:, kept] / np.sqrt(variances[kept]), axes[:, ~kept]


def log_likelihood_at(tally: Tally, beta: float, log_theta: float) -> float:
    """Return the log-likelihood of a tally without covariates."""
    value, _, _, best_log_theta = _core.profile_at(tally, beta)
    # The log of the failures expected, over those that the best θ expects.
    excess = beta * (best_log_theta - log_theta)
    return value + tally.n_failures * (excess - math.expm1(min(excess, 500.0)))
