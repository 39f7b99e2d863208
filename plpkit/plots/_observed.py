"""What a log shows by age, and what a model expects it to show."""

import numpy as np

from plpkit._base.estimator import SpellRegressor
from plpkit._base.inputs import read_log
from plpkit._data import FailureData
from plpkit._data.facts import table_of, windows_of
from plpkit._utils.typing import FloatArray
from plpkit.plots._display import Axes
from plpkit.plots._marks import (
    INK,
    Curve,
    Pen,
    draw_points,
    in_unit,
    number,
    shade_unobserved,
    thin,
)
from plpkit.stats import mean_cumulative_function

_PLAIN = Pen(INK, "-")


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
