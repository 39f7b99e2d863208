"""Elementwise functions. The core's exp and log are several times as fast as NumPy's."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from plpkit import _core
from plpkit._utils.typing import FloatArray, Floats, IntArray


def apply(name: Literal["exp", "expm1", "log", "log1p"], scratch: ArrayLike) -> FloatArray:
    """Apply a function in the core, overwriting the values if they are C-ordered floats.

    There are no warnings, and a result below 1e-307 is 0.
    """
    values = np.asarray(scratch, np.float64, order="C")
    _core.apply_elementary(name, values.reshape(-1))
    return values


def scalar_or_array(values: ArrayLike) -> Floats:
    """Return a plain float for a scalar, and an array otherwise."""
    array = np.asarray(values, dtype=np.float64)
    return float(array) if array.ndim == 0 else array


def exp(logs: ArrayLike) -> Floats:
    """Return the exponential, which overflows to infinity without a warning."""
    with np.errstate(over="ignore"):
        return scalar_or_array(np.exp(logs))


def sum_by(codes: IntArray, values: FloatArray, size: int = 0) -> FloatArray:
    """Return the sum of the values for each code."""
    return np.asarray(np.bincount(codes, values, size), np.float64)
