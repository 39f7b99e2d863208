"""Checks of the data, and tests of the power law on them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from plpkit import stats
from plpkit._data import FailureData, facts
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._models.power_law.mle import PLPMLE
from plpkit._reader.errors import Doubt, Remedy
from plpkit._report.inputs import Log
from plpkit._report.remarks import Remarks, quietly
from plpkit._report.schema import Change, Check, Checks, Direction, Finding, Gap
from plpkit._utils.text import count

SIGNIFICANCE, STRICT = 0.05, 0.01
# With fewer, the search has no change point to try, and its p-value of 1 would read as reassurance.
LEAST_FOR_A_CHANGE = 9
MOST_PROTOTYPES = 10
TESTS = {
    "cramer_von_mises": "Cramér-von Mises",
    "chi_square": "χ²",
    "laplace": "Laplace",
    "bartlett": "Bartlett",
    "dispersion": "dispersion",
}
_SIGNS = {
    "thin_start": "The records seem to begin late",
    "hole": "Records seem to be missing",
    "thin_end": "The records seem to stop early",
}
_IF_SO = "if that time was not observed"


def speaks_against(pvalue: float, n_systems: int) -> bool:
    """Tell whether a test rejects the power law. A fleet has more tests, so a stricter level."""
    return pvalue <= (SIGNIFICANCE if n_systems == 1 else STRICT)


def run_checks(data: FailureData, last_phase: FailureData | None, remarks: Remarks) -> Checks:
    """Run the tests that suit the data."""

    def run(part: str, name: str, test: Callable[..., stats.Result], *args: object) -> Check | None:
        found = remarks.attempt(f"checks.{part}", test, *args)
        if found is None:
            return None
        return Check(name, found.statistic, found.pvalue, found.pvalue > SIGNIFICANCE)

    def test_fit(part: str, log: FailureData) -> Check | None:
        if log.is_grouped:
            return run(part, "chi_square", stats.chi_square_test, log)
        return run(part, "cramer_von_mises", stats.cramer_von_mises, log)

    fits = test_fit("fit", data), test_fit("last_phase_fit", last_phase) if last_phase else None
    if data.n_systems == 1:
        return Checks(*fits)
    shapes = run("common_beta", "bartlett", stats.common_shape_test, data)
    return Checks(*fits, shapes, run("common_rate", "dispersion", stats.common_rate_test, data))


def find_change(data: FailureData) -> Change:
    """Search for one age at which β changes."""
    require_exact_times(data)
    if data.n_failures < LEAST_FOR_A_CHANGE:
        raise ValueError(f"It needs at least {LEAST_FOR_A_CHANGE} failures.")
    if facts.n_tied(data) >= max(5, 0.05 * data.n_failures):
        raise ValueError("So many failures tie that rounding would pass for one.")
    model = PLPPiecewise(alpha=SIGNIFICANCE).fit(data)
    assert model.pvalue_ is not None
    if len(model.breaks_) == 0:
        return Change(model.pvalue_, None, None, None)
    earlier, later = model.betas_.tolist()
    direction: Direction = "worse" if later > earlier else "better"
    return Change(model.pvalue_, model.breaks_.item(), direction, float(model.mtbf(data.end)))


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
    """Yield the signs of missing failure-free systems, and of prototypes tested in turn."""
    if data.n_systems > 1 and (n_missing := stats.missing_survivors(data)):
        yield Finding("no_survivors", n_missing)
    if 1 < data.n_systems <= MOST_PROTOTYPES and _is_in_sequence(data, model):
        yield Finding("in_sequence", data.n_systems)


def _is_in_sequence(data: FailureData, model: PLPMLE) -> bool:
    """Tell whether each system seems to start as reliable as the one before it ended."""
    pooled = quietly(lambda: PLPMLE().fit(data.pooled("sequential")))
    return bool(pooled and pooled.beta_ < 1 and pooled.log_likelihood_ > model.log_likelihood_ + 1)


def require_exact_times(data: FailureData) -> None:
    """Refuse grouped counts."""
    if data.is_grouped:
        raise ValueError("It needs the time of each failure, and these are counts per interval.")


def find_gaps(log: Log, remarks: Remarks) -> list[Gap]:
    """Return the stretches, and note a caution for each."""
    gaps = []
    for kind, start, end, observed, expected in stats.check_log(log.data).itertuples(index=False):
        gaps.append(gap := Gap(kind, *_edges(start, end), observed, expected))
        first, last = (str(each).removesuffix(".0") for each in (gap.start, gap.end))
        since, until = (x if isinstance(gap.end, str) else float(x) for x in (last, first))
        remedy = Remedy("pauses", f"{first}..{last}", _IF_SO)
        if kind == "thin_start" and "since" in log.cuts:
            remedy = Remedy("since", since, _IF_SO)
        elif kind == "thin_end" and "end" in log.cuts:
            skip = f"with {log.wording.spell(Remedy('bad_rows', 'skip', ''))} " * (observed > 0)
            remedy = Remedy("end", until, skip + _IF_SO)
        found = f"only {count(observed, 'failure')}" if observed else "no failures"
        cause = (
            f"{_SIGNS[kind]}: the log has {found} between {first} and {last}, where the rest of "
            f"it suggests {expected:,.0f} or more. Every figure takes that lull as real."
        )
        remarks.note("reading", Doubt(cause, (remedy,)).worded(log.wording))
    return gaps


def _edges(start: Any, end: Any) -> tuple[Any, Any]:
    """Return a stretch's ends as a user would type them, with no failure at its edges inside."""
    if not isinstance(start, pd.Timestamp):
        scale = 10 ** max(0, 3 - math.floor(math.log10(end - start)))
        return math.ceil(round(start * scale, 6)) / scale, math.floor(round(end * scale, 6)) / scale
    step = "D" if end - start > pd.Timedelta(days=20) else "s"
    first, last = (str(x).removesuffix(" 00:00:00") for x in (start.ceil(step), end.floor(step)))
    return first, last
