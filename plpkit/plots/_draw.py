"""The marks that the displays draw on their axes. None differs by colour alone."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from plpkit._utils.extras import require
from plpkit._utils.typing import FloatArray
from plpkit.plots._curves import Curve, thin
from plpkit.plots._display import Axes, legend_labels, number, plain

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
INK, GREY = "#222222", "#777777"
UNOBSERVED = "Not observed"
_MODEL = "plpkit-model"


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


def curve(ax: Axes, x: FloatArray, y: FloatArray, label: str, **options: Any) -> Pen:
    """Draw a model's curve with the next pen, and return that pen."""
    position = n_models(ax)
    pen = PENS[position % len(PENS)]
    ax.plot(x, y, label=label, gid=f"{_MODEL}-{position}", lw=1.8, **pen._asdict(), **options)
    return pen


def band(ax: Axes, of: Curve, pen: Pen, label: str, top: float = np.inf, **options: Any) -> None:
    """Draw a curve's band, if any. An infinite bound runs far above `top`, out of the picture."""
    if of.low is not None and of.high is not None:
        low, high = np.minimum([of.low, of.high], 1e3 * top)
        options |= {"facecolor": (pen.color, 0.14), "edgecolor": (pen.color, 0.55)}
        ax.fill_between(of.x, low, high, label=label, ls=pen.linestyle, lw=0.6, **options)


def estimate(ax: Axes, of: Curve, label: str, band_label: str, top: float) -> None:
    """Draw a model's curve and its confidence band."""
    band(ax, of, curve(ax, of.x, of.y, label), band_label, top)


def points(ax: Axes, x: FloatArray, y: FloatArray, label: str, **options: Any) -> None:
    """Draw observations, smaller where there are many. Thousands must be sorted, to be thinned."""
    size, kept = 4.0 if len(x) <= 100 else 2.5 if len(x) <= 500 else 1.5, thin(x)
    style: dict[str, Any] = {"marker": "o", "markersize": size, "color": INK, "mew": 0}
    ax.plot(x[kept], y[kept], label=label, linestyle="none", zorder=3, **(style | options))


def diagonal(ax: Axes, end: float, label: str) -> None:
    """Draw the line on which a perfect model's points would lie."""
    if label not in legend_labels(ax):
        ax.plot([0, end], [0, end], color=GREY, linewidth=0.8, label=label)


def goal(draw_line: Callable[..., object], value: float | None) -> None:
    """Draw the goal, if there is one, with an axes' `axhline` or `axvline`."""
    if value is not None:
        draw_line(value, color=GREEN, linestyle=":", linewidth=1.8, label=f"Goal: {number(value)}")


def breaks(ax: Axes, ages: FloatArray) -> None:
    """Mark where a piecewise model changes phase."""
    for age in ages:
        label = None if "Change of phase" in legend_labels(ax) else "Change of phase"
        ax.axvline(age, color=GREY, linestyle=":", linewidth=1.2, label=label)


def unobserved(ax: Axes, observed: FloatArray, until: float = 0.0) -> None:
    """Shade the pauses between the observed spans, and the ages from the last one to `until`."""
    pauses = np.append(observed.ravel()[1:], until).reshape(-1, 2)
    boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in pauses if a < b]
    if boxes and UNOBSERVED not in legend_labels(ax):
        shading = require("matplotlib.collections", "report").PolyCollection(
            boxes, transform=ax.get_xaxis_transform(), fc="0.5", alpha=0.1, lw=0, label=UNOBSERVED
        )
        ax.add_collection(shading, autolim=False)


def rows(ax: Axes, names: Iterable[Any], room: float) -> None:
    """Name the rows 0, 1, … from the top, and leave so many rows of room below for the legend."""
    labels = [plain(name) for name in names]
    ax.set_yticks(range(len(labels)), labels)
    ax.set_ylim(len(labels) - 0.5 + room, -0.6)
    ax.grid(axis="y", visible=False)


def log_scale(ax: Axes, name: str) -> None:
    """Put the axis "x" or "y" on a log scale, once its data are drawn."""
    ticker = require("matplotlib.ticker", "report")
    ax.set(**{f"{name}scale": "log"})
    axis = getattr(ax, f"{name}axis")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 0.5:
        axis.set_major_locator(ticker.AutoLocator())
    elif decades < 2.5:
        subs = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5)
        axis.set_major_locator(ticker.LogLocator(subs=subs))
    # The default labels are formulas, and Matplotlib's parser for those is not safe in threads.
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(ticker.NullLocator())
