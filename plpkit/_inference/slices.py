"""The power law's likelihood at many values of β, each with its best coefficients and level."""

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from plpkit import _core
from plpkit._core import Field
from plpkit._inference.fisher import Fisher
from plpkit._inference.mixture import Components
from plpkit._models.power_law import PowerLaw
from plpkit._models.solver import Expansions, climb
from plpkit._utils.typing import FloatArray, IntArray

# By β: the best coefficients, and the value, gradient and Hessian there.
Solved: TypeAlias = dict[float, Any]


class Slices:
    """Given β, the likelihood is that of a Poisson regression, and a rate is all but gamma."""

    def __init__(self, peak: Fisher, betas: FloatArray, known: Solved | None = None) -> None:
        self.peak, self.likelihood, self.betas = peak, peak.likelihood, betas
        likelihood, beta = peak.likelihood, peak.point[0]
        drift = peak.covariance[1:, 0] / peak.covariance[0, 0]
        starts = peak.point[1:] + np.outer(beta * np.log(betas / beta), drift)
        self.gammas, best = self._solve(starts, {} if known is None else known)
        self._best = best.values
        #: The profile log-likelihood, up to a constant.
        self.heights = best.values + [_core.failure_terms(likelihood.tally, b)[0] for b in betas]
        curvatures, axes = np.linalg.eigh(-best.hessians)
        curvatures = np.maximum(curvatures, 1e-12 * likelihood.n)
        self._roots = axes / np.sqrt(curvatures)[:, None, :]
        #: What integrating over the coefficients adds to that, by Laplace's method.
        self.log_volumes = -np.log(curvatures).sum(axis=1) / 2

    def components(self, covariates: FloatArray) -> Components:
        """Return the processes. Without covariates, or with groups, the gamma is exact."""
        likelihood, n = self.likelihood, self.likelihood.n
        process = PowerLaw(self.betas, math.log(likelihood.tally.scale))
        pulls = self.gammas @ likelihood.penalty
        log_exposures = -(self._best + np.vecdot(pulls, self.gammas) / 2) / n
        log_level = math.log(n) - log_exposures - np.log(self.betas)
        if likelihood.size == 1:
            return Components(process, log_level, n)
        contrast = likelihood.contrast(covariates)
        variances = np.full((len(contrast), len(self.betas)), 1 / n)
        for root in self._roots.transpose(2, 0, 1):
            distances = contrast @ root.T + np.vecdot(pulls, root) / n
            variances += np.square(distances, out=distances)
        log_level = log_level + contrast @ self.gammas.T
        return Components(
            process, log_level, 1 / variances, lambda: self._powers(contrast)[:, None]
        )

    def settle_levels(
        self, covariates: FloatArray, log_levels: FloatArray, drops: FloatArray
    ) -> FloatArray:
        """Move one system's levels to where each slice has fallen by exactly its drop."""
        likelihood, n = self.likelihood, self.likelihood.n
        contrast, moved = likelihood.contrast(covariates), np.flatnonzero(drops > 1e-9)
        betas, gammas = self.betas[moved], self.gammas[moved]
        levels = log_levels[moved] + np.log(betas)
        floors = (self._best - drops)[moved] + n * (math.log(n) - 1)
        expected = np.empty(len(moved))

        def expand(points: FloatArray, rows: IntArray) -> Expansions:
            logs, means, spreads = likelihood.log_exposures(betas[rows], points)
            central, pulls = levels[rows] - points @ contrast, points @ likelihood.penalty
            expected[rows] = total = np.exp(np.minimum(central + logs, 300))
            lean = means - contrast
            moments = spreads + lean[:, :, None] * lean[:, None, :]
            return Expansions(
                n * central - total - np.vecdot(pulls, points) / 2,
                -n * contrast - total[:, None] * lean - pulls,
                -total[:, None, None] * moments - likelihood.penalty,
            )

        # The profile in the level is concave, so Newton's method closes in from outside.
        for _ in range(100):
            gammas, best = climb(expand, gammas, tol=1e-12)
            steps = (floors - best.values) / (n - expected)
            levels += steps
            if not (np.abs(floors - best.values) > 1e-6).any():
                break
        settled = log_levels.copy()
        settled[moved] = levels - np.log(betas)
        return settled

    def _solve(self, starts: FloatArray, known: Solved) -> tuple[FloatArray, Expansions]:
        """Find the best coefficients at each β, unless they are known, and add them to those."""
        betas = self.betas.tolist()
        if starts.size == 0:
            return starts, self._expand(self.betas, starts)
        if new := [row for row, beta in enumerate(betas) if beta not in known]:
            some = self.betas[new]
            gammas, best = climb(
                lambda at, rows: self._expand(some[rows], at), starts[new], tol=1e-10
            )
            known.update(zip(some.tolist(), zip(gammas, *best, strict=True), strict=True))
        gammas, *found = map(np.array, zip(*map(known.get, betas), strict=True))
        return gammas, Expansions(*found)

    def _expand(self, betas: FloatArray, points: FloatArray) -> Expansions:
        likelihood, n = self.likelihood, self.likelihood.n
        logs, means, spreads = likelihood.log_exposures(betas, points)
        pulls = points @ likelihood.penalty
        return Expansions(
            -n * logs - np.vecdot(pulls, points) / 2,
            -n * means - pulls,
            -n * spreads - likelihood.penalty,
        )

    def _powers(self, contrast: FloatArray) -> FloatArray:
        """Return the power of a gamma variable that has the third cumulant of each log rate.

        A failure at covariates z moves the log rate by 1/n + lever · (z - mean).
        """
        n, (mean, second, third) = self.likelihood.n, self._moments
        lever = np.linalg.solve(n * second + self.likelihood.penalty, (contrast - mean).T).T
        variance = 1 / n + np.vecdot(lever, contrast - mean)
        cumulant = n**-2 + 3 * np.vecdot(lever @ second, lever)
        cumulant += n * np.vecdot(np.vecdot(lever @ third, lever).T, lever)
        skewness = np.copysign(np.clip(np.abs(cumulant) / variance**1.5, 1e-4, 2), cumulant)
        return np.sqrt(variance) / skewness

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The covariates' mean and central moments, over the failures expected at the peak."""
        runs, point = self.likelihood.tally.runs, self.peak.point
        runs = runs[:, (runs[Field.WIDTH] > 0) & (runs[Field.WEIGHT] > 0)]
        z = runs[Field.N_FIELDS :].T @ self.likelihood.basis
        logs = point[0] * runs[Field.LOG_STOP] + z @ point[1:]
        shares = np.exp(logs - logs.max()) * np.expm1(-point[0] * runs[Field.WIDTH])
        shares *= runs[Field.WEIGHT] / (shares @ runs[Field.WEIGHT])
        mean = shares @ z
        weighted = (z := z - mean).T * shares
        return mean, weighted @ z, np.array([weighted * column @ z for column in z.T])
