"""The base of every estimator, with what summaries and comparisons ask of it."""

import math
from typing import ClassVar, NamedTuple, TypeAlias

import pandas as pd

from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._estimators.bounds import Bounds
from plpkit._estimators.bounds import Forecast as Forecast  # where older pickles look for it
from plpkit._estimators.summary import lay_out
from plpkit._inference.uncertainty import Tail
from plpkit._models.process import Process
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray

Overhaul: TypeAlias = tuple[float, float, float]


class RangeFits(NamedTuple):
    """Fits to many ranges of rows. The parameters are NaN where the status gives no estimate."""

    status: IntArray
    parameters: dict[str, FloatArray]  # named as `_parameters` names them


class SpellRegressor(Bounds):
    """A model of the time to the next failure, fitted to rows that are spells.

    A subclass implements `_fit`, `_process`, `_mixture` and `_parameters`. The underscored methods
    of this class are hidden from users, but are what plans, tests and plots ask of any model.
    """

    # Whether `_steps` learns the parameters too from earlier rows alone, so that one pass gives
    # all the forecasts that refitting would.
    _learns_in_steps: ClassVar[bool] = False
    # Whether a system's earlier failures bear on its later ones.
    _has_memory: ClassVar[bool] = False

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        """Return each estimate with its standard error, if it has one."""
        return {name: (value, None) for name, value in self._parameters().items()}

    def _effects(self) -> pd.DataFrame | None:
        """Return the covariates' 95% table for the summary, if there is one."""
        return None

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        """Fit each range of valid rows in one compiled loop; None if these options have none."""
        return None

    @staticmethod
    def _processes(parameters: dict[str, FloatArray]) -> Process:
        """Return one process that holds all the fits of `_fit_ranges`."""
        raise NotImplementedError

    def _freedoms(self) -> dict[str, bool]:
        """Name the ways, covariates apart, in which the fit may depart from a constant rate.

        One model is nested in another if its names are among the other's. The value says whether
        the smaller model then lies on the edge of the larger, as a variance of 0 does.
        """
        raise ValueError(
            f"{self!r} does not maximise the likelihood, so the ratio has no known distribution. "
            "Use PLPMLE() or PLPNewton(), or compare forecasts with model_selection.compare."
        )

    def _check_growth(self) -> None:
        """Refuse to plan a growth test, if the MTBF does not follow the time tested."""

    def _best_overhaul(self, log_ratio: float, tails: tuple[Tail, Tail]) -> Overhaul | None:
        """Return the best age and its bounds, or None if they follow from the `_process`."""
        if self._n_ignored_:
            warn(
                "This plan ignores the preventive work in the log, and so may misjudge how fast "
                "the system wears. Plan with a PLPImperfectRepair that has a q_preventive_."
            )
        return None

    def _tally(self) -> Tally:
        """Return what was kept of the data."""
        self._check_bounded(None)
        return self._tally_

    def _n_parameters(self) -> float:
        return 2

    @property
    def aic_(self) -> float:
        """Akaike's information criterion; lower is better."""
        self._check_fitted()
        return 2 * self._n_parameters() - 2 * self.log_likelihood_

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion, with the number of failures as the sample size."""
        self._check_fitted()
        return self._n_parameters() * math.log(self.n_failures_) - 2 * self.log_likelihood_

    def summary(self) -> str:
        """Return the estimates, the measures of fit and any covariates' effects, to print."""
        self._check_fitted()
        measures = {"log-likelihood": self.log_likelihood_}
        if hasattr(self, "aic_"):
            measures |= {"AIC": self.aic_, "BIC": self.bic_}
        title = f"{self!r}: {self.n_failures_:g} failures, observed to age {self.end_:g}"
        if not getattr(self, "converged_", True):
            title += "\nNOT CONVERGED: these are not estimates."
        return lay_out(title, self._summary_rows(), measures, self._effects())
