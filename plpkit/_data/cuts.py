"""Part spells at given ages or dates."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data.spells import Spells
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

BySystem: TypeAlias = "Mapping[Any, Any] | pd.Series[Any] | ArrayLike"

_SLACK = 1e-9


def by_system(name: str, values: BySystem, index: "pd.Index[Any]") -> "pd.Series[Any]":
    """Return a value for each system, from labels or from the order of the data."""
    if isinstance(values, Mapping | pd.Series):
        given = pd.Series(values)
        if len(missing := index.difference(given.index)) or not given.index.is_unique:
            lack = f"lacks system {missing[0]!r}" if len(missing) else "lists a system twice"
            raise ValueError(f"{name} {lack}. Give one value for each system.")
        return given.reindex(index)
    if np.shape(values) != index.shape:
        raise ValueError(
            f"{name} has shape {np.shape(values)}. Give one for each of {len(index)} systems."
        )
    return pd.Series(np.asarray(values), index)


def cut_spells(spells: Spells, ages: FloatArray) -> tuple[Spells, IntArray, BoolArray]:
    """Part each spell at an age; return the parts, their rows, and which stop after that age.

    A failure at that very age comes before it. An interval of counts stays whole.
    """
    stops = spells.start + spells.gap
    is_after = stops > ages * (1 + _SLACK)
    is_cut = is_after & (spells.start < ages * (1 - _SLACK)) & ~spells.is_interval
    rows = np.repeat(np.arange(len(stops)), 1 + is_cut)
    is_first = np.append(rows[1:] == rows[:-1], False)
    parts, is_second, ages = spells.take(rows), np.roll(is_first, 1), ages[rows]
    gap = np.select([is_first, is_second], [ages - parts.start, stops[rows] - ages], parts.gap)
    parts.X[is_second, 0] = ages[is_second]
    return parts.cut_short(gap, ~is_first), rows, is_after[rows] & ~is_first
