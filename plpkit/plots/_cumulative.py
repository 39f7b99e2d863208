"""Failures so far, against the fit and its forecast."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.inputs import Covariates
from plpkit._data import FailureData, as_failure_data
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.plots._curve import Curve, draw_estimate, grid, headroom
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import PENS, draw_band, mark_breaks
from plpkit.plots._model import OneSystem, breaks_of, check_model, last_age, name_of, unit_of
from plpkit.plots._observed import (
    draw_count,
    expected_mean_count,
    frame_count,
    mean_count,
    observed_label,
    observed_spans,
)
from plpkit.plots._text import plain

# Each span of observation needs bounds of its own, which are slow to compute.
_MOST_SPANS_WITH_BAND = 16


@dataclass(kw_only=True, eq=False, repr=False)
class CumulativeFailuresDisplay(Display):
    """Cumulative failures against age: observed, fitted and forecast.

    A fleet is shown as the mean per system. Ages at which no system was observed are shaded, and
    add nothing to the observed count or to the fit.

    Attributes
    ----------
    observed, fit : named tuple of x, y, low, high
        Ages and failures. `low` and `high` are None where there is no band.
    forecast : named tuple of x, y, low, high, or None
        The count to come, continuing from the observed one. Its bounds are for one system.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> data = datasets.load_crow()
    >>> model, ax = PLPMLE().fit(data), Figure().add_subplot()
    >>> display = CumulativeFailuresDisplay.from_estimator(model, data, until=5000, ax=ax)
    >>> print(display.forecast.y[-1].round(1))
    49.3
    """

    observed: Curve
    fit: Curve
    forecast: Curve | None
    spans: FloatArray
    breaks: FloatArray
    n_systems: int
    grouped: bool
    level: float | None
    name: str
    unit: str | None

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike,
        *,
        until: float | None = None,
        level: float | None = 0.9,
        covariates: Covariates = None,
        unit: str | None = None,
        ax: OptionalAxes = None,
        name: str | None = None,
    ) -> Self:
        """Draw a fitted model over a log.

        Parameters
        ----------
        model : estimator
            Fitted.
        data : FailureData or array-like
            The log, or one system's cumulative failure times.
        until : float, optional
            The age at which the forecast ends; by default a quarter beyond the end of the data.
        level : float or None, default=0.9
            Of both bands, at each age alone. None draws neither.
        covariates : array-like or mapping, optional
            Draw the fit and forecast for a system with these. Without them, a model that has
            covariates is averaged over the systems observed, and has no band or forecast.
        unit : str, optional
            The unit of time; by default that of the data.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        name : str, optional
            For the legend; by default the estimator's.
        """
        model = check_model(model, data := as_failure_data(data))
        spans, observed = observed_spans(data), Curve(*mean_count(data)[:2])
        last, forecast = last_age(until, data.end), None
        if model.covariate_names_ and covariates is None:
            if until is not None and last > data.end:
                raise ValueError(
                    "The forecast depends on the covariates. Pass covariates=, or leave out until."
                )
            ages = np.append(spans[0, 0], grid(spans[0, 0], data.end))
            fit, level = Curve(ages, expected_mean_count(model, data, ages)), None
            name = f"{name_of(model, name)}, mean of the systems"
        else:
            system = OneSystem(model, covariates, level)
            banded = len(spans) <= _MOST_SPANS_WITH_BAND
            fit = _fit(system if banded else OneSystem(model, covariates, None), spans)
            level, name = system.level, system.name(name)
            # The mean of a mixed fleet is not the past of a system with these covariates.
            past = fit if system.covariates and data.n_systems > 1 else observed
            forecast = _forecast(system, data.end, last, past.y[-1]) if last > data.end else None
        return cls(
            observed=observed,
            fit=fit,
            forecast=forecast,
            spans=spans,
            breaks=breaks_of(model, 0, last),
            n_systems=data.n_systems,
            grouped=data.is_grouped,
            level=level,
            name=name,
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        start, end = self.spans[0, 0], self.spans[-1, 1]
        curves = [curve for curve in (self.observed, self.fit, self.forecast) if curve is not None]
        top = max(map(headroom, curves))
        draw_count(ax, self.observed, (start, end), self.grouped, observed_label(self.n_systems))
        draw_estimate(ax, self.fit, f"Fit: {plain(self.name)}", self.level, top)
        if self.forecast is not None:
            self._draw_forecast(ax, self.forecast, top)
        mark_breaks(ax, self.breaks)
        frame_count(ax, self.spans, self.n_systems, self.unit, curves[-1].x[-1])
        ax.set_ylim(0, top)

    def _draw_forecast(self, ax: Axes, forecast: Curve, top: float) -> None:
        pen = PENS[1]
        ax.plot(forecast.x, forecast.y, linewidth=1.8, label="Forecast", **pen._asdict())
        if self.level is not None and forecast.low is not None and forecast.high is not None:
            whom = "" if self.n_systems == 1 else " for one system"
            label = f"{percent(self.level)} prediction bounds{whom}"
            low, high = np.minimum([forecast.low, forecast.high], 1e3 * top)
            draw_band(ax, forecast.x, low, high, pen, label)


def _fit(system: OneSystem, spans: FloatArray) -> Curve:
    """Add up the failures expected span by span. So too the bounds, which errs on the wide side."""
    pieces, so_far = [], np.zeros((1, 1))
    for start, stop in spans[spans[:, 1] > spans[:, 0]]:
        ages = np.union1d(grid(start, stop), breaks_of(system.model, start, stop))
        ages = ages[ages > start]
        rises = [
            values for values in system.failures(start, ages - start)[1:] if values is not None
        ]
        totals = so_far + np.pad(rises, ((0, 0), (1, 0)))
        pieces.append(np.vstack([np.append(start, ages), totals]))
        so_far = totals[:, -1:]
    return Curve(*np.hstack(pieces))


def _forecast(system: OneSystem, end: float, until: float, so_far: float) -> Curve:
    ages = np.linspace(end, until, 61)
    ages = ages[system.has_rate(ages)]
    # The bounds on a large count are slow to find, and their steps too small to see.
    if system.process.expected_failures(ages[-1], end) > 1000:
        ages = np.append(ages[:-1:6], ages[-1])
    ages = np.union1d(ages, breaks_of(system.model, end, until))
    to_come = system.forecast(end, ages)
    return Curve(ages, *(so_far + values for values in to_come[1:] if values is not None))
