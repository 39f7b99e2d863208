r"""Wald intervals on the log scale: Fisher-matrix bounds, and their cluster-robust form.

A quantity g has the bounds :math:`\hat g \exp(\pm z \, se(\log \hat g))`, by the delta method. The
covariance is the inverse of the observed information H, or the sandwich
:math:`H^{-1} (\sum_i s_i s_i^T) H^{-1}` over the scores of the systems.
"""

import math
from typing import Self

import numpy as np
from scipy.special import ndtri, softmax, stdtrit

from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import Conditions, CurveQuery, IntervalMethod, Tail
from plpkit._processes.likelihood import Likelihood
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray


class FisherMatrixBounds(IntervalMethod):
    """Bounds from the observed information at a point.

    The log of the total expected count has variance 1/n and is uncorrelated with the point. `joint`
    is the covariance of the point and then that log.
    """

    def __init__(self, likelihood: Likelihood, point: FloatArray) -> None:
        self.likelihood, self.point = likelihood, point
        self.exposure = likelihood.log_exposure(point)
        hessian = likelihood.profile(point).hessian
        scale = np.abs(hessian.diagonal()) ** -0.5
        scales = np.outer(scale, scale)
        self.joint = np.pad(scales * np.linalg.pinv(-hessian * scales, hermitian=True), (0, 1))
        self.joint[-1, -1] = 1 / likelihood.n

    @classmethod
    def at_beta(cls, tally: Tally, beta: float, n_jobs: int | None = None) -> Self:
        """Return the bounds of a power law without covariates."""
        return cls(Likelihood(tally, n_jobs=n_jobs), np.array([beta]))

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
        error = math.sqrt(self.parameter_covariance()[1, 1])
        return log_theta + self.deviate(tail.probability) * error


def robust_covariance(
    likelihood: Likelihood,
    point: FloatArray,
    spells: Spells,
    *,
    frailty: tuple[float, float] | None = None,
    correct: bool = True,
) -> tuple[FloatArray, FloatArray]:
    """Return the cluster-robust (sandwich) covariance by system, and its degrees of freedom.

    The covariance is as `FisherMatrixBounds.joint`. The degrees of freedom are for the baseline
    rate, and then each covariate. `frailty` is a frailty fit's log baseline rate and variance.

    A system's own score is too small, because the fit bends towards it. The correction divides it
    by the root of one less its leverage (Kauermann and Carroll, 2001). The degrees of freedom are
    the effective number of systems behind each estimate, less one.
    """
    log_exposure = likelihood.log_exposure(point)
    baseline, variance = frailty or (math.log(likelihood.n) - log_exposure.value, 0.0)
    n_expected = math.exp(baseline + log_exposure.value)
    observed, expected, informations = _by_system(likelihood, point, spells, n_expected)
    shrinks = 1 / (1 + variance * expected[:, -1:])
    scores = observed - (1 + variance * observed[:, -1:]) * shrinks * expected
    informations -= (variance * shrinks * expected)[:, :, None] * expected[:, None]
    total = informations.sum(axis=0)
    total[1:-1, 1:-1] += likelihood.penalty
    root = np.linalg.inv(np.linalg.cholesky(total))
    leverages = root @ informations @ root.T
    scores = scores @ root.T
    if correct:
        values, axes = np.linalg.eigh(leverages)
        along = np.vecdot(axes.mT, scores[:, None]) / np.sqrt(np.clip(1 - values, 0.01, 1))
        scores = np.vecdot(axes, along[:, None])
    # From (point, log baseline) to (point, log total).
    influences = scores @ root
    influences[:, -1] += influences[:, :-1] @ log_exposure.gradient
    targets = np.zeros((1 + len(likelihood.basis), len(total)))
    targets[0] = np.append(log_exposure.gradient, 1.0)
    targets[1:, 1:-1] = likelihood.basis
    shares = np.abs(np.vecdot(targets @ root.T @ leverages, targets @ root.T)) + 1e-100
    df = shares.sum(axis=0) ** 2 / np.sum(shares**2, axis=0) - 1
    return influences.T @ influences, np.maximum(df, 1.0)


def _by_system(
    likelihood: Likelihood, point: FloatArray, spells: Spells, total: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each system's sums of f = (log age, covariates, 1) and of f f'.

    The first is over its failures, and the others over those expected, `total` in all.
    """
    beta, scale = point[0], likelihood.tally.scale
    spells = spells.take((spells.start + spells.gap > 0) & (spells.weights > 0))
    z = likelihood.contrast(spells.X[:, 1:])
    logs = PowerLaw(beta, math.log(scale))._log_expected(spells.start, spells.gap) + z @ point[1:]
    expected = total * softmax(logs + np.log(spells.weights))
    # The mean and the variance of log age over each row, under the fitted rate.
    log_stop = np.log((spells.start + spells.gap) / scale)
    with np.errstate(divide="ignore"):
        x = np.clip(beta * np.log1p(spells.gap / spells.start), 1e-4, 300)
    mean = log_stop - (1 - x / np.expm1(x)) / beta
    variance = (1 - (x / (2 * np.sinh(x / 2))) ** 2) / beta**2

    features, counts = np.column_stack([mean, z, np.ones(len(z))]), spells.counts * spells.weights
    observed = counts[:, None] * features
    observed[:, 0] = counts * np.where(spells.is_grouped, mean, log_stop)
    system, size = np.unique(spells.systems, return_inverse=True)[1], features.shape[1]
    informations = np.empty((system.max() + 1, size, size))
    for j, k in zip(*np.triu_indices(size), strict=True):
        sums = np.bincount(system, expected * features[:, j] * features[:, k])
        informations[:, j, k] = informations[:, k, j] = sums
    informations[:, 0, 0] += np.bincount(system, (expected - counts * spells.is_grouped) * variance)
    totals = np.column_stack([np.bincount(system, column) for column in observed.T])
    return totals.astype(np.float64), informations[:, -1].copy(), informations


class SandwichBounds(FisherMatrixBounds):
    """Bounds on the log scale, by Student's t with the cluster-robust covariance."""

    def __init__(self, mle: FisherMatrixBounds, joint: FloatArray, df: FloatArray) -> None:
        super().__init__(mle.likelihood, mle.point)
        self.joint, self._df = joint, float(df[0])

    def deviate(self, probability: float) -> float:
        return stdtrit(self._df, probability)

    def mixture(self) -> Mixture:
        """Take log β, and the rest given β, as normal, widened to match t at its 95% point."""
        likelihood, beta = self.likelihood, self.point[0]
        joint = self.joint * (self.deviate(0.95) / super().deviate(0.95)) ** 2
        deviates, drift = np.linspace(-5, 5, 81), joint[0] / joint[0, 0]
        log_ratios = np.clip(deviates * math.sqrt(joint[0, 0]) / beta, -10, 10)
        moves, betas = np.outer(beta * log_ratios, drift), beta * np.exp(log_ratios)
        gammas = self.point[1:] + moves[:, 1:-1]
        given_beta = (joint - np.outer(drift, joint[0]))[1:, 1:]
        log_exposures = likelihood.log_exposures(betas, gammas)[0]
        log_totals = math.log(likelihood.n) + moves[:, -1]
        log_baselines = log_totals - log_exposures - log_ratios - math.log(beta)
        law = PowerLaw(betas, math.log(likelihood.tally.scale))

        def components(query: CurveQuery) -> Components:
            contrast = likelihood.contrast(query.conditions.covariates)
            centred = contrast - self.exposure.gradient[1:]
            distance = np.column_stack([centred, np.ones(len(contrast))])
            shape = 1 / np.maximum(np.vecdot(distance @ given_beta, distance), 1e-12)
            return Components(law, log_baselines + contrast @ gammas.T, shape[:, None])

        return Mixture(softmax(-(deviates**2) / 2), components, {"beta": betas})
