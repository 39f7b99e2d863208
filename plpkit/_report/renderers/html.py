"""Render the report as HTML, with its plots as embedded images."""

import base64
from pathlib import Path
from typing import NamedTuple

from plpkit import __version__
from plpkit._report.outline import Document
from plpkit._utils.extras import require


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
