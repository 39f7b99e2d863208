"""The effect of each covariate on the failure rate."""

import numpy as np
from scipy.stats import norm

from plpkit import FailureData, PLPNewton
from plpkit._report.parts.answer import beta_of, trend_of
from plpkit._report.result import Covariates, Effect, Estimate


def find_effects(data: FailureData, level: float) -> Covariates:
    """Fit with the covariates, and return their rate ratios with Wald bounds."""
    model = PLPNewton().fit(data)
    margins = np.outer(model.standard_errors_[2:], [0, *norm.interval(level)])
    ratios = np.exp(model.coef_[:, None] + margins).tolist()
    effects = [
        Effect(name, Estimate(*ratio))
        for name, ratio in zip(data.covariate_names, ratios, strict=True)
    ]
    beta = beta_of(model, level)
    return Covariates(trend_of(beta), beta, effects)
