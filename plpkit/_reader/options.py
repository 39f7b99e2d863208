"""The options of the reader: their values and their checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from numbers import Integral
from typing import Any, Self, TypeAlias

import numpy as np

from plpkit._options import OPTIONS, PICKERS
from plpkit._reader.cells import looks_like_date
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.source import Source
from plpkit._utils.checks import check_flag, check_option

ROLES = (
    "time",
    "system",
    "event",
    "count",
    "start",
    "mode",
    "classification",
    "effectiveness",
    "cost",
    "downtime",
)
LAST = "last"  # as an end

Moment: TypeAlias = float | str | date
Where: TypeAlias = Mapping[Any, Any] | str | Sequence[str]


@dataclass(frozen=True)
class Options:
    """What the user has said about a file; None leaves the matter to the reader."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | None = None
    time: str | int | None = None
    system: str | int | None = None
    event: str | int | None = None
    count: str | int | None = None
    start: str | int | None = None
    covariates: Sequence[str | int] | None = None
    size: str | int | None = None
    layout: str | None = None
    failure: str | int | Sequence[str | int] | None = None
    dayfirst: bool | None = None
    origin: str | date | None = None
    unit: str | None = None
    end: Moment | Sequence[Moment] | Mapping[Any, Moment] | None = None
    where: Where | None = None
    assets: Source | int | None = None
    since: Moment | None = None
    mode: str | int | None = None
    classification: str | int | None = None
    effectiveness: str | int | None = None
    preventive: Where | None = None
    cost: str | int | None = None
    downtime: str | int | None = None
    merge: float | str | timedelta | None = None
    bad_rows: str = "error"
    guess: bool = True

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Return the options, with the default for any that is None."""
        return cls(**{name: value for name, value in given.items() if value is not None})

    def __post_init__(self) -> None:
        for option in OPTIONS:
            if option.choices and (value := getattr(self, option.name)) is not None:
                check_option(option.name, value, option.choices)
        for name in ("encoding", "delimiter", "unit"):
            if not isinstance(value := getattr(self, name), str | None):
                raise ValueError(f"{name} must be a string, got {value!r}.")
        if self.dayfirst is not None:
            check_flag("dayfirst", self.dayfirst)
        check_flag("guess", self.guess)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ReadError(
                f"{self.delimiter!r} cannot be the delimiter.",
                Remedy("delimiter", ..., "with one character that is no quote or line end"),
            )
        if self.decimal is not None and self.decimal == self.thousands:
            raise ReadError("The decimal mark and the thousands separator must differ.")
        self._check_positions()
        for name in PICKERS:
            self.conditions(name)

    @property
    def ends(self) -> list[Any]:
        """What `end` gives: ages, dates, headers, False, or one mapping of systems."""
        return [self.end] if hasattr(self.end, "items") else as_list(self.end)

    @property
    def seeks_end(self) -> bool:
        """Whether a column may be taken for the end without being named."""
        return not any(end is False for end in self.ends)

    @property
    def speaks_of_dates(self) -> bool:
        """Whether an origin is given, or a date for the beginning or the end."""
        return self.origin is not None or any(
            isinstance(value, date | np.datetime64)
            or (isinstance(value, str) and looks_like_date(value))
            for value in (self.since, *self.ends)
        )

    def has(self, remedy: Remedy) -> bool:
        """Tell whether a remedy is in force already, and so would change nothing."""
        given = as_list(getattr(self, remedy.option)) if remedy.option != "assets" else []
        return [*map(str, given)] == [str(remedy.value)]

    def conditions(self, option: str) -> dict[str | int, list[Any]]:
        """Return, for each column that an option names, the values of the rows that it picks."""
        if isinstance(given := getattr(self, option), Mapping):
            return {name: as_list(values) or [""] for name, values in given.items()}
        found: dict[str | int, list[Any]] = {}
        for text in as_list(given):
            name, sign, value = text.partition("=") if isinstance(text, str) else ("", "", "")
            if not (name.strip() and sign):
                raise ReadError(
                    f"{text!r} does not name a column and a value.",
                    Remedy(option, ..., "as Type=Repair, for the rows whose type is Repair"),
                )
            found.setdefault(name.strip(), []).append(value)
        return found

    def _check_positions(self) -> None:
        if isinstance(self.header, str):
            raise ValueError(f"header must be a row number or False, got {self.header!r}.")
        given = [(name, getattr(self, name)) for name in ("sheet", "header", "size", *ROLES)]
        for name, value in given + [("covariates", one) for one in as_list(self.covariates)]:
            is_absent = value is False and name not in ("sheet", "time", "covariates")
            is_position = value is not True and isinstance(value, Integral) and int(value) >= 1
            if not (value is None or isinstance(value, str) or is_absent or is_position):
                raise ReadError(
                    f"{value!r} names no sheet, row or column.",
                    Remedy(name, ..., "counting from 1, as a spreadsheet does"),
                )


def as_list(value: Any) -> list[Any]:
    """Return the values of an option that takes none, one or several."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)
