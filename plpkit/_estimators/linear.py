"""Mostafa's model, in which the expected gap is a straight line in age."""

import math

import numpy as np

from plpkit._data.spells import History, Spells
from plpkit._estimators.base import RangeFits, SpellRegressor
from plpkit._inference.intervals import ANY
from plpkit._inference.matching import integrate
from plpkit._inference.mixture import Mixture
from plpkit._models.linear import LinearProcess, Lines
from plpkit._models.lines import Points, check_exact_times, fit_lines, whole
from plpkit._models.observed import Observed, condense, exact_failures
from plpkit._models.status import report_status
from plpkit._utils.typing import FloatArray, IntArray


class LinearMTBF(SpellRegressor):
    """Least squares of each gap on its failure time: gap = slope · time + intercept.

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

    References
    ----------
    Mostafa, Ramachandran and Rao (2006), "Regression approach to software reliability models",
    equations 26 to 31.

    Examples
    --------
    >>> LinearMTBF().fit([10, 22.5, 38.125]).predict([[100]]).round(6)
    array([28.])
    """

    def _fit(self, sample: Spells | History) -> None:
        spells = sample.as_spells()
        tally = spells.tally()
        check_exact_times(spells)
        status, slope, intercept = fit_lines(_points(spells), *whole(len(spells.gap)))
        report_status(status.item())
        self.slope_, self.intercept_ = slope.item(), intercept.item()
        self._tally_, self.n_failures_, self.end_ = tally, tally.n_failures, tally.scale
        self._failures_ = condense(exact_failures(spells), Observed(tally))
        self.log_likelihood_ = self._process(np.empty(0))._log_likelihood(spells)

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        if spells.is_grouped.any():
            return None
        status, slope, intercept = fit_lines(_points(spells), begins, ends)
        return RangeFits(status, {"slope": slope, "intercept": intercept})

    def _process(self, covariates: FloatArray) -> LinearProcess:
        return LinearProcess(self.slope_, self.intercept_)

    def _mixture(self) -> Mixture:
        return integrate(Lines(Observed(self._tally_), self._failures_))

    @staticmethod
    def _processes(parameters: dict[str, FloatArray]) -> LinearProcess:
        return LinearProcess(**parameters)

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return {"slope": (-1.0, math.inf), "intercept": ANY}

    def _parameters(self) -> dict[str, float]:
        return {"slope": self.slope_, "intercept": self.intercept_}


def _points(spells: Spells) -> Points:
    # k failures at one time are the gap and k - 1 zeros, which pull the line as their mean does.
    counts = spells.counts
    mean_gap = spells.gap / np.maximum(counts, 1)
    return Points(spells.start + spells.gap, mean_gap, spells.weights * counts)
