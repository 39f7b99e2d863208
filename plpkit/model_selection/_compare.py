"""Rank estimators by how well they forecast the same spells."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone

from plpkit._base.wrappers import innermost, spells_for
from plpkit._batch.attempts import Attempt, attempt_fit, name_estimators
from plpkit._data import FailureData, as_failure_data
from plpkit._data.spells import Spells, spells_of
from plpkit._utils.checks import check_flag, check_option, warn
from plpkit._utils.typing import BoolArray, FloatArray, IntArray
from plpkit.model_selection import _prequential as forecasting
from plpkit.model_selection._folds import ForwardFolds, cut_forward
from plpkit.model_selection._prequential import Forecasts, as_slice

ERRORS = ("mse", "meop", "mmre", "mavd", "mmer", "mdar", "bias")
_MEASURES = (*ERRORS, "log_score", "aic")
_NULL_MODEL = "It takes no covariates, and is fitted without them."
_LEAST_CLUSTERS = 20


def compare(
    estimators: Mapping[Any, Any] | Iterable[Any],
    data: FailureData | ArrayLike,
    *,
    cv: Any = "prequential",
    rank_by: str = "auto",
    min_failures: int = 5,
    n_jobs: int | None = None,
    return_estimator: bool = False,
) -> pd.DataFrame:
    """Rank estimators by their forecasts of the same spells.

    Parameters
    ----------
    estimators : dict of estimators, or a list
        Any of plpkit's, pipelines, or ordinary scikit-learn regressors. One of plpkit's that takes
        no covariates is scored without them, as the null model. A pipeline that picks columns by
        name is given "age" and the covariates; or the raw frame of `forward_folds`, if it names a
        column that only that has, or has text to encode or missing values to fill in.
    data : FailureData or array-like
        The log, or one system's cumulative failure times.
    cv : "prequential", "forward", "in_sample", int or splitter, default="prequential"
        "prequential" forecasts each spell from those before it. "forward", or the `cv` of
        `forward_folds`, cuts the log on common dates, as suits a fleet. A splitter's test rows are
        pooled, with the systems as groups. "in_sample" scores the training data, which flatters
        flexible models.
    rank_by : str, default="auto"
        A column to sort by. "auto" is the log score if every estimator has one, else the MSE.
        Ranking by an error gives a warning if over a tenth of the spells were cut off.
    min_failures : int, default=5
        For "prequential": start forecasting once this many failures have been seen.
    n_jobs : int, optional
        Workers, as in scikit-learn.
    return_estimator : bool, default=False
        Add the column `estimator`: each one fitted to all the data, or None if that failed.

    Returns
    -------
    DataFrame
        A row an estimator, the best first: `mse`, `meop`, `mmre`, `mavd`, `mmer`, `mdar` and `bias`
        as in `plpkit.metrics`, the mean `log_score`, the `aic` of the fit to all the data,
        `std_error`, `n_rows` scored, `status` and `reason`. A measure that does not apply is NaN.

        `std_error` is that of the paired difference from the best, in the measure that ranks them.
        A lead of under two of these may be noise. From 20 systems on, it allows for the spells of
        one system going together. It is NaN for `mdar`, `bias` and `aic`.

        The status is "failed" if the fit to all the data fails or does not converge, or if over
        three in four forecasts do. It is "partial" if some forecasts failed: its measures are then
        of the other spells, and its place is set by its paired difference on those. Warnings go
        into `reason`.

    Examples
    --------
    >>> from plpkit import PLPMLE, PLPRegression
    >>> from plpkit.datasets import load_crow
    >>> estimators = {"MLE": PLPMLE(), "Duane": PLPRegression(response="cumulative")}
    >>> compare(estimators, load_crow())[["mavd", "log_score", "n_rows", "status"]].round(2)
            mavd  log_score  n_rows status
    Duane  59.52      -5.39      35     ok
    MLE    57.67      -5.39      35     ok
    """
    named, data = name_estimators(estimators, fresh=False), as_failure_data(data)
    check_option("rank_by", rank_by, ("auto", *_MEASURES))
    is_kept = check_flag("return_estimator", return_estimator)
    table = rank(named, data, cv, rank_by, min_failures, n_jobs).drop(columns="shortfall")
    return table if is_kept else table.drop(columns="estimator")


def rank(
    named: dict[Any, Any],
    data: FailureData,
    cv: Any,
    rank_by: str,
    min_failures: int,
    n_jobs: int | None = None,
    errors: tuple[str, ...] = ERRORS,
    are_fitted: bool = False,
) -> pd.DataFrame:
    """Do the work of `compare`, with only these errors of the gaps, and the column `shortfall`.

    Estimators that `are_fitted` to all the data already are not fitted to it again.
    """
    spells, sources, splits = _splits(cv, data)
    is_raw = isinstance(cv, ForwardFolds) and cv.raw
    if splits is None:
        rows = forecasting.rows_to_forecast(spells, min_failures)
    else:
        rows = np.concatenate([test for _, test in splits])

    fits, forecasts = {}, {}
    for name, estimator in named.items():
        seen, model, reason = spells_for(estimator, data, raw=is_raw), estimator, ""
        if not are_fitted:
            model, reason = attempt_fit(estimator := clone(estimator), seen)
        if model is None:
            forecasts[name] = Forecasts.failed(len(rows), reason)
        elif splits is None:
            forecasts[name] = forecasting.forecast_steps(estimator, seen, rows, n_jobs)
        else:
            raw = None if seen.raw is None else seen.raw.iloc[sources]
            cut = spells._replace(X=spells.X[:, : seen.X.shape[1]], names=seen.names, raw=raw)
            forecasts[name] = forecasting.forecast_splits(estimator, cut, splits, n_jobs)
        is_null = seen.X.shape[1] != spells.X.shape[1]
        fits[name] = Attempt(model, f"{reason} {_NULL_MODEL * is_null}".strip())

    test = spells.take(as_slice(rows))
    errors = () if test.is_grouped.any() else errors
    if "mmre" in errors and (n_ties := np.count_nonzero(test.gap == 0)):
        warn(f"MMRE divides by the observed gap, so it leaves out {n_ties} zero gap(s).")
    table = pd.DataFrame(
        [_row(fits[name], forecasts[name], test, errors) for name in named],
        index=list(named),
        columns=[*_MEASURES, "std_error", "n_rows", "status", "reason", "shortfall"],
    ).astype(dict.fromkeys((*_MEASURES, "std_error", "shortfall"), float))
    # One by one, or pandas would take a pipeline for a list.
    table["estimator"] = np.fromiter((fit.model for fit in fits.values()), object)
    ranked = in_order(table, [*forecasts.values()], test, rank_by)
    _warn_of_cut_off_spells(ranked.attrs["ranked_by"], test)
    return ranked


def _splits(cv: Any, data: FailureData) -> tuple[Spells, IntArray, list[tuple[Any, Any]] | None]:
    """Return the spells, their rows in the log, and the splits; None if it is prequential."""
    spells, rows = spells_of(data), np.arange(len(data))
    if isinstance(cv, ForwardFolds):
        return cut_forward(spells, len(cv))
    if isinstance(cv, str):
        if check_option("cv", cv, ("prequential", "forward", "in_sample")) == "forward":
            return cut_forward(spells, 4)
        return spells, rows, None if cv == "prequential" else [(slice(None), rows)]
    if not isinstance(cv, list):
        from sklearn.model_selection import check_cv  # late, since it is slow to load

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            cv = list(check_cv(cv).split(data.X, groups=data.groups))
    # A split may hold rows, or masks.
    return spells, rows, [(as_slice(rows[train]), rows[test]) for train, test in cv]


def _row(
    fit: Attempt, forecasts: Forecasts, test: Spells, errors: tuple[str, ...]
) -> dict[str, Any]:
    if fit.model is None:
        return {"n_rows": 0, "status": "failed", "reason": fit.reason}
    ok = forecasts.ok
    notes = [fit.reason, *forecasts.reason[ok & (forecasts.reason != "")]]
    if not ok.all():
        missed = f"No forecast for {np.sum(~ok)} of {len(ok)} spells:"
        notes.insert(0, f"{missed} {forecasts.reason[ok.argmin()]}")
    if ok.mean() < 0.25:
        return {"n_rows": 0, "status": "failed", "reason": notes[0]}
    row: dict[str, Any] = {}
    for name in (*errors, "log_score"):
        try:
            row[name] = measure(name, forecasts, test, ok)
        except ValueError as error:
            notes.append(str(error))
    return row | {
        "aic": getattr(innermost(fit.model)[0], "aic_", np.nan),
        "n_rows": int(ok.sum()),
        "status": "ok" if ok.all() else "partial",
        "reason": " ".join(filter(None, dict.fromkeys(notes))),
    }


def _warn_of_cut_off_spells(ranked_by: str, test: Spells) -> None:
    """Long gaps are the ones that get cut off, so the rest flatter an estimator that aims short."""
    n_cut_off, n_spells = np.count_nonzero(test.counts == 0), len(test.gap)
    if ranked_by in ERRORS and n_cut_off > max(1, n_spells / 10) and not test.is_grouped.any():
        warn(
            f"The ranking is by {ranked_by}, which skips the {n_cut_off} of {n_spells} spells that "
            "did not end in a failure, and so favours estimators that predict too short a gap. "
            "Use rank_by='log_score', which counts them; only plpkit's estimators have one."
        )


def measure(name: str, forecasts: Forecasts, test: Spells, rows: BoolArray) -> float:
    """Return the mean log score, or an error of the gaps, over some of the spells."""
    if not (rows := _counted(name, test, rows)).any():
        return np.nan
    if name == "log_score":
        return float(forecasts.log_score[rows].mean())
    from plpkit import metrics  # late, since its scorers load all of sklearn.metrics

    return float(getattr(metrics, name)(test.gap[rows], forecasts.predicted[rows]))


def in_order(
    table: pd.DataFrame, forecasts: list[Forecasts], test: Spells, rank_by: str
) -> pd.DataFrame:
    """Sort the table, and fill in each `shortfall` from the best, with its `std_error`.

    All are set against the one that forecast most, so one that skips spells moves no other.
    """
    failed = (table["status"] == "failed").to_numpy()
    if rank_by == "auto":
        rank_by = "log_score" if table["log_score"][~failed].notna().all() else "mse"
    losses = _as_loss(rank_by, table[rank_by].to_numpy(copy=True))
    scored = np.flatnonzero(~np.isnan(losses)) if rank_by != "aic" else np.empty(0, int)
    if len(scored):
        fullest = min(scored, key=lambda i: (-forecasts[i].ok.sum(), losses[i]))
        for i in scored:
            pair = forecasts[i], forecasts[fullest]
            if (pair[0].ok != pair[1].ok).any():
                both = [measure(rank_by, each, test, pair[0].ok & pair[1].ok) for each in pair]
                own, other = _as_loss(rank_by, np.array(both)).tolist()
                losses[i] = float(losses[fullest]) + own - other
    order, errors = np.lexsort((losses, failed)), np.full(len(table), np.nan)
    errors[scored] = [_std_error(rank_by, forecasts[i], forecasts[order[0]], test) for i in scored]
    with np.errstate(invalid="ignore"):
        ranked = table.assign(std_error=errors, shortfall=losses - losses[order[0]]).iloc[order]
    ranked.attrs["ranked_by"] = rank_by
    return ranked


def _as_loss(name: str, values: FloatArray) -> FloatArray:
    return -values if name == "log_score" else np.abs(values) if name == "bias" else values


def _counted(name: str, test: Spells, rows: BoolArray) -> BoolArray:
    """Narrow the rows to those that a measure takes."""
    if name == "log_score":
        return rows
    return rows & (test.counts > 0) & ((test.gap > 0) | (name != "mmre"))


def _std_error(name: str, one: Forecasts, best: Forecasts, test: Spells) -> float:
    """Return that of the mean difference, clustered by system if there are enough of them."""
    rows = _counted(name, test, one.ok & best.ok)
    if name in ("mdar", "bias") or (size := int(rows.sum())) < 2:
        return np.nan
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        differences = (_terms(name, one, test) - _terms(name, best, test))[rows]
        residuals = differences - differences.mean()
        if test.system is not None:
            systems, clusters = np.unique(test.system[rows], return_inverse=True)
            if len(systems) >= _LEAST_CLUSTERS:
                residuals = np.bincount(clusters, residuals)
        variance = residuals @ residuals * len(residuals) / (len(residuals) - 1)
    return float(np.sqrt(variance)) / (size - (name == "meop"))


def _terms(name: str, forecasts: Forecasts, test: Spells) -> FloatArray:
    """Return what each spell adds to a measure."""
    if name == "log_score":
        return forecasts.log_score
    errors = np.abs(test.gap - forecasts.predicted)
    if name == "mse":
        return errors**2
    return errors / {"mmre": test.gap, "mmer": forecasts.predicted}.get(name, 1.0)
