"""PLPFrailty: the gamma-frailty power law process, by maximum marginal likelihood."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from plpkit import _core
from plpkit._base.estimator import ModelTags
from plpkit._base.history_dependent import HistoryDependentRegressor
from plpkit._base.status import check_log_theta, fit_power_law, report_status
from plpkit._base.summary import coefficient_table
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally
from plpkit._data.timeline import failures_by_system
from plpkit._inference.heterogeneous import gamma_scores, greatest_frailty_sd, sums_before
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import POSITIVE, Conditions
from plpkit._models.frailty.likelihood import FrailtyLikelihood, tally_by_system
from plpkit._models.frailty.posterior import Draws, FrailtyMixture, draw_points
from plpkit._models.frailty.process import FrailtyProcess
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._models.power_law.fisher import robust_covariance
from plpkit._models.power_law.solver import safeguarded_steps
from plpkit._processes.likelihood import UNDETERMINED, Likelihood
from plpkit._processes.process import OneStepAhead
from plpkit._utils.checks import check_positive
from plpkit._utils.typing import FloatArray, IntArray


class PLPFrailty(HistoryDependentRegressor):
    """The gamma-frailty Power Law Process, for a fleet in which some systems fail more often.

    Each system's failure rate is multiplied by its frailty: a gamma random effect of mean 1, which
    makes its counts negative binomial. The fit is by maximum marginal likelihood. It takes
    covariates, ties, delayed entry, pauses, grouped counts and systems that never failed.

    Parameters
    ----------
    alpha : float, default=0.0
        Ridge penalty on the covariates' coefficients, as in `PLPNewton`.

    Attributes
    ----------
    beta_, theta_, lambda_ : float
        The estimates for an average system, with covariates of 0.
    coef_ : ndarray of shape (n_covariates,)
        The log of the factor on the failure rate, per unit of each covariate.
    variance_ : float
        Of the frailties. At 0 they are alike, and the fit is that of `PLPNewton`.
    multipliers_ : Series
        By system, the posterior mean of its frailty, which is shrunk towards 1 where its history is
        short. `interval("multiplier", system=...)` bounds it.
    pvalue_ : float
        Against systems that are alike, by the likelihood ratio.
    standard_errors_ : ndarray of shape (3 + n_covariates,)
        Of (β, θ, coef..., variance).
    log_likelihood_, aic_, bic_ : float
        Measures of fit.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPNewton : Where systems are alike but for their covariates.
    PLPForecaster : Adds a rate that moves with the calendar. Prefer it for forecasts.
    plpkit.stats.common_rate_test : To test whether the systems differ, without this model.

    Notes
    -----
    The curves and `predict` use a system's mean frailty, and without `system` the frailty 1.
    `reliability`, `count_probability` and the prediction intervals of `predict_interval` and
    `forecast` allow for how far the system may lie from that.

    References
    ----------
    Lawless (1987), "Regression methods for Poisson process data", Journal of the American
    Statistical Association 82, 808-815.

    Examples
    --------
    >>> from plpkit import FailureData
    >>> times, names = [*range(8, 100, 8), 50, 30, 70], ["A"] * 12 + ["B", "C", "C"]
    >>> model = PLPFrailty().fit(FailureData.from_times(times, system=names, end=100))
    >>> model.multipliers_.round(1).to_dict(), round(model.pvalue_, 3)
    ({'A': 2.1, 'B': 0.4, 'C': 0.5}, 0.004)
    """

    _model_tags = ModelTags(takes_covariates=True, is_history_dependent=True, has_frailty=True)
    lambda_ = PowerLawEstimator.lambda_

    def __init__(self, alpha: float = 0.0) -> None:
        self.alpha = alpha

    @property
    def multipliers_(self) -> "pd.Series[float]":
        """By system, the posterior mean of its frailty."""
        self._check_fitted()
        index = pd.Index(self._labels_, name="system")
        return pd.Series(np.exp(self._log_multipliers_), index, name="multiplier")

    def _worst_first(self) -> IntArray:
        """Order the systems by frailty or, if its variance is 0, by their excess of failures."""
        excess = self._counts_ - self._likelihood().expected(self._point_[None])[:, 0]
        return np.argsort(-(self._log_multipliers_ if self.variance_ else excess), kind="stable")

    @property
    def standard_errors_(self) -> FloatArray:
        """The standard errors of (β, θ, coef..., variance), from the observed information."""
        self._check_fitted()
        likelihood, beta = self._likelihood(), self.beta_
        information, plain = -likelihood.expand_raw(self._point_)[2], likelihood.plain
        if self.variance_ == 0:
            # On the edge the likelihood need not bend, so the expected information stands in.
            information[-1] = information[:, -1] = 0.0
            information[-1, -1] = np.sum(likelihood.expected(self._point_[None]) ** 2) / 2
        jacobian = np.zeros((3 + len(self.coef_), len(information)))
        jacobian[0, 1] = jacobian[-1, -1] = 1.0
        jacobian[1, :2] = -1.0, 1 / beta + math.log(self.end_ / self.theta_)
        jacobian[1, 2:-1] = plain.tally.centre @ plain.basis
        jacobian[1] *= self.theta_ / beta
        jacobian[2:-1, 2:-1] = plain.basis
        return np.sqrt(np.abs(np.vecdot(jacobian, np.linalg.solve(information, jacobian.T).T)))

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """Return the effect of each covariate, as `PLPNewton.coefficients` does.

        An error is the model's, unless the robust one is over 5% greater, as when a few systems
        stand far out from the rest. With fewer than 30 systems to spare, Student's t is used.
        """
        self._check_fitted()
        plain, point = self._likelihood().plain, np.append(self.beta_, self._point_[2:-1])
        frailty = self._point_[0], self.variance_
        joint, _ = robust_covariance(plain, point, self._histories, frailty=frailty)
        robust = np.sqrt(np.vecdot(plain.basis @ joint[1:-1, 1:-1], plain.basis))
        errors, n_spare = self.standard_errors_[2:-1], len(self._ends_) - len(self.coef_) - 1
        errors = np.where(robust > 1.05 * errors, robust, errors)
        df = max(n_spare, 1) if n_spare < 30 else math.inf
        return coefficient_table(self.covariate_names_, self.coef_, errors, level, df)

    def _fit(self, sample: Spells | FailureTimes) -> None:
        self._ridge_ = check_positive("alpha", self.alpha, allow_zero=True)
        histories = self._remember(sample)
        report_status(_core.check_tally(self._tally_))
        if len(self._ends_) < 2:
            raise ValueError(
                "PLPFrailty compares systems, and these data have only one. Use PLPMLE, or "
                "PLPForecaster. For a fleet, pass a FailureData or its y_by_system."
            )
        self._counts_ = failures_by_system(histories)
        likelihood = self._likelihood()
        if likelihood.plain.collinear.size:
            raise ValueError(UNDETERMINED)
        if histories.X.shape[1] > 1:
            plain_mle = safeguarded_steps(likelihood.plain, 1.0, None, 1e-6, 1000)[0][-1][0]
        else:
            plain_mle = np.array(fit_power_law(self._tally_)[:1])
        self._point_, value, gain = likelihood.maximize(plain_mle)
        points = self._point_[None]
        raw, log_theta = likelihood.raw(points)[0], likelihood.log_thetas(points).item()
        expected = likelihood.expected(points)[:, 0]
        if raw[-1] >= 2 * greatest_frailty_sd(self._counts_, expected) ** 2:
            raise ValueError(
                "The likelihood has no maximum, since some systems failed with no time observed, "
                f"such as {self._labels_[((expected == 0) & (self._counts_ > 0)).argmax()]}. Give "
                "the ages at which their observation began and ended, or leave them out."
            )
        check_log_theta(log_theta)
        self.beta_, self.theta_, self.coef_ = float(raw[1]), math.exp(log_theta), raw[2:-1]
        self.variance_ = variance = float(raw[-1])
        self._log_multipliers_ = np.log1p(variance * self._counts_) - np.log1p(variance * expected)
        self.pvalue_ = float(chdtrc(1, 2 * gain)) / 2 if gain else 1.0
        self.log_likelihood_ = value + self._ridge_ / 2 * float(self.coef_ @ self.coef_)

    def _tally_histories(self) -> Tally:
        tally, self._offsets_ = tally_by_system(self._histories)
        return tally

    def _likelihood(self) -> FrailtyLikelihood:
        plain = Likelihood(self._tally_, self._ridge_)
        return FrailtyLikelihood(plain, self._offsets_, self._counts_)

    @cached_property
    def _draws_(self) -> Draws:
        return draw_points(self._likelihood(), self._point_)

    def _law(self, covariates: FloatArray, log_frailties: Any, shape: Any = None) -> FrailtyProcess:
        log_theta = math.log(self.theta_) - covariates @ self.coef_ / self.beta_
        return FrailtyProcess(self.beta_, log_theta, log_frailties, shape)

    def _process(self, conditions: Conditions) -> FrailtyProcess:
        systems = conditions.system.clip(-1)
        log_frailties = np.append(self._log_multipliers_, 0.0)[systems]
        counts = np.append(self._counts_, 0)[systems]
        shape = 1 / self.variance_ + counts if self.variance_ else None
        return self._law(conditions.covariates, log_frailties, shape)

    def _mixture(self) -> Mixture:
        return FrailtyMixture(self._likelihood(), self._draws_)

    def _interval_method(self, method: str) -> Mixture:
        return FrailtyMixture(self._likelihood(), self._draws_, spread_new=False)

    def _score_rows(self, histories: Spells, rows: IntArray) -> OneStepAhead:
        X, variance = histories.X, self.variance_
        average = self._law(X[:, 1:], 0.0)
        if variance == 0:
            return average._one_step_ahead(histories).take(rows)
        own = np.exp(np.minimum(average._log_expected(histories.start, histories.gap), 300))
        a, b = 1 / variance + sums_before(histories, np.array([histories.counts, own]))
        log_rates = average._log_intensity(histories.start + histories.gap)
        predicted = self._law(X[:, 1:], np.log(a / b))._expected_gap(histories.start)
        return OneStepAhead(predicted, *gamma_scores(histories, own, log_rates, a, b)).take(rows)

    def _parameters(self) -> dict[str, float]:
        effects = self._named_coef()
        return {"beta": self.beta_, "theta": self.theta_, **effects, "variance": self.variance_}

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(["beta", "theta", "lambda", "variance", "multiplier"], POSITIVE)

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        return super()._summary_rows() | {"p-value, all alike": (self.pvalue_, None)}

    def _n_parameters(self) -> float:
        shrunk = self._ridge_ and self._ridge_ * float(np.sum(self.standard_errors_[2:-1] ** 2))
        return 3 + len(self.coef_) - shrunk

    def _free_parameters(self) -> dict[str, bool]:
        return super()._free_parameters() if self._ridge_ else {"beta": False, "variance": True}
