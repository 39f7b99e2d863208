r"""The state-space model for counts by period, which the forecaster and the marks share.

The count in period k, of length :math:`\Delta_k`, is negative binomial with the mean
:math:`\mu_k` and the shape :math:`\Delta_k / \sigma_o^2`, where :math:`\sigma_o^2` is the
overdispersion:

.. math::
    \log \mu_k &= offset_k + Z_k \alpha_k, \qquad \alpha_k = (w_k, u_k, \delta, \gamma, s) \\
    w_k &= w_{k-1} + N(0, \sigma_w^2 \, elapsed_k + jump_k) \\
    u_k &= \phi_k u_{k-1} + N(0, \sigma_u^2 (1 - \phi_k^2))

The latent state α holds a random walk w, an AR(1) term u, the trend δ, the bend γ and four
seasonal coefficients s. The core runs an assumed-density filter, which matches a normal state to
the moments after each count and gives the marginal likelihood. It draws paths by the simulation
smoother of Durbin and Koopman (2002). This module has the layout of its arrays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from plpkit import _core
from plpkit._utils.typing import FloatArray

#: The columns of a row of variance hyperparameters, with the prior means of the trend and the bend.
OVERDISPERSION, AR1, WALK, SEASON, TREND, TREND_MEAN, LEVEL, BEND, BEND_MEAN, BEND_SLOPE = range(10)
#: The columns of a step. A load is an entry of Z, and an offset of -inf marks a step not seen.
STEP = np.dtype(
    [(name, "f8") for name in ("elapsed", "ar1_decay", "length", "count")]
    + [("offsets", "f8", 2)]  # the log exposure for a β of 1, and for its first estimate
    + [(f"{name}_load", "f8") for name in ("walk", "ar1", "trend", "bend")]
    + [("season_loads", "f8", 4), ("jump", "f8")]
)
LEAST_VARIANCE = 1e-9


def by_name(steps: FloatArray) -> NDArray[Any]:
    """Return a view of the core's rows of steps, whose fields are those of `STEP`."""
    return steps.view(STEP)[..., 0]


def variance_grid(squares: FloatArray) -> FloatArray:
    """Return rows of variances, given columns for the parts from `OVERDISPERSION` to `TREND`."""
    variances = np.pad(squares, ((0, 0), (0, BEND_SLOPE - TREND)))
    variances[:, OVERDISPERSION] = np.maximum(squares[:, OVERDISPERSION], LEAST_VARIANCE)
    # The first state is spread about the mean rate, the more so if it has a random walk.
    variances[:, LEVEL] = 2 + squares[:, WALK] / 3
    return variances


def filter_counts(steps: FloatArray, variances: FloatArray) -> FloatArray:
    """Return the log marginal likelihood, the mean trend and the mean bend, by node."""
    found = _core.filter_levels(steps, variances)
    found[0] += _count_terms(steps, variances[:, OVERDISPERSION])
    return found


def draw_paths(steps: FloatArray, variances: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Return a column for each path: its state at each step, its trend and its bend.

    Each row of variances gives an antithetic pair of paths, one in each half.
    """
    normals = rng.standard_normal((len(variances), 7 + 3 * len(steps)))
    # The bend has its own stream, so that a stored fit without one keeps its paths.
    normals = np.insert(normals, 3, rng.spawn(1)[0].standard_normal(len(variances)), axis=1)
    means, errors = _core.draw_levels(steps, variances, normals).mT
    paths = np.empty((len(means), 2 * len(variances)))
    np.add(means, errors, out=paths[:, : len(variances)])
    np.subtract(means, errors, out=paths[:, len(variances) :])
    return paths


def _count_terms(steps: FloatArray, overdispersions: FloatArray) -> FloatArray:
    """Return the terms of the log marginal likelihood that the core leaves out, by node."""
    seen = by_name(steps)[np.isfinite(by_name(steps)["offsets"][:, 0])]
    lengths, counts = seen["length"], seen["count"]
    distinct, which = np.unique(overdispersions, return_inverse=True)
    shapes = lengths / distinct[:, None]
    terms = gammaln(counts + shapes) - gammaln(shapes) - counts * np.log(shapes)
    # Those cancel for a great shape, and Stirling's series does not.
    series = (shapes + counts - 0.5) * np.log1p(counts / shapes) - counts
    terms = np.where(shapes > 1e3, series - counts / (12 * shapes * (shapes + counts)), terms)
    return np.sum(terms - gammaln(counts + 1), axis=1)[which]
