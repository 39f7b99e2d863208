"""Render the report as HTML, with its plots as embedded images."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plpkit import __version__
from plpkit._report.outline import Document
from plpkit._utils.extras import require

SIZE, DPI = (5.6, 3.7), 160
_PAD = 8  # pixels
# Matplotlib's own font ends about here, and it cannot join letters or write from right to left.
_FIRST_FOREIGN, _SIGNS = "\u0530", ("\u2010", "\u2bff")


class Picture(NamedTuple):
    """A plot for one part of the report. If it could not be drawn, the remarks say why."""

    part: str
    caption: str
    kind: str
    image: bytes | None
    remarks: list[str]


def to_html(document: Document, pictures: list[Picture], *, fragment: bool = False) -> str:
    """Return one page that needs no other file, or a fragment to show inside another page."""
    jinja = require("jinja2", "report")
    environment = jinja.Environment(
        loader=jinja.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    template = environment.get_template("report.html" if fragment else "page.html")
    return template.render(document=document, pictures=pictures, version=__version__)


def render(layers: Sequence[Callable[..., Any]]) -> tuple[str, bytes]:
    """Return the kind of image, and its bytes. Each layer draws on its argument `ax`.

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
