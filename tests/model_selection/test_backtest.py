import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression

from plpkit import NHPP, PLPMLE, FailureData, PLPDrift, PLPForecaster, PLPNewton, read_failures
from plpkit._base.forecasts import windows_over
from plpkit._data.spells import spells_of
from plpkit.datasets import load_crow
from plpkit.model_selection import backtest
from plpkit.planning import forecast_fleet
from plpkit.plots import BacktestDisplay
from tests import reference
from tests.models.forecaster.logs import dated_fleet

CROW = load_crow()


@pytest.mark.parametrize("estimator", [PLPMLE(), PLPDrift(), PLPForecaster()], ids=repr)
def test_each_row_is_a_fit_to_the_past_alone(estimator):
    table = backtest(estimator, CROW, level=0.8)
    assert list(table) == ["origin", "until", "observed", "expected", "low", "high"]
    assert_allclose(
        table[["origin", "until"]], CROW.end * (table.index.to_numpy()[:, None] + [0, 0.2])
    )
    for origin, until, observed, *forecast in table.itertuples(index=False):
        past = FailureData.from_times(CROW.times[CROW.times <= origin], end=origin)
        assert forecast == pytest.approx(estimator.fit(past).forecast(until, level=0.8))
        assert observed == np.sum((CROW.times > origin) & (CROW.times <= until + 1e-9))


def test_intervals_stay_whole():
    counts = [9, 7, 8, 0, 5, 4, 0, 3, 2, 2, 1]
    table = backtest(PLPMLE(), FailureData.from_counts(range(1, 12), counts), origins=[0.35, 0.6])
    assert table[["origin", "until", "observed"]].to_numpy().tolist() == [[3, 6, 9], [6, 8, 3]]
    past = FailureData.from_counts([1, 2, 3], counts[:3])
    assert table.iloc[0, 3:].tolist() == pytest.approx(PLPMLE().fit(past).forecast(6))


def test_a_fleet_is_cut_by_each_systems_time_observed_and_totalled():
    frame = pd.DataFrame(
        [("A", 0, t) for t in (1, 4, 6, 9, 10)]
        + [("B", 0, 2), ("B", 0, 5), ("B", 50, 52), ("B", 50, 65)],
        columns=["system", "start", "time"],
    )
    row = backtest(NHPP(), FailureData.from_frame(frame), origins=[0.2], horizon=0.5).iloc[0]
    # By then A has run 2 and B 4, with 2 failures; A then runs 5 more, and B 10 across its pause.
    assert row.tolist()[:4] == pytest.approx([4, 59, 4, 15 * 2 / 6])
    assert row.tolist()[4:] == stats.nbinom(2.5, 6 / 21).ppf([0.05, 0.95]).tolist()


def test_covariates_are_used_or_left_out():
    data = reference.random_data(0, "fleet", 1, n_systems=12)
    null, full = (backtest(estimator, data) for estimator in (PLPMLE(), PLPNewton()))
    assert null["observed"].equals(full["observed"])
    assert_allclose(full["expected"], null["expected"], rtol=0.05)
    assert_allclose(full[["low", "high"]], null[["low", "high"]], rtol=0.1)


def test_a_fit_that_fails_keeps_its_row_and_says_why():
    with pytest.warns(UserWarning, match="no forecast from 40% of the log. Too few"):
        table = backtest(PLPMLE(), [30, 45, 60, 70, 100], origins=[0.4, 0.8])
    assert table["expected"].isna().tolist() == [True, False]
    ax = BacktestDisplay.from_table(table, ax=Figure().add_subplot()).ax_
    assert "90% bounds: held 1 of 1 times" in ax.get_legend_handles_labels()[1]


def test_the_display_marks_the_misses():
    times = [*range(10, 501, 10), *range(502, 601, 2)]
    display = BacktestDisplay.from_estimator(PLPMLE(), times, ax=Figure().add_subplot())
    table, lines = display.table, {line.get_label(): line for line in display.ax_.lines}
    misses = table["observed"][table["observed"] > table["high"]]
    assert lines["Observed, outside the bounds"].get_ydata().tolist() == misses.tolist() != []
    assert_allclose(lines["PLPMLE"].get_ydata(), table["expected"])


@pytest.mark.parametrize(
    ("estimator", "data", "options", "message"),
    [
        (LinearRegression(), CROW, {}, "forecasts of counts"),
        (PLPMLE(), CROW, {"origins": [40]}, "Write 40% as 0.4"),
        (PLPMLE(), CROW, {"origins": [0.9]}, "at most 0.8"),
        (PLPMLE(), CROW, {"horizon": 0}, "horizon must"),
        (PLPMLE(), [90, 100], {}, "No forecast could be made. Too few"),
    ],
)
def test_refusals(estimator, data, options, message):
    with pytest.raises(ValueError, match=message):
        backtest(estimator, data, **options)


def test_a_dated_fleet_is_cut_on_the_calendar():
    first = pd.Timestamp("2024-01-01")
    days = pd.to_timedelta([9, 21, 33, 47, 52, 58, 66, 69, 81, 95], "D")
    log = pd.DataFrame({"Pump": [*"AAABABABBA"], "Date": first + days})
    register = pd.DataFrame({"Pump": [*"AB"], "Installed": [first, first + pd.Timedelta(days=40)]})
    data = read_failures(log, assets=register, end="2024-04-10 00:00")
    row = backtest(NHPP(), data, origins=[0.5]).iloc[0]
    assert (row["origin"], row["observed"]) == (first + pd.Timedelta(days=50), 4)
    assert row["expected"] == pytest.approx(4 / (50 + 10) * 2 * 20)


def test_scores_by_hand():
    counts = np.array([9, 7, 15, 4, 5, 12, 3, 8, 2, 9, 1, 6, 4, 3, 5])
    data = FailureData.from_counts(range(1, 16), counts)
    row = backtest(NHPP(), data, origins=[0.8], scores=True).iloc[0]
    chances = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])

    def score(forecast):
        misses = np.log(13 / (1 + forecast.ppf(chances)))
        return 2 * np.maximum(chances * misses, (chances - 1) * misses).mean()

    assert row["score"] == pytest.approx(score(stats.nbinom(81.5, 12 / 15)))
    # The last 4 of the 12 intervals had 18 failures.
    dispersion = np.mean(np.diff(counts[:12]) ** 2 / (counts[:11] + counts[1:12]))
    mean, excess = 18.5 * 3 / 4, 1.001 * dispersion * (1 + 3 / 4)
    rival = stats.nbinom(mean / (excess - 1), 1 / excess)
    assert row["recent_rate_score"] == pytest.approx(score(rival))
    assert row[:6].equals(backtest(NHPP(), data, origins=[0.8]).iloc[0])


def test_the_forecaster_is_backtested_on_the_calendar():
    data = dated_fleet(sigma=0.5, level=lambda day: np.where(day < 450, 1, 3))
    row = backtest(PLPForecaster(), data, origins=[0.7], scores=True).iloc[0]
    past = data.until(row["origin"])
    total = forecast_fleet(PLPForecaster().fit(past), past, row["until"]).total
    assert row[["expected", "low", "high"]].tolist() == pytest.approx(total)
    assert row["score"] < backtest(PLPMLE(), data, origins=[0.7], scores=True)["score"].item()


def test_an_undated_forecaster_is_backtested_on_one_window_as_it_forecasts():
    data = FailureData.from_times(np.arange(1, 60) ** 1.3, end=210)
    row = backtest(PLPForecaster(), data, origins=[0.5]).iloc[0]
    model = PLPForecaster().fit(data.until(105))
    assert row[["expected", "low", "high"]].tolist() == pytest.approx(model.forecast(147))
    assert len(windows_over(model, spells_of(data)).age) == 1
