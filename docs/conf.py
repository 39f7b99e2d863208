"""Settings for `make docs`."""

import re
from typing import Any

project = "plpkit"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
templates_path = ["templates"]
exclude_patterns = ["templates", "studies"]

autodoc_member_order = "bysource"
autodoc_typehints = "none"
default_role = "code"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"


def _hide_private_constructor(app: object, kind: str, name: str, *_: object) -> object:
    built_by_class_methods = kind == "class" and name.endswith(("Display", "FailureData"))
    return ("", None) if built_by_class_methods else None


def _skip_member(app: Any, kind: str, name: str, member: object, *_: object) -> bool | None:
    """Leave out scikit-learn's routing, and the fitted attributes that a class lists itself."""
    is_listed = isinstance(member, property) and name.endswith("_")
    return True if is_listed or name.endswith(("_request", "_routing")) else None


def _show_scripts(app: object, page: str, source: list[str]) -> None:
    """Put each of the gallery's scripts under its picture. GitHub shows only the link to it."""
    if page == "gallery":
        script = r"\g<0>\n\n```{literalinclude} gallery/\1.py\n```"
        source[0] = re.sub(r"\(images/(\w+)\.png\)", script, source[0])


def setup(app: Any) -> None:
    """Connect the hooks above."""
    app.connect("autodoc-process-signature", _hide_private_constructor)
    app.connect("autodoc-skip-member", _skip_member)
    app.connect("source-read", _show_scripts)
