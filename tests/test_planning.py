import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPPiecewise, PLPRegression
from plpkit.datasets import load_crow, load_sonata
from plpkit.planning import optimal_overhaul, time_to_target
from plpkit.simulation import simulate
from tests import reference

CROW = load_crow()
WEARING = simulate(2.2, 50, n_failures=25, random_state=1)
COSTS = {"repair_cost": 2, "overhaul_cost": 9}


@pytest.mark.parametrize(
    "estimator", [PLPMLE(), PLPBayes(), PLPRegression(unbiased=True)], ids=repr
)
def test_the_times_solve_their_problems(estimator):
    model = estimator.fit(CROW)
    plan = time_to_target(model, 300)
    assert model.mtbf(plan.time) == pytest.approx(300)
    assert plan.low < plan.time < plan.high
    assert model.interval("mtbf", t=plan.low)[1] == pytest.approx(300)

    model = estimator.fit(WEARING)
    plan = optimal_overhaul(model, **COSTS)
    best = minimize_scalar(lambda t: (9 + 2 * model.expected_failures(t)) / t, bounds=(1, 1000))
    assert plan.time == pytest.approx(best.x, rel=1e-5)
    assert plan.low < plan.time < plan.high < np.inf


def test_profile_bounds_on_the_overhaul():
    model = PLPMLE().fit(WEARING)
    for age in optimal_overhaul(model, **COSTS, level=0.9).interval:

        def constrained(x, age=age):
            beta = 1 + np.exp(x[0])
            theta = age / (4.5 / (beta - 1)) ** (1 / beta)
            return reference.log_likelihood(WEARING.X, WEARING.y, beta, theta)

        drop = model.log_likelihood_ - reference.maximum(constrained, [0.1])[1]
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.9, 1), rel=1e-6)


def test_credible_bounds_on_the_overhaul():
    rng, times = np.random.default_rng(0), WEARING.times
    betas = rng.gamma(25, 1 / np.log(times[-1] / times).sum(), 400_000)
    with np.errstate(invalid="ignore"):
        ages = times[-1] * (4.5 / (betas - 1) / rng.gamma(25, size=len(betas))) ** (1 / betas)
    plan = optimal_overhaul(PLPBayes().fit(times), **COSTS)
    assert [np.mean(ages < age) for age in plan.interval] == pytest.approx([0.025, 0.975], abs=1e-3)


@pytest.mark.parametrize("estimator", [PLPMLE(), PLPBayes()], ids=repr)
def test_open_ended_where_beta_may_be_1(estimator):
    plan = time_to_target(estimator.fit(load_sonata()), 70)
    assert plan.low < plan.time < plan.high == np.inf
    plan = optimal_overhaul(estimator.fit([30, 55, 70, 100, 120, 150]), **COSTS)
    assert 0 < plan.low < plan.time < plan.high == np.inf


def test_covariates():
    data = reference.random_data(0, "fleet", 1, n_systems=20)
    model = PLPNewton().fit(data)
    plan = optimal_overhaul(model, **COSTS, covariates=[1.0])
    wear = (model.beta_ - 1) * model.expected_failures(plan.time, covariates=[1.0])
    assert wear == pytest.approx(4.5)
    assert plan.low < plan.time < plan.high


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: time_to_target(PLPMLE().fit(WEARING), 9), "not growing"),
        (lambda: optimal_overhaul(PLPMLE().fit(CROW), **COSTS), "not wearing out"),
        (lambda: time_to_target(PLPMLE().fit(load_sonata()), 1e12), "so close to 1"),
        (lambda: time_to_target(PLPMLE().fit(CROW), 0), "mtbf must be"),
        (lambda: time_to_target(PLPMLE().fit(CROW), 300, level=1), "between 0 and 1"),
        (lambda: time_to_target(PLPMLE(), 300), "not fitted"),
        (lambda: time_to_target(PLPPiecewise().fit(CROW), 300), "last phase"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
