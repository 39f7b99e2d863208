"""Which failure modes are getting worse."""

import pandas as pd

from plpkit._data import FailureData
from plpkit._data.marks import modes_of
from plpkit._data.spells import spells_of
from plpkit._inference.queries import find_tails
from plpkit._models.marks.trends import ModeTrends, PooledExposure
from plpkit.stats._sample import check_log


def mode_trends(data: FailureData, *, level: float = 0.95) -> pd.DataFrame:
    """Fit a power law to each failure mode. One whose β is above 1 grows more frequent with age.

    Each β is drawn towards those of the other modes, as far as they prove alike, so a rare mode
    gets about the usual trend. The bounds widen if a mode's failures bunch at some ages, or on some
    systems. Covariates are not allowed for.

    Parameters
    ----------
    data : FailureData
        Of one system or a fleet, with modes. Failures that have none are listed as "(none)".
    level : float, default=0.95
        Of each mode's bounds alone.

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
    kinds, names = modes_of(check_log(data, "mode_trends"))
    if data.n_failures < 2:
        raise ValueError(
            f"Too few failures: a trend takes 2, and the log has {data.n_failures}. Observe for "
            "longer."
        )
    trends = ModeTrends.of(PooledExposure(spells_of(data)), kinds)
    probabilities = {"beta": 0.5, "low": low.probability, "high": high.probability}
    betas = {name: trends.betas(each) for name, each in probabilities.items()}
    table = pd.DataFrame({"failures": trends.counts, **betas}, names)
    return table.sort_values("failures", ascending=False, kind="stable")
