"""Draw layers on one axes, and return the image. A layer draws on its argument `ax`."""

import io
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from plpkit._data import FailureData, facts
from plpkit._utils.extras import require
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve
from plpkit.plots._display import bounds_label, draw_legend

SIZE, DPI = (5.6, 3.7), 160
_PAD = 8  # pixels
# Matplotlib's own font ends about here, and it cannot join letters or write from right to left.
_FIRST_FOREIGN, _SIGNS = "\u0530", ("\u2010", "\u2bff")


def render(layers: Sequence[Callable[..., Any]]) -> tuple[str, bytes]:
    """Return the kind of image, and its bytes.

    Names in other scripts go into an SVG as text, for the browser to set in its own fonts.
    """
    # A bare Figure needs no screen, and leaves nothing behind in pyplot.
    figures, image = require("matplotlib.figure", "report"), io.BytesIO()
    style = {"text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "plpkit"}
    with require("matplotlib", "report").rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = figures.Figure(SIZE, DPI, layout="none")
        canvas = require("matplotlib.backends.backend_agg", "report").FigureCanvasAgg(figure)
        ax = figure.add_axes((0.11, 0.13, 0.87, 0.85))
        for layer in layers:
            layer(ax=ax)
        _fit_margins(ax)
        texts = figure.findobj(require("matplotlib.text", "report").Text)
        letters = {letter for text in texts for letter in text.get_text()} - {"\u200b"}
        if any(x >= _FIRST_FOREIGN and not _SIGNS[0] <= x <= _SIGNS[1] for x in letters):
            figure.savefig(image, format="svg", metadata={"Creator": None, "Date": None})
            return "svg+xml", image.getvalue()
        canvas.print_png(image, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    return "png", image.getvalue()


def _fit_margins(ax: Any) -> None:
    """Make room for the labels. Matplotlib's own layouts measure them twice, at twice the cost."""
    size, inner = np.array(ax.figure.bbox.size), ax.bbox.get_points()
    outer = ax.get_tightbbox(for_layout_only=True).get_points()
    low = np.minimum((inner[0] - outer[0] + _PAD) / size, 0.6)
    # The last label along an axis may change as the axis does, so there is always room for one.
    high = np.minimum(np.maximum(outer[1] - inner[1] + _PAD, (0.2 * DPI, 0.1 * DPI)) / size, 0.3)
    ax.set_position((*low, *(1 - low - high)))


def draw_flat_band(figure: Sequence[float], level: float, side: str, ax: Any) -> None:
    """Draw the bounds of a figure that is the same at all ages."""
    curve = Curve(np.array(ax.get_xlim()), *np.outer(figure, [1, 1]))
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.4 * figure[0]))
    draw.band(ax, curve, draw.PENS[0], bounds_label(level, side), ax.get_ylim()[1])


def draw_goal(goal: float, ax: Any) -> None:
    """Draw a goal across the axes, and keep it in view."""
    draw.goal(ax.axhline, goal)
    ax.set_ylim(0, max(ax.get_ylim()[1], 1.1 * goal))
    draw_legend(ax)


def label_dates(data: FailureData, ax: Any) -> None:
    """Label one dated system's axis of age with dates."""
    if (calendar := facts.own_calendar(data)) is None:
        return
    dates = require("matplotlib.dates", "report")
    limits = ax.get_xlim()
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ticks = locator.tick_values(*calendar.dates(limits).tolist())
    moments = [moment.replace(tzinfo=None) for moment in dates.num2date(ticks)]
    form = "%b\n%Y" if all(moment.day == 1 for moment in moments) else "%d %b\n%Y"
    form += " %H:%M" * any(moment.hour or moment.minute for moment in moments)
    ax.set_xticks(calendar.ages(moments), [f"{moment:{form}}" for moment in moments])
    ax.set(xlim=limits, xlabel="")
