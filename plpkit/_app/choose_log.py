"""Get a failure log from the user, show its table, and ask how to read it."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from plpkit._app.fields import LABELS, LAST_ROWS, WORDING, Fields, label, labels, remembered
from plpkit._data import FailureData
from plpkit._data.facts import calendar_of, table_of
from plpkit._options import DATASETS, ROLES
from plpkit._reader.cells import looks_like_date
from plpkit._reader.options import LAST, as_list
from plpkit._reader.preview import Preview, preview, sheet_names
from plpkit._report.inputs import Log, load_dataset, load_file
from plpkit._utils.text import printable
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
# The options that decide what the table looks like, and so come before it.
_FORMAT = ("encoding", "delimiter", "header", "decimal", "thousands")
_PERIOD = ("origin", "since", "end")
_MEANING = ("layout", "failure", "dayfirst", "unit")
_CARE = ("pauses", "merge", "bad_rows", "guess")
_N_ROWS = 200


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


def read_log(source: io.BytesIO | io.StringIO, name: str, fields: Fields) -> Log:
    """Draw the fields, and read the file again only if one has changed."""
    table, period, picking, columns, meaning, form = (st.container() for _ in range(6))
    rows, register = picking.columns(2)
    with form:
        options = _row(_FORMAT, fields.option)
    sheets = remembered("sheets", fields.identity, lambda: sheet_names(source))
    with register:
        options |= _assets(sheets, fields)
    raw, understood = table.columns(2)
    with raw:
        if len(sheets) > 1 and (sheet := fields.choice("sheet", sheets)):
            options["sheet"] = sheet
        shown = remembered("preview", _key(fields, options), lambda: preview(source, **options))
        st.caption("Your file")
        st.dataframe(shown.table.rename(columns=labels(shown.headers)), height=150)
    with columns:
        options |= _columns(shown, fields)
    cells = shown.table.get(options.get("time", shown.columns.get("time")), shown.table)
    is_dated = any(map(looks_like_date, pd.DataFrame(cells).to_numpy().ravel()))
    with period:
        options |= _row(_PERIOD, fields.day) if is_dated else _row(_PERIOD[1:], fields.option)
    with meaning:
        options |= _row(_MEANING, fields.option) | _row(_CARE, fields.option)
        if is_dated and (ends := _end_column(shown, fields)):
            options["end"] = [*ends, options["end"]] if "end" in options else ends
    if period.checkbox(LAST_ROWS, key=f"last {fields.identity}"):
        options["end"] = [*as_list(options.get("end")), LAST]
    with rows:
        options |= _picked("where", "failures", "Every row is a failure", shown, fields)
        options |= _picked("preventive", "preventive work", "None", shown, fields)
    fields.given = options
    load = partial(load_file, source, name, WORDING, **options)
    log = remembered("log", _key(fields, options), load)
    understood.caption("As it was understood")
    understood.dataframe(_events(log.data), height=150, hide_index=True)
    return log


def _key(fields: Fields, options: dict[str, Any]) -> str:
    return repr([fields.identity, {name: getattr(x, "file_id", x) for name, x in options.items()}])


def _row(names: Sequence[str], ask: Callable[[str], Any]) -> dict[str, Any]:
    """Ask side by side, and return what was filled in."""
    chosen = {}
    for name, cell in zip(names, st.columns(len(names)), strict=True):
        with cell:
            chosen[name] = ask(name)
    return {name: value for name, value in chosen.items() if value is not None}


def _assets(sheets: list[str], fields: Fields) -> dict[str, Any]:
    if len(sheets) > 1 and (sheet := fields.choice("assets", sheets)) is not None:
        return {"assets": sheet}
    purpose = "A row for each system, with its install date and any retirement date."
    title = "or as a file" if len(sheets) > 1 else LABELS["assets"]
    file = st.file_uploader(title, key=f"assets {fields.identity}", help=purpose)
    fields.make_room("assets")
    return {} if file is None else {"assets": file}


def _picked(option: str, what: str, hint: str, shown: Preview, fields: Fields) -> dict[str, Any]:
    names = fields.several(LABELS[option], list(shown.values), option, hint)
    picked = {}
    for position, name in enumerate(names, 1):
        # A label is Markdown, so the column's name goes into the placeholder.
        title = f"Values that are {what}" + f" in column {position} of those" * (len(names) > 1)
        hint = f"Values of {label(name)}"
        picked[name] = fields.several(title, shown.values[name], f"{option} {name!r}", hint)
    fields.make_room(option)
    return {option: {name: values for name, values in picked.items() if values}}


def _columns(shown: Preview, fields: Fields) -> dict[str, Any]:
    def ask(role: str) -> Any:
        if role == "covariates":
            chosen = fields.several(LABELS[role], [*shown.headers, *shown.register], role, "None")
            fields.make_room(role)
            return chosen or None
        choices = [*shown.headers, *shown.register * (role in ("start", "size"))]
        choices += [False] * (role not in ("time", "size"))
        return fields.choice(role, choices, shown.columns.get(role))

    return (
        _row(ROLES[:5], ask) | _row(ROLES[5:8], ask) | _row([*ROLES[8:], "size", "covariates"], ask)
    )


def _end_column(shown: Preview, fields: Fields) -> list[Any]:
    headers = [each for each in (*shown.headers, *shown.register) if isinstance(each, str)]
    return fields.several("Column of retirement dates", [*headers, False], "ends", "Automatic")


def _events(data: FailureData) -> pd.DataFrame:
    table = table_of(data)
    stops, systems = table.stop[:_N_ROWS], table.system[:_N_ROWS]
    columns: dict[str, Any] = {}
    if data.n_systems > 1:
        columns["System"] = [printable(str(name)) for name in table.labels[systems]]
    if calendar := calendar_of(data):
        columns["Date"] = calendar.to_local(calendar.dates(stops, systems))
    return pd.DataFrame(columns | {"Age": stops, "Failures": table.failures[:_N_ROWS]})
