"""The one place that builds and takes apart `y`."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.calendar import SECONDS, DateArray, as_dates
from plpkit._utils.checks import as_floats, check_whole
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_FIELDS = {
    "gap": "f8",
    "failures": "i8",
    "grouped": "?",
    "system": "i8",
    "date": "M8[ms]",
    "preventive": "?",
}
_OPTIONAL = {"system", "date", "preventive", "label"}


def make_target(
    gap: FloatArray,
    failures: IntArray,
    grouped: BoolArray,
    system: IntArray | None = None,
    dates: DateArray | None = None,
    preventive: BoolArray | None = None,
    labels: NDArray[Any] | None = None,
) -> NDArray[Any]:
    """Return the plain gaps if they say it all, else the structured array."""
    if system is None and (failures == 1).all() and not grouped.any():
        return gap
    columns = zip(_FIELDS, (gap, failures, grouped, system, dates, preventive), strict=True)
    given = {name: column for name, column in columns if column is not None}
    fields: list[tuple[str, Any]] = [(name, _FIELDS[name]) for name in given]
    if labels is not None and system is not None:
        is_present = np.bincount(system, minlength=len(labels)) > 0
        given["system"] = system = (is_present.cumsum() - 1)[system]
        present = labels[is_present]
        if pd.api.types.infer_dtype(present) == "string":
            present = present.astype(str)  # which NumPy can save and map without a pickle
        if present.dtype.kind != "i" or (present != np.arange(len(present))).any():
            given["label"] = present[system]
            fields.append(("label", present.dtype))
    y = np.zeros(len(gap), np.dtype(fields, align=True))
    for name, column in given.items():
        y[name] = column
    return y


def read_target(y: Any) -> Any:
    """Return a `y` that came as a table of fields as the structured array, and others as pandas."""
    y = as_pandas(y)
    return y.to_records(index=False) if isinstance(y, pd.DataFrame) and y.shape[1] > 1 else y


def is_structured(y: Any) -> bool:
    """Tell a structured `y` from plain gaps."""
    return isinstance(y, np.ndarray) and y.dtype.names is not None


def split_target(y: NDArray[Any]) -> tuple[FloatArray, IntArray, BoolArray]:
    """Return the gap, failures and grouped fields of a structured `y`, as views if possible."""
    if y.ndim != 1 or set(y.dtype.names or ()) - _OPTIONAL != _FIELDS.keys() - _OPTIONAL:
        raise ValueError(
            "A structured y must be 1-D with the fields gap, failures and grouped, and maybe "
            f"system, label, date and preventive; got {y.dtype.names} and shape {y.shape}. "
            "FailureData builds it."
        )
    failures, grouped = y["failures"], y["grouped"]
    if failures.dtype != np.int64:
        failures = check_whole("y['failures']", failures)
    if grouped.dtype != np.bool_ and not np.isin(grouped, (0, 1)).all():
        raise ValueError("y['grouped'] must be True or False in every row. Correct that field.")
    gap = as_floats("y['gap']", y["gap"])
    return gap, failures.astype(np.int64, copy=False), grouped.astype(np.bool_, copy=False)


def systems_in(y: NDArray[Any]) -> IntArray | None:
    """Return the system field of a structured `y`, if it has one."""
    if "system" not in (y.dtype.names or ()):
        return None
    kind = y["system"].dtype.kind
    if not (kind in "iu" or (kind == "f" and (y["system"] % 1 == 0).all())):
        raise ValueError(
            "y['system'] must hold a whole-number code in every row. FailureData.y_by_system "
            "builds it from any labels."
        )
    return y["system"].astype(np.int64, copy=False)


def labels_in(y: NDArray[Any], system: IntArray | None) -> NDArray[Any] | None:
    """Return the label for each code of a system; None if `y` has none, or they do not pair off."""
    if system is None or "label" not in (y.dtype.names or ()) or not len(y):
        return None
    if not 0 <= system.min() <= system.max() < 10**7:
        return None
    labels = np.zeros(system.max() + 1, y.dtype["label"])
    labels[system] = y["label"]
    present = labels[np.bincount(system) > 0]
    if (labels[system] != y["label"]).any() or not pd.Index(present).is_unique:
        return None
    return labels.astype(object) if labels.dtype.kind == "U" else labels


def unit_in(y: Any, ages: FloatArray) -> str | None:
    """Return the unit in which the dates of a `y` advance with the ages at which spells stop."""
    if not is_structured(y) or not {"date", "system"} <= {*y.dtype.names}:
        return None
    rows = np.flatnonzero(y["system"] == y["system"][y["failures"].argmax()])
    stops = ages[rows] + y["gap"][rows]
    ends = [stops.argmin(), stops.argmax()]
    if not (length := np.diff(stops[ends])[0]) > 0:
        return None
    seconds = np.diff(as_dates(y["date"][rows[ends]]))[0] / np.timedelta64(1, "s") / length
    return next((unit for unit, size in SECONDS.items() if abs(seconds / size - 1) < 1e-3), None)


def preventive_in(y: NDArray[Any]) -> BoolArray | None:
    """Return the preventive field of a structured `y`, if it has one."""
    if "preventive" not in (y.dtype.names or ()):
        return None
    flags = y["preventive"] == 1
    if not (flags | (y["preventive"] == 0)).all() or y["failures"][flags].any():
        raise ValueError(
            "y['preventive'] must be True or False, and False where the spell ends in a failure. "
            "Give preventive work a row of its own."
        )
    return flags


def dates_in(y: Any) -> DateArray | None:
    """Return the date field of a `y`, if it has one."""
    if not is_structured(y := read_target(y)) or "date" not in y.dtype.names:
        return None
    if np.isnat(dates := as_dates(y["date"])).any():
        raise ValueError(
            f"y['date'] has no date in row {np.isnat(dates).argmax()}. Give the date at which each "
            "spell ends, as FailureData.y_by_system does."
        )
    return dates
