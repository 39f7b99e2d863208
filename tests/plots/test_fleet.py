import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import PLPMLE, FailureData, PLPFrailty, PLPNewton, datasets, read_failures, stats
from plpkit.metrics import capture_rate
from plpkit.planning import forecast_fleet
from plpkit.plots import (
    CaptureCurveDisplay,
    CoefficientsDisplay,
    EventsDisplay,
    ModeTrendsDisplay,
    SystemForecastDisplay,
    WorstSystemsDisplay,
)
from tests.models.forecaster.logs import dated_fleet
from tests.plots.helpers import GROUPED, MIXED, PAUSED, artists, line, new_axes

TIMES = [*range(4, 100, 4), 50, 30, 70, 20, 60, *[40] * 6]
FLEET = FailureData.from_times(
    TIMES, system=[*"A" * 24, *"BCCDEFGHIJK"], end=dict.fromkeys("ABCDEFGHIJKL", 100)
)


def test_the_worst_systems_come_first_with_their_bounds():
    model = PLPFrailty().fit(FLEET)
    ax = WorstSystemsDisplay.from_estimator(model, n_systems=2, ax=new_axes()).ax_
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "C"]
    assert_allclose(line(ax, "Differs").ravel(), [model.multipliers_["A"], 0])
    bars = [each.get_segments()[0][:, 0] for each in ax.collections]
    assert_allclose(bars, [model.interval("multiplier", level=0.9, system=name) for name in "CA"])


def test_the_effects_are_the_models():
    model = PLPNewton().fit(MIXED)
    ax = CoefficientsDisplay.from_estimator(model, level=0.8, ax=new_axes()).ax_
    assert_allclose(ax.collections[0].get_segments()[0][:, 0], model.coefficients(0.8).iloc[0, 3:5])
    assert "80% bounds" in ax.get_xlabel()


def test_events_show_pauses_counts_and_systems_that_never_failed():
    (observed,) = artists(EventsDisplay.from_data(PAUSED, ax=new_axes()).ax_, "Observed")
    assert [each[:, 0].tolist() for each in observed.get_segments()] == [[10, 40], [60, 100]]
    (points,) = artists(EventsDisplay.from_data(GROUPED, ax=new_axes()).ax_, "Failure")
    assert points.get_offsets()[:, 0].tolist() == [5, 25, 35]
    assert_allclose(points.get_sizes() / points.get_sizes()[0], [1, 1 / 2, 1 / 3])
    assert EventsDisplay.from_data(FLEET, ax=new_axes()).systems == list("ACBDEFGHIJKL")
    assert "2 of 12" in EventsDisplay.from_data(FLEET, n_systems=2, ax=new_axes()).ax_.get_ylabel()


@pytest.mark.parametrize(
    ("display", "message"),
    [(WorstSystemsDisplay, "Pass a PLPFrailty"), (CoefficientsDisplay, "no covariates")],
)
def test_refusals(display, message):
    with pytest.raises(ValueError, match=message):
        display.from_estimator(PLPMLE().fit(FLEET))


def test_modes():
    frame = pd.read_csv(datasets.example_file("truck_orders")).query("Work == 'Repair'")
    data = read_failures(frame, origin="2021-01-01", end="2025-12-31", mode="Mode")
    display = ModeTrendsDisplay.from_data(data, n_modes=3, ax=new_axes())
    table, ax = stats.mode_trends(data)[:3], display.ax_
    assert [label.get_text() for label in ax.get_yticklabels()] == list(table.index)
    assert [int(text.get_text()) for text in ax.texts] == list(table["failures"])
    assert line(ax, "Getting worse").tolist() == [[table.loc["Hydraulics", "beta"]], [0]]
    assert line(ax, "Getting better")[1].tolist() == [1, 2]
    assert "1 rarer mode is not shown" in ax.get_title("left")


def test_a_rare_mode_is_given_no_trend():
    ages = [*np.linspace(1, 10, 40) ** 2, 97, 98, 99, 99.5]
    log = pd.DataFrame({"time": ages, "mode": ["seal"] * 40 + ["rare"] * 4}).sort_values("time")
    display = ModeTrendsDisplay.from_data(FailureData.from_frame(log, mode="mode"), ax=new_axes())
    assert display.table.loc["rare", "low"] > 1
    assert line(display.ax_, "No clear trend")[1].tolist() == [1]
    assert not artists(display.ax_, "Getting worse")


def test_the_ranking_is_the_forecasts_own():
    data = dated_fleet(sigma=0.6)
    model, schedule = PLPFrailty().fit(data), pd.DataFrame({"enters": [0]}, ["$new$"])
    found = forecast_fleet(model, data, 200, schedule=schedule)
    shown = SystemForecastDisplay.from_estimator(
        model, data, 200, n_systems=99, schedule=schedule, ax=new_axes()
    )
    pd.testing.assert_frame_equal(shown.table, found.systems)
    assert shown.ax_.lines[0].get_xdata().tolist() == found.systems["expected"].tolist()
    assert r"\$new\$" in [label.get_text() for label in shown.ax_.get_yticklabels()]
    head = SystemForecastDisplay.from_estimator(model, data, 200, n_systems=3, ax=new_axes())
    assert 3 / 20 < head.share < 1 == pytest.approx(shown.share)
    with pytest.raises(ValueError, match="No system runs"):
        SystemForecastDisplay.from_estimator(model, data, 0, ax=new_axes())


def test_capture_curves_pass_through_the_capture_rates():
    rng, ax = np.random.default_rng(0), new_axes()
    pred, size = rng.gamma(1, 1, (2, 300))
    y = rng.poisson(pred)
    for options in ({}, {"size": size}):
        x, caught, *_ = CaptureCurveDisplay.from_predictions(y, pred, ax=ax, **options).curve
        assert np.interp(0.3, x, caught) == capture_rate(y, pred, share=0.3, **options)
    labels = ax.get_legend_handles_labels()[1]
    assert labels[:2] == [
        "By chance",
        f"The ranking: {capture_rate(y, pred):.0%} in the worst tenth",
    ]
    assert len(labels) == 3
