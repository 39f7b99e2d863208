"""One analysis of a failure log, in five steps, each a package.

`reading` loads a `Log`. `model` makes a `Study` of it, which has the one model behind the headline.
`answers` puts the `Settings` of `questions` to that, and fills in the `Result` of `schema`. `words`
describes the result, and the `faces` only lay it out.
"""

from plpkit._report.answers.analysis import Analysis, analyze, answer
from plpkit._report.faces.excel import to_excel
from plpkit._report.faces.html import to_html, to_html_fragment
from plpkit._report.faces.json import to_json
from plpkit._report.faces.pictures import draw, draw_details, draw_lead
from plpkit._report.faces.text import to_text
from plpkit._report.model.study import Study
from plpkit._report.questions import ESTIMATORS, Settings
from plpkit._report.reading.source import Log, load_dataset, load_file
from plpkit._report.words import describe

__all__ = [
    "ESTIMATORS",
    "Analysis",
    "Log",
    "Settings",
    "Study",
    "analyze",
    "answer",
    "describe",
    "draw",
    "draw_details",
    "draw_lead",
    "load_dataset",
    "load_file",
    "to_excel",
    "to_html",
    "to_html_fragment",
    "to_json",
    "to_text",
]
