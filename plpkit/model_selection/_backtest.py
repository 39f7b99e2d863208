"""Whether forecasts of counts would have held on a log."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._base.wrappers import reads_spells, spells_for, unwrap
from plpkit._batch.attempts import FIT_ERRORS, attempt_fit, check_estimator
from plpkit._batch.count_score import SCORED_TAILS, count_score, forecast_total, recent_rate
from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import dates_observed, is_dated
from plpkit._data.spells import Spells
from plpkit._data.timeline import Timeline, is_first_row
from plpkit._inference.queries import Tail, find_tails
from plpkit._models.nhpp.estimator import limits_allowed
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
    scores: bool = False,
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
        Of the prediction intervals.
    scores : bool, default=False
        Add the forecast's `score`, and the `recent_rate_score` of a rule that carries on the rate
        of the last third of the past. Lower is better, and width alone cannot win: each is twice
        the mean pinball loss of seven quantiles, on log(1 + count).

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
    given, estimator, data = estimator, check_estimator(estimator), as_failure_data(data)
    shares = _check_shares(origins, check_level(horizon, "horizon"))
    if not reads_spells(estimator):
        raise ValueError(
            f"A backtest needs forecasts of counts, which {type(estimator).__name__} does not "
            "make. Use one of plpkit's estimators, or score its gaps with prequential."
        )
    spells = spells_for(given, data)
    timeline, rows, reasons = _in_shares(data, spells), [], {}
    columns = ["origin", "until", "observed", "expected", "low", "high"]
    if scores:
        columns += ["score", "recent_rate_score"]
    tails = [*find_tails(level), *(SCORED_TAILS if scores else ())]
    for share in shares:
        past = timeline.between(-1, share)[0]
        future = timeline.between(share, share + horizon)[0].spells
        forecast, reasons[share] = _forecast(estimator, past.spells, future, tails)
        came, ends = future.counts.sum(), np.array([share, share + horizon])
        rows.append([*_label(data, future, ends), came, *forecast[:3]])
        if scores:
            is_made = not np.isnan(forecast[0])
            rival = recent_rate(past, share, future.gap.sum()) if is_made else forecast[3:]
            rows[-1] += [count_score(forecast[3:], came), count_score(rival, came)]
    table = pd.DataFrame(rows, pd.Index(shares, name="share"), columns)
    if table["expected"].isna().all():
        raise ValueError(f"No forecast could be made. {reasons[shares[-1]]}")
    for share in table.index[table["expected"].isna()]:
        warn(f"There is no forecast from {share:.0%} of the log. {reasons[share]}")
    if np.isfinite(table["high"]).all():
        table = table.astype({"low": np.int64, "high": np.int64})
    table.attrs["level"] = level
    return table


def _in_shares(data: FailureData, spells: Spells) -> Timeline:
    """Return the spells on a clock that reads the share of the log that has passed."""
    if _is_cut_by_date(data):
        _, starts, stops = Timeline.of(spells)
        return Timeline(spells, starts / stops.max(), stops / stops.max())
    by_system = pd.Series(spells.gap).groupby(data.groups, sort=False)
    totals = np.maximum(by_system.transform("sum").to_numpy(), 1e-300)
    stops = by_system.cumsum().to_numpy() / totals
    return Timeline(spells, np.where(is_first_row(spells), 0.0, np.roll(stops, 1)), stops)


def _is_cut_by_date(data: FailureData) -> bool:
    return is_dated(data) and data.n_systems > 1


def _label(data: FailureData, future: Spells, shares: FloatArray) -> tuple[Any, ...]:
    """Return where a forecast starts and ends."""
    if _is_cut_by_date(data):
        first, last = pd.DatetimeIndex(dates_observed(data))
        return tuple((first + (last - first) * share).round("s") for share in shares)
    if len(future.gap) == 0:
        return np.nan, np.nan
    oldest = future.take(future.systems == future.systems[(future.start + future.gap).argmax()])
    return oldest.start[0], oldest.start[-1] + oldest.gap[-1]


def _check_shares(origins: ArrayLike, horizon: float) -> list[float]:
    shares = np.atleast_1d(as_floats("origins", origins))
    is_list = shares.ndim == 1 and len(shares) > 0
    if not (is_list and 0 < shares.min() <= shares.max() <= 1 + _SLACK - horizon):
        raise ValueError(
            f"origins must be shares of the time observed, above 0 and at most {1 - horizon:g}, "
            f"so that the horizon fits; got {origins!r}. Write 40% as 0.4."
        )
    return shares.tolist()


def _forecast(
    estimator: Any, past: Spells, future: Spells, tails: list[Tail]
) -> tuple[FloatArray, str]:
    """Return the expected count and its bounds, or NaN with the reason."""
    reason = "No whole interval lies before the origin, or within the horizon."
    if len(past.gap) and len(future.gap):
        with limits_allowed():
            model, reason = attempt_fit(estimator, past)
        try:
            if model is not None:
                inner = unwrap(model, "A backtest")
                return forecast_total(inner, inner._read_spells(future), tails), reason
        except FIT_ERRORS as error:
            reason = str(error)
    return np.full(1 + len(tails), np.nan), reason
