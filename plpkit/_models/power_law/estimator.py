"""What the estimators of one power law share, and those that maximise its likelihood."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from plpkit._base.estimator import RangeFits, SpellRegressor
from plpkit._base.forecasts import Forecast as Forecast
from plpkit._data.tally import Tally
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import POSITIVE, Conditions, IntervalMethod
from plpkit._models.power_law.exact import ExactBounds, find_pivots
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.matching import default_bounds, matching_mixture
from plpkit._models.power_law.profile import ProfileBounds
from plpkit._processes.power_law import PowerLaw, to_lambda
from plpkit._utils.typing import FloatArray, IntArray


def range_fits(status: IntArray, beta: FloatArray, theta: FloatArray, **more: Any) -> RangeFits:
    """Name the results of a compiled loop over ranges of rows."""
    parameters = {"beta": beta, "theta": theta, **more}
    return RangeFits(status, parameters, lambda beta, theta, **_: PowerLaw(beta, np.log(theta)))


class PowerLawEstimator(SpellRegressor):
    """An estimator of β and θ."""

    beta_: float
    theta_: float

    @property
    def lambda_(self) -> float:
        """Crow's scale λ = θ^-β."""
        self._check_fitted()
        return to_lambda(self.beta_, self.theta_)

    def _keep(self, tally: Tally, beta: float, theta: float, log_likelihood: float) -> None:
        self._tally_, self.n_failures_, self.end_ = tally, tally.n_failures, tally.scale
        self.beta_, self.theta_, self.log_likelihood_ = beta, theta, log_likelihood

    def _process(self, conditions: Conditions) -> PowerLaw:
        shift = conditions.covariates @ self.coef_ / self.beta_ if self.covariate_names_ else 0.0
        return PowerLaw(self.beta_, math.log(self.theta_) - shift)

    def _parameters(self) -> dict[str, float]:
        return {"beta": self.beta_, "theta": self.theta_} | self._named_coef()

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(["beta", "theta", "lambda"], POSITIVE)

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        return {**super()._summary_rows(), "lambda": (self.lambda_, None)}


class LikelihoodEstimator(PowerLawEstimator):
    """An estimator that maximises the likelihood."""

    _methods = ("matching", "exact", "likelihood", "fisher")

    @abstractmethod
    def _at_maximum(self) -> FisherMatrixBounds:
        """Return the observed information at the maximum-likelihood estimate."""

    def _fisher(self) -> FisherMatrixBounds:
        """Return the information that standard errors come from, at the reported estimate."""
        return self._at_maximum()

    def _is_unbiased(self) -> bool:
        return False

    @property
    def covariance_(self) -> FloatArray:
        """The covariance of (β, θ, coef...), from the observed information."""
        covariance, scale = self._relative_covariance()
        with np.errstate(over="ignore"):
            return covariance * scale * scale[:, None]

    @property
    def standard_errors_(self) -> FloatArray:
        """The standard errors of (β, θ, coef...)."""
        covariance, scale = self._relative_covariance()
        return np.sqrt(np.abs(covariance.diagonal())) * scale

    def _relative_covariance(self) -> tuple[FloatArray, FloatArray]:
        """Return the covariance with log θ in place of θ, and the factors that undo that."""
        self._check_fitted()
        fisher = self._fisher()
        covariance, likelihood = fisher.parameter_covariance(), fisher.likelihood
        # Collinear coefficients could take any value, and θ with them.
        n_covariates = len(self.covariate_names_)
        unknown = np.flatnonzero(~likelihood.is_estimable(np.eye(n_covariates))) + 2
        if not likelihood.is_estimable(likelihood.tally.centre):
            unknown = np.append(unknown, 1)
        covariance[unknown, unknown] = np.inf
        return covariance, np.array([1.0, self.theta_, *[1.0] * n_covariates])

    def _free_parameters(self) -> dict[str, bool]:
        is_plain = not (self._is_unbiased() or self._at_maximum().likelihood.ridge)
        return {"beta": False} if is_plain else super()._free_parameters()

    def _interval_method(self, method: str) -> IntervalMethod:
        if method == "auto":
            return default_bounds(self._at_maximum(), unbiased=self._is_unbiased())
        if method == "exact":
            return ExactBounds(find_pivots(self._tally_))
        if method == "likelihood":
            return ProfileBounds(self._at_maximum())
        return self._fisher() if method == "fisher" else self._mixture()

    def _mixture(self) -> Mixture:
        return matching_mixture(self._at_maximum())
