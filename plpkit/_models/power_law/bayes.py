r"""Bayes estimates of β, by adaptive quadrature (Alenezi and Tsokos, 2019).

With λ integrated out under the prior 1/λ, the posterior of β is its prior times its profile
likelihood. Squared error gives the posterior mean, and the Higgins-Tsokos loss

.. math::
    \hat\beta = \frac{1}{f_1 + f_2} \log \frac{E[e^{f_1 \beta}]}{E[e^{-f_2 \beta}]}
"""

import functools
import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from plpkit import _core
from plpkit._base.estimator import ModelTags, RangeFits
from plpkit._base.mistakes import UnboundedError
from plpkit._base.status import check_log_theta, has_estimate, report_status
from plpkit._base.summary import coefficient_table
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import CurveQuery
from plpkit._models.power_law.estimator import PowerLawEstimator, range_fits
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.matching import given_betas
from plpkit._models.power_law.posterior import Marginal, Posterior, density_for, mean_point
from plpkit._models.power_law.profile import BetaProfile
from plpkit._models.power_law.solver import NO_MAXIMUM, safeguarded_steps
from plpkit._processes.likelihood import UNDETERMINED, Likelihood, log_likelihood_at
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.checks import check_option, check_positive, warn
from plpkit._utils.parallel import check_n_jobs
from plpkit._utils.typing import FloatArray, IntArray
from plpkit.priors._base import Prior
from plpkit.priors._resolve import FITTED_TO_DATA, density_of, is_fitted_to_data, snapshot

# A prior is fitted to at most this many running estimates, evenly spread over the history.
_MOST_RUNNING_ESTIMATES = 500
_NO_COEF = np.empty(0)


class PLPBayes(PowerLawEstimator):
    """The Bayes estimator of the shape β, for any prior and either of two losses.

    Columns of X after the age are covariates, as in `PLPNewton`. Their coefficients are integrated
    out, so the prior and the loss are still those of β.

    Parameters
    ----------
    prior : str, prior or distribution, default="jeffreys"
        An instance from `plpkit.priors`, a frozen SciPy distribution, or a name. The names "burr",
        "gamma", "inverse_gamma" and "kernel" fit that prior to the running estimates of β in the
        training data. That uses the data twice, so the posterior comes out too narrow.
    loss : {"squared_error", "higgins_tsokos"}, default="squared_error"
        Squared error gives the posterior mean.
    f1, f2 : float, default=1.0
        For the Higgins-Tsokos loss. A larger f1 punishes underestimates and so raises the
        estimate; a larger f2 lowers it.
    theta : "marginal", "mle" or float, default="marginal"
        "marginal" integrates the scale out, under p(λ) ∝ 1/λ. "mle" treats its maximum-likelihood
        estimate as known, which makes the posterior far too narrow. A number is a θ that is known.
        Covariates need "marginal".
    n_jobs : int, optional
        Threads for large predictions, as in scikit-learn. Results do not depend on it.
    alpha : float, default=0.0
        The precision of a normal prior on each coefficient, about 0. At 0 that prior is flat.

    Attributes
    ----------
    beta_ : float
        The estimate that minimises the expected loss.
    adjusted_theta_ : float
        The θ that fits best given `beta_`.
    theta_, lambda_ : float
        The known θ, else `adjusted_theta_`; and θ^-β.
    coef_ : ndarray of shape (n_covariates,)
        The posterior mean given `beta_`. Each θ is for covariates of 0.
    prior_ : prior or distribution
        The prior that was used.
    posterior_ : object
        The distribution of β, with the methods `pdf`, `cdf`, `ppf`, `mean` and `std`.
    log_likelihood_, aic_, bic_ : float
        Measures of fit, at the estimates.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : Maximum likelihood, with exact confidence intervals.
    PLPNewton : Maximum likelihood with covariates.
    plpkit.priors.Gamma : A prior that weighs as much as so many failures.
    plpkit.plots.PosteriorDisplay : Draws the prior and the posterior.

    References
    ----------
    Alenezi and Tsokos (2019), Engineering 11, 272-299.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> model = PLPBayes(loss="higgins_tsokos").fit(load_crow())
    >>> round(model.beta_, 6), round(model.posterior_.cdf(0.6), 3)
    (0.489777, 0.916)
    """

    _model_tags = ModelTags(takes_covariates=True)
    _methods = ("credible",)
    _marginal_: tuple[Any, ...] = ()  # with covariates

    def __init__(
        self,
        prior: Any = "jeffreys",
        loss: str = "squared_error",
        f1: float = 1.0,
        f2: float = 1.0,
        theta: str | float = "marginal",
        *,
        n_jobs: int | None = None,
        alpha: float = 0.0,
    ) -> None:
        self.prior = prior
        self.loss = loss
        self.f1 = f1
        self.f2 = f2
        self.theta = theta
        self.n_jobs = n_jobs
        self.alpha = alpha

    def __setstate__(self, state: dict[str, Any]) -> None:
        fitted = {"coef_": _NO_COEF} if "beta_" in state else {}
        super().__setstate__({"alpha": 0.0} | fitted | state)

    @property
    def posterior_(self) -> Posterior:
        """The distribution of β, with the methods `pdf`, `cdf`, `ppf`, `mean` and `std`."""
        self._check_fitted()
        tally = self._marginal_ or (self._tally_,)
        return Posterior(self.prior_, self._known_theta_, self._plug_in_, *tally)

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """Return the effect of each covariate, as `PLPNewton.coefficients` does.

        The bounds take each coefficient's posterior to be normal.
        """
        self._check_fitted()
        errors = _NO_COEF
        if self.covariate_names_:
            likelihood, covariance = (mle := self._at_maximum()).likelihood, mle.covariance
            # The prior changes the variance of β, and so the part of theirs that comes from it.
            drift = likelihood.basis @ covariance[1:, 0] / covariance[0, 0]
            variances = np.vecdot(likelihood.basis @ covariance[1:, 1:], likelihood.basis)
            variances += drift**2 * (self.posterior_.std() ** 2 - covariance[0, 0])
            is_known = likelihood.is_estimable(np.eye(len(drift)))
            errors = np.where(is_known, np.sqrt(np.abs(variances)), np.inf)
        return coefficient_table(self.covariate_names_, self.coef_, errors, level)

    def _settings(self) -> tuple[float, float, float, bool]:
        """Return f1 and f2 (0 for squared error), the known θ or NaN, and whether to plug in."""
        check_n_jobs(self.n_jobs)
        check_positive("alpha", self.alpha, allow_zero=True)
        f1, f2 = check_positive("f1", self.f1), check_positive("f2", self.f2)
        if check_option("loss", self.loss, ("squared_error", "higgins_tsokos")) == "squared_error":
            f1 = f2 = 0.0
        if isinstance(self.theta, str):
            return f1, f2, math.nan, check_option("theta", self.theta, ("marginal", "mle")) == "mle"
        return f1, f2, check_positive("theta", self.theta), False

    def _fit(self, sample: Spells | FailureTimes) -> None:
        settings = _, _, self._known_theta_, self._plug_in_ = self._settings()
        if self.loss == "squared_error" and (self.f1, self.f2) != (1, 1):
            warn("f1 and f2 have no effect under the squared error. Set loss='higgins_tsokos'.")
        self._prior_from_data_ = is_fitted_to_data(self.prior)
        tally, prior = sample.tally(), self.prior
        if self._prior_from_data_:
            report_status(_core.check_tally(tally))
            prior = _fit_prior(prior, running_estimates(sample.as_spells()).tobytes())
        self.prior_ = snapshot(prior)
        if self.covariate_names_:
            self._fit_with_covariates(tally, settings)
            return
        self.coef_ = _NO_COEF
        bayes = _core.Bayes(density_of(self.prior_), *settings)
        status, beta, theta, log_likelihood = bayes.fit(tally)
        report_status(status)
        self.adjusted_theta_ = theta
        if self._theta_is_known:
            theta = self._known_theta_
            log_likelihood = log_likelihood_at(tally, beta, math.log(theta))
        self._keep(tally, beta, theta, log_likelihood)

    def _fit_with_covariates(
        self, tally: Tally, settings: tuple[float, float, float, bool]
    ) -> None:
        if self._theta_is_known or self._plug_in_:
            raise ValueError(
                f"theta={self.theta!r} fixes the scale, which covariates make differ from system "
                "to system. Use theta='marginal'."
            )
        report_status(_core.check_tally(tally))
        self._ridge_ = float(self.alpha)
        likelihood = Likelihood(tally, self._ridge_, self.n_jobs)
        if likelihood.collinear.size:
            warn(UNDETERMINED, ConvergenceWarning)
        path, converged = safeguarded_steps(likelihood, 1.0, None, 1e-6, 100)
        if not converged:
            raise UnboundedError(NO_MAXIMUM)
        self._top_ = path[-1][0]
        marginal = Marginal.of(mle := FisherMatrixBounds(likelihood, self._top_))
        bayes = _core.Bayes(density_for(self.prior_, *marginal), *settings)
        status, beta, _, _ = bayes.fit(marginal.tally)
        report_status(status)
        log_theta = check_log_theta(likelihood.best_log_theta(point := mean_point(mle, beta)))
        self._marginal_, self.coef_ = tuple(marginal), likelihood.coef(point)
        self.adjusted_theta_ = math.exp(log_theta)
        self._keep(tally, beta, self.adjusted_theta_, likelihood.value(point, log_theta))

    def _at_maximum(self) -> FisherMatrixBounds:
        return FisherMatrixBounds(Likelihood(self._tally_, self._ridge_, self.n_jobs), self._top_)

    def _check_bounded(self, covariates: FloatArray | None) -> None:
        if self.covariate_names_ and covariates is not None:
            self._at_maximum().likelihood.check_estimable(covariates)

    def _check_horizon(self, windows: CurveQuery) -> None:
        if self.loss != "squared_error" and not 0.05 < self.posterior_.cdf(self.beta_) < 0.95:
            warn(
                f"With f1={self.f1:g} and f2={self.f2:g}, the loss puts β at {self.beta_:.3g}, "
                "outside the central 90% of its posterior, so an expected count may be biased, and "
                "its bounds widened to reach it. Bring f1 and f2 closer together, or use "
                "loss='squared_error'."
            )

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        settings = _, _, known_theta, _ = self._settings()
        if is_fitted_to_data(self.prior) or not isinstance(self.prior, Prior | str):
            return None
        bayes = _core.Bayes(density_of(snapshot(self.prior)), *settings)
        status, beta, theta = _core.fit_ranges(spells.for_core(), begins, ends, False, bayes)
        if math.isnan(known_theta):
            return range_fits(status, beta, theta)
        known = np.where(has_estimate(status), known_theta, np.nan)
        return range_fits(status, beta, known, adjusted_theta=theta)

    def _parameters(self) -> dict[str, float]:
        adjusted = {"adjusted_theta": self.adjusted_theta_} if self._theta_is_known else {}
        return super()._parameters() | adjusted

    @property
    def _theta_is_known(self) -> bool:
        return not math.isnan(self._known_theta_)

    def _n_parameters(self) -> float:
        return (1 if self._theta_is_known else 2) + len(self.coef_)

    def _check_quantity(self, quantity: str) -> None:
        if quantity == "theta" and self._theta_is_known:
            raise ValueError("θ was given as known, so it has no interval. Use theta='marginal'.")

    def _interval_method(self, method: str) -> Mixture:
        return self._mixture(pieces=64 if self._theta_is_known else 8)

    def _mixture(self, pieces: int = 2) -> Mixture:
        if self._plug_in_:
            warn(
                "theta='mle' treats an estimate as certain, so these bounds are far too narrow. "
                "Use theta='marginal' for bounds that hold."
            )
        if self._prior_from_data_:
            warn(
                "The prior was fitted to the same data, so these bounds are too narrow. Use "
                "prior='jeffreys', or a prior from other systems, for bounds that hold."
            )
        posterior = self.posterior_
        betas, weights = posterior._nodes(1 if self.covariate_names_ else pieces)
        if self.covariate_names_:
            profile = BetaProfile(self._at_maximum(), betas)
            mixture = Mixture(weights, profile.components, {})
        elif self._theta_is_known:
            certain = Components(PowerLaw(betas, math.log(self.theta_)), 0.0, None)
            mixture = Mixture(weights, lambda query: certain, {})
        else:
            mixture = given_betas(self._tally_, betas, weights)
        return replace(mixture, quantiles={"beta": posterior.ppf})

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        return {**super()._summary_rows(), "beta": (self.beta_, self.posterior_.std())}


class Beliefs(NamedTuple):
    """The prior and the posterior of β in a fitted model."""

    prior: Any
    posterior: Posterior
    estimate: float
    is_prior_fitted: bool  # to the same data
    is_too_narrow: bool

    @classmethod
    def of(cls, model: Any) -> Self:
        """Return those of a fitted PLPBayes, and refuse any other model."""
        if not isinstance(model, PLPBayes):
            raise ValueError(f"{type(model).__name__} has no posterior. Pass a PLPBayes.")
        posterior, is_fitted = model.posterior_, model._prior_from_data_
        return cls(model.prior_, posterior, model.beta_, is_fitted, is_fitted or model._plug_in_)


def running_estimates(spells: Spells) -> FloatArray:
    """Return the MLE of β after each failure from the third on, taking the rows in order."""
    failures = spells.counts * (spells.weights > 0)
    ends = 1 + np.flatnonzero((failures > 0) & (np.cumsum(failures) >= 3))
    if len(ends) > _MOST_RUNNING_ESTIMATES:
        ends = ends[np.linspace(0, len(ends) - 1, _MOST_RUNNING_ESTIMATES).astype(np.int64)]
    rows = spells._replace(X=spells.X[:, :1]).for_core()
    status, betas, _ = _core.fit_ranges(rows, np.zeros_like(ends), ends, False, None)
    return betas[has_estimate(status)]


@functools.lru_cache(maxsize=128)
def _fit_prior(name: str, estimates: bytes) -> Prior:
    """Fit a prior once to the same values, which a search offers for each of its losses."""
    try:
        return FITTED_TO_DATA[name](np.frombuffer(estimates))
    except ValueError as error:
        raise ValueError(
            f"Too few failures for prior={name!r}, which is fitted to the running estimates of β "
            f"from the third failure on. {error}"
        ) from None
