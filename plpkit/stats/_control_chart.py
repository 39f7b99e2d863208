"""A control chart of the gaps between failures, on the scale of expected failures."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from plpkit._base.estimator import SpellRegressor
from plpkit._base.wrappers import reads_spells, spells_for, training_data, unwrap
from plpkit._data import FailureData, as_failure_data
from plpkit._inference.queries import Conditions, CurveQuery, log_cumulative_hazard
from plpkit._models.power_law.mle import PLPMLE
from plpkit._utils.checks import check_level, check_option, warn
from plpkit._utils.typing import IntArray

_DIRECTIONS = pd.Index(["worse", "", "better"]).array


class ControlChart(BaseEstimator):
    """Flag the gaps that are too short or too long for the fitted trend.

    The value charted for a spell is the number of failures that the model expects during it: its
    Cox-Snell residual. If the model holds, these are unit exponentials. Below the lower limit a
    failure came too soon ("worse"); above the upper limit it came late ("better").

    Parameters
    ----------
    estimator : plpkit estimator, optional
        The model of the trend; by default `PLPMLE()`.
    limits : {"exponential", "prasad"}, default="exponential"
        "exponential" puts the limits at quantiles of the unit exponential, -ln(1 - p). "prasad" is
        the paper's λ·p, which changes with the unit of time and has no set rate of false alarms:
        use it only to reproduce that work.
    alpha : float, default=0.0027
        The probability of a false alarm in each spell, half on either side.

    Attributes
    ----------
    estimator_ : estimator
        The fitted model.
    lcl_, cl_, ucl_ : float
        The lower limit, the centre line (the median) and the upper limit.
    values_ : ndarray of shape (n_points,)
        A value for each gap between failures. The spell from age 0 is not one; a cut-off spell is
        charted only if it has already passed the upper limit.
    signals_ : ndarray of shape (n_points,)
        -1 for worse, 1 for better, 0 for no signal.

    See Also
    --------
    plpkit.plots.ControlChartDisplay : Draws a fitted chart.
    plpkit.stats.gap_test : Tests all the gaps together for overdispersion or regularity.
    plpkit.stats.change_test : Tests for a change in the failure rate at a known moment.

    References
    ----------
    Prasad, Srisaila and Mohan, "SPC on Ungrouped Data: Power Law Process Model".

    Examples
    --------
    >>> from plpkit.datasets import load_lyu
    >>> chart = ControlChart().fit(load_lyu())
    >>> bool(chart.signals_.any())
    False
    >>> chart.judge(FailureData.from_times([75, 75.001, 150], start=70.7))["direction"].tolist()
    ['', 'worse', 'better']
    """

    def __init__(
        self,
        estimator: SpellRegressor | None = None,
        limits: str = "exponential",
        alpha: float = 0.0027,
    ) -> None:
        self.estimator = estimator
        self.limits = limits
        self.alpha = alpha

    def fit(self, X: FailureData | ArrayLike, y: Any = None) -> Self:
        """Fit the model, set the limits, and chart the training data.

        Parameters
        ----------
        X, y
            As for an estimator's `fit`: a FailureData, failure times, or spells with their gaps.
        """
        self.__dict__.pop("signals_", None)
        limits = check_option("limits", self.limits, ("exponential", "prasad"))
        tail = check_level(self.alpha, "alpha") / 2
        estimator = PLPMLE() if self.estimator is None else self.estimator
        if not reads_spells(estimator):
            unwrap(estimator, "The chart")  # which explains
        X = as_failure_data(X) if y is None else X
        arguments: tuple[Any, ...] = X, y
        if isinstance(X, FailureData) and y is None:
            arguments = training_data(estimator, spells_for(estimator, X))
        self.estimator_ = model = unwrap(clone(estimator).fit(*arguments), "The chart")
        if not getattr(model, "converged_", True):
            raise ValueError(
                "The estimator did not converge, so it sets no limits. Raise max_iter."
            )
        if limits == "prasad" and not hasattr(model, "lambda_"):
            raise ValueError("Prasad's limits need a single power law. Use limits='exponential'.")
        self._predictive_ = limits == "exponential" and not model._model_tags.is_history_dependent
        self.lcl_, self.cl_, self.ucl_ = (
            model.lambda_ * p if limits == "prasad" else -math.log1p(-p)
            for p in (tail, 0.5, 1 - tail)
        )

        points = self._judge(X, y, predictive=False)
        charted = np.where(points["failures"] > 0, points["start"] > 0, points["signal"] != 0)
        if not charted.any():
            raise ValueError(
                "No system has two failures, so there is no gap between them to chart."
            )
        self._points_ = {name: column[charted] for name, column in points.items()}
        self.values_, self.signals_ = self._points_["value"], self._points_["signal"]
        return self

    def judge(self, X: FailureData | ArrayLike, y: Any = None) -> pd.DataFrame:
        """Judge new spells against the fitted model and limits, without refitting.

        With exponential limits, a value is minus the log of the forecast probability of so long a
        gap. That allows for the uncertainty of the fit, which would otherwise multiply the false
        alarms after a short history.

        Parameters
        ----------
        X, y
            A FailureData, or the ages at which the spells start with their gaps. Build new failures
            with `FailureData.from_times(times, start=age_so_far)`.

        Returns
        -------
        DataFrame
            A row a spell: `system` (for a FailureData), the ages `start` and `stop`, `failures`,
            `value`, `signal` (-1, 0 or 1) and `direction` ("worse", "" or "better"). A cut-off
            spell can only signal "better".
        """
        check_is_fitted(self, "signals_")
        if y is None and not isinstance(X, FailureData):
            raise ValueError(
                "The age at which the first new spell starts cannot be guessed. Pass "
                "FailureData.from_times(times, start=age_so_far), or X with its gaps y."
            )
        return _to_frame(self._judge(X, y, predictive=self._predictive_))

    def to_frame(self) -> pd.DataFrame:
        """Return the charted training points, in the layout of `judge`."""
        check_is_fitted(self, "signals_")
        return _to_frame(self._points_)

    def _judge(self, X: FailureData | ArrayLike, y: Any, predictive: bool) -> dict[str, Any]:
        spells = self.estimator_._read_spells(X, y)
        if spells.is_grouped.any():
            raise ValueError(
                "The chart needs exact failure times, and these are grouped counts. "
                "plpkit.stats.chi_square_test checks those."
            )
        if n_ties := np.count_nonzero((spells.gap == 0) & (spells.counts > 0)):
            warn(
                f"{n_ties} tied failure(s) have a gap of 0 and so signal 'worse'. If the times "
                "were rounded, that is no real alarm: record them more finely."
            )
        if predictive:
            conditions = Conditions(spells.X[:, 1:]).as_rows(spells.gap.shape)
            self.estimator_._check_bounded(conditions.covariates)
            gaps = CurveQuery(log_cumulative_hazard, spells.start, spells.gap, conditions)
            values = self.estimator_._mixture().cumulative_hazards(gaps)
        else:
            values = -self.estimator_._one_step_ahead(spells).log_survival
        worse = (values < self.lcl_) & (spells.counts > 0)
        signals: IntArray = np.where(worse, -1, values > self.ucl_)
        return ({"system": X.groups} if isinstance(X, FailureData) else {}) | {
            "start": spells.start,
            "stop": spells.start + spells.gap,
            "failures": spells.counts,
            "value": values,
            "signal": signals,
        }


def _to_frame(points: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(points | {"direction": _DIRECTIONS.take(points["signal"] + 1)})
