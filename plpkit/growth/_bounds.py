"""Bounds on the demonstrated, projected and potential failure rates, in that order.

Here a rate is the number of failures in a time as long as the test.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, gammaincinv, ndtri

from plpkit._inference.queries import Tail
from plpkit._utils.typing import FloatArray
from plpkit.growth._fixes import ModeClasses


def usual_bounds(rates: FloatArray, tail: Tail) -> FloatArray:
    """Treat each estimate as a Poisson count, and invert the normal approximation to that."""
    z = ndtri(tail.probability)
    return rates + z**2 / 2 + z * np.sqrt(rates + z**2 / 4)


def bounds_by_class(classes: ModeClasses, tail: Tail) -> FloatArray:
    """Add up each class's own rate, and match a gamma distribution to the sum's moments.

    The modes not yet seen fail as often, on average, as those seen just once (Good, 1953). Unlike
    a power law through the first failures, that holds however the modes' rates are spread.
    """
    n, d = classes.counts, classes.effectiveness
    left, once, twice = 1 - d, n == 1, n == 2
    means = np.sum([n, left * n + d * once, left * n], axis=1)
    # The projected rate is itself random, through the modes that happen to have been found.
    errors = np.where(once, 1, left**2 * n + 2 * d**2 * twice)
    variances = np.sum([n, errors, left**2 * n], axis=1)

    corrected, spread = _corrected_rate(classes.corrected / classes.time, tail)
    # Half a failure, as from Jeffreys' prior. A plain count has exact bounds instead.
    extra = np.full(3, 0.5)
    if len(classes.corrected) == 0:
        extra[0] = tail.upper and not classes.ends_in_failure
    means = means + classes.n_unfixed + corrected + extra
    variances = variances + classes.n_unfixed + spread + extra
    return gammaincinv(means**2 / variances, tail.probability) * variances / means


def _corrected_rate(times: FloatArray, tail: Tail) -> tuple[float, float]:
    """Return the rate of the corrected modes at the end of a test of length 1, and its variance.

    As modes are used up their rate tends to fall faster than a power law and more slowly than an
    exponential, so the first serves the upper bound and the second the lower.
    """
    n = len(times)
    beta = n / (1 - np.log(times).sum())  # the 1 keeps it finite after a late failure
    share = beta
    if not tail.upper and n and (mean := times.mean()) < 0.499:
        decay = brentq(lambda b: (1 - 1 / exprel(b)) / b - mean, 1e-3, 2 / mean)
        share = min(beta, 1 / exprel(decay))
    return n * share, 2 * n * beta**2
