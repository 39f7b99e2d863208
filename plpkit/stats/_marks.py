"""Summaries of a log's marks: the trend of each failure mode, and the availability."""

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.calendar import counts_time
from plpkit._data.facts import Outages, modes_of, require_log
from plpkit._data.spells import spells_of
from plpkit._inference.queries import find_tails, include_estimate
from plpkit._models.marks.shares import fit_modes
from plpkit._models.marks.strata import LEAST_KNOWN, AmountStrata
from plpkit._utils.checks import warn
from plpkit.stats._results import Availability, Bounded

# With fewer failures, a mode's β is little more than that of the other modes.
LEAST_FOR_A_TREND = 5


def mode_trends(data: FailureData, *, level: float = 0.95) -> pd.DataFrame:
    """Fit a power law to each failure mode. One whose β is above 1 grows more frequent with age.

    Each β is drawn towards those of the other modes, as far as they prove alike, so a rare mode
    gets about the usual trend. The intervals widen if a mode's failures are overdispersed, by age
    or by system. If modes keep to some of the systems, as with two designs, each trend is that
    within a system. Covariates are not allowed for.

    Parameters
    ----------
    data : FailureData
        Of one system or a fleet, with modes. Failures that have none are listed as "(none)".
    level : float, default=0.95
        Of each mode's credible interval alone.

    Returns
    -------
    DataFrame
        By mode, the most frequent first: `failures`, `beta`, `low` and `high`.

    Examples
    --------
    >>> import pandas as pd
    >>> ages = [1, 3, 8, 15, 26, 40, 62, 90, 55, 68, 77, 84, 89, 93, 96, 99]
    >>> log = pd.DataFrame({"time": ages, "mode": ["seal"] * 8 + ["bearing"] * 8})
    >>> mode_trends(FailureData.from_frame(log, mode="mode"))["beta"].round(1).to_dict()
    {'seal': 0.6, 'bearing': 4.1}
    """
    low, high = find_tails(level)
    kinds, names = modes_of(require_log(data, "mode_trends"))
    if data.n_failures < 2:
        raise ValueError(
            f"Too few failures: a trend takes 2, and the log has {data.n_failures}. Observe for "
            "longer."
        )
    trends = fit_modes(spells_of(data), kinds)[0]
    probabilities = {"beta": 0.5, "low": low.probability, "high": high.probability}
    betas = {name: trends.betas(each) for name, each in probabilities.items()}
    table = pd.DataFrame({"failures": trends.counts, **betas}, names)
    return table.sort_values("failures", ascending=False, kind="stable")


def availability(data: FailureData, *, level: float = 0.95) -> Availability:
    """Return the availability and the mean time to repair, over the whole log.

    Availability is the time up over the time up or down, so the downtime of preventive work counts
    against it. The mean time to repair is that of failures alone. An outage of unknown length
    counts as a usual one, and one that is still open as the mean of those that were longer.

    The confidence intervals are for the long-run values, had things stayed the same. They assume no
    law for the lengths, and allow for an outage longer than any so far. For the downtime to come,
    see `plpkit.planning.forecast_fleet`.

    Parameters
    ----------
    data : FailureData
        Of one system or a fleet, with downtime.
    level : float, default=0.95
        Of the two-sided confidence intervals.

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
    if (outages := Outages.of(require_log(data, "availability"))) is None:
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
