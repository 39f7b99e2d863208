"""Put a result into plain words, the answer first."""

from collections.abc import Sequence

from plpkit._report.document import Document, Section, Table
from plpkit._report.result import Result
from plpkit._report.settings import ESTIMATORS
from plpkit._report.wording import answer, checks, estimators, fleet, growth, headline
from plpkit._report.wording.opening import all_cautions, cautions, summary
from plpkit._utils.text import printable

__all__ = ["all_cautions", "describe"]

# How to open the reason why a part is missing, by the last name in its path.
_MISSING = {
    "next_failure": "No forecast of the next failure.",
    "mission": "No forecast for the mission.",
    "age": "No age for the MTBF goal.",
    "overhaul": "No best age to overhaul.",
    "beta": "No β.",
    "groups": "No split.",
    "fit": "Skipped: the test of fit.",
    "common_beta": "Skipped: the test that the systems share one β.",
    "common_rate": "Skipped: the test that the systems fail equally often.",
} | {key: f"Skipped: {name}." for key, name in ESTIMATORS.items()}


def describe(result: Result, opening: Sequence[str] = ()) -> Document:
    """Return the words of the report, with users' text made printable.

    The `opening` is the part of the result's reading that goes to the top.
    """

    def section(part: str, title: str, sentences: list[str], table: Table | None = None) -> Section:
        return Section(part, title, sentences, table, _remarks(result, part))

    sections = [
        section("recommended", "Answer", answer.recommended(result)),
        section("fleet", "The fleet", *fleet.systems(result)),
        section("groups", "Where the failures will come", *fleet.groups(result)),
        section("growth", "After the fixes", *growth.projection(result)),
        section("covariates", "Covariates", *answer.covariates(result)),
        section("answer", "Plain Crow-AMSAA figures", answer.plain(result)),
        section("checks", "Does the power law fit?", checks.tests(result)),
        section("change", "Did the trend change?", checks.change(result)),
        section("chart", "Control chart", *checks.chart(result)),
        # Doubts about the reading stand at the top, as cautions.
        Section(
            "reading",
            "How the file was read",
            [x for x in result.reading if x not in opening],
            None,
            [],
        ),
    ]
    appendix = [
        section("alternative", "A second opinion", *estimators.alternative(result)),
        section("comparison", "How the estimators compare", *estimators.comparison(result)),
    ]
    if result.recommended.mtbf is None:  # all of these would rest on the missing ends
        sections = [each for each in sections if each.part not in ("checks", "chart")]
        appendix = []
    return Document(
        result.source,
        list(opening),
        summary(result.data),
        headline.verdict(result),
        headline.key_figures(result),
        cautions(result),
        *(
            [each for each in some if each.sentences or each.remarks]
            for some in (sections, appendix)
        ),
    ).map(printable)


def _remarks(result: Result, part: str) -> list[str]:
    # The plain answer's remarks go where its figures do, and it shows none of its plans.
    parts = {part, "answer"} if part == "recommended" and answer.is_plain(result) else {part}
    if part == "answer" and answer.is_plain(result):
        return []
    remarks = []
    for skip in result.skipped:
        if (path := skip.part.split("."))[0] in parts - {"answer"} and path[-1] != "last_phase_fit":
            remarks.append(f"{_MISSING.get(path[-1], 'Skipped.')} {skip.text}")
    for note in result.notes:
        if (path := note.part.split("."))[0] in parts - {"growth"}:  # those are cautions
            remarks.append(f"{ESTIMATORS.get(path[-1], 'Note')}: {note.text}")
    return list(dict.fromkeys(remarks))
