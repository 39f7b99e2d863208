import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from plpkit import (
    PLPMLE,
    FailureData,
    LinearMTBF,
    PLPBayes,
    PLPNewton,
    PLPPiecewise,
    PLPRegression,
    PowerLawProcess,
)
from plpkit.datasets import load_crow
from plpkit.plots import (
    CumulativeFailuresDisplay,
    IntensityDisplay,
    MTBFDisplay,
    ReliabilityDisplay,
)
from plpkit.simulation import simulate
from tests.plots.helpers import (
    MIXED,
    PAUSED,
    artists,
    band,
    legend,
    line,
    new_axes,
    power_law,
    shaded,
)

CROW = load_crow()
BETA, MEAN = power_law(CROW.times)
MLE, BAYES = PLPMLE().fit(CROW), PLPBayes().fit(CROW)


def drawn(display, model, *args, **options):
    return display.from_estimator(model, *args, ax=new_axes(), **options).ax_


@pytest.mark.parametrize(("display", "power"), [(IntensityDisplay, 1), (MTBFDisplay, -1)])
def test_the_rate_is_the_closed_form(display, power):
    ax = drawn(display, MLE, until=5000, level=None)
    ages, values = line(ax, "PLPMLE")
    assert_allclose(values, (BETA * MEAN(ages) / ages) ** power)
    assert ages[-1] == 5000
    assert legend(ax) == ["PLPMLE", "Not observed"]
    assert shaded(ax) == [[CROW.end, 5000]]


@pytest.mark.parametrize(
    ("estimator", "data"),
    [
        (PLPMLE(), CROW),
        (PLPRegression(), CROW),
        (PLPPiecewise([500]), CROW),
        (LinearMTBF(), CROW),
        (PLPBayes(), simulate(8, 1, n_failures=15, random_state=0)),
    ],
)
def test_the_band_is_the_models_interval(estimator, data):
    model = estimator.fit(data)
    ages, *bounds = np.array(band(drawn(IntensityDisplay, model), "90% bounds"))[:, 7::23]
    assert_allclose(bounds, model.interval("intensity", t=ages, level=0.9), rtol=1e-8)


def test_a_forecast_band_without_a_top_is_still_drawn():
    data = FailureData.from_gaps([10, 8, 9, 7, 8, 6])
    model = LinearMTBF().fit(data)
    display = CumulativeFailuresDisplay.from_estimator(model, data, until=70, ax=new_axes())
    assert display.forecast.high[-1] == np.inf
    assert np.isfinite(band(display.ax_, "90% prediction bounds")).all()


def test_an_infinite_bound_fills_the_picture_to_the_top():
    display = MTBFDisplay.from_estimator(BAYES, ax=new_axes())
    display.curve.high[:] = np.inf
    ax = display.plot(new_axes()).ax_
    ages, _, high = band(ax, "90% bounds")
    assert_array_equal(ages, display.curve.x)
    assert display.curve.y.max() < ax.get_ylim()[1] < high.min() < np.inf


def test_a_second_model_gets_another_pen_and_both_stay_in_view():
    ax = drawn(MTBFDisplay, MLE, until=9000, level=None)
    MTBFDisplay.from_estimator(BAYES, name="Bayes", level=None, ax=ax)
    first, second = artists(ax, "PLPMLE") + artists(ax, "Bayes")
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()
    assert ax.get_xlim()[1] == 9000
    assert ax.get_ylim()[1] > MLE.mtbf(9000)
    assert legend(ax).count("Not observed") == 1


def test_a_steep_start_does_not_flatten_the_present():
    model = PLPMLE().fit(simulate(2.5, 1, n_failures=50, random_state=0))
    assert drawn(MTBFDisplay, model, level=None).get_ylim()[1] < 15 * model.mtbf(model.end_)


def test_the_data_tell_which_ages_were_observed():
    ax = drawn(MTBFDisplay, PLPMLE().fit(PAUSED), PAUSED, level=None)
    assert ax.get_xlim() == (10, 125)
    assert shaded(ax) == [[40, 60], [100, 125]]


def test_the_intensity_jumps_at_a_marked_break():
    model = PLPPiecewise([500]).fit(CROW)
    ax = drawn(IntensityDisplay, model)
    ages, values = line(ax, "PLPPiecewise")
    before, after = values[np.isclose(ages, 500, rtol=1e-9)]
    assert after / before == pytest.approx(model.betas_[1] / model.betas_[0])
    assert legend(ax) == ["PLPPiecewise", "90% bounds", "Change of phase", "Not observed"]


def test_a_line_is_drawn_only_where_it_gives_a_gap():
    model = LinearMTBF().fit(FailureData.from_gaps([10, 8, 7, 5, 4, 3]))
    ages, values = line(drawn(MTBFDisplay, model, until=200), "LinearMTBF")
    assert_allclose(values, (model.slope_ * ages + model.intercept_) / (1 + model.slope_))
    assert values.min() > 0
    with pytest.raises(ValueError, match="no positive failure rate"):
        drawn(ReliabilityDisplay, model, age=200)


def test_covariates_choose_one_systems_curve():
    model = PLPNewton().fit(MIXED)
    hot, cold = (drawn(IntensityDisplay, model, covariates=[z], level=None) for z in (1, 0))
    ratio = line(hot, "PLPNewton, hot = 1")[1] / line(cold, "PLPNewton, hot = 0")[1]
    assert_allclose(ratio, np.exp(model.coef_[0]))
    with pytest.raises(ValueError, match="depends on the covariates"):
        drawn(MTBFDisplay, model)
    with pytest.raises(ValueError, match="one value for each covariate"):
        drawn(MTBFDisplay, model, covariates={"hot": [0, 1]})


@pytest.mark.parametrize(("age", "start"), [(None, CROW.end), (0, 0), (800, 800)])
def test_reliability_is_drawn_against_the_missions_length(age, start):
    ax = drawn(ReliabilityDisplay, MLE, age=age, level=None)
    missions, values = line(ax, f"PLPMLE, from age {start:,.0f}")
    assert_allclose(values, np.exp(MEAN(start) - MEAN(start + missions)))
    assert 0.02 < np.interp(ax.get_xlim()[1], missions, values) < 0.04


def test_the_reliability_band_is_the_models_interval():
    missions, *bounds = np.array(band(drawn(ReliabilityDisplay, BAYES), "90% bounds"))[:, ::23]
    assert_allclose(bounds, BAYES.interval("reliability", mission=missions, level=0.9), atol=1e-4)


def test_reliability_marks_a_break_in_mission_time():
    ax = drawn(ReliabilityDisplay, PLPPiecewise([500]).fit(CROW), age=480)
    assert_array_equal(line(ax, "Change of phase")[0], 20)


def test_a_known_process_is_drawn_with_no_band():
    process = PowerLawProcess(0.5, 10)
    curve = IntensityDisplay.from_estimator(process, until=100, ax=Figure().add_subplot()).curve
    assert (curve.x[-1], curve.low) == (100, None)
    assert curve.y == pytest.approx(0.05 * (curve.x / 10) ** -0.5)
    curve = ReliabilityDisplay.from_estimator(process, ax=Figure().add_subplot()).curve
    assert curve.y == pytest.approx(np.exp(-((curve.x / 10) ** 0.5)))
