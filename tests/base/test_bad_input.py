import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone

from plpkit import PLPMLE, FailureData, LinearMTBF, PLPBayes, PLPNewton, PLPPiecewise, PLPRegression
from plpkit.datasets import load_crow
from plpkit.priors import Burr, Gamma, Kernel
from tests.reference import structured

CROW = load_crow()
X, Y = [[0], [2], [5]], [2, 3, 4]
GROUPED = FailureData.from_counts([10, 20, 30], [5, 3, 2])
LATE = FailureData.from_times([12, 15, 19, 26, 30], start=10)


@pytest.mark.parametrize(
    "estimator",
    [PLPMLE(), PLPNewton(), PLPBayes(), PLPRegression(), LinearMTBF(), PLPPiecewise()],
    ids=repr,
)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "empty"),
        ((np.empty((0, 1)), []), "empty"),
        (([1, np.nan, 3],), "NaN at position 1"),
        (([1, 2, np.inf],), "infinity at position 2"),
        (([-1, 2, 3],), "negative"),
        (([0, 2, 3],), "failure at time 0"),
        (([5],), "Too few failures"),
        (([5, 5, 5],), "tied"),
        (([5, 2, 7],), "gaps.*unsorted"),
        (([[0, 1], [2, 1]],), "requires y"),
        (([[0], [np.nan], [5]], Y), "age, has NaN in row 1"),
        ((X, [2, 3, np.inf]), "gap, has infinity in row 2"),
        ((X, [2, -3, 4]), "Negative values.*row 1"),
        (([[-1], [0], [1]], Y), "Negative values.*pipeline, pass the age through unscaled"),
        ((X, [0, 3, 4]), "Row 0 is a failure at time 0"),
        ((X, [2, 3]), "inconsistent"),
        ((X, structured(Y, [1, -1, 1])), "failures.*row 1"),
        ((X, structured([2, 0, 4], 1, True)), "interval of no length"),
        ((X, structured(Y, 0)), "Too few failures"),
        ((X, Y, [1, -1, 1]), "sample_weight has a negative"),
        ((X, Y, [0, 0, 0]), "zero"),
        (([[5], [5]], [0, 0]), "Every gap is 0|all-tied"),
        ((CROW.times[:, None], CROW.y), "failure times.*X\\[:, 0\\] - y"),
        ((CROW.times[10:20, None], CROW.y[10:20]), "failure times.*X\\[:, 0\\] - y"),
        ((CROW, CROW.y), "its own y"),
        ((pd.DataFrame({"age": pd.to_timedelta([0, 2, 5], "D")}), Y), "durations"),
    ],
)
def test_bad_data(estimator, arguments, message):
    with pytest.raises(ValueError, match=message):
        clone(estimator).fit(*arguments)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1.0])
def test_the_short_path_has_the_same_errors(bad):
    rows, messages = [[0.0], [bad], [5.0]], set()
    for form in (np.array(rows), rows, np.array(rows, np.float32), pd.DataFrame(rows)):
        for call in (lambda X: PLPMLE().fit(X, Y), PLPMLE().fit(CROW).predict):
            with pytest.raises(ValueError, match="row 1") as error:
                call(form)
            messages.add(str(error.value))
    assert len(messages) == 1


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (PLPMLE(unbiased="no"), CROW, "True or False"),
        (PLPMLE(n_jobs=0), CROW, "n_jobs"),
        (PLPMLE(unbiased=True), [2, 5], "Too few failures for unbiased"),
        (PLPMLE(unbiased=True), LATE, "from age 0"),
        (PLPMLE(unbiased=True), GROUPED, "exact failure times"),
        (PLPMLE(), FailureData.from_counts([10, 20], [5, 0]), "no maximum at β > 0"),
        (PLPNewton(), FailureData.from_counts([10, 20], [5, 0]), "no maximum at β > 0"),
        (PLPMLE(), FailureData.from_counts([10, 20], [0, 5]), "no maximum.*last interval"),
        (PLPMLE(), FailureData.from_counts([10], [5]), "no maximum"),
        (PLPMLE(), FailureData.from_times([2, 50.1], start=1, end=100), "θ is beyond the range"),
        (PLPNewton(init=(1,)), CROW, "pair"),
        (PLPNewton(init=(1, -2)), CROW, "theta in init"),
        (PLPNewton(alpha=-1), CROW, "alpha"),
        (PLPNewton(max_iter=0), CROW, "max_iter"),
        (PLPNewton(init=(3, 3000), safeguard=False), CROW, "safeguard=True"),
        (PLPRegression("cumulativ"), CROW, "Did you mean 'cumulative'"),
        (PLPRegression("cumulative", unbiased=True), CROW, "gap regression only"),
        (PLPRegression("cumulative"), LATE, "holes"),
        (PLPRegression(), GROUPED, "grouped counts. Use PLPMLE"),
        (LinearMTBF(), GROUPED, "grouped counts"),
        (PLPRegression(), [10, 10.1, 11, 20, 1000], "implies β ≤ 0"),
        (PLPBayes("jefreys"), CROW, "Did you mean 'jeffreys'"),
        (PLPBayes(loss="higgins-tsokos"), CROW, "Did you mean 'higgins_tsokos'"),
        (PLPBayes(theta="MLE"), CROW, "Did you mean 'mle'"),
        (PLPBayes(theta=-1), CROW, "theta must be"),
        (PLPBayes(f1=0), CROW, "f1 must be"),
        (PLPBayes(Gamma), CROW, "not a prior"),
        (PLPBayes(stats.poisson(3)), CROW, "not a prior"),
        (PLPBayes(stats.Normal(mu=0.5, sigma=1)), CROW, "frozen"),
        (PLPBayes(stats.gamma), CROW, "not a prior"),
        (PLPBayes(stats.uniform(-2, 1)), CROW, "no mass at β > 0"),
        (PLPBayes(Gamma(-1, 1)), CROW, "shape must be"),
        (PLPBayes(Burr(1, 1, np.nan)), CROW, "loc must be"),
        (PLPBayes(Kernel([0.5, 0.6], "gauss")), CROW, "Did you mean 'gaussian'"),
        (PLPBayes(Kernel([0.5, 0.6], bandwidth="amis")), CROW, "Did you mean 'amise'"),
        (PLPBayes("burr"), [1, 3, 8, 20], "Too few failures for prior='burr'"),
        (PLPPiecewise("automatic"), CROW, "Did you mean 'auto'"),
        (PLPPiecewise([500, 100]), CROW, "increasing"),
        (PLPPiecewise([5000]), CROW, "Too few failures in the phase from age 5000"),
        (PLPPiecewise(), GROUPED, "Give breaks yourself"),
        (PLPPiecewise([15]), GROUPED, "cuts an interval"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_options_and_designs(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(data)


def test_covariates_are_never_ignored():
    with pytest.raises(ValueError, match=r"no covariates.*PLPNewton"):
        PLPMLE().fit(np.column_stack([CROW.X, CROW.y]), CROW.y)
    with pytest.raises(ValueError, match="without covariates"):
        PLPMLE().fit(CROW).mtbf(5, covariates=[1])


def test_score_needs_y():
    with pytest.raises(ValueError, match="score needs y"):
        PLPMLE().fit(CROW).score(CROW.times)


def test_late_entry_is_not_mistaken_for_failure_times():
    ages = np.full((9, 1), 5.0)
    y = structured([5] * 6 + [2, 4, 4.5], [0] * 6 + [1] * 3)
    assert PLPMLE().fit(ages, y).beta_ > 0
