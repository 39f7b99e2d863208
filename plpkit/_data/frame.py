"""Write a log in the layout that `FailureData.from_frame` reads."""

from typing import Any

import numpy as np
import pandas as pd

from plpkit._data.context import Context
from plpkit._data.table import DETAILS, Table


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
