from plpkit import FailureData
from plpkit._report.analysis import answer
from plpkit._report.document import describe
from plpkit._report.inputs import Log, Settings
from plpkit._report.renderers.text import to_text
from plpkit._report.study import Study

BATHTUB = FailureData.from_times([1, 2, 3, 97, 98, 99], end=100)
TWO_PHASES = FailureData.from_times([*range(10, 201, 10), 290, 410, 560, 750, 980, 1250], end=1300)
WEARING = FailureData.from_times([40, 61, 75, 82, 90, 94, 99, 103])
COUNTS = FailureData.from_counts([20, 40, 60, 80, 100], [13, 11, 8, 7, 6])
# Markup of HTML, Markdown and Matplotlib, then a terminal's escape and a right-to-left override.
AWKWARD = "<img src=x onerror=alert(1)> **[a](b)** $\\frac$ \x1b[2J\u202e"


def analysis_of(data, name="log", **settings):
    settings = Settings(**settings)
    return answer(Study(Log(name, data, []), settings), settings)


def result_of(data, **settings):
    return analysis_of(data, **settings).result


def words(result):
    """The text report on one line."""
    return " ".join(to_text(describe(result)).split())


def appendix(result):
    """The words that the page folds away."""
    return " ".join(
        x
        for each in describe(result, estimators=True).appendix
        for x in each.sentences + each.remarks
    )


def skipped(result):
    return {skip.part: skip.text for skip in result.skipped}


def awkward_fleet():
    """A fleet whose unit, and whose one signalling system, have awkward names."""
    times = [10, 25, 25.0001, 60, 90, 15, 40, 55, 80]
    return FailureData.from_times(times, system=[AWKWARD] * 5 + ["B"] * 4, end=100, unit=AWKWARD)
