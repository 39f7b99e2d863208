"""Covariates of any type, and their dummy coding as columns of floats."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.table import Table
from plpkit._utils.checks import as_floats, is_number, warn
from plpkit._utils.text import listed
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

#: Arrays or Series of one length, by name.
Columns: TypeAlias = "Mapping[str, Any] | pd.DataFrame"
MAX_CATEGORIES = 1000


class Covariate(NamedTuple):
    """How one covariate is coded. Logs and models store it as a plain tuple, in this order."""

    name: str
    # Over the time observed: a number's mean, or the share of each category.
    means: tuple[float, ...] = (np.nan,)
    categories: tuple[Any, ...] = ()  # the baseline first; none for a number
    is_size: bool = False  # a length or a capacity, which is coded as its logarithm

    @classmethod
    def of(cls, name: str, values: Any, exposure: FloatArray, is_size: bool = False) -> Self:
        """Learn the coding from a value and a length of time for each spell."""
        # Ties take no time, and their categories count as seen all the same.
        exposure = np.maximum(exposure, 1e-12 * exposure.max() or 1.0)
        if is_size:
            logs = _log_sizes(name, values)
            mean = exposure @ np.nan_to_num(logs) / (exposure @ ~np.isnan(logs) or 1)
            return cls(name, (float(mean),), (), True)
        if (numbers := _numbers_in(name, values)) is not None:
            if not (is_known := np.isfinite(numbers)).any():
                raise ValueError(f"The covariate {name!r} has no finite value. Leave it out.")
            known = slice(None) if is_known.all() else is_known
            return cls(name, (float(exposure[known] @ numbers[known] / exposure[known].sum()),))
        codes, found = _factorize(values)
        if len(found) > MAX_CATEGORIES:
            raise ValueError(
                f"The covariate {name!r} has {len(found):,} categories, and {MAX_CATEGORIES:,} are "
                "the most. Join the rare ones; if they name the systems, leave the column out."
            )
        times = np.bincount(codes + 1, exposure)[1:]
        is_numeric = all(map(is_number, found))
        keys = found if is_numeric else [(str(x).casefold(), str(x)) for x in found]
        order = sorted(range(len(found)), key=keys.__getitem__)
        shares = (times[order] / times.sum()).tolist()
        return cls(name, tuple(shares), tuple(found[i] for i in order))

    @property
    def coded_names(self) -> tuple[str, ...]:
        """The number's own name, or that of an indicator for each category but the baseline."""
        if not self.categories:
            return (f"log({self.name})" if self.is_size else self.name,)
        return tuple(f"{self.name}={x} vs {self.categories[0]}" for x in self.categories[1:])

    @property
    def average(self) -> tuple[float, ...]:
        """The coded values that give the average effect."""
        return self.means[1:] if self.categories else self.means

    def code(self, values: Any) -> FloatArray:
        """Return the coded columns, in which a missing or unseen value has the average."""
        if not self.categories:
            read = _log_sizes if self.is_size else partial(_numbers_in, by_force=True)
            if (numbers := read(self.name, values)) is None:
                raise ValueError(
                    f"The covariate {self.name!r} was fitted as a number, and is "
                    f"{_factorize(values)[1][0]!r} here. Give it as a number."
                )
            if (is_missing := np.isnan(numbers)).any():
                numbers = np.where(is_missing, self.means[0], numbers)
            return numbers[:, None]
        rows = np.vstack([np.eye(len(self.categories))[:, 1:], self.average])
        return rows[self.positions(values)]

    def positions(self, values: Any) -> IntArray:
        """Return the position of each value among the categories; -1 if it is missing or unseen."""
        codes, found = _factorize(values)
        positions = match(found, self.categories)
        positions[np.take(self.means, positions) == 0] = -1
        if unseen := [repr(found[i]) for i in np.flatnonzero(positions < 0)]:
            warn(
                f"The fit saw no {self.name} of {listed(unseen)}, so that gets the average effect. "
                f"It saw {listed([repr(x) for x in compress(self.categories, self.means)])}."
            )
        return np.append(positions, -1)[codes]


def coded_names(covariates: Iterable[Covariate]) -> tuple[str, ...]:
    """Return the names of the columns that `design_matrix` has after the age."""
    return tuple(name for covariate in covariates for name in covariate.coded_names)


def plain_coding(
    names: Sequence[str], X: FloatArray, exposure: FloatArray
) -> tuple[Covariate, ...]:
    """Return the coding in one pass, if `X` has these covariates complete; else nothing."""
    if not names or X.shape[1] != 1 + len(names):
        return ()
    with np.errstate(all="ignore"):
        means = (np.ascontiguousarray(exposure) @ X)[1:] / exposure.sum()
    if not np.isfinite(means).all():
        return ()
    return tuple(Covariate(x, (mean,)) for x, mean in zip(names, means.tolist(), strict=True))


def design_matrix(
    ages: FloatArray, covariates: Sequence[Covariate], columns: Columns
) -> FloatArray:
    """Return the ages and the coded covariates, each of which may come raw or coded already."""
    rows = [ages[None]]
    for covariate in covariates:
        if covariate.name in columns:
            rows.append(covariate.code(columns[covariate.name]).T)
        else:
            parts = zip(covariate.coded_names, covariate.average, strict=True)
            rows += [Covariate(name, (mean,)).code(columns[name]).T for name, mean in parts]
    return np.ascontiguousarray(np.concatenate(rows)).T


def code_table(
    table: Table, columns: dict[str, NDArray[Any]], categorical: Sequence[str], size: str | None
) -> tuple[Table, tuple[Covariate, ...], dict[str, NDArray[Any]]]:
    """Add covariates to spells; return these, the coding, and the columns that it changes."""
    if not (categorical or size) and (coding := plain_coding(list(columns), table.X, table.gap)):
        return table, coding, {}
    typed = {name: pd.Categorical(x) if name in categorical else x for name, x in columns.items()}
    coding = tuple(Covariate.of(name, x, table.gap, name == size) for name, x in typed.items())
    raw = {name: x for name, x in columns.items() if x.dtype != float or np.isnan(x).any()}
    raw |= {size: columns[size].copy()} if size else {}
    for name, values in raw.items():
        _check_not_blank_at_ends(name, pd.isna(values), table)
    X = design_matrix(table.X[:, 0], coding, typed) if coding else table.X
    return table._replace(X=X), coding, raw


def _check_not_blank_at_ends(name: str, is_missing: BoolArray, table: Table) -> None:
    """Else the average would get time without failures, and every known value would look bad."""
    has_failed = table.failures > 0
    if is_missing.any() and not is_missing[has_failed].any():
        ends = ~has_failed & np.isin(table.system, table.system[has_failed])
        if (n_blank := is_missing[ends].sum()) > max(2, ends.sum() / 2):
            raise ValueError(
                f"The covariate {name!r} is known at every failure, but missing in {n_blank} rows "
                "that end those systems' observation. Fill it in there too."
            )


def is_categorical(values: Any) -> bool:
    """Tell whether the dtype is "category", unless it marks a scale of numbers, or 0 and 1."""
    if not isinstance(dtype := values.dtype, pd.CategoricalDtype):
        return False
    is_scale = dtype.ordered or {*dtype.categories} <= {0, 1}
    return not (is_scale and dtype.categories.dtype.kind in "biuf")


def match(values: Sequence[Any], known: Sequence[Any]) -> IntArray:
    """Return the position of each value among the known ones, or -1.

    Failing an equal one, its text will do: a file does not say whether 7 is a number or a name.
    """
    equal = {value: position for position, value in enumerate(known)}
    alike = {_spelling(value): position for position, value in enumerate(known)}
    return np.array([equal[x] if x in equal else alike.get(_spelling(x), -1) for x in values], int)


def plain_values(values: Any) -> NDArray[Any]:
    """Return a copy as a NumPy array, which pickles whatever pandas' version, with NaN for none."""
    column = pd.Series(values)
    array = (column.astype(object) if column.dtype == "category" else column).to_numpy(copy=True)
    if array.dtype == object:
        array[column.isna().to_numpy()] = np.nan
    return array


def _spelling(value: Any) -> str:
    if pd.isna(value):
        return ""
    text = " ".join(str(value).split()).casefold()
    return text.removesuffix(".0").lstrip("0") or "0" if text[:1].isdecimal() else text


def _factorize(values: Any) -> tuple[IntArray, list[Any]]:
    """Return a code for each value, with -1 for a missing or blank one; and the distinct values."""
    codes, found = pd.factorize(pd.Series(values))
    is_filled = np.array([*(bool(str(value).strip()) for value in found), False])
    return np.where(is_filled, is_filled.cumsum() - 1, -1)[codes], found[is_filled[:-1]].tolist()


def _log_sizes(name: str, values: Any) -> FloatArray:
    """Return the logarithms. A size of 0 is what registers have for one that is not known."""
    if (sizes := _numbers_in(name, values, by_force=True)) is None or (sizes < 0).any():
        odd = _factorize(values)[1][0] if sizes is None else float(np.nanmin(sizes))
        raise ValueError(
            f"The size {name!r} is {odd!r} for some system. Give a length or a capacity as a "
            "positive number, or leave it empty."
        )
    return np.log(np.where(sizes > 0, sizes, np.nan))


def _numbers_in(name: str, values: Any, *, by_force: bool = False) -> FloatArray | None:
    """Return the values as floats, or None for text and, unless `by_force`, for categories."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind not in "OUS":
        return as_floats(f"The covariate {name!r}", values)
    codes, found = _factorize(values)
    if pd.api.types.infer_dtype(found).startswith(("date", "time")):
        raise ValueError(f"The covariate {name!r} holds dates or durations. Give it as a number.")
    numbers = pd.to_numeric(pd.Series(found, dtype=object), errors="coerce").to_numpy(float)
    is_word = np.isnan(numbers)
    if found and is_categorical(values) and not by_force:
        return None
    if 0 < is_word.sum() < len(found) / 2:
        row = int(np.argmax(codes == is_word.argmax()))
        raise ValueError(
            f"The covariate {name!r} must hold numbers only, as most of it does, but has "
            f"{found[is_word.argmax()]!r} at position {row}. Correct that; if all are names of "
            "categories, give the column the dtype 'category'."
        )
    return None if is_word.any() else np.append(numbers, np.nan)[codes]
