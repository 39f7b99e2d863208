"""A goal is decided by the standard's method, against the handbooks' own examples."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from plpkit import FailureData, analyze
from plpkit._report.renderers import pictures
from plpkit.datasets import example_file, load_crow
from plpkit.growth import demonstration_test
from tests.report.helpers import BATHTUB, analysis_of
from tests.support import printed, published, shared_file

LOWER = {"level": 0.8, "side": "lower"}
# MIL-HDBK-189 (1981): an aircraft's failures in five intervals of 20 hours.
AIRCRAFT = FailureData.from_counts([20, 40, 60, 80, 100], [13, 16, 5, 8, 7])


def flat(report):
    return " ".join(report.to_text().split())


def demonstration(n_failures, time):
    ages = [*np.linspace(0, time, n_failures + 2)[1:]]
    return FailureData.from_frame(pd.DataFrame({"time": ages, "event": [1] * n_failures + [0]}))


def test_the_time_terminated_example():
    book = analyze(published("milhdbk189_27"), level=0.9, target_mtbf=9).to_dict()["handbook"]
    assert (book["termination"], book["method"], book["status"]) == ("time", "crow", "met")
    assert (book["beta"], book["lambda"]) == (printed("0.7163393"), printed("0.4538419"))
    assert [*book["mtbf"].values()] == [*map(printed, ("15.511", "9.86725", "26.08612"))]
    assert book["cumulative_mtbf"] == pytest.approx(300 / 27)
    assert book["growth_rate"] == printed("0.2836607")
    assert book["fit"]["statistic"] == printed("0.09106")
    assert book["critical_value"] == pytest.approx(0.218, abs=0.007)  # Crow's table


def test_the_grouped_example():
    found = analyze(AIRCRAFT, target_mtbf=2, **LOWER).to_dict()
    book = found["handbook"]
    assert (book["beta"], book["lambda"]) == (printed("0.7528509"), printed("1.529306"))
    assert book["fit"]["statistic"] == printed("5.45043")
    assert book["critical_value"] == printed("7.815")
    assert (book["termination"], book["status"]) == ("grouped", "met")
    assert book["mtbf"] == found["recommended"]["mtbf"]


@pytest.mark.parametrize("n_failures", [0, 1, 2, 7])
@pytest.mark.parametrize(("share", "is_met"), [(0.999, False), (1, True)])
def test_a_demonstration_agrees_with_its_plan(n_failures, share, is_met):
    time = share * demonstration_test(80, consumer_risk=0.2, failures=n_failures).time
    report = analyze(demonstration(n_failures, time), model="constant", target_mtbf=80, **LOWER)
    book = report.to_dict()["handbook"]
    assert book["mtbf"]["low"] == pytest.approx(80 * share)
    assert (book["status"] == "met") == is_met != ("It is not demonstrated" in flat(report))


def test_no_failure_shows_an_mtbf_in_every_output(tmp_path):
    report = analyze(demonstration(0, 200), target_mtbf=80, **LOWER)
    found = report.to_dict()
    assert found["recommended"]["mtbf"]["low"] == pytest.approx(200 / np.log(5))
    assert (found["beta"], found["answer"]) == (None, None)
    assert "80% lower bound 124" in report.to_html()
    assert "Not drawn" not in report.to_html()
    report.to_excel(tmp_path / "out.xlsx")
    with pytest.raises(ValueError, match="set model to constant"):
        analyze(demonstration(0, 200))


def test_a_test_that_stops_at_a_failure_has_two_degrees_of_freedom_less():
    found = analyze([70, 215, 300], model="constant", target_mtbf=80, **LOWER).to_dict()["handbook"]
    assert (found["termination"], found["mtbf"]["low"]) == ("failure", printed("70.11"))


def test_a_hopeless_goal_is_not_met_whichever_bound_is_shown():
    for side in ("lower", "both", "upper"):
        report = analyze(load_crow(), target_mtbf=10_000, side=side)
        assert report.to_dict()["handbook"]["status"] == "not_met"
        assert "Growth would not reach it" in flat(report)


def test_a_poor_fit_stands_beside_the_verdict():
    verdict = analyze(BATHTUB, target_mtbf=5).to_text().split("\n\n")[1]
    assert "fails its test of fit" in " ".join(verdict.split())


def test_a_pooling_that_decides_is_given_both_ways():
    path, asked = shared_file("inputs/jobs/prototypes.csv"), {"target_mtbf": 80, **LOWER}
    report, in_turn = analyze(path, **asked), analyze(path, pool="sequential", **asked)
    book = report.to_dict()["handbook"]
    assert (book["pooling"], book["mtbf"]["low"]) == ("side_by_side", printed("85.137"))
    assert book["sequential_mtbf"] == in_turn.to_dict()["handbook"]["mtbf"]
    assert "met if the systems ran side by side, and not met if they ran in turn" in flat(report)
    assert "if they ran in turn" not in flat(analyze(path, pool="side_by_side", **asked))


def test_there_is_one_mtbf_now_and_all_that_a_reviewer_checks_prints():
    report = analyze(example_file("prototypes"), target_mtbf=50, **LOWER)
    found = report.to_dict()
    assert found["growth"]["demonstrated"] == found["handbook"]["mtbf"]
    assert found["growth"]["projected"]["low"] >= found["handbook"]["mtbf"]["low"]
    assert "For contracts" not in flat(report)
    unfolded = re.sub(r"<details.*?</details>", "", report.to_html(), flags=re.DOTALL)
    for words in ("terminated", "Pooling", "λ", "Growth rate", "von Mises", "Critical", "Duane"):
        assert words in unfolded


@pytest.mark.parametrize("model", ["auto", "constant"])
def test_the_charts_band_is_the_bound_that_decides(model):
    analysis = analysis_of(data := load_crow(), target_mtbf=100, model=model, **LOWER)
    ax = Figure().add_subplot()
    for layer in pictures._mtbf(analysis, 100)[1]:
        layer(ax=ax)
    [band] = [x for x in ax.collections if x.get_label() == "80% lower bound"]
    x, y = band.get_paths()[0].vertices.T
    nearest = np.abs(x - data.end) == np.abs(x - data.end).min()
    assert y[nearest].min() == pytest.approx(analysis.result.handbook.mtbf.low, rel=0.005)


@pytest.mark.parametrize("end", ["2025-12-31", "2026-01-01"])
def test_the_last_stretch_has_as_many_days_as_the_horizon(end):
    daily = pd.DataFrame({"date": pd.date_range("2025-01-02", "2025-12-31")})
    found = analyze(daily, origin="2025-01-01", end=end, horizon=31).to_dict()
    assert found["forecast"]["previous"] == found["last_period"]["observed"] == 31


def test_a_lambda_beyond_floating_point_is_not_given_as_0():
    data = FailureData.from_times([990, 993, 995, 997, 998, 999], end=1000)
    report = analyze(data, target_mtbf=5)
    goal = " ".join(report.to_text().split()).partition("Is it getting better?")[0]
    assert report.to_dict()["handbook"]["lambda"] is None
    assert "λ out of range" in goal
    assert "λ = exp(-1473) is beyond the range" in goal
