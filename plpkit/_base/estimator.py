"""The base class of every model: scikit-learn's contract, the curves and the intervals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from plpkit._base.forecasts import Forecast, count_bounds, whole_counts
from plpkit._base.inputs import Covariates, System, pair_rows, read_conditions, read_rows
from plpkit._base.intervals import find_bounds, read_query
from plpkit._base.mistakes import UnboundedError, name_spared
from plpkit._base.schema import Schema
from plpkit._base.summary import lay_out
from plpkit._base.training import read_sample, warn_of_preventive
from plpkit._data import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.covariates import Columns, Covariate, coded_names, design_matrix
from plpkit._data.raw import covariates_of, has_missing, has_text, size_of
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally
from plpkit._inference import queries
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import NEW, Conditions, CurveQuery, IntervalMethod, Tail
from plpkit._numerics.elementary import exp, scalar_or_array
from plpkit._processes.process import OneStepAhead, Process, check_window
from plpkit._utils.checks import check_ages, check_option, warn
from plpkit._utils.typing import FloatArray, Floats, IntArray

Overhaul: TypeAlias = tuple[float, float, float]


class ModelTags(NamedTuple):
    """What is true of a model's class before it is fitted."""

    takes_covariates: bool = False
    reads_dates: bool = False
    is_history_dependent: bool = False  # a system's earlier failures bear on its later ones
    # `_one_step_ahead` learns the parameters too from earlier rows alone, so that one pass gives
    # all the forecasts that refitting would.
    is_prequential: bool = False
    has_frailty: bool = False  # and so `multipliers_`
    has_virtual_age: bool = False
    has_confidence_bounds: bool = True


class RangeFits(NamedTuple):
    """Fits to many ranges of rows. The parameters are NaN where the status gives no estimate."""

    status: IntArray
    parameters: dict[str, FloatArray]  # named as `_parameters` names them
    process: Callable[..., Process]  # takes those by name, and holds all the fits


class SpellRegressor(RegressorMixin, BaseEstimator, ABC):
    """A model of the time to the next failure, fitted to spells: counting-process rows.

    A subclass implements `_fit`, `_process`, `_mixture` and `_parameters`, and the public methods
    follow from those. Other packages use no private member but those under "The protocol".
    """

    _model_tags: ClassVar[ModelTags] = ModelTags()
    # The values of `method` besides "auto".
    _methods: ClassVar[tuple[str, ...]] = ("matching",)

    n_features_in_: int
    n_failures_: float
    end_: float
    log_likelihood_: float
    covariate_names_: tuple[str, ...]
    coef_: FloatArray  # if it has a coefficient for each covariate
    _schema_: tuple[Any, ...]
    _tally_: Tally
    _calendar_: tuple[Any, ...]
    _transforms_: tuple[Any, ...] = ()  # of the pipeline that `unwrap` took this from
    _n_ignored_ = 0  # pieces of preventive maintenance

    def fit(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit to spells, or to a whole history.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), FailureData, or failure times
            With `y`: the age at which each spell starts, then any covariates, which may be text,
            categories or missing. Without `y`: a FailureData, or one system's cumulative failure
            times.
        y : array-like of shape (n_spells,), optional
            The gaps, or a structured array with the fields gap, failures, grouped and, for a
            history-dependent model, system.
        sample_weight : array-like of shape (n_spells,), optional
            How many times each row counts.

        Returns
        -------
        self
            The fitted estimator. After an error it is unfitted, whatever it held before.
        """
        if hasattr(self, "n_features_in_"):
            forget(self)
        try:
            sample = read_sample(self, X, y, sample_weight)
            try:
                self._fit(sample)
            except UnboundedError as error:
                spared = name_spared(self._schema.covariates, sample.as_spells())
                raise ValueError(f"{error}{spared}") from None
            if sample.preventive is not None and sample.preventive.any():
                self._ignores_preventive(int(sample.preventive.sum()))
        except BaseException:
            forget(self)
            raise
        return self

    def predict(self, X: FailureData | ArrayLike, *, system: System = None) -> FloatArray:
        """Return the expected time to the next failure.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), or FailureData
            The age at which each spell starts, then any covariates.
        system : label or array-like, optional
            For a history-dependent model, the system whose history to go on from. Without it, the
            answer is for the only system, or for a new one of the fleet.

        Returns
        -------
        ndarray of shape (n_spells,)
        """
        ages, conditions = self._read_starts(X, system)
        ages = np.broadcast_to(ages, conditions.shape)
        return self._process(conditions)._expected_gap(ages, getattr(self, "n_jobs", None))

    def score(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean log-likelihood per spell; higher is better.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`, but `y` is required unless `X` is a FailureData.
        """
        spells = self._read_spells(X, y, sample_weight)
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
        """Return a confidence or credible interval for a parameter, or for a curve at age `t`.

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
            Required for a curve of a model that was fitted with them, unless `system` is given.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        low, high : float or ndarray
            A bound is 0 or infinite where the data set none.
        """
        self._check_fitted()
        self._check_quantity(quantity)
        tails = queries.find_tails(level, side)
        query, shape = read_query(self, quantity, t, mission, covariates, system)
        check_option(f"For {type(self).__name__}, method", method, ("auto", *self._methods))
        self._check_bounded(query.conditions.covariates if query else None)
        low, high = find_bounds(self, quantity, query, tails, method)
        return scalar_or_array(np.reshape(low, shape)), scalar_or_array(np.reshape(high, shape))

    def predict_interval(
        self, X: FailureData | ArrayLike, *, level: float = 0.9, system: System = None
    ) -> FloatArray:
        """Return a prediction interval for the time to the next failure.

        It allows for the uncertainty of the parameters.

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
        (ages, conditions), tails = self._read_starts(X, system), queries.find_tails(level)
        self._check_bounded(conditions.covariates)
        spells, _ = queries.flatten(queries.log_cumulative_hazard, ages, np.ones(()), conditions)
        return self._mixture().gap_bounds(spells, tails)

    def forecast(
        self,
        until: ArrayLike,
        *,
        start: ArrayLike | None = None,
        level: float = 0.9,
        covariates: Covariates = None,
        system: System = None,
    ) -> Forecast:
        """Return the expected number of failures to come, with a prediction interval.

        Parameters
        ----------
        until : float or array-like
            The age at which the forecast ends.
        start : float or array-like, optional
            The age at which it starts; by default the end of observation.
        level : float, default=0.9
            The least probability that the count is between the bounds, both included.
        covariates : array-like or mapping, optional
            Required if the model was fitted with them, unless `system` is given.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        expected, low, high
            For one system: the fitted curve's expected count, and two whole numbers. From a level
            of 80% they reach that count, unless it rounds to 0.
        """
        conditions = read_conditions(self, covariates, system)
        window = check_window(until, self._end_of(conditions) if start is None else start, "until")
        windows, shape = queries.flatten(queries.log_expected, *window, conditions)
        self._check_horizon(windows)
        expected = exp(self._process(conditions)._log_expected(*window))
        counts = whole_counts(count_bounds(self, windows, expected, level)).reshape(2, *shape)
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

    @property
    def feature_importances_(self) -> FloatArray:
        """For each column of X, the standard deviation of its effect on the log failure rate.

        The age comes above them all, since no selection of features may drop it.
        """
        schema, coef = self._schema, self.coef_
        sizes = (
            [len(x.coded_names) for x in schema.covariates] if schema.is_raw else [1] * len(coef)
        )
        effects = np.split(self._tally_.covariates() * coef, np.cumsum(sizes, dtype=int), axis=1)
        spreads = np.array([each.sum(axis=1).std() for each in effects[:-1]])
        return np.insert(spreads, schema.age, 1 + spreads.max(initial=0.0))

    def summary(self) -> str:
        """Return the estimates, the measures of fit and any covariates' effects, to print."""
        self._check_fitted()
        measures = {"log-likelihood": self.log_likelihood_}
        if hasattr(self, "aic_"):
            measures |= {"AIC": self.aic_, "BIC": self.bic_}
        title = f"{self!r}: {self.n_failures_:g} failures, observed to age {self.end_:g}"
        if not (is_converged := getattr(self, "converged_", True)):
            title += "\nNOT CONVERGED: these are not estimates."
        has_effects = self.covariate_names_ and is_converged and hasattr(self, "coefficients")
        effects = self.coefficients() if has_effects else None
        return lay_out(title, self._summary_rows(), measures, effects)

    def __sklearn_is_fitted__(self) -> bool:
        return "log_likelihood_" in self.__dict__

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        tags.target_tags.positive_only = True
        # `score` is a log-likelihood, which the threshold for R² does not fit.
        tags.regressor_tags.poor_score = True
        return tags

    # The protocol: what plans, tests, plots and reports may ask of any model.

    def _read_spells(self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None) -> Spells:
        """Return a log, spells, or X with y, as valid spells in the fitted model's columns."""
        self._check_fitted()
        if isinstance(X, Spells):
            return X._replace(X=read_rows(self, X), raw=None)
        if y is None and not isinstance(X, FailureData):
            raise ValueError(
                "score needs y, because the ages at which a fold's spells start cannot be guessed "
                "from its failure times. Pass data.X and data.y from a FailureData."
            )
        spells = pair_rows(self, X, y, sample_weight)
        spells.tally()
        return spells

    def _conditions(self, covariates: FloatArray | None, system: System) -> Conditions:
        """Return the conditions of systems with these labels, and these or their own covariates."""
        if system is not None or covariates is None:
            raise ValueError(
                f"{type(self).__name__} takes all systems as alike, whatever their history. Leave "
                "system out."
            )
        return Conditions(covariates)

    def _end_of(self, conditions: Conditions) -> Floats:
        """Return the age at which observation of these systems ended."""
        return self.end_

    @abstractmethod
    def _process(self, conditions: Conditions) -> Process:
        """Return the process at the estimates. Its parameters have the shape of the conditions."""

    @abstractmethod
    def _mixture(self) -> Mixture:
        """Return the predictive mixture: the processes that forecasts average over."""

    def _interval_method(self, method: str) -> IntervalMethod:
        """Return the method of confidence or credible bounds: "auto", or one of `_methods`."""
        return self._mixture()

    def _check_bounded(self, covariates: FloatArray | None) -> None:
        """Refuse a fit that has no intervals, or has none for these covariates."""
        if not hasattr(self, "_tally_"):
            raise ValueError(
                f"This {type(self).__name__} was stored by a release that kept too little of the "
                "data for bounds. Fit it again."
            )

    def _one_step_ahead(self, spells: Spells) -> OneStepAhead:
        """Predict and score valid spells, each from what came before it."""
        return self._process(self._conditions_of(spells))._one_step_ahead(spells)

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        """Fit each range of valid rows in one compiled loop; None if these options have none."""
        return None

    @abstractmethod
    def _parameters(self) -> dict[str, float]:
        """Return the estimates by name, as tables show them."""

    def _tally(self) -> Tally:
        """Return the sufficient statistics of the training data."""
        self._check_bounded(None)
        return self._tally_

    def _free_parameters(self) -> dict[str, bool]:
        """Name the ways, covariates apart, in which the fit may depart from a constant rate.

        One model is nested in another if its names are among the other's. The value says whether
        the smaller model then lies on the edge of the larger, as a variance of 0 does.
        """
        raise ValueError(
            f"{self!r} does not maximise the likelihood, so the ratio has no known distribution. "
            "Use PLPMLE() or PLPNewton(), or compare forecasts with model_selection.compare."
        )

    def _best_overhaul(self, log_ratio: float, tails: tuple[Tail, Tail]) -> Overhaul | None:
        """Return the best age to overhaul and its bounds; None if `_process` implies them."""
        if self._n_ignored_:
            warn(
                "This plan ignores the preventive work in the log, and so may misjudge how fast "
                "the system wears. Plan with a PLPImperfectRepair that has a q_preventive_."
            )
        return None

    # What a subclass overrides where it differs.

    @abstractmethod
    def _fit(self, sample: Spells | FailureTimes) -> None:
        """Check the parameters, and set the fitted attributes: `log_likelihood_` last."""

    def _n_parameters(self) -> float:
        return 2

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        """Return the range of each parameter that `interval` takes."""
        return dict.fromkeys(self._parameters(), queries.POSITIVE)

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        """Return each estimate with its standard error, if it has one."""
        parameters, errors = self._parameters(), getattr(self, "standard_errors_", ())
        return dict(zip(parameters, zip_longest(parameters.values(), errors), strict=True))

    def _conditions_of(self, spells: Spells) -> Conditions:
        """Return the conditions of each spell."""
        return Conditions(spells.X[:, 1:], np.broadcast_to(NEW, len(spells.gap)))

    def _conditions_now(self, X: FloatArray) -> Conditions:
        """Return those of new systems, which have these ages and covariates at the log's end."""
        return Conditions(X[:, 1:], -1 - np.arange(len(X)))

    def _log_likelihood(self, spells: Spells) -> float:
        return self._process(self._conditions_of(spells))._log_likelihood(spells)

    def _record(self, schema: Schema, spells: Spells, data: FailureData | None) -> Spells:
        """Keep the schema, and return the spells to fit. `data` is the log that they came from."""
        self._schema_, self.covariate_names_ = schema.pack(), coded_names(schema.covariates)
        if spells.raw is None:
            return spells
        return spells._replace(X=self._code(spells.start, spells.raw), raw=None)

    def _columns_in(self, data: FailureData) -> list[str] | None:
        """Return the raw columns of a log from which to learn a coding; None if `X` has it all."""
        return covariates_of(data) if has_text(data) or has_missing(data) or size_of(data) else None

    def _code(self, ages: FloatArray, columns: Columns) -> FloatArray:
        """Return the model's own columns, for covariates by their fitted names."""
        return design_matrix(ages, self._schema.covariates, columns)

    def _ignores_preventive(self, n_preventive: int) -> None:
        """Record and say that the fit takes no account of so much preventive maintenance."""
        self._n_ignored_ = n_preventive
        warn_of_preventive(self, n_preventive)

    def _check_history(self, spells: Spells) -> None:
        """Refuse sorted spells that are not the history that forecasts would go on from."""

    def _check_horizon(self, windows: CurveQuery) -> None:
        """Warn of, or refuse, counts that lie too far ahead for the model."""

    def _check_quantity(self, quantity: str) -> None:
        """Refuse bounds on a parameter that was given, and not estimated."""

    # Helpers.

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")

    @property
    def _schema(self) -> Schema:
        """Releases that stored none took numbers alone, with the age first."""
        if "_schema_" in self.__dict__:
            return Schema.unpack(self._schema_)
        return Schema(tuple(map(Covariate, self.covariate_names_)))

    @property
    def _calendar(self) -> Calendar | None:
        """The origins of the systems that were fitted, if the model reads dates and had them."""
        return Calendar(*self._calendar_) if "_calendar_" in self.__dict__ else None

    def _named_coef(self) -> dict[str, float]:
        return {f"coef[{x}]": float(self.coef_[i]) for i, x in enumerate(self.covariate_names_)}

    def _process_for(self, covariates: Covariates, system: System) -> Process:
        return self._process(read_conditions(self, covariates, system))

    def _read_starts(self, X: Any, system: System) -> tuple[FloatArray, Conditions]:
        """Return the ages and the conditions of rows. Those of known systems need no covariates."""
        self._check_fitted()
        if system is not None and self.covariate_names_ and np.shape(X)[1:] == (1,):
            ages, labels = np.broadcast_arrays(check_ages("X", X)[:, 0], np.asarray(system, object))
            return ages, self._conditions(None, labels)
        rows = read_rows(self, X)
        return rows[:, 0], self._conditions(rows[:, 1:], system)


def forget(estimator: BaseEstimator) -> None:
    """Remove all that a fit has set."""
    for name in [name for name in vars(estimator) if name.endswith("_")]:
        del vars(estimator)[name]


def has_bounds(model: SpellRegressor) -> bool:
    """Tell whether a model has confidence bounds. The earliest pickles of some kept no tally."""
    return model._model_tags.has_confidence_bounds and hasattr(model, "_tally_")
