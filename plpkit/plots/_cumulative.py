"""Cumulative failures against age: with a fit, with no model, and as a Duane plot."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.estimator import SpellRegressor
from plpkit._base.inputs import Covariates, read_log
from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of
from plpkit._utils.typing import FloatArray
from plpkit.plots import _curves as curves
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve, OneSystem
from plpkit.plots._display import Axes, TimeDisplay, bounds_label, name_of, number, plain, unit_of
from plpkit.stats import mean_cumulative_function

# Each span of observation needs bounds of its own, which are slow to compute.
_MOST_SPANS_WITH_BAND = 16


class CountDisplay(TimeDisplay):
    """A display of a log's failures per system, against age."""

    data: FailureData
    spans: FloatArray  # of age, in which some system was observed

    def _observed_label(self) -> str:
        size = self.data.n_systems
        return "Observed" if size == 1 else f"Observed, mean of {size:,} systems"

    def _draw_count(self, ax: Axes, count: Curve, label: str, pen: draw.Pen) -> None:
        """Draw steps, or points for grouped counts, whose path inside an interval is unknown."""
        if self.data.is_grouped:
            draw.points(ax, count.x, count.y, label, color=pen.color)
        else:
            steps = count.as_steps(self.spans[0, 0], self.data.end)
            ax.step(steps.x, steps.y, where="post", lw=1.2, zorder=3, label=label, **pen._asdict())

    def _frame(self, ax: Axes, until: float, top: float) -> None:
        """Label the axes of a cumulative count, and shade the pauses in it."""
        start, whose = self.spans[0, 0], "" if self.data.n_systems == 1 else " per system"
        since = f" from age {number(start)}" if start else ""
        ax.set(ylabel=f"Cumulative failures{whose}{since}", ylim=(0, top))
        ax.set(xlabel=self._in_unit("Age"), xlim=(start, until + (until - start) / 100))
        draw.unobserved(ax, self.spans)


class CumulativeFailuresDisplay(CountDisplay):
    """Cumulative failures against age: observed, fitted and forecast.

    A fleet is shown as the mean per system. Ages at which no system was observed are shaded, and
    add nothing to the observed count or to the fit.

    Attributes
    ----------
    observed, fit : named tuple of x, y, low, high
        Ages and failures. `low` and `high` are None where there is no band.
    forecast : named tuple of x, y, low, high, or None
        The count to come, continuing from the observed one. Its prediction intervals are for one
        system.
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
    breaks: FloatArray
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
            Of the pointwise confidence and prediction bands. None draws neither.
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
        model = curves.check_model(model, data := as_failure_data(data))
        spans, observed = curves.observed_spans(data), Curve(*_mean_count(data)[:2])
        last, forecast = curves.last_age(until, data.end), None
        if model.covariate_names_ and covariates is None:
            if until is not None and last > data.end:
                raise ValueError(
                    "The forecast depends on the covariates. Pass covariates=, or leave out until."
                )
            ages = np.append(spans[0, 0], curves.grid(spans[0, 0], data.end))
            fit, level = Curve(ages, _expected_mean_count(model, data, ages)), None
            name = f"{name_of(model, name)}, mean of the systems"
        else:
            system = OneSystem(model, covariates, level)
            banded = len(spans) <= _MOST_SPANS_WITH_BAND
            fit = (system if banded else OneSystem(model, covariates, None)).failures(spans)
            # The mean of a mixed fleet is not the past of a system with these covariates.
            past = fit if system.covariates and data.n_systems > 1 else observed
            forecast = system.forecast(data.end, last, past.y[-1]) if last > data.end else None
            name = system.name(name)
        breaks, unit = curves.breaks_of(model, 0, last), unit_of(data, unit)
        return cls(data, spans, observed, fit, forecast, breaks, level, name, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        shown = [curve for curve in (self.observed, self.fit, self.forecast) if curve is not None]
        top = max(curve.headroom() for curve in shown)
        self._draw_count(ax, self.observed, self._observed_label(), draw.Pen(draw.INK, "-"))
        draw.estimate(ax, self.fit, f"Fit: {plain(self.name)}", bounds_label(self.level), top)
        if (forecast := self.forecast) is not None:
            pen, whom = draw.PENS[1], "" if self.data.n_systems == 1 else " for one system"
            ax.plot(forecast.x, forecast.y, linewidth=1.8, label="Forecast", **pen._asdict())
            label = bounds_label(self.level, kind=f"prediction bounds{whom}")
            draw.band(ax, forecast, pen, label, top)
        draw.breaks(ax, self.breaks)
        self._frame(ax, shown[-1].x[-1], top)


class MeanCumulativeDisplay(CountDisplay):
    """Failures per system against age, with no model assumed.

    Attributes
    ----------
    curve : named tuple of x, y, low, high
        Ages, and the estimate and confidence bounds of `plpkit.stats.mean_cumulative_function`.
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
            Of the pointwise confidence intervals.
        name : str, optional
            For the legend.
        """
        data = as_failure_data(data)
        curve, spans = _mean_count(data, level), curves.observed_spans(data)
        return cls(data, spans, curve, level, name, unit=unit_of(data, unit)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        curve, start, end = self.curve, self.spans[0, 0], self.data.end
        # The room above the band is for the legend.
        left, right, top = start, end, 1.2 * curve.headroom()
        if n_before := sum(each.get_label() != draw.UNOBSERVED for each in ax.collections):
            left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
            top = max(top, ax.get_ylim()[1])
        pen, label = draw.PENS[n_before % len(draw.PENS)], bounds_label(self.level)
        name = self._observed_label() if self.name is None else plain(self.name)
        self._draw_count(ax, curve, name, pen)
        if self.data.is_grouped:
            ages, _, low, high = np.array(curve)[:, curves.thin(curve.x)]
            ax.vlines(ages, low, high, color=pen.color, lw=1.2, label=label)
        else:
            draw.band(ax, curve.as_steps(start, end), pen, label, step="post")
        self._frame(ax, right, top)
        ax.set_xlim(left=left)


class DuaneDisplay(CountDisplay):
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
        model = curves.check_model(model, data := as_failure_data(data))
        spans = curves.observed_spans(data)
        if spans[0, 0] > 0 or len(spans) > 1:
            start, stop = (0, spans[0, 0]) if spans[0, 0] > 0 else (spans[0, 1], spans[1, 0])
            raise ValueError(
                "A Duane plot needs all failures from age 0, but no system was observed from "
                f"{start:g} to {stop:g}. Use CumulativeFailuresDisplay."
            )
        count = _mean_count(data)
        times, counts = count.x[count.y > 0], count.y[count.y > 0]
        breaks = curves.breaks_of(model, times[0], data.end)
        ages = np.union1d(np.geomspace(min(times[0], data.end / 2), data.end, 200), breaks)
        observed, name = Curve(times, times / counts), name_of(model, name)
        fit = Curve(ages, ages / _expected_mean_count(model, data, ages))
        return cls(data, spans, observed, fit, breaks, name, unit=unit_of(data, unit)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        draw.points(ax, self.observed.x, self.observed.y, self._observed_label())
        draw.curve(ax, self.fit.x, self.fit.y, f"Fit: {plain(self.name)}")
        draw.breaks(ax, self.breaks)
        draw.log_scale(ax, "x")
        draw.log_scale(ax, "y")
        ax.set(xlabel=self._in_unit("Age"), ylabel=self._in_unit("Cumulative MTBF"))


def _mean_count(data: FailureData, level: float = 0.95) -> Curve:
    """Return the failures per system so far: at each failure, or at the end of each interval."""
    frame = mean_cumulative_function(data, level=level)
    ages = np.unique(table_of(data).stop) if data.is_grouped else frame["time"].to_numpy()
    rows = np.searchsorted(frame["time"], ages, side="right")
    return Curve(ages, *(np.append(0.0, frame[name])[rows] for name in ("mcf", "low", "high")))


def _expected_mean_count(model: SpellRegressor, data: FailureData, ages: FloatArray) -> FloatArray:
    """Return what `_mean_count` should be at each age, given the systems observed until then."""
    start, stop = data.X[:, 0], table_of(data).stop
    edges = np.unique(np.concatenate([start, stop, ages]))
    enters, leaves = np.searchsorted(edges, start), np.searchsorted(edges, stop)

    def total_at_risk(weights: FloatArray | None) -> FloatArray:
        size = len(edges)
        changes = np.bincount(enters, weights, size) - np.bincount(leaves, weights, size)
        return np.cumsum(changes, dtype=np.float64)[:-1]

    # Covariates only multiply the rate, so each spell is a multiple of the first one's system.
    covariates = read_log(model, data).X[:, 1:]
    first = model._process(model._conditions(covariates[0], None))
    each = model._process(model._conditions(covariates, None)) if covariates.size else first
    rates = np.broadcast_to(each.intensity(data.end), start.shape)
    at_risk = total_at_risk(None)
    mean_multiple = total_at_risk(rates / rates[0]) / np.maximum(at_risk, 1)
    rises = mean_multiple * first.expected_failures(edges[1:], edges[:-1])
    return np.append(0, np.cumsum(np.where(at_risk > 0, rises, 0)))[np.searchsorted(edges, ages)]
