"""The power law under its probability-matching prior, and the choice of its default intervals."""

import math
from collections.abc import Callable

import numpy as np

from plpkit import _core
from plpkit._data.tally import Tally
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import IntervalMethod
from plpkit._models.power_law.exact import ExactBounds, Pivots, find_pivots
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._models.power_law.profile import BetaProfile, ProfileBounds, Solved
from plpkit._numerics.nodes import find_nodes
from plpkit._processes.exposure import Exposure
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray


def given_betas(tally: Tally, betas: FloatArray, weights: FloatArray) -> Mixture:
    """Return the mixture of power laws without covariates, where β's distribution is known."""
    n = tally.n_failures
    log_baselines = math.log(n) - _core.log_exposures(tally, betas) - np.log(betas)
    components = Components(PowerLaw(betas, math.log(tally.scale)), log_baselines, n)
    return Mixture(weights, lambda query: components, {"beta": betas})


def matching_mixture(mle: FisherMatrixBounds) -> Mixture:
    """Return the posterior mixture of power laws.

    The prior 1/β reproduces the pivot of a time-truncated test. For a failure-truncated one, 1/β²
    is the invariant prior, under which every bound is exact. If all the systems are
    failure-truncated, each covariate adds one to that exponent.
    """
    likelihood, exposure = mle.likelihood, Exposure(mle.likelihood.tally)
    exponent = 1 + exposure.ends_in_failure
    if exposure.is_all_to_failures and not likelihood.ridge:
        exponent += likelihood.size - 1
    known: Solved = {}
    power = min(exponent, max(likelihood.n, 1))

    def log_density(betas: FloatArray) -> FloatArray:
        profile = BetaProfile(mle, betas, known)
        return profile.profiled + profile.log_volumes + power * exposure.log_prior(betas)

    start = max(mle.point[0], min(math.sqrt(abs(mle.covariance[0, 0])), 1.0))
    betas, weights = _beta_nodes(log_density, start, likelihood.n)
    profile = BetaProfile(mle, betas, known)
    return Mixture(weights, profile.components, {"beta": betas})


def conditional_mixture(tally: Tally, pivots: Pivots) -> Mixture:
    """Return the mixture that belongs to the unbiased estimate, which ignores how systems end."""
    shape, total = pivots.shape, pivots.total
    nodes = _beta_nodes(lambda b: (shape - 1) * np.log(b) - total * b, shape / total, shape)
    return given_betas(tally, *nodes)


def default_bounds(mle: FisherMatrixBounds, *, unbiased: bool = False) -> IntervalMethod:
    """Choose the method for a maximum-likelihood power law, by the design alone.

    The likelihood ratio holds its level under time truncation, and the matching posterior under
    failure truncation. After delayed entry the data may not rule out β = 0, which no equal-tailed
    interval can show, so there the ratio is adjusted instead.
    """
    tally = mle.likelihood.tally
    exposure, pivots = Exposure(tally), find_pivots(tally)

    def general() -> IntervalMethod:
        if not exposure.ends_in_failure:
            return ProfileBounds(mle, exact=False)
        if exposure.first_age > 0:
            return ProfileBounds(mle, exact=False, adjustment=exposure.log_prior)
        return matching_mixture(mle)

    if pivots is not None and pivots.mtbf is not None:
        return ExactBounds(pivots, general)
    if pivots is not None and unbiased:
        return ExactBounds(pivots, lambda: conditional_mixture(tally, pivots))
    return general()


def _beta_nodes(
    log_density: Callable[[FloatArray], FloatArray], start: float, n_failures: float
) -> tuple[FloatArray, FloatArray]:
    points, _, weights = find_nodes(
        lambda points, _: log_density(np.exp(np.clip(points[:, 0], -300, 40))) + points[:, 0],
        np.log([[start]]),
        n_failures,
    )
    return np.exp(np.maximum(points[:, 0], -300)), weights
