"""One analysis of a failure log, and its faces.

A `Study` checks a `Log` and picks a model. `answer` puts the questions in `Settings` to it, and
gives an `Analysis`, whose `result` holds every number.
`to_json` writes those numbers, and `describe` puts them into words, which `to_text` and `to_html`
only lay out.
"""

from plpkit._report.analysis import Analysis, analyze, answer
from plpkit._report.excel import to_excel
from plpkit._report.html import to_html, to_html_fragment
from plpkit._report.json import to_json
from plpkit._report.log import Log, load_dataset, load_file
from plpkit._report.pictures import draw, draw_details, draw_lead
from plpkit._report.settings import ESTIMATORS, Settings
from plpkit._report.study import Study
from plpkit._report.text import to_text
from plpkit._report.wording import describe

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
