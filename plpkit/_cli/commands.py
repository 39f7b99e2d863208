"""A function for each command, under the command's name."""

import contextlib
import os
import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from plpkit._app.server import serve
from plpkit._cli.terminal import encoding_of, showing_progress, tell
from plpkit._report.analysis import N_STEPS, answer
from plpkit._report.inputs import Settings, load_dataset, load_file
from plpkit._report.renderers.excel import to_excel
from plpkit._report.renderers.html import to_html
from plpkit._report.renderers.json import to_json
from plpkit._report.renderers.pictures import draw
from plpkit._report.renderers.text import to_text
from plpkit._report.study import Study
from plpkit._utils.files import write_whole
from plpkit._utils.progress import step


def analyze(arguments: Namespace) -> None:
    """Print the analysis, once any report is safely written."""
    flags = {"--html": arguments.html, "--excel": arguments.excel}
    outputs = {flag: name for flag, name in flags.items() if name is not None}
    sources = {"the failure log": arguments.file, "the register": arguments.assets}
    for flag, name in outputs.items():
        _check_destination(flag, name, sources)
    if len({Path(name).resolve() for name in outputs.values()}) < len(outputs):
        raise ValueError("--html and --excel name the same file. Give each its own.")
    asked = {field.name for field in fields(Settings)} & vars(arguments).keys()
    contents = {}
    with showing_progress(n_steps=N_STEPS + 1 + len(outputs)):
        step("reading the log")
        if arguments.dataset:
            log = load_dataset(arguments.dataset)
        else:
            log = load_file(arguments.file, Path(arguments.file).name, **arguments.reading)
        settings = Settings(**{name: vars(arguments)[name] for name in asked})
        compares = arguments.json or arguments.estimators or arguments.html is not None
        analysis = answer(Study(log, settings), settings, compares=compares)
        result, document = analysis.result, analysis.document
        if arguments.html is not None:
            step("drawing the plots")
            contents[arguments.html] = to_html(document, draw(analysis)).encode()
        if arguments.excel is not None:
            step("making the workbook")
            contents[arguments.excel] = to_excel(result, document)
    for name, content in contents.items():
        write_whole(name, content)
    text = to_json(result) if arguments.json else to_text(document, encoding_of(sys.stdout))
    print(text, end="", flush=True)
    for name in contents:
        tell(f"Wrote {name}")


def _check_destination(flag: str, name: str, sources: dict[str, str | None]) -> None:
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


def app(arguments: Namespace) -> None:
    """Serve the app until it is stopped."""
    serve(arguments.port, open_browser=not arguments.no_browser)
