"""The verdict, and the few figures that stand beside it."""

from plpkit._report.document import KeyFigure
from plpkit._report.result import Estimate, Result
from plpkit._report.wording import answer, fleet
from plpkit._report.wording.figures import given, number, rounded, span
from plpkit._utils.text import percent

MOST_FIGURES = 4


def verdict(result: Result) -> str:
    """Say in a line what the reader came for."""
    best, clock = result.recommended, answer.clock_of(result)
    sentences = [f"{answer.TRENDS[best.trend]}."]
    if best.mtbf is None:
        sentences.append(answer.ASK_FOR_THE_END)
    if target := best.target:
        goal = clock.length(target.mtbf, given(target.mtbf))
        sentences.append(answer.GOALS[target.status].format(goal))
    if result.fleet and result.fleet.bad_actors:
        sentences.append(f"Look first at {fleet.named(result.fleet.bad_actors[:3])}.")
    return " ".join(sentences)


def key_figures(result: Result) -> list[KeyFigure]:
    """Return the figures that matter most for this kind of log."""
    best, clock, level = result.recommended, answer.clock_of(result), percent(result.level)

    def count(what: str, time: float, figure: Estimate) -> KeyFigure:
        label = f"{what} in the next {clock.length(time, given(time))}"
        bounds = f"{level} bounds {given(figure.low)} to {given(figure.high)}"
        return KeyFigure(label, number(figure.estimate), bounds)

    def length(label: str, figure: Estimate) -> KeyFigure:
        return KeyFigure(label, clock.length(figure.estimate), f"{level} bounds {span(figure)}")

    figures = []
    if found := result.fleet:
        figures.append(count("Fleet failures", found.horizon, found.total))
    if best.mtbf:
        label = "MTBF at the oldest system's age" if found else "MTBF now"
        value = clock.length(best.mtbf.estimate)
        figures.append(KeyFigure(label, value, answer.mtbf_bounds(result)))
    if result.growth:
        figures.append(length("MTBF after the delayed fixes", result.growth.projected))
    if best.mission and not found:
        figures.append(count("Failures", best.mission.time, best.mission.failures))
    if best.beta:
        bounds = f"{level} bounds {span(best.beta, 1)}"
        figures.append(KeyFigure("Trend β (below 1: improving)", rounded(best.beta, 1)[0], bounds))
    if left := best.remaining:
        bounds = f"{level} bounds {span(left)}"
        figures.append(KeyFigure("Failures left in all", number(left.estimate), bounds))
    if best.next_failure and not found:
        figures.append(length("Next failure in", best.next_failure))
    if len(figures) < 3:
        systems = result.data.n_systems
        whose = "of one system" if systems == 1 else f"of {systems:,} systems"
        figures.append(KeyFigure("Failures so far", f"{result.data.n_failures:,}", whose))
    return figures[:MOST_FIGURES]
