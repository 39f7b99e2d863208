"""A curve with its confidence band."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from plpkit._typing import FloatArray, Floats
from plpkit.plots._display import Axes
from plpkit.plots._marks import draw_band, draw_curve
from plpkit.plots._text import percent

_N_POINTS = 241
_N_BOUNDS = 15


class Curve(NamedTuple):
    """Values `y` at the points `x`, with their bounds if there are any."""

    x: FloatArray
    y: FloatArray
    low: FloatArray | None = None
    high: FloatArray | None = None


def grid(start: float, stop: float) -> FloatArray:
    """Return points in (start, stop], closer together near the start, where power laws bend."""
    points = start + (stop - start) * np.linspace(0.03, 1, _N_POINTS) ** 2
    points[-1] = stop
    return points


def with_breaks(ages: FloatArray, breaks: FloatArray) -> FloatArray:
    """Add the ages on both sides of each break, so that a jump is drawn as one."""
    inside = breaks[(breaks > ages[0]) & (breaks < ages[-1])]
    return np.union1d(ages, [inside, np.nextafter(inside, np.inf)])


def interpolate_bounds(
    bounds: Callable[[FloatArray], tuple[Floats, Floats]], x: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the bounds at all of the positive, increasing `x`, computing only a few of them."""
    nodes = x[np.unique(np.linspace(0, 1, _N_BOUNDS) ** 1.25 * (len(x) - 1) // 1).astype(np.int64)]
    low, high = (_interpolate(np.log(x), np.log(nodes), np.asarray(y)) for y in bounds(nodes))
    return low, high


def _interpolate(log_x: FloatArray, log_nodes: FloatArray, values: FloatArray) -> FloatArray:
    with np.errstate(divide="ignore", over="ignore"):
        logs = np.log(values)
        if np.isfinite(logs).all():
            return np.exp(CubicSpline(log_nodes, logs)(log_x))
        # A bound of 0 or infinity spreads to the nodes on either side, which errs on the wide side.
        return np.exp(np.interp(log_x, log_nodes, logs))


def draw_estimate(ax: Axes, curve: Curve, label: str, level: float | None, top: float) -> None:
    """Draw a model's curve and band. An infinite bound runs far above `top`, out of the picture."""
    pen = draw_curve(ax, curve.x, curve.y, label)
    if level is not None and curve.low is not None and curve.high is not None:
        low, high = np.minimum([curve.low, curve.high], 1e3 * top)
        draw_band(ax, curve.x, low, high, pen, f"{percent(level)} bounds")


def headroom(curve: Curve, shown: slice = slice(None)) -> float:
    """Return the top of an axis that shows the curve, and as much band as does not flatten it."""
    highest = np.nanmax(curve.y[shown])
    if curve.high is not None:
        highest = np.clip(curve.high[shown].max(), highest, 3 * highest)
    return 1.05 * float(highest)
