"""Forecasts of spells by any estimator, in one form that can be scored."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from plpkit._base.estimator import SpellRegressor
from plpkit._base.wrappers import innermost, matrix_for, unwrap
from plpkit._batch.attempts import FIT_ERRORS, attempt_fit, explain, fit_compiled
from plpkit._data.spells import Spells
from plpkit._models.nhpp.estimator import limits_allowed
from plpkit._processes.process import OneStepAhead
from plpkit._utils.parallel import run_jobs
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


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
    estimator: Any, spells: Spells, splits: Iterable[tuple[Any, Any]], n_jobs: int | None
) -> Forecasts:
    """Fit to each split's training rows and forecast its test rows."""
    spells = spells._replace(labels=None)
    tasks = ((estimator, spells.take(train), spells.take(test)) for train, test in splits)
    return Forecasts.joined(run_jobs(_forecast, tasks, n_jobs, compiled=False))


def forecast_from_prefixes(
    estimator: Any, spells: Spells, ends: IntArray, rows: IntArray, which: IntArray | slice
) -> Forecasts | None:
    """Forecast rows[i] from the rows before ends[which][i], if a compiled loop can fit those."""
    if (fits := fit_compiled(estimator, spells, np.zeros_like(ends), ends)) is None:
        return None
    ok, reason, parameters = explain(fits)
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
        model, reason = attempt_fit(estimator, train)
    forecasts = Forecasts.failed(len(test.gap), reason)
    if model is None:
        return forecasts
    try:
        if isinstance(innermost(model)[0], SpellRegressor):
            inner = unwrap(model, "A forecast")
            forecasts.fill(slice(None), inner._one_step_ahead(inner._read_spells(test)))
        else:
            forecasts.predicted[:] = np.ravel(model.predict(matrix_for(model, test.X, test.names)))
    except FIT_ERRORS as error:
        return Forecasts.failed(len(test.gap), str(error))
    forecasts.ok[:] = np.isfinite(forecasts.predicted)
    forecasts.reason[~forecasts.ok] = "The prediction is not a finite number."
    return forecasts
