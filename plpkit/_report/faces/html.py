"""Lay the report out for a browser."""

import base64
from pathlib import Path

from plpkit import __version__
from plpkit._report.faces.pictures import Picture
from plpkit._report.words.outline import Document
from plpkit._utils.extras import require


def to_html(document: Document, pictures: list[Picture]) -> str:
    """Return one page that needs no other file."""
    return _render("page.html", document, pictures)


def to_html_fragment(document: Document, pictures: list[Picture]) -> str:
    """Return the same report, to be shown inside another page."""
    return _render("report.html", document, pictures)


def _render(template: str, document: Document, pictures: list[Picture]) -> str:
    jinja = require("jinja2", "report")
    environment = jinja.Environment(
        loader=jinja.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template(template).render(
        document=document, pictures=pictures, version=__version__
    )
