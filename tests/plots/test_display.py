import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from plpkit import PLPMLE, ControlChart, FailureData, PLPNewton, plots
from plpkit.datasets import load_crow
from plpkit.simulation import simulate
from tests.plots.helpers import legend, line, new_axes

CROW = load_crow()
MODEL = PLPMLE().fit(CROW)


def shown_text(figure):
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    texts = ElementTree.fromstring(svg.getvalue()).iterfind(".//{*}text")
    return [(text.text or "").replace("\u200b", "") for text in texts]


def test_matplotlib_loads_late_and_pyplot_only_without_axes():
    code = """
import sys
from plpkit import PLPMLE, plots
assert "matplotlib" not in sys.modules
import matplotlib.figure
times, settings = [3, 10, 24, 60], matplotlib.rcParams.copy()
ax = matplotlib.figure.Figure().add_subplot()
display = plots.DuaneDisplay.from_estimator(PLPMLE().fit(times), times, ax=ax)
assert "matplotlib.pyplot" not in sys.modules and dict.__eq__(matplotlib.rcParams, settings)
assert display.figure_ is ax.figure
matplotlib.use("agg")
assert display.plot().figure_ is matplotlib.pyplot.gcf()
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_a_missing_matplotlib_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"pip install .*\[report\]"):
        plots.QQDisplay.from_estimator(MODEL, CROW)


def test_threads_draw_the_same_picture():
    def picture(_):
        png = io.BytesIO()
        plots.DuaneDisplay.from_estimator(MODEL, CROW, ax=new_axes()).figure_.savefig(png, dpi=30)
        return png.getvalue()

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(picture, range(4)))) == 1


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"_$\frac{$ <b>&{0}", r"_$\frac{$ <b>&{0}"),
        (r"a\$b$c$", r"a\$b$c$"),
        ("two\nlines\x00\ud800", "two lines"),
        ("a" * 500 + "z", "a" * 24 + "…" + "a" * 22 + "z"),
    ],
    ids=["formula", "backslash", "unprintable", "long"],
)
def test_users_text_stays_text(text, shown):
    options = {"name": text, "unit": text, "level": None}
    display = plots.MTBFDisplay.from_estimator(MODEL, ax=new_axes(), **options)
    assert {shown, f"Age ({shown})"} <= set(shown_text(display.figure_))


@pytest.mark.parametrize(
    ("known", "asked", "shown"), [(None, None, "time units"), ("km", None, "km"), ("km", "h", "h")]
)
def test_the_unit_is_the_one_asked_for_or_else_that_of_the_data(known, asked, shown):
    data = FailureData.from_times(CROW.times, unit=known)
    ax = plots.DuaneDisplay.from_estimator(MODEL, data, unit=asked, ax=new_axes()).ax_
    assert (ax.get_xlabel(), ax.get_ylabel()) == (f"Age ({shown})", f"Cumulative MTBF ({shown})")


def test_a_million_failures_are_thinned_without_losing_their_shape():
    data = simulate(0.7, 1, n_failures=10**6, random_state=0)
    model, chart = PLPMLE().fit(data), ControlChart().fit(data)
    displays = [
        plots.CumulativeFailuresDisplay.from_estimator(model, data, level=None, ax=new_axes()),
        plots.QQDisplay.from_estimator(model, data, ax=new_axes()),
        plots.ControlChartDisplay.from_estimator(chart, ax=new_axes()),
    ]
    count, qq, control = (display.ax_ for display in displays)
    assert max(len(each.get_xdata()) for ax in (count, qq, control) for each in ax.lines) <= 2002
    ages, counts = line(count, "Observed")
    assert_allclose(counts, np.searchsorted(data.times, ages, side="right"))
    assert np.diff(counts).max() < 0.003 * 10**6
    assert_allclose(line(qq, "Gaps")[1, -20:], np.sort(chart.values_)[-20:], rtol=1e-6)
    assert len(line(control, "Worse")[0]) == np.sum(chart.signals_ < 0)
    assert "1 in 499 drawn" in legend(control)[0]


def test_what_cannot_be_drawn_is_refused_with_the_remedy():
    with pytest.warns(ConvergenceWarning):
        stalled = PLPNewton(init=(3, 1), max_iter=1).fit(CROW)
    curve = plots.MTBFDisplay.from_estimator
    for draw, error, message in [
        (lambda: curve(PLPMLE()), NotFittedError, "Call fit"),
        (lambda: curve(stalled), ValueError, "did not converge"),
        (lambda: curve(CROW), ValueError, "one of plpkit's estimators"),
        (lambda: curve(MODEL, level=90), ValueError, "Write 95% as 0.95"),
        (lambda: curve(MODEL, level=None, ax=Figure()), ValueError, "one Matplotlib Axes"),
        (lambda: plots.ReliabilityDisplay.from_estimator(MODEL, age=-1), ValueError, "0 or more"),
        (lambda: plots.PosteriorDisplay.from_estimator(MODEL), ValueError, "Pass a PLPBayes"),
        (lambda: plots.ControlChartDisplay.from_estimator(MODEL), ValueError, "needs a chart"),
        (lambda: plots.UPlotDisplay.from_prequential(CROW), ValueError, "result of prequential"),
        (lambda: plots.ComparisonDisplay.from_table(CROW), ValueError, "result of compare"),
    ]:
        with pytest.raises(error, match=message):
            draw()
