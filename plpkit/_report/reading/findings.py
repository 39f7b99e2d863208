"""What is missing from a log, or wrongly laid out in it, which no model can mend."""

import contextlib
from collections.abc import Iterator

from plpkit import stats
from plpkit._batch.attempts import FIT_ERRORS
from plpkit._data import FailureData, facts
from plpkit._models.power_law.mle import PLPMLE
from plpkit._report.schema import Finding

MOST_PROTOTYPES = 10


def find_missing_ends(data: FailureData) -> Finding | None:
    """Count the systems of a fleet that are not seen to run on after their last failure."""
    if data.n_systems == 1:
        return None
    n_open, n_failed = int(facts.lacks_end(data).sum()), (data.systems["failures"] > 0).sum()
    if n_open > n_failed / 2:
        return Finding("no_ends", n_open)
    # With rounded times, a few systems do fail on their last day.
    return Finding("some_ends", n_open) if n_open >= 0.1 * n_failed else None


def find_faults(data: FailureData, model: PLPMLE) -> Iterator[Finding]:
    """Yield what else is amiss with a fleet whose ends are known."""
    if data.n_systems > 1 and (n_missing := stats.missing_survivors(data)):
        yield Finding("no_survivors", n_missing)
    if 1 < data.n_systems <= MOST_PROTOTYPES and _is_in_sequence(data, model):
        yield Finding("in_sequence", data.n_systems)


def _is_in_sequence(data: FailureData, model: PLPMLE) -> bool:
    """Tell whether each system seems to start as reliable as the one before it ended."""
    with contextlib.suppress(*FIT_ERRORS):
        pooled = PLPMLE().fit(data.pooled("sequential"))
        return pooled.beta_ < 1 and pooled.log_likelihood_ > model.log_likelihood_ + 1
    return False
