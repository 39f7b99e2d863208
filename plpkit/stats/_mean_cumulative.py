"""The mean cumulative function: failures per system by age, with no model assumed."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from plpkit._data import FailureData, as_failure_data, facts
from plpkit._data.facts import BySystem, table_of, windows_of
from plpkit._data.marks import Outages, modes_of, repair_costs
from plpkit._utils.checks import check_level, check_option
from plpkit._utils.typing import BoolArray, FloatArray, IntArray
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
    values = repair_costs(data) if of == "cost" else outages.repairs if outages else None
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
