"""What a log holds beside its spells. No fit depends on it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plpkit._utils.typing import FloatArray

_DAY = 86_400.0
# The units that dates can be converted to.
SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 * _DAY / 12,
    "years": 365.25 * _DAY,
}


class Fixes(NamedTuple):
    """What a growth test does about its failure modes. Those in neither field are never fixed."""

    effectiveness: dict[Any, float]  # of the modes fixed after the test; NaN if the log gives none
    corrected: tuple[Any, ...]  # the modes fixed during it


class Context(NamedTuple):
    """The fields are keys of FailureData's pickle: add to them, with a default, and rename none."""

    modes: NDArray[Any] | None = None  # for each spell; None where it has no failure or no mode
    origins: NDArray[np.datetime64] | None = None  # the date of age 0, for each of the labels
    register: Mapping[str, NDArray[Any]] | None = None  # header -> a cell for each of the labels
    reading: tuple[str, ...] = ()
    fixes: tuple[dict[Any, float], tuple[Any, ...]] | None = None  # plain, so no class is pickled
    doubts: tuple[str, ...] = ()  # about the reading, which could change a result


class Calendar(NamedTuple):
    """Turns ages into dates and back. A system is given by its position among the labels."""

    origins: NDArray[np.datetime64]  # in UTC if the log's dates had time zones
    seconds: float  # in one unit of age

    def dates(self, ages: ArrayLike, system: Any = 0) -> NDArray[np.datetime64]:
        """Return the dates at which the systems have these ages."""
        elapsed = np.rint(np.asarray(ages) * self.seconds * 1e3).astype("timedelta64[ms]")
        return self.origins[system] + elapsed

    def ages(self, dates: Any, system: Any = 0) -> FloatArray:
        """Return the ages of the systems at these dates."""
        elapsed = np.asarray(dates, "datetime64[ms]") - self.origins[system]
        return elapsed / np.timedelta64(1, "s") / self.seconds
