"""The scikit-learn protocol: what an estimator is fitted to, and how it reads its inputs."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags

from plpkit._data import FailureData
from plpkit._data.calendar import Calendar
from plpkit._data.spells import History, Spells, check_design_matrix, spells_of
from plpkit._data.tally import Tally
from plpkit._estimators.inputs import (
    Covariates,
    read_covariates,
    read_matrix,
    read_sample,
    warn_if_rescaled,
)
from plpkit._estimators.transforms import Transforms, covariate_table
from plpkit._utils.checks import warn
from plpkit._utils.text import count
from plpkit._utils.typing import FloatArray


class Fitting(RegressorMixin, BaseEstimator, ABC):
    """An estimator whose rows are spells. `_fit` ends by setting `log_likelihood_`."""

    _takes_covariates: ClassVar[bool] = False
    _takes_any_type: ClassVar[bool] = False  # of covariate: categories, and missing values
    _reads_dates: ClassVar[bool] = False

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

    def _forget(self) -> None:
        for name in [name for name in self.__dict__ if name.endswith("_")]:
            del self.__dict__[name]

    def _check_columns(self, n_columns: int) -> None:
        """Refuse covariates that the model would ignore."""
        if n_columns > 1 and not self._takes_covariates:
            raise ValueError(
                f"{type(self).__name__} takes no covariates, but X has {n_columns} columns. Use "
                "PLPFrailty or PLPNewton, or pass the ages alone as X[:, :1] with y."
            )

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
