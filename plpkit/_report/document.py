"""Put a result into words: is it getting better, what is to come, and what to do about it."""

import re
from collections.abc import Callable, Sequence

from plpkit._report.inputs import ESTIMATORS
from plpkit._report.outline import Document, Lines, Section
from plpkit._report.schema import AnalysisResult
from plpkit._report.topics import goal, headline, maintenance, modes, outlook, power_law, systems
from plpkit._report.topics.estimators import tell_alternative, tell_comparison
from plpkit._report.verdict import cautions, key_figures, summary, verdict
from plpkit._utils.text import printable

MOST_FIGURES = 4
# Where a remark goes, by its part or the start of that. Any other goes to the section of its name.
_HOMES = {
    "recommended.beta": "trend",
    "recommended.target": "goal",
    "handbook": "goal",
    "recommended.overhaul": "preventive",
    "fleet.groups": "groups",
    "recommended": "forecast",
    "fleet": "forecast",
    "checks.last_phase_fit": "",
    "growth": "",  # those are cautions, unless it was skipped
}
_BYTES = re.compile("The file was read as|Cells are separated")
# How to open the reason why a part is missing, by the last name in its path.
_MISSING = {
    "next_failure": "No forecast of the next failure.",
    "mission": "No chance of no failure.",
    "forecast": "No forecast.",
    "fleet": "No forecast.",
    "target": "No verdict on the MTBF goal.",
    "age": "No age for the MTBF goal.",
    "overhaul": "No best age to overhaul.",
    "beta": "No β.",
    "remaining": "No count of the faults that remain.",
    "groups": "No split.",
    "test": "No test of the groups.",
    "fit": "Skipped: the test of fit.",
    "common_beta": "Skipped: the test that the systems share one β.",
    "common_rate": "Skipped: the test that the systems fail equally often.",
} | {key: f"Skipped: {name}." for key, name in ESTIMATORS.items()}


def describe(
    result: AnalysisResult, opening: Sequence[str] = (), estimators: bool = False
) -> Document:
    """Return the words of the report, with users' text made printable.

    The `opening` is the part of the result's reading that goes to the top. With `estimators`, there
    is an appendix on those other than the MLE.
    """

    def section(part: str, title: str, write: Callable[[AnalysisResult], Lines]) -> Section:
        lines = list(write(result))
        table = _table([line for line in lines if isinstance(line, tuple)])
        sentences = [line for line in lines if isinstance(line, str)]
        return Section(part, title, sentences, table, _remarks(result, part))

    sections = [
        section("goal", "The goal", goal.tell_goal),
        section("last_period", "The last period", outlook.tell_last_period),
        section("forecast", "What is to come", outlook.tell_forecast),
        section("systems", "Which systems to look at", systems.tell_systems),
        section("modes", "Which modes to look at", modes.tell_modes),
        section("groups", "Where", systems.tell_groups),
        section("periods", "When", outlook.tell_periods),
        section("availability", "Availability", outlook.tell_availability),
        section("preventive", "Preventive work", maintenance.tell_preventive),
        section("growth", "After the fixes", maintenance.tell_projection),
        section("covariates", "Covariates", power_law.tell_covariates),
        section("model", "How far to trust this", headline.tell_model),
    ]
    # A fleet's review leads with what came and is to come, and any other report with the trend.
    at = 5 if result.fleet else 1
    sections[at:at] = [
        section("trend", "Is it getting better?", headline.tell_trends),
        section("changed", "Did the change help?", maintenance.tell_changed),
    ]
    reading = [line for line in result.reading if line not in opening and not _BYTES.match(line)]
    workings = [
        section("answer", "Plain Crow-AMSAA figures", power_law.tell_figures),
        section("checks", "Does the plain power law fit?", power_law.tell_tests),
        section("change", "Would two power laws fit better?", power_law.tell_change),
        *[section("chart", "Control chart", power_law.tell_chart)] * (result.data.n_systems == 1),
        # Doubts about the reading stand at the top, as cautions.
        Section("reading", "How the file was read", reading, [], []),
    ]
    appendix = [
        section("alternative", "A second opinion", tell_alternative),
        section("comparison", "How the estimators compare", tell_comparison),
    ]
    if result.recommended.mtbf is None:  # all the others would rest on the missing ends
        workings, appendix = [workings[0], workings[-1]], []
    top = summary(result), verdict(result), [*key_figures(result)][:MOST_FIGURES], cautions(result)
    parts = sections, workings, appendix * estimators
    filled = ([x for x in some if x.sentences or x.remarks] for some in parts)
    return Document(result.source, list(opening), *top, *filled).map(printable)


def _table(lines: list[tuple[str | None, ...]]) -> list[list[str]]:
    """Return the table of a header and its rows, without the columns that no row fills."""
    columns = [x for x in zip(*lines, strict=True) if set(x[1:]) != {None}]
    return [[cell or "" for cell in row] for row in zip(*columns, strict=True)]


def _remarks(result: AnalysisResult, section: str) -> list[str]:
    def home(part: str) -> str:
        return next((x for key, x in _HOMES.items() if part.startswith(key)), part.split(".")[0])

    # The plain answer shows none of its plans, so their absence needs no reason.
    remarks = [
        f"{_MISSING.get(x.part.split('.')[-1], 'Skipped.')} {x.text}"
        for x in result.skipped
        if section != "answer" and section in (home(x.part), x.part)
    ]
    remarks += [
        f"{ESTIMATORS.get(x.part.split('.')[-1], 'Note')}: {x.text}"
        for x in result.notes
        if home(x.part) == section and not x.part.startswith("answer.")
    ]
    return list(dict.fromkeys(remarks))
