"""Say what to do: which systems and modes to look at, what to fix and when to overhaul."""

import math

from plpkit._report.schema import AnalysisResult, BoundedValue, Mode
from plpkit._report.words.numbers import bounded, failures, given, number, pvalue
from plpkit._report.words.outline import Lines
from plpkit._report.words.trend import MAY_BE_CONSTANT
from plpkit._utils.text import count, listed

MOST_SYSTEMS, MOST_MODES, MOST_FIXES = 8, 6, 10
_TRENDS = {"improving": "better", "worsening": "worse", "unclear": "unclear"}


def named(names: list[str]) -> str:
    """Write 'A, B and C', or 'systems 1, 2 and 3'."""
    noun = ("system " if len(names) == 1 else "systems ") * names[0].isdigit()
    return noun + listed(names, len(names))


def systems(result: AnalysisResult) -> Lines:
    """Name the bad actors, and list the systems that will fail most."""
    if (fleet := result.fleet) is None:
        return
    if len(names := fleet.bad_actors) > 1:
        yield f"For their age, the likely bad actors are {named(names)}."
    elif names:
        yield f"For its age, the likely bad actor is {named(names)}."
    else:
        yield "No one system in service is clearly worse than average for its age."
    running = fleet.systems[: len(fleet.systems) - fleet.n_retired]
    if len(running) > MOST_SYSTEMS:
        yield f"These {MOST_SYSTEMS} are expected to fail most."
    yield "System", "Age", "Failures so far", "To come", "Times the average rate"
    for each in running[:MOST_SYSTEMS]:
        to_come = failures([each.expected, each.low, each.high])
        times = None if each.multiplier is None else number(each.multiplier, 2)
        yield each.system, number(each.age), f"{each.failures:,}", to_come, times


def worsening(result: AnalysisResult) -> list[Mode]:
    """Return the modes that are getting worse, those with the most to come first."""
    return [mode for mode in _by_size(result) if mode.trend == "worsening"]


def modes(result: AnalysisResult) -> Lines:
    """List the few modes that matter, and the rest together."""
    if not result.modes:
        return
    worse, ranked = worsening(result), _by_size(result)
    if worse:
        yield f"Getting worse with age: {listed([each.mode for each in worse], MOST_MODES)}."
    else:
        yield "No mode is clearly getting worse with age."
    names = [*dict.fromkeys(each.mode for each in worse[: MOST_MODES // 2] + ranked)]
    names = names[: MOST_MODES + (len(names) == MOST_MODES + 1)]
    yield "Mode", "So far", "β", "Trend", "To come", "Cost"
    for each in (x for x in ranked if x.mode in names):
        beta, cost = bounded(each.beta, landmark=1), _total([each.cost])
        to_come = failures(each.expected) if each.expected else None
        yield each.mode, f"{each.failures:,}", beta, _TRENDS[each.trend], to_come, cost
    if rest := [each for each in ranked if each.mode not in names]:
        totals = _total([x.expected for x in rest]), _total([x.cost for x in rest])
        yield f"the rest ({len(rest):,})", f"{sum(x.failures for x in rest):,}", "", "", *totals


def _total(figures: list[BoundedValue | None]) -> str | None:
    return number(sum(x.estimate for x in figures if x)) if any(figures) else None


def preventive(result: AnalysisResult) -> Lines:
    """Say what preventive work does, and how often to do it."""
    work, overhaul, unit = result.preventive, result.recommended.overhaul, result.data.unit
    if work and work.helps:
        left = "{:.0%} ({:.0%} to {:.0%})".format(*work.q_preventive)
        yield f"It helps: each piece of work leaves {left} of the wear ({pvalue(work.pvalue)})."
    elif work:
        yield f"It shows no clear benefit, in {count(work.count_, 'piece')} of work."
    if overhaul is None:
        return
    what = "interval between overhauls" if work else "age to overhaul"
    text = (
        f"With repairs at {given(overhaul.repair_cost)} and overhauls at "
        f"{given(overhaul.overhaul_cost)}, the best {what} is {bounded(overhaul.age, unit)}."
    )
    if overhaul.age.estimate > result.recommended.end:
        text += " That is beyond the ages observed."
    if math.isinf(overhaul.age.high):
        text += " It may be that none pays." if work else f" {MAY_BE_CONSTANT}, at which none pays."
    if not work:
        text += (
            " This takes it that no system in the log was ever overhauled. If some were, mark "
            "those rows as preventive work."
        )
    yield text


def covariates(result: AnalysisResult) -> Lines:
    """Give the effect of each covariate, by the recommended model if that has them."""
    if effects := result.recommended.effects:
        yield "The answer above allows for these."
    elif result.covariates and (effects := result.covariates.effects):
        yield "These are from a plain power law, which takes the systems as otherwise alike."
    else:
        return
    yield "One unit more of", "Multiplies the rate by", "Effect"
    for name, rate in effects:
        way = "fewer failures" if rate.high < 1 else "more failures" if rate.low > 1 else "unclear"
        yield name, bounded(rate, landmark=1), way


def _by_size(result: AnalysisResult) -> list[Mode]:
    return sorted(
        result.modes or [], key=lambda x: -(x.expected.estimate if x.expected else x.failures)
    )


def projection(result: AnalysisResult) -> Lines:
    """Give the MTBF before and after the delayed fixes, and the modes that matter most."""
    if (growth := result.growth) is None:
        return
    unit = result.data.unit
    yield (
        f"Fixing {count(len(growth.modes), 'mode')} after the test takes the MTBF from "
        f"{number(growth.demonstrated.estimate)} to {bounded(growth.projected, unit)}."
    )
    if math.isfinite(growth.potential.estimate):
        potential = bounded(growth.potential, unit)
        yield f"With the modes not yet seen fixed too, it could reach {potential}."
    if len(growth.modes) > MOST_FIXES:
        yield f"These {MOST_FIXES} fixes buy most."
    yield "Mode", "Failures", "Effectiveness", "Gain in MTBF"
    for each in growth.modes[:MOST_FIXES]:
        yield each.mode, f"{each.failures:,}", f"{each.effectiveness:.0%}", number(each.gain)
