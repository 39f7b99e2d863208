"""What the estimators of a single power law share."""

import math

import numpy as np

from plpkit._data.tally import Tally
from plpkit._estimators.base import RangeFits, SpellRegressor
from plpkit._estimators.bounds import Forecast as Forecast  # where pickles of 0.1.0 look for it
from plpkit._inference.intervals import POSITIVE
from plpkit._models.power_law import PowerLaw, to_lambda
from plpkit._utils.typing import FloatArray, IntArray


class PowerLawEstimator(SpellRegressor):
    """An estimator of β and θ."""

    beta_: float
    theta_: float
    coef_: FloatArray  # if it takes covariates

    @property
    def lambda_(self) -> float:
        """Crow's scale λ = θ^-β."""
        self._check_fitted()
        return to_lambda(self.beta_, self.theta_)

    def _keep(self, tally: Tally, beta: float, theta: float, log_likelihood: float) -> None:
        self._tally_, self.n_failures_, self.end_ = tally, tally.n_failures, tally.scale
        self.beta_, self.theta_, self.log_likelihood_ = beta, theta, log_likelihood

    def _process(self, covariates: FloatArray) -> PowerLaw:
        shift = covariates @ self.coef_ / self.beta_ if self.covariate_names_ else 0.0
        return PowerLaw(self.beta_, math.log(self.theta_) - shift)

    @staticmethod
    def _processes(parameters: dict[str, FloatArray]) -> PowerLaw:
        return PowerLaw(parameters["beta"], np.log(parameters["theta"]))

    @staticmethod
    def _range_fits(status: IntArray, beta: FloatArray, theta: FloatArray) -> RangeFits:
        return RangeFits(status, {"beta": beta, "theta": theta})

    def _parameters(self) -> dict[str, float]:
        effects = {f"coef[{x}]": float(self.coef_[i]) for i, x in enumerate(self.covariate_names_)}
        return {"beta": self.beta_, "theta": self.theta_} | effects

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(["beta", "theta", "lambda"], POSITIVE)

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        return {**super()._summary_rows(), "lambda": (self.lambda_, None)}
