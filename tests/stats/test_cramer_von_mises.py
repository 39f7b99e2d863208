import numpy as np
import pytest
from scipy import integrate, optimize, stats

from plpkit import FailureData, LinearMTBF
from plpkit.stats import cramer_von_mises
from plpkit.stats._goodness_of_fit import transform
from tests.support import printed, published, published_frame


def transformed_times(data, model):
    return np.sort(transform(data, model)[0])


@pytest.mark.parametrize(
    ("name", "statistic"), [("milhdbk189_27", "0.09106"), ("crow1975_three_systems", "0.06953")]
)
def test_published_statistics(name, statistic):
    assert cramer_von_mises(published(name)).statistic == printed(statistic)


@pytest.mark.parametrize(
    ("name", "plp", "linear"),
    [
        ("musa_sys40", "0.041825", "0.009266"),
        ("musa_sys1", "0.012116", "0.007097"),
        ("musa_sys5", "0.0082588", "0.012141"),
    ],
)
def test_mostafas_log_data(name, plp, linear):
    gaps = published_frame(name)["gap"].to_numpy(float)
    times = np.cumsum(np.log(gaps[gaps > 0]))
    assert cramer_von_mises(times).statistic == printed(plp)
    assert cramer_von_mises(times, "linear").statistic == printed(linear)


@pytest.mark.parametrize(("size", "critical"), [(5, 0.202), (10, 0.213), (20, 0.217), (60, 0.219)])
def test_crows_critical_values(size, critical):
    data = FailureData.from_times(np.arange(1, size + 1), end=size + 1)
    _, null = transform(data, "plp")
    assert np.quantile(null, 0.95) == pytest.approx(critical, abs=0.007)


def test_pvalue_of_two_failures_agrees_with_the_closed_form():
    # The two values of -ln(share) are v and 1 - v, with v uniform.
    v = np.linspace(0, 0.5, 100_001)
    null = 1 / 24 + (np.exp(v - 1) - 0.25) ** 2 + (np.exp(-v) - 0.75) ** 2
    result = cramer_von_mises([3, 9, 20])
    assert result.pvalue == pytest.approx(np.mean(null >= result.statistic), abs=0.015)


def test_a_bathtub_gets_a_small_pvalue_and_the_same_one_every_time():
    bathtub = FailureData.from_times([1, 2, 3, 97, 98, 99], end=100)
    assert 0.001 < cramer_von_mises(bathtub).pvalue < 0.05
    assert cramer_von_mises(bathtub) == cramer_von_mises(bathtub)


@pytest.mark.parametrize("model", ["plp", "linear"])
@pytest.mark.parametrize("start", [0, 0.5])
def test_statistic_is_scipys_on_the_transformed_times(model, start):
    data = FailureData.from_times([1, 3, 4, 8, 11, 17, 19, 26], start=start, end=30)
    expected = stats.cramervonmises(transformed_times(data, model), "uniform").statistic
    assert cramer_von_mises(data, model).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "intensity", "bracket"),
    [("plp", lambda t, b: t ** (b - 1), (-3, 5)), ("linear", lambda t, a: 1 / (a * t + 1), (0, 9))],
)
def test_late_entry_transform_agrees_with_quadrature(model, intensity, bracket):
    rows = [(10, 11, 35), (10, 21, 35), (10, 25, 35), (2, 13, 60), (2, 27, 60)]

    def shares(shape):
        def expected(start, stop):
            return integrate.quad(intensity, start, stop, args=(shape,))[0]

        return np.array([expected(start, t) / expected(start, end) for start, t, end in rows])

    shape = optimize.brentq(lambda shape: shares(shape).mean() - 0.5, *bracket)
    data = FailureData.from_times(
        [11, 21, 25, 13, 27], system=list("AAABB"), start={"A": 10, "B": 2}, end={"A": 35, "B": 60}
    )
    assert transformed_times(data, model) == pytest.approx(np.sort(shares(shape)), abs=1e-5)


@pytest.mark.parametrize("end", [None, 30])
def test_the_linear_transform_of_one_system_uses_the_fitted_line(end):
    data = FailureData.from_times([1, 3, 4, 8, 11, 17, 19, 26], end=end)
    line = LinearMTBF().fit(data)
    shares = line.expected_failures(data.times[data.times < data.end])
    shares /= line.expected_failures(data.end)
    assert transformed_times(data, "linear") == pytest.approx(shares)


@pytest.mark.parametrize("start", [0, 0.2])
def test_a_long_log_shows_a_slight_misfit_and_passes_the_right_model(start):
    times = np.sort(np.random.default_rng(0).uniform(start, 1, 100_000))
    right = FailureData.from_times(times, start=start, end=1)
    wavy = FailureData.from_times(times + 0.005 * np.sin(10 * np.pi * times), start=start, end=1)
    assert cramer_von_mises(wavy).pvalue < 0.001
    assert cramer_von_mises(right).pvalue > 0.05


@pytest.mark.parametrize(
    ("times", "model", "message"),
    [
        ([1, 4, 9], "weibull", "model='weibull' is unknown"),
        ([1, 4], "plp", "needs 2 and has 1"),
        ([5, 5, 5], "plp", "start or end of observation"),
        ([1, 2, 3, 4, 100], "linear", "not positive"),
    ],
)
def test_refusals(times, model, message):
    with pytest.raises(ValueError, match=message):
        cramer_von_mises(times, model)
