"""Put a result into words: is it getting better, what is to come, and what to do about it."""

from collections.abc import Callable, Sequence

from plpkit._report.inputs import ESTIMATORS
from plpkit._report.outline import Document, Lines, Section, TextTable
from plpkit._report.schema import AnalysisResult
from plpkit._report.topics.estimators import tell_alternative, tell_comparison
from plpkit._report.topics.goal import tell_goal
from plpkit._report.topics.headline import tell_model, tell_trends
from plpkit._report.topics.maintenance import tell_changed, tell_preventive, tell_projection
from plpkit._report.topics.modes import tell_modes
from plpkit._report.topics.outlook import tell_availability, tell_forecast, tell_periods
from plpkit._report.topics.power_law import (
    tell_change,
    tell_chart,
    tell_covariates,
    tell_figures,
    tell_tests,
)
from plpkit._report.topics.systems import tell_groups, tell_systems
from plpkit._report.verdict import cautions, key_figures, summary, verdict
from plpkit._utils.text import printable

# Where a remark goes, by its part or the start of that. Any other goes to the section of its name.
_HOMES = {
    "recommended.beta": "trend",
    "recommended.target": "goal",
    "recommended.overhaul": "preventive",
    "fleet.groups": "groups",
    "recommended": "forecast",
    "fleet": "forecast",
    "checks.last_phase_fit": "",
    "growth": "",  # those are cautions, unless it was skipped
}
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
    "groups": "No split.",
    "fit": "Skipped: the test of fit.",
    "common_beta": "Skipped: the test that the systems share one β.",
    "common_rate": "Skipped: the test that the systems fail equally often.",
} | {key: f"Skipped: {name}." for key, name in ESTIMATORS.items()}


def describe(result: AnalysisResult, opening: Sequence[str] = ()) -> Document:
    """Return the words of the report, with users' text made printable.

    The `opening` is the part of the result's reading that goes to the top.
    """

    def section(part: str, title: str, write: Callable[[AnalysisResult], Lines]) -> Section:
        lines = list(write(result))
        table = _table([line for line in lines if isinstance(line, tuple)])
        sentences = [line for line in lines if isinstance(line, str)]
        return Section(part, title, sentences, table, _remarks(result, part))

    sections = [
        section("trend", "Is it getting better?", tell_trends),
        section("goal", "The goal", tell_goal),
        section("changed", "Did the change help?", tell_changed),
        section("forecast", "What is to come", tell_forecast),
        section("periods", "When", tell_periods),
        section("groups", "Where", tell_groups),
        section("availability", "Availability", tell_availability),
        section("systems", "Which systems to look at", tell_systems),
        section("modes", "Which modes to look at", tell_modes),
        section("preventive", "Preventive work", tell_preventive),
        section("growth", "After the fixes", tell_projection),
        section("covariates", "Covariates", tell_covariates),
        section("model", "How far to trust this", tell_model),
    ]
    reading = [line for line in result.reading if line not in opening]
    workings = [
        section("answer", "Plain Crow-AMSAA figures", tell_figures),
        section("checks", "Does the plain power law fit?", tell_tests),
        section("change", "Would two power laws fit better?", tell_change),
        section("chart", "Control chart", tell_chart),
        # Doubts about the reading stand at the top, as cautions.
        Section("reading", "How the file was read", reading, None, []),
    ]
    appendix = [
        section("alternative", "A second opinion", tell_alternative),
        section("comparison", "How the estimators compare", tell_comparison),
    ]
    if result.recommended.mtbf is None:  # all of these would rest on the missing ends
        workings = [each for each in workings if each.part in ("answer", "reading")]
        appendix = []
    return Document(
        result.source,
        list(opening),
        summary(result),
        verdict(result),
        key_figures(result),
        cautions(result),
        *([x for x in some if x.sentences or x.remarks] for some in (sections, workings, appendix)),
    ).map(printable)


def _table(lines: list[tuple[str | None, ...]]) -> TextTable | None:
    """Return the table of a header and its rows, without the columns that no row fills."""
    if not lines:
        return None
    columns = [x for x in zip(*lines, strict=True) if set(x[1:]) != {None}]
    header, *rows = ([cell or "" for cell in row] for row in zip(*columns, strict=True))
    return TextTable(header, rows)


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
