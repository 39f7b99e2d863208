"""No two parts of a report contradict each other."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from docs.studies import misses
from docs.studies.maintenance import maintained_frame
from plpkit import PLPMLE, FailureData, PLPForecaster, analyze, datasets, plots
from plpkit.planning import forecast_fleet
from tests.models.forecaster.logs import dated_fleet, fleet_frame, summer
from tests.plots.helpers import new_axes
from tests.support import published, shared_file

CODE = re.compile(r"PLP[A-Z]|NHPP|FailureData|\bnan\b|\b1 (times in|systems|failures of)")
WORSE = {"worsening": 1, "improving": -1}


def with_marks(rng):
    frame = fleet_frame(int(rng.integers(99)), level=summer, beta=1.4, sigma=0.6)
    amounts = rng.lognormal(0, 1, (2, len(frame)))
    frame = frame.assign(mode=rng.geometric(0.3, len(frame)), cost=amounts[0], downtime=amounts[1])
    return FailureData.from_frame(frame, **{x: x for x in ("origin", "mode", "cost", "downtime")})


def maintained(rng):
    frame = maintained_frame(rng, 8, beta=2.5, q=1, q_preventive=0.2)
    return FailureData.from_frame(frame, preventive="preventive")


KINDS = {row: lambda rng, make=make: make(rng).data for row, (make, _) in misses.ROWS.items()} | {
    "modes, costs and outages": with_marks,
    "preventive work": maintained,
    "covariates": lambda rng: dated_fleet(int(rng.integers(99)), coef=0.7),
    "a few failures": lambda rng: FailureData.from_gaps(rng.exponential(size=4), tail=0.3),
}


def figures(node):
    if isinstance(node, dict):
        yield from [node] * ("estimate" in node)
        node = list(node.values())
    for item in node if isinstance(node, list) else ():
        yield from figures(item)


def side(figure):
    return (figure["low"] > 1) - (figure["high"] < 1)


def flat(report):
    return " ".join(report.to_text().split())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_log(kind):
    data = KINDS[kind](np.random.default_rng(list(KINDS).index(kind)))
    time, goal = float(data.end / 12), float(data.y_by_system["gap"].sum() / data.n_failures)
    asked = {
        "mission": time,
        "every": time / 3,
        "target_mtbf": goal,
        "changed": float(data.end / 2),
    }
    report = analyze(data, level=0.9, repair_cost=1, overhaul_cost=2, **asked)
    found, text = report.to_dict(), flat(report)
    best, skipped = found["recommended"], {each["part"] for each in found["skipped"]}
    assert not CODE.search(text)
    answered = found | {f"recommended.{name}": value for name, value in best.items()}
    for part in (
        "periods",
        "changed",
        *(f"recommended.{x}" for x in ("mission", "target", "overhaul")),
    ):
        assert (answered[part] is None) == (part in skipped)
    assert all(
        each["text"] in text
        for each in found["skipped"]
        if each["part"]
        in answered.keys() - {"change", "chart", "last_phase", "comparison", "alternative"}
    )
    if best["mtbf"] is None:
        return
    for figure in figures([best, found["forecast"], found["cost"], found["availability"]]):
        # An expected count below 1 may lie above bounds that are whole numbers.
        high = np.inf if figure["high"] is None else figure["high"] or 1
        assert figure["low"] <= figure["estimate"] <= high
    life, lately = (
        (best["ratios"][x] for x in ("life", "lately")) if best["ratios"] else [best["beta"]] * 2
    )
    assert WORSE.get(best["lately"], 0) == side(lately)
    assert WORSE.get(best["trend"], 0) in (side(life), 0)
    assert WORSE.get(best["trend"], 0) * side(found["answer"]["beta"]) >= 0
    status = {"met": 1, "not_met": -1}.get(best["target"]["status"], 0)
    assert status == side({name: value / goal for name, value in best["mtbf"].items()})

    total = found["forecast"]["failures"]
    assert tuple(total.values()) == forecast_fleet(report.model, report.data, time, level=0.9).total
    parts = [[x["expected"] for x in found["periods"]]]
    parts += [[x["expected"] for x in found["fleet"]["systems"]]] if found["fleet"] else []
    parts += [[x["expected"]["estimate"] for x in found["modes"]]] if found["modes"] else []
    assert [sum(each) for each in parts] == pytest.approx([total["estimate"]] * len(parts))
    if found["cost"]:
        for name in ("periods", "modes"):
            costs = [each["cost"]["estimate"] for each in found[name]]
            assert sum(costs) == pytest.approx(found["cost"]["estimate"])

    none, count = best["mission"]["reliability"]["estimate"], best["mission"]["failures"]
    # The power law's textbook chance leaves out the doubt about its parameters.
    if none > 0.06 or none < (0.01 if best["model"] == "power_law" else 0.04):
        assert (count["low"] == 0) == (best["next_failure"]["high"] > time) == (none > 0.05)


@pytest.mark.parametrize(
    "name", ["reliawiki_22", "milhdbk189_27", "nist_case_study", "crow1975_three_systems"]
)
def test_textbook_answers_do_not_move(name):
    report = analyze(data := published(name))
    assert report.model.summary() == PLPMLE().fit(data).summary()


def test_one_failure_makes_no_cliff():
    times = np.sort(np.random.default_rng(7).exponential(100, 26))
    logs = (np.delete(times[times < 350], index) for index in ([], 0, 12, -1))
    reports = [analyze(FailureData.from_times(each, end=350)) for each in logs]
    mtbfs = [each.to_dict()["recommended"]["mtbf"]["estimate"] for each in reports]
    assert max(mtbfs) < 1.6 * min(mtbfs)


def test_a_rise_that_has_stopped_is_told_as_both():
    days = np.arange(1277)
    counts = np.random.default_rng(0).poisson(0.3 + 1.7 * np.minimum(days / 730, 1))
    dates = pd.Timestamp("2021-01-01") + pd.to_timedelta(days.repeat(counts) + 0.5, "D")
    report = analyze(pd.DataFrame({"date": dates}), origin="2021-01-01", end="2024-07-01")
    best = report.to_dict()["recommended"]
    assert (best["trend"], best["lately"]) == ("worsening", "unclear")
    assert "has worsened overall, but lately there is no clear trend" in flat(report)
    ratio = report.model.trends().loc["life", "rate_ratio"]
    assert ratio == pytest.approx(counts[638:].sum() / counts[:638].sum(), rel=0.06)


def test_renewals_have_their_long_run_mtbf():
    best = analyze(np.cumsum(100 * np.random.default_rng(0).weibull(3, 200))).to_dict()[
        "recommended"
    ]
    assert (best["model"], best["trend"]) == ("imperfect_repair", "unclear")
    assert best["mtbf"]["low"] < 89.3 < best["mtbf"]["high"]


def test_a_test_without_fixes_is_judged_on_time_over_failures():
    log = pd.read_csv(datasets.example_file("prototypes")).query("Class != 'BC'")
    found = analyze(log).to_dict()
    expected = pytest.approx(1200 / found["data"]["n_failures"])
    assert found["recommended"]["mtbf"]["estimate"] == expected
    assert found["growth"]["demonstrated"]["estimate"] == expected


def job(name):
    return shared_file(f"data/field/jobs/{name}.csv")


def test_the_excavators(tmp_path):
    options = {
        "assets": job("excavator_register"),
        "end": "2011-12-01",
        "mode": "Mode",
        "cost": "Cost",
    }
    report = analyze(job("excavator_orders"), by="mode", horizon=365, every="quarter", **options)
    found, text, systems = report.to_dict(), flat(report), report.data.systems
    assert isinstance(report.model, PLPForecaster)
    assert (found["findings"], found["recommended"]["trend"]) == ([], "unclear")
    expected = {each["system"]: each["expected"] for each in found["fleet"]["systems"]}
    assert expected["S3"] > 1.5 * expected["S1"]
    running, ax = systems.index[~systems["retired"]], new_axes()
    chart = plots.WorstSystemsDisplay.from_estimator(
        report.model, level=0.8, systems=running, ax=ax
    )
    assert found["fleet"]["bad_actors"] == list(chart.table.query("low > 1").index)
    assert found["fleet"]["bad_actors"][0] == "S3"
    assert "the rest (25)" in text
    report.to_excel(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert (book["Modes"].max_row, book["Periods"].max_row) == (32, 6)


def test_the_engines():
    costs = {"repair_cost": 1.23, "overhaul_cost": 1}
    assert "No best age to overhaul. The log does not say when" in flat(
        analyze(job("engines"), where={"Work": "Repair"}, **costs)
    )
    found = analyze(job("engines"), preventive={"Work": "Overhaul"}, end="last", **costs).to_dict()
    assert found["preventive"]["q_preventive"]["estimate"] == pytest.approx(0.148359, rel=1e-4)
    assert 12_000 < found["recommended"]["overhaul"]["age"]["estimate"] < 14_500


def test_the_servers():
    options = {"assets": job("server_register"), "end": "2025-03-13", "downtime": "Restored"}
    text = flat(analyze(job("server_outages"), horizon=91, **options))
    assert "So far it has been 98.3%" in text
    assert "Over the next 91 days, to 12 Jun 2025" in text
