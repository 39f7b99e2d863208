"""Tests of trend, fit and change, and summaries of a log."""

from plpkit.stats._change import change_test
from plpkit.stats._chi_square import chi_square_test
from plpkit.stats._cramer_von_mises import cramer_von_mises
from plpkit.stats._gaps import gap_test
from plpkit.stats._homogeneity import common_rate_test, common_shape_test, missing_survivors
from plpkit.stats._likelihood_ratio import likelihood_ratio_test
from plpkit.stats._marks import availability, mode_trends
from plpkit.stats._mean_cumulative import mean_cumulative_function
from plpkit.stats._missing import check_log
from plpkit.stats._results import (
    Availability,
    Bounded,
    ChangeResult,
    ChiSquareResult,
    GapResult,
    Result,
    TrendResult,
    TwoSampleResult,
)
from plpkit.stats._trend import laplace_test, lewis_robinson_test, military_handbook_test
from plpkit.stats._two_sample import two_sample_test

__all__ = [
    "Availability",
    "Bounded",
    "ChangeResult",
    "ChiSquareResult",
    "GapResult",
    "Result",
    "TrendResult",
    "TwoSampleResult",
    "availability",
    "change_test",
    "check_log",
    "chi_square_test",
    "common_rate_test",
    "common_shape_test",
    "cramer_von_mises",
    "gap_test",
    "laplace_test",
    "lewis_robinson_test",
    "likelihood_ratio_test",
    "mean_cumulative_function",
    "military_handbook_test",
    "missing_survivors",
    "mode_trends",
    "two_sample_test",
]
