"""Errors that hold when systems differ in ways that the model does not know of."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from plpkit._data.spells import Spells
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import CurveQuery
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._processes.likelihood import Likelihood
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray


class ClusterRobustCovariance(NamedTuple):
    """What the systems' scatter says of the errors."""

    joint: FloatArray  # as in Fisher
    df: FloatArray  # for the level, and then each covariate


def robust_covariance(
    likelihood: Likelihood,
    point: FloatArray,
    spells: Spells,
    *,
    frailty: tuple[float, float] | None = None,
    correct: bool = True,
) -> ClusterRobustCovariance:
    """Sum the influence of each system on the fit. `frailty` is such a fit's level and variance.

    A system's own score is too small, because the fit bends towards it. The correction undoes that
    by the square root of its leverage (Kauermann and Carroll). The degrees of freedom count the
    systems that an estimate really rests on.
    """
    log_exposure = likelihood.log_exposure(point)
    level, variance = frailty or (math.log(likelihood.n) - log_exposure.value, 0.0)
    observed, expected, informations = _by_system(
        likelihood, point, spells, math.exp(level + log_exposure.value)
    )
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
    # From (point, level) to (point, log total).
    influences = scores @ root
    influences[:, -1] += influences[:, :-1] @ log_exposure.gradient
    targets = np.zeros((1 + len(likelihood.basis), len(total)))
    targets[0] = np.append(log_exposure.gradient, 1.0)
    targets[1:, 1:-1] = likelihood.basis
    shares = np.abs(np.vecdot(targets @ root.T @ leverages, targets @ root.T)) + 1e-100
    df = shares.sum(axis=0) ** 2 / np.sum(shares**2, axis=0) - 1
    return ClusterRobustCovariance(influences.T @ influences, np.maximum(df, 1.0))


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
    assert spells.system is not None
    system, size = np.unique(spells.system, return_inverse=True)[1], features.shape[1]
    informations = np.empty((system.max() + 1, size, size))
    for j, k in zip(*np.triu_indices(size), strict=True):
        sums = np.bincount(system, expected * features[:, j] * features[:, k])
        informations[:, j, k] = informations[:, k, j] = sums
    informations[:, 0, 0] += np.bincount(system, (expected - counts * spells.is_grouped) * variance)
    totals = np.column_stack([np.bincount(system, column) for column in observed.T])
    return totals.astype(np.float64), informations[:, -1].copy(), informations


class SandwichBounds(FisherMatrixBounds):
    """Bounds on the log scale, by Student's t with the systems' own scatter."""

    def __init__(
        self, likelihood: Likelihood, point: FloatArray, spread: ClusterRobustCovariance
    ) -> None:
        super().__init__(likelihood, point)
        self.joint, self._df = spread.joint, float(spread.df[0])

    def deviate(self, probability: float) -> float:
        return stdtrit(self._df, probability)

    def mixture(self) -> Mixture:
        """Take log β, and the rest given β, as normal, widened to match t at its 95% point."""
        likelihood, beta = self.likelihood, self.point[0]
        joint = self.joint * (self.deviate(0.95) / super().deviate(0.95)) ** 2
        deviates, drift = np.linspace(-5, 5, 81), joint[0] / joint[0, 0]
        log_ratios = np.clip(deviates * math.sqrt(joint[0, 0]) / beta, -10, 10)
        moves, betas = np.outer(beta * log_ratios, drift), beta * np.exp(log_ratios)
        gammas, given_beta = (
            self.point[1:] + moves[:, 1:-1],
            (joint - np.outer(drift, joint[0]))[1:, 1:],
        )
        log_exposures = likelihood.log_exposures(betas, gammas)[0]
        log_baselines = (
            math.log(likelihood.n) + moves[:, -1] - log_exposures - log_ratios - math.log(beta)
        )
        law = PowerLaw(betas, math.log(likelihood.tally.scale))

        def components(query: CurveQuery) -> Components:
            contrast = likelihood.contrast(query.conditions.covariates)
            distance = np.column_stack(
                [contrast - self.exposure.gradient[1:], np.ones(len(contrast))]
            )
            shape = 1 / np.maximum(np.vecdot(distance @ given_beta, distance), 1e-12)
            return Components(law, log_baselines + contrast @ gammas.T, shape[:, None])

        return Mixture(softmax(-(deviates**2) / 2), components, {"beta": betas})
