"""What every estimator shares: the scikit-learn protocol, the curves and their bounds."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from plpkit._data import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.histories import openings
from plpkit._data.spells import History, Spells, check_design_matrix, spells_of
from plpkit._data.tally import Tally
from plpkit._estimators.inputs import (
    Covariates,
    System,
    read_covariates,
    read_matrix,
    read_sample,
    read_scored,
    warn_if_rescaled,
)
from plpkit._estimators.summary import lay_out
from plpkit._estimators.transforms import Transforms, covariate_table
from plpkit._inference.intervals import POSITIVE, answer, ask, find_tails, flatten
from plpkit._inference.mixture import Mixture
from plpkit._inference.uncertainty import Rates, Uncertainty, failures
from plpkit._models.process import Process, Steps, check_window, exp
from plpkit._utils.checks import check_option, warn
from plpkit._utils.text import count
from plpkit._utils.typing import FloatArray, Floats, IntArray


class Forecast(NamedTuple):
    """The number of failures that one system will have: expected, and its bounds."""

    expected: Floats
    low: int | IntArray
    high: int | IntArray


def whole_counts(bounds: FloatArray) -> IntArray:
    """Return bounds on counts as whole numbers, which they are unless one is infinite."""
    if np.isinf(bounds).any():
        raise ValueError(
            "These data set no useful upper bound on the count that far ahead. "
            "Forecast to an earlier age, or at a lower level."
        )
    return bounds.astype(np.int64)


class RangeFits(NamedTuple):
    """Fits to many ranges of rows. The parameters are NaN where the status gives no estimate."""

    status: IntArray
    parameters: dict[str, FloatArray]  # named as `_parameters` names them


class SpellRegressor(RegressorMixin, BaseEstimator, ABC):
    """A model of the time to the next failure, fitted to rows that are spells.

    A subclass implements `_fit`, which ends by setting `log_likelihood_`, and `_process`,
    `_mixture` and `_parameters`.
    """

    _takes_covariates: ClassVar[bool] = False
    _takes_any_type: ClassVar[bool] = False  # of covariate: categories, and missing values
    # Whether `_steps` learns the parameters too from earlier rows alone, so that one pass gives
    # all the forecasts that refitting would.
    _learns_in_steps: ClassVar[bool] = False
    _reads_dates: ClassVar[bool] = False
    # The values of `method` besides "auto".
    _methods: ClassVar[tuple[str, ...]] = ("matching",)

    n_features_in_: int
    n_failures_: float
    end_: float
    log_likelihood_: float
    covariate_names_: tuple[str, ...]
    _tally_: Tally
    _calendar_: tuple[Any, ...]
    _transforms_: tuple[Any, ...] = ()  # of the pipeline that `unwrap` took this from
    _n_ignored_ = 0  # pieces of preventive work

    @abstractmethod
    def _fit(self, sample: Spells | History) -> None:
        """Check the parameters, and set the fitted attributes."""

    @abstractmethod
    def _process(self, covariates: FloatArray) -> Process:
        """Return the fitted process, for covariates along the last axis."""

    @abstractmethod
    def _mixture(self) -> Mixture:
        """Return the distribution of the parameters that bounds and forecasts average over."""

    @abstractmethod
    def _parameters(self) -> dict[str, float]:
        """Return the estimates by name, as tables show them."""

    def _uncertainty(self, method: str) -> Uncertainty:
        """Return "auto", or one of the `_methods`."""
        return self._mixture()

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        """Return the range of each parameter that `interval` takes."""
        return dict.fromkeys(self._parameters(), POSITIVE)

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

    def _n_parameters(self) -> float:
        return 2

    def fit(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit to spells, or to a whole history.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), FailureData, or failure times
            With `y`: the age at which each spell starts, then any covariates. Without `y`: a
            FailureData, or one system's cumulative failure times.
        y : array-like of shape (n_spells,), optional
            The gaps, or a structured array with the fields gap, failures, grouped and, for a model
            with a memory, system.
        sample_weight : array-like of shape (n_spells,), optional
            How many times each row counts.

        Returns
        -------
        self
            The fitted estimator. After an error it is unfitted, whatever it held before.
        """
        if "n_features_in_" in self.__dict__:
            self._forget()
        try:
            sample = read_sample(self, X, y, sample_weight)
            self._check_columns(self.n_features_in_)
            self._fit(sample)
            if isinstance(sample, Spells) and sample.preventive is not None:
                self._admit_ignoring(int(sample.preventive.sum()))
        except BaseException:
            self._forget()
            raise
        return self

    def predict(self, X: FailureData | ArrayLike, *, system: System = None) -> FloatArray:
        """Return the expected time to the next failure.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), or FailureData
            The age at which each spell starts, then any covariates.
        system : label or array-like, optional
            For a model with a memory, the system whose history to go on from. Without it, the
            answer is for the only system, or for a new one of the fleet.

        Returns
        -------
        ndarray of shape (n_spells,)
        """
        rows = self._with_system(self._read_rows(X), system)
        return self._process(rows[:, 1:])._expected_gap(rows[:, 0], getattr(self, "n_jobs", None))

    def score(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean log-likelihood per spell; higher is better.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`, but `y` is required unless `X` is a FailureData.
        """
        self._check_fitted()
        spells = read_scored(self, X, y, sample_weight)
        spells.tally()
        return self._log_likelihood(spells) / float(spells.weights.sum())

    def intensity(
        self, t: ArrayLike, *, covariates: Covariates = None, system: System = None
    ) -> Floats:
        """Return the failure rate at age `t`, in failures per unit of time."""
        return self._process_for(covariates, system).intensity(t)

    def mtbf(self, t: ArrayLike, *, covariates: Covariates = None, system: System = None) -> Floats:
        """Return the instantaneous mean time between failures at age `t`: 1 / intensity."""
        return self._process_for(covariates, system).mtbf(t)

    def cumulative_mtbf(
        self, t: ArrayLike, *, covariates: Covariates = None, system: System = None
    ) -> Floats:
        """Return age `t` over the failures expected by then: the line of a Duane plot."""
        return self._process_for(covariates, system).cumulative_mtbf(t)

    def expected_failures(
        self,
        t: ArrayLike,
        start: ArrayLike = 0,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the expected number of failures of one system between the ages `start` and `t`."""
        return self._process_for(covariates, system).expected_failures(t, start)

    def reliability(
        self,
        mission: ArrayLike,
        age: ArrayLike,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the probability of running for the time `mission` from `age` without failure."""
        return self._process_for(covariates, system).reliability(mission, age)

    def count_probability(
        self,
        k: ArrayLike,
        t: ArrayLike,
        start: ArrayLike = 0,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the probability of exactly `k` failures between the ages `start` and `t`."""
        return self._process_for(covariates, system).count_probability(k, t, start)

    def interval(
        self,
        quantity: str,
        *,
        level: float = 0.95,
        method: str = "auto",
        t: ArrayLike | None = None,
        side: Literal["both", "lower", "upper"] = "both",
        mission: ArrayLike | None = None,
        covariates: Covariates = None,
        system: System = None,
    ) -> tuple[Floats, Floats]:
        """Return bounds on a parameter, or on a curve at age `t`.

        Parameters
        ----------
        quantity : str
            "mtbf", "intensity", "expected_failures", "reliability", or a parameter: for a power
            law "beta", "theta" or "lambda".
        level : float, default=0.95
            The confidence, or for PLPBayes the posterior probability.
        method : str, default="auto"
            "auto" chooses by the design and, from a level of 80%, always reaches the estimate.
            PLPMLE and PLPNewton also have "matching", "exact", "likelihood" (profile) and "fisher"
            (log scale), PLPBayes "credible", PLPRegression "bootstrap", and the rest "matching".
        t : float or array-like, optional
            The age; by default the end of observation.
        side : {"both", "lower", "upper"}, default="both"
            For one bound, the other is the least or greatest value that the quantity can have.
        mission : float or array-like, optional
            "expected_failures" and "reliability" cover this much time from age `t`. Without it
            they cover the ages from 0 to `t`.
        covariates : array-like or mapping, optional
            Required for a curve of a model that was fitted with them.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        low, high : float or ndarray
            A bound is 0 or infinite where the data set none.
        """
        self._check_fitted()
        self._check_quantity(quantity)
        baseline = np.zeros(len(self.covariate_names_))

        def conditions(covariates: Covariates) -> FloatArray:
            if quantity == "multiplier" and covariates is None:  # it is the same for any
                return self._with_system(baseline, system)
            return self._read_conditions(covariates, system)

        question = ask(
            quantity,
            find_tails(level, side),
            self._end_of(self._with_system(np.empty(0), system)) if t is None else t,
            mission,
            covariates,
            self._bounded_parameters(),
            self._with_system(baseline, None),
            conditions,
        )
        check_option(f"For {type(self).__name__}, method", method, ("auto", *self._methods))
        self._check_bounded(None if question.rates is None else question.rates.covariates)
        uncertainty, is_auto = self._uncertainty(method), method == "auto"
        return answer(
            question, uncertainty, self._parameters(), self._process, hold_estimate=is_auto
        )

    def predict_interval(
        self, X: FailureData | ArrayLike, *, level: float = 0.9, system: System = None
    ) -> FloatArray:
        """Return bounds on the time to the next failure, allowing for the parameters' uncertainty.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), or FailureData
            The age at which each spell starts, then any covariates.
        level : float, default=0.9
            The probability that the gap falls inside; it is as likely to fall short as beyond.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_spells, 2)
        """
        rows, tails = self._with_system(self._read_rows(X), system), find_tails(level)
        self._check_bounded(rows[:, 1:])
        return self._mixture().gap_bounds(rows, tails)

    def forecast(
        self,
        until: ArrayLike,
        *,
        start: ArrayLike | None = None,
        level: float = 0.9,
        covariates: Covariates = None,
        system: System = None,
    ) -> Forecast:
        """Return the number of failures to come, allowing for the parameters' uncertainty.

        Parameters
        ----------
        until : float or array-like
            The age at which the forecast ends.
        start : float or array-like, optional
            The age at which it starts; by default the end of observation.
        level : float, default=0.9
            The least probability that the count is between the bounds, both included.
        covariates : array-like or mapping, optional
            Required if the model was fitted with them.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        expected, low, high
            For one system: the fitted curve's expected count, and two whole numbers.
        """
        values = self._read_conditions(covariates, system)
        window = check_window(until, self._end_of(values) if start is None else start, "until")
        windows, shape = flatten(failures, *window, values)
        self._check_horizon(windows)
        expected = exp(self._process(values)._log_expected(*window))
        counts = whole_counts(self._count_bounds(windows, level)).reshape(2, *shape)
        return Forecast(expected, *(counts if shape else counts.tolist()))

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

    def __sklearn_is_fitted__(self) -> bool:
        return "log_likelihood_" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.target_tags.positive_only = True
        # `score` is a log-likelihood, which the threshold for R² does not fit.
        tags.regressor_tags.poor_score = True
        return tags

    def _check_fitted(self) -> None:
        if "log_likelihood_" not in self.__dict__:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

    @property
    def _has_bounds(self) -> bool:
        return "_tally_" in self.__dict__

    @property
    def _calendar(self) -> Calendar | None:
        """The origins of the systems that were fitted, if the model reads dates and had them."""
        return Calendar(*self._calendar_) if "_calendar_" in self.__dict__ else None

    def _admit_ignoring(self, n_preventive: int) -> None:
        """Say that the fit takes no account of so many pieces of preventive work."""
        if n_preventive:
            self._n_ignored_ = n_preventive
            warn(
                f"{type(self).__name__} ignores the preventive work in these data "
                f"({count(n_preventive, 'row')}), so its figures are for a system that goes on "
                "being maintained as before. PLPImperfectRepair measures what the work does."
            )

    def _check_horizon(self, windows: Rates) -> None:
        """Warn of, or refuse, counts that lie too far ahead for the model."""

    def _check_quantity(self, quantity: str) -> None:
        """Refuse bounds on a parameter that was given, and not estimated."""

    def _check_bounded(self, covariates: FloatArray | None) -> None:
        """Refuse a fit that has no bounds, or has none for these covariates."""
        if not self._has_bounds:
            raise ValueError(
                f"This {type(self).__name__} was stored by a release that kept too little of the "
                "data for bounds. Fit it again."
            )

    def _count_bounds(self, windows: Rates, level: float) -> FloatArray:
        """Return the lower and the upper bounds of `forecast`, infinite where there are none."""
        tails = find_tails(level)
        self._check_bounded(windows.covariates)
        mixture = self._mixture()
        return windows.in_chunks(
            lambda some: mixture.counts(some).bounds(tails), len(mixture.weights)
        ).T

    def _forget(self) -> None:
        for name in [name for name in self.__dict__ if name.endswith("_")]:
            del self.__dict__[name]

    def _read_matrix(self, X: Any, *, reset: bool = False) -> FloatArray:
        """Return the model's own columns, for a log, spells or rows as a user gives them."""
        if self._transforms_:
            X = Transforms(*self._transforms_).rows(X)
        return self._read_columns(X, reset)

    def _read_columns(self, X: Any, reset: bool) -> FloatArray:
        return read_matrix(self, X, reset=reset)

    def _read_rows(self, X: FailureData | Spells | ArrayLike) -> FloatArray:
        self._check_fitted()
        check_design_matrix(rows := self._read_matrix(X))
        return rows

    def _read_log(self, data: FailureData) -> Spells:
        """Return a log's spells as the model sees them, less any covariates if it takes none."""
        spells = spells_of(data)
        if not self.covariate_names_:
            return spells._replace(X=spells.X[:, :1], names=())
        spells = spells._replace(X=self._read_rows(data))
        if self._has_bounds and not self._transforms_:
            warn_if_rescaled(self._tally_, spells, self.covariate_names_)
        return spells

    @property
    def _given_names(self) -> tuple[str, ...]:
        """The names by which a user gives the covariates."""
        if self._transforms_ and self.covariate_names_:
            return Transforms(*self._transforms_).covariate_names
        return self.covariate_names_

    def _with_system(self, values: FloatArray, system: System) -> FloatArray:
        """Return rows or covariates; for a model with a memory, with the system as a column."""
        if system is not None:
            raise ValueError(
                f"{type(self).__name__} takes all systems as alike, whatever their history. Leave "
                "system out."
            )
        return values

    def _end_of(self, conditions: FloatArray) -> Floats:
        """Return the age at which observation of these systems ended."""
        return self.end_

    def _read_conditions(self, covariates: Covariates, system: System) -> FloatArray:
        return self._with_system(self._read_covariates(covariates), system)

    def _process_for(self, covariates: Covariates, system: System) -> Process:
        return self._process(self._read_conditions(covariates, system))

    def _check_history(self, spells: Spells) -> None:
        """Refuse sorted spells that are not the history that forecasts would go on from."""

    def _conditions_of(self, spells: Spells) -> FloatArray:
        return spells.X[:, 1:]

    def _windows(self, spells: Spells) -> Rates:
        """Return sorted spells as windows to forecast, joining those that follow on unchanged."""
        conditions = self._conditions_of(spells)
        self._check_bounded(conditions)
        goes_on = np.isclose(spells.start[1:], (spells.start + spells.gap)[:-1], rtol=1e-12, atol=0)
        goes_on &= (conditions[1:] == conditions[:-1]).all(axis=1) & ~openings(spells)[1:]
        firsts = np.flatnonzero(np.append(True, ~goes_on))
        lengths = np.add.reduceat(spells.gap, firsts)
        return Rates(failures, spells.start[firsts], lengths, conditions[firsts])

    def _expected_in(self, windows: Rates) -> FloatArray:
        process = self._process(windows.covariates)
        return np.asarray(exp(process._log_expected(windows.age, windows.length)))

    def _log_likelihood(self, spells: Spells) -> float:
        return self._process(spells.X[:, 1:])._log_likelihood(spells)

    def _steps(self, spells: Spells) -> Steps:
        """Forecast and judge valid spells."""
        return self._process(spells.X[:, 1:])._steps(spells)

    def _read_covariates(self, covariates: Covariates) -> FloatArray:
        """Return the covariates of a curve, in the fitted order along the last axis."""
        self._check_fitted()
        if not (self.covariate_names_ and (self._transforms_ or self._takes_any_type)):
            return read_covariates(self.covariate_names_, covariates)
        table, shape = covariate_table(self._given_names, covariates)
        if self._transforms_:
            table = Transforms(*self._transforms_).covariates(table)
        else:
            table = table.set_axis(getattr(self, "feature_names_in_", table.columns), axis=1)
        check_design_matrix(rows := self._read_columns(table, False))
        return rows[:, 1:].reshape(*shape, -1)

    def _check_columns(self, n_columns: int) -> None:
        """Refuse covariates that the model would ignore."""
        if n_columns > 1 and not self._takes_covariates:
            raise ValueError(
                f"{type(self).__name__} takes no covariates, but X has {n_columns} columns. Use "
                "PLPFrailty or PLPNewton, or pass the ages alone as X[:, :1] with y."
            )
