"""One fit for each system of a fleet."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.estimator import SpellRegressor
from plpkit._base.training import check_columns, warn_of_preventive
from plpkit._base.wrappers import spells_for
from plpkit._batch.attempts import check_estimator, fit_ranges, is_compiled, status_column
from plpkit._data import FailureData
from plpkit._data.facts import n_preventive, require_log, systems_of, table_of
from plpkit._utils.parallel import chunks, run_jobs

# Systems in one job: enough to repay its dispatch, few enough for Ctrl-C to be prompt.
_COMPILED_CHUNK = 4096
_PYTHON_CHUNK = 32


def fit_many(estimator: Any, data: FailureData, *, n_jobs: int | None = None) -> pd.DataFrame:
    """Fit the estimator to each system on its own.

    PLPMLE, PLPRegression, LinearMTBF and PLPBayes with a built-in prior run in one compiled loop.
    Any other estimator is cloned and fitted through joblib.

    Parameters
    ----------
    estimator : estimator
        It is left as it is.
    data : FailureData
        The fleet.
    n_jobs : int, optional
        Workers, as in scikit-learn. An active joblib backend, such as Dask's, does the work.
        Results do not depend on either.

    Returns
    -------
    DataFrame
        A row a system: `beta`, `theta` and any other parameters, `n_failures`, `status` ("ok" or
        "failed") and `reason`, which holds the error or the warning that the single fit would
        give. A failed fit has NaN for its parameters, and never stops the rest.

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> fleet = FailureData.from_times([3, 9, 20, 7], system=["A", "A", "A", "B"], end=60)
    >>> fit_many(PLPMLE(), fleet)[["beta", "n_failures", "status"]].round(3)
             beta  n_failures  status
    system
    A       0.501           3      ok
    B         NaN           1  failed
    """
    estimator = check_estimator(estimator)
    table = table_of(require_log(data, "fit_many"))
    spells = spells_for(estimator, data)._replace(labels=None)
    if isinstance(estimator, SpellRegressor):
        check_columns(estimator, data.X.shape[1])
    systems, offsets, n_failures = systems_of(data)
    compiled = is_compiled(estimator, spells)
    if compiled and (n := n_preventive(data)):  # else each fit's reason says it
        warn_of_preventive(estimator, n)
    pieces = chunks(len(systems), _COMPILED_CHUNK if compiled else _PYTHON_CHUNK)
    tasks = (
        (estimator, spells.take(slice(offsets[i], offsets[j])), offsets[i : j + 1] - offsets[i])
        for i, j in pieces
    )
    parts = list(run_jobs(fit_ranges, tasks, n_jobs, compiled=compiled))
    names = dict.fromkeys(["beta", "theta", *(name for x in parts for name in x.parameters)])
    columns = {
        name: np.concatenate([x.parameters.get(name, np.full(len(x.ok), np.nan)) for x in parts])
        for name in names
    }
    ok, reason = np.concatenate([x.ok for x in parts]), np.concatenate([x.reason for x in parts])
    index = pd.Index(table.labels[systems], name="system")
    outcome = {
        "n_failures": n_failures.copy(),
        "status": status_column(ok),
        "reason": pd.Series(reason, index=index, dtype=object, copy=False),
    }
    return pd.DataFrame({**columns, **outcome}, index=index, copy=False)
