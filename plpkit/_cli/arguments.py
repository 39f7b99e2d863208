"""The commands and their flags."""

import argparse
import contextlib
import math
import re
from collections.abc import Callable, Sequence
from typing import NoReturn

from plpkit import __version__
from plpkit._options import DATASETS, LEVEL, MODELS, OPTIONS, PERIODS, PICKERS, POOLS, SIDES

_FORMS = dict.fromkeys(PICKERS, "COLUMN=VALUE") | {"pauses": "FROM..TO"}


class UsageError(ValueError):
    """The command was mistyped."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line. The reader's options that were given are gathered in `reading`."""
    # An abbreviation that works today would break when a flag is added.
    parser = _Parser(
        prog="plpkit",
        description="Reliability growth and wear, by the Power Law Process (Crow-AMSAA).",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"plpkit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, purpose: str, usage: str | None = None) -> _Parser:
        return commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose.capitalize()}.",
            usage=usage,
            allow_abbrev=False,
        )

    analyze = command(
        "analyze", "analyse a failure log", "%(prog)s (FILE | --dataset NAME) [options]"
    )
    _add_analyze_flags(analyze)
    _add_app_flags(command("app", "open the analysis in a browser, on this computer only"))

    arguments = parser.parse_args(argv)
    if arguments.command == "analyze":
        values = {option.name: getattr(arguments, option.name) for option in OPTIONS}
        arguments.reading = {name: value for name, value in values.items() if value is not None}
        if arguments.dataset and arguments.reading:
            flag = next(option.flag for option in OPTIONS if option.name in arguments.reading)
            analyze.error(f"{flag} applies to a FILE, not to --dataset")
        if (arguments.repair_cost is None) != (arguments.overhaul_cost is None):
            analyze.error("give both --repair-cost and --overhaul-cost")
    return arguments


def _add_analyze_flags(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True).add_argument
    source("file", nargs="?", metavar="FILE", help="a CSV, text, Excel, JSON or Parquet file")
    source("--dataset", choices=DATASETS, metavar="NAME", help="an example: %(choices)s")

    output = parser.add_argument_group("output").add_argument
    output("--json", action="store_true", help="print JSON in place of text")
    output("--html", metavar="OUT", help="also write a report with plots to this file")
    output("--excel", metavar="OUT", help="also write the tables to this workbook")
    output("--estimators", action="store_true", help="also give other estimators' opinions")

    question = parser.add_argument_group("questions, in the unit of the data").add_argument
    level = _number(float, 1, "between 0 and 1, such as 0.9")
    question("--level", type=level, default=LEVEL, help="of all bounds (%(default)s)")
    question("--side", choices=SIDES, default="both", help="of the bounds on MTBF and reliability")
    positive = _number(float, math.inf, "a number above 0")
    moment = _number_or(r"\d{4}-\d\d-\d\d", "a date such as 2030-12-31")
    ahead = "forecast the failures, of the whole fleet if it is one, this far ahead"
    question("--horizon", type=moment, metavar="TIME_OR_DATE", help=ahead)
    period = _number_or("|".join(PERIODS), f"one of {', '.join(PERIODS)}")
    split = f"list the forecast by {', '.join(PERIODS)}, or a length of time"
    question("--every", type=period, metavar="PERIOD", help=split)
    question("--changed", type=moment, metavar="AGE_OR_DATE", help="test if a change then helped")
    question("--as-of", type=moment, metavar="AGE_OR_DATE", help="report as the log stood then")
    question("--by", metavar="COLUMN", help="split a fleet's total by mode, or by such as the site")
    for flag, metavar, purpose in [
        ("--mission", "TIME", "forecast reliability and failures over this much more time"),
        ("--target-mtbf", "MTBF", "decide whether the MTBF meets this goal, and when it will"),
        ("--repair-cost", "COST", "with --overhaul-cost, find the best age to overhaul"),
        ("--overhaul-cost", "COST", "in the same currency as --repair-cost"),
    ]:
        question(flag, type=positive, metavar=metavar, help=purpose)

    model = parser.add_argument_group("the model, which is otherwise picked by rule").add_argument
    model("--model", choices=["auto", *MODELS], default="auto", metavar="NAME", help="%(choices)s")
    model("--pool", choices=POOLS, metavar="HOW", help="prototypes on one clock: %(choices)s")

    reading = parser.add_argument_group("reading FILE, where a guess is wrong or cannot be made")
    for option in OPTIONS:
        reading.add_argument(
            option.flag,
            dest=option.name,
            type=option.type,
            choices=option.choices,
            action="append" if option.repeatable else "store",
            metavar=_FORMS.get(option.name, option.name.upper()),
            help=option.help
            + (f": {', '.join(map(repr, option.choices))}" if option.choices else "")
            + ("; may be repeated" if option.repeatable else ""),
        )


def _add_app_flags(parser: argparse.ArgumentParser) -> None:
    port = _number(int, 65536, "a whole number from 1 to 65535")
    parser.add_argument("--port", type=port, help="the port to listen on (any free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def _number_or(pattern: str, wanted: str) -> Callable[[str], float | str]:
    """Return a reader of numbers above 0, and of text that matches a pattern."""
    number = _number(float, math.inf, f"a number above 0, or {wanted}")
    return lambda text: text if re.fullmatch(pattern, text) else number(text)


def _number(kind: Callable[[str], float], limit: float, wanted: str) -> Callable[[str], float]:
    """Return a reader of numbers above 0 and below `limit`."""

    def read(text: str) -> float:
        with contextlib.suppress(ValueError):
            if 0 < (value := kind(text)) < limit:
                return value
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return read
