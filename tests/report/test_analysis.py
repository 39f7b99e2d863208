import math

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import TimeSeriesSplit

from plpkit import PLPMLE, FailureData, PLPBayes, PLPNewton, PLPPiecewise, planning
from plpkit._data import facts
from plpkit._report.document import describe
from plpkit._report.remarks import Remarks
from plpkit._report.topics.estimators import N_BLOCKS, _blocks
from plpkit.datasets import load_crow, load_sonata, load_three_systems
from plpkit.simulation import simulate
from tests.reference import repaired_fleet
from tests.report.helpers import (
    BATHTUB,
    COUNTS,
    TWO_PHASES,
    WEARING,
    appendix,
    result_of,
    skipped,
    words,
)
from tests.support import printed, published


def test_crow_gives_the_published_figures():
    result = result_of(load_crow())
    assert result.beta == printed("0.48975275")
    assert result.theta == printed("1.7440688")
    assert result.answer.mtbf.estimate == printed("166.2216")
    assert result.answer.next_failure.estimate == printed("170.5555")
    assert result.skipped == result.notes == []


def test_the_level_reaches_the_published_bounds():
    answer = result_of(published("reliawiki_22"), level=0.9).answer
    assert (answer.mtbf.low, answer.mtbf.high) == (printed("30.7445"), printed("84.7972"))
    assert (answer.beta.low, answer.beta.high) == (printed("0.392872"), printed("0.811372"))


@pytest.mark.parametrize(
    ("data", "trend", "phrase"),
    [
        (load_crow(), "improving", "Reliability is improving"),
        (WEARING, "worsening", "Reliability is worsening"),
        (load_sonata(), "unclear", "no clear trend"),
    ],
)
def test_a_trend_is_named_only_if_the_bounds_exclude_one(data, trend, phrase):
    result = result_of(data)
    assert result.answer.trend == trend
    assert phrase in words(result)


def test_a_poor_fit_is_said_before_all_else():
    text = words(result_of(BATHTUB, model="power_law"))
    assert text.startswith("log 6 failures of one system, observed to age 100.")
    assert text.index("! Poor fit") < text.index("Is it getting better?")


def test_no_estimate_is_an_error():
    late = FailureData.from_times(
        [11, 21, 25, 13, 27], system=[*"AAABB"], start={"A": 10, "B": 12}, end={"A": 35, "B": 60}
    )
    with pytest.raises(ValueError, match=r"cannot be fitted.*no maximum"):
        result_of(late)


def test_a_fit_that_does_not_converge_is_skipped():
    remarks = Remarks()
    assert remarks.attempt("fit", PLPNewton(max_iter=1).fit, load_crow()) is None
    assert "not converged" in remarks.skipped[0].text


def test_a_failed_estimator_is_not_listed():
    result = result_of(load_crow(), bayes=PLPBayes(loss="higgins_tsokos", f1=100))
    assert result.alternative is None
    assert "bayes" not in [each.estimator for each in result.comparison.estimators]
    assert "Skipped: Bayes. The Higgins-Tsokos estimate does not exist" in appendix(result)


def test_warnings_reach_the_reader():
    result = result_of(WEARING, bayes=PLPBayes("gamma"))
    assert "Note: The prior was fitted to the same data" in appendix(result)


@pytest.mark.parametrize(
    "data",
    [
        COUNTS,
        TWO_PHASES,
        FailureData.from_times([3, 9]),
        FailureData.from_times([3, 9, 20], end=60),
        FailureData.from_times([130, 150, 190, 200, 220, 240, 245], start=100, end=250),
        FailureData.from_times([3, 9], system=["A", "B"]),
        load_three_systems(),
    ],
    ids=repr,
)
def test_every_missing_part_says_why(data):
    result = result_of(data, mission=10, target_mtbf=500, repair_cost=1, overhaul_cost=5)
    parts = {
        "answer.next_failure": result.answer.next_failure,
        "answer.mission": result.answer.mission,
        "answer.target.age": result.answer.target.age,
        "answer.overhaul": result.answer.overhaul,
        "checks.fit": result.checks.fit,
    } | {name: getattr(result, name) for name in ("change", "chart", "alternative", "comparison")}
    missing = {name for name, part in parts.items() if part is None}
    assert missing == parts.keys() & skipped(result).keys()
    shown = [x for x in result.skipped + result.notes if not x.part.startswith(("answer", "last"))]
    if result.recommended.mtbf:
        assert all(remark.text in words(result) + appendix(result) for remark in shown)


def test_grouped_counts_get_the_chi_square_test():
    result = result_of(published("milhdbk189_aircraft_grouped"))
    assert result.beta == printed("0.7528509")
    assert (result.checks.fit.test, result.checks.fit.statistic) == (
        "chi_square",
        printed("5.45043"),
    )


def test_a_fleet_is_reported_per_system_and_its_ties_are_no_signals():
    result = result_of(load_three_systems())
    assert "MTBF of an average system, at the oldest's age of 10," in words(result)
    assert (result.chart.n_ties, result.chart.signals) == (3, [])
    assert "worse'" not in words(result)


def test_a_real_signal_is_listed():
    result = result_of(FailureData.from_times([10, 25, 25.0001, 60, 90, 130, 150]))
    assert [(each.age, each.direction) for each in result.chart.signals] == [(25.0001, "worse")]


def test_a_fleet_without_ends_is_cautioned():
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 100, (200, 2))).ravel()
    result = result_of(FailureData.from_times(times, system=np.repeat(range(200), 2)))
    assert "give each system's end of observation" in words(result)
    assert result.answer.beta.low < 1 < result.beta < result.answer.beta.high
    assert result.answer.trend == "unclear"
    assert "do not depend on how observation ended" in words(result)


def test_unlike_systems_are_named():
    times = [*range(4, 100, 4), 50]
    result = result_of(FailureData.from_times(times, system=["A"] * 24 + ["B"], end=100))
    assert "Look first at A." in words(result)
    assert (result.recommended.model, result.fleet.bad_actors) == ("forecaster", ["A"])


def test_a_change_gives_the_figures_of_the_last_phase():
    result = result_of(TWO_PHASES)
    alone = PLPMLE().fit(FailureData.from_times(TWO_PHASES.times[20:], start=200, end=1300))
    assert (result.change.age, result.last_phase.n_failures) == (200, 6)
    assert result.last_phase.mtbf.estimate == pytest.approx(alone.mtbf(1300))
    assert "Yes, at age 200 or so" in words(result)


def test_a_last_phase_without_an_estimate_falls_back_on_the_piecewise_model():
    data = FailureData.from_times([*range(10, 201, 10), 230, 270, 320, 400], end=20_000)
    result = result_of(data)
    assert result.last_phase is None
    assert result.change.mtbf == pytest.approx(PLPPiecewise().fit(data).mtbf(20_000))
    assert "last_phase" in skipped(result)


def test_the_plans_are_the_library_s():
    target = result_of(load_crow(), target_mtbf=250, level=0.9).answer.target
    plan = planning.time_to_target(PLPMLE().fit(load_crow()), 250, level=0.9)
    assert target.age == (plan.time, *plan.interval)
    overhaul = result_of(WEARING, repair_cost=1, overhaul_cost=5).answer.overhaul
    plan = planning.optimal_overhaul(PLPMLE().fit(WEARING), repair_cost=1, overhaul_cost=5)
    assert overhaul.age == (plan.time, *plan.interval)


@pytest.mark.parametrize(("goal", "status"), [(100, "met"), (150, "unclear"), (300, "not_met")])
def test_a_goal_is_judged_by_the_bounds(goal, status):
    assert result_of(load_crow(), target_mtbf=goal).answer.target.status == status


def test_an_open_plan_says_so():
    result = result_of(load_sonata(), target_mtbf=70, model="power_law")
    assert result.answer.target.age.high == math.inf
    assert "Growth would not reach it in 10 times the time so far" in words(result)
    assert "cannot rule out a constant failure rate" in words(result)


def test_covariates_are_fitted_apart():
    result = result_of(published("cgd", ["treated", "female", "age"]))
    assert result.covariates.beta.estimate == printed("1.254811")
    assert math.log(result.covariates.effects[0].rate_ratio.estimate) == printed("-1.084228")
    assert result.beta == pytest.approx(PLPMLE().fit(published("cgd")).beta_)
    # One β leads, with the effects that go with it, and the plain one follows.
    assert result.recommended.model == "forecaster"
    assert math.log(result.recommended.effects[0].rate_ratio.estimate) == pytest.approx(
        -1.05, abs=0.05
    )
    assert describe(result).cautions == []
    assert "worsening" not in words(result)


def test_covariates_that_cannot_be_fitted_are_said_to_be_unused():
    frame = pd.DataFrame({"time": WEARING.times, "load": 1.0})
    result = result_of(FailureData.from_frame(frame, covariates=["load"]))
    assert result.covariates is None
    assert "! The log says nothing of the effect of load" in words(result)


def test_a_named_model_that_does_not_converge_is_refused_with_the_cause():
    frame = pd.DataFrame({"time": WEARING.times, "load": 1.0})
    with pytest.raises(ValueError, match="The covariates are collinear, or one is constant"):
        result_of(FailureData.from_frame(frame, covariates=["load"]), model="power_law")


@pytest.mark.parametrize("size", [{"n_failures": 100_000}, {"end": 2, "n_systems": 10_000}])
def test_a_big_log_is_forecast_in_blocks(size):
    result = result_of(simulate(0.7, 1, random_state=0, **size), alternative="duane")
    assert result.beta == pytest.approx(0.7, abs=0.02)
    assert "made in blocks" in appendix(result)
    assert "too long" in skipped(result)["alternative"]
    assert len(words(result)) < 6000


@pytest.mark.parametrize("size", [21, 41, 42, 1000, 12_345])
def test_the_blocks_are_those_of_time_series_split(size):
    np.testing.assert_equal(_blocks(size), list(TimeSeriesSplit(N_BLOCKS).split(np.empty(size))))


def test_a_sample_of_a_huge_log_ranks_the_estimators_as_all_of_it_does(monkeypatch):
    data = simulate(0.7, 1, end=50, n_systems=1000, random_state=0)
    whole = result_of(data).comparison
    monkeypatch.setattr("plpkit._report.topics.estimators.MOST_SCORED", 5000)
    sample = result_of(data).comparison
    assert 3000 < sample.n_forecasts < 5000 < whole.n_forecasts
    gaps = [
        {x.estimator: x.log_score - each.estimators[0].log_score for x in each.estimators}
        for each in (whole, sample)
    ]
    assert gaps[1] == pytest.approx(gaps[0], abs=0.01, rel=0.1)


def test_systems_that_are_down_at_the_end_do_not_pass_for_tied_failures():
    frame = simulate(1, 10, end=np.full(12, 50.0), random_state=0).to_frame()
    is_last = frame["event"].shift(-1).eq(0) & frame["event"].eq(1)
    data = FailureData.from_frame(frame.assign(down=is_last * 99.0), downtime="down")
    assert np.sum(data.y["gap"] == 0) >= 10
    assert result_of(data).change.pvalue > 0.05


def test_a_sample_of_a_huge_fleet_keeps_whole_systems_and_shows_its_regular_gaps(monkeypatch):
    data = repaired_fleet(np.random.default_rng(0), 600, 2.5, 100, 0.0, 1, end=500)
    some = facts.some_systems(data, len(data) // 3 + 1)
    assert some.systems.equals(data.systems.iloc[::3])
    assert facts.some_systems(data, 10).n_systems == 100
    monkeypatch.setattr("plpkit._report.study._MOST_GAPS", 1000)
    assert "regular" in [each.kind for each in result_of(data).findings]


def test_two_narrow_misses_do_not_hand_the_headline_to_a_far_worse_forecast():
    data = repaired_fleet(np.random.default_rng(0), 600, 2.5, 100, 0.0, 1, end=500)
    best = result_of(data).recommended
    assert (best.model, best.backtest.n_held) == ("imperfect_repair", 3)


def test_work_at_age_0_leaves_the_ranking_of_the_estimators_alone():
    frame = simulate(0.7, 10, n_failures=30, random_state=0).to_frame()[["time", "event"]]
    work = pd.DataFrame({"time": [0.0], "event": [0]})
    log = pd.concat([work.assign(work=True), frame.assign(work=False)])
    logs = FailureData.from_frame(log, preventive="work"), FailureData.from_frame(frame)
    results = [result_of(data) for data in logs]
    notes = [[note for note in each.notes if note.part == "comparison"] for each in results]
    scores = [{x.estimator: x.log_score for x in each.comparison.estimators} for each in results]
    assert notes[0] == notes[1]
    assert scores[0] == pytest.approx(scores[1])
