import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from docs.studies.maintenance import cost_rates, maintained_frame
from plpkit import (
    PLPMLE,
    FailureData,
    PLPBayes,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    fit_many,
    read_failures,
)
from plpkit.planning import forecast_fleet, optimal_overhaul
from plpkit.stats import likelihood_ratio_test
from tests.support import printed, shared_file

FRAME = maintained_frame(np.random.default_rng(0), 20, beta=2.5, q=0.6, q_preventive=0.3)
FLEET = FailureData.from_frame(FRAME, preventive="preventive")
COSTS = {"repair_cost": 1, "overhaul_cost": 1.5}


@pytest.fixture(scope="module")
def engines():
    path = shared_file("data/field/jobs/engines.csv")
    return read_failures(path, preventive={"Work": "Overhaul"}, end="last")


def log_likelihood(frame, beta, theta, q, q_preventive, kijima):
    weibull, total = stats.weibull_min(beta, scale=theta), 0.0
    for _, rows in frame.groupby("system"):
        age = 0.0
        for gap, row in zip(np.diff(rows["time"], prepend=0), rows.itertuples(), strict=True):
            total += ((age / theta) ** beta) - ((age + gap) / theta) ** beta
            if row.preventive:
                age = q_preventive * (age + gap)
            elif row.event:
                total += weibull.logpdf(age + gap) - weibull.logsf(age + gap)
                age = age + q * gap if kijima == 1 else q * (age + gap)
    return total


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ((1, 1), ["1.000000", "1.000000", "1.900963", "19118.05", "-2143.57672"]),
        ((1, 0), ["1.000000", "0.000000", "2.151327", "16777.71", "-2124.59524"]),
        ((1, None), ["1.000000", "0.184429", "2.265113", "17512.19", "-2121.48088"]),
        ((None, None), ["0.453081", "0.148359", "2.680566", "16098.91", "-2110.63184"]),
    ],
)
def test_the_engines(engines, given, expected):
    model = PLPImperfectRepair(q=given[0], q_preventive=given[1]).fit(engines)
    found = model.q_, model.q_preventive_, model.beta_, model.theta_, model.log_likelihood_
    assert list(found) == [printed(text) for text in expected]


def test_the_engines_overhauls(engines):
    costs = {"repair_cost": 1.23, "overhaul_cost": 1}
    renewing = PLPImperfectRepair(q=1, q_preventive=0).fit(engines)
    assert optimal_overhaul(renewing, **costs).time == printed("14272")
    free = PLPImperfectRepair(q=1).fit(engines)
    for bound in free.interval("q_preventive"):
        there = PLPImperfectRepair(q=1, q_preventive=bound).fit(engines)
        assert 0.03 < likelihood_ratio_test(there, free).pvalue < 0.08
    result = likelihood_ratio_test(PLPImperfectRepair(q=1, q_preventive=1).fit(engines), free)
    assert (result.statistic, result.df) == (printed("44.1917"), 1)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 1) / 2)


@pytest.mark.parametrize("kijima", [1, 2])
def test_the_fit_is_the_peak_of_a_plain_likelihood(kijima):
    model = PLPImperfectRepair(kijima).fit(FLEET)
    found = np.array([model.beta_, model.theta_, model.q_, model.q_preventive_])
    assert model.log_likelihood_ == pytest.approx(log_likelihood(FRAME, *found, kijima))
    assert model.score(FLEET) * len(FLEET) == pytest.approx(model.log_likelihood_)
    assert model.aic_ == pytest.approx(8 - 2 * model.log_likelihood_)
    for q, left in np.random.default_rng(0).random((40, 2)):
        other = PLPImperfectRepair(kijima, q, q_preventive=left).fit(FLEET)
        assert other.log_likelihood_ < model.log_likelihood_
    for step in 1e-3 * np.vstack([np.eye(4), -np.eye(4)]):
        assert log_likelihood(FRAME, *(found + step), kijima) < model.log_likelihood_


def test_preventive_work_travels_in_y_and_in_a_pickle():
    model = PLPImperfectRepair().fit(FLEET)
    twin = pickle.loads(pickle.dumps(PLPImperfectRepair().fit(FLEET.X, FLEET.y_by_system)))
    assert twin.summary() == model.summary()
    assert twin.intensity(3.9, system=2) == model.intensity(3.9, system=2)
    X, y = FLEET.X, FLEET.y_by_system
    parts = [model.score(X[rows], y[rows]) * len(y[rows]) for rows in (slice(-3), slice(-3, None))]
    assert sum(parts) == pytest.approx(model.log_likelihood_)


def test_the_rate_drops_at_each_piece_of_work():
    model = PLPImperfectRepair(q=1, q_preventive=0.25).fit(FLEET)
    first = FRAME.query("system == 0 and preventive")["time"].iloc[0]
    rates = model.intensity([first - 1e-9, first + 1e-9], system=0)
    assert rates[1] / rates[0] == pytest.approx(0.25 ** (model.beta_ - 1))
    by_then = model.expected_failures(first + 1e-9, system=0)
    assert by_then == pytest.approx((first / model.theta_) ** model.beta_)


def test_nothing_wears_in_an_outage():
    lengths = np.random.default_rng(1).exponential(0.1, len(FRAME)) * FRAME["event"]
    before = lengths.groupby(FRAME["system"]).cumsum() - lengths
    frame = FRAME.assign(time=FRAME["time"] + before, downtime=lengths)
    data = FailureData.from_frame(frame, preventive="preventive", downtime="downtime")
    model, plain = PLPImperfectRepair().fit(data), PLPImperfectRepair().fit(FLEET)
    assert model._parameters() == pytest.approx(plain._parameters(), rel=1e-4)
    ages = data.systems["end"][3], FLEET.systems["end"][3]
    for curve in ("intensity", "expected_failures"):
        assert getattr(model, curve)(ages[0], system=3) == pytest.approx(
            getattr(plain, curve)(ages[1], system=3), rel=1e-4
        )
    with pytest.raises(ValueError, match="outages as a FailureData"):
        PLPImperfectRepair().fit(data.X, data.y_by_system)


def test_the_best_interval_under_minimal_repair_has_a_closed_form():
    model = PLPImperfectRepair(q=1).fit(FLEET)
    beta, theta, left = model.beta_, model.theta_, model.q_preventive_

    def cost(interval):
        ages = np.array([left, 1]) * interval / (1 - left)
        return (1.5 + np.diff((ages / theta) ** beta).item()) / interval

    best = optimize.minimize_scalar(cost, bounds=(0.1, 10)).x
    assert optimal_overhaul(model, **COSTS).time == pytest.approx(best, rel=3e-3)


@pytest.mark.parametrize("kijima", [1, 2])
def test_the_best_interval_has_the_least_simulated_cost(kijima):
    model = PLPImperfectRepair(kijima).fit(FLEET)
    plan = optimal_overhaul(model, **COSTS)
    assert plan.low < plan.time < plan.high
    intervals = plan.time * np.geomspace(0.6, 1 / 0.6, 21)
    costs = cost_rates(intervals, 1.5, *model._parameters().values(), kijima)
    assert costs[10] < 1.002 * costs.min() < min(costs[0], costs[-1])


def test_work_that_the_log_lacks_can_be_planned_for():
    plain = FailureData.from_frame(FRAME[~FRAME["preventive"]])
    assert PLPImperfectRepair().fit(plain).q_preventive_ is None
    with pytest.raises(ValueError, match="preventive="):
        PLPImperfectRepair().fit(plain).interval("q_preventive")
    times = [
        optimal_overhaul(PLPImperfectRepair(q=1, q_preventive=left).fit(plain), **COSTS).time
        for left in (None, 0, 0.5)
    ]
    assert times[0] == times[1] > times[2]
    with pytest.raises(ValueError, match="undoes no wear"):
        optimal_overhaul(PLPImperfectRepair(q_preventive=1).fit(FLEET), **COSTS)


@pytest.mark.parametrize(
    "estimator", [PLPMLE(), PLPBayes(), PLPFrailty(), PLPForecaster()], ids=repr
)
def test_a_model_or_plan_that_ignores_the_work_says_so(estimator):
    rows = FRAME["preventive"].sum()
    for arguments in [(FLEET.X, FLEET.y_by_system), (FLEET,)]:
        with pytest.warns(UserWarning, match=f"ignores the preventive work .*{rows} rows"):
            model = estimator.fit(*arguments)
    with pytest.warns(UserWarning, match="This plan ignores the preventive work"):
        optimal_overhaul(model, **COSTS)
    optimal_overhaul(estimator.fit(FailureData.from_frame(FRAME[~FRAME["preventive"]])), **COSTS)


def test_so_does_a_compiled_batch():
    with pytest.warns(UserWarning, match="PLPMLE ignores the preventive work"):
        fit_many(PLPMLE(), FLEET)


def test_a_forecast_says_that_it_has_no_more_preventive_work():
    with pytest.warns(UserWarning, match="no more preventive work"):
        forecast_fleet(PLPImperfectRepair().fit(FLEET), FLEET, 0.5)


def test_work_that_nothing_follows_is_not_fitted():
    frame = pd.DataFrame({"time": [11, 19, 31, 40, 52, 60, 65], "work": [0] * 6 + [1]})
    data = FailureData.from_frame(frame, preventive="work")
    with pytest.warns(UserWarning, match="No system ran on"):
        assert PLPImperfectRepair().fit(data).q_preventive_ is None


def test_refusals():
    with pytest.raises(ValueError, match="q_preventive must be None, or a number from 0 to 1"):
        PLPImperfectRepair(q_preventive=2).fit(FLEET)
    y = FLEET.y_by_system.copy()
    y["preventive"] = True
    with pytest.raises(ValueError, match="a row of its own"):
        PLPImperfectRepair().fit(FLEET.X, y)
