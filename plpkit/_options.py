"""What a user can ask for by name, in Python, on the command line and in the app.

This imports no library, so that the command line can explain itself at once.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

LEVEL = 0.95
SIDES = ("both", "lower", "upper")
PERIODS = ("week", "month", "quarter", "year")
WAYS = ("auto", "calendar", "side_by_side", "sequential")
POOLS = (*WAYS, "none")
MODELS = {
    "power_law": "Power law",
    "forecaster": "Power law with a moving level",
    "drift": "Power law with a wandering level",
    "frailty": "Power law for unlike systems",
    "imperfect_repair": "Imperfect repair",
    "piecewise": "Power law in phases",
    "constant": "Constant rate",
    "log_linear": "Log-linear curve",
    "goel_okumoto": "Goel-Okumoto curve",
    "s_shaped": "S-shaped curve",
    "musa_okumoto": "Musa-Okumoto curve",
}
DATASETS = {
    "crow": "Crow's reliability growth test",
    "lyu": "Software failures from Lyu's handbook",
    "sonata": "A software test at SONATA",
    "three_systems": "Karbasian and Ibrahim's three systems",
}

GROUPED_LAYOUTS = ("counts", "cumulative_counts", "interval_lengths")
LAYOUTS = ("ages", "gaps", *GROUPED_LAYOUTS)
PICKERS = ("where", "preventive")  # they pick rows by a column's values
DECIMALS = (".", ",")
_ON_ERROR = ("error", "skip")
THOUSANDS = (",", ".", " ", "'", "")


class Option(NamedTuple):
    """One option of the reader as a flag: `--name`, whose text `type` turns into the value."""

    name: str
    help: str
    type: Callable[[str], Any] = str
    choices: tuple[str, ...] | None = None
    repeatable: bool = False
    default: Any = None

    @property
    def flag(self) -> str:
        """The name on the command line."""
        return flag_for(self.name)


def flag_for(name: str) -> str:
    """Spell the name of an argument as a command-line flag."""
    return "--pause" if name == "pauses" else f"--{name.replace('_', '-')}"


def column(text: str) -> str | bool:
    """Read a flag that names a column, or none."""
    return False if text == "none" else text


def row(text: str) -> int:
    """Read a flag that numbers a row, or none."""
    return False if text == "none" else int(text)


def character(text: str) -> str:
    """Read a flag that gives a delimiter, which a shell may make hard to type."""
    return {"tab": "\t", "\\t": "\t", "space": " "}.get(text, text)


def answer(text: str) -> bool:
    """Read a flag that is yes or no."""
    if text not in ("yes", "no"):
        raise ValueError(f"Answer 'yes' or 'no', not {text!r}.")
    return text == "yes"


OPTIONS = (
    Option("sheet", "sheet of a workbook, by name or number"),
    Option("encoding", "encoding of a text file, such as cp1251"),
    Option("delimiter", "character between cells, or tab, or space", character),
    Option("decimal", "decimal mark", choices=DECIMALS),
    Option("thousands", "thousands separator", choices=THOUSANDS),
    Option("header", "number of the row that names the columns, or none", row),
    Option("time", "column of times or dates, or of one part of a date", repeatable=True),
    Option("system", "column that names the system, or none", column),
    Option("event", "column that tells failures from ends of observation, or none", column),
    Option("count", "column with the number of failures in each row, or none", column),
    Option("start", "column with the age or date at which observation began, or none", column),
    Option("covariates", "column to keep as a covariate", repeatable=True),
    Option("size", "column with each system's length or capacity"),
    Option("layout", "what the times and counts mean", choices=LAYOUTS),
    Option("failure", "value in the event column that means a failure", repeatable=True),
    Option("dayfirst", "yes if 01/02/2024 is 1 February, no if it is 2 January", answer),
    Option("origin", "date at which the systems had age 0"),
    Option("unit", "unit of time; dates are converted to it, numbers only labelled"),
    Option(
        "end",
        "age or date at which observation stopped, or a column of those, or none; or last, if "
        "each history stops at its last row",
        column,
        repeatable=True,
    ),
    Option(
        "where", "count as failures only the rows with this value in this column", repeatable=True
    ),
    Option("assets", "file or sheet with a register of all systems and their install dates"),
    Option("since", "age or date at which the records begin"),
    Option("mode", "column of failure modes", column),
    Option("classification", "column with each mode's class (A, BC or BD), or none", column),
    Option("effectiveness", "column with the effectiveness of each BD mode's fix, or none", column),
    Option(
        "preventive", "rows with this value in this column are preventive work", repeatable=True
    ),
    Option("cost", "column with the cost of each repair", column),
    Option("downtime", "column with the length of each outage, or the date of return", column),
    Option("merge", "time within which a system's repeats are one failure, or none", column),
    Option("pauses", "ages or dates, as FROM..TO, that were not observed", repeatable=True),
    Option(
        "bad_rows", "what to do with a row that cannot be read", choices=_ON_ERROR, default="error"
    ),
    Option(
        "guess",
        "no to take only columns that a flag or a standard header names",
        answer,
        default=True,
    ),
)
# Those that name the log's column for one role.
ROLES = ("time", *(x.name for x in OPTIONS if x.type is column and x.name not in ("end", "merge")))
