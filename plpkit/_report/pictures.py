"""Choose the plots of the report, and draw them."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from plpkit import plots
from plpkit._data import FailureData
from plpkit._estimators import PLPMLE, PLPBayes, PLPForecaster, PLPFrailty, PLPPiecewise
from plpkit._options import MODELS
from plpkit._report.analysis import Analysis
from plpkit._report.journal import Journal
from plpkit._report.parts.data import is_from_age_zero, without_covariates
from plpkit._report.parts.recommended import usual_covariates
from plpkit._report.settings import ESTIMATORS
from plpkit._utils.extras import require
from plpkit._utils.text import printable
from plpkit.plots._display import draw_legend
from plpkit.plots._marks import mark_goal

SIZE = (5.6, 3.7)
DPI = 160
_PAD = 8  # pixels
# The forecast runs on for this share of the time observed, or for a longer mission.
FORECAST_SHARE = 0.25


class Picture(NamedTuple):
    """A plot for one part of the report. If it could not be drawn, the remarks say why."""

    part: str
    caption: str
    png: bytes | None
    remarks: list[str]


class _Plot(NamedTuple):
    part: str
    caption: str
    layers: Sequence[Callable[..., Any]]  # each draws on its argument `ax`


def draw(analysis: Analysis) -> list[Picture]:
    """Return all the plots that suit the data."""
    return draw_lead(analysis) + draw_details(analysis)


def draw_lead(analysis: Analysis) -> list[Picture]:
    """Return the plot that stands beside the verdict, and follows the questions."""
    result, settings, study, *_ = analysis
    model, data = study.choice.model, study.choice.data
    if result.recommended.mtbf is None:
        lead = _events("lead", data)
    elif settings.target_mtbf:
        lead = _mtbf(analysis)
    elif result.fleet and result.fleet.bad_actors:
        assert isinstance(model, PLPFrailty | PLPForecaster)
        worst = partial(plots.WorstSystemsDisplay.from_estimator, model, level=settings.level)
        lead = _Plot("lead", "The systems that fail most for their age.", [worst])
    else:
        lead = _cumulative(analysis, max(settings.mission or 0, FORECAST_SHARE * data.end))
    return _draw([lead], analysis)


def draw_details(analysis: Analysis) -> list[Picture]:
    """Return the other plots, on which only the level, the side and the second opinion bear."""
    if analysis.result.recommended.mtbf is None:
        return []
    return _draw([*_of_the_fit(analysis), *_of_the_estimators(analysis)], analysis)


def _draw(chosen: list[_Plot], analysis: Analysis) -> list[Picture]:
    said = {note.text for note in analysis.result.notes}
    pictures = []
    for plot in chosen:
        journal = Journal()
        png = journal.attempt(plot.part, _render, plot)
        remarks = [f"Not drawn. {printable(skip.text)}" for skip in journal.skipped]
        remarks += [printable(note.text) for note in journal.notes if note.text not in said]
        pictures.append(Picture(plot.part, plot.caption, png, remarks))
    return pictures


def _shown(analysis: Analysis) -> FailureData:
    """Return the data as the model saw them; but a fleet's counts share no intervals to draw."""
    study = analysis.study
    is_counted_fleet = "rounded" in study.kinds and study.choice.data.n_systems > 1
    return study.data if is_counted_fleet else study.choice.data


def _curve(display: Any, analysis: Analysis, ahead: float) -> Callable[..., Any]:
    name, model, data = analysis.study.choice.name, analysis.study.choice.model, _shown(analysis)
    return partial(
        display.from_estimator,
        model,
        data,
        until=data.end + ahead,
        level=analysis.settings.level,
        name=MODELS[name],
        covariates=usual_covariates(data),
    )


def _cumulative(analysis: Analysis, ahead: float) -> _Plot:
    curve = _curve(plots.CumulativeFailuresDisplay, analysis, ahead)
    layers: list[Callable[..., Any]] = [curve, partial(_dates, analysis.study.choice.data)]
    return _Plot("lead", "Failures so far and to come. Flatter means more reliable.", layers)


def _mtbf(analysis: Analysis) -> _Plot:
    data, target = analysis.study.choice.data, analysis.result.recommended.target
    reached = target.age.estimate / data.end - 1 if target and target.age else 0
    ahead = data.end * min(max(1.2 * reached, FORECAST_SHARE), 3)
    layers: list[Callable[..., Any]] = [
        _curve(plots.MTBFDisplay, analysis, ahead),
        partial(_dates, data),
    ]
    layers += [partial(_goal, target.mtbf)] if target else []
    return _Plot("lead", "The MTBF so far, and if the trend goes on.", layers)


def _events(part: str, data: FailureData) -> _Plot:
    layer = partial(plots.EventsDisplay.from_data, data, n_systems=15)
    return _Plot(part, "When each system was observed, and when it failed.", [layer])


def _of_the_fit(analysis: Analysis) -> Iterator[_Plot]:
    result, study = analysis.result, analysis.study
    data, chart, name = without_covariates(_shown(analysis)), study.chart, MODELS["power_law"]
    with Journal().listening("plain"):  # the report has said its warnings
        plain = PLPMLE().fit(data)
    if result.fleet:
        yield _events("fleet", data)
    if analysis.projection:
        fixes = partial(plots.ProjectionDisplay.from_projection, analysis.projection)
        yield _Plot("growth", "What each fix adds to the MTBF.", [fixes])
    yield _Plot(
        "checks",
        "Failures so far, against the power law.",
        [partial(_observed, plain, data, name), partial(_dates, data)],
    )
    if is_from_age_zero(data):
        yield _Plot(
            "checks",
            "Duane plot. Under a power law the points follow a straight line.",
            [partial(plots.DuaneDisplay.from_estimator, plain, data, name=name)],
        )
    if not data.is_grouped:
        yield _Plot(
            "checks",
            "Q-Q plot of the gaps. Under a power law the points follow the diagonal.",
            [partial(plots.QQDisplay.from_estimator, plain, data, name="the power law")],
        )
    if result.change and result.change.age:
        layers = [partial(_phases, result.change.age, study.data), partial(_dates, data)]
        yield _Plot("change", "Both phases as one curve.", layers)
    if chart:
        yield _Plot(
            "chart",
            "Each gap against the fitted trend. Any ties lie at the foot, and are no signals.",
            [
                partial(plots.ControlChartDisplay.from_estimator, chart, unit=data.unit),
                partial(_dates, data),
            ],
        )


def _of_the_estimators(analysis: Analysis) -> Iterator[_Plot]:
    _, settings, study, alternative, _ = analysis
    if alternative:
        models = {ESTIMATORS["mle"]: study.plain, ESTIMATORS[settings.alternative]: alternative}
        curve = partial(plots.IntensityDisplay.from_estimator, level=settings.level)
        layers = [partial(curve, each, study.data, name=name) for name, each in models.items()]
        yield _Plot("alternative", "The failure rate at each age.", layers)
    if isinstance(alternative, PLPBayes):
        yield _Plot(
            "alternative",
            "What is believed of β before and after the data.",
            [partial(plots.PosteriorDisplay.from_estimator, alternative)],
        )


def _observed(model: Any, data: FailureData, name: str, ax: Any) -> None:
    display = plots.CumulativeFailuresDisplay
    display.from_estimator(model, data, until=data.end, level=None, name=name, ax=ax)


def _phases(age: float, data: FailureData, ax: Any) -> None:
    _observed(PLPPiecewise([age]).fit(data), data, MODELS["piecewise"], ax)


def _goal(goal: float, ax: Any) -> None:
    mark_goal(ax.axhline, goal)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.1 * goal))
    draw_legend(ax)


def _dates(data: FailureData, ax: Any) -> None:
    """Label one dated system's axis of age with dates."""
    if (calendar := data._calendar) is None or data.n_systems > 1:
        return
    dates, system = require("matplotlib.dates", "report"), data._table.system[0]
    limits = ax.get_xlim()
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ticks = locator.tick_values(*calendar.dates(limits, system).tolist())
    moments = [moment.replace(tzinfo=None) for moment in dates.num2date(ticks)]
    form = "%b\n%Y" if all(moment.day == 1 for moment in moments) else "%d %b\n%Y"
    form += " %H:%M" * any(moment.hour or moment.minute for moment in moments)
    ax.set_xticks(calendar.ages(moments, system), [f"{moment:{form}}" for moment in moments])
    ax.set(xlim=limits, xlabel="")


def _render(plot: _Plot) -> bytes:
    # A bare Figure needs no screen, and leaves nothing behind in pyplot.
    figures, png = require("matplotlib.figure", "report"), io.BytesIO()
    with require("matplotlib", "report").rc_context({"text.usetex": False}):
        figure = figures.Figure(SIZE, DPI, layout="none")
        canvas = require("matplotlib.backends.backend_agg", "report").FigureCanvasAgg(figure)
        ax = figure.add_axes((0.11, 0.13, 0.87, 0.85))
        for layer in plot.layers:
            layer(ax=ax)
        _fit_margins(ax)
        canvas.print_png(png, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return png.getvalue()


def _fit_margins(ax: Any) -> None:
    """Make room for the labels. Matplotlib's own layouts measure them twice, at twice the cost."""
    size, inner = np.array(ax.figure.bbox.size), ax.bbox.get_points()
    outer = ax.get_tightbbox(for_layout_only=True).get_points()
    low = np.minimum((inner[0] - outer[0] + _PAD) / size, 0.6)
    # The last label along an axis may change as the axis does, so there is always room for one.
    high = np.minimum(np.maximum(outer[1] - inner[1] + _PAD, (0.2 * DPI, 0.1 * DPI)) / size, 0.3)
    ax.set_position((*low, *(1 - low - high)))
