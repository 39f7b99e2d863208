"""The monthly review of a fleet, and the decision on a release."""

import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData, PLPForecaster, analyze, datasets, plots, read_failures
from plpkit.planning import forecast_fleet
from plpkit.stats import two_sample_test
from tests.plots.helpers import new_axes

START = pd.Timestamp("2021-01-01")


def orders(seed=0, rates=(0.04,) * 20, last_month=1.0):
    """Two years of orders, dated by the day."""
    rng, days = np.random.default_rng(seed), pd.date_range("2021-01-02", "2022-12-31")
    level = np.where(days >= "2022-12-01", last_month, 1)
    rows = [(f"P{k}", x) for k, r in enumerate(rates) for x in days.repeat(rng.poisson(r * level))]
    frame = pd.DataFrame(rows, columns=["system", "date"])
    return frame.assign(cost=rng.lognormal(5, 0.5, len(frame)))


def review(frame, **options):
    return analyze(frame, origin=START, cost="cost", **{"end": "2023-01-01"} | options)


def flat(report):
    return " ".join(report.to_text().split())


@pytest.mark.parametrize(("factor", "direction"), [(3, "worse"), (1, None), (0.2, "better")])
def test_the_last_month_is_set_against_a_forecast_that_never_saw_it(factor, direction):
    report = review(frame := orders(last_month=factor), horizon=365)
    found = report.to_dict()
    last, n = found["last_period"], (frame["date"] >= "2022-12-01").sum()
    assert (last["start"][:10], last["observed"], last["direction"]) == ("2022-12-01", n, direction)
    assert last["expected"]["estimate"] == pytest.approx(20 * 0.04 * 31, rel=0.15)
    assert report.to_text().split("\n\n")[1].startswith(f"The last 31 days had {n} failures")
    year = frame[frame["date"] > "2022-01-01"]
    assert found["forecast"]["previous"] == len(year)
    assert found["forecast"]["previous_cost"] == pytest.approx(year["cost"].sum())
    lately = {x["system"]: x["lately"] for x in found["fleet"]["systems"]}
    assert lately == year["system"].value_counts().to_dict()


def test_a_horizon_longer_than_the_log_has_no_previous_stretch():
    assert review(orders(), horizon=800).to_dict()["forecast"]["previous"] is None


def test_a_replay_is_the_report_of_the_log_as_it_then_was():
    frame, day = orders(last_month=3), "2022-07-01"
    replay, then = review(frame, as_of=day), review(frame[frame["date"] <= day], end=day)
    for key in ("data", "last_period", "forecast", "cost", "recommended", "cautions"):
        flatten = (pd.json_normalize({key: x.to_dict()[key]}).iloc[0] for x in (replay, then))
        pd.testing.assert_series_equal(*flatten)
    with pytest.raises(ValueError, match="after the log's end, 2023-01-01"):
        review(frame, as_of="2024-01-01")


def test_bad_actors_are_named_and_drawn_and_like_fleets_seldom_have_any():
    report = review(orders(rates=(0.01,) * 17 + (0.05,) * 3))
    assert set(report.to_dict()["fleet"]["bad_actors"][:3]) == {"P17", "P18", "P19"}
    drawn = plots.EventsDisplay.from_data(report.data, n_systems=2, first=["P3"], ax=new_axes())
    assert drawn.systems[0] == "P3"
    named = [review(orders(k, (0.01,) * 20)).to_dict()["fleet"]["bad_actors"] for k in range(20)]
    assert sum(map(bool, named)) <= 2


def test_a_system_that_will_hardly_fail_is_not_where_to_look():
    frame = orders(rates=(0.04,) * 20 + (0.002,) * 19 + (0.016,))
    frame["hard"] = (frame["system"].str[1:].astype(int) < 20) * 1
    assert "P39" not in review(frame, covariates=["hard"]).to_dict()["fleet"]["bad_actors"]


def test_the_users_groups_are_compared():
    frame = orders(rates=(0.02,) * 12 + (0.04,) * 12)
    register = pd.DataFrame(
        {"system": [f"P{k}" for k in range(24)], "Site": [*"N" * 12, *"S" * 12]}
    )
    report = review(frame, assets=register, by="Site")
    groups = {x["name"]: x for x in report.to_dict()["fleet"]["groups"]}
    assert (groups["S"]["direction"], groups["N"]["direction"]) == ("worse", "better")
    assert groups["S"]["pvalue"] == pytest.approx(two_sample_test(report.data, "Site").pvalue)
    assert "The difference between the two" in (page := report.to_html())
    assert "Not drawn" not in page


def test_a_vague_or_rare_mode_is_not_where_to_look():
    frame, rng = orders(), np.random.default_rng(0)
    is_vague = rng.random(len(frame)) < (frame["date"] - START).dt.days / 900
    frame["mode"] = np.where(is_vague, "Unknown", "seal")
    frame.loc[frame["date"].idxmax(), "mode"] = "fuse"
    report = review(frame, mode="mode")
    trends = {x["mode"]: x["trend"] for x in report.to_dict()["modes"]}
    assert (trends["Unknown"], trends["fuse"]) == ("worsening", "unclear")
    assert "Look first" not in flat(report)


@pytest.mark.parametrize(("step", "every"), [("W-WED", "week"), ("ME", "month"), ("MS", "month")])
def test_bars_and_periods_are_the_logs_own(step, every):
    counts = np.random.default_rng(0).poisson(9, 14)
    dates = pd.date_range("2023-01-01", periods=18, freq=step)
    data = read_failures(pd.DataFrame({"Date": dates[:14], "Failures": counts}))
    model, now = (
        PLPForecaster().fit(data),
        pd.Timestamp(analyze(data).to_dict()["data"]["last_date"]),
    )
    display = plots.ForecastDisplay.from_estimator(model, data, 100, ax=new_axes())
    assert display.history["failures"].to_numpy() == pytest.approx(counts)
    periods = forecast_fleet(model, data, 100, every=every).periods
    assert (periods["start"][0], (periods["end"][0] - now).days >= 7) == (now, True)
    assert analyze(data).to_dict()["last_period"]["observed"] == counts[-1]


@pytest.mark.parametrize("horizon", [42, 400])
def test_the_forecast_never_exceeds_the_faults_said_to_remain(horizon):
    path = datasets.example_file("tracker")
    report = analyze(path, where="Type=Bug", origin="2025-03-03", horizon=horizon, target_mtbf=1)
    best, ahead = (report.to_dict()[x] for x in ("recommended", "forecast"))
    assert (best["running_out"], best["model"]) == (True, "forecaster")
    if horizon == 42:
        assert ahead["failures"]["estimate"] < best["remaining"]["estimate"]
        assert "The faults are running out" in (verdict := report.to_text().split("\n\n")[1])
        assert "worsen" not in verdict
    else:
        assert best["remaining"] is None
        assert "No count of the faults that remain" in flat(report)


def test_the_page_leaves_out_what_its_reader_has_no_use_for():
    text = flat(fleet := review(orders())) + flat(crow := analyze(datasets.load_crow()))
    for words in ("remain in all", "next failure", "UTF-8"):
        assert words not in text
    assert "Control chart" not in fleet.to_html()
    assert "second opinion" not in crow.to_html()
    assert crow.to_dict()["alternative"]
    assert "A second opinion" in analyze(datasets.load_crow(), estimators=True).to_text()


def test_a_short_mtbf_is_given_in_hours():
    data = FailureData.from_times(np.linspace(0.1, 9.9, 90), end=10, unit="days")
    assert "is 2.67 hours" in flat(analyze(data, model="constant"))


def test_bursts_with_a_quiet_end_are_no_faults_running_out():
    rng = np.random.default_rng(0)
    starts = [40, 90, 150, 210, 300, 380]
    times = np.sort([x + t for x in starts for t in rng.exponential(0.5, 15)])
    assert "remain in all" not in flat(analyze(FailureData.from_times(times, end=800)))
