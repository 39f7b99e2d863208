import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from plpkit import FailureData
from plpkit.stats import chi_square_test
from tests.support import printed, published


def counted(**columns):
    return FailureData.from_frame(pd.DataFrame(columns).assign(grouped=True))


def pearson(counts, weights):
    """Pearson's test, with `weights(beta)` proportional to the expected counts."""

    def shares(beta):
        return weights(beta) / weights(beta).sum()

    def score(beta):
        return np.dot(counts, np.log(shares(beta + 1e-30j)).imag)

    expected = sum(counts) * shares(optimize.brentq(score, 0.1, 5))
    return pytest.approx(tuple(stats.chisquare(counts, expected, ddof=1)), rel=1e-5)


def test_handbook_aircraft():
    result = chi_square_test(published("milhdbk189_aircraft_grouped"))
    assert (result.statistic, result.df) == (printed("5.45043"), 3)
    assert result.pvalue == pytest.approx(stats.chi2.sf(5.45043, 3), rel=1e-5)


def test_sparse_intervals_are_merged_and_the_model_refitted():
    ends = [10, 10.5, 11, 20, 30, 40, 40.5]
    result = chi_square_test(FailureData.from_counts(ends, [9, 1, 0, 4, 7, 3, 1]))
    edges = np.array([10, 20, 30, 40.5])
    assert result.df == 2
    assert (result.statistic, result.pvalue) == pearson(
        [9, 5, 7, 4], lambda beta: np.diff(edges**beta, prepend=0)
    )


def test_a_fleet_with_late_entry_a_pause_and_unequal_ends():
    data = counted(
        system=list("AAABB"),
        start=[1, 1, 5, 2, 2],
        time=[2, 3, 7, 3, 4],
        count=[8, 5, 9, 7, 3],
    )
    start, stop = np.array([[1.0, 2, 3, 5], [2, 3, 4, 7]])
    result = chi_square_test(data)
    assert (result.statistic, result.pvalue) == pearson(
        [8, 12, 3, 9], lambda beta: [1, 2, 1, 1] * (stop**beta - start**beta)
    )


def test_counts_on_the_curve_fit_perfectly():
    result = chi_square_test(FailureData.from_counts([1, 2, 3, 4], [5, 15, 25, 35]))
    assert (result.statistic, result.pvalue) == pytest.approx((0, 1), abs=1e-9)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, 3, 4, 5, 6, 7], "exact failure times use cramer_von_mises"),
        (FailureData.from_counts([1, 2], [30, 20]), "merging leaves 2"),
        (FailureData.from_counts([1, 2, 3, 4], [2, 1, 0, 1]), "Too little data"),
        (FailureData.from_counts([1, 2, 3, 4], [0, 0, 0, 0]), "failure"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(ValueError, match=message):
        chi_square_test(data)


def test_covariates_are_refused():
    frame = pd.DataFrame({"time": [1, 2, 3], "count": 9, "grouped": True, "load": 2})
    with pytest.raises(ValueError, match="cannot allow for covariates"):
        chi_square_test(FailureData.from_frame(frame, covariates=["load"]))
