"""Normal bounds on the log scale, from the curvature of the likelihood at the estimate."""

import math

import numpy as np
from scipy.special import ndtri

from plpkit._inference.queries import Conditions, CurveQuery, IntervalMethod, Tail
from plpkit._processes.likelihood import Likelihood
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray


class FisherMatrixBounds(IntervalMethod):
    """The observed information at a point.

    The log of the total expected count has variance 1/n and is uncorrelated with the point.
    `joint` is the covariance of the point and then that log.
    """

    def __init__(self, likelihood: Likelihood, point: FloatArray) -> None:
        self.likelihood, self.point = likelihood, point
        self.exposure = likelihood.log_exposure(point)
        hessian = likelihood.profile(point).hessian
        scale = np.abs(hessian.diagonal()) ** -0.5
        scales = np.outer(scale, scale)
        self.joint = np.pad(scales * np.linalg.pinv(-hessian * scales, hermitian=True), (0, 1))
        self.joint[-1, -1] = 1 / likelihood.n

    @property
    def covariance(self) -> FloatArray:
        """The covariance of the point."""
        return self.joint[:-1, :-1]

    def deviate(self, probability: float) -> float:
        """Return how many standard errors out a bound lies."""
        return ndtri(probability)

    def parameter_covariance(self) -> FloatArray:
        """Return the covariance of (β, log θ, coef...)."""
        likelihood, beta = self.likelihood, self.point[0]
        log_ratio = math.log(likelihood.tally.scale) - likelihood.best_log_theta(self.point)
        # Columns: the point, then the log of the total expected count.
        jacobian = np.zeros((2 + len(likelihood.basis), likelihood.size + 1))
        jacobian[0, 0] = 1.0
        jacobian[1] = np.append(self.exposure.gradient, -1.0)
        jacobian[1, 0] += 1 / beta + log_ratio
        jacobian[1, 1:-1] += likelihood.tally.centre @ likelihood.basis
        jacobian[1] /= beta
        jacobian[2:, 1:-1] = likelihood.basis
        return jacobian @ self.joint @ jacobian.T

    def parameter_bound(self, name: str, tail: Tail) -> float:
        error = math.sqrt(abs(self.covariance[0, 0])) / self.point[0]
        return self.point[0] * math.exp(min(self.deviate(tail.probability) * error, 700))

    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        likelihood, step = self.likelihood, 1e-4 * self.point[0]
        # The slope in β only scales a standard error, for which a difference's digits are plenty.
        betas = self.point[0] + np.array([-step, 0.0, step])
        processes = PowerLaw(betas, math.log(likelihood.tally.scale))
        below, logs, above = (query.under(processes) - np.log(betas)).T
        contrast = likelihood.contrast(query.conditions.covariates)
        logs += contrast @ self.point[1:] + math.log(likelihood.n) - self.exposure.value
        gradients = np.column_stack([(above - below) / (2 * step), contrast])
        gradients -= self.exposure.gradient
        gradients = np.column_stack([gradients, np.ones(len(gradients))])
        variances = np.vecdot(gradients @ self.joint, gradients)
        return logs + self.deviate(tail.probability) * np.sqrt(variances)

    def log_theta_bound(self, log_theta: float, baseline: Conditions, tail: Tail) -> float:
        return log_theta + self.deviate(tail.probability) * math.sqrt(
            self.parameter_covariance()[1, 1]
        )
