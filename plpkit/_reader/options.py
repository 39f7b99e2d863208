"""What the user has said about a file, and the checks of that."""

import re
from collections.abc import Mapping
from datetime import date
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import numpy as np

from plpkit._options import OPTIONS, PICKERS, ROLES
from plpkit._reader.cells import looks_like_date
from plpkit._reader.errors import ReadError, Remedy
from plpkit._utils.checks import check_flag, check_option

LAST = "last"  # as an end


class Options(SimpleNamespace):
    """An attribute for each of the `OPTIONS`. None leaves the matter to the reader."""

    def __init__(self, **given: Any) -> None:
        self.given = {name: value for name, value in given.items() if value is not None}
        super().__init__(**{option.name: option.default for option in OPTIONS} | self.given)
        for option in [option for option in OPTIONS if option.name in self.given]:
            if option.choices:
                check_option(option.name, given[option.name], option.choices)
            self._check(option.name, given[option.name])
        if self.decimal is not None and self.decimal == self.thousands:
            raise ReadError("The decimal mark and the thousands separator must differ.")

    def _check(self, name: str, value: Any) -> None:
        if name in ("encoding", "delimiter", "unit") and not isinstance(value, str):
            raise ValueError(f"{name} must be a string, got {value!r}.")
        if name == "header" and isinstance(value, str):
            raise ValueError(f"header must be a row number or False, got {value!r}.")
        if name in ("dayfirst", "guess"):
            check_flag(name, value)
        elif name == "delimiter" and (len(value) != 1 or value in '"\r\n'):
            remedy = Remedy(name, ..., "with one character that is no quote or line end")
            raise ReadError(f"{value!r} cannot be the delimiter.", remedy)
        elif name in PICKERS:
            self.conditions(name)
        elif name in ("sheet", "header", "size", "covariates", *ROLES):
            for one in as_list(value) if name in ("time", "covariates") else [value]:
                is_absent = one is False and name not in ("sheet", "time", "covariates")
                is_position = one is not True and isinstance(one, Integral) and int(one) >= 1
                if not (isinstance(one, str) or is_absent or is_position):
                    remedy = Remedy(name, ..., "counting from 1, as a spreadsheet does")
                    raise ReadError(f"{one!r} names no sheet, row or column.", remedy)

    @property
    def ends(self) -> list[Any]:
        """What `end` gives: ages, dates, headers, False, or one mapping of systems."""
        return [self.end] if hasattr(self.end, "items") else as_list(self.end)

    @property
    def spans(self) -> list[list[Any]]:
        """The first and the last moment of each pause."""
        given = as_list(self.pauses)
        found = [x.split("..") if isinstance(x, str) else as_list(x) for x in given]
        found = [given] if [*map(len, found)] == [1, 1] else found
        if any(len(span) != 2 for span in found):
            remedy = Remedy("pauses", ..., "as FROM..TO, such as 2024-03-01..2024-06-30")
            raise ReadError(f"{self.pauses!r} does not give each pause's start and end.", remedy)
        return [[x.strip() if isinstance(x, str) else x for x in span] for span in found]

    def leaves_open(self, role: str) -> bool:
        """Tell whether a column may be taken for a role without being named."""
        return all(x is not False for x in self.ends) if role == "end" else role not in self.given

    @property
    def speaks_of_dates(self) -> bool:
        """Whether an origin is given, or a date for the beginning or the end."""
        return self.origin is not None or any(
            looks_like_date(x) if isinstance(x, str) else isinstance(x, date | np.datetime64)
            for x in (self.since, *self.ends)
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
            name, *value = re.split(r"(?<!\\)=", str(text), maxsplit=1)
            if not (name.strip() and value):
                remedy = Remedy(option, ..., "as Type=Repair, for the rows whose type is Repair")
                raise ReadError(f"{text!r} does not name a column and a value.", remedy)
            found.setdefault(name.strip().replace(r"\=", "="), []).extend(value)
        return found


def as_list(value: Any) -> list[Any]:
    """Return the values of an option that takes none, one or several."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)
