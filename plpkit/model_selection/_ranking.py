"""Order estimators by their paired differences, and give those a standard error."""

import numpy as np
import pandas as pd

from plpkit._data.spells import Spells
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.model_selection._prequential import Forecasts

ERRORS = ("mse", "meop", "mmre", "mavd", "mmer", "mdar", "bias")
_LEAST_CLUSTERS = 20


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
