"""Tell times that were rounded."""

import numpy as np

from plpkit._utils.typing import FloatArray


def common_unit(gaps: FloatArray) -> float:
    """Return the greatest unit of which these positive gaps are whole multiples, or 0 if none."""
    gaps = np.unique(gaps)[:200]
    units = gaps[0] / np.arange(1, 101)
    multiples = gaps / units[:, None]
    is_whole = np.abs(multiples - np.rint(multiples)).max(axis=1) < 1e-3
    return float(units[is_whole].max(initial=0.0))
