"""The share of the time that systems are up, and how long a repair takes."""

import numpy as np

from plpkit._data import FailureData
from plpkit._data.calendar import counts_time
from plpkit._data.marks import Outages
from plpkit._data.spells import spells_of
from plpkit._inference.queries import find_tails, include_estimate
from plpkit._models.marks.amounts import LEAST_KNOWN, AmountStrata
from plpkit._utils.checks import warn
from plpkit.stats._results import Availability, Bounded
from plpkit.stats._sample import check_log


def availability(data: FailureData, *, level: float = 0.95) -> Availability:
    """Return the availability and the mean time to repair, over the whole log.

    Availability is the time up over the time up or down, so the downtime of preventive work counts
    against it. The mean time to repair is that of failures alone. An outage of unknown length
    counts as a usual one, and one that is still open as the mean of those that were longer.

    The bounds are on the long-run values, had things stayed the same. They assume no law for the
    lengths, and allow for an outage longer than any so far. For the downtime to come, see
    `plpkit.planning.forecast_fleet`.

    Parameters
    ----------
    data : FailureData
        Of one system or a fleet, with downtime.
    level : float, default=0.95
        Of the two-sided bounds.

    Returns
    -------
    result
        With `availability` and `mttr`, each of which has `estimate`, `low` and `high`.

    Examples
    --------
    >>> import pandas as pd
    >>> log = pd.DataFrame({"time": [20, 45, 60, 95], "down": [1, 3, 1, 5]})
    >>> result = availability(FailureData.from_frame(log, downtime="down"))
    >>> result.availability.estimate, result.mttr.estimate
    (0.9, 2.5)
    """
    tails = find_tails(level)
    if (outages := Outages.of(check_log(data, "availability"))) is None:
        raise ValueError(
            "This log has no downtime. Read it with downtime= naming a column of durations, or of "
            "dates of return."
        )
    spells, is_known = spells_of(data), ~np.isnan(outages.repairs)
    if is_known.sum() < LEAST_KNOWN:
        raise ValueError(
            f"Too few outages: this takes {LEAST_KNOWN} failures with a known downtime, and the "
            f"log has {is_known.sum()}. Fill in that column, or observe for longer."
        )
    if not (outages.pauses or counts_time(data.unit)):
        warn(
            f"The ages are in {data.unit or 'an unknown unit'}, and the downtime was taken to be "
            "in the same. If it is not, only the mean time to repair is right."
        )
    n, mttr, is_failure = data.n_failures, outages.repairs[is_known].mean(), spells.counts > 0
    unknown = (n - is_known.sum()) * mttr
    repairing, planned = outages.seen[is_failure].sum() + unknown, outages.seen[~is_failure].sum()
    up = max(spells.gap.sum() - outages.pauses * unknown, 1e-9 * repairing)

    rng = np.random.default_rng(0)
    means = AmountStrata.of(outages.repairs).means(rng)
    # One failure more for the upper bound, as in the exact bounds on a Poisson count.
    downs = [x * rng.gamma(n + more, 1 / n, len(x)) for more, x in enumerate(means)]
    mttrs, worst = [], []
    for tail, mean, down in zip(tails, means, downs, strict=True):
        mttrs.append(float(include_estimate(np.quantile(mean, tail.probability), mttr, tail)))
        worst.append(include_estimate(np.quantile(down, tail.probability) / (mttr or 1), 1.0, tail))
    shares = up / (up + planned + repairing * np.array([1, *worst[::-1]]))
    return Availability(Bounded(*shares.tolist()), Bounded(float(mttr), *mttrs))
