"""What a log holds beside its spells, and the frame that shows both."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._data.calendar import DateArray, Zone
from plpkit._data.table import DETAILS, Table
from plpkit._utils.typing import BoolArray, FloatArray


class Fixes(NamedTuple):
    """What a growth test does about its failure modes. Those in neither field are never fixed."""

    effectiveness: dict[Any, float]  # of the modes fixed after the test; NaN if the log gives none
    corrected: tuple[Any, ...]  # the modes fixed during it


class Context(NamedTuple):
    """The fields are keys of FailureData's pickle: add to them, with a default, and rename none."""

    modes: NDArray[Any] | None = None  # for each spell; None where it has no failure or no mode
    origins: DateArray | None = None  # the date of age 0, for each of the labels
    register: Mapping[str, NDArray[Any]] | None = None  # header -> a cell for each of the labels
    reading: tuple[str, ...] = ()
    fixes: tuple[dict[Any, float], tuple[Any, ...]] | None = None  # plain, so no class is pickled
    doubts: tuple[str, ...] = ()  # about the reading, which could change a result
    retired: BoolArray | None = None  # for each of the labels
    preventive: BoolArray | None = None  # for each spell, whether it ends in preventive work
    cost: FloatArray | None = None  # of the event that ends each spell; NaN if none is known
    downtime: FloatArray | None = None  # the same
    opening: tuple[str, ...] = ()  # what became of the file's rows and columns
    ends_are_known: bool = False  # whether a history that stops at a failure is said to end there
    zone: Zone = None  # of the dates
    coding: tuple[tuple[Any, ...], ...] = ()  # each Covariate, as a plain tuple
    raw: dict[str, NDArray[Any]] | None = None  # by spell, the covariates that `X` does not show
    attributes: dict[str, NDArray[Any]] | None = None  # the register again, with its types
    attribute_names: tuple[str, ...] = ()  # its columns but for the systems' names and dates
    categorical: tuple[str, ...] = ()  # the raw columns that had pandas' dtype "category"
    size: str | None = None  # the covariate that is a length or a capacity
    # The systems that enter or leave after the log's end, those two dates, and their attributes.
    schedule: tuple[NDArray[Any], DateArray, DateArray, dict[str, NDArray[Any]]] | None = None


def frame_of(table: Table, context: Context, covariate_names: tuple[str, ...]) -> pd.DataFrame:
    """Return a row for each spell."""
    opens = table.opens.copy()
    if context.preventive is not None:
        # It is written as a window's end, so the frame is right even if that column is ignored.
        has_run = table.stop > table.X[opens, 0][np.cumsum(opens) - 1]
        opens[1:] |= (context.preventive & has_run)[:-1]
    is_end = np.append(opens[1:], True) & (table.failures == 0) & ~table.grouped
    columns: dict[str, Any] = {
        "system": table.labels[table.system],
        "time": table.stop,
        "event": (~is_end).astype(np.int64),
        "start": table.X[opens, 0][np.cumsum(opens) - 1],
    }
    if table.grouped.any() or (table.failures[~is_end] != 1).any():
        columns |= {"count": table.failures, "grouped": table.grouped}
    for name in DETAILS:
        if (values := getattr(context, name)) is not None:
            columns[name.removesuffix("s")] = values
    if clashes := columns.keys() & set(covariate_names):
        raise ValueError(
            f"The covariate {clashes.pop()!r} has the name of a standard column. Rename it."
        )
    return pd.DataFrame(columns | dict(zip(covariate_names, table.X.T[1:], strict=True)))
