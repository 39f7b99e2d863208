"""The verdict, and the few figures that stand beside it."""

from plpkit._report.schema import Estimate, Result
from plpkit._report.words import actions, trend
from plpkit._report.words.numbers import given, number, rounded, shares, span
from plpkit._report.words.outline import KeyFigure
from plpkit._utils.text import listed, percent

MOST_FIGURES = 4
_CHANGED = {"better": "The change helped.", "worse": "Failures rose at the change."}


def verdict(result: Result) -> str:
    """Say in a line what the reader came for."""
    best, clock, sentences = result.recommended, trend.clock_of(result), [trend.in_a_line(result)]
    if best.mtbf is None:
        sentences.append(trend.ASK_FOR_THE_END)
    if target := best.target:
        goal = clock.length(target.mtbf, given(target.mtbf))
        sentences.append(trend.GOALS[target.status].format(goal))
    if result.changed and result.changed.direction:
        sentences.append(_CHANGED[result.changed.direction])
    first = (
        [actions.named(result.fleet.bad_actors[:3])]
        if result.fleet and result.fleet.bad_actors
        else []
    )
    # A mode's trend is over the whole life, and so no news if things are on the mend.
    worse = [each.mode for each in actions.worsening(result)[:2]]
    if worse and best.lately != "improving":
        first.append(f"the mode{'s' * (len(worse) > 1)} {listed(worse)}")
    if first:
        sentences.append(f"Look first at {', and at '.join(first)}.")
    return " ".join(sentences)


def key_figures(result: Result) -> list[KeyFigure]:
    """Return the figures that matter most for this kind of log."""
    best, clock, level = result.recommended, trend.clock_of(result), percent(result.level)

    def count(what: str, time: float, figure: Estimate) -> KeyFigure:
        label = f"{what} in the next {clock.length(time, given(time))}"
        bounds = f"{level} bounds {given(figure.low)} to {given(figure.high)}"
        return KeyFigure(label, number(figure.estimate), bounds)

    def length(label: str, figure: Estimate) -> KeyFigure:
        return KeyFigure(label, clock.length(figure.estimate), f"{level} bounds {span(figure)}")

    figures, is_fleet = [], result.fleet is not None
    if found := result.forecast:
        figures.append(
            count("Fleet failures" if is_fleet else "Failures", found.horizon, found.failures)
        )
    if cost := result.cost:
        figures.append(
            KeyFigure("Their cost", number(cost.estimate), f"{level} bounds {span(cost)}")
        )
    if result.availability:
        share, low, high = shares(result.availability.availability)
        figures.append(KeyFigure("Availability so far", share, f"{level} bounds {low} to {high}"))
    if best.overhaul:
        figures.append(
            length("Overhaul every" if result.preventive else "Overhaul at", best.overhaul.age)
        )
    if best.mtbf:
        label = "MTBF at the oldest system's age" if is_fleet else "MTBF now"
        figures.append(
            KeyFigure(label, clock.length(best.mtbf.estimate), trend.mtbf_bounds(result))
        )
    if result.growth:
        figures.append(length("MTBF after the delayed fixes", result.growth.projected))
    if best.beta:
        bounds = f"{level} bounds {span(best.beta, 1)}"
        figures.append(KeyFigure("Trend β (below 1: improving)", rounded(best.beta, 1)[0], bounds))
    if best.next_failure and not is_fleet:
        figures.append(length("Next failure in", best.next_failure))
    if len(figures) < 3:
        systems = result.data.n_systems
        whose = "of one system" if systems == 1 else f"of {systems:,} systems"
        figures.append(KeyFigure("Failures so far", f"{result.data.n_failures:,}", whose))
    return figures[:MOST_FIGURES]
