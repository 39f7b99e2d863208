"""What each command does."""

import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from plpkit import _report as report
from plpkit._app import serve
from plpkit._cli.output import check_destination, encoding_of, tell
from plpkit._cli.progress import showing_progress
from plpkit._report.answers.analysis import N_STEPS
from plpkit._report.schema import Result
from plpkit._report.words.outline import Document
from plpkit._utils.files import write_whole
from plpkit._utils.progress import step


def analyze(arguments: Namespace) -> None:
    """Print the analysis, once any report is safely written."""
    flags = {"--html": arguments.html, "--excel": arguments.excel}
    outputs = {flag: name for flag, name in flags.items() if name is not None}
    sources = {"the failure log": arguments.file, "the register": arguments.assets}
    for flag, name in outputs.items():
        check_destination(flag, name, sources)
    if len({Path(name).resolve() for name in outputs.values()}) < len(outputs):
        raise ValueError("--html and --excel name the same file. Give each its own.")
    with showing_progress(n_steps=N_STEPS + 1 + len(outputs)):
        result, document, contents = _work(arguments)
    for name, content in contents.items():
        write_whole(name, content)
    if arguments.json:
        print(report.to_json(result), end="", flush=True)
    else:
        print(report.to_text(document, encoding_of(sys.stdout)), end="", flush=True)
    for name in contents:
        tell(f"Wrote {name}")


def _work(arguments: Namespace) -> tuple[Result, Document, dict[str, bytes]]:
    """Return the result, its words, and the content of each file to write."""
    step("reading the log")
    if arguments.dataset:
        log = report.load_dataset(arguments.dataset)
    else:
        log = report.load_file(arguments.file, Path(arguments.file).name, **arguments.reading)
    asked = {field.name for field in fields(report.Settings)} & vars(arguments).keys()
    analysis = report.analyze(
        log, report.Settings(**{name: vars(arguments)[name] for name in asked})
    )
    document, contents = report.describe(analysis.result, log.opening), {}
    if arguments.html is not None:
        step("drawing the plots")
        contents[arguments.html] = report.to_html(document, report.draw(analysis)).encode()
    if arguments.excel is not None:
        step("making the workbook")
        contents[arguments.excel] = report.to_excel(analysis.result, document)
    return analysis.result, document, contents


def app(arguments: Namespace) -> None:
    """Serve the app until it is stopped."""
    serve(arguments.port, open_browser=not arguments.no_browser)


COMMANDS = {"analyze": analyze, "app": app}
