"""What all tests of exact failure times have in common."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from plpkit import FailureData, stats
from tests.stats.logs import awkward_frame

linear_fit = partial(stats.cramer_von_mises, model="linear")
TESTS = [
    stats.cramer_von_mises,
    linear_fit,
    stats.laplace_test,
    stats.military_handbook_test,
    stats.lewis_robinson_test,
    stats.common_shape_test,
]
FLEET = pd.DataFrame(
    {
        "system": list("AAAAABBBB"),
        "time": [1.0, 4, 11, 13, 30, 2, 9, 14, 22],
        "event": [1, 1, 1, 1, 0, 1, 1, 1, 1],
        "load": [1, 1, 1, 1, 1, 2, 2, 2, 2],
        "wear": range(9),
    }
)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("unit", [1e-9, 3600, 1e12])
def test_the_unit_of_time_does_not_matter(test, unit):
    expected = test(FailureData.from_frame(FLEET))
    result = test(FailureData.from_frame(FLEET.assign(time=FLEET["time"] * unit)))
    assert (result.statistic, result.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("test", TESTS)
def test_covariates_may_differ_between_systems_but_not_within(test):
    fixed = FailureData.from_frame(FLEET, covariates=["load"])
    assert test(fixed) == test(FailureData.from_frame(FLEET))
    with pytest.raises(ValueError, match=r"covariates of system A change.*PLPNewton"):
        test(FailureData.from_frame(FLEET, covariates=["wear"]))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FailureData.from_counts([1, 2, 3], [4, 5, 6]), "use chi_square_test"),
        (FailureData.from_times([], end=5), "Too few failures"),
        (FailureData.from_times([5]), "Too few failures"),
        (FailureData.from_times([5, 5, 5], start=5), "no length"),
    ],
)
def test_refusals(test, data, message):
    with pytest.raises(ValueError, match=message):
        test(data)


@pytest.mark.parametrize("test", TESTS[:3])
@pytest.mark.parametrize("seed", range(8))
def test_ties_late_entry_and_pauses_give_a_probability(test, seed):
    result = test(FailureData.from_frame(awkward_frame(np.random.default_rng(seed))))
    assert np.isfinite(result.statistic)
    assert 0 < result.pvalue <= 1
