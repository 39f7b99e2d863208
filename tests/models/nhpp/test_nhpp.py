import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.special import gammaln
from sklearn.pipeline import make_pipeline

from plpkit import NHPP, PLPMLE, FailureData
from plpkit.datasets import load_crow
from plpkit.model_selection import compare, prequential
from plpkit.stats import likelihood_ratio_test
from tests import reference
from tests.support import printed, published

CROW = load_crow()
MEANS = {
    "constant": lambda t, rate: rate * t,
    "log_linear": lambda t, a, b: np.exp(a) * np.expm1(b * t) / b,
    "goel_okumoto": lambda t, a, b: -a * np.expm1(-b * t),
    "musa_okumoto": lambda t, rate, theta: np.log1p(rate * theta * t) / theta,
    "s_shaped": lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t)),
}


@pytest.mark.parametrize(
    ("name", "shape", "parameters", "log_likelihood"),
    [
        ("musa_sys1", "constant", [0.001491097], "-1021.121049"),
        ("musa_sys1", "log_linear", [-5.310296, -3.480839e-5], "-975.363738"),
        ("musa_sys1", "goel_okumoto", [141.9331, 3.480839e-5], "-975.363738"),
        ("musa_sys1", "musa_okumoto", [0.01109166, 0.02364466], "-968.951040"),
        ("musa_sys1", "s_shaped", [136.8158, 7.926979e-5], "-1035.731240"),
        ("halfbeak", "log_linear", [-1.427521, 0.1493490], "33.356249"),
    ],
)
def test_reference_values(name, shape, parameters, log_likelihood):
    model = NHPP(shape).fit(published(name))
    assert_allclose(list(model.parameters_.values()), parameters, rtol=5e-7)
    assert model.log_likelihood_ == printed(log_likelihood)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        *(
            (name, f"{each}_okumoto")
            for name in ("halfbeak", "lhd_machine")
            for each in ("goel", "musa")
        ),
        ("halfbeak", "s_shaped"),
    ],
)
def test_a_shape_without_a_maximum_says_so(name, shape):
    with pytest.raises(ValueError, match="has no maximum here"):
        NHPP(shape).fit(published(name))


@pytest.mark.parametrize("shape", MEANS)
@pytest.mark.parametrize("design", ["late", "paused", "grouped", "mixed"])
def test_the_maximum_of_the_plain_formula_on_any_design(shape, design):
    data = reference.random_data(3, design)  # β = 0.63
    (gap, failures, grouped), start = reference.fields(data.y), data.X[:, 0]

    def log_likelihood(parameters):
        def mean(t):
            return MEANS[shape](t, *parameters)

        expected, rate = mean(start + gap) - mean(start), np.imag(mean(start + gap + 1e-20j)) * 1e20
        terms = failures * np.log(np.where(grouped, expected, rate))
        return np.sum(terms - grouped * gammaln(failures + 1) - expected)

    model = NHPP(shape).fit(data)
    found = np.array(list(model.parameters_.values()))
    assert model.log_likelihood_ == pytest.approx(log_likelihood(found))
    best, _ = reference.maximum(lambda x: log_likelihood(found * np.exp(x)), 0 * found + 0.05)
    assert_allclose(best, 0, atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "data"),
    [*((shape, CROW) for shape in MEANS), ("log_linear", CROW.end - CROW.times[-2::-1])],
)
def test_the_expected_gap_is_that_of_a_failure_which_comes(shape, data):
    model = NHPP(shape).fit(data)
    for age in (0.0, 300.0, 4000.0):

        def density(gap, age=age):
            return model.intensity(age + gap) * model.reliability(gap, age)

        edges = np.append(0, np.geomspace(1, 1e5 if shape != "musa_okumoto" else 1e7, 12))
        mass, moment = (
            sum(
                quad(lambda x, k=k: x**k * density(x), *pair)[0]
                for pair in itertools.pairwise(edges)
            )
            for k in (0, 1)
        )
        assert model.predict([[age]])[0] == pytest.approx(moment / mass, rel=1e-6)


def test_a_constant_rate_has_gamma_bounds():
    stopped, timed = [3, 9, 20], FailureData.from_times([3, 9, 20], end=60)
    tails = [0.025, 0.975]
    assert_allclose(NHPP().fit(stopped).interval("intensity"), stats.gamma(3).ppf(tails) / 20)
    assert_allclose(NHPP().fit(timed).interval("rate"), stats.gamma(3.5).ppf(tails) / 60, rtol=5e-3)


def test_the_faults_remaining_against_a_plain_grid():
    model, rng = NHPP("goel_okumoto").fit(CROW), np.random.default_rng(0)
    a, b = model.parameters_.values()
    assert model.remaining_ == pytest.approx(a - 40) == a * np.exp(-b * CROW.end)
    bends = np.linspace(0.01, 8, 4000)
    logs = 39 * np.log(bends / -np.expm1(-bends)) - bends * CROW.times[:-1].sum() / CROW.end
    weights = np.exp(logs - logs.max()) / np.hypot(bends, 12**0.5)
    drawn = rng.choice(bends, 400_000, p=weights / weights.sum())
    remaining = rng.gamma(40, size=len(drawn)) / np.expm1(drawn)
    below = [np.mean(remaining < bound) for bound in model.interval("remaining", level=0.9)]
    assert_allclose(below, [0.05, 0.95], atol=1.5e-3)
    assert model.predict_interval([[CROW.end]])[0, 1] == np.inf


def test_the_faults_have_no_upper_bound_while_the_rate_may_be_constant():
    model = NHPP("goel_okumoto").fit(FailureData.from_times([5, 12, 30, 41, 55, 80], end=100))
    low, high = model.interval("remaining")
    assert 0 < low < model.remaining_ < high == np.inf == model.interval("a")[1]
    assert model.interval("b")[0] == 0
    with pytest.raises(ValueError, match="not finite"):
        NHPP("musa_okumoto").fit(CROW).interval("remaining")


@pytest.mark.parametrize("wrap", [lambda estimator: estimator, make_pipeline])
def test_a_run_of_forecasts_uses_the_limiting_curve(wrap):
    times = [40, 61, 75, 82, 90, 94, 99, 103]
    table = prequential(wrap(NHPP("goel_okumoto")), times)
    assert_allclose(table["log_score"], prequential(NHPP(), times)["log_score"])
    assert table["reason"].str.contains("a constant rate, is used").all()
    assert compare([NHPP("goel_okumoto"), PLPMLE()], times)["status"].tolist() == ["ok", "failed"]


def test_a_shape_that_bends_one_way_halves_the_p_value():
    constant, both, one = (
        NHPP(each).fit(CROW) for each in ("constant", "log_linear", "goel_okumoto")
    )
    halved = likelihood_ratio_test(constant, both).pvalue / 2
    assert likelihood_ratio_test(constant, one).pvalue == pytest.approx(halved)


@pytest.mark.parametrize(
    ("shape", "data", "message"),
    [
        ("goel", CROW, "Use one of"),
        ("log_linear", [4.0], "Too few"),
        ("log_linear", [4.0, 4.0], "no maximum"),
        ("goel_okumoto", FailureData.from_counts([1, 2], [5, 0]), "no maximum"),
        ("constant", FailureData.from_times([], end=5), "at least 1"),
    ],
)
def test_refusals(shape, data, message):
    with pytest.raises(ValueError, match=message):
        NHPP(shape).fit(data)
