"""Errors of predicted gaps, which suit any regressor; and scorers.

Each metric takes the observed `y`, plain or structured, and the predicted gaps. Cut-off spells
have no observed gap and are skipped. That favours models that predict short gaps, so on censored
data prefer the estimators' own `score`. `sample_weight` means repeated rows.

Each has a scorer, such as `mse_scorer`, and `SCORERS` maps the names to them. The scorers are
negated, so that higher is better as scikit-learn expects. `bias_scorer` is minus the absolute bias,
since a bias of either sign is a fault.

`log_scorer` and `count_scorer` judge whole forecasts, cut-off spells and counts included. They need
one of plpkit's estimators, and so are not in `SCORERS`. Prefer them for choosing a model.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import make_scorer

from plpkit._base.wrappers import unwrap
from plpkit._batch.count_score import SCORED_TAILS, count_score, forecast_total
from plpkit._data.target import is_structured, read_target, split_target
from plpkit._utils.checks import as_floats, check_ages, check_count, check_vector, warn
from plpkit._utils.typing import FloatArray

__all__ = [
    "SCORERS",
    "bias",
    "bias_scorer",
    "count_scorer",
    "log_scorer",
    "mavd",
    "mavd_scorer",
    "mdar",
    "mdar_scorer",
    "meop",
    "meop_scorer",
    "mmer",
    "mmer_scorer",
    "mmre",
    "mmre_scorer",
    "mse",
    "mse_scorer",
]


def mse(
    y: Any, pred: ArrayLike, *, n_params: int = 0, sample_weight: ArrayLike | None = None
) -> float:
    """Return the mean squared error, Σ error² / (n - n_params).

    Examples
    --------
    >>> mse([2, 4, 9], [3, 4, 6], n_params=1)
    5.0
    """
    gap, predicted, weight = _observed(y, pred, sample_weight)
    return float(weight @ (gap - predicted) ** 2) / _divisor("MSE", weight, n_params, extra=0)


def meop(
    y: Any, pred: ArrayLike, *, n_params: int = 2, sample_weight: ArrayLike | None = None
) -> float:
    """Return the mean error of prediction, Σ abs(error) / (n - n_params + 1).

    Examples
    --------
    >>> meop([2, 4, 9], [3, 4, 6])
    2.0
    """
    gap, predicted, weight = _observed(y, pred, sample_weight)
    return float(weight @ np.abs(gap - predicted)) / _divisor("MEOP", weight, n_params, extra=1)


def mmre(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    """Return the mean of abs(error) / observed gap. Zero gaps are left out, with a warning."""
    gap, predicted, weight = _observed(y, pred, sample_weight)
    kept = gap > 0
    if not kept.any():
        raise ValueError("MMRE divides by the observed gaps, and all are 0. Use mmer or mavd.")
    if not kept.all():
        warn(f"MMRE divides by the observed gap, so it leaves out {np.sum(~kept)} zero gap(s).")
    return float(np.average(np.abs(gap - predicted)[kept] / gap[kept], weights=weight[kept]))


def mmer(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    """Return the mean of abs(error) / predicted gap."""
    gap, predicted, weight = _observed(y, pred, sample_weight)
    if (predicted <= 0).any():
        raise ValueError("MMER divides by the predicted gap, and one is not above 0. Use mavd.")
    return float(np.average(np.abs(gap - predicted) / predicted, weights=weight))


def mavd(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    """Return the mean absolute value difference: the mean of abs(error)."""
    gap, predicted, weight = _observed(y, pred, sample_weight)
    return float(np.average(np.abs(gap - predicted), weights=weight))


def mdar(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    """Return the median absolute residual: the median of abs(error)."""
    gap, predicted, weight = _observed(y, pred, sample_weight)
    errors = np.abs(gap - predicted)
    if sample_weight is None:
        return float(np.median(errors))
    # The medians from below and from above differ when the weight splits evenly.
    below, above = (
        np.quantile(signed, 0.5, weights=weight, method="inverted_cdf")
        for signed in (errors, -errors)
    )
    return float(below - above) / 2


def bias(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    """Return the mean of observed less predicted gap. Below 0, the model is too hopeful."""
    gap, predicted, weight = _observed(y, pred, sample_weight)
    return float(np.average(gap - predicted, weights=weight))


def log_scorer(
    estimator: Any, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
) -> float:
    """Return the mean log-likelihood of the spells, which is the estimators' own `score`.

    Pass this function itself as `scoring`. Higher is better.
    """
    return unwrap(estimator, "log_scorer").score(X, y, sample_weight)


def count_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Return minus the score of `backtest`, for the forecast of the spells' total failures.

    Pass this function itself as `scoring`, with `forward_folds`. Higher is better, and 0 is
    perfect.
    """
    model = unwrap(estimator, "count_scorer")
    spells = model._read_spells(X, y)
    system = np.zeros(len(spells.gap), np.int64) if spells.system is None else spells.system
    spells = spells._replace(system=system).take(np.lexsort((spells.start, system)))
    return -count_score(forecast_total(model, spells, SCORED_TAILS)[1:], spells.counts.sum())


def _absolute_bias(y: Any, pred: ArrayLike, *, sample_weight: ArrayLike | None = None) -> float:
    return abs(bias(y, pred, sample_weight=sample_weight))


def _observed(
    y: Any, pred: ArrayLike, sample_weight: ArrayLike | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the gap, prediction and weight of each spell that ends in a failure."""
    ended: Any = True
    if is_structured(y := read_target(y)):
        y, failures, grouped = split_target(y)
        if grouped.any():
            raise ValueError("Grouped counts have no gaps to compare with. Use score instead.")
        ended = failures > 0
    gap = check_vector("y", check_ages("y", y))
    predicted = check_vector("pred", as_floats("pred", pred))
    weight = (
        np.ones(len(gap)) if sample_weight is None else check_ages("sample_weight", sample_weight)
    )
    if not gap.shape == predicted.shape == weight.shape:
        raise ValueError(f"y has {len(gap)} rows. Give as many predictions, and weights if any.")
    kept = ended & (weight > 0)
    if not kept.any():
        raise ValueError("No spell here ends in a failure, so there is no gap. Use score instead.")
    if not kept.all():
        gap, predicted, weight = gap[kept], predicted[kept], weight[kept]
    if not np.isfinite(predicted).all():
        raise ValueError("pred contains NaN or infinity. Check the model that produced it.")
    return gap, predicted, weight


def _divisor(metric: str, weight: FloatArray, n_params: int, extra: int) -> float:
    divisor = float(weight.sum()) - check_count("n_params", n_params, minimum=0) + extra
    if divisor <= 0:
        raise ValueError(
            f"Too few rows for {metric}: with n_params={n_params} it needs more than "
            f"{n_params - extra}, got {weight.sum():g}. Use larger folds, or lower n_params."
        )
    return divisor


mse_scorer = make_scorer(mse, greater_is_better=False)
meop_scorer = make_scorer(meop, greater_is_better=False)
mmre_scorer = make_scorer(mmre, greater_is_better=False)
mmer_scorer = make_scorer(mmer, greater_is_better=False)
mavd_scorer = make_scorer(mavd, greater_is_better=False)
mdar_scorer = make_scorer(mdar, greater_is_better=False)
bias_scorer = make_scorer(_absolute_bias, greater_is_better=False)

SCORERS = {
    "mse": mse_scorer,
    "meop": meop_scorer,
    "mmre": mmre_scorer,
    "mmer": mmer_scorer,
    "mavd": mavd_scorer,
    "mdar": mdar_scorer,
    "bias": bias_scorer,
}
