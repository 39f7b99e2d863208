r"""The state-space model for counts by period, which the forecaster and the marks share.

The count in period k, of length :math:`\Delta_k`, is negative binomial with the mean
:math:`\mu_k` and the shape :math:`\Delta_k / \sigma_o^2`, where :math:`\sigma_o^2` is the
overdispersion:

.. math::
    \log \mu_k &= offset_k + Z_k \alpha_k, \qquad \alpha_k = (w_k, u_k, \delta, s) \\
    w_k &= w_{k-1} + N(0, \sigma_w^2 \, elapsed_k) \\
    u_k &= \phi_k u_{k-1} + N(0, \sigma_u^2 (1 - \phi_k^2))

The latent state α holds a random walk w, an AR(1) term u, the trend δ and four seasonal
coefficients s. The core runs an assumed-density filter, which matches a normal state to the moments
after each count and gives the marginal likelihood. It draws paths by the simulation smoother of
Durbin and Koopman (2002). This module has the layout of its arrays.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from plpkit._utils.typing import FloatArray

#: The columns of a row of variance hyperparameters, with the prior mean of the trend.
OVERDISPERSION, AR1, WALK, SEASON, TREND, TREND_MEAN = range(6)
#: The 13 columns of a step. A load is an entry of Z, and an offset of -inf marks a step not seen.
STEP = np.dtype(
    [(name, "f8") for name in ("elapsed", "ar1_decay", "length", "count")]
    + [("offsets", "f8", 2)]  # the log exposure for a β of 1, and for its first estimate
    + [("walk_load", "f8"), ("ar1_load", "f8"), ("trend_load", "f8"), ("season_loads", "f8", 4)]
)


def by_name(steps: FloatArray) -> NDArray[Any]:
    """Return a view of the core's rows of steps, whose fields are those of `STEP`."""
    return steps.view(STEP)[..., 0]


def count_terms(steps: FloatArray, overdispersions: FloatArray) -> FloatArray:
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
