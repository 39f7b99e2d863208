"""PLPPiecewise, whose model is set out in this package's docstring."""

import math

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.estimator import SpellRegressor
from plpkit._base.status import fit_power_law
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.mixture import Mixture, integrate
from plpkit._inference.queries import POSITIVE, Conditions, IntervalMethod
from plpkit._models.piecewise.likelihood import PiecewiseFamily, fit_phases, tabulate_phases
from plpkit._models.piecewise.process import PiecewiseProcess
from plpkit._models.piecewise.search import search_change_point
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.matching import default_bounds, matching_mixture
from plpkit._processes.exposure import Exposure
from plpkit._utils.checks import check_ages, check_level, check_option
from plpkit._utils.typing import FloatArray


class PLPPiecewise(SpellRegressor):
    """The piecewise Power Law Process: a change-point model with one β in each phase of age.

    The mean function is continuous, so on a Duane plot it is a line with bends. At a change point,
    or break, the intensity jumps by the ratio of the two β. A failure at a break belongs to the
    phase before it.

    Where the search finds a break, the bounds average over the ages at which it could lie, and over
    the chance that there is none. Where it finds none, they are those of `PLPMLE`.

    Parameters
    ----------
    breaks : "auto" or array-like, default="auto"
        The increasing ages at which the phases change; each phase needs two failures. "auto" looks
        for one change, and keeps it only if a test that allows for the search supports it.
    alpha : float, default=0.05
        For "auto": the probability of finding a break in data that follow a single power law.

    Attributes
    ----------
    breaks_ : ndarray of shape (n_phases - 1,)
        Empty if "auto" found no change.
    betas_, thetas_ : ndarray of shape (n_phases,)
        In phase j, (t / thetas_[j])^betas_[j] failures are expected by age t.
    pvalue_ : float or None
        Of the search, which needs nine failures or more and gives 1 with fewer. None if the breaks
        were given.
    log_likelihood_, aic_, bic_ : float
        Measures of fit. A break that was searched for counts as a parameter.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : Where one β holds throughout.
    PLPForecaster : Its `changes` are steps in the rate, of any size, on known dates.
    plpkit.stats.change_test : To measure whether a known change moved the rate.

    References
    ----------
    Guo, Mettas, Sarakakis and Niu (2010), "Piecewise NHPP models with maximum likelihood estimation
    for repairable systems", Annual Reliability and Maintainability Symposium.

    Examples
    --------
    >>> times = [*range(10, 201, 10), 290, 410, 560, 750, 980, 1250]
    >>> model = PLPPiecewise().fit(times)
    >>> model.breaks_, model.betas_.round(2)
    (array([200.]), array([1.14, 0.15]))
    """

    def __init__(self, breaks: str | ArrayLike = "auto", alpha: float = 0.05) -> None:
        self.breaks = breaks
        self.alpha = alpha

    def _fit(self, sample: Spells | FailureTimes) -> None:
        alpha, breaks = check_level(self.alpha, "alpha"), _check_breaks(self.breaks)
        spells = sample.as_spells()
        tally = spells.tally()
        self.pvalue_: float | None = None
        search = None
        if breaks is None:
            search = search_change_point(spells, tally)
            self.pvalue_ = 1.0 if search is None else search.pvalue
            breaks = np.array([search.age] if search and search.pvalue <= alpha else [])
        if len(breaks):
            rivals = breaks[None] if search is None else search.rivals[:, None]
            sums = tabulate_phases(spells, tally.scale, rivals)
            self._phases_ = rivals, sums, None if search is None else search.log_priors
            self.betas_, log_thetas = fit_phases(spells, tally, breaks)
            self.thetas_ = np.exp(log_thetas)
            value = PiecewiseProcess(breaks, self.betas_, log_thetas)._log_likelihood(spells)
        else:
            beta, theta, value = fit_power_law(tally)
            self.betas_, self.thetas_ = np.array([beta]), np.array([theta])
        self.breaks_, self.n_failures_, self.end_ = breaks, tally.n_failures, tally.scale
        self._tally_, self.log_likelihood_ = tally, value

    def _process(self, conditions: Conditions) -> PiecewiseProcess:
        return PiecewiseProcess(self.breaks_, self.betas_, np.log(self.thetas_))

    def _mixture(self) -> Mixture:
        if len(self.breaks_) == 0:
            return matching_mixture(self._single_mle())
        return integrate(PiecewiseFamily(Exposure(self._tally_), self._phases_, self.betas_))

    def _interval_method(self, method: str) -> IntervalMethod:
        if len(self.breaks_) == 0 and method == "auto":
            return default_bounds(self._single_mle())
        return self._mixture()

    def _single_mle(self) -> FisherMatrixBounds:
        return FisherMatrixBounds.at_beta(self._tally_, self.betas_.item())

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys([*self._parameters(), "lambda"], POSITIVE)

    def _check_quantity(self, quantity: str) -> None:
        if self.pvalue_ is None and str(quantity).startswith("break"):
            raise ValueError("The breaks were given, so they have no bounds. Use breaks='auto'.")

    def _free_parameters(self) -> dict[str, bool]:
        if self.pvalue_ is not None:
            raise ValueError(
                "The break was searched for, which a likelihood ratio does not allow for. Read the "
                "model's own pvalue_, or give breaks that were known beforehand."
            )
        return {"beta": False} | {f"break at {age!r}": False for age in self.breaks_.tolist()}

    def _n_parameters(self) -> float:
        return 1 + len(self.betas_) + (0 if self.pvalue_ is None else len(self.breaks_))

    def _parameters(self) -> dict[str, float]:
        """Give the last phase, which is the one that matters now, the plain names."""
        parameters = {"beta": self.betas_[-1], "theta": self.thetas_[-1]}
        for phase, age in enumerate(self.breaks_):
            parameters |= {f"break[{phase}]": age, f"beta[{phase}]": self.betas_[phase]}
        return parameters

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        edges = [0.0, *self.breaks_, math.inf]
        return {
            f"{name}, ages {edges[phase]:g} to {edges[phase + 1]:g}": (values[phase], None)
            for phase in range(len(self.betas_))
            for name, values in (("beta", self.betas_), ("theta", self.thetas_))
        }


def _check_breaks(breaks: str | ArrayLike) -> FloatArray | None:
    if isinstance(breaks, str):
        check_option("breaks", breaks, ("auto",))
        return None
    ages = np.array(check_ages("breaks", breaks), ndmin=1)
    if ages.ndim != 1 or (np.diff(ages, prepend=0.0) <= 0).any():
        raise ValueError(f"breaks must be increasing ages above 0, got {breaks!r}. Sort them.")
    return ages
