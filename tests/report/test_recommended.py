import json
import math

import numpy as np
import pandas as pd
import pytest

from docs.studies import misses
from plpkit import PLPMLE, FailureData, PLPForecaster, analyze
from plpkit._options import MODELS
from plpkit._report.document import describe
from plpkit._report.verdict import all_cautions
from plpkit.datasets import load_crow
from plpkit.simulation import simulate
from tests.models.forecaster.logs import dated_fleet, summer
from tests.report.helpers import result_of, words
from tests.support import published, published_frame


def drawn(row, seed=0):
    return misses.ROWS[row][0](np.random.default_rng(seed))


def kinds(result):
    return [finding.kind for finding in result.findings]


def test_a_log_that_passes_its_checks_gets_the_plain_answer():
    result = result_of(load_crow(), mission=100, target_mtbf=250)
    best, plain = result.recommended, result.answer
    assert (best.model, result.findings) == ("power_law", [])
    assert (best.beta, best.mtbf, best.mission, best.target) == (
        plain.beta,
        plain.mtbf,
        plain.mission,
        plain.target,
    )


@pytest.mark.parametrize(
    "name", ["cgd", "valve_seat", "halfbeak", "lhd_machine", "musa_sys1", "musa_sys40", "musa_sys5"]
)
def test_each_field_log_gets_finite_bounds(name):
    best = result_of(published(name)).recommended
    for figure in (best.mtbf, best.next_failure):
        assert 0 < figure.low < figure.estimate < figure.high < math.inf
    assert best.backtest.n_forecasts == 5


def test_a_wandering_log_gets_one_answer_and_programs_are_still_warned():
    data = published("halfbeak")
    result = result_of(data)
    assert (result.recommended.model, result.recommended.trend) == ("forecaster", "worsening")
    model = PLPForecaster().fit(data)
    assert result.recommended.mtbf.estimate == pytest.approx(model.mtbf(data.end))
    assert "Poor fit" in " ".join(all_cautions(result))
    assert "Poor fit" not in " ".join(describe(result).cautions)
    assert "Poor fit" in describe(result_of(data, model="power_law")).cautions[0]


@pytest.mark.parametrize("model", [name for name in MODELS if name != "frailty"])
def test_any_model_can_be_asked_for(model):
    result = result_of(load_crow(), model=model, mission=100, target_mtbf=1000)
    assert result.recommended.model == model
    assert result.beta == PLPMLE().fit(load_crow()).beta_
    assert f"Model: {MODELS[model]}. You asked for it." in words(result)


@pytest.mark.parametrize("n_ends", [0, 1])
def test_a_fleet_with_hardly_any_ends_gets_the_conditional_beta_and_no_mtbf(n_ends):
    frame = published_frame("valve_seat")
    frame = pd.concat([frame[frame["event"] == 1], frame[frame["event"] == 0].head(n_ends)])
    result = result_of(FailureData.from_frame(frame))
    failed = frame[frame["event"] == 1].groupby("system")["time"]
    logs = np.log(failed.transform("max") / failed.obj).sum()
    assert result.recommended.beta.estimate == pytest.approx((48 - failed.ngroups - 1) / logs)
    assert (kinds(result), result.recommended.mtbf, result.fleet) == (["no_ends"], None, None)
    assert "MTBF is" not in words(result).replace("an MTBF from this log is", "")


def test_a_few_missing_ends_are_named():
    frame = simulate(1.0, 1.0, end=3, n_systems=20, random_state=0).to_frame()
    result = result_of(FailureData.from_frame(frame[(frame["event"] == 1) | (frame["system"] > 4)]))
    assert kinds(result) == ["some_ends"]


@pytest.mark.parametrize(
    ("row", "found", "model"),
    [
        ("failure-free systems left out", ["no_survivors"], None),
        ("300 failures, to whole days", [], "forecaster"),
        ("Weibull renewal (reliability)", ["regular"], "imperfect_repair"),
        ("40% quick repeats", [], "forecaster"),
        ("prototypes one after another", ["in_sequence"], None),
    ],
)
def test_a_fault_of_the_log_is_named_and_is_no_change_of_trend(row, found, model):
    result = result_of(drawn(row).data)
    assert kinds(result) == found
    assert model in (None, result.recommended.model)
    assert model is None or "The trend changed" not in " ".join(describe(result).cautions)


def test_a_one_sided_bound_is_one_end_of_the_two_sided_ones():
    both = result_of(load_crow(), level=0.8).recommended.mtbf
    lower = result_of(load_crow(), level=0.9, side="lower")
    assert lower.recommended.mtbf[1:] == pytest.approx((both.low, math.inf))
    assert "(90% lower bound 131)" in words(lower)


def test_a_dated_log_speaks_in_dates_and_takes_one_as_its_horizon():
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta([3, 9, 20, 41, 66, 90], "D")
    dated = {"origin": "2024-01-01", "end": "2024-05-01"}
    report = analyze(pd.DataFrame({"date": days}), horizon="2024-06-01", **dated)
    assert report.to_dict()["recommended"]["mission"]["time"] == 31
    text = " ".join(report.to_text().split())
    assert "The MTBF now, on 1 May 2024," in text
    assert "Over the next 31 days, to 1 Jun 2024," in text
    with pytest.raises(ValueError, match="not after the log's end, 2024-05-01"):
        analyze(pd.DataFrame({"date": days}), horizon="2024-04-01", **dated)


def test_a_seasonal_fleet_gets_a_seasonal_forecast_and_no_trend():
    result = result_of(dated_fleet(n_systems=60, days=1581, level=summer), horizon=120)
    assert (result.recommended.model, result.recommended.trend) == ("forecaster", "unclear")
    truth = summer(1581.5 + np.arange(120)).sum() / 2
    assert result.fleet.total.estimate == pytest.approx(truth, rel=0.15)
    assert result.fleet.bad_actors == []


@pytest.mark.parametrize("row", ["Goel-Okumoto", "20% quick repeats"])
def test_silent_misses_are_rare(row):
    # The target of 12%, plus a standard error.
    assert misses.measure(row, 20)["silent miss"] <= 20


def test_a_true_power_law_seldom_gets_a_caution():
    results = [result_of(drawn("a true power law", seed).data) for seed in range(20)]
    assert sum(bool(describe(result).cautions) for result in results) <= 5


def test_the_forecast_is_told_of_a_known_change():
    counts = np.random.default_rng(0).poisson(np.repeat([30, 6], [37, 3]))
    data = FailureData.from_counts(np.arange(1, 41), counts)
    report = analyze(data, changed=37, horizon=10)
    assert report.model.changes == (37,)
    assert report.to_dict()["forecast"]["failures"]["estimate"] < 100
    assert analyze(data, changed="2024-01-01").model.changes == ()


def test_an_infinite_score_is_not_written_as_a_percentage():
    result = result_of(load_crow())
    record = result.recommended.backtest._replace(score=math.inf)
    result.recommended = result.recommended._replace(backtest=record)
    assert "Its errors were far greater than those of carrying on" in words(result)


def test_numpy_numbers_ask_the_same_as_floats():
    asked = {"changed": 1000, "mission": 100, "target_mtbf": 250}
    report = analyze(load_crow(), **{name: np.int64(value) for name, value in asked.items()})
    assert "since age 1,000," in " ".join(report.to_text().split())
    assert json.loads(json.dumps(report.to_dict())) == analyze(load_crow(), **asked).to_dict()


@pytest.mark.parametrize("day", ["2021/03/01", "2021-3-1", np.datetime64("2021-03")])
def test_a_change_may_be_dated_in_any_way_that_the_calendar_reads(day):
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(1, 30) ** 2, "D")
    report = analyze(pd.DataFrame({"date": dates}), origin="2020-01-01", changed=day)
    assert "since 1 Mar 2021," in " ".join(report.to_text().split())


@pytest.mark.parametrize("spread", [1e-6, 1])
def test_the_mtbf_of_very_regular_gaps_has_the_bounds_of_their_mean(spread):
    gaps = np.random.default_rng(0).normal(100, spread, 50)
    mtbf = analyze(np.cumsum(gaps)).to_dict()["recommended"]["mtbf"]
    assert mtbf["low"] < gaps.mean() < mtbf["high"]
    assert mtbf["high"] - mtbf["low"] == pytest.approx(2 * 1.96 * gaps.std() / 50**0.5, rel=0.3)


def test_a_quiet_year_shows_no_mtbf_of_decades():
    data = FailureData.from_times(np.sort(np.random.default_rng(0).uniform(0, 3, 8)), end=365)
    assert analyze(data).to_dict()["recommended"]["mtbf"]["low"] <= 365


@pytest.mark.parametrize(
    ("model", "data"),
    [
        ("constant", FailureData.from_times([30], end=1000)),
        ("forecaster", FailureData.from_counts(np.arange(1, 13), [0] * 11 + [9])),
    ],
)
def test_a_model_that_is_asked_for_needs_no_power_law(model, data):
    report = analyze(data, model=model, horizon=2)
    found = report.to_dict()
    assert (found["beta"], found["recommended"]["model"]) == (None, model)
    assert found["forecast"]["failures"]["estimate"] == pytest.approx(
        report.model.forecast(data.end + 2).expected
    )
    assert "Not drawn" not in report.to_html()
