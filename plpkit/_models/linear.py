r"""The linear MTBF model of Mostafa, Ramachandran and Rao (2006), by least squares.

The expected gap from age t is :math:`a t + b`. The Poisson process with that expected gap has the
intensity :math:`\nu(t) = (a + 1) / (a t + b)`, whose likelihood gives the intervals.
"""

import math
from collections.abc import Callable

import numpy as np

from plpkit._base.estimator import RangeFits, SpellRegressor
from plpkit._base.status import report_status
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.mixture import Family, Mixture, NodeValues, integrate
from plpkit._inference.queries import ANY, NO_COVARIATES, Conditions
from plpkit._models.power_law import least_squares
from plpkit._numerics.elementary import apply
from plpkit._processes.exposure import Exposure, condense, exact_failures
from plpkit._processes.process import Process
from plpkit._utils.typing import BoolArray, FloatArray, Floats, IntArray


class Hyperbola(Process):
    """The intensity baseline / (slope · t + intercept); infinite where the line is not above 0."""

    def __init__(self, slope: Floats, intercept: Floats, baseline: Floats = 1.0) -> None:
        self._slope, self._intercept, self._baseline = slope, intercept, baseline

    def _line(self, t: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.clip(self._slope * t + self._intercept, 0.0, 1e308)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        with np.errstate(divide="ignore"):
            return self._line(age) / np.maximum(self._baseline - self._slope, 0.0)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self._baseline) - apply("log", self._line(t))

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gaps = length / self._line(start)
            growth = np.clip(self._slope * gaps, -1, 1e308)
            totals = np.where(growth == 0, gaps, np.log1p(growth) / self._slope)
            totals = np.where(self._line(start) > 0, totals, np.inf)
            return np.log(np.where(length > 0, self._baseline * totals, 0.0))


class LinearProcess(Hyperbola):
    """The Poisson process with the expected gap a·t + b, and so the intensity (a+1) / (a·t + b)."""

    def __init__(self, slope: Floats, intercept: Floats) -> None:
        super().__init__(slope, intercept, 1 + slope)

    def _is_defined(self, t: FloatArray) -> BoolArray:
        return (self._slope * t + self._intercept > 0) & (self._slope > -1)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        defined = self._is_defined(age)
        if not defined.all():
            raise ValueError(
                f"The fitted line gives no positive gap or failure rate at age "
                f"{np.broadcast_to(age, defined.shape)[~defined][0]:g}. Keep to the ages where "
                "slope_ * age + intercept_ is above 0, or use a power-law estimator."
            )
        return self._slope * age + self._intercept

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        self._expected_gap(t)
        return super()._log_intensity(t)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        self._expected_gap(start)
        self._expected_gap(start + length)
        return super()._log_expected(start, length)

    def _scores(self, spells: Spells) -> tuple[FloatArray, FloatArray]:
        """Give no likelihood to a spell that the line rules out."""
        possible = self._is_defined(spells.start) & self._is_defined(spells.start + spells.gap)
        slope = np.where(possible, self._slope, 0.0)
        stand_in = LinearProcess(slope, np.where(possible, self._intercept, 1.0))
        scores, log_survival = np.where(possible, Process._scores(stand_in, spells), -math.inf)
        return scores, log_survival


class LinearFamily(Family):
    """Hyperbolas, by the log of the factor by which the MTBF grows over the ages observed."""

    def __init__(self, exposure: Exposure, failures: FloatArray) -> None:
        self._exposure, (self._ages, self._counts) = exposure, failures
        self.n_failures, self.starts = exposure.tally.n_failures, np.zeros((1, 1))

    def process(self, points: FloatArray, strata: IntArray) -> Hyperbola:
        first, last = self._exposure.first_age, self._exposure.end
        slope = np.expm1(np.clip(points[:, 0], -25, 200)) / (last - first)
        return Hyperbola(slope, 1 - slope * first)

    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        process, growth = self.process(points, strata), points[:, 0]
        log_total = self._exposure.log_total(process)
        with np.errstate(invalid="ignore"):  # a very steep line rounds to 0 at the first age
            logs = self._counts @ (process._log_intensity(self._ages[:, None]) - log_total)
        # Nearly flat, with tails that keep the posterior proper for two or three failures.
        logs -= np.log1p((growth / 6) ** 2)
        return np.where(np.isfinite(logs), logs, -np.inf), log_total

    def parameters(self, points: FloatArray, strata: IntArray) -> NodeValues:
        line = self.process(points, strata)

        def scaled(coefficient: Floats) -> Callable[[FloatArray], FloatArray]:
            # Where the baseline is below the slope, the expected gap is infinite.
            least = np.abs(coefficient) * 1e-300
            return lambda log_rate: coefficient / np.maximum(np.exp(log_rate) - line._slope, least)

        return {"slope": scaled(line._slope), "intercept": scaled(line._intercept)}


class LinearMTBF(SpellRegressor):
    """The linear MTBF model, by least squares: gap = slope · failure time + intercept.

    This is not a power law, and serves as a baseline for one. `predict` gives the line's value at
    the start of the spell. The curves are those of the process with that expected gap, whose
    intensity is (slope + 1) / (slope · t + intercept); they exist only where the line is above 0.
    Cut-off spells are left out of the regression. The bounds come from the likelihood of that
    process, which counts them.

    Attributes
    ----------
    slope_, intercept_ : float
        The line. A positive slope means that the gaps are growing.
    log_likelihood_, aic_, bic_ : float
        Measures of fit. They are infinite if the line is not positive at every age observed.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPRegression : The same regression on the log-log scale, which gives a power law.
    NHPP : Its Musa-Okumoto shape has a linear MTBF too, and is fitted by maximum likelihood. Prefer
        it where many spells are cut off.

    References
    ----------
    Mostafa, Ramachandran and Rao (2006), "Regression approach to software reliability models",
    equations 26 to 31.

    Examples
    --------
    >>> LinearMTBF().fit([10, 22.5, 38.125]).predict([[100]]).round(6)
    array([28.])
    """

    def _fit(self, sample: Spells | FailureTimes) -> None:
        spells = sample.as_spells()
        tally = spells.tally()
        least_squares.check_exact_times(spells)
        least_squares.warn_of_cut_off_spells(spells)
        status, slope, intercept = _fit_lines(spells, *least_squares.whole(len(spells.gap)))
        report_status(status.item())
        self.slope_, self.intercept_ = slope.item(), intercept.item()
        self._tally_, self.n_failures_, self.end_ = tally, tally.n_failures, tally.scale
        self._failures_ = condense(exact_failures(spells), Exposure(tally))
        self.log_likelihood_ = self._process(NO_COVARIATES)._log_likelihood(spells)

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        if spells.is_grouped.any():
            return None
        status, slope, intercept = _fit_lines(spells, begins, ends)
        return RangeFits(status, {"slope": slope, "intercept": intercept}, LinearProcess)

    def _process(self, conditions: Conditions) -> LinearProcess:
        return LinearProcess(self.slope_, self.intercept_)

    def _mixture(self) -> Mixture:
        return integrate(LinearFamily(Exposure(self._tally_), self._failures_))

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return {"slope": (-1.0, math.inf), "intercept": ANY}

    def _parameters(self) -> dict[str, float]:
        return {"slope": self.slope_, "intercept": self.intercept_}


def _fit_lines(spells: Spells, begins: IntArray, ends: IntArray) -> least_squares.Fits:
    # k failures at one time are the gap and k - 1 zeros, which pull the line as their mean does.
    mean_gap = spells.gap / np.maximum(counts := spells.counts, 1)
    points = least_squares.Points(spells.start + spells.gap, mean_gap, spells.weights * counts)
    return least_squares.fit_lines(points, begins, ends)
