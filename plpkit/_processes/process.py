r"""A non-homogeneous Poisson process (NHPP), and the curves that follow from its intensity.

With intensity :math:`\nu(t)` and mean function :math:`\Lambda(t) = \int_0^t \nu`, a spell (a, b]
has :math:`m = \Lambda(b) - \Lambda(a)` expected failures, and the log-likelihood

.. math::
    k \log \nu(b) - m \quad\text{for k failures at b,}\qquad
    k \log m - m - \log k! \quad\text{for k anywhere inside.}
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, gammaln, xlogy

from plpkit._data.spells import Spells
from plpkit._numerics.elementary import exp, scalar_or_array
from plpkit._utils.checks import check_ages, check_whole
from plpkit._utils.typing import BoolArray, FloatArray, Floats, IntArray


def check_window(t: ArrayLike, start: ArrayLike, name: str = "t") -> tuple[FloatArray, FloatArray]:
    """Return the start and the length of the ages (start, t]."""
    begin = check_ages("start", start)
    length = check_ages(name, t) - begin
    if (length < 0).any():
        late = np.broadcast_to(begin, length.shape)[length < 0][0]
        raise ValueError(
            f"{name} lies before start, which is {late:g}. Give both as ages, not as durations."
        )
    return begin, length


def poisson_log_probability(k: FloatArray | IntArray, log_mean: FloatArray) -> FloatArray:
    """Return the log of the Poisson probability, for means that may be 0 or infinite."""
    log_mean = np.minimum(log_mean, 709.0)
    return k * np.where(k > 0, log_mean, 0.0) - np.exp(log_mean) - gammaln(k + 1)


def negative_binomial_probability(k: Floats, means: Floats, shapes: Floats) -> FloatArray:
    """Return the probability of a Poisson count whose mean has this gamma distribution."""
    logs = xlogy(k, means / (shapes + means)) - shapes * np.log1p(means / shapes)
    return np.exp(logs - betaln(shapes, k + 1) - np.log(shapes + k))


class OneStepAhead(NamedTuple):
    """The prediction and the score of each spell, from what came before it alone."""

    predicted: FloatArray
    log_score: FloatArray
    log_survival: FloatArray  # of the whole spell, without failure

    def take(self, rows: IntArray) -> "OneStepAhead":
        """Return those of some spells."""
        return OneStepAhead(*(values[rows] for values in self))


class Process(ABC):
    """A Poisson process. Subclasses give three functions, and the curves follow from them.

    Parameters may be arrays, which broadcast against the ages.
    """

    @abstractmethod
    def _log_intensity(self, t: FloatArray) -> FloatArray:
        """Return the log of the failure rate at valid ages."""

    @abstractmethod
    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        """Return the log of the expected number of failures in (start, start + length]."""

    @abstractmethod
    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        """Return the expected time to the next failure, for a 1-D array of valid ages."""

    def _is_defined(self, t: FloatArray) -> BoolArray:
        """Tell at which ages the process has a failure rate."""
        return np.ones(t.shape, np.bool_)

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        """Return log(-log P(no failure)) for each window.

        That is the log of the expected count, unless failures change the process.
        """
        return self._log_expected(start, length)

    def _count_probability(self, k: FloatArray, start: FloatArray, length: FloatArray) -> Floats:
        """Return the probability of exactly `k` failures in each window."""
        return exp(poisson_log_probability(k, self._log_expected(start, length)))

    def _log_remaining(self, t: FloatArray) -> FloatArray:
        """Return the log of all the failures expected after age `t`."""
        return np.full(t.shape, np.inf)

    def _log_frailty(self) -> Floats:
        """Return the log of this system's frailty: its failure rate over an average system's."""
        return 0.0

    def _log_wear(self, t: FloatArray) -> FloatArray:
        """Return the log of t · intensity less the failures expected by t; -inf if not positive."""
        log_now = np.log(t) + self._log_intensity(t)
        with np.errstate(divide="ignore", invalid="ignore"):
            shortfall = np.fmin(self._log_expected(np.zeros(()), t) - log_now, 0.0)
            return np.where(np.isposinf(log_now), np.inf, log_now + np.log(-np.expm1(shortfall)))

    def _last_phase(self) -> "Process":
        """Return the process that holds after the last change point, extended back to age 0."""
        return self

    def intensity(self, t: ArrayLike) -> Floats:
        """Return the failure rate at age `t`, in failures per unit of time."""
        return exp(self._log_intensity(check_ages("t", t)))

    def mtbf(self, t: ArrayLike) -> Floats:
        """Return the instantaneous mean time between failures at age `t`: 1 / intensity."""
        return exp(-self._log_intensity(check_ages("t", t)))

    def cumulative_mtbf(self, t: ArrayLike) -> Floats:
        """Return age `t` over the failures expected by then: the line of a Duane plot."""
        age = check_ages("t", t)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(age) - self._log_expected(np.zeros(()), age)
        return exp(np.where(age > 0, logs, -self._log_intensity(age)))

    def expected_failures(self, t: ArrayLike, start: ArrayLike = 0) -> Floats:
        """Return the expected number of failures between the ages `start` and `t`."""
        return exp(self._log_expected(*check_window(t, start)))

    def reliability(self, mission: ArrayLike, age: ArrayLike) -> Floats:
        """Return the probability of running for the time `mission` from `age` without failure."""
        window = check_ages("age", age), check_ages("mission", mission)
        return exp(-exp(self._log_cumulative_hazard(*window)))

    def count_probability(self, k: ArrayLike, t: ArrayLike, start: ArrayLike = 0) -> Floats:
        """Return the probability of exactly `k` failures between the ages `start` and `t`."""
        window = check_window(t, start)
        return scalar_or_array(self._count_probability(check_whole("k", k), *window))

    def expected_gap(self, age: ArrayLike) -> Floats:
        """Return the expected time from `age` to the next failure."""
        ages = check_ages("age", age)
        return scalar_or_array(self._expected_gap(ages.ravel()).reshape(ages.shape))

    def _log_likelihood(self, spells: Spells) -> float:
        """Return the weighted log-likelihood of valid spells."""
        # A row of weight 0 may be impossible, and 0 times its log would be NaN.
        scores = np.where(spells.weights > 0, self._scores(spells)[0], 0.0)
        return float(np.sum(spells.weights * scores))

    def _one_step_ahead(self, spells: Spells) -> OneStepAhead:
        """Return the expected gap, the log-likelihood and the log survival of each spell."""
        return OneStepAhead(self._expected_gap(spells.start), *self._scores(spells))

    def _scores(self, spells: Spells) -> tuple[FloatArray, FloatArray]:
        """Return each spell's log-likelihood, and the log probability that it has no failure."""
        counts, grouped = spells.counts, spells.is_grouped
        log_mean = self._log_expected(spells.start, spells.gap)
        log_rate = np.where(counts > 0, self._log_intensity(spells.start + spells.gap), 0.0)
        log_survival = -np.asarray(exp(log_mean))
        scores = counts * log_rate + log_survival
        if grouped.any():
            scores = np.where(grouped, poisson_log_probability(counts, log_mean), scores)
        return scores, log_survival
