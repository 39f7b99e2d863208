"""PLPProportional, whose model is set out in this package's docstring."""

import math
from inspect import signature
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags

from plpkit import _core
from plpkit._base.estimator import ModelTags, SpellRegressor
from plpkit._base.schema import Schema, columns_of, learn_covariates
from plpkit._base.status import fit_power_law, report_status
from plpkit._base.wrappers import columns_for, parts_of, weight_argument
from plpkit._data import FailureData
from plpkit._data.covariates import Columns, Covariate, coded_names, design_matrix
from plpkit._data.raw import raw_columns
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import Conditions, IntervalMethod
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.matching import matching_mixture
from plpkit._models.proportional.backfitting import (
    Units,
    canonical_order,
    fit_in_turns,
    unexplained,
    warn_of_missed_effect,
)
from plpkit._models.proportional.mixture import ProportionalMixture
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

_LEAST_FACTOR = 1e-6


class PLPProportional(SpellRegressor):
    """A proportional-intensity model: a power law in age, times a factor that a regressor learns.

    Any Poisson regressor learns the factor from the covariates. It and β are fitted in turns
    (backfitting). Covariates may change from spell to spell. Missing values and categories are
    passed on to a regressor that takes them, and coded for any other.

    Parameters
    ----------
    regressor : estimator, optional
        It needs a Poisson loss, and `sample_weight` in `fit`: `PoissonRegressor`, a forest with
        ``criterion="poisson"``, or a pipeline that ends in one. It is given the columns after the
        age. The default is histogram boosting of depth 3. Tune it as ``regressor__max_depth``.

    Attributes
    ----------
    regressor_ : estimator or None
        Fitted; None if there are no covariates. It predicts the factor on the failure rate, which
        is about 1 on average.
    beta_, theta_ : float
        The power law for a factor of 1.
    variance_ : float
        Of a system's true rate over its fitted one, measured on systems that were left out.
    n_iter_ : int
        The number of turns.
    log_likelihood_ : float
        On the training data, which flatters a flexible regressor. So compare models by `score`, and
        not by `aic_` or `bic_`, which are refused.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPNewton : For log-linear effects, with coefficients and confidence intervals.
    PLPForecaster : Where a system's own history matters as much as its covariates.
    CountRegressor : To predict counts within a horizon with this model.

    Notes
    -----
    `forecast` and `predict_interval` allow for `variance_`, and hold on average over systems like
    those fitted. `interval` and the plans are refused, since a regressor does not say how sure it
    is.

    References
    ----------
    Lawless (1987), "Regression methods for Poisson process data", Journal of the American
    Statistical Association 82, 808-815.

    Examples
    --------
    >>> from sklearn.linear_model import PoissonRegressor
    >>> X, y = [[0, 0], [4, 0], [9, 0], [0, 1], [1, 1], [3, 1]], [4, 5, 8, 1, 2, 1]
    >>> model = PLPProportional(PoissonRegressor(alpha=0)).fit(X, y)
    >>> round(model.beta_, 2), round(model.mtbf(4, covariates=[1]), 1)
    (1.6, 0.8)
    """

    _model_tags = ModelTags(takes_covariates=True, has_confidence_bounds=False)
    _is_coded_ = False  # whether the regressor gets categories as indicators

    def __init__(self, regressor: Any = None) -> None:
        self.regressor = regressor

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the default regressor can be set too."""
        is_default = params.get("regressor", self.regressor) is None
        if is_default and any(name.startswith("regressor__") for name in params):
            params["regressor"] = self._regressor()
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = get_tags(self._regressor()).input_tags.allow_nan
        return tags

    def _regressor(self) -> Any:
        if self.regressor is not None:
            return self.regressor
        # Loading the ensembles takes a fifth of a second, which no other model should pay.
        from sklearn.ensemble import HistGradientBoostingRegressor

        return HistGradientBoostingRegressor(
            loss="poisson",
            max_depth=3,
            max_bins=64,
            l2_regularization=20,
            early_stopping=False,
            random_state=0,
        )

    def _columns_in(self, data: FailureData) -> list[str]:
        # The estimators inside a regressor say what they take, as a pipeline's steps do.
        return columns_for([self._regressor()], data) or [*data.covariate_names]

    def _record(self, schema: Schema, spells: Spells, data: FailureData | None) -> Spells:
        """Keep the covariates aside for the regressor: as they are, if it can take them."""
        if data is not None:
            names = self._columns_in(data)
            self._is_coded_ = names == [*data.covariate_names]
            table = raw_columns(data, schema.names if self._is_coded_ else names)
            if not self._is_coded_:
                covariates = learn_covariates(names, columns_of(table)[1], spells.gap)
                schema = schema._replace(covariates=covariates, is_raw=True)
        else:
            self._is_coded_ = not _takes_categories(self._regressor())
            columns = dict(zip(schema.names, spells.X.T[1:], strict=False))
            table = pd.DataFrame(columns) if spells.raw is None else spells.raw
        self._schema_ = schema.pack()
        self.covariate_names_ = coded_names(schema.covariates) if self._is_coded_ else schema.names
        return spells._replace(X=spells.X[:, :1], raw=self._table(spells.start, table))

    def _code(self, ages: FloatArray, columns: Columns) -> FloatArray:
        """Return the age, and the log of the factor."""
        if self.regressor_ is None:
            return ages[:, None]
        table = self._table(ages, columns).set_axis(self._columns_, axis=1)
        logs = _log_factors(self.regressor_, table.astype(self._categories_))
        return np.column_stack([ages, logs])

    def _table(self, ages: FloatArray, columns: Columns) -> pd.DataFrame:
        """Return the covariates as the regressor takes them."""
        covariates, regressor = self._schema.covariates, self._regressor()
        if isinstance(regressor, Pipeline) or get_tags(regressor).input_tags.allow_nan:
            covariates = tuple(x if x.categories else Covariate(x.name) for x in covariates)
        if self._is_coded_:
            X = design_matrix(ages, covariates, columns)
            return pd.DataFrame(X[:, 1:], columns=[*coded_names(covariates)])
        table = pd.DataFrame({x.name: pd.Series(columns[x.name]).array for x in covariates})
        for each in covariates:
            if each.categories and not isinstance(regressor, Pipeline):
                positions = each.positions(table[each.name])
                table[each.name] = pd.Categorical.from_codes(positions, pd.Index(each.categories))
        return table.infer_objects()

    def _fit(self, sample: Spells | FailureTimes) -> None:
        spells = sample.as_spells()
        spells, table = spells._replace(raw=None), pd.DataFrame(spells.raw)
        tally, self.regressor_, self.variance_, self.n_iter_ = spells.tally(), None, 0.0, 1
        if table.shape[1]:
            report_status(_core.check_tally(tally))
            tally = self._fit_regressor(spells, table, _core.fit_mle(tally, False)[1])
        self._centre_ = float(tally.centre.sum())
        tally = tally.with_coefficients(np.ones(len(tally.centre)))
        self.beta_, theta, log_likelihood = fit_power_law(tally)
        self.theta_ = theta * math.exp(self._centre_ / self.beta_)
        self._tally_, self.n_failures_, self.end_ = tally, tally.n_failures, tally.scale
        self.log_likelihood_ = log_likelihood

    def _fit_regressor(self, spells: Spells, table: pd.DataFrame, beta: float) -> Any:
        name, last = weight_argument(regressor := self._regressor())
        takes = signature(last.fit).parameters.values() if hasattr(last, "predict") else ()
        if not any(x.name == "sample_weight" or x.kind is x.VAR_KEYWORD for x in takes):
            raise ValueError(
                f"{last!r} is no regressor that takes sample_weight, by which it is told each "
                "system's exposure. Use one such as PoissonRegressor()."
            )
        self._columns_ = list(table.columns)
        self._categories_ = {k: "category" for k, x in table.items() if x.dtype == "category"}
        as_floats = {k: float for k, x in table.items() if x.dtype.kind in "biu"}
        hashes = pd.util.hash_pandas_object(table.astype(as_floats), index=False).to_numpy()
        order, systems = canonical_order(spells, hashes)
        units = Units.of(spells.take(order)._replace(system=systems), hashes[order])
        rows = table.iloc[order[units.firsts]]
        if self.regressor is None:
            sizes = [len(rows[name].cat.categories) for name in self._categories_]
            regressor.set_params(max_bins=min(max([regressor.max_bins, *sizes]), 255))

        def learn(some: IntArray, rates: FloatArray, weights: FloatArray) -> tuple[Any, FloatArray]:
            known = _some_known(rows.iloc[some])
            with config_context(enable_metadata_routing=False):
                fitted = clone(regressor).fit(known, rates, **{name: weights})
            return fitted, _log_factors(fitted, rows)

        self.regressor_, logs, self.n_iter_ = fit_in_turns(units, learn, beta if beta > 0 else 1.0)
        if np.ptp(logs) < 1e-6:
            warn_of_missed_effect(self.regressor_, rows, units, beta if beta > 0 else 1.0)
        tally = units.tally(logs)
        beta = _core.fit_mle(tally.with_coefficients(np.ones(1)), False)[1]
        self.variance_ = unexplained(units, learn, beta)
        return tally

    def _process(self, conditions: Conditions) -> PowerLaw:
        log_factors = conditions.covariates.sum(axis=-1)
        return PowerLaw(self.beta_, math.log(self.theta_) - log_factors / self.beta_)

    def _mixture(self) -> Mixture:
        plain = matching_mixture(FisherMatrixBounds.at_beta(self._tally_, self.beta_))
        if self.regressor_ is None:
            return plain
        if math.isnan(self.variance_):
            raise ValueError(
                "Too few systems have failures to measure how far the regressor errs, so there are "
                "no bounds. Use PLPNewton or PLPBayes."
            )
        return ProportionalMixture(plain, self._centre_, self.variance_)

    def _check_quantity(self, quantity: str) -> None:
        self._interval_method("auto")

    def _interval_method(self, method: str) -> IntervalMethod:
        raise ValueError(
            "PLPProportional has bounds on counts and gaps only, since a regressor does not say "
            "how sure it is of a rate. Use forecast or predict_interval; or fit PLPFrailty or "
            "PLPNewton."
        )

    def _parameters(self) -> dict[str, float]:
        return {"beta": self.beta_, "theta": self.theta_}

    def _n_parameters(self) -> float:
        raise AttributeError(
            "PLPProportional has no AIC or BIC, since a regressor's freedom is not known. Compare "
            "models by score, on folds."
        )


def _takes_categories(regressor: Any) -> bool:
    """Tell whether it can: scikit-learn's own take numbers alone, unless a part of them codes."""
    return any(
        not type(part).__module__.startswith("sklearn.")
        or hasattr(part, "categorical_features")
        or type(part).__name__.endswith(("Encoder", "ColumnTransformer", "FunctionTransformer"))
        for part in parts_of([regressor])
    )


def _some_known(table: pd.DataFrame) -> pd.DataFrame:
    """Make a constant of any number that a fold lacks altogether, which boosting cannot bin."""
    lacking = [name for name, x in table.items() if x.dtype.kind == "f" and x.isna().all()]
    return table.fillna(dict.fromkeys(lacking, 0.0))


def _log_factors(regressor: Any, table: pd.DataFrame) -> FloatArray:
    factors = np.ravel(regressor.predict(table)).astype(np.float64)
    if not (np.isfinite(factors).all() and factors.min() >= 0):
        raise ValueError(
            f"{regressor!r} predicts a failure rate that is negative or not finite. Give it a "
            "Poisson loss, as with loss='poisson'."
        )
    return np.log(np.maximum(factors, _LEAST_FACTOR))
