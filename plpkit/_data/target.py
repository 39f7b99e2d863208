"""The one place that builds and takes apart `y`."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._utils.checks import as_floats, check_whole
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

_FIELDS = [("gap", "f8"), ("failures", "i8"), ("grouped", "?")]
_NAMES = {name for name, _ in _FIELDS}


def make_target(
    gap: FloatArray, failures: IntArray, grouped: BoolArray, system: IntArray | None = None
) -> NDArray[Any]:
    """Return the plain gaps if they say it all, else the structured array."""
    if system is None and (failures == 1).all() and not grouped.any():
        return gap
    fields = _FIELDS if system is None else [*_FIELDS, ("system", "i8")]
    y = np.zeros(len(gap), np.dtype(fields, align=True))
    y["gap"], y["failures"], y["grouped"] = gap, failures, grouped
    if system is not None:
        y["system"] = system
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
    if y.ndim != 1 or set(y.dtype.names or ()) - {"system"} != _NAMES:
        raise ValueError(
            "A structured y must be 1-D with the fields gap, failures and grouped, and maybe "
            f"system; got {y.dtype.names} and shape {y.shape}. FailureData builds it for you."
        )
    failures, grouped = y["failures"], y["grouped"]
    if failures.dtype != np.int64:
        failures = check_whole("y['failures']", failures)
    if grouped.dtype != np.bool_ and not np.isin(grouped, (0, 1)).all():
        raise ValueError("y['grouped'] must be True or False in every row. Correct that field.")
    return (
        as_floats("y['gap']", y["gap"]),
        failures.astype(np.int64, copy=False),
        grouped.astype(np.bool_, copy=False),
    )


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
