import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPRegression
from plpkit.datasets import load_crow
from plpkit.priors import Gamma
from plpkit.simulation import simulate

CROW = load_crow()


@pytest.mark.parametrize("n", [2, 3, 10, 40, 10**5])
def test_the_next_gap_follows_its_pivot(n):
    times = simulate(0.7, 2, n_failures=n, random_state=n).times
    total, p = np.log(times[-1] / times).sum(), np.array([0.05, 0.95])
    # n (n - 1) log(next failure time / last) / total has the F(2, 2n - 2) distribution.
    expected = times[-1] * np.expm1(stats.f(2, 2 * n - 2).ppf(p) * total / (n * (n - 1)))
    assert_allclose(PLPMLE().fit(times).predict_interval([[times[-1]]])[0], expected, rtol=1e-7)


def test_predictions_against_posterior_draws():
    model, rng = PLPBayes(Gamma(3, 4)).fit(CROW), np.random.default_rng(0)
    betas = rng.gamma(43, 1 / (np.log(CROW.end / CROW.times).sum() + 4), 400_000)
    at_end = rng.gamma(40, size=len(betas))

    def mean(t):
        return at_end * (t / CROW.end) ** betas

    for age, interval in zip([0, 5000], model.predict_interval([[0], [5000]]), strict=True):
        below = [np.mean(-np.expm1(mean(age) - mean(age + gap))) for gap in interval]
        assert_allclose(below, [0.05, 0.95], atol=5e-4)
    counts = rng.poisson(mean(9000) - mean(4000))
    expected, low, high = model.forecast(9000, start=4000, level=0.8)
    assert expected == model.expected_failures(9000, 4000)
    assert [low, high] == np.quantile(counts, [0.1, 0.9], method="inverted_cdf").tolist()


def test_with_plenty_of_data_only_the_poisson_noise_is_left():
    data = simulate(1.3, 1, n_failures=10**6, random_state=0)
    for estimator in (PLPMLE(), PLPBayes(theta=1.0)):
        expected, *bounds = estimator.fit(data).forecast(data.end + 0.6)
        assert bounds == stats.poisson(expected).ppf([0.05, 0.95]).tolist()


def test_uncertainty_widens_the_forecast():
    for estimator in (PLPMLE(), PLPRegression(unbiased=True)):
        expected, low, high = estimator.fit(CROW).forecast(50_000)
        assert high - low > 2 * np.ptp(stats.poisson(expected).ppf([0.05, 0.95]))


def test_forecasts_for_several_ages():
    model = PLPMLE().fit(CROW)
    together = model.forecast([CROW.end, 4000, 9000])
    assert [part[0] for part in together] == [0, 0, 0]
    assert [part[2] for part in together] == pytest.approx(model.forecast(9000))


def test_a_rare_group_gets_the_wide_bounds_of_its_own_count():
    common = simulate(1, 1, end=50, n_systems=400, random_state=0)
    X = np.vstack([np.column_stack([common.X, np.zeros(len(common))]), [[0, 1], [20, 1], [45, 1]]])
    rare = np.array([(20, 1, False), (25, 1, False), (5, 0, False)], common.y.dtype)
    model = PLPNewton().fit(X, np.append(common.y, rare))
    # Two failures in 50 hours: the next gap is Lomax, with shape 2 and scale 50.
    expected = stats.lomax(2, scale=50).ppf([0.05, 0.95])
    assert_allclose(model.predict_interval([[50, 1]])[0], expected, rtol=0.03)
    assert model.forecast(100, covariates=[1])[1:] == tuple(stats.nbinom(2, 0.5).ppf([0.05, 0.95]))


def test_bad_requests():
    model = PLPMLE().fit(CROW)
    with pytest.raises(ValueError, match="as ages, not as durations"):
        model.forecast(100)
    with pytest.raises(ValueError, match="between 0 and 1"):
        model.predict_interval(CROW.X, level=90)
    with pytest.raises(ValueError, match="no useful upper bound"):
        PLPMLE().fit([1, 1.1]).forecast(1e9)
