"""Type aliases shared by the whole package."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]
# A curve returns a float for scalar arguments and an array otherwise.
Floats: TypeAlias = float | FloatArray
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
