"""Equally likely sample paths of the latent state, and the failures expected on each."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy.special import log_ndtr, ndtr

from plpkit import _core
from plpkit._inference.queries import Conditions, CurveQuery
from plpkit._inference.state_space import OVERDISPERSION, TREND
from plpkit._models.forecaster.age_curve import AgeCurves
from plpkit._models.forecaster.fit import ForecasterFit
from plpkit._numerics.elementary import apply
from plpkit._numerics.nodes import resample
from plpkit._numerics.skeleton import MANY_ROWS
from plpkit._utils.typing import FloatArray, Floats, IntArray

# Before this reading, in greatest ages, the state is not the log's first, but today's.
_LONG_AGO = -1e150
_N_BETAS = 2048


@dataclass(frozen=True)
class PosteriorPaths:
    """Draws from the posterior. Results have a row for each query, and a column for each path."""

    fit: ForecasterFit
    log_rates: FloatArray  # by cell and path, for a usual system of that time
    betas: FloatArray
    gammas: FloatArray
    overdispersions: FloatArray
    shifts: FloatArray  # of the coefficients, by covariate and path

    @classmethod
    def draw(cls, fit: ForecasterFit, n_paths: int, seed: int) -> Self:
        """Draw an even number of paths from the posterior."""
        rng, state = np.random.default_rng(seed), fit.state
        variances = state.variances[resample(state.weights, n_paths // 2)]
        logs, betas, gammas = state.draw(variances, rng)
        _compress_upper_tail(logs, logs.mean(axis=1, keepdims=True))
        eigenvalues, axes = np.linalg.eigh(fit.systems.coef_covariance)
        root = axes * np.sqrt(np.abs(eigenvalues))
        shifts = root @ rng.standard_normal((len(axes), len(variances)))
        overdispersions = np.tile(variances[:, OVERDISPERSION], 2)
        return cls(fit, logs, betas, gammas, overdispersions, np.hstack([shifts, -shifts]))

    def take(self, paths: IntArray) -> Self:
        """Return some of the paths."""
        names = "log_rates", "betas", "gammas", "overdispersions", "shifts"
        return replace(self, **{name: getattr(self, name).take(paths, axis=-1) for name in names})

    @cached_property
    def marginal(self) -> Self:
        """The paths with the error of the coefficients averaged out, and no longer drawn."""
        return replace(self, shifts=self.shifts[:0]) if self.shifts.size else self

    @cached_property
    def collapsed(self) -> Self:
        """One path with the mean rate, for work that is done row by row."""
        return replace(
            self,
            log_rates=np.log(apply("exp", self.log_rates.copy()).mean(axis=1, keepdims=True)),
            betas=np.array([self.fit.state.beta]),
            gammas=np.array([self.fit.state.gamma]),
            overdispersions=self.overdispersions.mean(keepdims=True),
            shifts=0 * self.shifts[:, :1],
        )

    def beta_quantile(self, probability: float) -> float:
        """Return a quantile of a free β, since the nodes that fix it at 1 would pinch bounds."""
        state = self.fit.state
        nodes = resample(state.weights * (state.variances[:, TREND] > 0), _N_BETAS)
        betas = state.draw(state.variances[nodes], np.random.default_rng(0))[1]
        return float(np.quantile(betas, probability))

    def means(self, windows: CurveQuery) -> FloatArray:
        """Return the failures expected in each window."""
        return self._integrals(windows, self._baselines[None], self.curves)

    def expected(self, windows: CurveQuery) -> FloatArray:
        """Return the mean of `means` over paths that are `marginal`."""
        if len(windows.age) < MANY_ROWS:
            return windows.in_chunks(lambda x: self.means(x).mean(axis=1), len(self.betas))
        baselines, few = self._on_few_betas
        n_betas = few.betas.shape[1]
        sums = windows.in_chunks(lambda x: self._integrals(x, baselines, few).sum(axis=1), n_betas)
        return np.maximum(sums / len(self.betas), 0.0)

    def log_intensities(self, ages: FloatArray, conditions: Conditions) -> FloatArray:
        """Return the log of the failure rate. At the end of a period it is already the next's."""
        clock = self.fit.clock
        readings = self.readings(ages, conditions) + 1e-9 * clock.span
        cells = np.searchsorted(self._edges * clock.scale, readings)
        with np.errstate(divide="ignore"):
            trends = self.curves.logs(np.log(ages) - math.log(clock.scale))
        logs = np.log(self._baselines[cells] / clock.scale) + trends
        return logs + self._log_factors(conditions)

    def today(self, conditions: Conditions) -> Conditions:
        """Return conditions under which every age has today's state, and no season."""
        long_ago = 2 * _LONG_AGO * self.fit.clock.scale
        return conditions._replace(origin=np.full(conditions.shape, long_ago))

    def readings(self, ages: FloatArray, conditions: Conditions) -> FloatArray:
        """Return the clock's reading when each system has this age."""
        before, after, ends = self._origins(conditions)
        return ages + np.where(ages < ends * (1 - 1e-12), before, after)

    def frailties(self, conditions: Conditions) -> FloatArray:
        """Return the posterior mean of each system's frailty."""
        return _by_system(self.fit.systems.frailties, 1.0, conditions)

    def frailty_cv2(self, conditions: Conditions, *, spread_new: bool = True) -> FloatArray:
        """Return the squared coefficient of variation of each system's frailty, as a column.

        A new system has the fleet's variance if `spread_new`, and otherwise that of the fleet's
        mean.
        """
        systems = self.fit.systems
        new = systems.variance / (1 if spread_new else len(systems.frailty_cv2))
        return _by_system(systems.frailty_cv2, new, conditions)[:, None]

    def levers(self, conditions: Conditions) -> FloatArray:
        """Return the covariates by which an error in the coefficients moves each log rate."""
        systems, positions = self.fit.systems, conditions.system.clip(-1)
        anchors = systems.anchors[positions] * (positions >= 0)[:, None]
        return conditions.covariates - systems.centre - anchors

    def coef_moments(self, levers: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean of the factor that this error makes, and its squared CV.

        The factor is log-normal, but for its compressed tail.
        """
        if not levers.size:
            return np.ones(len(levers)), np.zeros(len(levers))
        variances = np.vecdot(levers @ self.fit.systems.coef_covariance, levers)
        sd = np.sqrt(variances.clip(1e-30, 1e4))
        edge = sd * np.exp(-1 / sd**2 / 2) / math.sqrt(2 * math.pi)
        mean, square = (np.exp((k * sd) ** 2 / 2 + log_ndtr(1 / sd - k * sd)) for k in (1, 2))
        mean += math.e * edge
        square += math.e**2 * (edge + sd**2 * ndtr(-1 / sd))
        return mean, square / mean**2 - 1

    def overdispersion(self, lengths: FloatArray) -> FloatArray:
        """Return the variance of the overdispersion's mean over these lengths of time.

        It grows as 1 / length, up to a cap for windows shorter than the periods, which the data do
        not resolve.
        """
        clock = self.fit.clock
        least = np.clip(clock.width / clock.span, self.overdispersions / 4, self.overdispersions)
        return self.overdispersions / np.maximum(lengths[:, None] / clock.span, least)

    @cached_property
    def now(self) -> int:
        """The first cell after the log's end."""
        return int(np.searchsorted(self.fit.state.edges, self.fit.clock.span * (1 - 1e-12)))

    @cached_property
    def curves(self) -> AgeCurves:
        """The age curve of each path."""
        state = self.fit.state
        return AgeCurves.of(self.betas, self.gammas, state.heights, state.kappa)

    @cached_property
    def _edges(self) -> FloatArray:
        return np.append(_LONG_AGO, self.fit.state.edges[1:-1] / self.fit.clock.scale)

    @cached_property
    def _baselines(self) -> FloatArray:
        """The rates at the greatest age: today's in no season, and then those of the cells."""
        clock, state = self.fit.clock, self.fit.state
        usual = np.pad([state.log_ages, state.bends], ((0, 0), (1, 0)))
        baselines = usual.T @ np.array([1 - self.betas, -self.gammas])
        baselines[1:] += self.log_rates
        baselines = apply("exp", np.clip(baselines, -300, 300, out=baselines))
        year = np.searchsorted(state.edges, clock.span + clock.year) if clock.year < math.inf else 0
        baselines[0] = baselines[self.now + 1 : max(year, self.now + 2)].mean(axis=0)
        return baselines

    @cached_property
    def _on_few_betas(self) -> tuple[FloatArray, AgeCurves]:
        """Signed baseline rates for each link at a few values of β, with the same total integral.

        That is analytic in log β, so 16 Chebyshev points to each half unit leave only rounding.
        Beyond the first link β may be negative, and is measured from below.
        """
        ends, betas, log_scales = self.curves
        floors = np.append(0, betas[1:].min(axis=1) - 4)[:, None]
        logs = np.log(betas - floors)
        halves = np.ptp(logs, axis=1, keepdims=True) / 2 + 1e-9
        centres = logs.min(axis=1, keepdims=True) + halves
        points = chebpts1(size := 16 * math.ceil(4 * halves.max()))
        to_coefficients = np.linalg.inv(chebvander(points, size - 1))
        shares = chebvander((logs - centres) / halves, size - 1) @ to_coefficients
        baselines = self._baselines @ (shares * np.exp(log_scales)[..., None])
        betas = floors + np.exp(centres + halves * points)
        return baselines, AgeCurves(ends, betas, 0 * betas)

    @cached_property
    def _new_origin(self) -> float:
        """The oldest system's origin; or long ago, if the systems' origins differ."""
        clock = self.fit.clock
        is_apart = np.ptp(clock.origins) > clock.width
        return 2 * _LONG_AGO * clock.scale if is_apart else clock.origins[clock.ends.argmax()]

    def _integrals(
        self, windows: CurveQuery, baselines: FloatArray, curves: AgeCurves
    ) -> FloatArray:
        _, start, length, conditions = windows
        scale, (before, after, ends) = self.fit.clock.scale, self._origins(conditions)
        past, out = np.clip(ends - start, 0, length), np.zeros((len(start), curves.betas.shape[1]))
        with np.errstate(over="ignore"):
            for part in ((start, past, before), (start + past, length - past, after)):
                ages, lengths, origins = np.divide(part, scale)
                _core.sum_over_cells(ages, lengths, origins, self._edges, baselines, *curves, out)
            out *= apply("exp", self._log_factors(conditions))
        return np.minimum(out, 1e130, out=out)

    def _origins(self, conditions: Conditions) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the reading at age 0 for each system's past and for its future, and its last age.

        On the calendar every future starts at the log's end.
        """
        clock = self.fit.clock
        ends = _by_system(clock.ends, clock.scale, conditions)
        before = _by_system(clock.origins, self._new_origin, conditions)
        after = clock.span - ends if clock.is_dated else before
        if (given := conditions.origin) is not None:
            before, after = (np.where(np.isnan(given), each, given) for each in (before, after))
        return before, after, ends

    def _log_factors(self, conditions: Conditions) -> FloatArray:
        systems = self.fit.systems
        logs = np.log(self.frailties(conditions))[:, None]
        if systems.adjustments is not None:
            logs += np.log(_by_system(systems.adjustments, 1.0, conditions))[:, None]
        if not systems.coef.size:
            return logs
        if self.shifts.size:
            _compress_upper_tail(errors := self.levers(conditions) @ self.shifts, 0.0)
        else:
            errors = np.log(self.coef_moments(self.levers(conditions))[0][:, None])
        errors += logs + ((conditions.covariates - systems.centre) @ systems.coef)[:, None]
        return np.clip(errors, -300, 300, out=errors)


def _by_system(fitted: FloatArray, new: float, conditions: Conditions) -> FloatArray:
    positions = conditions.system.clip(-1)
    return np.where(positions < 0, new, fitted[positions])


def _compress_upper_tail(logs: FloatArray, centres: Floats) -> None:
    """Shrink large log values toward `centres`, in place.

    An excess ``d = logs - centres`` above 1 becomes ``1 + log(d)``. Otherwise a few log-normal
    draws would dominate the Monte Carlo mean.
    """
    wild = np.nonzero(logs > centres + 1)
    errors = logs[wild] - np.broadcast_to(centres, logs.shape)[wild]
    logs[wild] += 1 - errors + apply("log", errors.copy())
