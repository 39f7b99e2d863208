import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from plpkit import FailureData, LinearMTBF, PLPRegression
from plpkit.datasets import load_crow, load_three_systems
from plpkit.simulation import simulate

CROW = load_crow()


def test_the_gap_line_is_least_squares():
    slope, intercept = np.polyfit(np.log(CROW.times), np.log(CROW.y), 1)
    model = PLPRegression().fit(FailureData.from_times(CROW.times, end=9000))
    assert model.beta_ == pytest.approx(1 - slope)
    assert model.lambda_ * model.beta_ == pytest.approx(np.exp(-intercept))


def test_eulers_constant_removes_the_bias():
    data = simulate(0.7, 2, n_failures=200_000, random_state=0)
    true = data.end / (0.7 * 200_000)
    assert PLPRegression().fit(data).mtbf(data.end) / true == pytest.approx(0.5615, rel=0.02)
    assert PLPRegression(unbiased=True).fit(data).mtbf(data.end) == pytest.approx(true, rel=0.02)


def test_zero_gaps_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="Zero gaps") as caught:
        model = PLPRegression().fit(np.repeat(CROW.times, [1] * 39 + [3]))
    assert caught[0].filename == __file__
    assert model.beta_ == pytest.approx(PLPRegression().fit(CROW).beta_)


def test_duane_for_a_fleet_uses_the_mean_cumulative_function():
    data = FailureData.from_times([2, 5, 5, 4, 9], system=list("AAABB"), end={"A": 5, "B": 12})
    t, mean = np.array([2, 4, 5, 5, 9]), np.array([0.5, 1, 1.5, 2, 3])
    slope, intercept = np.polyfit(np.log(t), np.log(mean), 1)
    model = PLPRegression("cumulative").fit(data)
    assert (model.beta_, model.lambda_) == pytest.approx((slope, np.exp(intercept)))


def test_duane_refuses_a_fold_with_holes():
    rows = np.delete(np.arange(40), 7)
    with pytest.raises(ValueError, match="shuffled folds have holes"):
        PLPRegression("cumulative").fit(CROW.X[rows], CROW.y[rows])


def expected_gap(intensity, age):
    def survival(gap):
        return np.exp(-quad(intensity, age, age + gap)[0])

    return quad(survival, 0, 20_000, points=[100, 1000])[0]


def test_mostafas_intensities_give_the_fitted_gap():
    power, line = PLPRegression().fit(CROW), LinearMTBF().fit(CROW)
    assert expected_gap(power.residual_life_intensity, 500) == pytest.approx(power.mtbf(500))
    assert expected_gap(line.intensity, 500) == pytest.approx(line.predict([[500]])[0])
    with pytest.raises(ValueError, match="no failure rate"):
        PLPRegression().fit(np.sqrt(np.arange(1, 30))).residual_life_intensity(0.01)


def test_the_linear_model():
    data = load_three_systems()
    failed = data.y["failures"] > 0
    model = LinearMTBF().fit(data)
    assert_allclose(
        [model.slope_, model.intercept_], np.polyfit(data.times, data.y["gap"][failed], 1)
    )
    model = LinearMTBF().fit(CROW)
    a, b = model.slope_, model.intercept_
    assert model.expected_failures(900) == pytest.approx((a + 1) / a * np.log((a * 900 + b) / b))
    total = np.log(model.intensity(CROW.times)).sum() - model.expected_failures(CROW.end)
    assert model.log_likelihood_ == pytest.approx(total)


def test_a_flat_line_is_a_constant_rate():
    assert LinearMTBF().fit([2, 4, 6, 8]).expected_failures(100) == pytest.approx(50)


def test_a_line_that_reaches_zero_gives_no_number_beyond_it():
    model = LinearMTBF().fit(np.cumsum([10, 8, 6, 4, 2]))
    for use in (lambda: model.predict([[100]]), lambda: model.reliability(100, 10)):
        with pytest.raises(ValueError, match="no positive gap"):
            use()
    assert model.score([[100]], [1]) == -np.inf


@pytest.mark.parametrize("model", [PLPRegression(unbiased=True), LinearMTBF()])
def test_a_fleet_that_mostly_never_fails_gets_a_warning(model):
    ends = dict.fromkeys(range(40), 100)
    data = FailureData.from_times([5, 20, 30, 60, 90], system=[0, 0, 1, 1, 2], end=ends)
    with pytest.warns(UserWarning, match="Most spells end without a failure"):
        model.fit(data)
