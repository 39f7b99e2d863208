"""What a log holds beside its spells."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from plpkit._data.calendar import DateArray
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
