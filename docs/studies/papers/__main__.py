"""Redo the five papers' studies, and print our figures with the published ones in brackets."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from docs.studies.papers import page


def main(arguments: Sequence[str] | None = None) -> None:
    """Print every table whose data are at hand, and put it on the page if asked."""
    parser = argparse.ArgumentParser(prog="python -m docs.studies.papers", description=__doc__)
    parser.add_argument("--data", type=Path, default=page.DATA, help="the folder of Musa's data")
    parser.add_argument("--write", action="store_true", help="refresh the README as well")
    options = parser.parse_args(arguments)

    text = page.PAGE.read_text(encoding="utf-8")
    for name, make in (page.deterministic(options.data) | page.SIMULATED).items():
        try:
            table = make()
        except FileNotFoundError as error:
            print(f"SKIPPED {name}: {error.filename} is absent. See --data.\n", file=sys.stderr)
            continue
        print(page.section(name, table), end="", flush=True)
        text = page.refresh(text, name, table)
    if options.write:
        page.PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
