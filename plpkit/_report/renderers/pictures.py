"""Choose the plots of the report."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias

import pandas as pd

from plpkit import plots
from plpkit._data import FailureData, facts
from plpkit._data.calendar import SECONDS
from plpkit._data.periods import own_period
from plpkit._models.piecewise.estimator import PLPPiecewise
from plpkit._options import MODELS
from plpkit._report.analysis import Analysis
from plpkit._report.inputs import ESTIMATORS
from plpkit._report.remarks import Remarks
from plpkit._report.renderers.html import Picture
from plpkit._report.topics.now import usual_covariates
from plpkit._report.topics.systems import is_few
from plpkit._utils.text import printable
from plpkit.plots._image import draw_flat_band, draw_goal, label_dates, render

# A dated log is shown by month if it and its forecast span so many.
_MONTHS = 6, 150

_Layer: TypeAlias = Callable[..., Any]  # draws on its argument `ax`
_Plot: TypeAlias = tuple[str, list[_Layer]]  # a caption, and the layers


def draw(analysis: Analysis) -> list[Picture]:
    """Return all the plots that suit the data."""
    return draw_lead(analysis) + draw_details(analysis)


def draw_lead(analysis: Analysis) -> list[Picture]:
    """Return the plots that follow the questions: the one beside the verdict, and the goal's."""
    result, settings, study, *_ = analysis
    if result.forecast is None:
        return _draw([("lead", _events(study.data))], analysis)
    is_by_period = result.fleet or facts.is_dated(study.seen) or settings.every
    ahead = (_by_period if is_by_period else _cumulative)(analysis, result.forecast.horizon)
    chosen = {"lead": ahead}
    if settings.target_mtbf:
        goal = _mtbf(analysis, settings.target_mtbf)
        chosen = {"lead": goal, "forecast": ahead} if result.handbook else chosen | {"goal": goal}
    return _draw(chosen.items(), analysis)


def draw_details(analysis: Analysis) -> list[Picture]:
    """Return the other plots, on which only the level, the side and the second opinion bear."""
    if analysis.result.recommended.mtbf is None or analysis.study.plain is None:
        return []
    return _draw([*_of_actions(analysis), *_of_the_power_law(analysis)], analysis)


def _draw(chosen: Iterable[tuple[str, _Plot]], analysis: Analysis) -> list[Picture]:
    said, pictures = {note.text for note in analysis.result.notes}, []
    for part, (caption, layers) in chosen:
        own = Remarks()
        kind, image = own.attempt(part, render, layers) or ("", None)
        remarks = [f"Not drawn. {printable(skip.text)}" for skip in own.skipped]
        remarks += [printable(note.text) for note in own.notes if note.text not in said]
        pictures.append(Picture(part, caption, kind, image, remarks))
    return pictures


def _by_period(analysis: Analysis, horizon: float) -> _Plot:
    result, settings, study, *_ = analysis
    data, every = study.seen, settings.every if result.periods else None
    if every is None and facts.is_dated(data) and not own_period(data):
        first, last = facts.dates_observed(data)
        seconds = pd.Timedelta(last - first).total_seconds() + horizon * SECONDS[str(data.unit)]
        every = "month" if _MONTHS[0] <= seconds / SECONDS["months"] <= _MONTHS[1] else None
    display = partial(plots.ForecastDisplay.from_estimator, every=every, level=settings.level)
    caption = "Failures so far, and those to come."
    if result.fleet and not facts.is_dated(data):
        caption += " The bars count back from each system's own end, less a failure that ends it."
    return caption, [partial(display, study.choice.model, data, horizon)]


def _curve(display: Any, analysis: Analysis, ahead: float, **options: Any) -> list[_Layer]:
    name, _, model, data, _ = analysis.study.choice
    options = {"level": analysis.settings.level, "covariates": usual_covariates(data)} | options
    curve = partial(display.from_estimator, model, data, until=data.end + ahead, name=MODELS[name])
    return [partial(curve, **options), partial(label_dates, data)]


def _cumulative(analysis: Analysis, ahead: float) -> _Plot:
    layers = _curve(plots.CumulativeFailuresDisplay, analysis, ahead)
    return "Failures so far and to come. Flatter means more reliable.", layers


def _mtbf(analysis: Analysis, goal: float) -> _Plot:
    end, target = analysis.study.choice.data.end, analysis.result.recommended.target
    reached = target.age.estimate / end - 1 if target and target.age else 0
    ahead, book = end * min(max(1.2 * reached, 0.25), 3), analysis.result.handbook
    if book and book.model == "constant":
        layers = _curve(plots.MTBFDisplay, analysis, ahead, level=None)
        layers.append(partial(draw_flat_band, book.mtbf, analysis.settings.level, book.side))
    else:
        layers = _curve(plots.MTBFDisplay, analysis, ahead, side=analysis.settings.side)
    return "The MTBF so far, and if the trend goes on.", [*layers, partial(draw_goal, goal)]


def _events(data: FailureData, first: Sequence[str] = ()) -> _Plot:
    layer = partial(plots.EventsDisplay.from_data, data, n_systems=15, first=first)
    return "When each system was observed, and when it failed.", [layer]


def _of_actions(analysis: Analysis) -> Iterator[tuple[str, _Plot]]:
    result, settings, study, _, projection, _ = analysis
    if fleet := result.fleet:
        yield "systems", _events(study.data, fleet.bad_actors)
    if fleet and fleet.by and fleet.by != "mode" and is_few(fleet.groups):
        curves = partial(plots.GroupsDisplay.from_data, study.seen, fleet.by, level=settings.level)
        yield "groups", ("Failures per system so far, by age.", [curves])
        if len(fleet.groups) == 2:
            yield "groups", ("The difference between the two.", [partial(curves, difference=True)])
        if result.cost:
            yield "groups", ("Cost per system so far, by age.", [partial(curves, of="cost")])
    if result.modes:
        modes = partial(plots.ModeTrendsDisplay.from_data, study.seen, level=settings.level)
        yield "modes", ("The commonest modes. Above 1, one grows with age.", [modes])
    if projection:
        fixes = partial(plots.ProjectionDisplay.from_projection, projection)
        yield "growth", ("What each fix adds to the MTBF.", [fixes])


def _of_the_power_law(analysis: Analysis) -> Iterator[tuple[str, _Plot]]:
    result, settings, study, alternative, _, chart = analysis
    data, plain, name = facts.without_covariates(study.seen), study.seen_plain, MODELS["power_law"]
    observed, dates = partial(_observed, plain, data, name), partial(label_dates, data)
    yield "checks", ("Failures so far, against the power law.", [observed, dates])
    if facts.is_from_age_zero(data):
        caption = "Duane plot. Under a power law the points follow a straight line."
        duane = partial(plots.DuaneDisplay.from_estimator, plain, data, name=name)
        yield "goal" if result.handbook else "checks", (caption, [duane])
    if not data.is_grouped:
        caption = "Q-Q plot of the gaps. Under a power law the points follow the diagonal."
        quantiles = partial(plots.QQDisplay.from_estimator, plain, data, name="the power law")
        yield "checks", (caption, [quantiles])
    if result.change and result.change.age:
        phases = partial(_phases, result.change.age, study.data)
        yield "change", ("Both phases as one curve.", [phases, dates])
    if chart and study.data.n_systems == 1:
        caption = "Each gap against the fitted trend. Any ties lie at the foot, and are no signals."
        gaps = partial(plots.ControlChartDisplay.from_estimator, chart, unit=data.unit)
        yield "chart", (caption, [gaps, dates])
    if alternative and settings.estimators:
        models = {ESTIMATORS["mle"]: study.plain, ESTIMATORS[settings.alternative]: alternative}
        curve = partial(plots.IntensityDisplay.from_estimator, level=settings.level)
        curves = (partial(curve, model, study.data, name=key) for key, model in models.items())
        yield "alternative", ("The failure rate at each age.", [*curves])
        if settings.alternative == "bayes":
            posterior = partial(plots.PosteriorDisplay.from_estimator, alternative)
            yield "alternative", ("What is believed of β before and after the data.", [posterior])


def _observed(model: Any, data: FailureData, name: str, ax: Any) -> None:
    display = plots.CumulativeFailuresDisplay
    display.from_estimator(model, data, until=data.end, level=None, name=name, ax=ax)


def _phases(age: float, data: FailureData, ax: Any) -> None:
    _observed(PLPPiecewise([age]).fit(data), data, MODELS["piecewise"], ax)
