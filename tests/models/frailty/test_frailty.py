import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.stats import nbinom

from docs.studies.logs import Design, draw_log, power_law
from plpkit import PLPMLE, FailureData, PLPForecaster, PLPFrailty
from plpkit.datasets import load_crow
from plpkit.planning import forecast_fleet
from plpkit.simulation import simulate
from plpkit.stats import likelihood_ratio_test
from tests import reference
from tests.fleets import built, pipes
from tests.support import printed, published


def unlike(design, n_covariates=1, n_systems=8):
    """A log of the given design, with hidden covariates that make the systems differ."""
    data = reference.random_data(1, design, n_covariates + 3, n_systems)
    return FailureData.from_frame(data.to_frame(), covariates=data.covariate_names[:n_covariates])


def plain_log_likelihood(data, beta, theta, coef, variance):
    """Integrate each system's factor out numerically."""
    total = 0.0
    for system in np.unique(data.groups):
        X, y = data.X[data.groups == system], data.y[data.groups == system]

        def given(factor, X=X, y=y):
            return reference.log_likelihood(X, y, beta, theta * factor ** (-1 / beta), coef)

        prior = stats.gamma(1 / variance, scale=variance)
        total += given(1) + np.log(
            quad(
                lambda x, f=given, p=prior: np.exp(f(x) - f(1)) * p.pdf(x),
                0,
                12,
                points=[1],
                epsrel=1e-11,
            )[0]
        )
    return total


@pytest.mark.parametrize(
    ("name", "covariates", "estimates", "errors", "log_likelihood", "pvalue"),
    [
        ("valve_seat", [], "1.412472 0.435506", "0.202724 0.357810", "-345.194164", 0.0537),
        ("cgd", [], "1.210518 1.277344", "0.135958 0.495211", "-535.394058", 3.6e-6),
        (
            "cgd",
            ["treated"],
            "1.221336 -1.038940 0.871042",
            "0.136833 0.310710 0.401682",
            "-529.855834",
            2.3e-4,
        ),
    ],
)
def test_reference_values(name, covariates, estimates, errors, log_likelihood, pvalue):
    model = PLPFrailty().fit(published(name, covariates))
    assert [model.beta_, *model.coef_, model.variance_] == list(map(printed, estimates.split()))
    assert list(np.delete(model.standard_errors_, 1)) == list(map(printed, errors.split()))
    assert list(model.coefficients()["se"]) == list(model.standard_errors_[2:-1])
    assert model.log_likelihood_ == printed(log_likelihood)
    assert model.pvalue_ == pytest.approx(pvalue, rel=0.02)


def test_the_valve_seats_multipliers():
    data = published("valve_seat")
    model = PLPFrailty().fit(data)
    assert list(model.multipliers_[["E251", "E409"]]) == [printed("0.592011"), printed("1.820313")]
    assert likelihood_ratio_test(PLPMLE().fit(data), model).pvalue == pytest.approx(model.pvalue_)


@pytest.mark.parametrize("name", ["trucks", "crow1975_three_systems"])
def test_a_variance_of_0_is_the_plain_fit(name):
    model, plain = PLPFrailty().fit(published(name)), PLPMLE().fit(published(name))
    assert (model.variance_, model.pvalue_, set(model.multipliers_)) == (0, 1, {1})
    assert (model.beta_, model.theta_) == pytest.approx((plain.beta_, plain.theta_))
    assert_allclose(model.standard_errors_[:2], plain.standard_errors_)
    assert model.score(published(name)) == pytest.approx(plain.score(published(name)))
    low, high = model.interval("variance")
    assert low == 0 < high < np.inf


@pytest.mark.parametrize("design", ["paused", "mixed"])
def test_the_likelihood_against_quadrature_on_any_design(design):
    data = unlike(design)
    model = PLPFrailty().fit(data)
    assert model.variance_ > 0.02
    expected = plain_log_likelihood(data, model.beta_, model.theta_, model.coef_, model.variance_)
    assert model.log_likelihood_ == pytest.approx(expected, rel=1e-9)
    assert model.score(data) * len(data) == pytest.approx(expected, rel=1e-9)


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("sigma", [0.004, 0.7])
def test_the_cores_derivatives_against_differences(sigma):
    likelihood = PLPFrailty(alpha=0.5).fit(unlike("mixed", 2))._likelihood()
    point = np.array([2.5, 0.1, 0.2, -0.3, sigma])
    gradient, hessian = reference.derivatives(
        lambda x: likelihood.values(x[None]).item(), point, 1e-3
    )
    _, gradients, hessians = likelihood.expand(point[None])
    assert_allclose(gradients[0], gradient, rtol=1e-6)
    assert_allclose(hessians[0], hessian, rtol=1e-4, atol=1e-4)


def test_with_a_large_fleet_each_system_has_its_gamma():
    rng = np.random.default_rng(0)
    data = draw_log(power_law(1.3), Design([4] * 1500), rng, rng.gamma(2, 0.5, 1500))
    model = PLPFrailty().fit(data)
    worst, shape = model.multipliers_.idxmax(), 1 / model.variance_
    count, so_far = np.sum(data.groups == worst) - 1, model.expected_failures(data.end)
    factor = stats.gamma(shape + count, scale=1 / (shape + so_far))
    assert model.multipliers_[worst] == pytest.approx(factor.mean())
    assert_allclose(model.interval("multiplier", system=worst), factor.interval(0.95), rtol=0.02)

    ahead = model.expected_failures(2 * data.end, data.end)
    own = stats.nbinom(shape + count, (shape + so_far) / (shape + so_far + ahead))
    assert model.forecast(2 * data.end, system=worst) == pytest.approx(
        (own.mean(), *own.interval(0.9)), abs=1
    )
    new = stats.nbinom(shape, shape / (shape + ahead))
    assert model.forecast(2 * data.end) == pytest.approx((ahead, *new.interval(0.9)), abs=0.1)
    assert np.ptp(np.log(model.interval("mtbf"))) < 0.15
    assert_allclose(
        model.interval("beta"),
        stats.norm(model.beta_, model.standard_errors_[0]).interval(0.95),
        rtol=3e-3,
    )


def test_a_system_that_never_failed_counts_and_is_better_than_average():
    frame = unlike("fleet", 0).to_frame()
    clean = pd.DataFrame({"system": [-1], "time": [90], "event": [0], "start": [0]})
    model = PLPFrailty().fit(FailureData.from_frame(pd.concat([frame, clean])))
    assert model.multipliers_.idxmin() == -1
    assert model.interval("multiplier", system=-1)[1] < 1
    assert model.variance_ > PLPFrailty().fit(FailureData.from_frame(frame)).variance_


def test_a_ridge_shrinks_the_coefficients_and_settles_collinearity():
    data = unlike("fleet")
    y = data.y_by_system
    assert abs(PLPFrailty(50).fit(data).coef_[0]) < abs(PLPFrailty().fit(data).coef_[0])
    twice = PLPFrailty(1).fit(data.X[:, [0, 1, 1]], y)
    assert_allclose(twice.coef_, PLPFrailty(0.5).fit(data).coef_[0] / 2)
    with pytest.raises(ValueError, match="collinear"):
        PLPFrailty().fit(data.X[:, [0, 1, 1]], y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((load_crow(),), "only one"),
        ((FailureData.from_times([4], system=["A"], end={"A": 9, "B": 9}),), "Too few"),
        ((unlike("fleet").X, unlike("fleet").y), "y_by_system"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        PLPFrailty().fit(*arguments)


def test_a_multipliers_bounds_need_no_covariates():
    model = PLPFrailty().fit(published("cgd", ["treated"]))
    worst = model.multipliers_.idxmax()
    low, high = model.interval("multiplier", system=worst)
    assert 1 < low < model.multipliers_[worst] < high
    assert (low, high) == model.interval("multiplier", system=worst, covariates=[1])


def test_a_large_fleets_few_draws_give_the_bounds_of_its_standard_errors():
    rng = np.random.default_rng(0)
    model = PLPFrailty().fit(
        draw_log(power_law(1.2), Design([3.0] * 6000), rng, rng.gamma(2, 0.5, 6000))
    )
    errors = model.standard_errors_
    for name, value, error in [
        ("beta", model.beta_, errors[0]),
        ("variance", model.variance_, errors[-1]),
    ]:
        bounds = np.array(model.interval(name, level=0.9))
        assert_allclose((bounds - value) / error, [-1.645, 1.645], atol=0.2)


def with_systems_that_fail_at_once(n_systems, n_unseen):
    frame = simulate(1, 10, end=np.full(n_systems, 100.0), random_state=0).to_frame()
    names = n_systems + np.arange(n_unseen)
    unseen = pd.DataFrame({"system": names, "time": 50.0, "event": 1, "start": 50.0})
    return FailureData.from_frame(pd.concat([frame.assign(start=0.0)[unseen.columns], unseen]))


@pytest.mark.parametrize("model", [PLPFrailty(), PLPForecaster()], ids=repr)
@pytest.mark.parametrize("n_systems", [1, 10])
def test_a_system_that_fails_in_no_time_leaves_the_forecast_near_the_true_rate(model, n_systems):
    data = with_systems_that_fail_at_once(n_systems, 1)
    _, low, high = forecast_fleet(model.fit(data), data, 10).total
    assert low <= data.n_systems <= high <= 2 * data.n_systems + 5


def test_many_such_systems_leave_no_maximum():
    with pytest.raises(ValueError, match="no time observed, such as 3"):
        PLPFrailty().fit(with_systems_that_fail_at_once(3, 3))


def test_the_chances_of_a_new_system_are_negative_binomial():
    log, register = pipes(400, variance=1.5)
    model = PLPFrailty().fit(built(log, register, covariates=()))
    shape, mean = 1 / model.variance_, model.expected_failures(1200)
    wanted = nbinom.pmf(range(9), shape, shape / (shape + mean))
    assert model.count_probability(range(9), 1200) == pytest.approx(wanted)
    assert model.reliability(1200, 0) == pytest.approx(wanted[0])
    low, high = model.interval("reliability", t=1200)
    spared = 1 - log.query("event == 1 and time <= 1200")["system"].nunique() / 400
    assert np.exp(-mean) < low < spared < high < low + 0.12
