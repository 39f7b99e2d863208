"""The curves: posterior means over the sample paths."""

import math

import numpy as np
from scipy.special import logsumexp

from plpkit._inference.queries import Conditions, CurveQuery, flatten, log_expected
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._models.forecaster.posterior import ForecastMixture, time_for
from plpkit._numerics.elementary import apply
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process, negative_binomial_probability
from plpkit._utils.typing import FloatArray, Floats


class MeanProcess(Process):
    """Systems under these conditions. Probabilities are those that their forecasts have."""

    def __init__(self, paths: PosteriorPaths, conditions: Conditions) -> None:
        self._paths, self._conditions = paths, conditions

    def _count_probability(self, k: FloatArray, start: FloatArray, length: FloatArray) -> Floats:
        counts, start = np.broadcast_arrays(k, start)
        windows, shape = flatten(log_expected, start, length, self._conditions)
        mixture, chances = ForecastMixture(self._paths), []
        for row, n in enumerate(np.broadcast_to(counts, shape).ravel()):
            weights, (means,), (shapes,), _ = mixture.counts(windows.take([row]))
            chances.append(negative_binomial_probability(n, means, shapes) @ weights)
        return np.reshape(chances, shape)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        def log_mean(some: CurveQuery) -> FloatArray:
            logs = self._paths.marginal.log_intensities(some.age, some.conditions)
            return logsumexp(logs, axis=1) - math.log(logs.shape[1])

        query, shape = flatten(log_expected, t, np.ones(()), self._conditions)
        return query.in_chunks(log_mean, len(self._paths.betas)).reshape(shape)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        windows, shape = flatten(log_expected, start, length, self._conditions)
        return apply("log", self._paths.marginal.expected(windows).reshape(shape))

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        windows, shape = flatten(log_expected, start, length, self._conditions)
        return apply("log", ForecastMixture(self._paths).cumulative_hazards(windows).reshape(shape))

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        spells, _ = flatten(log_expected, age, np.ones(()), self._conditions)
        return expected_gaps(self._paths.collapsed, spells)

    def _log_frailty(self) -> FloatArray:
        return np.log(self._paths.frailties(self._conditions))

    def _log_wear(self, t: FloatArray) -> FloatArray:
        return Process._log_wear(self._last_phase(), t)

    def _last_phase(self) -> Process:
        """Return the age curve in today's latent state, which no overhaul undoes."""
        path = self._paths.collapsed
        return MeanProcess(path, path.today(self._conditions))


def expected_gaps(path: PosteriorPaths, spells: CurveQuery, n_failures: Floats = 1.0) -> FloatArray:
    """Return the mean gaps of power laws that expect one failure when the path expects so many."""
    beta, ages = path.betas.item(), spells.age
    log_scale = math.log(path.fit.clock.scale)
    logs = PowerLaw(beta, log_scale)._log_expected(ages, time_for(path, spells, n_failures))
    return PowerLaw(beta, log_scale + logs / beta)._expected_gap(ages)
