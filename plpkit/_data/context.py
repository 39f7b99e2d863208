"""What a log holds beside its spells."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from plpkit._data.calendar import DateArray
from plpkit._utils.typing import BoolArray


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
