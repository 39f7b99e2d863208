r"""Maximum likelihood by Newton-Raphson, with covariates (Karbasian and Ibrahim, 2010).

The intensity is :math:`\lambda\beta t^{\beta-1} \exp(z \cdot coef)`. The steps are in `solver`.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from plpkit import _core
from plpkit._base.estimator import ModelTags
from plpkit._base.status import check_log_theta, report_status
from plpkit._base.summary import coefficient_table
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import IntervalMethod
from plpkit._models.power_law.estimator import LikelihoodEstimator
from plpkit._models.power_law.fisher import FisherMatrixBounds, SandwichBounds, robust_covariance
from plpkit._models.power_law.solver import plain_steps, safeguarded_steps
from plpkit._numerics.elementary import exp
from plpkit._numerics.solver import GREATEST_BETA, LEAST_BETA
from plpkit._processes.likelihood import UNDETERMINED, Likelihood
from plpkit._utils.checks import check_count, check_flag, check_option, check_positive, warn
from plpkit._utils.parallel import check_n_jobs
from plpkit._utils.typing import FloatArray


class PLPNewton(LikelihoodEstimator):
    """The Power Law Process with covariates (proportional intensities), by Newton-Raphson.

    Columns of X after the age are covariates z, which multiply the failure rate by exp(z·coef). The
    estimates are by maximum likelihood, and without covariates are those of `PLPMLE`.

    Parameters
    ----------
    init : (beta, theta), optional
        Where to start; by default at β = 1. The safeguarded solver needs only β, since it keeps θ
        at its best throughout.
    safeguard : bool, default=True
        Step in parameters that make the log-likelihood concave, with a line search. If False, take
        plain Newton steps in (θ, β), which diverge from a poor start.
    alpha : float, default=0.0
        Ridge penalty: alpha / 2 · Σ coef² comes off the summed log-likelihood. It depends on the
        covariates' scales, so standardise them first.
    tol : float, default=1e-6
        Stop after a step that is smaller than this, relative to β and to the covariates' spread.
    max_iter : int, default=100
        The most steps to take.
    n_jobs : int, optional
        Threads for large fits and predictions, as in scikit-learn. Results do not depend on it.
    errors : {"model", "robust"}, default="model"
        "robust" takes the errors from how the systems scatter (the sandwich, corrected for small
        fleets), so that they hold where systems differ for reasons that no covariate gives. It
        needs a FailureData or its `y_by_system`, and about 20 systems. The estimates do not change.

    Attributes
    ----------
    beta_, theta_, lambda_ : float
        The estimates, for covariates of 0.
    coef_ : ndarray of shape (n_covariates,)
        The log of the factor on the failure rate, per unit of each covariate.
    covariate_names_ : tuple of str
        Their names.
    covariance_ : ndarray of shape (2 + n_covariates, 2 + n_covariates)
        Of (β, θ, coef...). A variance is infinite where collinearity leaves a parameter open.
    standard_errors_ : ndarray of shape (2 + n_covariates,)
        In the same order.
    history_ : ndarray of shape (n_steps, 2)
        β and θ after each step.
    n_iter_ : int
        The number of steps.
    converged_ : bool
        If False, a ConvergenceWarning was issued and no bounds are offered.
    log_likelihood_, aic_, bic_ : float
        Measures of fit. A penalised coefficient counts as less than one parameter.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : Faster, and can remove the bias of β, where there are no covariates.
    PLPBayes : For a prior on β.
    PLPFrailty : Where systems differ for reasons that no covariate gives.
    PLPProportional : Where covariates act through steps, bends or interactions.

    References
    ----------
    Karbasian and Ibrahim (2010), "Estimation of parameters of the power-law-non-homogenous Poisson
    process in the case of exact failures data", IJIEPR 21(2).

    Lawless (1987), "Regression methods for Poisson process data", Journal of the American
    Statistical Association 82, 808-815.

    Kauermann and Carroll (2001), "A note on the efficiency of sandwich covariance matrix
    estimation", Journal of the American Statistical Association 96, 1387-1396.

    Examples
    --------
    >>> from plpkit.datasets import load_three_systems
    >>> model = PLPNewton(init=(0.5, 1.0), safeguard=False).fit(load_three_systems())
    >>> model.history_[:2].round(4)
    array([[0.7368, 2.0399],
           [0.9008, 2.7002]])
    """

    _model_tags = ModelTags(takes_covariates=True)

    def __init__(
        self,
        init: tuple[float, float] | None = None,
        safeguard: bool = True,
        alpha: float = 0.0,
        tol: float = 1e-6,
        max_iter: int = 100,
        *,
        n_jobs: int | None = None,
        errors: str = "model",
    ) -> None:
        self.init = init
        self.safeguard = safeguard
        self.alpha = alpha
        self.tol = tol
        self.max_iter = max_iter
        self.n_jobs = n_jobs
        self.errors = errors

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Version 0.1.0 had the model's errors only.
        fitted = {"_spread_": None} if "log_likelihood_" in state else {}
        super().__setstate__({"errors": "model"} | fitted | state)

    def _fit(self, sample: Spells | FailureTimes) -> None:
        solve = safeguarded_steps if check_flag("safeguard", self.safeguard) else plain_steps
        beta, theta = _check_init(self.init)
        tol, max_iter = check_positive("tol", self.tol), check_count("max_iter", self.max_iter)
        self._ridge_ = check_positive("alpha", self.alpha, allow_zero=True)
        check_n_jobs(self.n_jobs)
        is_robust = check_option("errors", self.errors, ("model", "robust")) == "robust"
        tally = sample.tally()
        report_status(_core.check_tally(tally))

        likelihood = Likelihood(tally, self._ridge_, self.n_jobs)
        path, self.converged_ = solve(likelihood, beta, theta, tol, max_iter)
        point, log_theta = path[-1]
        check_log_theta(log_theta)
        if not self.converged_:
            warn(
                f"Newton's method had not converged after {len(path)} steps, so these are not "
                "the estimates. Raise max_iter, loosen tol, or start nearer with init.",
                ConvergenceWarning,
            )
        if likelihood.collinear.size:
            warn(UNDETERMINED, ConvergenceWarning)
        self._spread_ = _robust_spread(likelihood, point, sample.as_spells()) if is_robust else None
        self.coef_ = likelihood.coef(point)
        self.history_ = np.array([(step[0], log_theta) for step, log_theta in path])
        self.history_[:, 1] = exp(self.history_[:, 1])
        self.n_iter_ = len(path)
        self._keep(tally, float(point[0]), math.exp(log_theta), likelihood.value(point, log_theta))

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """Return the effect of each covariate on the failure rate.

        Parameters
        ----------
        level : float, default=0.95
            Of the two-sided bounds.

        Returns
        -------
        DataFrame
            A row a covariate: the `estimate` of its coefficient with the standard error `se`; the
            `rate_ratio` for one unit more of it, with the bounds `low` and `high`; and the `pvalue`
            against no effect. Bounds and p-values are Wald's, so they always agree. With few
            failures, `plpkit.stats.likelihood_ratio_test` is the more accurate test.
        """
        self._check_fitted()
        self._check_bounded(None)
        df = np.inf if self._spread_ is None else self._spread_[1][1:]
        errors = self.standard_errors_[2:]
        return coefficient_table(self.covariate_names_, self.coef_, errors, level, df)

    def _likelihood(self) -> Likelihood:
        return Likelihood(self._tally_, self._ridge_, self.n_jobs)

    def _at_maximum(self) -> FisherMatrixBounds:
        likelihood = self._likelihood()
        return FisherMatrixBounds(likelihood, likelihood.point(self.beta_, self.coef_))

    def _fisher(self) -> FisherMatrixBounds:
        mle = self._at_maximum()
        return mle if self._spread_ is None else SandwichBounds(mle, *self._spread_)

    def _interval_method(self, method: str) -> IntervalMethod:
        if self._spread_ is None:
            return super()._interval_method(method)
        if method not in ("auto", "fisher"):
            raise ValueError(
                f"method={method!r} takes the systems as alike, which errors='robust' does not. "
                "Leave method out."
            )
        return self._fisher()

    def _mixture(self) -> Mixture:
        fisher = self._fisher()
        return fisher.mixture() if isinstance(fisher, SandwichBounds) else super()._mixture()

    def _free_parameters(self) -> dict[str, bool]:
        if self._spread_ is not None:
            raise ValueError(
                "A likelihood ratio takes the systems as alike, which errors='robust' does not. "
                "Read the p-values of coefficients(), or test two fits of PLPFrailty."
            )
        return super()._free_parameters()

    def _n_parameters(self) -> float:
        if not self._ridge_:
            return 1 + self._likelihood().size
        variances = self._at_maximum().parameter_covariance().diagonal()[2:]
        return 2 + len(self.coef_) - self._ridge_ * float(variances.sum())

    def _check_bounded(self, covariates: FloatArray | None) -> None:
        if not self.converged_:
            raise ValueError("The fit did not converge, so it has no bounds. Raise max_iter.")
        if covariates is not None:
            self._likelihood().check_estimable(covariates)


def _check_init(init: Any) -> tuple[float, float | None]:
    if init is None:
        return 1.0, None
    if isinstance(init, str) or np.shape(init) != (2,):
        raise ValueError(f"init must be None or a pair (beta, theta), got {init!r}.")
    beta = check_positive("The beta in init", init[0])
    return min(max(beta, LEAST_BETA), GREATEST_BETA), check_positive("The theta in init", init[1])


def _robust_spread(
    likelihood: Likelihood, point: FloatArray, spells: Spells
) -> tuple[FloatArray, FloatArray]:
    n_systems = 0 if spells.system is None else len(np.unique(spells.system))
    if n_systems < 2:
        raise ValueError(
            "errors='robust' goes by how the systems scatter, and these rows "
            f"{'are of one system' if n_systems else 'do not say whose they are'}. Pass a fleet's "
            "FailureData, or its y_by_system in place of y; or use errors='model'."
        )
    joint, df = robust_covariance(likelihood, point, spells)
    if n_systems < 20 or df.min() < 3:
        warn(
            f"Robust errors need about 20 systems, with several on each side of every covariate. "
            f"Here are {n_systems}, and an estimate rests on as few as {df.min() + 1:.0f}, so its "
            "bounds are unreliable. Use PLPFrailty."
        )
    return joint, df
