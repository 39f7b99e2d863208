"""Whether a change helped."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.calendar import Date
from plpkit._data.facts import BySystem, by_system, require_log
from plpkit._data.spells import Spells, spells_of
from plpkit._data.timeline import Timeline, cut_spells, is_first_row
from plpkit._inference.queries import find_tails
from plpkit._models.forecaster.rate_ratios import find_steps
from plpkit._utils.checks import check_positive
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray
from plpkit.stats._results import ChangeResult

_LEAST_FAILURES = 3


def change_test(
    data: FailureData, at: "float | Date | BySystem", *, level: float = 0.95
) -> ChangeResult:
    """Test whether the failure rate changed at a known moment, beyond what would have come anyway.

    The step is fitted together with all that `PLPForecaster` allows for, so that ageing, the season
    and the ordinary wandering of the rate are not taken for an effect. Name the moment without
    looking at the log: a change made because of a bad run seems to help even if it does nothing.

    Parameters
    ----------
    data : FailureData
        Of one system or a fleet. An interval of counts that spans the moment is left out.
    at : float, date, or mapping or array-like by system
        An age, or a date such as "2024-06-30", which means the start of that day. Given one for
        each system, None stands for a system that was not changed.
    level : float, default=0.95
        Of the two-sided credible interval.

    Returns
    -------
    result
        With `rate_ratio`, `low`, `high` and `pvalue`. A ratio below 1 means that the change helped.

    Examples
    --------
    >>> weeks = [21, 18, 24, 19, 22, 17, 20, 23, 19, 21, 9, 11, 8, 12, 10, 9]
    >>> result = change_test(FailureData.from_counts(range(1, 17), weeks), at=10)
    >>> round(result.rate_ratio, 1), result.pvalue < 0.05
    (0.5, True)
    """
    low, high = find_tails(level)
    spells = _flagged(spells_of(require_log(data, "change_test")), _ages(data, at))
    is_after = spells.X[:, -1] > 0
    if not (spells.gap[is_after].any() and spells.gap[~is_after].any()):
        side = "before" if spells.gap[is_after].any() else "after"
        raise ValueError(
            f"Nothing was observed {side} the change. Give at as a date or an age within the log."
        )
    if (n := spells.counts.sum()) < _LEAST_FAILURES:
        raise ValueError(
            f"Too few failures: this test needs {_LEAST_FAILURES} and has {n}. Observe for longer."
        )
    steps, weights = find_steps(Timeline.of(spells))
    below = weights.cumsum() - weights / 2
    ratio, least, most = np.exp(np.interp([0.5, low.probability, high.probability], below, steps))
    above = weights[::-1].cumsum()[::-1] - weights / 2
    pvalue = 2 * min(np.interp(0, steps, below), np.interp(0, steps, above))
    return ChangeResult(float(ratio), float(least), float(most), float(pvalue))


def _ages(data: FailureData, at: Any) -> FloatArray:
    """Return each system's age at its change, which is infinite if it had none."""
    systems, calendar = data.systems, spells_of(data).calendar
    if np.ndim(at := as_pandas(at)) == 0 and not isinstance(at, Mapping):
        at = np.full(len(systems), at, object)
    which, moments = pd.factorize(by_system("at", at, systems.index))
    ages, origins = np.full(len(systems), np.inf), systems["origin"].to_numpy()
    for code, moment in enumerate(moments):
        if not isinstance(moment, Date):
            ages[which == code] = check_positive("at", moment, allow_zero=True)
        elif calendar is None:
            raise ValueError(f"at is {moment}, but the log has no dates. Give an age.")
        else:
            own = calendar._replace(origins=origins[which == code])
            ages[which == code] = own.ages(own.read("at", moment), slice(None))
    return ages


def _flagged(spells: Spells, ages: FloatArray) -> Spells:
    """Return the spells with one more covariate, which is 1 after each system's age."""
    ages = ages[is_first_row(spells).cumsum() - 1]
    parts, rows, is_after = cut_spells(spells, ages)
    parts = parts._replace(X=np.column_stack([parts.X, is_after]))
    parts = parts.take(~(parts.is_interval & is_after & (parts.start < ages[rows] * (1 - 1e-9))))
    return parts._replace(system=is_first_row(parts).cumsum() - 1) if len(parts.gap) else parts
