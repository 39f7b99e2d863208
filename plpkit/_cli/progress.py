"""Show on a terminal how far an analysis has come."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from plpkit._utils.progress import watching

_FORMAT = "[{elapsed}] step {n} of {total}: {desc}"


@contextmanager
def showing_progress(n_steps: int) -> Iterator[None]:
    """Keep one line on standard error, if that is a terminal, and wipe it at the end."""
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
