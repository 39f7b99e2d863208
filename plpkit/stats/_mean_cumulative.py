"""The mean cumulative function, which assumes no model; and the test that two groups share one."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from plpkit._data import FailureData, as_failure_data, facts
from plpkit._data.facts import BySystem, Outages, modes_of, table_of, windows_of
from plpkit._utils.checks import check_level, check_option, warn
from plpkit._utils.typing import BoolArray, FloatArray, IntArray
from plpkit.stats._results import TwoSampleResult
from plpkit.stats._sample import running_total

# Fewer systems than this often agree by chance, and their spread then understates the error.
MIN_ROBUST_SYSTEMS = 10
_COLUMNS = ["time", "mcf", "se", "low", "high", "at_risk"]


class Jumps:
    """The ages at which the function rises. Spell i is at risk at steps first[i]:after[i]."""

    def __init__(self, data: FailureData) -> None:
        table = table_of(data)
        if not (failed := table.failures > 0).any():
            raise ValueError(
                "The data hold no failure, so the function is 0 throughout. Add failures."
            )
        if data.is_grouped:
            _check_same_intervals(data)
        self.time = np.unique(table.stop[failed])
        self.after = np.searchsorted(self.time, table.stop, side="right")
        self.first = np.roll(self.after, 1)
        self.first[table.opens] = np.searchsorted(self.time, windows_of(data).start, side="right")
        # A system that fails at the very age of its entry was at risk then.
        self.first[table.opens & failed & (self.first == self.after)] -= 1
        self.own = np.maximum(self.after - 1, 0)  # the step at which a spell's failure falls

    def at_risk(self, rows: BoolArray | None = None) -> FloatArray:
        """Return the number of systems observed at each step, of those that have these spells."""
        size = len(self.time)
        return _sum_to_step(self.first, size, rows) - _sum_to_step(self.after, size, rows)

    def totals(self, values: FloatArray) -> FloatArray:
        """Return the sum at each step of a value for each spell, which is 0 without a failure."""
        return np.bincount(self.own, values, len(self.time)).astype(np.float64)


def mean_cumulative_function(
    data: FailureData | ArrayLike,
    *,
    level: float = 0.95,
    by: "str | BySystem | None" = None,
    of: str = "failures",
) -> pd.DataFrame:
    """Estimate the mean number of failures per system up to each age.

    At each failure the estimate rises by one over the number of systems then observed. The
    standard error is Lawless and Nadeau's, which rests on the spread between systems and not on a
    Poisson process. Where there is no spread to see, as with one system, the Poisson error stands
    in. Until ten systems have been observed at once, the bounds use the larger of the two.
    They are still too narrow for a small fleet whose systems differ much in their rates.

    Parameters
    ----------
    data : FailureData or array-like of shape (n,)
        Any design; ages at which no system is observed add nothing. Grouped counts need the same
        intervals in all systems. Covariates are ignored: the mean is over the systems observed.
    level : float, default=0.95
        Of the pointwise confidence intervals, which are symmetric on the log scale.
    by : str, or mapping or array-like by system, optional
        Give a curve for each "mode", for each value of a covariate or a column of the register, or
        for each label.
    of : {"failures", "cost", "downtime"}, default="failures"
        What to add up. A failure whose amount is not known counts as the mean of the others.

    Returns
    -------
    DataFrame
        A row for each age with a failure, and the columns time, mcf, se, low, high and at_risk.
        With `by`, a first column of that name, or "group", says whose curve it is.

    References
    ----------
    Lawless and Nadeau (1995), doi:10.2307/1269617.

    Examples
    --------
    >>> ends = {"A": 8, "B": 10, "C": 10}
    >>> fleet = FailureData.from_times([2, 6, 9], system=["A", "A", "B"], end=ends)
    >>> mean_cumulative_function(fleet).round(2)
       time   mcf    se   low  high  at_risk
    0   2.0  0.33  0.27  0.05  2.37        3
    1   6.0  0.67  0.54  0.13  3.30        3
    2   9.0  1.17  0.65  0.37  3.70        2
    """
    amounts = amounts_of(data := as_failure_data(data), of)
    if by is None:
        return accumulate(data, amounts, level)
    if isinstance(by, str) and by == "mode":
        codes, names = modes_of(data)
        curves = [accumulate(data, amounts * (codes == k), level) for k in range(len(names))]
    else:
        codes, names = groups_of(data, by)
        curves = [accumulate(data, amounts, level, codes == k) for k in range(len(names))]
    title = by if isinstance(by, str) and by not in _COLUMNS else "group"
    return pd.concat(curves, keys=names, names=[title]).reset_index(0).reset_index(drop=True)


def amounts_of(data: FailureData, of: str) -> FloatArray:
    """Return the failures of each spell, or their cost or downtime."""
    failures = table_of(data).failures
    if check_option("of", of, ("failures", "cost", "downtime")) == "failures":
        return failures.astype(np.float64)
    outages = Outages.of(data)
    values = facts.repair_costs(data) if of == "cost" else outages.repairs if outages else None
    if values is None or np.isnan(values).all():
        raise ValueError(f"This log has no {of}. Read it with {of}= naming that column.")
    return np.nan_to_num(values, nan=float(np.nanmean(values))) * (failures > 0)


def groups_of(data: FailureData, by: "str | BySystem") -> "tuple[IntArray, pd.Index[Any]]":
    """Return the position of each spell's group, and the groups in order."""
    facts.check_split(by, data)
    index = data.systems.index
    labels = facts.labels_of(data, by) if isinstance(by, str) else facts.by_system("by", by, index)
    codes, names = pd.factorize(labels, sort=True, use_na_sentinel=False)
    return codes[index.get_indexer(pd.Index(data.groups))], pd.Index(names)


def accumulate(
    data: FailureData, amounts: FloatArray, level: float, rows: BoolArray | None = None
) -> pd.DataFrame:
    """Return the function of an amount for each spell, over the systems that have these rows."""
    quantile = -ndtri((1 - check_level(level)) / 2)
    if rows is not None:
        data, amounts = facts.log_of(table_of(data).take(np.flatnonzero(rows))), amounts[rows]
        if not data.n_failures:  # it stays at 0, which one row at its end says
            figures = [data.end, 0.0, 0.0, 0.0, np.inf, (data.systems["end"] == data.end).sum()]
            return pd.DataFrame([figures], columns=_COLUMNS)
    steps = Jumps(data)
    at_risk, squares = steps.at_risk(), steps.totals(amounts**2 / table_of(data).failures.clip(1))
    mcf, poisson = np.cumsum(steps.totals(amounts) / at_risk), np.cumsum(squares / at_risk**2)
    # A lone system never differs from the mean, so its failures bring their Poisson variance.
    variance = _robust_variance(data, steps, amounts) + np.cumsum(squares * (at_risk == 1))
    variance = np.where(variance > 1e-9 * poisson, variance, poisson)

    is_few = np.maximum.accumulate(at_risk) < MIN_ROBUST_SYSTEMS
    margin = quantile * np.sqrt(np.where(is_few, np.maximum(variance, poisson), variance))
    # Credits can bring a cost to 0 or below, where it has no logarithm.
    factor = np.exp(np.minimum(margin / np.where(mcf > 0, mcf, np.inf), 50))
    low, high = np.where(mcf > 0, [mcf / factor, mcf * factor], [mcf - margin, mcf + margin])
    columns = steps.time, mcf, np.sqrt(variance), low, high, at_risk.astype(np.int64)
    return pd.DataFrame(dict(zip(_COLUMNS, columns, strict=True)))


def _robust_variance(data: FailureData, steps: Jumps, amounts: FloatArray) -> FloatArray:
    """Return the sum over systems of their squared residuals, at each step.

    At a step, the residual of every system at risk drops by failures / at_risk², and rises by
    1 / at_risk for each failure of its own. Adding up what these moves do to the sum of squares
    takes one pass over the spells, where a table of systems by steps would not fit in memory.
    """
    table, size = table_of(data), len(steps.time)
    drop = steps.totals(amounts) / (at_risk := steps.at_risk()) ** 2
    dropped = np.append(0, np.cumsum(drop))
    rise = amounts / at_risk[steps.own]
    change = rise - (dropped[steps.after] - dropped[steps.first])
    residual = running_total(change, table.system)

    # The moves of one step cancel, so only entries and exits alter the total of those at risk.
    opens, closes = table.opens, windows_of(data).offsets[1:] - 1
    entered = _sum_to_step(steps.first[opens], size, (residual - change)[opens])
    left = _sum_to_step(steps.after[closes], size, residual[closes])
    from_drops = drop * (at_risk * drop - 2 * (entered - left))
    return np.cumsum(from_drops) + _sum_to_step(steps.own, size, rise * (2 * residual - rise))


def _sum_to_step(step: IntArray, size: int, values: ArrayLike | None = None) -> FloatArray:
    """Return, for each of `size` steps, the sum of the values (or ones) placed at or before it."""
    return np.cumsum(np.bincount(step, values, minlength=size)[:size], dtype=np.float64)


def _check_same_intervals(data: FailureData) -> None:
    table = table_of(data)
    edges = np.union1d(table.X[:, 0], table.stop)
    counted = table.grouped & (table.failures > 0)
    start, stop = table.X[counted, 0], table.stop[counted]
    is_split = edges[np.searchsorted(edges, start) + 1] < stop
    if is_split.any():
        row = is_split.argmax()
        raise ValueError(
            f"Failures are counted from {start[row]:g} to {stop[row]:g}, but another system's "
            "record has a break in between. Count all systems over the same intervals, or use "
            "expected_failures from PLPMLE."
        )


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
    codes, names = groups_of(facts.require_log(data, "two_sample_test"), by)
    if len(names) != 2:
        raise ValueError(
            f"The test compares two groups, and by gives {len(names)}. Label each system with one "
            "of two values, such as whether it is at one site."
        )
    table, steps, groups = table_of(data), Jumps(data), [codes == 0, codes == 1]
    at_risk = np.array([steps.at_risk(rows) for rows in groups])
    weights = at_risk.prod(axis=0) / at_risk.sum(axis=0)
    amounts = amounts_of(data, of) * (weights[steps.own] > 0)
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
        is_few = len(np.unique(table.system[rows])) < MIN_ROBUST_SYSTEMS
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
        for curve in (accumulate(data, amounts, level, rows) for rows in groups)
    )
    gap, error = second["mcf"] - first["mcf"], np.hypot(first["se"], second["se"])
    margin = -ndtri((1 - level) / 2) * error
    columns = {"difference": gap, "se": error, "low": gap - margin, "high": gap + margin}
    return pd.DataFrame(columns).reset_index()
