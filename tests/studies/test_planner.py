"""Quick runs of the studies of a planner's questions."""

import pandas as pd
import pytest

from docs.studies.planner import TABLES, measure
from docs.studies.planner_backtests import play
from docs.studies.windows import load
from tests.support import shared_file


@pytest.mark.parametrize(
    ("table", "case", "n_runs"),
    [
        ("modes and costs", "30 unlike", 8),
        ("outages", "20, σ = 1.5", 20),
        ("preventive work", "20 systems, q_preventive = 0.3", 10),
    ],
)
def test_bounds_hold(table, case, n_runs):
    assert measure(TABLES[table][case], n_runs).drop("no plan", errors="ignore").min() >= 70


def test_a_change_is_told_from_ageing():
    ageing, halved = (
        measure(TABLES["a change"][x], 6) for x in ("none; β = 2", "a steady rate halves")
    )
    assert ageing["rejected"] < 20 < 80 < ageing["by the exact test"]
    assert halved["rejected"] > 80


def test_on_real_logs():
    logs = load([shared_file("data/field/fleet")], ("mode", "cost", "downtime"))
    played = pd.concat(
        play(name, logs[name]) for name in ("mining_excavators", "gpu_servers_stepfun")
    )
    means = played.groupby(["log", "question"]).mean()
    assert len(means) == 4
    assert (means["held"] >= 0.8).all()
    assert (means["score"] < means["rival"]).all()
