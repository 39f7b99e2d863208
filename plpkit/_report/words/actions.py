"""Say what to do: which systems and modes to look at, and how often to overhaul."""

import math

from plpkit._report.schema import Estimate, Mode, Result
from plpkit._report.words.numbers import bounded, failures, given, number, pvalue
from plpkit._report.words.outline import Table
from plpkit._report.words.trend import MAY_BE_CONSTANT
from plpkit._utils.text import count, listed

MOST_SYSTEMS, MOST_MODES = 8, 6
_TRENDS = {"improving": "better", "worsening": "worse", "unclear": "unclear"}


def named(names: list[str]) -> str:
    """Write 'A, B and C', or 'systems 1, 2 and 3'."""
    noun = ("system " if len(names) == 1 else "systems ") * names[0].isdigit()
    return noun + listed(names, len(names))


def systems(result: Result) -> tuple[list[str], Table | None]:
    """Name the bad actors, and list the systems that will fail most."""
    if (fleet := result.fleet) is None:
        return [], None
    if names := fleet.bad_actors:
        subject = (
            "their age, the likely bad actors are"
            if names[1:]
            else "its age, the likely bad actor is"
        )
        sentences = [f"For {subject} {named(names)}."]
    else:
        sentences = ["No one system in service is clearly worse than average for its age."]
    running = fleet.systems[: len(fleet.systems) - fleet.n_retired]
    if len(running) > MOST_SYSTEMS:
        sentences.append(f"These {MOST_SYSTEMS} are expected to fail most.")
    header = ["System", "Age", "Failures so far", "To come", "Times the average rate"]
    rows = [
        [
            each.system,
            number(each.age),
            f"{each.failures:,}",
            failures(Estimate(each.expected, each.low, each.high)),
            *([] if each.multiplier is None else [number(each.multiplier, 2)]),
        ]
        for each in running[:MOST_SYSTEMS]
    ]
    return sentences, Table(header[: len(rows[0])], rows)


def worsening(result: Result) -> list[Mode]:
    """Return the modes that are getting worse, those with the most to come first."""
    return [mode for mode in _by_size(result) if mode.trend == "worsening"]


def modes(result: Result) -> tuple[list[str], Table | None]:
    """List the few modes that matter, and the rest together."""
    if not result.modes:
        return [], None
    worse, ranked = worsening(result), _by_size(result)
    sentence = "No mode is clearly getting worse with age."
    if worse:
        sentence = f"Getting worse with age: {listed([each.mode for each in worse], MOST_MODES)}."
    names = [*dict.fromkeys(each.mode for each in worse[: MOST_MODES // 2] + ranked)]
    names = names[: MOST_MODES + (len(names) == MOST_MODES + 1)]
    rest, first = [each for each in ranked if each.mode not in names], ranked[0]
    rows = [
        [
            each.mode,
            f"{each.failures:,}",
            bounded(each.beta, landmark=1),
            _TRENDS[each.trend],
            *([failures(each.expected)] if each.expected else []),
            *([number(each.cost.estimate)] if each.cost else []),
        ]
        for each in ranked
        if each.mode in names
    ]
    if rest:
        ahead = [[x.estimate for x in (each.expected, each.cost) if x] for each in rest]
        sums = [number(sum(column)) for column in zip(*ahead, strict=True)]
        rows.append(
            [f"the rest ({len(rest):,})", f"{sum(x.failures for x in rest):,}", "", "", *sums]
        )
    header = ["Mode", "So far", "β", "Trend"] + ["To come"] * bool(first.expected)
    return [sentence], Table(header + ["Cost"] * bool(first.cost), rows)


def preventive(result: Result) -> list[str]:
    """Say what preventive work does, and how often to do it."""
    work, overhaul, unit = result.preventive, result.recommended.overhaul, result.data.unit
    sentences = []
    if work:
        left = "{:.0%} ({:.0%} to {:.0%})".format(*vars(work.q_preventive).values())
        sentences.append(
            f"It helps: each piece of work leaves {left} of the wear ({pvalue(work.pvalue)})."
            if work.helps
            else f"It shows no clear benefit, in {count(work.count, 'piece')} of work."
        )
    if overhaul is None:
        return sentences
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
    return [*sentences, text]


def covariates(result: Result) -> tuple[list[str], Table | None]:
    """Give the effect of each covariate, by the recommended model if that has them."""
    effects, sentences = result.recommended.effects, ["The answer above allows for these."]
    if effects is None:
        effects = result.covariates.effects if result.covariates else []
        sentences = [
            "These are from a plain power law, which takes the systems as otherwise alike."
        ]
    rows = []
    for effect in effects:
        ratio = effect.rate_ratio
        verdict = (
            "fewer failures" if ratio.high < 1 else "more failures" if ratio.low > 1 else "unclear"
        )
        rows.append([effect.name, bounded(ratio, landmark=1), verdict])
    table = Table(["One unit more of", "Multiplies the rate by", "Effect"], rows)
    return (sentences, table) if rows else ([], None)


def _by_size(result: Result) -> list[Mode]:
    return sorted(
        result.modes or [], key=lambda x: -(x.expected.estimate if x.expected else x.failures)
    )
