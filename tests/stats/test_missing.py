"""check_log finds what was cut out of a log, and leaves a true power law alone."""

import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData, read_failures
from plpkit.stats import check_log
from tests.support import shared_file

CUTS = {"hole": (400, 650), "thin_start": (0, 400), "thin_end": (700, 1000)}


def ages(rng, n, beta=1.0, without=()):
    times = np.sort(1000 * rng.random(n) ** (1 / beta))
    for start, end in without:
        times = times[(times < start) | (times > end)]
    return times


def fleet(rng, n_systems, without=()):
    """Systems that enter in the first 500 days, with no records on some days of the calendar."""
    rows = []
    for system, first in enumerate(rng.integers(0, 500, n_systems).tolist()):
        times = ages(rng, rng.poisson(max(400 / n_systems, 0.2)), 1.3)
        times = [
            x for x in times[times < 1000 - first] if not any(a < x + first < b for a, b in without)
        ]
        origin = pd.Timestamp("2020-01-01") + pd.Timedelta(days=first)
        rows += [*((system, x, 1, origin) for x in times), (system, 1000 - first, 0, origin)]
    frame = pd.DataFrame(rows, columns=["system", "time", "event", "origin"])
    return FailureData.from_frame(frame, origin="origin", unit="days")


@pytest.mark.parametrize("beta", [0.7, 1, 1.4])
@pytest.mark.parametrize("kind", CUTS)
def test_a_stretch_that_was_cut_out_is_found_between_its_neighbours(kind, beta):
    (start, end) = cut = CUTS[kind]
    times = ages(np.random.default_rng(0), 250, beta, [cut])
    [found] = check_log(FailureData.from_times(times, end=1000)).itertuples()
    assert (found.kind, found.observed) == (kind, 0)
    assert found.start == times[times < start].max(initial=0)
    assert found.end == times[times > end].min(initial=1000)
    assert 0.4 < found.expected / (250 * ((end / 1000) ** beta - (start / 1000) ** beta)) < 1.4


def test_several_stretches_come_in_order():
    times = ages(np.random.default_rng(1), 500, without=[(0, 150), (400, 520), (850, 1000)])
    found = check_log(FailureData.from_times(times, end=1000))
    assert found["kind"].tolist() == ["thin_start", "hole", "thin_end"]


@pytest.mark.parametrize("n_systems", [30, 5000])
def test_a_fleet_is_scanned_by_the_calendar(n_systems):
    [found] = check_log(fleet(np.random.default_rng(0), n_systems, [(700, 850)])).itertuples()
    days = (pd.Series([found.start, found.end]) - pd.Timestamp("2020-01-01")).dt.days
    assert found.kind == "hole"
    assert days.tolist() == pytest.approx([700, 850], abs=20)


def test_counts_are_cut_between_their_intervals():
    counts = np.random.default_rng(0).poisson(6, 40)
    counts[20:28] = 0
    found = check_log(FailureData.from_counts(np.arange(1, 41), counts))
    assert found.iloc[:, :4].to_numpy().tolist() == [["hole", 20, 28, 0]]


def test_true_power_laws_seldom_raise_an_alarm():
    rng = np.random.default_rng(0)
    logs = [fleet(rng, 20) for _ in range(20)]
    for n, beta in rng.uniform([2, 0.3], [6, 3], (200, 2)):
        logs.append(FailureData.from_times(ages(rng, round(np.exp(n)), beta), end=1000))
    assert np.mean([len(check_log(log)) > 0 for log in logs]) <= 0.03


def test_faults_that_run_out_are_no_thin_end():
    times = np.sort(np.random.default_rng(0).exponential(250, 300))
    assert check_log(FailureData.from_times(times[times < 1000], end=1000)).empty


@pytest.mark.parametrize(
    "data",
    [
        FailureData.from_times([], end=5),
        FailureData.from_times([3]),
        FailureData.from_times([3, 3, 3], end=4),
        FailureData.from_counts([10], [4]),
        FailureData.from_times([1e-200, 1e200]),
    ],
    ids=repr,
)
def test_the_smallest_logs_give_an_empty_table(data):
    found = check_log(data)
    assert (len(found), [*found]) == (0, ["kind", "start", "end", "observed", "expected"])


def test_only_two_real_logs_are_doubted_and_both_do_lack_records():
    folder = shared_file("data")
    paths = [*folder.glob("backtest/*.csv"), *folder.glob("field/[fs]*/*.csv")]
    doubted = {path.stem for path in paths if len(check_log(read_failures(path)))}
    assert doubted == {"lanl_sys16_nodes", "syracuse_water_network"}
