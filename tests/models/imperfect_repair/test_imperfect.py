import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gamma

from plpkit import PLPMLE, FailureData, PLPImperfectRepair
from plpkit.datasets import load_crow, load_three_systems
from plpkit.planning import optimal_overhaul, time_to_target
from plpkit.stats import likelihood_ratio_test
from tests import reference
from tests.support import printed, published

FLEET = reference.repaired_fleet(np.random.default_rng(0), 12, 2.5, 10, 0.3, 1, end=50)
COSTS = {"repair_cost": 1, "overhaul_cost": 4}


@pytest.mark.parametrize(
    ("name", "kijima", "q", "beta", "log_likelihood"),
    [
        ("trucks", 1, "0.0241547", "1.329130", "-304.703947"),
        ("trucks", 2, "0.598368", "1.806385", "-300.316455"),
        ("aircon_7914", 1, "0.134408", "1.197632", "-123.634664"),
        ("aircon_7914", 2, "0.275771", "0.827554", "-123.596377"),
        ("halfbeak", 1, "0.408973", "3.115743", "29.635730"),
        ("halfbeak", 2, "1.0000000", "2.760310", "28.464819"),
        ("lhd_machine", 1, "0.0000000", "1.178634", "-179.867233"),
    ],
)
def test_reference_values(name, kijima, q, beta, log_likelihood):
    model = PLPImperfectRepair(kijima).fit(published(name))
    assert (model.q_, model.beta_) == pytest.approx((float(q), float(beta)), rel=3e-6)
    assert model.log_likelihood_ == printed(log_likelihood)


@pytest.mark.parametrize("seed", range(6))
def test_no_q_fits_better(seed):
    rng, kijima = np.random.default_rng(seed), 1 + seed % 2
    data = reference.repaired_fleet(rng, 1, rng.uniform(0.7, 2), 1, rng.uniform(), kijima, end=25)
    best = PLPImperfectRepair(kijima).fit(data).log_likelihood_
    for q in [0, *np.geomspace(1e-7, 0.01, 15), *np.linspace(0.02, 1, 50)]:
        assert PLPImperfectRepair(kijima, q).fit(data).log_likelihood_ <= best + 1e-7


@pytest.mark.parametrize("kijima", [1, 2])
def test_the_ends_are_minimal_repair_and_renewal(kijima):
    data = load_three_systems()  # with ties
    old, plain = PLPImperfectRepair(kijima, 1).fit(data), PLPMLE().fit(data)
    assert (old.beta_, old.log_likelihood_) == pytest.approx((plain.beta_, plain.log_likelihood_))
    assert_allclose(old.expected_failures([5, 30]), plain.expected_failures([5, 30]))
    assert_allclose(old.predict([[0], [12]], system=2), plain.predict([[0], [12]]))

    gaps = np.diff(load_crow().times)
    new = PLPImperfectRepair(kijima, 0).fit(np.cumsum(gaps))
    shape, _, scale = stats.weibull_min.fit(gaps, floc=0)
    assert (new.beta_, new.theta_) == pytest.approx((shape, scale), rel=1e-4)
    assert new.predict([[new.end_]])[0] == pytest.approx(new.theta_ * gamma(1 + 1 / new.beta_))


def test_ties_share_a_repair_and_keep_the_likelihood_bounded():
    model = PLPImperfectRepair(q=0).fit(FailureData.from_times([4, 9, 9, 11, 20], end=23))
    weibull = stats.weibull_min(model.beta_, scale=model.theta_)
    tie = weibull.logpdf(5) - weibull.logsf(5)
    expected = weibull.logpdf([4, 5, 2, 9]).sum() + tie + weibull.logsf(3)
    assert model.log_likelihood_ == pytest.approx(expected)
    assert model.score(FailureData.from_times([4, 9, 9, 11, 20], end=23)) == pytest.approx(
        expected / 6
    )


@pytest.mark.parametrize("kijima", [1, 2])
def test_a_system_goes_on_from_its_own_virtual_age(kijima):
    model, rng = PLPImperfectRepair(kijima, 0.3).fit(FLEET), np.random.default_rng(1)
    times, age = FLEET.times[FLEET.groups[FLEET.y["failures"] > 0] == 3], 0.0
    for gap in np.diff(times, prepend=0):
        age = age + 0.3 * gap if kijima == 1 else 0.3 * (age + gap)
    weibull, now = stats.weibull_min(model.beta_, scale=model.theta_), age + 50 - times[-1]
    assert model.reliability(2, 50, system=3) == pytest.approx(
        weibull.sf(now + 2) / weibull.sf(now)
    )
    assert model.intensity(50, system=3) == pytest.approx(weibull.pdf(now) / weibull.sf(now))

    parameters = model.beta_, model.theta_, 0.3, kijima
    state = {"age": age, "time": times[-1], "waited": 50 - times[-1]}
    own = [len(reference.repaired_life(rng, *parameters, 70, **state)) for _ in range(3000)]
    new = [len(reference.repaired_life(rng, *parameters, 70)) for _ in range(1000)]
    assert model.expected_failures(70) == pytest.approx(np.mean(new), rel=0.02)
    expected, low, high = model.forecast(70, system=3)
    assert expected == pytest.approx(np.mean(own), rel=0.025)
    assert_allclose([low, high], np.quantile(own, [0.05, 0.95]), atol=1)
    chances = model.count_probability(np.arange(12), 70, 50, system=3)
    assert_allclose(chances, np.bincount(own, minlength=12)[:12] / 3000, atol=0.04)


def test_with_q_at_1_the_bounds_are_the_power_laws():
    model, plain = PLPImperfectRepair(q=1).fit(load_crow()), PLPMLE().fit(load_crow())
    for quantity in ("beta", "mtbf", "expected_failures"):
        assert_allclose(model.interval(quantity), plain.interval(quantity), rtol=0.04)
    assert_allclose(model.predict_interval([[4000]]), plain.predict_interval([[4000]]), rtol=0.01)


def test_the_overhaul_has_the_least_simulated_cost():
    model, rng = PLPImperfectRepair().fit(FLEET), np.random.default_rng(0)
    plan = optimal_overhaul(model, **COSTS)
    parameters, ages = (
        (model.beta_, model.theta_, model.q_, 1),
        plan.time * np.array([0.75, 1, 1.3]),
    )
    lives = np.concatenate(
        [reference.repaired_life(rng, *parameters, ages[2]) for _ in range(3000)]
    )
    assert np.argmin((4 + (lives[:, None] <= ages).sum(axis=0) / 3000) / ages) == 1
    assert plan.low < plan.time < plan.high < np.inf
    minimal = optimal_overhaul(PLPImperfectRepair(q=1).fit(FLEET), **COSTS)
    assert minimal.time == pytest.approx(
        optimal_overhaul(PLPMLE().fit(FLEET), **COSTS).time, rel=1e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_renewal_fleet_is_advised_no_overhaul(seed):
    data = reference.repaired_fleet(np.random.default_rng(seed), 20, 3, 10, 0, 1, end=40)
    assert optimal_overhaul(PLPMLE().fit(data), **COSTS).high < np.inf
    with pytest.raises(ValueError, match="overhaul pays for itself"):
        optimal_overhaul(PLPImperfectRepair().fit(data), **COSTS)


def test_an_end_of_q_halves_the_p_value():
    free = PLPImperfectRepair().fit(FLEET)
    for small, share in [
        (PLPMLE(), 0.5),
        (PLPImperfectRepair(2, 0), 0.5),
        (PLPImperfectRepair(q=0.5), 1),
    ]:
        result = likelihood_ratio_test(small.fit(FLEET), free)
        assert result.pvalue == pytest.approx(share * stats.chi2.sf(result.statistic, 1))


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (PLPImperfectRepair(3), FLEET, "1 or 2"),
        (PLPImperfectRepair(q=1.5), FLEET, "from 0 to 1"),
        (PLPImperfectRepair(), [3, 9, 9, 20], "at least 4"),
        (PLPImperfectRepair(), [10, 20, 30, 40, 50], "all the gaps are equal"),
        (PLPImperfectRepair(), reference.random_data(0, "late"), "TimeSeriesSplit or GroupKFold"),
        (PLPImperfectRepair(), reference.random_data(0, "grouped"), "grouped counts"),
    ],
)
def test_refusals(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(data)


def test_questions_without_an_answer():
    model = PLPImperfectRepair().fit(FLEET)
    with pytest.raises(ValueError, match="cannot be simulated"):
        model.forecast(1e6)
    with pytest.raises(ValueError, match="latest repair"):
        time_to_target(model, 50)


@pytest.mark.parametrize("seed", range(12))
def test_passing_over_the_far_slopes_loses_no_peak(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    beta, q, kijima = rng.choice([0.8, 3, 12]), rng.choice([0, 0.01, 0.3, 1]), 1 + seed % 2
    data = reference.repaired_fleet(rng, 60, beta, 100, q, kijima, end=130 if beta > 3 else 300)
    quick = PLPImperfectRepair(kijima).fit(data)
    monkeypatch.setattr("plpkit._models.imperfect_repair.likelihood._FAR_BELOW", np.inf)
    assert quick.log_likelihood_ == pytest.approx(
        PLPImperfectRepair(kijima).fit(data).log_likelihood_, abs=1e-7
    )


def test_rounding_that_passes_for_wear_is_named():
    times = np.cumsum(np.random.default_rng(0).exponential(5, 300))
    low, high = PLPImperfectRepair().fit(times).interval("beta")
    assert low < 1 < high
    with pytest.warns(UserWarning, match="rounded to 1, .* passes for wear"):
        PLPImperfectRepair().fit(np.ceil(times))
    # Whole days do no harm where the gaps are months.
    low, high = PLPImperfectRepair(q=0).fit(np.ceil(20 * times)).interval("beta")
    assert low < 1 < high
