"""Errors of predicted gaps, which suit any regressor; and scorers.

Each metric takes the observed `y`, plain or structured, and the predicted gaps. Cut-off spells
have no observed gap and are skipped. That favours models that predict short gaps, so on censored
data prefer the estimators' own `score`. `sample_weight` means repeated rows.

Each has a scorer, such as `mse_scorer`, and `SCORERS` maps the names to them. The scorers are
negated, so that higher is better as scikit-learn expects. `bias_scorer` is minus the absolute bias,
since a bias of either sign is a fault.

`log_scorer` and `count_scorer` judge whole forecasts, cut-off spells and counts included. They need
one of plpkit's estimators, and so are not in `SCORERS`. Prefer them for choosing a model.

`capture_rate` judges a ranking of systems by their expected failures.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import make_scorer
from sklearn.utils.metadata_routing import MetadataRequest

from plpkit._base.wrappers import unwrap
from plpkit._batch.count_score import SCORED_TAILS, count_score, forecast_total
from plpkit._data.target import is_structured, read_target, split_target
from plpkit._utils.checks import as_floats, check_ages, check_count, check_share, check_vector, warn
from plpkit._utils.typing import FloatArray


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

    Pass this function itself as `scoring`. Higher is better. With metadata routing, it takes the
    weights unless the estimator's `score` declines them.
    """
    model = unwrap(estimator, "log_scorer")
    is_declined = model.get_metadata_routing().score.requests.get("sample_weight") is False
    return model.score(X, y, None if is_declined else sample_weight)


def _request_weights() -> MetadataRequest:
    request = MetadataRequest(owner="log_scorer")
    request.score.add_request(param="sample_weight", alias=True)
    return request


def count_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Return minus the score of `backtest`, for the forecast of the spells' total failures.

    Pass this function itself as `scoring`, with `forward_folds`. Higher is better, and 0 is
    perfect.
    """
    model = unwrap(estimator, "count_scorer")
    spells = model._read_spells(X, y)
    spells = spells._replace(system=spells.systems).take(np.lexsort((spells.start, spells.systems)))
    return -count_score(forecast_total(model, spells, SCORED_TAILS)[1:], spells.counts.sum())


# What a search asks of a scorer. These stay functions, which stored searches refer to by name.
vars(log_scorer).update(get_metadata_routing=_request_weights, _accept_sample_weight=lambda: True)
vars(count_scorer).update(_accept_sample_weight=lambda: False)


def capture_rate(
    y: ArrayLike, pred: ArrayLike, *, share: float = 0.1, size: ArrayLike | None = None
) -> float:
    """Return the share of the failures that fell in the systems ranked worst.

    Parameters
    ----------
    y : array-like of shape (n_systems,)
        The failures that each system had.
    pred : array-like of shape (n_systems,)
        Those expected, or any score that is higher for the worse. Ties share their failures.
    share : float, default=0.1
        Of the systems, or of their total size. A ranking by chance captures about as much.
    size : array-like of shape (n_systems,), optional
        Such as a pipe's length. The systems are then ranked by `pred` over their size.

    Examples
    --------
    >>> capture_rate([3, 0, 1, 0], [2.5, 0.1, 0.4, 0.7], share=0.25)
    0.75
    """
    taken, caught = capture_curve(y, pred, size)
    return float(np.interp(check_share("share", share), taken, caught))


def capture_curve(y: ArrayLike, pred: ArrayLike, size: ArrayLike | None) -> tuple[FloatArray, ...]:
    """Return the shares of the systems and of the failures, down the ranking."""
    counts = check_vector("y", check_ages("y", y))
    scores = check_vector("pred", as_floats("pred", pred))
    sizes = np.ones(len(counts)) if size is None else check_vector("size", check_ages("size", size))
    if not counts.shape == scores.shape == sizes.shape:
        raise ValueError(f"y has {len(counts)} rows. Give as many predictions, and sizes if any.")
    if np.isnan(scores).any() or not sizes.all():
        raise ValueError("Every system needs a prediction, and a size above 0. Drop the others.")
    if not counts.any():
        raise ValueError("y holds no failure, so none can be captured. Take a longer horizon.")
    ranks = np.unique(-scores / sizes, return_inverse=True)[1]
    taken, caught = (np.append(0, np.bincount(ranks, x).cumsum()) for x in (sizes, counts))
    return taken / taken[-1], caught / caught[-1]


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
    weight = np.ones(len(gap))
    if sample_weight is not None:
        weight = check_ages("sample_weight", sample_weight)
    if not gap.shape == predicted.shape == weight.shape:
        raise ValueError(f"y has {len(gap)} rows. Give as many predictions, and weights if any.")
    kept = ended & (weight > 0)
    if not kept.any():
        raise ValueError("No spell here ends in a failure, so there is no gap. Use score instead.")
    if np.size(ended) > 2 and np.mean(ended) < 0.5:
        warn(
            "Most of these spells were cut off, and an error of the gaps skips those, so it "
            "favours models that predict too short a gap. Use log_scorer, which counts them."
        )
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


SCORERS: dict[str, Any] = {}
mse_scorer = SCORERS["mse"] = make_scorer(mse, greater_is_better=False)
meop_scorer = SCORERS["meop"] = make_scorer(meop, greater_is_better=False)
mmre_scorer = SCORERS["mmre"] = make_scorer(mmre, greater_is_better=False)
mmer_scorer = SCORERS["mmer"] = make_scorer(mmer, greater_is_better=False)
mavd_scorer = SCORERS["mavd"] = make_scorer(mavd, greater_is_better=False)
mdar_scorer = SCORERS["mdar"] = make_scorer(mdar, greater_is_better=False)
bias_scorer = SCORERS["bias"] = make_scorer(_absolute_bias, greater_is_better=False)

__all__ = ["SCORERS", "capture_rate", "count_scorer", "log_scorer"]
__all__ += [*SCORERS, *(f"{name}_scorer" for name in SCORERS)]
