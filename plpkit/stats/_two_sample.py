"""Lawless and Nadeau's test that two groups have one mean cumulative function."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from plpkit._data import FailureData
from plpkit._data.facts import BySystem, require_log, table_of
from plpkit._utils.checks import warn
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.stats import _mean_cumulative as mcf
from plpkit.stats._results import TwoSampleResult


def two_sample_test(
    data: FailureData, by: "str | BySystem", *, of: str = "failures", level: float = 0.95
) -> TwoSampleResult:
    """Test whether two groups of systems fail alike at the same ages, with no model assumed.

    The steps of the two mean cumulative functions are compared with the weight Y₁Y₀ / (Y₁ + Y₀),
    where Y is the number of systems observed. The variance rests on the spread between systems.
    For a group of under ten it is at least Poisson's, and there is a warning. Curves that cross
    can pass the test, so look at their difference too.

    Parameters
    ----------
    data : FailureData
        A fleet.
    by : str, or mapping or array-like by system
        A covariate or a column of the register with two values, or one of two labels for each.
    of : {"failures", "cost", "downtime"}, default="failures"
        What to compare.
    level : float, default=0.95
        Of the pointwise confidence intervals for the difference.

    Returns
    -------
    result
        With the χ² `statistic`, `pvalue`, `groups`, `difference` and `direction`.

    References
    ----------
    Lawless and Nadeau (1995), doi:10.2307/1269617.

    Examples
    --------
    >>> names = [*range(20), *range(10, 20), *range(15, 20)]
    >>> fleet = FailureData.from_times(range(1, 36), system=names, end=40)
    >>> result = two_sample_test(fleet, ["new"] * 10 + ["old"] * 10)
    >>> round(result.statistic), result.difference["difference"].round(1).tolist()[-1]
    (18, 1.5)
    """
    if isinstance(by, str) and by == "mode":
        raise ValueError("Modes share their systems, so this test does not hold. Use mode_trends.")
    codes, names = mcf.groups_of(require_log(data, "two_sample_test"), by)
    if len(names) != 2:
        raise ValueError(
            f"The test compares two groups, and by gives {len(names)}. Label each system with one "
            "of two values, such as whether it is at one site."
        )
    table, steps, groups = table_of(data), mcf.Jumps(data), [codes == 0, codes == 1]
    at_risk = np.array([steps.at_risk(rows) for rows in groups])
    weights = at_risk.prod(axis=0) / at_risk.sum(axis=0)
    amounts = mcf.amounts_of(data, of) * (weights[steps.own] > 0)
    if not amounts.any():
        raise ValueError(
            "No failure came at an age at which both groups were observed, so they cannot be "
            "compared without a model. Fit PLPNewton with the group as a covariate."
        )
    sums, variance = [], 0.0
    for rows, n in zip(groups, at_risk.clip(1), strict=True):
        rises = (weights / n)[steps.own] * amounts * rows
        dropped = np.append(0, np.cumsum(steps.totals(rises) / n))
        residuals = (rises - dropped[steps.after] + dropped[steps.first]) * rows
        robust = np.sum(np.bincount(table.system, residuals) ** 2)
        poisson = np.sum(rises**2 / table.failures.clip(1))
        is_few = len(np.unique(table.system[rows])) < mcf.MIN_ROBUST_SYSTEMS
        if is_few:
            warn("A group has under ten systems. If they differ much, the p-value is too small.")
        variance += max(robust, poisson) if is_few or robust < 1e-9 * poisson else robust
        sums.append(rises.sum())
    statistic = float((sums[1] - sums[0]) ** 2 / variance)
    difference = _difference(data, amounts, groups, steps.time[weights > 0], level)
    pvalue, direction = float(chdtrc(1, statistic)), 1 if sums[1] > sums[0] else -1
    return TwoSampleResult(statistic, pvalue, tuple(names.tolist()), difference, direction)


def _difference(
    data: FailureData, amounts: FloatArray, groups: list[BoolArray], time: FloatArray, level: float
) -> pd.DataFrame:
    first, second = (
        curve.set_index("time").reindex(time, method="ffill").fillna(0.0)
        for curve in (mcf.accumulate(data, amounts, level, rows) for rows in groups)
    )
    gap, error = second["mcf"] - first["mcf"], np.hypot(first["se"], second["se"])
    margin = -ndtri((1 - level) / 2) * error
    columns = {"difference": gap, "se": error, "low": gap - margin, "high": gap + margin}
    return pd.DataFrame(columns).reset_index()
