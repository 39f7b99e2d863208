"""Get a log from the user, or offer an example."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from plpkit._app.fields import WORDING, Fields
from plpkit._app.memory import remembered
from plpkit._app.read_log import read_log
from plpkit._options import DATASETS
from plpkit._report import Log, load_dataset, load_file
from plpkit.datasets import example_file

UPLOAD, PASTE, EXAMPLE = "Upload", "Paste", "Example"
TEMPLATE = """\
System,Hours,Event,Mode
Pump 1,120,Failure,Seal
Pump 1,560,Failure,Bearing
Pump 1,810,Failure,Seal
Pump 1,1000,End,
Pump 2,340,Failure,Seal
Pump 2,900,End,
Pump 3,750,End,
"""
_FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "pump_orders": (
        "A plant's pumps (simulated)",
        {
            "where": {"Type": "Repair"},
            "assets": example_file("pump_register"),
            "since": "2022-01-01",
            "end": "2025-12-31",
            "mode": "Mode",
        },
    ),
    "prototypes": ("A growth test of two prototypes (simulated)", {}),
    "tracker": ("A bug tracker (simulated)", {"where": {"Type": "Bug"}, "origin": "2025-03-03"}),
}
_TITLES = DATASETS | {name: title for name, (title, _) in _FILES.items()}


def choose_log() -> tuple[Fields, Callable[[], Log], bool]:
    """Return the log's fields, a function that reads it, and whether it is the user's own."""
    way = st.radio("Your failure log", [UPLOAD, PASTE, EXAMPLE], horizontal=True, key="way")
    example = next(iter(_TITLES))
    if way == EXAMPLE:
        example = st.selectbox("Example", _TITLES, format_func=_TITLES.__getitem__, key="example")
    elif way == PASTE:
        hint = "hours\n120\n310\n755"
        text = st.text_area("Cells from a spreadsheet", placeholder=hint, key="pasted")
        if text.strip():
            fields = Fields(str(hash(text)))
            return fields, partial(read_log, io.StringIO(text), "Pasted data", fields), True
    elif file := st.file_uploader("CSV, text, Excel, JSON or Parquet", key="file"):
        fields = Fields(file.file_id)
        return fields, partial(read_log, file, file.name, fields), True
    st.download_button("Download a template", TEMPLATE, "template.csv", on_click="ignore")
    return Fields(example), partial(remembered, "log", example, partial(_load, example)), False


def _load(name: str) -> Log:
    if name in DATASETS:
        return load_dataset(name)
    title, options = _FILES[name]
    return load_file(example_file(name), title, WORDING, **options)
