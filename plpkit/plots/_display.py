"""What every display shares: its axes, and the marks on them. None differs by colour alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias, dataclass_transform

import numpy as np

from plpkit._utils.extras import require
from plpkit._utils.text import is_harmless, percent
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
INK, GREY = "#222222", "#777777"
MOST_POINTS = 2000
_MODEL = "plpkit-model"
_N_POINTS = 241
_LONGEST = 48
_ZERO_WIDTH_SPACE = "\u200b"


if TYPE_CHECKING:
    import matplotlib.axes

    Axes: TypeAlias = matplotlib.axes.Axes
else:
    Axes = Any


@dataclass_transform(kw_only_default=True, eq_default=False)
class Display(ABC):
    """Numbers that can be drawn. A subclass declares them as fields, and implements `_draw`."""

    _legend: ClassVar[dict[str, Any]] = {"loc": "best"}

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, eq=False, repr=False)(cls)

    @abstractmethod
    def _draw(self, ax: Axes) -> None:
        """Draw the numbers, and label the axes."""

    def plot(self, ax: Axes | None = None) -> Self:
        """Draw the display, and set `ax_` and `figure_`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw; by default a new pyplot figure. Given one, pyplot is never used.

        Returns
        -------
        self
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "report").subplots(layout="constrained")[1]
        elif not isinstance(ax, require("matplotlib.axes", "report").Axes):
            raise ValueError(
                f"ax must be one Matplotlib Axes, got {type(ax).__name__}. "
                "Pass figure.add_subplot(), or one element of what subplots returns."
            )
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
        self._draw(ax)
        draw_legend(ax, **self._legend)
        self.ax_, self.figure_ = ax, ax.figure
        return self


class TimeDisplay(Display):
    """A display with an axis in a unit of time."""

    unit: str | None


def draw_legend(ax: Axes, **placing: Any) -> None:
    """Draw the legend, if anything has a label."""
    if legend_labels(ax):
        # Without a frame, a marker in the legend could pass for an observation.
        ax.legend(fontsize="small", edgecolor="0.85", framealpha=0.9, **placing)


def legend_labels(ax: Axes) -> list[str]:
    """Return the labels of what the axes hold so far."""
    return ax.get_legend_handles_labels()[1]


class Pen(NamedTuple):
    """How one model's curve and band are drawn."""

    color: str
    linestyle: Any


PENS = (
    Pen(BLUE, "-"),
    Pen(VERMILION, "--"),
    Pen(GREEN, "-."),
    Pen(PURPLE, ":"),
    Pen(ORANGE, (0, (6, 1, 1, 1, 1, 1))),
    Pen(INK, (0, (8, 3))),
)


def n_models(ax: Axes) -> int:
    """Return how many models' curves the axes hold."""
    return sum((line.get_gid() or "").startswith(_MODEL) for line in ax.lines)


def draw_curve(ax: Axes, x: FloatArray, y: FloatArray, label: str, **options: Any) -> Pen:
    """Draw a model's curve with the next pen, and return that pen."""
    position = n_models(ax)
    pen = PENS[position % len(PENS)]
    ax.plot(x, y, label=label, gid=f"{_MODEL}-{position}", lw=1.8, **pen._asdict(), **options)
    return pen


def draw_band(
    ax: Axes, x: FloatArray, low: FloatArray, high: FloatArray, pen: Pen, label: str, **options: Any
) -> None:
    """Draw a band, edged in the line style of its curve."""
    colours: dict[str, Any] = {"facecolor": (pen.color, 0.14), "edgecolor": (pen.color, 0.55)}
    ax.fill_between(x, low, high, label=label, ls=pen.linestyle, lw=0.6, **colours, **options)


def draw_points(ax: Axes, x: FloatArray, y: FloatArray, label: str, **options: Any) -> None:
    """Draw observations, smaller where there are many."""
    size = 4.0 if len(x) <= 100 else 2.5 if len(x) <= 500 else 1.5
    style: dict[str, Any] = {"marker": "o", "markersize": size, "color": INK, "mew": 0}
    ax.plot(x, y, label=label, linestyle="none", zorder=3, **(style | options))


def draw_diagonal(ax: Axes, end: float, label: str) -> None:
    """Draw the line on which a perfect model's points would lie."""
    if label not in legend_labels(ax):
        ax.plot([0, end], [0, end], color=GREY, linewidth=0.8, label=label)


def mark_goal(draw_line: Callable[..., object], goal: float) -> None:
    """Draw the goal with an axes' `axhline` or `axvline`."""
    draw_line(goal, color=GREEN, linestyle=":", linewidth=1.8, label=f"Goal: {number(goal)}")


def mark_breaks(ax: Axes, breaks: FloatArray) -> None:
    """Mark where a piecewise model changes phase."""
    for age in breaks:
        label = _once(ax, "Change of phase")
        ax.axvline(age, color=GREY, linestyle=":", linewidth=1.2, label=label)


def shade_unobserved(ax: Axes, spans: FloatArray) -> None:
    """Shade the ages, in rows of (start, stop), at which no system was observed."""
    if len(spans) and (label := _once(ax, "Not observed")):
        boxes = [[(start, 0), (start, 1), (stop, 1), (stop, 0)] for start, stop in spans]
        shading = require("matplotlib.collections", "report").PolyCollection(
            boxes, transform=ax.get_xaxis_transform(), fc="0.5", alpha=0.1, lw=0, label=label
        )
        ax.add_collection(shading, autolim=False)


def use_log_scale(ax: Axes, name: str) -> None:
    """Put the axis "x" or "y" on a log scale, once its data are drawn."""
    ticker = require("matplotlib.ticker", "report")
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 1:
        axis.set_major_locator(ticker.AutoLocator())
    elif decades < 2.5:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    # The default labels are formulas, and Matplotlib's parser for those is not safe in threads.
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(ticker.NullLocator())


def thin(x: FloatArray) -> IntArray:
    """Return the positions to draw of a sorted series: dense at both ends and where x is sparse."""
    size, share = len(x), MOST_POINTS // 4
    if size <= MOST_POINTS:
        return np.arange(size)
    from_an_end = np.geomspace(1, size, share).round().astype(np.int64)
    by_rank = np.linspace(0, size - 1, share).astype(np.int64)
    by_value = np.searchsorted(x, np.linspace(x[0], x[-1], share))
    return np.unique(np.concatenate([from_an_end - 1, size - from_an_end, by_rank, by_value]))


def _once(ax: Axes, label: str) -> str | None:
    return None if label in legend_labels(ax) else label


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


def bounds_name(side: str) -> str:
    """Return the legend's name for a band."""
    return "bounds" if side == "both" else f"{side} bound"


def draw_estimate(
    ax: Axes, curve: Curve, label: str, level: float | None, top: float, side: str = "both"
) -> None:
    """Draw a model's curve and its confidence band."""
    pen = draw_curve(ax, curve.x, curve.y, label)
    draw_bounds(ax, curve, pen, level, top, bounds_name(side))


def draw_bounds(
    ax: Axes, curve: Curve, pen: Pen, level: float | None, top: float, name: str
) -> None:
    """Draw a curve's band, if any. An infinite bound runs far above `top`, out of the picture."""
    if level is not None and curve.low is not None and curve.high is not None:
        low, high = np.minimum([curve.low, curve.high], 1e3 * top)
        draw_band(ax, curve.x, low, high, pen, f"{percent(level)} {name}")


def headroom(curve: Curve, shown: BoolArray | slice = slice(None)) -> float:
    """Return the top of an axis that shows the curve, and as much band as does not flatten it."""
    highest = curve.y[shown].max()
    if curve.high is not None:
        is_open = np.isinf(curve.high).all()
        highest = np.clip(curve.high[shown].max(), highest, (1.4 if is_open else 3) * highest)
    return 1.05 * float(highest)


def plain(text: Any) -> str:
    """Return text that Matplotlib shows as it is, on one line of bounded length."""
    words = "".join(char if is_harmless(char) else " " for char in str(text)).split()
    line = " ".join(words)
    if len(line) > _LONGEST:
        # Names that differ often do so at the end.
        line = f"{line[: _LONGEST // 2]}…{line[1 - _LONGEST // 2 :]}"
    # Matplotlib takes $ to open a formula, and keeps a label that starts with _ out of the legend.
    return (_ZERO_WIDTH_SPACE if line.startswith("_") else "") + line.replace("$", r"\$")


def in_unit(quantity: str, unit: str | None) -> str:
    """Return an axis label for a length of time."""
    return f"{quantity} ({plain(unit or 'time units')})"


def number(value: float) -> str:
    """Return four significant digits, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
