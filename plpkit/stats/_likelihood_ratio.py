"""Whether a larger model fits better than a smaller one inside it."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from plpkit._base.wrappers import unwrap
from plpkit.stats._results import ChiSquareResult


def likelihood_ratio_test(small: Any, large: Any) -> ChiSquareResult:
    """Test whether what `large` adds to `small` is more than chance.

    Parameters
    ----------
    small, large : estimator
        Fitted by maximum likelihood to the same log. `large` has all that `small` has, and more:
        further covariates, say, or breaks that were known beforehand.

    Returns
    -------
    result
        With `statistic` (twice the gain in log-likelihood), `df` and `pvalue`. A small p-value
        favours the larger model. It rests on the large-sample χ² distribution.

    Examples
    --------
    >>> from plpkit import PLPMLE, PLPPiecewise
    >>> from plpkit.datasets import load_crow
    >>> data = load_crow()
    >>> result = likelihood_ratio_test(PLPMLE().fit(data), PLPPiecewise([500]).fit(data))
    >>> round(result.statistic, 3), result.df, round(result.pvalue, 2)
    (0.12, 1, 0.73)
    """
    small, large = (unwrap(model, "Each side of the test") for model in (small, large))
    inner, outer = small._tally(), large._tally()
    if not inner.is_of_same_log(outer):
        raise ValueError(
            "The two models were fitted to different data, so their likelihoods cannot be "
            "compared. Fit both to the same rows, with the same weights."
        )
    fewer, more = small._free_parameters(), large._free_parameters()
    # Covariates are known by their values, since those of an array have no names.
    wanted, offered = inner.covariate_fingerprints(), outer.covariate_fingerprints()
    has_all = all(any(np.allclose(each, other, atol=1e-6) for other in offered) for each in wanted)
    gain = large.log_likelihood_ - small.log_likelihood_
    df = round((large.aic_ - small.aic_) / 2 + gain)  # the parameters that it adds
    if not (fewer.keys() <= more.keys() and df > 0 and has_all):
        raise ValueError(
            "The first model must be a special case of the second, with fewer parameters and no "
            "covariate or break that the second lacks. Swap them, or else compare their aic_."
        )
    statistic = max(2 * gain, 0.0)
    pvalue = float(chdtrc(df, statistic))
    if statistic > 0 and any(is_edge for name, is_edge in more.items() if name not in fewer):
        # Half the time, chance would take the estimate past the edge, where it cannot go.
        pvalue = (pvalue + (float(chdtrc(df - 1, statistic)) if df > 1 else 0.0)) / 2
    return ChiSquareResult(statistic, pvalue, df)
