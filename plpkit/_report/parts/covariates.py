"""The effect of each covariate on the failure rate."""

from plpkit._data import FailureData
from plpkit._estimators import PLPForecaster, PLPFrailty, PLPNewton
from plpkit._report.parts.answer import Now, trend_of
from plpkit._report.result import Covariates, Effect, Estimate


def find_effects(data: FailureData, level: float) -> Covariates:
    """Fit with the covariates, and return their rate ratios with Wald bounds."""
    model = PLPNewton().fit(data)
    beta = Now(model, level).beta()
    return Covariates(trend_of(beta), beta, effects_of(model, level))


def effects_of(model: PLPNewton | PLPFrailty | PLPForecaster, level: float) -> list[Effect]:
    """Return the rate ratio of each covariate."""
    ratios = model.coefficients(level)[["rate_ratio", "low", "high"]]
    return [Effect(name, Estimate(*ratio)) for name, *ratio in ratios.itertuples()]
