"""The top of the report: a summary of the data, the verdict, key figures and cautions."""

import math
from collections.abc import Iterator

from plpkit._report.checks import speaks_against
from plpkit._report.numbers import day_of, failures, given, number, pvalue, rounded, shares, span
from plpkit._report.outline import KeyFigure
from plpkit._report.schema import AnalysisResult, BoundedValue, Checks
from plpkit._report.study import FEW_FAILURES
from plpkit._report.topics import goal, headline, modes, outlook, systems
from plpkit._report.topics.now import clock_of, is_plain, is_pooled, mtbf_in_words
from plpkit._utils.text import count, listed, percent

MOST_NAMED = 5
_CHANGED = {"better": "The change helped.", "worse": "Failures rose at the change."}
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
_FAULTS = {
    "fit": "Poor fit: one power law does not describe these failures ({p}).",
    "change": "The trend changed {when} or so ({p}). Figures from the whole log blend the phases.",
    "unlike": "The systems differ by more than chance, so the bounds are too narrow.",
    "shapes": "The trend with age is not the same for all systems ({p}), and this model gives them "
    "one. A system that failed often early on may be improving, and a quiet one wearing out: read "
    "each one's own record before you act.",
}
# The faults of the plain power law that each model mends. Any other curve mends the first two.
_MENDS = {
    "power_law": (),
    "forecaster": ("fit", "change", "unlike"),
    "frailty": ("unlike",),
    "imperfect_repair": ("fit", "change", "regular"),
    "conditional": ("fit", "change", "unlike", "shapes"),
}


def verdict(result: AnalysisResult) -> str:
    """Say in a line what the reader came for."""
    best = result.recommended
    sentences = [headline.in_a_line(result)] if best.model != "constant" or not best.target else []
    if best.remaining and best.running_out and best.lately != "worsening":
        # Such a log rises at first and is sparse at last, which blurs its trends.
        left = f"The faults are running out: about {number(best.remaining[0], 2)} remain."
        sentences = [*sentences * (best.trend == best.lately == "improving"), left]
    if (last := result.last_period) and (last.direction or result.fleet):
        sentences.insert(0, outlook.last_in_a_line(result, last))
    if best.mtbf is None:
        sentences.append(headline.ASK_FOR_THE_END)
    if best.target:
        sentences.append(goal.goal_status(result, best.target))
    if result.changed and result.changed.direction:
        sentences.append(_CHANGED[result.changed.direction])
    bad_actors = result.fleet.bad_actors[:MOST_NAMED] if result.fleet else []
    first = [systems.named(bad_actors)] if bad_actors else []
    # A mode's trend is over the whole life, and so no news if things are on the mend.
    worse = [each.mode for each in modes.worsening(result)[:2]]
    if worse and best.lately != "improving":
        first.append(f"the mode{'s' * (len(worse) > 1)} {listed(worse)}")
    if first:
        sentences.append(f"Look first at {', and at '.join(first)}.")
    return " ".join(sentences)


def key_figures(result: AnalysisResult) -> Iterator[KeyFigure]:
    """Yield the figures that matter for this kind of log, the most important first."""
    best, clock = result.recommended, clock_of(result)
    bounds = f"{percent(result.level)} bounds"

    def length(label: str, figure: BoundedValue) -> KeyFigure:
        return KeyFigure(label, clock.length(figure.estimate), f"{bounds} {span(figure)}")

    if (last := result.last_period) and result.fleet:
        label = f"Failures in the last {clock.length(round(last.time, 3), given)}"
        yield KeyFigure(label, f"{last.observed:,}", f"expected {failures(last.expected)}")
    if result.handbook:
        yield KeyFigure("MTBF goal", clock.length(result.handbook.goal, given), "by MIL-HDBK-189C")
    if result.forecast and not result.handbook:
        horizon, (expected, low, high), *_ = result.forecast
        what = "Fleet failures" if result.fleet else "Failures"
        label = f"{what} in the next {clock.length(horizon, given)}"
        yield KeyFigure(label, number(expected), f"{bounds} {given(low)} to {given(high)}")
    if result.cost:
        yield KeyFigure("Their cost", number(result.cost.estimate), f"{bounds} {span(result.cost)}")
    if result.availability:
        share, least, most = shares(result.availability.availability)
        yield KeyFigure("Availability so far", share, f"{bounds} {least} to {most}")
    if best.overhaul:
        yield length("Overhaul every" if result.preventive else "Overhaul at", best.overhaul.age)
    if mtbf := best.mtbf:
        label = "MTBF at the oldest system's age" if result.fleet else "MTBF now"
        yield KeyFigure(label, *mtbf_in_words(result, mtbf))
    if result.growth:
        yield length("MTBF after the delayed fixes", result.growth.projected)
    if best.beta:
        label = "Trend β (below 1: improving)"
        yield KeyFigure(label, rounded(best.beta, 1)[0], f"{bounds} {span(best.beta, 1)}")
    if best.next_failure and outlook.is_wait_news(result):
        yield length("Next failure in", best.next_failure)
    yield KeyFigure("Failures so far", f"{result.data.n_failures:,}", "in the whole log")


def summary(result: AnalysisResult) -> str:
    """Say what was observed."""
    data = result.data
    seen = count(data.n_failures, "failure") + (", counted per interval," * data.grouped)
    end = clock_of(result).length(data.end, given)
    day = data.last_date and day_of(data.last_date)
    text = f"{seen} of one system, observed to {day or f'age {end}'}."
    if data.n_systems > 1:
        text = f"{seen} of {count(data.n_systems, 'system')}, the oldest observed to age {end}."
        text += f" The log ends on {day}." if day else ""
    if not data.from_age_zero:
        text += " Observation has a late start or a pause."
    if data.ends_at_failure:
        text += " Observation ends at the last failure."
    return text


def cautions(result: AnalysisResult) -> list[str]:
    """List the reasons not to take the recommended answer at face value, the reading first."""
    data, best = result.data, result.recommended
    mended = _MENDS.get(best.model, ("fit", "change"))
    found = [note.text for note in result.notes if note.part in ("reading", "caution")]
    for kind, n in result.findings:
        if kind not in mended:
            systems = f"{count(n, 'system')} {'is' if n == 1 else 'are'}"
            found.append(_FINDINGS[kind].format(n=f"{n:,}", systems=systems))
    found += [f"Of the projection: {x.text}" for x in result.notes if x.part == "growth"]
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
    if data.n_failures < FEW_FAILURES and best.model == "constant":
        found.append("The failure rate is taken to be constant, which so few failures cannot test.")
    elif data.n_failures < FEW_FAILURES:
        found.append(
            f"With only {count(data.n_failures, 'failure')}, the estimates are rough and a poor "
            "fit could go unseen. Go by the bounds."
        )
    elif best.checks.fit is None and "fit" not in mended:
        found.append("The fit could not be tested, so the power law is an assumption.")
    return found


def all_cautions(result: AnalysisResult) -> list[str]:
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


def _faults(result: AnalysisResult, checks: Checks) -> Iterator[tuple[str, str]]:
    """Yield the kind and the caution of each test that rejects the power law."""
    pooled = is_pooled(result) and checks is not result.checks
    n_systems = 1 if pooled else result.data.n_systems
    age = None if pooled or result.change is None else result.change.age
    tests = {
        "fit": checks.fit,
        "change": result.change if age else None,
        "unlike": checks.common_rate,
        "shapes": checks.common_beta,
    }
    when = age and clock_of(result).at(age)
    for kind, test in tests.items():
        if test and speaks_against(test.pvalue, n_systems):
            yield kind, _FAULTS[kind].format(p=pvalue(test.pvalue), when=when)
