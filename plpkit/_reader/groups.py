"""Operations on the rows of each system, which is given for every row as a code from 0."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plpkit._utils.typing import BoolArray, FloatArray, IntArray


def least(values: ArrayLike, system: ArrayLike, n_systems: int) -> FloatArray:
    """Return each system's least value, or NaN if it has none."""
    return -greatest(-np.asarray(values), system, n_systems)


def greatest(values: ArrayLike, system: ArrayLike, n_systems: int) -> FloatArray:
    """Return each system's greatest value, or NaN if it has none."""
    result = np.full(n_systems, -np.inf)
    np.fmax.at(result, np.asarray(system), np.asarray(values, np.float64))
    return np.where(result == -np.inf, np.nan, result)


def has_rows(system: ArrayLike, n_systems: int) -> BoolArray:
    """Tell for each system whether any row is its."""
    found = np.zeros(n_systems, np.bool_)
    found[np.asarray(system)] = True
    return found


def in_order(system: ArrayLike, *keys: Any) -> IntArray:
    """Return the positions of the rows by system, then by the keys, then as they stand."""
    return np.arange(np.size(system))[_order(np.asarray(system), keys)]


def previous(values: ArrayLike, system: ArrayLike, *keys: Any) -> FloatArray:
    """Return the value in the same system's row before, in the order of the keys, or NaN."""
    codes = np.asarray(system)
    # Where each system's rows stand together, the order of the systems does not matter.
    n_runs = np.count_nonzero(codes[1:] != codes[:-1]) + 1
    is_gathered = not keys and n_runs == np.count_nonzero(has_rows(codes, codes.max(initial=0) + 1))
    order = slice(None) if is_gathered else _order(codes, keys)
    codes = codes[order]
    shifted = np.full(len(codes), np.nan)
    np.copyto(shifted[1:], np.asarray(values)[order][:-1], where=codes[1:] == codes[:-1])
    if not isinstance(order, slice):
        shifted[order] = shifted.copy()
    return shifted


def _order(codes: IntArray, keys: tuple[Any, ...]) -> IntArray | slice:
    order: IntArray | slice = slice(None)
    if (codes[1:] < codes[:-1]).any():
        # NumPy sorts 16-bit keys by radix, and most files are in order within each system.
        order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    ordered = codes[order]
    is_tied = ordered[1:] == ordered[:-1]
    for key in keys:
        values = np.asarray(key)[order]
        if (is_tied & ~(values[1:] >= values[:-1])).any():
            return np.lexsort([*keys[::-1], codes])
        is_tied &= values[1:] == values[:-1]
    return order
