"""scikit-learn's own checks, with the reason for each exception, which the manual lists too."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import PoissonRegressor
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import check_is_fitted, validate_data

import plpkit
from plpkit import (
    NHPP,
    PLPMLE,
    CountRegressor,
    LinearMTBF,
    PLPBayes,
    PLPDrift,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    PLPNewton,
    PLPPiecewise,
    PLPProportional,
    PLPRegression,
)
from tests.support import ROOT


class FirstColumn(RegressorMixin, BaseEstimator):
    """Hand the estimator the first column, since the checks come with several."""

    def __init__(self, estimator, unit=1):
        self.estimator = estimator
        self.unit = unit

    def _ages(self, X, reset):
        return validate_data(self, X, reset=reset)[:, :1] * self.unit

    def fit(self, X, y, sample_weight=None):
        ages = self._ages(X, reset=True)
        self.estimator_ = clone(self.estimator).fit(X if y is None else ages, y, sample_weight)
        return self

    def predict(self, X):
        check_is_fitted(self)
        return self.estimator_.predict(self._ages(X, reset=False))

    def score(self, X, y):
        return self.estimator_.score(self._ages(X, reset=False), y)

    def __sklearn_tags__(self):
        return get_tags(self.estimator)


class Histories(FirstColumn):
    """Chain the checks' gaps into `unit` histories, since their rows belong to no system."""

    def _spells(self, X, y, reset):
        X, gaps = validate_data(self, X, y, reset=reset, y_numeric=True)
        y = np.zeros(
            len(X), [("gap", "f8"), ("failures", "i8"), ("grouped", "?"), ("system", "i8")]
        )
        y["gap"], y["failures"] = gaps + np.sqrt(np.arange(1, len(X) + 1)) / 9, 1
        y["system"] = np.arange(len(X)) * self.unit // len(X)
        starts = y["gap"].cumsum() - y["gap"]
        starts -= starts[np.searchsorted(y["system"], y["system"])]
        return starts[:, None] + np.minimum(X[:, :1], 0), y

    def _ages(self, X, reset):
        return validate_data(self, X, reset=reset)[:, :1]

    def fit(self, X, y):
        self.estimator_ = clone(self.estimator).fit(*self._spells(X, y, reset=True))
        return self

    def score(self, X, y):
        return self.estimator_.score(*self._spells(X, y, reset=False))


class Counts(FirstColumn):
    """Round the checks' targets up to counts."""

    def fit(self, X, y):
        X, y = validate_data(self, X, y, y_numeric=True)
        self.estimator_ = clone(self.estimator).fit(X[:, :1], np.ceil(y))
        return self


NEGATIVE_COVARIATES = {
    "check_positive_only_tag_during_fit": "Its negative values are covariates, which may be so."
}
AGE_EQUALS_GAP = {
    "check_regressors_no_decision_function": "It sets y = X[:, 0], which no spells have."
}
MISSING_AGES = {"check_estimators_pickle": "It puts NaN among the ages, not only the covariates."}
TOO_WIDE = {"check_sample_weight_equivalence_on_dense_data": "It has 15 rows for 30 columns."}
BOTH = NEGATIVE_COVARIATES | AGE_EQUALS_GAP
CHECKED = [
    (PLPNewton(), BOTH),
    (PLPBayes(), BOTH | TOO_WIDE),
    (PLPBayes(alpha=1), BOTH),
    (PLPProportional(PoissonRegressor()), BOTH),
    (PLPProportional().set_params(regressor__max_iter=3), BOTH | MISSING_AGES),
    (FirstColumn(PLPMLE()), BOTH),
    (FirstColumn(PLPPiecewise()), BOTH),
    (FirstColumn(NHPP()), BOTH),
    # The checks' ages are no larger than their gaps, so a least-squares line comes out too steep
    # to be a model, and is refused. These two get the same column in a larger unit.
    (FirstColumn(PLPRegression(), unit=100), BOTH),
    (FirstColumn(LinearMTBF(), unit=100), NEGATIVE_COVARIATES),
    (Counts(CountRegressor(PLPBayes(), horizon=0.1)), NEGATIVE_COVARIATES),
    (Histories(PLPDrift()), NEGATIVE_COVARIATES),
    (Histories(PLPImperfectRepair(q=0.5), 2), NEGATIVE_COVARIATES),
    (Histories(PLPFrailty(), 2), NEGATIVE_COVARIATES),
    (Histories(PLPForecaster(), 2), NEGATIVE_COVARIATES),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("estimator", "expected"), CHECKED, ids=[repr(c[0])[:60] for c in CHECKED])
def test_estimator_checks(estimator, expected):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    failed = {r["check_name"]: str(r["exception"]) for r in results if r["status"] == "failed"}
    assert failed.keys() == expected.keys(), failed
    least = 43 if isinstance(estimator, Histories | Counts) else 50  # those take no weights
    assert sum(result["status"] == "passed" for result in results) >= least


def test_every_regressor_is_checked_and_every_exception_is_in_the_manual():
    classes = [x for name in plpkit.__all__ if isinstance(x := getattr(plpkit, name), type)]
    checked = {type(getattr(estimator, "estimator", estimator)) for estimator, _ in CHECKED}
    assert checked == {each for each in classes if issubclass(each, RegressorMixin)}
    page = (ROOT / "docs/limits.md").read_text(encoding="utf-8")
    assert all(name in page for _, expected in CHECKED for name in expected)
