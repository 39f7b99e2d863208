"""Fit any estimator to spells, and turn its failure into a reason in place of an exception."""

import threading
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from plpkit._base.estimator import RangeFits, SpellRegressor
from plpkit._base.status import MESSAGES, has_estimate
from plpkit._base.wrappers import innermost, is_ours, training_data, winner
from plpkit._data.spells import Spells
from plpkit._models.counts.estimator import CountRegressor
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# What an estimator raises when the data do not suit it. LinAlgError is a ValueError.
FIT_ERRORS = (ValueError, ArithmeticError)
# Warnings are caught for the whole process, so threads take turns or they would swap them.
CATCHING_WARNINGS = threading.RLock()
_STATUSES = pd.Index(["ok", "failed"])
_REASONS = np.array([MESSAGES[status] for status in range(len(MESSAGES))], dtype=object)


class Attempt(NamedTuple):
    """A fitted model with its warnings, or None with the reason why."""

    model: Any
    reason: str


class Outcomes(NamedTuple):
    """Fits to many ranges of rows. Parameters are NaN where a fit failed."""

    ok: BoolArray
    reason: NDArray[np.object_]  # why the fit failed, or what it warned of, or ""
    parameters: dict[str, FloatArray]


def name_estimators(
    estimators: Mapping[Any, Any] | Iterable[Any], *, fresh: bool = True
) -> dict[Any, Any]:
    """Return the estimators by name; a list's are named by their repr. `fresh` ones are copies."""
    if not isinstance(estimators, Mapping):
        listed = [estimators] if hasattr(estimators, "fit") else list(estimators)
        estimators = {" ".join(repr(estimator).split()): estimator for estimator in listed}
        if len(estimators) < len(listed):
            raise ValueError("Two estimators look the same. Name them, in a dict.")
    if not estimators:
        raise ValueError("There are no estimators. Pass a dict such as {'MLE': PLPMLE()}.")
    copies = {name: check_estimator(estimator) for name, estimator in estimators.items()}
    return copies if fresh else dict(estimators)


def check_estimator(estimator: Any) -> Any:
    """Return an unfitted copy, so that nothing learnt before can leak into a study."""
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise ValueError(f"{estimator!r} is not an estimator. Pass an instance, such as PLPMLE().")
    if isinstance(estimator, CountRegressor):
        raise ValueError(
            "This judges models of spells, so pass the estimator inside the CountRegressor; or "
            "score that on count_table."
        )
    return clone(estimator)


def attempt_fit(estimator: Any, spells: Spells) -> Attempt:
    """Fit a copy of the estimator. A fit that does not converge has failed."""
    with CATCHING_WARNINGS, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = clone(estimator).fit(*training_data(estimator, spells))
        except FIT_ERRORS as error:
            return Attempt(None, str(error).strip())
    others = [each for each in caught if not issubclass(each.category, ConvergenceWarning)]
    if len(others) < len(caught):
        # In a search the warning may be a loser's, so the winner is tried alone.
        best = winner(model)
        if best is not model and attempt_fit(best, spells).model is not None:
            caught = others
        else:
            model = None
    return Attempt(model, " ".join(dict.fromkeys(str(warning.message) for warning in caught)))


def fit_compiled(
    estimator: Any, spells: Spells, begins: IntArray, ends: IntArray
) -> RangeFits | None:
    """Fit each range in one compiled loop; None if this estimator or these data have none."""
    if not is_ours(estimator) or spells.X.shape[1] > 1:
        return None
    # Copies are aligned, which ranges that came from a cluster need not be.
    return estimator._fit_ranges(spells, begins.copy(), ends.copy())


def is_compiled(estimator: Any, spells: Spells) -> bool:
    """Tell whether the estimator has a compiled loop, checking its options if so."""
    first = np.zeros(1, np.int64)
    return fit_compiled(estimator, spells.take(slice(1)), first, first + 1) is not None


def explain(fits: RangeFits) -> Outcomes:
    """Put the core's statuses into words."""
    return Outcomes(has_estimate(fits.status), _REASONS[fits.status], fits.parameters)


def status_column(ok: BoolArray) -> "pd.Categorical[str]":
    """Return "ok" or "failed" for each fit."""
    return pd.Categorical.from_codes((~ok).view(np.int8), _STATUSES)


def fit_ranges(estimator: Any, spells: Spells, offsets: IntArray) -> Outcomes:
    """Fit the rows from each offset to the next, in the compiled loop if there is one."""
    begins, ends = offsets[:-1], offsets[1:]
    if (fits := fit_compiled(estimator, spells, begins, ends)) is not None:
        return explain(fits)
    ok, reasons, rows = np.empty(len(begins), np.bool_), np.empty(len(begins), object), []
    for index, (begin, end) in enumerate(zip(begins, ends, strict=True)):
        model, reasons[index] = attempt_fit(estimator, spells.take(slice(begin, end)))
        ok[index] = model is not None
        rows.append({} if model is None else _parameters_of(innermost(model)[0]))
    table = pd.DataFrame(rows, dtype=float)
    return Outcomes(ok, reasons, {name: table[name].to_numpy() for name in table.columns})


def _parameters_of(model: Any) -> dict[str, float]:
    if isinstance(model, SpellRegressor):
        return model._parameters()
    return {name: getattr(model, f"{name}_", np.nan) for name in ("beta", "theta")}
