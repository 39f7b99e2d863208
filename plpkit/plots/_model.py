"""The curves to draw: those of a fitted estimator, and what a log shows by age."""

import math
from typing import Any

import numpy as np

from plpkit._base.estimator import SpellRegressor, has_bounds
from plpkit._base.forecasts import count_bounds
from plpkit._base.inputs import Covariates, System, name_covariates, read_conditions, read_log
from plpkit._base.wrappers import innermost, unwrap
from plpkit._data import FailureData
from plpkit._data.facts import table_of, windows_of
from plpkit._inference.queries import flatten, log_expected
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.checks import check_level, check_positive, is_number
from plpkit._utils.typing import BoolArray, FloatArray, Floats
from plpkit.plots._display import (
    INK,
    Axes,
    Curve,
    Pen,
    draw_points,
    grid,
    in_unit,
    number,
    shade_unobserved,
    thin,
    with_breaks,
)
from plpkit.stats import mean_cumulative_function

# By default, curves run a quarter beyond the greatest age observed.
_HORIZON = 1.25
_PLAIN = Pen(INK, "-")


def check_model(model: Any, data: FailureData | None = None) -> SpellRegressor:
    """Return the fitted estimator in a model, if its numbers are estimates."""
    model = unwrap(model, "This plot", data)
    if not getattr(model, "converged_", True):
        raise ValueError("The estimator did not converge, so it has no curve. Raise max_iter.")
    return model


def breaks_of(model: SpellRegressor, start: float, stop: float) -> FloatArray:
    """Return the ages between `start` and `stop` at which the model changes phase."""
    breaks = getattr(model, "breaks_", np.empty(0))
    return breaks[(breaks > start) & (breaks < stop)]


def name_of(estimator: Any, name: str | None = None) -> str:
    """Return what the legend calls an estimator."""
    return type(innermost(estimator)[0]).__name__ if name is None else str(name)


def unit_of(data: FailureData | None, unit: str | None) -> str | None:
    """Return the unit that was asked for, else that of the data."""
    return data.unit if unit is None and data is not None else unit


def last_age(until: float | None, end: float) -> float:
    """Return the age at which a plot ends."""
    if until is None:
        return _HORIZON * end
    if check_positive("until", until) < end * (1 - 1e-12):
        raise ValueError(
            f"until={until:g} lies before the end of observation, {end:g}. Give it as an age, not "
            "as a duration; to zoom in, use ax_.set_xlim."
        )
    return max(float(until), end)


class OneSystem:
    """The curves of one system with given covariates, and their bounds."""

    def __init__(
        self, model: Any, covariates: Covariates, level: float | None, system: System = None
    ) -> None:
        self.is_known, self._system = isinstance(model, PowerLawProcess), system
        self.covariates: dict[str, Any] = {}
        if self.is_known:
            if system is not None or covariates is not None:
                raise ValueError("A PowerLawProcess has no covariates or systems. Leave them out.")
            self.model, self.process, self.level = model, model, None
            self.end = model.theta * 10 ** min(1 / model.beta, 6)  # by which 10 failures are due
            return
        self.model = check_model(model)
        values = read_conditions(self.model, covariates, system).covariates
        if math.prod(values.shape[:-1]) != 1 and np.asarray(system).ndim == 0:
            raise ValueError("A curve is for one system. Give one value for each covariate.")
        columns = {} if covariates is None else name_covariates(self.model, covariates)[0]
        self.covariates = {name: column.tolist()[0] for name, column in columns.items()}
        self._conditions = self.model._conditions(values.ravel(), system)
        if self._conditions.shape:
            raise ValueError("A curve is for one system. Give one label as system.")
        self.end = float(self.model._end_of(self._conditions))
        self.process = self.model._process(self._conditions)
        checked = None if level is None else check_level(level)
        self.level = checked if has_bounds(self.model) else None

    def name(self, name: str | None) -> str:
        """Return the name that was given, else the estimator's with the covariates."""
        settings = [f"{key} = {x:{'g' * is_number(x)}}" for key, x in self.covariates.items()]
        settings += [] if self._system is None else [f"system {self._system}"]
        return ", ".join([name_of(self.model), *settings]) if name is None else str(name)

    def ages(self, start: float, stop: float) -> FloatArray:
        """Return ages to draw in (start, stop], leaving out those where the model has no rate."""
        ages = with_breaks(grid(start, stop), breaks_of(self.model, start, stop))
        return ages[self.has_rate(ages)]

    def has_rate(self, ages: FloatArray) -> BoolArray:
        """Tell at which ages the model has a failure rate, and refuse if it has one at none."""
        defined = self.process._is_defined(ages)
        if not defined.any():
            raise ValueError(
                f"{name_of(self.model)} gives no positive failure rate at the ages from "
                f"{ages[0]:g} to {ages[-1]:g}. Ask about other ages, or use a power-law estimator."
            )
        return defined

    def rate(self, quantity: str, ages: FloatArray, side: str = "both") -> Curve:
        """Return the "mtbf" or the "intensity" at each age."""
        values = getattr(self.process, quantity)(ages)
        return self._bounded(Curve(ages, values), quantity, ages, side=side)

    def failures(self, start: float, lengths: FloatArray) -> Curve:
        """Return the failures expected in each length of time from the age `start`."""
        values = np.exp(self.process._log_expected(np.asarray(start), lengths))
        return self._bounded(Curve(lengths, values), "expected_failures", start, lengths)

    def reliability(self, age: float, missions: FloatArray) -> Curve:
        """Return the chance of no failure in each mission from `age`."""
        values = np.asarray(self.process.reliability(missions, age))
        return self._bounded(Curve(missions, values), "reliability", age, missions)

    def forecast(self, start: float, ages: FloatArray) -> Curve:
        """Return the failures to come between `start` and each age, with prediction bounds."""
        expected = np.asarray(self.process.expected_failures(ages, start))
        if self.level is None:
            return Curve(ages, expected)
        # `forecast` would refuse the whole band if its far end had no upper bound.
        windows, _ = flatten(log_expected, np.array(start), ages - start, self._conditions)
        return Curve(ages, expected, *count_bounds(self.model, windows, expected, self.level))

    def _bounded(
        self, curve: Curve, quantity: str, t: Floats, mission: Floats | None = None, **whose: Any
    ) -> Curve:
        if self.level is None:
            return curve
        whose |= {"covariates": self.covariates or None, "system": self._system}
        low, high = self.model.interval(quantity, level=self.level, t=t, mission=mission, **whose)
        return curve._replace(low=np.asarray(low), high=np.asarray(high))


def observed_spans(data: FailureData) -> FloatArray:
    """Return the unbroken spans of age in which some system was observed, a row each."""
    windows = windows_of(data)
    order = np.argsort(windows.start)
    start, reach = windows.start[order], np.maximum.accumulate(windows.end[order])
    opens = np.append(True, start[1:] > reach[:-1])
    return np.column_stack([start[opens], reach[np.roll(opens, -1)]])


def unobserved_spans(observed: FloatArray, until: float = 0.0) -> FloatArray:
    """Return the pauses between the observed spans, and the ages from the last one to `until`."""
    spans = np.append(observed.ravel()[1:], until).reshape(-1, 2)
    return spans[spans[:, 1] > spans[:, 0]]


def mean_count(data: FailureData, level: float = 0.95) -> Curve:
    """Return the failures per system so far: at each failure, or at the end of each interval."""
    frame = mean_cumulative_function(data, level=level)
    ages = np.unique(table_of(data).stop) if data.is_grouped else frame["time"].to_numpy()
    rows = np.searchsorted(frame["time"], ages, side="right")
    return Curve(ages, *(np.append(0.0, frame[name])[rows] for name in ("mcf", "low", "high")))


def expected_mean_count(model: SpellRegressor, data: FailureData, ages: FloatArray) -> FloatArray:
    """Return what `mean_count` should be at each age, given the systems observed until then."""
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


def as_steps(count: Curve, start: float, end: float) -> Curve:
    """Return the count thinned for drawing, from 0 at `start` and held level until `end`."""
    kept = thin(count.x)
    ages = np.concatenate([[start], count.x[kept], [end]])
    return Curve(ages, *(_held(values[kept]) for values in count[1:] if values is not None))


def _held(values: FloatArray) -> FloatArray:
    return np.concatenate([[0], values, values[-1:]])


def draw_count(
    ax: Axes, count: Curve, span: tuple[float, float], grouped: bool, label: str, pen: Pen = _PLAIN
) -> None:
    """Draw steps, or points for grouped counts, whose path inside an interval is unknown."""
    if grouped:
        kept = thin(count.x)
        draw_points(ax, count.x[kept], count.y[kept], label, color=pen.color)
    else:
        steps = as_steps(count, *span)
        ax.step(steps.x, steps.y, where="post", lw=1.2, zorder=3, label=label, **pen._asdict())


def observed_label(n_systems: int) -> str:
    """Return the legend's name for the observations."""
    return "Observed" if n_systems == 1 else f"Observed, mean of {n_systems:,} systems"


def frame_count(
    ax: Axes, spans: FloatArray, n_systems: int, unit: str | None, until: float
) -> None:
    """Label the axes of a cumulative count, and shade the pauses in it."""
    start = spans[0, 0]
    since = f" from age {number(start)}" if start else ""
    ax.set_ylabel(f"Cumulative failures{'' if n_systems == 1 else ' per system'}{since}")
    ax.set(xlabel=in_unit("Age", unit), xlim=(start, until + (until - start) / 100))
    shade_unobserved(ax, unobserved_spans(spans))
