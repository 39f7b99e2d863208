"""Spells, the counting-process rows that estimators read, and the pass that tallies them."""

import functools
import math
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import column_or_1d

from plpkit import _core
from plpkit._data import FailureData, target
from plpkit._data.calendar import Calendar
from plpkit._data.raw import covariates_of, with_ages
from plpkit._data.tally import Tally
from plpkit._utils.checks import as_floats, describe_bad_number
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# One spell ends where the next starts if they differ by a few roundings.
TOLERANCE = 4 * float(np.finfo(np.float64).eps)
_SINGLE_PRECISION_TOLERANCE = 4 * float(np.finfo(np.float32).eps)
_NO_COVARIATES = np.empty(0)
_AT_END = "preventive", "downtime"
_BY_ROW = "X", "gap", "failures", "grouped", "weight", "system", *_AT_END


class Spells(NamedTuple):
    """Counting-process rows: (start, start + gap], with the failures at or before the end.

    They have the right shapes and types, and `tally` checks their values. Estimators store them as
    plain tuples, so the order of the fields is a stored format.
    """

    X: FloatArray
    gap: FloatArray
    failures: IntArray | None = None  # None, with `grouped`, if each spell ends in one failure
    grouped: BoolArray | None = None
    weight: FloatArray | None = None
    tolerance: float = TOLERANCE
    system: IntArray | None = None
    labels: NDArray[Any] | None = None  # if the systems are positions among these
    calendar: Calendar | None = None  # with an origin for each row
    preventive: BoolArray | None = None  # whether the spell ends in preventive work
    downtime: FloatArray | None = None  # of the outage that follows it, or NaN
    names: tuple[str, ...] = ()  # of the covariates, if they are known
    unit: str | None = None
    raw: pd.DataFrame | None = None  # the columns that an estimator takes in place of X[:, 1:]
    is_shared: bool = False  # with a FailureData, and so valid already and never to change
    size: str | None = None  # the raw column that is a length or a capacity
    groups: tuple[IntArray, ...] = ()  # by the register's other columns, a code for each label

    @property
    def start(self) -> FloatArray:
        """The age at which each spell starts."""
        return self.X[:, 0]

    @property
    def counts(self) -> IntArray:
        """The failures in each spell."""
        return np.ones(len(self.gap), np.int64) if self.failures is None else self.failures

    @property
    def systems(self) -> IntArray:
        """The system of each spell. Rows that name none are taken as one."""
        return np.zeros(len(self.gap), np.int64) if self.system is None else self.system

    @property
    def weights(self) -> FloatArray:
        """The weight of each spell."""
        return np.ones(len(self.gap)) if self.weight is None else self.weight

    @property
    def is_grouped(self) -> BoolArray:
        """Which spells hold failures at unknown times."""
        if self.grouped is None:
            return np.zeros(len(self.gap), np.bool_)
        return self.grouped & (self.counts > 0)

    @property
    def is_interval(self) -> BoolArray:
        """Which spells are intervals of counts, the empty ones included."""
        return np.zeros(len(self.gap), np.bool_) if self.grouped is None else self.grouped

    @property
    def is_preventive(self) -> BoolArray:
        """Which spells end in preventive work."""
        return np.zeros(len(self.gap), np.bool_) if self.preventive is None else self.preventive

    @property
    def outages(self) -> FloatArray:
        """The known downtime after each spell."""
        return np.zeros(len(self.gap)) if self.downtime is None else np.nan_to_num(self.downtime)

    def take(self, rows: Any) -> "Spells":
        """Return the spells that an index or a slice selects."""
        taken = {name: x[rows] for name in _BY_ROW if (x := getattr(self, name)) is not None}
        calendar = None if self.calendar is None else self.calendar.take(rows)
        raw = None if self.raw is None else self.raw.iloc[rows]
        return self._replace(calendar=calendar, raw=raw, **taken)

    def cut_short(self, gap: FloatArray, is_whole: BoolArray) -> "Spells":
        """Return the spells with these gaps. Only the whole ones keep what they ended in."""
        ends = {name: x * is_whole for name in _AT_END if (x := getattr(self, name)) is not None}
        return self._replace(gap=gap, failures=self.counts * is_whole, **ends)

    def target(self) -> NDArray[Any]:
        """Return the `y` that holds these rows."""
        calendar = self.calendar
        dates = None if calendar is None else calendar.dates(self.start + self.gap, slice(None))
        fields = self.gap, self.counts, self.is_interval, self.system
        return target.make_target(*fields, dates, self.preventive, self.labels)

    def rows(self) -> FloatArray | pd.DataFrame:
        """Return the `X` that holds these rows."""
        return self.X if self.raw is None else with_ages(self.start, self.raw, self.size)

    def for_core(self) -> _core.Rows:
        """Return the core's view of the rows."""
        return _core.Rows(*self[:6])

    def as_spells(self) -> "Spells":
        """Return the rows, as FailureTimes would."""
        return self

    def tally(self) -> Tally:
        """Check every row, and reduce them to sufficient statistics."""
        scan = _core.Scan(self.for_core()).read()
        if scan.bad_row >= 0:
            _explain_bad_row(self, scan.bad_row)
        return Tally(*_core.finish_scan(scan), self.tolerance)


class FailureTimes:
    """One system's failure times, which can be tallied without building their spells."""

    __slots__ = ("times",)
    preventive = None

    def __init__(self, times: FloatArray) -> None:
        self.times = times

    def as_spells(self) -> Spells:
        """Return the rows."""
        self.tally()
        starts, system = np.zeros(len(self.times)), np.zeros(len(self.times), np.int64)
        starts[1:] = self.times[:-1]
        return Spells(starts[:, None], self.times - starts, system=system, labels=system[:1].copy())

    def tally(self) -> Tally:
        """Check every time, and reduce them to sufficient statistics."""
        times = self.times
        if (log_sum := _core.sum_log_times(times)) != log_sum:
            return spells_of(FailureData.from_times(times)).tally()  # raises, and says why
        end, n = times.item(-1), float(len(times))
        constant = -n * math.log(end)
        return Tally(n, n, end, log_sum, constant, _one_run(n), None, _NO_COVARIATES, TOLERANCE)


@functools.lru_cache(maxsize=1024)
def _one_run(n_failures: float) -> FloatArray:
    """Return the runs of one system that is watched from age 0 to its last failure."""
    runs = np.array([[0.0], [math.inf], [1.0], [n_failures], [1.0]])
    runs.flags.writeable = False
    return runs


def spells_of(data: FailureData, sample_weight: ArrayLike | None = None) -> Spells:
    """Return the rows of a FailureData, without copying them."""
    table, context = data._table, data._context
    weight = _read_weights(sample_weight, len(data))
    columns = table.X, table.gap, table.failures, table.grouped, weight
    systems = table.system, table.labels, data._calendar_by_row
    ends = context.preventive, context.downtime
    spells = Spells(*columns, TOLERANCE, *systems, *ends, data.covariate_names, data.unit)
    groups = tuple(x for name, x in data._groups.items() if name not in covariates_of(data))
    return spells._replace(is_shared=True, size=context.size, groups=groups)


def is_single_precision(values: Any) -> bool:
    """Tell whether an array, or the first column of a table, was rounded to 32 bits."""
    dtype = values.dtypes.iloc[0] if isinstance(values, pd.DataFrame) else None
    dtype = getattr(values, "dtype", None) if dtype is None else dtype
    return getattr(dtype, "kind", "") == "f" and getattr(dtype, "itemsize", 8) == 4


def read_spells(X: FloatArray, y: Any, sample_weight: ArrayLike | None, single: bool) -> Spells:
    """Pair a 2-D X with y and the weights. `single` says that the ages came in 32 bits."""
    failures = grouped = system = labels = preventive = None
    if target.is_structured(y := target.read_target(y)):
        gap, failures, grouped = target.split_target(y)
        system, preventive = target.systems_in(y), target.preventive_in(y)
        y, labels = y["gap"], target.labels_in(y, system)
    else:
        gap = as_floats("y", y)
        if gap.shape[1:] > (1,):
            raise ValueError(
                f"y should be a 1d array of gaps, and has the shape {gap.shape}. Where some spells "
                "are cut off, y is a structured array: build a FailureData, as with from_frame, "
                "and pass its X and y."
            )
        if gap.ndim != 1:
            gap = column_or_1d(gap, warn=True)
    if len(gap) != len(X):
        raise ValueError(
            f"X and y have inconsistent numbers of samples: {len(X)} and {len(gap)}. "
            "Give one start age and one gap for each spell."
        )
    weight = _read_weights(sample_weight, len(gap))
    tolerance = _SINGLE_PRECISION_TOLERANCE if single or is_single_precision(y) else TOLERANCE
    return Spells(
        X, gap, failures, grouped, weight, tolerance, system, labels, preventive=preventive
    )


def check_design_matrix(X: FloatArray) -> None:
    """Check the ages and covariates of spells whose gaps are not known."""
    if not (X[:, 0].min() >= 0 and X.max() < math.inf and (X.shape[1] == 1 or X.min() > -math.inf)):
        row = int(np.argmin((X[:, 0] >= 0) & np.isfinite(X).all(axis=1)))
        _explain_bad_row(Spells(X, np.ones(len(X))), row)


def _read_weights(sample_weight: ArrayLike | None, size: int) -> FloatArray | None:
    if sample_weight is None:
        return None
    weight = as_floats("sample_weight", sample_weight)
    if weight.ndim == 0:
        weight = np.full(size, weight)
    if weight.shape != (size,):
        raise ValueError(
            f"sample_weight has shape {weight.shape}. Give one weight for each of {size} spells."
        )
    if not weight.any():
        raise ValueError("Every sample_weight is zero. Give at least two failures some weight.")
    return weight


def _explain_bad_row(spells: Spells, row: int) -> NoReturn:
    spell = spells.take(slice(row, row + 1))
    start, gap = float(spell.start[0]), float(spell.gap[0])
    values = {
        "X[:, 0], the age,": start,
        "y, the gap,": gap,
        "sample_weight": spell.weights[0],
        "y['failures']": spell.counts[0],
        "age plus gap": start + gap,
    } | {f"X[:, {column}]": abs(value) for column, value in enumerate(spell.X[0]) if column}
    for name, value in values.items():
        if not 0 <= value < math.inf:
            lead = "Negative values in data" if -math.inf < value < 0 else "Bad input"
            remedy = "Correct or drop that row."
            if start < 0:
                remedy += " In a pipeline, pass the age through unscaled, as the first column."
            raise ValueError(
                f"{lead}: {name} has {describe_bad_number(value)} in row {row}. {remedy}"
            )
    if spell.is_grouped[0]:
        raise ValueError(
            f"Row {row} counts failures in an interval of no length. Merge it into the one before."
        )
    raise ValueError(
        f"Row {row} is a failure at time 0, where the power law has no finite likelihood. "
        "Drop it if it marks the start of the test, or give its true age."
    )
