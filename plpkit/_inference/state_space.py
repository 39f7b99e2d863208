"""TODO."""

import numpy as np
from scipy.special import gammaln

from plpkit._utils.typing import FloatArray

#: Columns of the core's sizes, and of its steps.
NOISE, WAVE, WALK, SEASON, TREND, TREND_MEAN = range(6)


def count_terms(steps: FloatArray, noises: FloatArray) -> FloatArray:
    """Return the terms of the negative binomial that the core leaves out."""
    lengths, counts = steps[np.isfinite(steps[:, 4]), 2:4].T
    distinct, which = np.unique(noises, return_inverse=True)
    shapes = lengths / distinct[:, None]
    terms = gammaln(counts + shapes) - gammaln(shapes) - counts * np.log(shapes)
    # Those cancel for a great shape, and Stirling's series does not.
    series = (shapes + counts - 0.5) * np.log1p(counts / shapes) - counts
    terms = np.where(shapes > 1e3, series - counts / (12 * shapes * (shapes + counts)), terms)
    return np.sum(terms - gammaln(counts + 1), axis=1)[which]
