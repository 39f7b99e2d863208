"""The core's exp and log on arrays. NumPy's take several times as long on most processors."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from plpkit import _core
from plpkit._utils.typing import FloatArray, Floats


def apply(name: Literal["exp", "expm1", "log", "log1p"], scratch: ArrayLike) -> FloatArray:
    """Return a function of values that are not needed again, since it may overwrite them.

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
    """Exponentiate, taking infinity as a fair answer."""
    with np.errstate(over="ignore"):
        return scalar_or_array(np.exp(logs))
