"""A curve with its confidence band."""

from typing import NamedTuple

import numpy as np

from plpkit._utils.text import percent
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.plots._display import Axes
from plpkit.plots._marks import draw_band, draw_curve

_N_POINTS = 241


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
    return np.union1d(ages, [inside, inside * (1 + 1e-10)])


def draw_estimate(ax: Axes, curve: Curve, label: str, level: float | None, top: float) -> None:
    """Draw a model's curve and band. An infinite bound runs far above `top`, out of the picture."""
    pen = draw_curve(ax, curve.x, curve.y, label)
    if level is not None and curve.low is not None and curve.high is not None:
        low, high = np.minimum([curve.low, curve.high], 1e3 * top)
        draw_band(ax, curve.x, low, high, pen, f"{percent(level)} bounds")


def headroom(curve: Curve, shown: BoolArray | slice = slice(None)) -> float:
    """Return the top of an axis that shows the curve, and as much band as does not flatten it."""
    highest = curve.y[shown].max()
    if curve.high is not None:
        highest = np.clip(curve.high[shown].max(), highest, 3 * highest)
    return 1.05 * float(highest)
