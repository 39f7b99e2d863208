"""Tell times that were rounded."""

import numpy as np

from plpkit._utils.typing import FloatArray


def common_unit(gaps: FloatArray) -> float:
    """Return the greatest unit of which these positive gaps are whole multiples, or 0 if none."""
    gaps = np.unique(gaps)[:200]
    for unit in gaps[0] / np.arange(1, 101):
        multiples = gaps / unit
        if np.abs(multiples - np.rint(multiples)).max() < 1e-3:
            return float(unit)
    return 0.0
