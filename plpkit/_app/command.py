"""The command that repeats what the app did."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from plpkit._options import OPTIONS, PICKERS
from plpkit._reader import Remedy
from plpkit._reader.options import as_list
from plpkit._report import Log, Settings

_QUESTIONS = (
    "level",
    "side",
    "horizon",
    "by",
    "target_mtbf",
    "repair_cost",
    "overhaul_cost",
    "model",
    "pool",
)


def command_for(log: Log, given: Mapping[str, Any], settings: Settings) -> str:
    """Name the columns that were found too, so that the command need not guess them."""
    options = {**log.columns, **{name: value for name, value in given.items() if value != {}}}
    if "end" in log.columns and log.columns["end"] not in (ends := as_list(given.get("end"))):
        options["end"] = [log.columns["end"], *ends]
    words = ["plpkit", "analyze", f"./{log.name}" if log.name.startswith("-") else log.name]
    for option in OPTIONS:
        for text in _typed(option.name, options.get(option.name)):
            words += [f"{option.flag}={text}"] if text.startswith("-") else [option.flag, text]
    for name in _QUESTIONS:
        if (value := getattr(settings, name)) != getattr(Settings, name):
            words += [f"--{name.replace('_', '-')}", str(value)]
    return shlex.join(words)


def _typed(option: str, value: Any) -> Iterator[str]:
    if option in PICKERS and value:
        yield from (f"{name}={cell}" for name, cells in value.items() for cell in cells)
    elif hasattr(value, "read"):  # an upload
        yield value.name
    else:
        yield from (Remedy(option, each, "").typed for each in as_list(value))
