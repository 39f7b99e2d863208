import pandas as pd
import pytest
from numpy.testing import assert_allclose

from plpkit import NHPP, FailureData, PLPForecaster
from plpkit.planning import forecast_fleet
from plpkit.plots import ForecastDisplay, WorstSystemsDisplay
from tests.models.forecaster.logs import dated_fleet, summer
from tests.plots.helpers import GROUPED, artists, legend, new_axes

FLEET = dated_fleet(level=summer, sigma=0.5)  # it ends on 19 June 2022
MODEL = PLPForecaster().fit(FLEET)


def draw(model, data, horizon, **options):
    return ForecastDisplay.from_estimator(model, data, horizon, ax=new_axes(), **options)


def test_the_bars_are_the_counts_and_the_fan_is_the_forecast():
    ax = draw(MODEL, FLEET, "2023-07-01").ax_
    y = FLEET.y_by_system
    months = [0, *pd.Series(y["failures"], y["date"]).resample("MS").sum()]  # none in January
    assert [bar.get_height() for bar in ax.patches] == months
    found = forecast_fleet(MODEL, FLEET, "2023-07-01", every="month")
    # June is under way, so its fan stands on its bar.
    periods = found.periods[["expected", "low", "high"]].astype(float)
    periods.iloc[0] += months[-1]
    assert_allclose(artists(ax, "Expected")[0].get_ydata()[:-1], periods["expected"])
    heights = set(artists(ax, "90% bounds")[0].get_paths()[0].vertices[:, 1])
    assert heights == {*periods["low"], *periods["high"]}
    assert ax.get_ylabel() == "Failures per month"
    assert ax.get_title("left") == "To 2023-07-01: {:.0f} failures expected ({} to {})".format(
        *found.total
    )
    assert sorted(legend(ax)) == ["50% bounds", "90% bounds", "Expected", "So far"]


def test_a_short_last_period_is_in_the_table_and_not_in_the_picture():
    display = draw(MODEL, FLEET, "2023-01-05", every="quarter")
    assert len(display.periods) == 4
    assert artists(display.ax_, "Expected")[0].get_xdata()[-1] == pd.Timestamp("2023-01-01")


def test_counts_that_span_periods_are_shared_among_them():
    history = draw(NHPP().fit(GROUPED), GROUPED, 30, every=15).history
    assert history.to_numpy().tolist() == [[-40, -30, 6], [-30, -15, 1.5], [-15, 0, 3.5]]


def test_a_fleet_without_dates_is_counted_back_from_each_end():
    data = FailureData.from_times([5, 18, 12, 35, 40], system=[*"AABBB"], end={"A": 20, "B": 40})
    history = draw(NHPP().fit(data), data, 10, every=10).history
    assert history["failures"].tolist() == [0, 1, 1, 2]


def test_the_forecasters_worst_systems():
    ax = WorstSystemsDisplay.from_estimator(MODEL, n_systems=3, ax=new_axes()).ax_
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == MODEL.multipliers_.nlargest(3).index.tolist()


def test_it_takes_a_failure_data():
    with pytest.raises(ValueError, match="takes a FailureData"):
        draw(MODEL, FLEET.X, 100)
