"""Rank estimators by how well they forecast the same spells."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv

from plpkit import metrics
from plpkit._base.wrappers import innermost, taken_by
from plpkit._batch.attempts import Attempt, attempt_fit, name_estimators
from plpkit._data import FailureData, as_failure_data
from plpkit._data.spells import Spells, spells_of
from plpkit._utils.checks import check_flag, check_option, warn
from plpkit._utils.typing import BoolArray
from plpkit.model_selection._folds import ForwardFolds, cut_forward
from plpkit.model_selection._prequential import (
    Forecasts,
    as_slice,
    forecast_from_prefixes,
    forecast_splits,
    forecast_steps,
    rows_to_forecast,
)

_ERRORS = ("mse", "meop", "mmre", "mavd", "mmer", "mdar", "bias")
_MEASURES = (*_ERRORS, "log_score", "aic")
_NULL_MODEL = "It takes no covariates, and is fitted without them."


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
        name is given "age" and the covariates' names.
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
        as in `plpkit.metrics`, the mean `log_score`, the `aic` of the fit to all the data, `n_rows`
        scored, `status` and `reason`. A measure that does not apply is NaN.

        The status is "failed" if the fit to all the data fails or does not converge, or if over
        three in four forecasts do. It is "partial" if some forecasts failed: those spells are then
        left out for every estimator. Warnings go into `reason`.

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
    named, data = name_estimators(estimators), as_failure_data(data)
    check_option("rank_by", rank_by, ("auto", *_MEASURES))
    is_kept = check_flag("return_estimator", return_estimator)
    return rank(named, data, cv, rank_by, min_failures, n_jobs, return_estimator=is_kept)


def rank(
    named: dict[Any, Any],
    data: FailureData,
    cv: Any,
    rank_by: str,
    min_failures: int,
    n_jobs: int | None = None,
    errors: tuple[str, ...] = _ERRORS,
    return_estimator: bool = False,
    are_fitted: bool = False,
) -> pd.DataFrame:
    """Do the work of `compare`, with only these errors of the gaps.

    Estimators that `are_fitted` to all the data already are not fitted to it again.
    """
    spells, splits = _splits(cv, data)
    if splits is None:
        rows = rows_to_forecast(spells, min_failures)
    else:
        rows = np.concatenate([test for _, test in splits])

    fits, forecasts = {}, {}
    for name, estimator in named.items():
        seen = taken_by(estimator, spells)
        model, reason = estimator, ""
        if not are_fitted:
            model, reason = attempt_fit(estimator, taken_by(estimator, spells_of(data)))
        if model is None:
            forecasts[name] = Forecasts.failed(len(rows), reason)
        elif splits is None:
            forecasts[name] = forecast_steps(estimator, seen, rows, n_jobs)
        else:
            forecasts[name] = _forecast_splits(estimator, seen, splits, n_jobs)
        is_null = seen.X.shape != spells.X.shape
        fits[name] = Attempt(model, f"{reason} {_NULL_MODEL * is_null}".strip())

    common = np.ones(len(rows), np.bool_)
    for each in filter(_is_scored, forecasts.values()):
        common &= each.ok
    if not common.any():
        raise ValueError("No spell could be forecast by every estimator. Compare fewer at a time.")
    test = spells.take(as_slice(rows[common]))
    errors = () if test.is_grouped.any() else errors
    if "mmre" in errors and (n_ties := np.count_nonzero(test.gap == 0)):
        warn(f"MMRE divides by the observed gap, so it leaves out {n_ties} zero gap(s).")
    table = pd.DataFrame(
        [_row(fits[name], forecasts[name], common, test, errors) for name in named],
        index=list(named),
        columns=[*_MEASURES, "n_rows", "status", "reason"],
    )
    if return_estimator:
        # One by one, or pandas would take a pipeline for a list.
        table["estimator"] = np.fromiter((fit.model for fit in fits.values()), object)
    ranked = _ranked(table.astype(dict.fromkeys(_MEASURES, float)), rank_by)
    _warn_of_cut_off_spells(ranked.attrs["ranked_by"], test)
    return ranked


def _splits(cv: Any, data: FailureData) -> tuple[Spells, list[tuple[Any, Any]] | None]:
    """Return the spells, and each split's training and test rows; None if it is prequential."""
    spells, rows = spells_of(data), np.arange(len(data))
    if isinstance(cv, ForwardFolds):
        return cut_forward(spells, len(cv))
    if isinstance(cv, str):
        if check_option("cv", cv, ("prequential", "forward", "in_sample")) == "forward":
            return cut_forward(spells, 4)
        return spells, None if cv == "prequential" else [(slice(None), rows)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The groups parameter is ignored")
        splits = check_cv(cv).split(data.X, groups=data.groups)
        return spells, [(as_slice(rows[train]), rows[test]) for train, test in splits]  # or masks


def _forecast_splits(
    estimator: Any, spells: Spells, splits: list[tuple[Any, Any]], n_jobs: int | None
) -> Forecasts:
    """Where each split trains on the first rows, as in time series, one pass may fit them all."""
    trains, tests = zip(*splits, strict=True)
    if len(splits) > 1 and all(isinstance(train, slice) and train.start == 0 for train in trains):
        ends = np.array([train.stop for train in trains], np.int64)
        which = np.repeat(np.arange(len(tests)), [len(test) for test in tests])
        found = forecast_from_prefixes(estimator, spells, ends, np.concatenate(tests), which)
        if found is not None:
            return found
    return forecast_splits(estimator, spells, splits, n_jobs)


def _is_scored(forecasts: Forecasts) -> bool:
    return bool(forecasts.ok.mean() >= 0.25)


def _row(
    fit: Attempt, forecasts: Forecasts, common: BoolArray, test: Spells, errors: tuple[str, ...]
) -> dict[str, Any]:
    if fit.model is None:
        return {"n_rows": 0, "status": "failed", "reason": fit.reason}
    notes = [fit.reason, *forecasts.reason[forecasts.ok & (forecasts.reason != "")]]
    if not forecasts.ok.all():
        missed = f"No forecast for {np.sum(~forecasts.ok)} of {len(forecasts.ok)} spells:"
        notes.insert(0, f"{missed} {forecasts.reason[forecasts.ok.argmin()]}")
    if not _is_scored(forecasts):
        return {"n_rows": 0, "status": "failed", "reason": notes[0]}

    row: dict[str, Any] = {}
    ended = test.counts > 0
    if errors and ended.any():
        gaps, predicted = test.gap[ended], forecasts.predicted[common][ended]
        for name in errors:
            kept = gaps > 0 if name == "mmre" and not gaps.all() else slice(None)
            try:
                row[name] = getattr(metrics, name)(gaps[kept], predicted[kept])
            except ValueError as error:
                notes.append(str(error))
    return row | {
        "log_score": forecasts.log_score[common].mean(),
        "aic": getattr(innermost(fit.model)[0], "aic_", np.nan),
        "n_rows": len(test.gap),
        "status": "ok" if forecasts.ok.all() else "partial",
        "reason": " ".join(filter(None, dict.fromkeys(notes))),
    }


def _ranked(table: pd.DataFrame, rank_by: str) -> pd.DataFrame:
    failed = (table["status"] == "failed").to_numpy()
    if rank_by == "auto":
        rank_by = "log_score" if table["log_score"][~failed].notna().all() else "mse"
    values = table[rank_by].to_numpy()
    losses = {"log_score": -values, "bias": np.abs(values)}.get(rank_by, values)
    ranked = table.iloc[np.lexsort((losses, failed))]
    ranked.attrs["ranked_by"] = rank_by
    return ranked


def _warn_of_cut_off_spells(measure: str, test: Spells) -> None:
    """Long gaps are the ones that get cut off, so the rest flatter an estimator that aims short."""
    n_cut_off, n_spells = np.count_nonzero(test.counts == 0), len(test.gap)
    if measure in _ERRORS and n_cut_off > max(1, n_spells / 10) and not test.is_grouped.any():
        warn(
            f"The ranking is by {measure}, which skips the {n_cut_off} of {n_spells} spells that "
            "did not end in a failure, and so favours estimators that predict too short a gap. "
            "Use rank_by='log_score', which counts them; only plpkit's estimators have one."
        )
