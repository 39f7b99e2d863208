"""The tests of fit, on logs in which each failure starts an outage."""

import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData, stats

TESTS = [stats.cramer_von_mises, stats.gap_test, stats.common_shape_test]


def with_outages(seed, beta=2.0, down=8.0, mean=40, n_systems=3):
    """A power law in age, whose failures cannot come while the system is down."""
    rng, rows = np.random.default_rng(seed), []
    for system in range(n_systems):
        back = 0
        for time in np.sort(1000 * rng.random(rng.poisson(mean)) ** (1 / beta)):
            if time > back:
                back = time + rng.exponential(down)
                rows.append((system, time, 1, back - time))
        rows.append((system, 1000, 0, np.nan))
    frame = pd.DataFrame(rows, columns=["system", "time", "event", "down"])
    return FailureData.from_frame(frame, downtime="down")


@pytest.mark.parametrize("test", TESTS)
def test_long_outages_raise_no_more_false_alarms(test):
    assert np.mean([test(with_outages(seed)).pvalue < 0.05 for seed in range(60)]) <= 0.12


@pytest.mark.parametrize("test", TESTS)
def test_brief_outages_change_nothing(test):
    data = with_outages(0, down=1e-4)
    frame = pd.DataFrame({"time": data.times, "system": data.groups[data.y["failures"] > 0]})
    plain = FailureData.from_times(frame["time"], system=frame["system"], end=1000)
    assert test(data).statistic == pytest.approx(test(plain).statistic, rel=1e-3)


def test_a_bathtub_is_still_rejected():
    frame = pd.DataFrame({"time": [*range(1, 16), *range(185, 200)], "down": 0.2})
    assert stats.cramer_von_mises(FailureData.from_frame(frame, downtime="down")).pvalue < 0.001
