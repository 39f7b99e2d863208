import numpy as np
import pandas as pd
import pytest
from scipy import stats

from docs.studies.logs import Design, draw_log, power_law
from plpkit import FailureData
from plpkit.simulation import simulate
from plpkit.stats import gap_test
from tests import reference


def rounded(data, unit):
    frame = data.to_frame()
    return FailureData.from_frame(frame.assign(time=np.ceil(frame["time"] / unit) * unit))


NULLS = {
    "to a failure": lambda rng: draw_log(power_law(0.6), Design(quota=12), rng),
    "unlike systems": lambda rng: draw_log(
        power_law(1.5), Design([3] * 8), rng, rng.gamma(1, size=8)
    ),
    "late, with a pause": lambda rng: draw_log(
        power_law(1), Design([9, 22], [2, 15], systems=[0, 0]), rng
    ),
    "whole days": lambda rng: rounded(simulate(0.9, 0.3, end=15, random_state=rng), 1),
}


@pytest.mark.parametrize("design", NULLS)
def test_a_poisson_process_gets_uniform_p_values(design):
    rng = np.random.default_rng(0)
    pvalues = [gap_test(NULLS[design](rng)).pvalue for _ in range(30 if "late" in design else 80)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_statistic_is_morans_for_the_rescaled_gaps():
    times = simulate(0.7, 1, n_failures=30, random_state=0).times
    gaps = np.diff(times ** (29 / np.log(times[-1] / times).sum()), prepend=0)
    assert gap_test(times).statistic == pytest.approx(np.log(gaps.mean() / stats.gmean(gaps)))


@pytest.mark.parametrize(("n_systems", "end"), [(1, 300), (20, 40)])
@pytest.mark.parametrize("unit", [None, 1])
def test_renewal_is_regular(n_systems, end, unit):
    data = reference.repaired_fleet(np.random.default_rng(0), n_systems, 3, 10, 0, 1, end=end)
    result = gap_test(rounded(data, unit) if unit else data)
    assert (result.direction, result.pvalue < 0.01) == ("regular", True)


@pytest.mark.parametrize("size", [60, 20_000])
def test_quick_repeats_are_clustered(size):
    rng = np.random.default_rng(0)
    result = gap_test(np.cumsum(rng.exponential(np.where(rng.random(size) < 0.3, 0.01, 1))))
    assert (result.direction, result.pvalue < 0.01) == ("clustered", True)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, 3], "Too few"),
        (FailureData.from_times([2, 2, 2, 2], end=9), "all tied"),
        (FailureData.from_counts([1, 2], [4, 5]), "exact failure times"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        gap_test(data)


def test_outages_between_rounded_times_are_refused():
    frame = pd.DataFrame({"time": np.random.default_rng(0).geometric(0.2, 30).cumsum()})
    with pytest.raises(ValueError, match="without its downtime"):
        gap_test(FailureData.from_frame(frame.assign(down=1e-3), downtime="down"))


def test_windows_that_end_at_failures_are_not_taken_for_outages():
    starts = 10.0 * np.arange(30)
    data = FailureData.from_frame(pd.DataFrame({"time": starts + 3, "start": starts}))
    with pytest.raises(ValueError, match="Too few"):
        gap_test(data)
