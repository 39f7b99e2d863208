"""The command line that repeats what the app did."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from plpkit._options import OPTIONS, PICKERS, flag_for
from plpkit._reader import Remedy
from plpkit._reader.options import as_list
from plpkit._report import Settings

_WITHOUT_FLAG = ("alternative", "bayes")


def command_for(name: str, options: Mapping[str, Any], settings: Settings) -> str:
    """Return the command line that repeats the analysis of a file of this name."""
    words = ["plpkit", "analyze", f"./{name}" if name.startswith("-") else name]
    for option in OPTIONS:
        for text in _typed(option.name, options.get(option.name)):
            words += _flag(option.name, text)
    for question, value in vars(settings).items():
        if question not in _WITHOUT_FLAG and value != getattr(Settings, question):
            words += [flag_for(question)] if value is True else _flag(question, str(value))
    return shlex.join(words)


def _flag(name: str, text: str) -> list[str]:
    return [f"{flag_for(name)}={text}"] if text.startswith("-") else [flag_for(name), text]


def _typed(option: str, value: Any) -> Iterator[str]:
    if option in PICKERS:
        for name, cells in (value or {}).items():
            yield from (Remedy(option, {name: cell}, "").typed for cell in cells)
    elif hasattr(value, "read"):  # an upload
        yield value.name
    else:
        yield from (Remedy(option, each, "").typed for each in as_list(value))
