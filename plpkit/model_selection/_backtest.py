"""Whether forecasts of counts would have held on a log."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._batch.attempts import (
    FIT_ERRORS,
    as_seen_by,
    attempt_fit,
    check_estimator,
    innermost,
    reads_spells,
    taken_by,
)
from plpkit._data import FailureData, as_failure_data
from plpkit._data.histories import openings
from plpkit._data.spells import Spells, spells_of
from plpkit._estimators.nhpp import limits_allowed
from plpkit._inference.intervals import find_tails
from plpkit._inference.uncertainty import Tail
from plpkit._utils.checks import as_floats, check_level, warn
from plpkit._utils.typing import FloatArray

_SLACK = 1e-9


def backtest(
    estimator: Any,
    data: FailureData | ArrayLike,
    *,
    origins: ArrayLike = (0.4, 0.5, 0.6, 0.7, 0.8),
    horizon: float = 0.2,
    level: float = 0.9,
) -> pd.DataFrame:
    """Fit to the first part of a log, forecast the count in the next, and see what happened.

    Parameters
    ----------
    estimator : estimator
        One of plpkit's, alone or in a pipeline or search. One that takes no covariates is fitted
        without them.
    data : FailureData or array-like
        The log, or one system's cumulative failure times. A fleet is cut on the calendar if it has
        one, and otherwise at the same share of each system's time observed. Its counts are totals.
    origins : array-like, default=(0.4, 0.5, 0.6, 0.7, 0.8)
        The shares of the time observed to fit to. Intervals of counts are kept whole.
    horizon : float, default=0.2
        The share to forecast.
    level : float, default=0.9
        Of the bounds.

    Returns
    -------
    DataFrame
        A row for each share in `origins`: the ages `origin` and `until` between which the count is
        forecast, the count `observed`, and the forecast's `expected`, `low` and `high`. The ages
        are the oldest system's, or dates for a fleet on the calendar. Where a fit fails there is a
        warning, and the forecast is NaN.

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> from plpkit.datasets import load_crow
    >>> backtest(PLPMLE(), load_crow(), origins=[0.5, 0.8]).round(1)
           origin   until  observed  expected  low  high
    share
    0.5    1628.2  2279.4         4       6.2    2    12
    0.8    2605.0  3256.3         4       4.2    1     8
    """
    estimator, data, tails = check_estimator(estimator), as_failure_data(data), find_tails(level)
    shares = _check_shares(origins, check_level(horizon, "horizon"))
    if not reads_spells(estimator):
        raise ValueError(
            f"A backtest needs forecasts of counts, which {type(estimator).__name__} does not "
            "make. Use one of plpkit's estimators, or score its gaps with prequential."
        )
    spells = taken_by(estimator, spells_of(data)._replace(labels=None))
    timeline, rows, reasons = _Timeline.of(data, spells), [], {}
    for share in shares:
        past, future = timeline.between(-1, share), timeline.between(share, share + horizon)
        forecast, reasons[share] = _forecast(estimator, past, future, tails)
        rows.append((*timeline.label(future, share, horizon), future.counts.sum(), *forecast))
    columns = ["origin", "until", "observed", "expected", "low", "high"]
    table = pd.DataFrame(rows, pd.Index(shares, name="share"), columns)
    if table["expected"].isna().all():
        raise ValueError(f"No forecast could be made. {reasons[shares[-1]]}")
    for share in table.index[table["expected"].isna()]:
        warn(f"There is no forecast from {share:.0%} of the log. {reasons[share]}")
    if np.isfinite(table["high"]).all():
        table = table.astype({"low": np.int64, "high": np.int64})
    table.attrs["level"] = level
    return table


class _Timeline(NamedTuple):
    """Spells, with the share of the log that has passed when each starts and stops."""

    spells: Spells
    starts: FloatArray
    stops: FloatArray
    dates: (
        tuple[pd.Timestamp, pd.Timestamp] | None
    )  # the first and last, if the shares are of these

    @classmethod
    def of(cls, data: FailureData, spells: Spells) -> "_Timeline":
        calendar, system = data._calendar, data._table.system
        if calendar is not None and data.n_systems > 1:
            starts = spells.start - calendar.ages(calendar.origins[system[0]], system)
            first, last = starts.min(), (starts + spells.gap).max()
            dates = pd.to_datetime(calendar.dates([first, last], system[0]))
            shares = (np.array([starts, starts + spells.gap]) - first) / (last - first)
            return cls(spells, shares[0], shares[1], (dates[0], dates[1]))
        by_system = pd.Series(spells.gap).groupby(system)
        totals = np.maximum(by_system.transform("sum").to_numpy(), 1e-300)
        stops = by_system.cumsum().to_numpy() / totals
        return cls(spells, np.where(openings(spells), 0.0, np.roll(stops, 1)), stops, None)

    def between(self, first: float, last: float) -> Spells:
        """Return what was observed between two shares. An interval goes where it stops."""
        spells, starts, stops, _ = self
        stops_inside = (stops > first + _SLACK) & (stops <= last + _SLACK)
        runs_past = (starts < last - _SLACK) & (stops > last + _SLACK) & ~spells.is_interval
        rate = spells.gap / np.maximum(stops - starts, 1e-100)
        skipped = np.where(
            (starts < first - _SLACK) & ~spells.is_interval, (first - starts) * rate, 0
        )
        gap = np.where(runs_past, (last - starts) * rate, spells.gap) - skipped
        X = np.column_stack([spells.start + skipped, spells.X[:, 1:]])
        cut = spells._replace(X=X, gap=gap, failures=spells.counts * stops_inside)
        return cut.take(stops_inside | runs_past)

    def label(self, future: Spells, share: float, horizon: float) -> tuple[Any, Any]:
        """Return where a forecast starts and ends."""
        if self.dates is not None:
            first, last = self.dates
            origin, until = (
                (first + (last - first) * x).round("s") for x in (share, share + horizon)
            )
            return origin, until
        if len(future.gap) == 0:
            return np.nan, np.nan
        assert future.system is not None
        oldest = future.take(future.system == future.system[(future.start + future.gap).argmax()])
        return oldest.start[0], oldest.start[-1] + oldest.gap[-1]


def _check_shares(origins: ArrayLike, horizon: float) -> list[float]:
    shares = np.atleast_1d(as_floats("origins", origins))
    if not (
        shares.ndim == 1
        and len(shares)
        and 0 < shares.min() <= shares.max() <= 1 + _SLACK - horizon
    ):
        raise ValueError(
            f"origins must be shares of the time observed, above 0 and at most {1 - horizon:g}, "
            f"so that the horizon fits; got {origins!r}. Write 40% as 0.4."
        )
    return shares.tolist()


def _forecast(
    estimator: Any, past: Spells, future: Spells, tails: tuple[Tail, Tail]
) -> tuple[tuple[float, ...], str]:
    """Return the expected count and its bounds, or NaN with the reason."""
    reason = "No whole interval lies before the origin, or within the horizon."
    if len(past.gap) and len(future.gap):
        with limits_allowed():
            model, reason = attempt_fit(estimator, past)
        try:
            if model is not None:
                inner = innermost(model)[0]
                windows = inner._windows(as_seen_by(model, future))
                bounds = inner._mixture().total(windows).bounds(tails)[0]
                return (inner._expected_in(windows).sum(), *bounds), reason
        except FIT_ERRORS as error:
            reason = str(error)
    return (np.nan,) * 3, reason
