import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from plpkit import FailureData, read_failures
from plpkit.stats import availability
from tests.support import shared_file

LOG = pd.DataFrame({"time": [10, 30, 50, 70, 100], "event": [1, 1, 1, 1, 0]})


def result_for(downtime, log=LOG, **options):
    frame = log.assign(downtime=[*downtime, np.nan])
    return availability(FailureData.from_frame(frame, downtime="downtime", **options))


@pytest.mark.parametrize(
    ("downtime", "share", "mttr"),
    [
        ([1, 2, 3, 6], 0.88, 3),
        ([1, 2, np.nan, 6], 0.88, 3),
        ([1, 2, 3, 50], 0.64, 14),  # it runs past the end
        ([1, 2, 3, np.inf], 0.64, 9),
        ([0, 0, 0, 0], 1, 0),
    ],
)
def test_worked_examples(downtime, share, mttr):
    result = result_for(downtime)
    assert (result.availability.estimate, result.mttr.estimate) == pytest.approx((share, mttr))
    assert 0 <= result.availability.low <= share <= result.availability.high <= 1
    assert result.mttr.low <= mttr <= result.mttr.high


def test_an_open_outage_counts_as_the_longer_ones():
    result = result_for([1, 8, 12, np.inf], LOG.assign(time=[10, 30, 50, 95, 100]))
    assert result.mttr.estimate == pytest.approx((1 + 8 + 12 + 10) / 4)
    assert result.availability.estimate == pytest.approx(0.74)


def test_preventive_work_is_downtime_but_no_repair():
    result = result_for([1, 2, 3, 14], LOG.assign(work=[0, 0, 0, 1, 0]), preventive="work")
    assert (result.availability.estimate, result.mttr.estimate) == pytest.approx((0.8, 2))


def test_ages_that_count_use():
    assert result_for([5, 5, 5, 10], unit="engine hours").availability.estimate == 0.8
    with pytest.warns(UserWarning, match="ages are in km"):
        assert result_for([5, 5, 5, 10], unit="km").mttr.estimate == 6.25


def test_fixed_outages_leave_the_exact_bounds_on_a_count():
    share = result_for([2, 2, 2, 2]).availability
    counts = stats.gamma.ppf([0.975, 0.025], [5, 4])
    assert_allclose(1 - np.array(share[1:]), 2 * counts / (92 + 2 * counts), rtol=0.06)


def test_the_servers():
    log, assets = (shared_file(f"data/field/jobs/server_{x}.csv") for x in ("outages", "register"))
    result = availability(read_failures(log, assets=assets, end="2025-03-13", downtime="Restored"))
    assert result.mttr.estimate == pytest.approx(7.862, rel=0.005)
    rows, end = pd.read_csv(log, parse_dates=["Down", "Restored"]), pd.Timestamp("2025-03-14")
    down = (rows["Restored"].clip(upper=end) - rows["Down"]).sum() / pd.Timedelta(days=1)
    assert result.availability.estimate == pytest.approx(1 - down / 400 / 349, abs=1e-4)


def test_refusals():
    with pytest.raises(ValueError, match="downtime= naming"):
        availability(FailureData.from_frame(LOG))
    with pytest.raises(ValueError, match="Too few outages"):
        result_for([1, 2, np.nan, np.nan])
