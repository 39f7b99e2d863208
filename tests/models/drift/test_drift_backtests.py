"""PLPDrift beside PLPMLE, on real logs and on a true power law."""

import warnings

import numpy as np
import pandas as pd
import pytest

from docs.studies.backtests import next_gaps, power_law
from docs.studies.windows import load
from plpkit import PLPMLE, PLPDrift
from plpkit.model_selection import backtest
from tests.support import shared_file


def real_logs(is_grouped):
    return [x for x in load([shared_file("data/backtest")]).values() if x.is_grouped == is_grouped]


def windows(estimator, logs):
    """The backtests, with whether each held and its interval score."""
    with warnings.catch_warnings(action="ignore"):
        table = pd.concat([backtest(estimator, data) for data in logs], ignore_index=True)
    misses = np.maximum(table.eval("low - observed"), table.eval("observed - high")).clip(0)
    width = table.eval("high - low")
    return table.assign(held=misses == 0, width=width + 1, score=width + 20 * misses)


@pytest.mark.parametrize(("is_grouped", "plain_held", "aim"), [(False, 30, 0.85), (True, 8, 0.8)])
def test_its_bounds_hold_on_real_logs_and_not_by_width_alone(is_grouped, plain_held, aim):
    drift, plain = (windows(model, real_logs(is_grouped)) for model in (PLPDrift(), PLPMLE()))
    assert drift.notna().all(axis=None)
    assert plain["held"].sum() == plain_held
    assert drift["held"].mean() >= aim
    assert drift["score"].mean() < plain["score"].mean()


def test_its_next_gaps_score_better():
    assert sum(next_gaps(x, PLPDrift()) > next_gaps(x, PLPMLE()) for x in real_logs(False)) >= 10


def test_it_costs_little_on_a_true_power_law():
    rng = np.random.default_rng(0)
    logs = [power_law(0.7, 100)(rng) for _ in range(60)]
    drift, plain = windows(PLPDrift(), logs), windows(PLPMLE(), logs)
    # The windows of one log overlap, so the standard error is about 2 points.
    assert 0.88 < drift["held"].mean() < 0.98
    assert (drift["width"] / plain["width"]).median() <= 1.15
