"""What the reader must know before the answer: the data, and any reason for doubt."""

import math
from collections.abc import Iterator

from plpkit._report.model.checks import speaks_against
from plpkit._report.model.choice import FEW_FAILURES
from plpkit._report.schema import Check, Checks, Data, Result
from plpkit._report.words.numbers import Clock, given, pvalue, with_unit
from plpkit._report.words.trend import clock_of, is_plain, is_pooled
from plpkit._utils.text import count, listed

_FINDINGS = {
    "no_ends": "Ends are missing: {systems} not seen after the last failure. If they ran on, or "
    "others ran without failing, an MTBF from this log is far too short: give each system's end of "
    "observation. If each history really stops at its last row, set the end to last.",
    "some_ends": "Some ends may be missing: {systems} not seen after the last failure. Time that "
    "passed since would make the MTBF longer: give each system's end of observation.",
    "no_survivors": "No failure-free system is listed, where about {n} would be expected. If some "
    "were left out, the true MTBF is longer: add them, or give a register of all systems.",
    "regular": "The gaps are too regular for chance, as when repairs renew a system or work "
    "follows a schedule. Do not rely on the chance of no failure, or on advice to overhaul.",
    "in_sequence": "Each system starts about as reliable as the one before it ended. If they are "
    "prototypes that were tested one after another, set pool to sequential.",
}
# The faults of the plain power law that each model mends. Any other curve mends the first two.
_MENDS = {
    "power_law": (),
    "forecaster": ("fit", "change", "unlike"),
    "frailty": ("unlike",),
    "imperfect_repair": ("fit", "change", "regular"),
    "conditional": ("fit", "change", "unlike", "shapes"),
}


def summary(data: Data) -> str:
    """Say what was observed."""
    failures = count(data.n_failures, "failure") + (", counted per interval," * data.grouped)
    end = with_unit(given(data.end), data.unit)
    day = Clock(data.unit, data.last_date).date(0)
    if data.n_systems == 1:
        text = f"{failures} of one system, observed to {day or f'age {end}'}."
    else:
        text = f"{failures} of {count(data.n_systems, 'system')}, the oldest observed to age {end}."
        text += f" The log ends on {day}." if day else ""
    if not data.from_age_zero:
        text += " Observation has a late start or a pause."
    if data.ends_at_failure:
        text += " Observation ends at the last failure."
    return text


def cautions(result: Result) -> list[str]:
    """List the reasons not to take the recommended answer at face value, the reading first."""
    data, best = result.data, result.recommended
    mended = _MENDS.get(best.model, ("fit", "change"))
    found = [note.text for note in result.notes if note.part in ("reading", "caution")]
    found += [
        _FINDINGS[each.kind].format(n=f"{each.count:,}", systems=_systems_are(each.count))
        for each in result.findings
        if each.kind not in mended
    ]
    found += [f"Of the projection: {x.text}" for x in result.notes if x.part == "growth"]
    assert best.checks is not None
    found += [text for kind, text in _faults(result, best.checks) if kind not in mended]
    if (record := best.backtest) and record.n_held < record.n_forecasts / 2:
        found.append(
            f"This model's forecasts held {count(record.n_held, 'time')} in {record.n_forecasts} "
            "on this log. Take its bounds as too narrow."
        )
    if data.covariates and best.effects is None:
        use = "are used only in their own section" if result.covariates else "were not used"
        found.append(f"The covariates {use}. The answer leaves them out.")
    if idle := [x.name for x in best.effects or () if math.isinf(x.rate_ratio.high)]:
        found.append(f"The log says nothing of the effect of {listed(idle)}, which may not vary.")
    if data.n_failures < FEW_FAILURES:
        found.append(
            f"With only {count(data.n_failures, 'failure')}, the estimates are rough and a poor "
            "fit could go unseen. Go by the bounds."
        )
    elif best.checks.fit is None and "fit" not in mended:
        found.append("The fit could not be tested, so the power law is an assumption.")
    return found


def all_cautions(result: Result) -> list[str]:
    """Add the faults that were mended, for programs that read only the plain figures."""
    found = cautions(result)
    if is_plain(result):
        return found
    faults = [text for _, text in _faults(result, result.checks) if text not in found]
    if any(each.kind == "regular" for each in result.findings) and not faults:
        faults.append("The gaps are too regular for it.")
    if result.data.covariates and result.recommended.effects is not None:
        faults.append("It leaves out the covariates.")
    return found + [f"Of the plain power law, not the recommended answer: {x}" for x in faults]


def _faults(result: Result, checks: Checks) -> Iterator[tuple[str, str]]:
    """Yield what the tests hold against the power law."""
    pooled = is_pooled(result) and checks is not result.checks
    n_systems, change = 1 if pooled else result.data.n_systems, result.change

    def fails(check: Check | None) -> bool:
        return check is not None and speaks_against(check.pvalue, n_systems)

    if checks.fit and fails(checks.fit):
        p = pvalue(checks.fit.pvalue)
        yield "fit", f"Poor fit: one power law does not describe these failures ({p})."
    if change and change.age and speaks_against(change.pvalue, n_systems) and not pooled:
        when = f"{clock_of(result).at(change.age)} or so ({pvalue(change.pvalue)})"
        yield "change", f"The trend changed {when}. Figures from the whole log blend the phases."
    if fails(checks.common_rate):
        yield "unlike", "The systems differ by more than chance, so the bounds are too narrow."
    if checks.common_beta and fails(checks.common_beta):
        yield (
            "shapes",
            (
                "The trend with age is not the same for all systems "
                f"({pvalue(checks.common_beta.pvalue)}), and this model gives them one. A system "
                "that failed often early on may be improving, and a quiet one wearing out: read "
                "each one's own record before you act."
            ),
        )


def _systems_are(n: int) -> str:
    return f"{count(n, 'system')} {'is' if n == 1 else 'are'}"
