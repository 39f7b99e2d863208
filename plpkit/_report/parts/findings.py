"""Faults of the log itself, which a model would take for a trend or a change."""

import contextlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import exprel
from scipy.stats import binom

from plpkit import stats
from plpkit._batch.attempts import FIT_ERRORS
from plpkit._data import FailureData
from plpkit._estimators import PLPMLE
from plpkit._report.parts.data import expected_by_spell
from plpkit._report.result import Finding
from plpkit._utils.typing import BoolArray

# A repeat follows the failure before it within this share of the gaps around it.
QUICK = 0.05
MOST_PROTOTYPES = 10


def find_missing_ends(data: FailureData) -> Finding | None:
    """Count the systems of a fleet that are not seen to run on after their last failure."""
    windows = data._windows
    if data.n_systems == 1 or data.is_grouped or data._context.ends_are_known:
        return None
    is_last = np.append(np.diff(windows.system) != 0, True)
    n_open = int((windows.ends_in_failure & is_last).sum())
    n_failed = np.count_nonzero(np.bincount(windows.system, windows.failures))
    if n_open > n_failed / 2:
        return Finding("no_ends", n_open)
    # With rounded times, a few systems do fail on their last day.
    return Finding("some_ends", n_open) if n_open >= 0.1 * n_failed else None


def find_faults(data: FailureData, model: PLPMLE) -> Iterator[Finding]:
    """Yield what else is amiss with a log whose ends are known."""
    if data.n_systems > 1 and (n_missing := _missing_survivors(data, model)):
        yield Finding("no_survivors", n_missing)
    if 1 < data.n_systems <= MOST_PROTOTYPES and _is_in_sequence(data, model):
        yield Finding("in_sequence", data.n_systems)
    try:
        gaps = stats.gap_test(data)
    except ValueError:  # counts, or too few gaps
        return
    if gaps.direction == "regular" and gaps.pvalue <= 0.01:
        yield Finding("regular", data.n_failures)
    if gaps.direction == "clustered" and gaps.pvalue <= 0.05:
        n_repeats = int(_is_repeat(data, model).sum())
        n_later = np.count_nonzero(data._table.failures[~data._table.opens])
        if binom.sf(n_repeats - 1, n_later, QUICK) < 0.01:
            yield Finding("repeats", n_repeats)


def without_repeats(data: FailureData, model: PLPMLE) -> FailureData:
    """Return the log with each run of quick repeats counted once."""
    frame = data.to_frame()
    is_last, is_repeat = np.append(data._table.opens[1:], True), _is_repeat(data, model)
    frame.loc[is_repeat, "event"] = 0
    return FailureData.from_frame(frame[is_last | ~is_repeat], unit=data.unit)


def _is_repeat(data: FailureData, model: PLPMLE) -> BoolArray:
    table, gaps = data._table, pd.Series(expected_by_spell(data, model))
    # Judged by the neighbours, so that a busy spell or a busy system is no run of repeats.
    around = gaps.groupby(table.system).rolling(21, 1, center=True).mean().to_numpy()
    return (gaps.to_numpy() < QUICK * around) & (table.failures > 0) & ~table.opens


def _missing_survivors(data: FailureData, model: PLPMLE) -> int:
    """Return about how many failure-free systems are absent, if chance cannot explain none."""
    system = np.unique(data._table.system, return_inverse=True)[1]
    if not np.bincount(system, data._table.failures).all():
        return 0
    means = np.maximum(np.bincount(system, expected_by_spell(data, model)), 1e-12)

    def excess(scale: float) -> float:  # of the failures expected, given that each system has one
        return float(np.sum(1 / exprel(-scale * means))) - data.n_failures

    if excess(1.0) <= 1e-9 * data.n_failures:
        return 0
    means *= brentq(excess, 1e-2, 1.0) if excess(1e-2) < 0 else 1e-2
    chances = -np.expm1(-means)
    is_unlikely = np.log(chances).sum() < np.log(0.05)
    return max(round(np.sum(1 / chances - 1)), 1) if is_unlikely else 0


def _is_in_sequence(data: FailureData, model: PLPMLE) -> bool:
    """Tell whether each system seems to start as reliable as the one before it ended."""
    with contextlib.suppress(*FIT_ERRORS):
        pooled = PLPMLE().fit(data.pooled("sequential"))
        return pooled.beta_ < 1 and pooled.log_likelihood_ > model.log_likelihood_ + 1
    return False
