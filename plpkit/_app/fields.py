"""The reader's options as fields of the page, and what is kept between its runs."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, TypeVar

import streamlit as st

from plpkit._options import OPTIONS, PICKERS, answer
from plpkit._reader import ReadError, Remedy, Wording
from plpkit._reader.options import LAST
from plpkit._utils.text import printable

LABELS = {
    "time": "Time or date column",
    "system": "System column",
    "event": "Event column",
    "count": "Count column",
    "start": "Start column",
    "mode": "Failure mode column",
    "classification": "Mode class column (A, BC, BD)",
    "effectiveness": "Fix effectiveness column",
    "cost": "Cost column",
    "downtime": "Downtime or return column",
    "preventive": "Pick preventive work by",
    "pauses": "Not observed (from..to)",
    "merge": "Join repeats within",
    "bad_rows": "Rows that cannot be read",
    "guess": "Guess columns from values",
    "covariates": "Columns that may affect the rate",
    "size": "Length or capacity column",
    "layout": "The times are",
    "failure": "Event that means a failure",
    "dayfirst": "Day before month",
    "origin": "Date of age 0",
    "since": "Records begin",
    "end": "Observation ends",
    "unit": "Unit of time",
    "where": "Pick the failures by",
    "assets": "Register of all systems",
    "header": "Header row",
    "decimal": "Decimal mark",
    "thousands": "Thousands separator",
    "encoding": "Encoding",
    "delimiter": "Delimiter",
    "sheet": "Sheet",
}
LAST_ROWS = "Each history stops at its last row"
DATES: dict[str, Any] = {
    "min_value": date(1900, 1, 1),
    "max_value": date(2200, 1, 1),
    "format": "YYYY-MM-DD",
}
_OPTIONS = {option.name: option for option in OPTIONS}
T = TypeVar("T")


def _as_field(remedy: Remedy) -> str:
    field = f"“{LABELS[remedy.option]}”"
    if remedy.option in PICKERS and remedy.value is not ...:
        return f"{field} to {label(next(iter(remedy.value)))}"
    if remedy.value == LAST and remedy.option == "end":
        return f"“{LAST_ROWS}”"
    return field + ("" if remedy.value is ... else f" to {remedy.typed}")


WORDING = Wording("Set", _as_field)


def label(value: Any) -> str:
    """Show a header, a column's number or a cell."""
    if value is False:
        return "none"
    if isinstance(value, int):
        return f"column {value}"
    return printable(value) if value.strip() else repr(value)


def labels(values: Sequence[Any]) -> dict[Any, str]:
    """Label each value, and number those that would look alike."""
    counts = Counter(map(label, values))
    return {
        value: label(value) + f" ({position})" * (counts[label(value)] > 1)
        for position, value in enumerate(values, 1)
    }


class Fields:
    """Draws fields whose values belong to one log, and do not carry over to the next."""

    def __init__(self, identity: str) -> None:
        self.identity = identity
        self._beside: dict[str, Any] = {}
        self.given: dict[str, Any] = {}  # the options that the log was read with

    def make_room(self, name: str) -> None:
        """Keep a place, just here, for doubts that this option settles."""
        self._beside[name] = st.container()

    def explain(self, error: Exception) -> list[str]:
        """Put each doubt beside its field, and return those that have none."""
        if not isinstance(error, ReadError):
            return [printable(str(error))]
        others = []
        for doubt in error.doubts:
            text = printable(doubt.worded(WORDING))
            places = [self._beside[x.option] for x in doubt.remedies if x.option in self._beside]
            if places:
                box = places[0].container(border=True)
                box.badge("Please settle this", color="red")
                box.text(text)
            else:
                others.append(text)
        return others

    def choice(self, name: str, choices: Sequence[Any], guess: Any = None) -> Any:
        """Ask for one of the choices, or None."""
        names = labels(choices)
        unset = "None" if name in ("cost", "downtime") else "Automatic"
        automatic = unset if guess is None else f"{label(guess)} (found)"
        # Choose by position, since Streamlit takes None for no choice at all.
        position = st.selectbox(
            LABELS[name],
            range(len(choices) + 1),
            format_func=[automatic, *(names[each] for each in choices)].__getitem__,
            help=_OPTIONS[name].help,
            key=f"{name} {self.identity} {choices}",
        )
        self.make_room(name)
        return [None, *choices][position]

    def several(self, title: str, choices: Sequence[Any], key: str, hint: str) -> list[Any]:
        """Ask for any number of the choices."""
        return st.multiselect(
            title,
            choices,
            format_func=labels(choices).__getitem__,
            key=f"{key} {self.identity} {choices}",
            placeholder=hint,
        )

    def day(self, name: str) -> date | None:
        """Ask for a date."""
        key = f"{name} date {self.identity}"
        day = st.date_input(LABELS[name], None, help=_OPTIONS[name].help, key=key, **DATES)
        self.make_room(name)
        return day

    def option(self, name: str) -> Any:
        """Ask for an option as the command line takes it."""
        option = _OPTIONS[name]
        if option.choices or option.type is answer:
            chosen = self.choice(name, option.choices or ["yes", "no"])
            return None if chosen is None else option.type(chosen)
        hint = option.help + "; separate several with semicolons" * option.repeatable
        key = f"{name} {self.identity}"
        text = st.text_input(LABELS[name], placeholder="Automatic", help=hint, key=key).strip()
        self.make_room(name)
        try:
            if option.repeatable and text:
                return [option.type(item.strip()) for item in text.split(";")]
            return option.type(text) if text else None
        except ValueError:
            remedy = Remedy(name, ..., f"to the {option.help}")
            raise ReadError(f"{text!r} is not understood.", remedy) from None


def is_remembered(slot: str, key: object) -> bool:
    """Tell whether a slot holds the result for this key."""
    return slot in st.session_state and st.session_state[slot][0] == key


def remembered(slot: str, key: object, compute: Callable[[], T]) -> T:
    """Return the result for this key. A slot holds one, for one user, in memory only."""
    if not is_remembered(slot, key):
        st.session_state[slot] = key, compute()
    return st.session_state[slot][1]
