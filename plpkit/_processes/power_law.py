r"""The Power Law Process (Crow-AMSAA): its curves, and draws from it by inversion.

.. math::
    \Lambda(t) = (t/\theta)^\beta = \lambda t^\beta, \qquad \nu(t) = \lambda\beta t^{\beta-1}

The expected gap from age t is :math:`(\theta/\beta) e^u \Gamma(1/\beta, u)`, with
:math:`u = \Lambda(t)`. Source: Crow (1975).
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from plpkit import _core
from plpkit._data import FailureData, as_failure_data
from plpkit._data.spells import Spells, spells_of
from plpkit._data.tally import Tally
from plpkit._numerics.elementary import apply, exp
from plpkit._numerics.solver import Expansion
from plpkit._processes.likelihood import Likelihood, log_likelihood_at
from plpkit._processes.process import Process
from plpkit._utils.checks import check_positive, warn
from plpkit._utils.parallel import map_chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray

_CHUNK = 2**16
_MOST_FAILURES = 200_000_000


class PowerLaw(Process):
    """The power law with unchecked parameters, which may be arrays."""

    def __init__(self, beta: Floats, log_theta: Floats) -> None:
        self._beta, self._log_theta = beta, log_theta

    @staticmethod
    def through(beta: Floats, age: FloatArray, log_rate: FloatArray) -> "PowerLaw":
        """Return the law that has this failure rate at this age."""
        return PowerLaw(beta, np.log(age) - (log_rate + np.log(age / beta)) / beta)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        beta = self._beta
        with np.errstate(divide="ignore", invalid="ignore"):
            trend = np.where(beta == 1, 0.0, (beta - 1) * (np.log(t) - self._log_theta))
        return np.log(beta) - self._log_theta + trend

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        # Written as a share of the mean function at the end, so that short windows do not cancel.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            share = -apply("expm1", -self._beta * apply("log1p", length / np.abs(start)))
            logs = self._beta * (apply("log", start + length) - self._log_theta)
            logs = logs + apply("log", share)
        return logs if np.all(length > 0) else np.where(length > 0, logs, -np.inf)

    def _log_wear(self, t: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self._beta - 1, 0.0)) + self._log_expected(np.zeros(()), t)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        age = age if age.flags.aligned else age.copy()
        beta = np.broadcast_to(self._beta, age.shape)
        log_theta = np.broadcast_to(self._log_theta, age.shape)
        gaps = np.empty(len(age))
        fill = partial(_core.expected_gaps, age, beta, log_theta, gaps)
        map_chunks(fill, len(age), _CHUNK, n_jobs)
        return gaps


def to_lambda(beta: float, theta: float) -> float:
    """Return θ^-β, with a warning where floating point cannot hold it."""
    log_lambda = -beta * math.log(theta)
    if abs(log_lambda) > 708:
        warn(
            f"λ = exp({log_lambda:.0f}) is beyond the range of floating point. Use θ, or a unit "
            "of time nearer to the size of the ages."
        )
    return float(exp(log_lambda))


class PowerLawProcess(PowerLaw):
    """The Power Law Process, which expects (t / θ)^β = λ t^β failures by age t.

    Every curve takes scalars or arrays, in the unit of time of `theta`.

    Parameters
    ----------
    beta : float
        The shape. Below 1 the system improves; above 1 it deteriorates.
    theta : float
        The scale: the age by which one failure is expected.

    Examples
    --------
    >>> process = PowerLawProcess(beta=0.5, theta=4.0)
    >>> round(process.expected_failures(100), 6), round(process.mtbf(100), 6)
    (5.0, 40.0)
    """

    def __init__(self, beta: float, theta: float) -> None:
        self._theta = check_positive("theta", theta)
        super().__init__(check_positive("beta", beta), math.log(self._theta))

    @property
    def beta(self) -> float:
        """The shape β."""
        return float(self._beta)

    @property
    def theta(self) -> float:
        """The scale θ, in units of time."""
        return self._theta

    @property
    def lambda_(self) -> float:
        """Crow's scale λ = θ^-β."""
        return to_lambda(self.beta, self.theta)

    def log_likelihood(self, data: FailureData | ArrayLike) -> float:
        """Return the log-likelihood of a log, or of one system's failure times.

        All systems follow this process, whatever their covariates.

        Examples
        --------
        >>> round(PowerLawProcess(beta=1.0, theta=10.0).log_likelihood([3, 9, 20]), 4)
        -8.9078
        """
        return log_likelihood_at(_tally(data), self.beta, math.log(self.theta))

    def gradient(self, data: FailureData | ArrayLike) -> FloatArray:
        """Return the derivatives of `log_likelihood` in β and θ: the score."""
        return self._expand(data).gradient / [1, self.theta]

    def hessian(self, data: FailureData | ArrayLike) -> FloatArray:
        """Return the second derivatives in β and θ: minus the observed information."""
        return self._expand(data).hessian / np.outer([1, self.theta], [1, self.theta])

    def _expand(self, data: FailureData | ArrayLike) -> Expansion:
        """Expand the log-likelihood in β, and in relative steps of θ."""
        return Likelihood(_tally(data)).expand(np.array([self.beta]), math.log(self.theta))

    def __reduce__(self) -> tuple[type, tuple[float, float]]:
        return type(self), (self.beta, self.theta)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PowerLawProcess) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.__reduce__())

    def __repr__(self) -> str:
        return f"PowerLawProcess(beta={self.beta!r}, theta={self.theta!r})"


def _tally(data: FailureData | ArrayLike) -> Tally:
    spells = spells_of(as_failure_data(data))
    return spells._replace(X=spells.X[:, :1]).tally()


def sample_histories(
    process: PowerLaw, shape: tuple[int, int], rng: np.random.Generator
) -> FloatArray:
    """Return the first failure times of systems that start new, a system a row."""
    _check_size(float(shape[0]) * shape[1])
    # On the scale of expected failures, the gaps are unit exponentials.
    counts = rng.standard_exponential(shape)
    return _to_ages(process, np.cumsum(counts, axis=1, out=counts))


def sample_windows(
    process: PowerLaw,
    start: FloatArray,
    stop: FloatArray,
    quota: IntArray,
    rng: np.random.Generator,
) -> tuple[Spells, FloatArray, IntArray]:
    """Simulate each window until its quota of failures, or until its stop if the quota is 0.

    Returns the spells, the age at the end of each, and the offsets of the windows among them.
    """
    timed = quota == 0
    before = np.asarray(exp(process._log_expected(np.zeros(()), start)))
    expected = np.where(timed, exp(process._log_expected(start, stop - start)), 0.0)
    _check_size(expected.sum() + quota.sum())
    # Given their number, the failures split a timed window as unit exponentials, rescaled, do.
    sizes = np.where(timed, rng.poisson(expected) + 1, quota)
    offsets = np.append(0, np.cumsum(sizes))
    first, last = offsets[:-1], offsets[1:] - 1
    totals = np.cumsum(rng.standard_exponential(offsets[-1]))
    totals -= np.repeat(np.append(0.0, totals[last[:-1]]), sizes)
    stretch = np.where(timed, expected / totals[last], 1.0)
    ages = _to_ages(process, np.repeat(before, sizes) + np.repeat(stretch, sizes) * totals)
    ages = np.clip(ages, np.repeat(start, sizes), np.repeat(np.where(timed, stop, np.inf), sizes))
    ages[last[timed]] = stop[timed]

    starts = np.roll(ages, 1)
    starts[first] = start
    failures = np.ones(len(ages), np.int64)
    failures[last[timed]] = 0
    spells = Spells(starts[:, None], ages - starts, failures, np.zeros(len(ages), np.bool_))
    return spells, ages, offsets


def _check_size(n_failures: float) -> None:
    if not n_failures <= _MOST_FAILURES:
        raise ValueError(
            f"That would simulate about {n_failures:.3g} failures, more than the limit of "
            f"{_MOST_FAILURES:,}. Check that beta and theta are not swapped, or ask for fewer."
        )


def _to_ages(process: PowerLaw, counts: FloatArray) -> FloatArray:
    """Turn expected failures into the ages that have them, in place."""
    logs = apply("log", counts)
    logs /= process._beta
    logs += process._log_theta
    ages = apply("exp", logs)
    if not (ages.min() > 0 and ages.max() < np.inf):
        raise ValueError(
            "The simulated ages are beyond the range of floating point, because beta is so close "
            "to 0. Use a larger beta."
        )
    return ages
