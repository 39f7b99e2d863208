"""CountRegressor: raw rows in, and each system's failures within a horizon out."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from plpkit._base.estimator import SpellRegressor, forget
from plpkit._base.history_dependent import HistoryDependentRegressor
from plpkit._base.inputs import check_no_target, read_rows
from plpkit._base.mistakes import check_pairing
from plpkit._base.schema import Schema
from plpkit._base.wrappers import reads_spells, spells_for, takes_covariates, training_data, unwrap
from plpkit._data import FailureData
from plpkit._data.calendar import length_in
from plpkit._data.covariates import coded_names, design_matrix
from plpkit._data.raw import AGE, HISTORY, coding_of, has_indicator, raw_columns
from plpkit._data.target import is_structured, read_target, unit_in
from plpkit._inference.queries import Conditions, CurveQuery, log_expected
from plpkit._models.counts.rows import RawRows, name_columns
from plpkit._models.forecaster.estimator import PLPForecaster
from plpkit._models.marks.table import Downtime, ExpectedTable
from plpkit._utils.checks import check_ages, check_option, check_vector, warn
from plpkit._utils.frames import as_pandas
from plpkit._utils.text import listed
from plpkit._utils.typing import FloatArray


class CountRegressor(RegressorMixin, BaseEstimator):
    """Count regression for recurrent events: each system's expected failures within a horizon.

    It predicts from raw rows, with any of plpkit's models inside. A row holds a system's age now,
    its covariates as they were given and, if it has a history, its label. Columns are found by
    name, so others may stand beside them.

    Parameters
    ----------
    estimator : estimator, optional
        One of plpkit's, alone or in a pipeline; by default `PLPForecaster`. Alone it takes a log's
        covariates. A pipeline may take any column of the register too.
    horizon : float or str
        In the unit of age, or a duration such as "365D".
    age : str or int, default="age"
        The column of ages. An array has them first, unless this is their position.
    system : str or int, optional
        The column of labels, which no step of a pipeline sees. A known system goes on from its
        history, and any other is new. Without it, all are new.
    handle_unknown : {"warn", "ignore", "error"}, default="warn"
        What to do about a label that the fit did not see.

    Attributes
    ----------
    estimator_ : estimator
        Fitted, for plots, plans and bounds.
    horizon_ : float
        In the unit of age.

    See Also
    --------
    PLPForecaster : The default model inside. Use it directly for curves and prediction intervals.
    plpkit.planning.forecast_fleet : For all the systems of a log, with a prediction interval on
        their total.
    plpkit.model_selection.count_table : Rows and counts, for an ordinary Poisson regressor.

    References
    ----------
    Lawless (1987), "Regression methods for Poisson process data", Journal of the American
    Statistical Association 82, 808-815.

    Examples
    --------
    >>> import pandas as pd
    >>> from plpkit import FailureData, PLPFrailty
    >>> times, whose = [9, 20, 31, 40, 44, 52, 57, 35], list("AAAAAAAB")
    >>> data = FailureData.from_times(times, system=whose, end=dict.fromkeys("ABC", 60))
    >>> model = CountRegressor(PLPFrailty(), horizon=10, system="unit").fit(data)
    >>> rows = pd.DataFrame({"unit": ["A", "C"], "age": 60})
    >>> model.predict(rows).round(2), model.failure_probability(rows).round(2)
    (array([1.68, 0.14]), array([0.78, 0.12]))
    """

    _columns_: list[Any]  # those that the estimator takes, besides the age
    _downtime_: tuple[Any, ...] = ()  # the labels and the Downtime of a log whose outages take time

    def __init__(
        self,
        estimator: Any = None,
        *,
        horizon: Any,
        age: str | int = AGE,
        system: str | int | None = None,
        handle_unknown: str = "warn",
    ) -> None:
        self.estimator = estimator
        self.horizon = horizon
        self.age = age
        self.system = system
        self.handle_unknown = handle_unknown

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the default estimator can be set too."""
        is_default = params.get("estimator", self.estimator) is None
        if is_default and any(name.startswith("estimator__") for name in params):
            params["estimator"] = PLPForecaster()
        return super().set_params(**params)

    def fit(self, X: FailureData | ArrayLike, y: Any = None) -> Self:
        """Fit to a log, to spells, or to counts.

        Parameters
        ----------
        X : FailureData or DataFrame
            The log; or rows, as `forward_folds` and `count_table` give them.
        y : array-like, optional
            With rows: the structured `y` of their spells, or each row's failures within the
            horizon. Counts tell the estimator nothing of the time outside their windows, so prefer
            the log.

        Returns
        -------
        self
            The fitted estimator. After an error it is unfitted, whatever it held before.
        """
        forget(self)
        check_option("handle_unknown", self.handle_unknown, ("warn", "ignore", "error"))
        estimator = PLPForecaster() if self.estimator is None else self.estimator
        if not reads_spells(estimator):
            raise ValueError(
                f"estimator must be one of plpkit's, alone or in a pipeline; got {estimator!r}. "
                "An ordinary regressor can be fitted to count_table."
            )
        if isinstance(X, FailureData):
            check_no_target(y)
            arguments = self._read_log(estimator, X)
        else:
            arguments = self._read_rows(estimator, X, y)
        dense = {name: 0 for name in estimator.get_params() if name.endswith("sparse_threshold")}
        self.estimator_ = clone(estimator).set_params(**dense).fit(*arguments)
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return each row's expected failures within the horizon."""
        return self._expected(self._split(X, True))

    def failure_probability(self, X: ArrayLike) -> FloatArray:
        """Return each row's probability of at least one failure within the horizon."""
        return self._along(ExpectedTable.probabilities, self._split(X, True))

    def score(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the share of the Poisson deviance of the counts `y` that is explained.

        For a log, or the structured `y` of spells, it is the estimator's mean log-likelihood, so
        that a search can run on `forward_folds`. Higher is better either way.
        """
        from sklearn.metrics import d2_tweedie_score  # slow to load, and only this method needs it

        check_is_fitted(self)
        model = unwrap(self.estimator_, "CountRegressor")
        if isinstance(X, FailureData):
            check_no_target(y)
            table = raw_columns(X, self._columns_)
            return model.score(self._given(X.X[:, 0], table), X.y_by_system, sample_weight)
        check_pairing(X := as_pandas(X), y := as_pandas(y))
        rows = self._split(X, not is_structured(y := read_target(y)))
        if is_structured(y):
            given = self._given(rows.ages, rows.table)
            return model.score(given, rows.spell_target(y), sample_weight)
        counts = check_vector("y", check_ages("y", y))
        if self._is_from_log_ and isinstance(model, HistoryDependentRegressor):
            ends = np.append(model._ends_, 0.0)[rows.positions_in(model._labels_)]
            if np.mean(rows.ages + self.horizon_ / 2 < ends) > 0.5:
                warn(
                    "The fit saw most of these windows, which flatters the score. Fit to "
                    "data.until(origin), and score the rows of that origin."
                )
        means = np.maximum(self._expected(rows), 1e-300)
        return float(d2_tweedie_score(counts, means, sample_weight=sample_weight, power=1))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = tags.target_tags.positive_only = True
        tags.regressor_tags.poor_score = True  # the threshold is for R²
        return tags

    def _read_log(self, estimator: Any, data: FailureData) -> tuple[Any, ...]:
        """Record what the estimator takes of a log, and return the arguments of its `fit`."""
        self.horizon_, self._is_from_log_ = length_in(data.unit, "horizon", self.horizon), True
        if downtime := Downtime.of(data):
            self._downtime_ = data.systems.index.to_numpy(), *downtime
        spells = spells_for(estimator, data)
        names = list(spells.names if spells.raw is None else spells.raw)
        is_coded = spells.raw is None or has_indicator(data, names)
        coding = coding_of(data) if is_coded and names else ()
        self._coding_ = Schema(coding).pack()
        self._columns_ = [each.name for each in coding] + names[len(coded_names(coding)) :]
        if self.age in self._columns_:
            raise ValueError(
                f"{self.age!r} is a covariate. Name the ages otherwise, as age='age_'."
            )
        self._order_ = [self.age, *self._columns_]
        self.n_features_in_ = len(self._order_)
        is_bare = isinstance(estimator, SpellRegressor)
        self._is_named_ = is_bare or spells.raw is not None or self.age != AGE
        if is_bare:  # spells hold more than a `y` does, such as the outages
            return training_data(estimator, spells)
        return self._given(spells.start, raw_columns(data, self._columns_)), spells.target()

    def _read_rows(self, estimator: Any, X: Any, y: Any) -> tuple[Any, ...]:
        """Record the columns of rows, and return the arguments of the estimator's `fit`."""
        if y is None:
            raise ValueError(
                "With rows, fit requires y to be passed, but the target y is None. Give their "
                "spells or their counts; or read the log with read_failures, and pass that."
            )
        check_pairing(X := as_pandas(X), y := as_pandas(y))
        table, y = name_columns(X, self.age, None), read_target(y)
        self._is_from_log_ = is_spells = is_structured(y)
        self._order_, self.n_features_in_ = list(table), table.shape[1]
        self._is_named_ = isinstance(X, pd.DataFrame) and all(isinstance(x, str) for x in X)
        if self._is_named_:
            self.feature_names_in_ = np.array(self._order_, object)
        rows = RawRows.of(table, self.age, self.system, not is_spells)
        unit = unit_in(y, rows.ages) or getattr(X, "attrs", {}).get("unit")
        self.horizon_ = length_in(unit, "horizon", self.horizon)
        unused = () if is_spells else ("system", *HISTORY)
        given = rows.table if takes_covariates(estimator) else ()
        self._columns_ = [name for name in given if name not in unused]
        self._coding_ = Schema().pack()
        y = rows.spell_target(y) if is_spells else rows.count_target(y, self.horizon_, unit)
        return self._given(rows.ages, rows.table), y

    def _split(self, X: Any, needs_labels: bool) -> RawRows:
        check_is_fitted(self)
        if isinstance(X, FailureData):
            raise ValueError(
                "CountRegressor predicts for rows, each with a system's age now. For all the "
                "systems of a log, pass it to forecast_fleet."
            )
        table = name_columns(as_pandas(X), self.age, self._order_)
        return RawRows.of(table, self.age, self.system, needs_labels)

    def _given(self, ages: FloatArray, table: pd.DataFrame) -> Any:
        """Return rows as the estimator takes them."""
        if missing := [repr(name) for name in self._columns_ if name not in table]:
            raise ValueError(
                f"X lacks {listed(missing)}, which the model was fitted with. Add that, with NaN "
                "where it is not known."
            )
        coding = Schema.unpack(self._coding_).covariates
        coded = zip(coded_names(coding), design_matrix(ages, coding, table).T[1:], strict=True)
        raw = {str(name): table[name].array for name in self._columns_[len(coding) :]}
        given = pd.DataFrame({str(self.age): ages, **dict(coded), **raw})
        given.attrs = table.attrs
        return given if self._is_named_ else given.to_numpy()

    def _expected(self, rows: RawRows) -> FloatArray:
        return self._along(lambda table: table.stretch().cells.sum(axis=1), rows)

    def _along(self, column: Callable[[ExpectedTable], FloatArray], rows: RawRows) -> FloatArray:
        """Return a column of the table that `forecast_fleet` has, for each row's horizon."""
        model, values = unwrap(self.estimator_, "CountRegressor"), np.empty(len(rows.ages))
        for which, conditions in self._conditions(model, rows):
            ages, downtime = rows.ages[which], None
            windows = CurveQuery(log_expected, ages, np.full(len(ages), self.horizon_), conditions)
            model._check_horizon(windows)
            if self._downtime_:
                labels, *stored = self._downtime_
                downtime = Downtime(*stored).take(rows.positions_in(labels)[which])
            table = ExpectedTable(model, windows, 0 * ages, downtime and downtime.span, downtime)
            values[which] = column(table)
        return values

    def _conditions(self, model: SpellRegressor, rows: RawRows) -> Iterator[tuple[Any, Conditions]]:
        """Yield the rows of known systems and those of new ones, with their conditions."""
        if not isinstance(model, HistoryDependentRegressor):
            X = read_rows(model, self._given(rows.ages, rows.table))
            yield slice(None), model._conditions_now(X)
            return
        is_new = (positions := rows.positions_in(model._labels_)) < 0
        rows.report_unknown(is_new, self.handle_unknown)
        if is_new.any() or any(name in rows.table for name in self._columns_):
            X = read_rows(model, self._given(rows.ages, rows.table))
        else:  # a known system needs no covariates again
            X = np.column_stack([rows.ages, model._last_covariates(positions)])
        if not is_new.all():
            ratio = np.median(rows.ages[~is_new] / model._ends_[positions[~is_new]].clip(1e-300))
            if self._is_from_log_ and rows.labels is not None and not 1 / 6 < ratio < 20:
                warn(
                    f"These systems' ages are {ratio:.2g} times those at which the log left them. "
                    "Give each one's age now, in the unit of the log."
                )
            yield ~is_new, Conditions(X[~is_new, 1:], positions[~is_new])
        if is_new.any():
            yield is_new, model._conditions_now(X[is_new])
