r"""Profile-likelihood confidence bounds.

A bound is the extreme of a quantity over the region :math:`2(\hat\ell - \ell) \le z^2`. The edge of
that region is traced once, along β, whatever the number of queries. Every bound is the extreme
along all of it, so a bimodal profile cannot mislead.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

from plpkit import _core
from plpkit._core import Field
from plpkit._inference.mixture import Components
from plpkit._inference.queries import CurveQuery, IntervalMethod, Tail
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._numerics.solver import GREATEST_BETA, LEAST_BETA, Expansions, find_rise, maximize_batch
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, Floats, IntArray

# By β: the best coefficients, and the value, gradient and Hessian there.
Solved: TypeAlias = dict[float, Any]
_Adjustment: TypeAlias = Callable[[FloatArray], FloatArray]
# Equal steps of angle make the edge smooth at the least and the greatest β, where it turns.
_POSITIONS = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2
# Takes five neighbouring values to many on the quartic through them.
_REFINE = np.linalg.solve(np.vander(np.arange(5.0)).T, np.vander(np.linspace(0, 4, 801), 5).T)


class BetaProfile:
    """The profile likelihood at many values of β, with the best coefficients at each.

    Given β the likelihood is that of a Poisson regression, under which a rate is close to gamma.
    """

    def __init__(
        self, mle: FisherMatrixBounds, betas: FloatArray, known: Solved | None = None
    ) -> None:
        self.mle, self.likelihood, self.betas = mle, mle.likelihood, betas
        likelihood, beta = mle.likelihood, mle.point[0]
        drift = mle.covariance[1:, 0] / mle.covariance[0, 0]
        starts = mle.point[1:] + np.outer(beta * np.log(betas / beta), drift)
        self.gammas, best = self._solve(starts, {} if known is None else known)
        self._best = best.values
        #: The profile log-likelihood, up to a constant.
        self.profiled = best.values + [_core.failure_terms(likelihood.tally, b)[0] for b in betas]
        curvatures, axes = np.linalg.eigh(-best.hessians)
        curvatures = np.maximum(curvatures, 1e-12 * likelihood.n)
        self._roots = axes / np.sqrt(curvatures)[:, None, :]
        #: What integrating over the coefficients adds to that, by Laplace's method.
        self.log_volumes = -np.log(curvatures).sum(axis=1) / 2

    def components(self, query: CurveQuery) -> Components:
        """Return the processes. Without covariates, or with groups, the gamma is exact."""
        likelihood, n = self.likelihood, self.likelihood.n
        process = PowerLaw(self.betas, math.log(likelihood.tally.scale))
        pulls = self.gammas @ likelihood.penalty
        log_exposures = -(self._best + np.vecdot(pulls, self.gammas) / 2) / n
        log_baseline = math.log(n) - log_exposures - np.log(self.betas)
        if likelihood.size == 1:
            return Components(process, log_baseline, n)
        contrast = likelihood.contrast(query.conditions.covariates)
        variances = np.full((len(contrast), len(self.betas)), 1 / n)
        for root in self._roots.transpose(2, 0, 1):
            distances = contrast @ root.T + np.vecdot(pulls, root) / n
            variances += np.square(distances, out=distances)
        log_baseline = log_baseline + contrast @ self.gammas.T
        return Components(process, log_baseline, 1 / variances, lambda: self._powers(contrast))

    def settle_baselines(
        self, covariates: FloatArray, log_baselines: FloatArray, drops: FloatArray
    ) -> FloatArray:
        """Solve for one system's log baselines at which the likelihood falls by these drops."""
        likelihood, n = self.likelihood, self.likelihood.n
        contrast, moved = likelihood.contrast(covariates), np.flatnonzero(drops > 1e-9)
        betas, gammas = self.betas[moved], self.gammas[moved]
        baselines = log_baselines[moved] + np.log(betas)
        floors = (self._best - drops)[moved] + n * (math.log(n) - 1)
        expected = np.empty(len(moved))

        def expand(points: FloatArray, rows: IntArray) -> Expansions:
            logs, means, spreads = likelihood.log_exposures(betas[rows], points)
            central, pulls = baselines[rows] - points @ contrast, points @ likelihood.penalty
            expected[rows] = total = np.exp(np.minimum(central + logs, 300))
            lean = means - contrast
            moments = spreads + lean[:, :, None] * lean[:, None, :]
            return Expansions(
                n * central - total - np.vecdot(pulls, points) / 2,
                -n * contrast - total[:, None] * lean - pulls,
                -total[:, None, None] * moments - likelihood.penalty,
            )

        # The profile in the log baseline is concave, so Newton's method closes in from outside.
        for _ in range(100):
            gammas, best = maximize_batch(expand, gammas, tol=1e-12)
            steps = (floors - best.values) / (n - expected)
            baselines += steps
            if not (np.abs(floors - best.values) > 1e-6).any():
                break
        settled = log_baselines.copy()
        settled[moved] = baselines - np.log(betas)
        return settled

    def _solve(self, starts: FloatArray, known: Solved) -> tuple[FloatArray, Expansions]:
        """Find the best coefficients at each β, unless they are known, and add them to those."""
        betas = self.betas.tolist()
        if starts.size == 0:
            return starts, self._expand(self.betas, starts)
        if new := [row for row, beta in enumerate(betas) if beta not in known]:
            some = self.betas[new]
            gammas, best = maximize_batch(
                lambda at, rows: self._expand(some[rows], at), starts[new], tol=1e-10
            )
            known.update(zip(some.tolist(), zip(gammas, *best, strict=True), strict=True))
        gammas, *found = map(np.array, zip(*map(known.get, betas), strict=True))
        return gammas, Expansions(*found)

    def _expand(self, betas: FloatArray, points: FloatArray) -> Expansions:
        likelihood, n = self.likelihood, self.likelihood.n
        logs, means, spreads = likelihood.log_exposures(betas, points)
        pulls = points @ likelihood.penalty
        values = -n * logs - np.vecdot(pulls, points) / 2
        return Expansions(values, -n * means - pulls, -n * spreads - likelihood.penalty)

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
        return (np.sqrt(variance) / skewness)[:, None]

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The covariates' mean and central moments, over the failures expected at the peak."""
        runs, point = self.likelihood.tally.runs, self.mle.point
        runs = runs[:, (runs[Field.WIDTH] > 0) & (runs[Field.WEIGHT] > 0)]
        z = runs[Field.N_FIELDS :].T @ self.likelihood.basis
        logs = point[0] * runs[Field.LOG_STOP] + z @ point[1:]
        shares = np.exp(logs - logs.max()) * np.expm1(-point[0] * runs[Field.WIDTH])
        shares *= runs[Field.WEIGHT] / (shares @ runs[Field.WEIGHT])
        mean = shares @ z
        weighted = (z := z - mean).T * shares
        return mean, weighted @ z, np.array([weighted * column @ z for column in z.T])


class ProfileBounds(IntervalMethod):
    """Bounds at which the signed root of the likelihood ratio reaches the normal quantile.

    With covariates, and unless `exact`, the likelihood given β is replaced by a gamma
    approximation, which spares a fit for each system. `adjustment` is added to the log-likelihood
    of β.
    """

    def __init__(
        self, mle: FisherMatrixBounds, *, exact: bool = True, adjustment: _Adjustment | None = None
    ) -> None:
        self._mle, self._adjustment = mle, adjustment
        self._settles = exact and mle.likelihood.size > 1
        self._edges: dict[float, tuple[BetaProfile, FloatArray]] = {}
        self._settled: dict[tuple[float, bytes], FloatArray] = {}
        self._log_mode = math.log(mle.point[0])
        if adjustment is not None:
            self._log_mode = minimize_scalar(
                lambda log_beta: -self._profiled_at(log_beta),
                bounds=(math.log(LEAST_BETA), self._log_mode),
                options={"xatol": 1e-8},
            ).x
        self._top = self._profiled_at(self._log_mode)

    def parameter_bound(self, name: str, tail: Tail) -> float:
        log_beta = self._log_beta(ndtri(tail.probability))
        return math.exp(log_beta) if log_beta > math.log(LEAST_BETA) else 0.0

    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        deviate = ndtri(tail.probability)
        return query.in_chunks(lambda some: self._extremes(some, deviate), _REFINE.shape[1])

    def _profiled(self, profile: BetaProfile) -> FloatArray:
        adjustment = 0 if self._adjustment is None else self._adjustment(profile.betas)
        return profile.profiled + adjustment

    def _profiled_at(self, log_beta: float) -> float:
        return self._profiled(BetaProfile(self._mle, np.exp([log_beta]))).item()

    def _log_beta(self, deviate: float) -> float:
        """Return the log of the β whose signed root is this, or of the least β if none is."""

        def excess(log_beta: float) -> float:
            root = math.sqrt(2 * max(self._top - self._profiled_at(log_beta), 0.0))
            return math.copysign(root, log_beta - self._log_mode) - deviate

        if deviate < 0 and excess(math.log(LEAST_BETA)) > 0:
            return math.log(LEAST_BETA)
        step = 1 / math.sqrt(1 + self._mle.likelihood.n)
        return find_rise(excess, self._log_mode, step, limit=math.log(GREATEST_BETA))

    def _edge(self, radius: float) -> tuple[BetaProfile, FloatArray]:
        """Return the profile across the region, and how far each β lies above its edge."""
        if radius not in self._edges:
            least = self._log_beta(-radius)
            greatest = min(self._log_beta(radius), math.log(GREATEST_BETA))
            profile = BetaProfile(self._mle, np.exp(least + (greatest - least) * _POSITIONS))
            drops = self._profiled(profile) - self._top + radius**2 / 2
            self._edges[radius] = profile, np.maximum(drops, 0.0)
        return self._edges[radius]

    def _extremes(self, query: CurveQuery, deviate: float) -> FloatArray:
        profile, drops = self._edge(round(abs(deviate), 12))
        process, log_baseline, shape, find_power, _ = profile.components(query)
        assert shape is not None
        power = find_power()
        baselines = log_baseline + power * _log_ratios(drops / (shape * power**2), deviate * power)
        if self._settles:
            for row, covariates in enumerate(query.conditions.covariates):
                if (key := (deviate, covariates.tobytes())) not in self._settled:
                    self._settled[key] = profile.settle_baselines(covariates, baselines[row], drops)
                baselines[row] = self._settled[key]
        sign = math.copysign(1.0, deviate)
        values = sign * (query.under(process) + baselines)
        extremes = _greatest(values)
        if profile.betas[0] < 1.001 * LEAST_BETA:
            # A rate that goes as a power of β on the way to 0 takes any further value there.
            with np.errstate(invalid="ignore"):
                rise = values[:, 0] - values[:, 8]
            extremes[rise > np.log(profile.betas[8] / profile.betas[0]) / 2] = np.inf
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
