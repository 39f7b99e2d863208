"""Checks of single arguments, each failing with the cause and the remedy."""

import datetime
import difflib
import math
import sys
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray, Seed

_PACKAGE = str(Path(__file__).parent.with_name("_"))[:-1]


def check_option(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`; otherwise suggest the nearest."""
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(f"{name}={value!r} is unknown. Use one of {list(options)}.{hint}")


def check_flag(name: str, value: Any) -> bool:
    """Return a boolean; a string such as "no" would otherwise count as true."""
    if value is False or value is True or isinstance(value, np.bool_):
        return bool(value)
    raise ValueError(f"{name} must be True or False, got {value!r}.")


def is_number(value: Any) -> bool:
    """Tell a real number from a boolean, a duration, a string or anything else."""
    return type(value) is float or (
        isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
    )


def check_positive(name: str, value: Any, *, allow_zero: bool = False) -> float:
    """Return a finite number above 0, or at 0 if that is allowed."""
    if is_number(value) and (0 < value < math.inf or (allow_zero and value == 0)):
        return float(value)
    if isinstance(value, datetime.timedelta | datetime.date | np.timedelta64 | np.datetime64):
        raise _not_an_age(name)
    bound = "0 or more" if allow_zero else "above 0"
    raise ValueError(f"{name} must be a finite number {bound}, got {value!r}.")


def check_count(name: str, value: Any, *, minimum: int = 1) -> int:
    """Return a whole number of at least `minimum`."""
    is_whole = type(value) is int or (is_number(value) and isinstance(value, Integral))
    if is_whole and int(value) >= minimum:
        return int(value)
    raise ValueError(f"{name} must be a whole number of at least {minimum}, got {value!r}.")


def check_level(value: Any, name: str = "level") -> float:
    """Return a probability strictly between 0 and 1."""
    if is_number(value) and 0 < value < 1:
        return float(value)
    raise ValueError(f"{name} must lie strictly between 0 and 1, got {value!r}. Write 95% as 0.95.")


def check_share(name: str, value: Any) -> float:
    """Return a number from 0 to 1."""
    if is_number(value) and 0 <= value <= 1:
        return float(value)
    raise ValueError(f"{name} must lie between 0 and 1, got {value!r}. Write 70% as 0.7.")


def check_seed(random_state: Seed) -> np.random.Generator:
    """Return a generator for a seed, a generator, a legacy RandomState or None."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_count("random_state", random_state, minimum=0))


def as_floats(name: str, values: ArrayLike) -> FloatArray:
    """Convert to float64, refusing what NumPy would convert into nonsense."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries. Drop them or fill them in.")
    try:
        array = np.asarray(as_pandas(values))
        if array.dtype.kind not in "mMc":
            return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold numbers only ({error}). Convert or drop the other entries."
        ) from None
    if array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: give {name} as real numbers.")
    raise _not_an_age(name)


def _not_an_age(name: str) -> ValueError:
    return ValueError(
        f"{name} holds dates or durations. Convert them to ages in one unit, "
        "for example (dates - start) / pd.Timedelta(days=1)."
    )


def describe_bad_number(value: float) -> str:
    """Name what is wrong with a value that should be finite and not negative."""
    if math.isnan(value):
        return "NaN"
    return "infinity" if math.isinf(value) else f"a negative value ({value:g})"


def check_ages(name: str, values: ArrayLike) -> FloatArray:
    """Return ages or durations of any shape: finite and not negative."""
    ages = as_floats(name, values)
    if ages.size and not (ages.min() >= 0 and ages.max() < math.inf):
        position = int(np.argmin((ages >= 0) & (ages < math.inf)))
        where = f" at position {position}" if ages.ndim else ""
        raise ValueError(
            f"{name} contains {describe_bad_number(ages.flat[position])}{where}. "
            "Correct or drop it: times must be finite, and 0 or more."
        )
    return ages


def check_vector(name: str, values: FloatArray) -> FloatArray:
    """Return a 1-D array, accepting a single column too."""
    if values.ndim == 2 and values.shape[1] == 1:
        return values[:, 0]
    if values.ndim != 1:
        raise ValueError(f"{name} must be a list or one column, got shape {values.shape}.")
    return values


def check_whole(name: str, values: ArrayLike) -> FloatArray:
    """Return counts of any shape, as floats: whole numbers that are not negative."""
    counts = as_floats(name, values)
    whole = (counts >= 0) & (counts < 2.0**53) & (counts == np.floor(counts))
    if not whole.all():
        position = int(np.argmin(whole))
        raise ValueError(
            f"{name} must hold whole numbers, 0 or more, but has {counts.flat[position]:g} "
            f"at position {position}. Correct that entry."
        )
    return counts


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the caller's line, however deep in plpkit it arises."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
