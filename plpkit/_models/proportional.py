r"""PLPProportional: a proportional-intensity model whose factor any Poisson regressor learns.

.. math::
    \nu(t \mid z) = f(z) \, (\beta/\theta) (t/\theta)^{\beta-1}

Given β, this is a Poisson regression of the counts with the exposure :math:`b^\beta - a^\beta`
(Lawless, 1987). So f and β are fitted by backfitting, in turns. A gamma frailty stands for the
error of f, and its variance is estimated by cross-fitting.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import has_fit_parameter

from plpkit import _core
from plpkit._base.estimator import ModelTags, SpellRegressor
from plpkit._base.inputs import read_matrix
from plpkit._base.status import fit_power_law, report_status
from plpkit._base.transforms import frame_of, named_rows
from plpkit._base.wrappers import weight_argument
from plpkit._data import FailureData
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally
from plpkit._inference.counts import CountDistribution, Visit, ignore
from plpkit._inference.gamma_poisson import GammaPoissonLikelihood, joint_shapes
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import (
    NO_COVARIATES,
    Conditions,
    CurveQuery,
    IntervalMethod,
    log_expected,
)
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.matching import matching_mixture
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

#: Fits to some units, given their rates and weights; returns the regressor, and its log factors.
Learn: TypeAlias = Callable[[IntArray, FloatArray, FloatArray], tuple[Any, FloatArray]]
_MOST_ROUNDS, _N_FOLDS = 12, 3
_LEAST_FACTOR = 1e-6


class Units(NamedTuple):
    """Stretches of one history with the same covariates, which are the regressor's rows."""

    spells: Spells  # without covariates
    of_spell: IntArray
    firsts: IntArray
    counts: FloatArray

    @classmethod
    def of(cls, spells: Spells, changes: BoolArray) -> Self:
        """Join adjacent spells. `changes` marks those whose covariates are not the row before's."""
        if spells.system is None:
            stops = np.roll(spells.start + spells.gap, 1)
            opens = changes | ~np.isclose(spells.start, stops, rtol=1e-6, atol=0)
        else:
            opens = changes | (spells.system != np.roll(spells.system, 1))
        opens[0] = True
        firsts = np.flatnonzero(opens)
        counts = np.add.reduceat(spells.counts * spells.weights, firsts)
        return cls(spells, opens.cumsum() - 1, firsts, counts)

    def exposures(self, beta: float) -> FloatArray:
        """Return each unit's time on the clock age^β, scaled to add up to the failures."""
        spells = self.spells
        law = PowerLaw(beta, math.log((spells.start + spells.gap).max()))
        each = spells.weights * np.exp(law._log_expected(spells.start, spells.gap))
        exposures = np.add.reduceat(each, self.firsts)
        # A failure in no time must still count.
        exposures = np.maximum(exposures, 1e-7 * exposures.mean())
        return exposures * self.counts.sum() / exposures.sum()

    def tally(self, log_factors: FloatArray) -> Tally:
        """Return the tally with these factors, one for each unit, as its only covariate."""
        X = np.column_stack([self.spells.start, log_factors[self.of_spell]])
        return self.spells._replace(X=X).tally()

    def learn(self, learn: Learn, beta: float, rows: IntArray) -> tuple[Any, FloatArray]:
        """Fit the regressor to some units."""
        exposures = self.exposures(beta)[rows]
        return learn(rows, self.counts[rows] / exposures, exposures / exposures.mean())


def fit_in_turns(units: Units, learn: Learn, beta: float) -> tuple[Any, FloatArray, int]:
    """Fit the regressor given β, and β given that; return it, its log factors and the rounds."""
    rows, before = np.arange(len(units.counts)), (math.nan, math.inf)
    for n_rounds in range(1, _MOST_ROUNDS + 1):  # noqa: B007
        regressor, logs = units.learn(learn, beta, rows)
        gain = fit_power_law(units.tally(logs).with_coefficients(np.ones(1)))[0] - beta
        # Trees jump about, so a step that does not shrink is the end as well.
        if not 1e-3 * beta / math.sqrt(units.counts.sum()) < abs(gain) < abs(before[1]):
            break
        # The secant's step, since the turns alone creep where ages and covariates go together.
        stride = (beta - before[0]) / (before[1] - gain)
        before = beta, gain
        beta = max(beta + gain * np.clip(np.nan_to_num(stride), 1, 10), beta / 2)
    return regressor, logs, n_rounds


def unexplained(units: Units, learn: Learn, beta: float) -> float:
    """Return the variance of a system's true rate over its fitted one, by cross-fitting.

    With too few systems, stretches of their histories stand in. It is NaN if those are too few.
    """
    system = units.spells.system
    groups = np.arange(len(units.counts))
    if system is not None and len(np.unique(system)) >= 2 * _N_FOLDS:
        groups = np.unique(system[units.firsts], return_inverse=True)[1]
    counts = np.bincount(groups, units.counts).astype(np.float64)
    if np.count_nonzero(counts) < _N_FOLDS:
        return math.nan
    # Dealt in order of their failures, so that every fold has some.
    folds = (np.argsort(np.argsort(counts == 0, kind="stable")) % _N_FOLDS)[groups]
    expected = units.exposures(beta)
    for fold in range(_N_FOLDS):
        logs = units.learn(learn, beta, np.flatnonzero(folds != fold))[1]
        expected[folds == fold] *= np.exp(logs[folds == fold])
    by_group = np.bincount(groups, expected).astype(np.float64)
    return GammaPoissonLikelihood(counts).best_variance(by_group)


class ProportionalMixture(Mixture):
    """A row's one covariate is the log of its factor, whose error is a gamma frailty."""

    def __init__(self, plain: Mixture, centre: float, variance: float) -> None:
        super().__init__(plain.weights, self._components, {})
        self._plain, self._centre, self._variance = plain, centre, variance

    def total(self, windows: CurveQuery, visit: Visit = ignore) -> CountDistribution:
        counts = super().total(windows, visit)
        # Windows with the same factor share its error, as those of one leaf of a tree do.
        means = windows.in_chunks(lambda x: self.counts(x).means @ self.weights, len(self.weights))
        leaves = np.unique(windows.conditions.covariates, return_inverse=True)[1]
        shares = np.bincount(leaves.ravel(), means)
        variance = self._variance * (shares @ shares) / (shares.sum() ** 2 + 1e-200)
        common = self._plain.counts(CurveQuery.one(log_expected, 1.0)).shapes
        return counts._replace(shapes=joint_shapes(1 / common, np.array(variance)))

    def _components(self, query: CurveQuery) -> Components:
        plain = self._plain.components(query._replace(conditions=NO_COVARIATES.take(None)))
        shape = joint_shapes(1 / np.asarray(plain.shape), np.array(self._variance))
        log_baseline = plain.log_baseline + query.conditions.covariates - self._centre
        return plain._replace(log_baseline=log_baseline, shape=shape)


class PLPProportional(SpellRegressor):
    """A power law in age, times a factor that any regressor learns from the covariates.

    The regressor and β are fitted in turns. Covariates may change from spell to spell, and missing
    values and categories are passed on as they are.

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

    Notes
    -----
    `forecast` and `predict_interval` allow for `variance_`, and hold on average over systems like
    those fitted. `interval` and the plans are refused, since a regressor does not say how sure it
    is.

    Examples
    --------
    >>> from sklearn.linear_model import PoissonRegressor
    >>> X, y = [[0, 0], [4, 0], [9, 0], [0, 1], [1, 1], [3, 1]], [4, 5, 8, 1, 2, 1]
    >>> model = PLPProportional(PoissonRegressor(alpha=0)).fit(X, y)
    >>> round(model.beta_, 2), round(model.mtbf(4, covariates=[1]), 1)
    (1.6, 0.8)
    """

    _model_tags = ModelTags(takes_covariates=True, takes_any_type=True, has_confidence_bounds=False)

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

    def _read_columns(self, X: Any, reset: bool) -> FloatArray:
        """Return the age, and the log of the factor. For a fit, keep the covariates aside."""
        if isinstance(X, FailureData) and hasattr(self, "feature_names_in_"):
            X = named_rows(X, self.covariate_names_).set_axis(self.feature_names_in_, axis=1)
        if isinstance(X := as_pandas(X), pd.DataFrame):
            # The checks of names and ages are those of every model, so the rest is blanked.
            read_matrix(self, X.iloc[:, :1].reindex(columns=X.columns, fill_value=0.0), reset=reset)
        else:
            X = frame_of(read_matrix(self, X, reset=reset), self.covariate_names_)
        ages, table = X.iloc[:, :1].to_numpy(np.float64), X.iloc[:, 1:]
        if reset:
            self._table_ = table
        if reset or self.regressor_ is None:
            return ages
        table = table.set_axis(self._columns_, axis=1).astype(self._categories_)
        return np.column_stack([ages, _log_factors(self.regressor_, table)])

    def _fit(self, sample: Spells | FailureTimes) -> None:
        spells, table = sample.as_spells(), self.__dict__.pop("_table_", pd.DataFrame())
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
        if not (hasattr(last, "predict") and has_fit_parameter(last, "sample_weight")):
            raise ValueError(
                f"{last!r} is no regressor that takes sample_weight, by which it is told each "
                "system's exposure. Use one such as PoissonRegressor()."
            )
        self._columns_ = list(table.columns)
        self._categories_ = {k: "category" for k, x in table.items() if x.dtype == "category"}
        hashes = pd.util.hash_pandas_object(table, index=False).to_numpy()
        units = Units.of(spells, hashes != np.roll(hashes, 1))
        rows = table.iloc[units.firsts]

        def learn(some: IntArray, rates: FloatArray, weights: FloatArray) -> tuple[Any, FloatArray]:
            with config_context(enable_metadata_routing=False):
                fitted = clone(regressor).fit(rows.iloc[some], rates, **{name: weights})
            return fitted, _log_factors(fitted, rows)

        self.regressor_, logs, self.n_iter_ = fit_in_turns(units, learn, beta if beta > 0 else 1.0)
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


def _log_factors(regressor: Any, table: pd.DataFrame) -> FloatArray:
    factors = np.ravel(regressor.predict(table)).astype(np.float64)
    if not (np.isfinite(factors).all() and factors.min() >= 0):
        raise ValueError(
            f"{regressor!r} predicts a failure rate that is negative or not finite. Give it a "
            "Poisson loss, as with loss='poisson'."
        )
    return np.log(np.maximum(factors, _LEAST_FACTOR))
