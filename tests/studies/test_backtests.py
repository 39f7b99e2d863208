"""What docs/evidence.md claims."""

import numpy as np
import pytest

from docs.studies import backtests
from docs.studies.windows import load
from plpkit import PLPForecaster, PLPFrailty
from tests.support import shared_file


@pytest.fixture(scope="module")
def logs():
    return load(
        [shared_file(f"data/{name}") for name in ("backtest", "field/single", "field/fleet")]
    )


@pytest.mark.parametrize(
    ("kind", "n_windows", "rival_held", "aim"),
    [("single", 146, 105, 0.92), ("fleets", 94, 66, 0.75)],
)
def test_the_scoreboard(logs, kind, n_windows, rival_held, aim):
    some = {name: data for name, data in logs.items() if (data.n_systems > 1) == (kind == "fleets")}
    table = backtests.sum_up(backtests.play(some, [PLPForecaster()]), ["model"])
    ours, rival = table.loc[backtests.OURS], table.loc[backtests.RIVAL]
    assert (ours["windows"], ours["refused"]) == (n_windows, 0)
    assert rival["held"] == pytest.approx(rival_held / n_windows)
    assert 0.85 <= ours["held"] <= 0.95
    assert ours["ratio"] <= aim


def test_it_shares_a_fleets_failures_as_well_as_frailty(logs):
    fleets = [data for data in logs.values() if data.n_systems > 1]
    ours, theirs = (
        np.mean([backtests.sharing(data, model) for data in fleets])
        for model in (PLPForecaster(), PLPFrailty())
    )
    assert ours >= theirs


@pytest.mark.parametrize("name", ["β = 0.5, 40 failures", "β = 1.5, 300 failures"])
def test_it_costs_little_on_a_true_power_law(name):
    table = backtests.on_simulated(name, n_runs=25)
    assert table.loc[backtests.OURS, "held"] >= 0.88
    assert table.loc[backtests.OURS, "score"] <= 1.15 * table.loc["`PLPMLE()`", "score"]


@pytest.mark.parametrize("name", ["clustered gaps", "noisy counts"])
def test_steady_logs_that_are_not_poisson_get_forecasts_that_hold(name):
    table = backtests.on_simulated(name, n_runs=10)
    assert table.loc[backtests.OURS, "held"] >= 0.8 > table.loc["`PLPMLE()`", "held"]
    assert table.loc[backtests.OURS, "score"] < table.loc["`PLPMLE()`", "score"]
