"""Forecast each spell from the ones before it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._base.estimator import SpellRegressor
from plpkit._batch.attempts import check_estimator, is_compiled, status_column
from plpkit._data import FailureData, as_failure_data
from plpkit._data.spells import Spells, spells_of
from plpkit._utils.checks import check_count
from plpkit._utils.parallel import chunks, run_jobs
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.model_selection._forecasts import Forecasts, forecast_from_prefixes, forecast_splits

# Each job rereads the rows before its own, so their number is bounded to keep the whole linear.
_MOST_JOBS = 16
_LEAST_CHUNK = 16_384


def prequential(
    estimator: Any,
    data: FailureData | ArrayLike,
    *,
    min_failures: int = 5,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Refit on the past, forecast the next spell, and repeat.

    No forecast sees its own spell or a later one, not even through a prior that is fitted to the
    data. A fleet is taken system after system. PLPMLE, PLPRegression, LinearMTBF and PLPBayes with
    a built-in prior update running sums, and PLPDrift its filter, in place of refitting.
    PLPForecaster goes by date across the systems, and refits as the log grows by a twelfth.

    Parameters
    ----------
    estimator : estimator
        One of plpkit's, a pipeline, or any scikit-learn regressor, which is then trained on the
        spells that end in a failure.
    data : FailureData or array-like
        The log, or one system's cumulative failure times.
    min_failures : int, default=5
        Start forecasting once this many failures have been seen.
    n_jobs : int, optional
        Workers, as in scikit-learn.

    Returns
    -------
    DataFrame
        A row for each spell that was forecast, indexed by its row in `data`: `system`, `age` at the
        start, `gap`, `failures`, the `predicted` gap, `error` (gap less predicted), `log_score`
        (the log-likelihood of the spell; higher is better), `u` (the forecast probability of a wait
        this short, counting any cut-off spells since the failure before; uniform if the model is
        right), `status` ("ok" or "failed") and `reason`.
        A number that does not apply is NaN, such as the error of a cut-off spell.

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> from plpkit.datasets import load_crow
    >>> prequential(PLPMLE(), load_crow())[["age", "gap", "predicted", "u"]].tail(2).round(2)
           age    gap  predicted     u
    38  3016.4  164.6     169.14  0.63
    39  3181.0   75.3     173.55  0.36
    """
    data = as_failure_data(data)
    spells = spells_of(data)
    rows = rows_to_forecast(spells, min_failures)
    forecasts = forecast_steps(check_estimator(estimator), spells, rows, n_jobs)
    test = spells.take(slice(rows[0], None))
    has_gap = (test.counts > 0) & ~test.is_grouped
    index = pd.RangeIndex(rows[0], len(data))
    columns = {
        "system": data.groups[rows],
        "age": test.start.copy(),
        "gap": test.gap.copy(),
        "failures": test.counts.copy(),
        "predicted": forecasts.predicted,
        "error": np.where(has_gap, test.gap - forecasts.predicted, np.nan),
        "log_score": forecasts.log_score,
        "u": _u_values(forecasts, test),
        "status": status_column(forecasts.ok),
        "reason": pd.Series(forecasts.reason, index=index, dtype=object, copy=False),
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _u_values(forecasts: Forecasts, test: Spells) -> FloatArray:
    """Join each cut-off spell to the next gap. Left out, it would take a long wait with it."""
    hazards, is_gap = 0.0 - forecasts.log_survival, (test.counts > 0) & ~test.is_grouped
    if not is_gap.all():
        ends = np.flatnonzero(is_gap & forecasts.ok)
        cut_off = np.flatnonzero((test.counts == 0) & np.isfinite(hazards))
        carried = np.bincount(np.searchsorted(ends, cut_off), hazards[cut_off], len(ends) + 1)
        hazards[ends] += carried[:-1]
    return np.where(is_gap, -np.expm1(-hazards), np.nan)


def rows_to_forecast(spells: Spells, min_failures: int) -> IntArray:
    """Return the rows that have enough failures before them."""
    needed = check_count("min_failures", min_failures, minimum=2)
    rows = 1 + np.flatnonzero(np.cumsum(spells.counts[:-1]) >= needed)
    if len(rows) == 0:
        raise ValueError(
            f"Too few failures: forecasts start after {needed}, and no spell comes later. Lower "
            "min_failures, or observe for longer."
        )
    return rows


def forecast_steps(estimator: Any, spells: Spells, rows: IntArray, n_jobs: int | None) -> Forecasts:
    """Forecast each of the rows from all the rows before it."""
    if isinstance(estimator, SpellRegressor) and estimator._model_tags.is_prequential:
        return _in_one_pass(estimator, spells, rows)
    if not is_compiled(estimator, spells):
        return _by_refitting(estimator, spells, rows, n_jobs)
    pieces = chunks(len(rows), max(_LEAST_CHUNK, len(rows) // _MOST_JOBS + 1))
    tasks = ((estimator, spells.take(slice(rows[j - 1] + 1)), rows[i:j]) for i, j in pieces)
    return Forecasts.joined(run_jobs(_by_running_sums, tasks, n_jobs, compiled=True))


def _in_one_pass(estimator: Any, spells: Spells, rows: IntArray) -> Forecasts:
    forecasts = forecast_splits(estimator, spells, [(slice(None), slice(None))], 1)
    return Forecasts._make(column[rows] for column in forecasts)


def _by_refitting(estimator: Any, spells: Spells, rows: IntArray, n_jobs: int | None) -> Forecasts:
    splits = ((slice(row), slice(row, row + 1)) for row in rows)
    return forecast_splits(estimator, spells, splits, n_jobs)


def _by_running_sums(estimator: Any, spells: Spells, rows: IntArray) -> Forecasts:
    forecasts = forecast_from_prefixes(estimator, spells, rows, rows, slice(None))
    return _by_refitting(estimator, spells, rows, 1) if forecasts is None else forecasts
