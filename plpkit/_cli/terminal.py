"""Write messages and progress to the terminal."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from plpkit._utils.progress import watching
from plpkit._utils.text import printable, spelled_for

_FORMAT = "[{elapsed}] step {n} of {total}: {desc}"


def encoding_of(stream: TextIO) -> str:
    """Return the encoding of a stream; one in memory has none, and takes any text."""
    return getattr(stream, "encoding", None) or "utf-8"


def tell(message: str) -> None:
    """Print one line on standard error, which leaves standard output to the result."""
    print(spelled_for(encoding_of(sys.stderr), printable(message)), file=sys.stderr)


@contextmanager
def showing_progress(n_steps: int) -> Iterator[None]:
    """Keep one line on standard error, if that is a terminal, and wipe it at the end."""
    from tqdm import tqdm  # here, so that --help need not wait for it

    size = shutil.get_terminal_size()  # tqdm would show nothing where a terminal gives none
    with tqdm(
        desc="starting",
        total=n_steps,
        ncols=size.columns - 1,
        nrows=size.lines,
        mininterval=0,
        miniters=1,
        leave=False,
        disable=None,
        bar_format=_FORMAT,
    ) as line:

        def show(name: str) -> None:
            line.set_description_str(name, refresh=False)
            line.update()

        with watching(show):
            yield
