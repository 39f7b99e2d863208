"""Write to the terminal and to files without doing harm."""

import contextlib
import os
import sys
from pathlib import Path
from typing import TextIO

from plpkit._utils.text import printable, spelled_for


def encoding_of(stream: TextIO) -> str:
    """Return the encoding of a stream; one in memory has none, and takes any text."""
    return getattr(stream, "encoding", None) or "utf-8"


def tell(message: str) -> None:
    """Print one line on standard error, which leaves standard output to the result."""
    print(spelled_for(encoding_of(sys.stderr), printable(message)), file=sys.stderr)


def check_destination(flag: str, name: str, sources: dict[str, str | None]) -> None:
    """Refuse, before any work is done, a place where the report cannot or must not go."""
    path = Path(name)
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist. Create it, or change {flag}.")
    if not path.exists():
        return
    if not path.is_file():
        raise ValueError(f"{path} is not a file. Give {flag} a name of its own.")
    for what, source in sources.items():
        with contextlib.suppress(OSError):  # the register may be a sheet, and no file
            if source is not None and path.samefile(os.path.expanduser(source)):
                raise ValueError(f"{path} is {what} itself. Give {flag} another name.")
