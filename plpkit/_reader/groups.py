"""Operations on the rows of each system, which is given for every row as a code from 0."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data.calendar import SECONDS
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


def is_constant(values: ArrayLike, system: IntArray) -> bool:
    """Tell whether each system has one value, apart from those that are missing."""
    n_systems = system.max(initial=0) + 1
    return not (greatest(values, system, n_systems) > least(values, system, n_systems)).any()


def in_order(system: ArrayLike, *keys: Any) -> IntArray:
    """Return the positions of the rows by system, then by the keys, then as they stand."""
    return np.lexsort([*keys[::-1], np.asarray(system)])


def previous(values: ArrayLike, system: ArrayLike, *keys: Any) -> FloatArray:
    """Return the value in the same system's row before, in the order of the keys, or NaN."""
    order, shifted = in_order(system, *keys), np.full(np.size(system), np.nan)
    is_same = np.diff(np.asarray(system)[order]) == 0
    shifted[order[1:][is_same]] = np.asarray(values)[order[:-1][is_same]]
    return shifted


def are_even(steps: FloatArray, slack: float) -> bool:
    """Tell whether no step is longer than the shortest by more than a share of it."""
    return bool(steps.min() > 0 and steps.max() <= (1 + slack) * steps.min())


@dataclass(frozen=True, eq=False)
class RowTimes:
    """For each row, its time or NaN, and the code of its system."""

    time: FloatArray
    system: IntArray
    is_dated: bool = False

    @cached_property
    def sizes(self) -> IntArray:
        """The number of rows of each system."""
        return np.bincount(self.system)

    @property
    def n_repeats(self) -> int:
        """The number of rows that are not the first of their system."""
        return len(self.system) - int(np.count_nonzero(self.sizes))

    @cached_property
    def before(self) -> FloatArray:
        """For each row, the time before its own in its system, or NaN."""
        return previous(self.time, self.system, self.time)

    @cached_property
    def last(self) -> FloatArray:
        """For each row, the last time of its system."""
        return greatest(self.time, self.system, len(self.sizes))[self.system]

    @cached_property
    def steps(self) -> FloatArray:
        """The gaps between each system's times."""
        steps = self.time - self.before
        return steps[~np.isnan(steps)]

    @property
    def is_even(self) -> bool:
        """Whether the times are evenly spaced, as those of failures never are."""
        if len(self.steps) < 2:
            return False
        # Months differ by up to three days, and summer time moves a day by an hour.
        days = self.steps.min() / SECONDS["days"] * self.is_dated
        return are_even(self.steps, (3 * (days >= 27.9) + 1 / 12) / days if days >= 0.95 else 1e-9)

    def is_serial(self, values: FloatArray) -> bool:
        """Tell whether values number the rows, of the table or of each system."""
        for steps in (np.diff(values), values - previous(values, self.system, self.time)):
            steps = steps[~np.isnan(steps)]
            if len(steps) and ((steps == 1).all() or (steps == -1).all()):
                # A few small counts follow one another by chance.
                return len(steps) > 3 or not 1 < np.nanmin(values) < 30
        return False

    def opens_windows(self, values: FloatArray) -> bool:
        """Tell whether each value could be the time since which its system has been watched."""
        is_blank = np.isnan(values)
        # A time of the failure before has none for the first, and says nothing new.
        lacks_firsts = is_blank[np.isnan(self.before)].all()
        if is_blank.mean() > 0.25 or lacks_firsts or (values > self.time).any():
            return False
        earlier = previous(values, self.system, self.time, values)
        return not ((values != earlier) & (values < self.before)).any()

    def is_chained(self, values: FloatArray) -> bool:
        """Tell whether values are the times of the rows before, apart from some pauses."""
        if not self.opens_windows(values) or self.is_serial(values):
            return False
        n_met = int(((values == self.before) & (values < self.time)).sum())
        return 2 * n_met >= max(4, int(np.count_nonzero(self.steps)))

    def end_mark(self, cells: IntArray) -> BoolArray | None:
        """Mark the rows of a cell, given by its code, that stands only in systems' last rows."""
        is_last = self.time == self.last
        n_systems = np.count_nonzero(self.sizes)
        for code in np.argsort(-np.bincount(cells)).tolist():
            is_marked = cells == code
            marks = np.bincount(self.system[is_marked])
            if is_last[is_marked].all() and marks.max() == 1 and 2 * marks.sum() > n_systems:
                return is_marked
        return None

    def chance(self, is_marked: BoolArray) -> float:
        """Return the chance that one row from each of the marked rows' systems is its last."""
        return float(np.exp(-np.log(self.sizes[self.system[is_marked]]).sum()))
