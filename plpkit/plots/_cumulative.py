"""Cumulative failures against age: with a fit, with no model, and as a Duane plot."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.inputs import Covariates
from plpkit._data import FailureData, as_failure_data
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.plots._display import (
    PENS,
    Axes,
    Curve,
    TimeDisplay,
    draw_band,
    draw_bounds,
    draw_curve,
    draw_estimate,
    draw_points,
    grid,
    headroom,
    in_unit,
    legend_labels,
    mark_breaks,
    plain,
    thin,
    use_log_scale,
)
from plpkit.plots._model import (
    OneSystem,
    as_steps,
    breaks_of,
    check_model,
    draw_count,
    expected_mean_count,
    frame_count,
    last_age,
    mean_count,
    name_of,
    observed_label,
    observed_spans,
    unit_of,
    unobserved_spans,
)

# Each span of observation needs bounds of its own, which are slow to compute.
_MOST_SPANS_WITH_BAND = 16


class CumulativeFailuresDisplay(TimeDisplay):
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
        ax: Axes | None = None,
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
        whom = "" if self.n_systems == 1 else " for one system"
        draw_bounds(ax, forecast, pen, self.level, top, f"prediction bounds{whom}")


def _fit(system: OneSystem, spans: FloatArray) -> Curve:
    """Add up the failures expected span by span. So too the bounds, which errs on the wide side."""
    pieces, so_far = [], np.zeros((1, 1))
    for start, stop in spans[spans[:, 1] > spans[:, 0]]:
        ages = np.union1d(grid(start, stop), breaks_of(system.model, start, stop))
        ages = ages[ages > start]
        rises = [each for each in system.failures(start, ages - start)[1:] if each is not None]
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


class MeanCumulativeDisplay(TimeDisplay):
    """Failures per system against age, with no model assumed.

    Attributes
    ----------
    curve : named tuple of x, y, low, high
        Ages, and the estimate and bounds of `plpkit.stats.mean_cumulative_function`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> fleet = FailureData.from_times([2, 6, 9], system=["A", "A", "B"], end={"A": 8, "B": 10})
    >>> MeanCumulativeDisplay.from_data(fleet, ax=Figure().add_subplot()).curve.y
    array([0.5, 1. , 2. ])
    """

    curve: Curve
    spans: FloatArray
    n_systems: int
    grouped: bool
    level: float
    name: str | None

    @classmethod
    def from_data(
        cls,
        data: FailureData | ArrayLike,
        *,
        level: float = 0.95,
        unit: str | None = None,
        ax: Axes | None = None,
        name: str | None = None,
    ) -> Self:
        """Draw the mean cumulative function of a log. A second call on the same `ax` adds another.

        Parameters
        ----------
        data, unit, ax
            As in `CumulativeFailuresDisplay.from_estimator`.
        level : float, default=0.95
            The confidence of the bounds, at each age alone.
        name : str, optional
            For the legend.
        """
        data = as_failure_data(data)
        return cls(
            curve=mean_count(data, level),
            spans=observed_spans(data),
            n_systems=data.n_systems,
            grouped=data.is_grouped,
            level=level,
            name=name,
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        start, end = self.spans[0, 0], self.spans[-1, 1]
        # The room above the band is for the legend.
        left, right, top = start, end, 1.2 * headroom(self.curve)
        if n_before := len(ax.collections) - ("Not observed" in legend_labels(ax)):
            left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
            top = max(top, ax.get_ylim()[1])
        pen = PENS[n_before % len(PENS)]
        name = observed_label(self.n_systems) if self.name is None else plain(self.name)
        draw_count(ax, self.curve, (start, end), self.grouped, name, pen)
        ages, _, low, high = as_steps(self.curve, start, end)
        label = f"{percent(self.level)} bounds"
        if low is not None and high is not None:
            if self.grouped:
                ax.vlines(ages[1:-1], low[1:-1], high[1:-1], color=pen.color, lw=1.2, label=label)
            else:
                draw_band(ax, ages, low, high, pen, label, step="post")
        frame_count(ax, self.spans, self.n_systems, self.unit, right)
        ax.set_xlim(left=left)
        ax.set_ylim(0, top)


class DuaneDisplay(TimeDisplay):
    """Cumulative MTBF against age, on log scales. A rising line means that the system improves.

    Attributes
    ----------
    observed, fit : named tuple of x, y
        Ages, and each age over the failures per system until then. With covariates, the fit is
        averaged over the systems observed.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE
    >>> times = [3, 10, 24, 60]
    >>> display = DuaneDisplay.from_estimator(PLPMLE().fit(times), times, ax=Figure().add_subplot())
    >>> display.observed.y
    array([ 3.,  5.,  8., 15.])
    """

    observed: Curve
    fit: Curve
    breaks: FloatArray
    n_systems: int
    name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike,
        *,
        unit: str | None = None,
        ax: Axes | None = None,
        name: str | None = None,
    ) -> Self:
        """Draw a fitted model over a log in which every age from 0 on was observed.

        Parameters
        ----------
        model, data, unit, ax, name
            As in `CumulativeFailuresDisplay.from_estimator`.
        """
        model = check_model(model, data := as_failure_data(data))
        spans = observed_spans(data)
        if spans[0, 0] > 0 or len(spans) > 1:
            start, stop = (0, spans[0, 0]) if spans[0, 0] > 0 else unobserved_spans(spans)[0]
            raise ValueError(
                "A Duane plot needs all failures from age 0, but no system was observed from "
                f"{start:g} to {stop:g}. Use CumulativeFailuresDisplay."
            )
        count = mean_count(data)
        times, counts = count.x[count.y > 0], count.y[count.y > 0]
        breaks = breaks_of(model, times[0], data.end)
        ages = np.union1d(np.geomspace(min(times[0], data.end / 2), data.end, 200), breaks)
        return cls(
            observed=Curve(times, times / counts),
            fit=Curve(ages, ages / expected_mean_count(model, data, ages)),
            breaks=breaks,
            n_systems=data.n_systems,
            name=name_of(model, name),
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        kept = thin(self.observed.x)
        label = observed_label(self.n_systems)
        draw_points(ax, self.observed.x[kept], self.observed.y[kept], label)
        draw_curve(ax, self.fit.x, self.fit.y, f"Fit: {plain(self.name)}")
        mark_breaks(ax, self.breaks)
        use_log_scale(ax, "x")
        use_log_scale(ax, "y")
        ax.set(xlabel=in_unit("Age", self.unit), ylabel=in_unit("Cumulative MTBF", self.unit))
