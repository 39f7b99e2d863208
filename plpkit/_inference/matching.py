"""Integrate a likelihood under the prior that makes its bounds hold as frequencies.

The level always has the prior 1/λ, which leaves the total expected count Gamma(n) at every node.
"""

import math
from collections.abc import Callable

import numpy as np

from plpkit import _core
from plpkit._data.tally import Tally
from plpkit._inference.exact import Exact, Pivots, find_pivots
from plpkit._inference.fisher import Fisher
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.nodes import find_nodes
from plpkit._inference.profile import Profile
from plpkit._inference.slices import Slices, Solved
from plpkit._inference.uncertainty import Uncertainty
from plpkit._models.family import Family
from plpkit._models.observed import Observed
from plpkit._models.power_law import PowerLaw
from plpkit._utils.typing import FloatArray


def integrate(family: Family) -> Mixture:
    """Return the mixture of a family of shapes."""
    n = family.n_failures + family.extra_failures
    points, strata, weights = find_nodes(
        lambda points, strata: family.evaluate(points, strata)[0], family.starts, n
    )
    log_levels = math.log(n) - family.evaluate(points, strata)[1]
    components = Components(family.process(points, strata), log_levels, n)
    return Mixture(weights, lambda rates: components, family.parameters(points, strata))


def given_betas(tally: Tally, betas: FloatArray, weights: FloatArray) -> Mixture:
    """Return the mixture of power laws without covariates, where β's distribution is known."""
    n = tally.n_failures
    log_levels = math.log(n) - _core.log_exposures(tally, betas) - np.log(betas)
    components = Components(PowerLaw(betas, math.log(tally.scale)), log_levels, n)
    return Mixture(weights, lambda rates: components, {"beta": betas})


def matching_mixture(peak: Fisher) -> Mixture:
    """Return the mixture of power laws.

    The prior 1/β reproduces the pivot of a test that stops at a set time. If a failure stops it,
    1/β² is the invariant prior, under which every bound is exact. If failures stop all the
    systems, each covariate adds one to that exponent.
    """
    likelihood, observed = peak.likelihood, Observed(peak.likelihood.tally)
    exponent = 1 + observed.ends_in_failure
    if observed.is_all_to_failures and not likelihood.ridge:
        exponent += likelihood.size - 1
    known: Solved = {}
    power = min(exponent, max(likelihood.n, 1))

    def log_density(betas: FloatArray) -> FloatArray:
        slices = Slices(peak, betas, known)
        return slices.heights + slices.log_volumes + power * observed.log_prior(betas)

    start = max(peak.point[0], min(math.sqrt(abs(peak.covariance[0, 0])), 1.0))
    betas, weights = _beta_nodes(log_density, start, likelihood.n)
    slices = Slices(peak, betas, known)
    return Mixture(weights, lambda rates: slices.components(rates.covariates), {"beta": betas})


def conditional_mixture(tally: Tally, pivots: Pivots) -> Mixture:
    """Return the mixture that belongs to the unbiased estimate, which ignores how systems end."""
    shape, total = pivots.shape, pivots.total
    nodes = _beta_nodes(lambda b: (shape - 1) * np.log(b) - total * b, shape / total, shape)
    return given_betas(tally, *nodes)


def default_bounds(peak: Fisher, *, unbiased: bool = False) -> Uncertainty:
    """Choose the method for a maximum-likelihood power law, by the design alone.

    The likelihood ratio holds its level if observation stops at set ages, and the mixture if a
    failure stops it. After late entry the data may not rule out β = 0, which no equal-tailed
    interval can show, so there the ratio is adjusted instead.
    """
    tally = peak.likelihood.tally
    observed, pivots = Observed(tally), find_pivots(tally)

    def general() -> Uncertainty:
        if not observed.ends_in_failure:
            return Profile(peak, exact=False)
        if observed.first_age > 0:
            return Profile(peak, exact=False, adjustment=observed.log_prior)
        return matching_mixture(peak)

    if pivots is not None and pivots.mtbf is not None:
        return Exact(pivots, general)
    if pivots is not None and unbiased:
        return Exact(pivots, lambda: conditional_mixture(tally, pivots))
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
