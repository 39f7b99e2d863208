"""Forecasts of spells by any estimator: from the ones before each, or split by split."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from plpkit._base.estimator import SpellRegressor
from plpkit._base.wrappers import innermost, spells_for, unwrap
from plpkit._batch import attempts
from plpkit._data import FailureData, as_failure_data
from plpkit._data.spells import Spells
from plpkit._models.nhpp.estimator import limits_allowed
from plpkit._processes.process import OneStepAhead
from plpkit._utils.checks import check_count
from plpkit._utils.parallel import chunks, run_jobs
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# Each job rereads the rows before its own, so their number is bounded to keep the whole linear.
_MOST_JOBS = 16
_LEAST_CHUNK = 16_384


class Forecasts(NamedTuple):
    """One entry a spell. Numbers are NaN where a forecast failed or the model gives none."""

    ok: BoolArray
    reason: NDArray[np.object_]
    predicted: FloatArray
    log_score: FloatArray
    log_survival: FloatArray  # of the whole spell, without failure

    @classmethod
    def failed(cls, size: int, reason: Any) -> Self:
        """Return forecasts that are yet to be made, or could not be."""
        numbers = (np.full(size, np.nan) for _ in range(3))
        return cls(np.zeros(size, np.bool_), np.full(size, reason, object), *numbers)

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """Return the parts end to end."""
        return cls._make(np.concatenate(column) for column in zip(*parts, strict=True))

    def fill(self, rows: Any, steps: OneStepAhead) -> None:
        """Enter the forecasts of the spells in `rows`."""
        self.predicted[rows], self.log_score[rows], self.log_survival[rows] = steps
        self.ok[rows] = True


def forecast_splits(
    estimator: Any, spells: Spells, splits: list[tuple[Any, Any]], n_jobs: int | None
) -> Forecasts:
    """Fit to each split's training rows and forecast its test rows."""
    trains, tests = zip(*splits, strict=True)
    # Where each trains on the first rows, as in time series, one pass may fit them all.
    if len(splits) > 1 and all(isinstance(train, slice) and train.start == 0 for train in trains):
        ends = np.array([train.stop for train in trains], np.int64)
        which = np.repeat(np.arange(len(tests)), [len(test) for test in tests])
        if found := _from_prefixes(estimator, spells, ends, np.concatenate(tests), which):
            return found
    tasks = ((estimator, spells.take(train), spells.take(test)) for train, test in splits)
    return Forecasts.joined(run_jobs(_forecast, tasks, n_jobs, compiled=False))


def _from_prefixes(
    estimator: Any, spells: Spells, ends: IntArray, rows: IntArray, which: IntArray | slice
) -> Forecasts | None:
    """Forecast rows[i] from the rows before ends[which][i], if a compiled loop can fit those."""
    if (fits := attempts.fit_compiled(estimator, spells, np.zeros_like(ends), ends)) is None:
        return None
    ok, reason, parameters = attempts.explain(fits)
    forecasts = Forecasts.failed(len(rows), reason[which])
    ok, parameters = ok[which], {name: values[which] for name, values in parameters.items()}
    undefined = ok & ~fits.process(**parameters)._is_defined(spells.start[rows])
    forecasts.reason[undefined] = "The fitted model gives no positive gap at this age."
    ok &= ~undefined
    made = slice(None) if ok.all() else ok
    process = fits.process(**{name: values[made] for name, values in parameters.items()})
    forecasts.fill(made, process._one_step_ahead(spells.take(as_slice(rows[made]))))
    return forecasts


def as_slice(rows: IntArray) -> IntArray | slice:
    """Return rows that follow each other as a slice, which takes them without a copy."""
    return slice(rows[0], rows[-1] + 1) if len(rows) and (np.diff(rows) == 1).all() else rows


def _forecast(estimator: Any, train: Spells, test: Spells) -> Forecasts:
    with limits_allowed():
        model, reason = attempts.attempt_fit(estimator, train)
    forecasts = Forecasts.failed(len(test.gap), reason)
    if model is None:
        return forecasts
    try:
        if isinstance(innermost(model)[0], SpellRegressor):
            inner = unwrap(model, "A forecast")
            forecasts.fill(slice(None), inner._one_step_ahead(inner._read_spells(test)))
        else:
            forecasts.predicted[:] = np.ravel(model.predict(test.rows()))
    except attempts.FIT_ERRORS as error:
        return Forecasts.failed(len(test.gap), str(error))
    forecasts.ok[:] = np.isfinite(forecasts.predicted)
    forecasts.reason[~forecasts.ok] = "The prediction is not a finite number."
    return forecasts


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
    fresh, spells = attempts.check_estimator(estimator), spells_for(estimator, data)
    rows = rows_to_forecast(spells, min_failures)
    forecasts = forecast_steps(fresh, spells, rows, n_jobs)
    test = spells.take(slice(rows[0], None))
    is_gap = (test.counts > 0) & ~test.is_grouped
    index = pd.RangeIndex(rows[0], len(data))
    columns = {
        "system": data.groups[rows],
        "age": test.start.copy(),
        "gap": test.gap.copy(),
        "failures": test.counts.copy(),
        "predicted": forecasts.predicted,
        "error": np.where(is_gap, test.gap - forecasts.predicted, np.nan),
        "log_score": forecasts.log_score,
        "u": _u_values(forecasts, test, is_gap),
        "status": attempts.status_column(forecasts.ok),
        "reason": pd.Series(forecasts.reason, index=index, dtype=object, copy=False),
    }
    return pd.DataFrame(columns, index=index, copy=False)


def _u_values(forecasts: Forecasts, test: Spells, is_gap: BoolArray) -> FloatArray:
    """Join each cut-off spell to the next gap. Left out, it would take a long wait with it."""
    hazards = 0.0 - forecasts.log_survival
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
        in_one_pass = _forecast(estimator, spells, spells)
        return Forecasts._make(column[rows] for column in in_one_pass)
    if not attempts.is_compiled(estimator, spells):
        return _by_refitting(estimator, spells, rows, n_jobs)
    pieces = chunks(len(rows), max(_LEAST_CHUNK, len(rows) // _MOST_JOBS + 1))
    tasks = ((estimator, spells.take(slice(rows[j - 1] + 1)), rows[i:j]) for i, j in pieces)
    return Forecasts.joined(run_jobs(_by_running_sums, tasks, n_jobs, compiled=True))


def _by_refitting(estimator: Any, spells: Spells, rows: IntArray, n_jobs: int | None) -> Forecasts:
    tasks = ((estimator, spells.take(slice(i)), spells.take(slice(i, i + 1))) for i in rows)
    return Forecasts.joined(run_jobs(_forecast, tasks, n_jobs, compiled=False))


def _by_running_sums(estimator: Any, spells: Spells, rows: IntArray) -> Forecasts:
    forecasts = _from_prefixes(estimator, spells, rows, rows, slice(None))
    return _by_refitting(estimator, spells, rows, 1) if forecasts is None else forecasts
