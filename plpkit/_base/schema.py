"""What a fit records of its data, through which every later question is read."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._data.calendar import SECONDS
from plpkit._data.covariates import Covariate, coded_names
from plpkit._data.raw import AGE
from plpkit._utils.checks import as_floats, warn
from plpkit._utils.typing import FloatArray

# What the columns of an array, or of a table made from one, are called.
_NAMELESS = re.compile(r"x?\d+")


class Schema(NamedTuple):
    """The columns and the unit of the training data.

    A model that follows histories also keeps the systems' labels, and their dates and time zone.
    """

    covariates: tuple[Covariate, ...] = ()
    unit: str | None = None
    age: int = 0  # its position among the columns of X
    is_raw: bool = False  # whether X came with its categories, and not as their indicators

    @classmethod
    def unpack(cls, stored: tuple[Any, ...]) -> Self:
        """Undo `pack`."""
        return cls(tuple(Covariate(*each) for each in stored[0]), *stored[1:])

    def pack(self) -> tuple[Any, ...]:
        """Return plain tuples, in an order that is a stored format."""
        return tuple(map(tuple, self.covariates)), *self[1:]

    @property
    def names(self) -> tuple[str, ...]:
        """Of the covariates, before any coding."""
        return tuple(covariate.name for covariate in self.covariates)

    @property
    def forms(self) -> list[tuple[str, ...]]:
        """The names that a question's covariates may have: as in the fit, or in the other form."""
        raw, coded = self.names, coded_names(self.covariates)
        return [raw] if raw == coded else [raw, coded] if self.is_raw else [coded, raw]

    def split(self, X: FloatArray | pd.DataFrame, asker: str) -> tuple[FloatArray, dict[str, Any]]:
        """Return the ages in a table, and its covariates by their fitted names."""
        names, columns = columns_of(X)
        if not (forms := [form for form in self.forms if len(form) == len(columns) - 1]):
            raise ValueError(
                f"X has {len(columns)} features, but {asker} is expecting "
                f"{1 + len(self.forms[0])} features as input: the age, then "
                f"{list(self.forms[0]) or 'nothing else'}."
            )
        ages = as_floats("X", columns.pop(self.age))
        del names[self.age]
        form = tuple(names) if tuple(names) in forms else choose_form(forms, self.names, columns)
        _check_names(names, form)
        return ages, dict(zip(form, columns, strict=True))

    def check_unit(self, unit: str | None) -> None:
        """Refuse data in another unit of time, and warn of any other name for the unit."""
        if unit == self.unit or not (unit and self.unit):
            return
        fitted, given = _plain_unit(self.unit), _plain_unit(unit)
        if fitted.startswith(given) or given.startswith(fitted):
            return
        message = (
            f"The model was fitted to ages in {self.unit}, and these data are in {unit}. Give both "
            "in one unit, as with read_failures(..., unit=)."
        )
        if {f"{fitted}s", f"{given}s"} <= SECONDS.keys():
            raise ValueError(message)
        warn(message)


def columns_of(X: Any) -> tuple[list[str], list[Any]]:
    """Return the names and the columns of a matrix or a DataFrame."""
    if isinstance(X, pd.DataFrame):
        return list(map(str, X.columns)), [column for _, column in X.items()]
    return [f"x{i}" for i in range(X.shape[1])], list(X.T)


def choose_form(
    forms: Sequence[tuple[str, ...]], raw: tuple[str, ...], columns: Sequence[Any]
) -> tuple[str, ...]:
    """Return the first of the forms, unless the columns hold text and so can only be raw."""
    has_text = (pd.api.types.infer_dtype(x) in ("string", "categorical") for x in columns)
    return raw if len(forms) > 1 and any(has_text) else forms[0]


def _check_names(names: Sequence[str], fitted: tuple[str, ...]) -> None:
    """Refuse covariates that their names show to be other ones, or out of order."""
    if all(map(_NAMELESS.fullmatch, names)) and {*names} != {*fitted}:
        return
    for name, wanted in zip(names, fitted, strict=True):
        are_named = not (_NAMELESS.fullmatch(name) or _NAMELESS.fullmatch(wanted))
        if name != wanted and (are_named or name in (AGE, *fitted)):
            raise ValueError(
                f"The covariates come as {list(names)}. Put the age first, and then the "
                f"covariates by the names and in the order that was fitted, {list(fitted)}."
            )


def learn_covariates(
    names: Sequence[str], columns: Sequence[Any], exposure: FloatArray, size: str | None = None
) -> tuple[Covariate, ...]:
    """Return the coding of each column. The exposures are not yet checked."""
    if len({*names}) < len(names):
        raise ValueError(f"Two covariates of X have one name: {list(names)}. Rename them.")
    exposure = np.where(np.isfinite(exposure), np.abs(exposure), 0.0)
    return tuple(
        Covariate.of(x, values, exposure, x == size)
        for x, values in zip(names, columns, strict=True)
    )


def _plain_unit(unit: str) -> str:
    """Give one spelling to "Hours", "hrs" and "engine hours"."""
    word = re.sub(r"^hr", "hour", unit.casefold().strip(" .").rpartition(" ")[2])
    return re.sub(r"^yr", "year", word).removesuffix("s") or word
