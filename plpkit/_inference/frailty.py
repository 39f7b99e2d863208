"""Bounds and forecasts for a fleet of unlike systems."""

import math

import numpy as np

from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.nodes import N_DRAWS, find_nodes, find_strata
from plpkit._inference.uncertainty import Rates, multiplier
from plpkit._models.elementary import apply
from plpkit._models.frailty import FrailtyLikelihood
from plpkit._models.observed import Observed
from plpkit._models.power_law import PowerLaw
from plpkit._models.solver import Expansions, climb
from plpkit._utils.typing import FloatArray, IntArray

# The prior probability that the systems are alike. Otherwise σ is half-Cauchy with scale 1.
_ALIKE = 0.2


def frailty_mixture(
    likelihood: FrailtyLikelihood, points: FloatArray, weights: FloatArray, *, spread_new: bool
) -> Mixture:
    """Return the mixture of drawn points. Given one, each system's factor is gamma.

    Unless `spread_new`, a new system has the factor 1: its rate is then the fleet's mean rate.
    """
    raw = likelihood.raw(points)
    law, coefs = PowerLaw(raw[:, 1], likelihood.log_thetas(points)), raw[:, 2:-1]
    variances = np.maximum(raw[:, -1], 1e-9)

    def components(rates: Rates) -> Components:
        systems = rates.covariates[:, -1].astype(np.int64)
        counts, expected = np.zeros((len(systems), 1)), np.zeros((len(systems), len(points)))
        if (known := systems >= 0).any():
            counts[known, 0] = likelihood.counts[systems[known]]
            expected[known] = likelihood.expected(points, systems[known])
        log_level = apply("log", (1 + variances * counts) / (1 + variances * expected))
        if coefs.size and rates.curve is not multiplier:
            log_level += rates.covariates[:, :-1] @ coefs.T
        is_average = not (spread_new or known.any() or rates.curve is multiplier)
        return Components(law, log_level, None if is_average else 1 / variances + counts)

    parameters = {"beta": raw[:, 1], "variance": raw[:, -1]}
    return Mixture(weights, components, parameters, is_independent=True)


def draw_points(likelihood: FrailtyLikelihood, peak: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return points from the posterior of all the parameters, and their weights."""
    observed, bests = Observed(likelihood.plain.tally), {}

    def expand_at(sigma: float) -> tuple[FloatArray, Expansions]:
        def expand(points: FloatArray, rows: IntArray) -> Expansions:
            values, gradients, hessians = likelihood.expand(np.append(points, sigma)[None])
            return Expansions(values, gradients[:, :-1].copy(), hessians[:, :-1, :-1].copy())

        return climb(expand, peak[None, :-1], tol=0.05)

    def log_prior(sigmas: FloatArray | float) -> FloatArray:
        return math.log((1 - _ALIKE) * 2 / math.pi) - np.log1p(np.square(sigmas))

    def log_marginal(sigma: float) -> float:
        (bests[sigma],), best = expand_at(sigma)
        return (
            best.values.item()
            - np.linalg.slogdet(best.hessians[0])[1] / 2
            + float(log_prior(sigma))
        )

    sigmas, log_widths = find_strata(log_marginal, np.sinh(np.linspace(0, 3, 13)))
    log_priors = log_prior(sigmas) + log_widths
    if sigmas[0] == 0:
        log_priors[0] = np.logaddexp(log_priors[0], math.log(_ALIKE))

    def log_density(points: FloatArray, strata: IntArray) -> FloatArray:
        values = likelihood.values(np.column_stack([points, sigmas[strata]])) + log_priors[strata]
        return values + points[:, 1] + observed.log_prior(np.exp(np.clip(points[:, 1], -30, 30)))

    starts = np.array([bests[sigma] for sigma in sigmas])
    # In a large fleet each draw is dear, and the posterior so near its bell that few will do.
    is_large = min(len(likelihood.counts), likelihood.plain.n) > 5000 and len(peak) < 7
    n_draws = N_DRAWS // 8 if is_large else N_DRAWS
    points, strata, weights = find_nodes(log_density, starts, likelihood.plain.n, n_draws)
    return np.column_stack([points, sigmas[strata]]), weights
