"""Four small failure logs from the literature, and simulated files to practise on."""

from pathlib import Path
from typing import Any, Literal, TypeAlias, overload

from numpy.typing import NDArray

from plpkit._data import FailureData
from plpkit._utils.typing import FloatArray

__all__ = ["example_file", "load_crow", "load_lyu", "load_sonata", "load_three_systems"]

_Xy: TypeAlias = tuple[FloatArray, NDArray[Any]]

# fmt: off
_CROW_TIMES = (
    0.7, 3.7, 13.2, 17.6, 54.5, 99.2, 112.2, 120.9, 151, 163,
    174.5, 191.6, 282.8, 355.2, 486.3, 490.5, 513.3, 558.4, 678.1, 688,
    785.9, 887, 1010.7, 1029.1, 1034.4, 1136.1, 1178.9, 1259.7, 1297.9, 1419.7,
    1571.7, 1629.8, 1702.4, 1928.9, 2072.3, 2525.2, 2928.5, 3016.4, 3181, 3256.3,
)
_LYU_GAPS = (
    0.5, 1.2, 2.8, 2.7, 2.8, 3, 1.8, 0.9, 1.4, 3.5, 3.4, 1.2,
    0.9, 1.7, 1.4, 2.7, 3.2, 2.5, 2, 4.5, 3.5, 5.2, 7.2, 10.7,
)
_SONATA_GAPS = (
    52.5, 52.5, 26.25, 52.5, 17.5, 105, 105, 21, 35, 35,
    52.5, 52.5, 105, 35, 52.5, 52.5, 35, 52.5, 105, 105,
    105, 105, 52.5, 52.5, 52.5, 52.5, 105, 52.5, 52.5, 52.5,
)
# fmt: on


def _deliver(data: FailureData, return_X_y: bool) -> FailureData | _Xy:
    return (data.X.copy(), data.y.copy()) if return_X_y else data


@overload
def load_crow(*, return_X_y: Literal[False] = False) -> FailureData: ...
@overload
def load_crow(*, return_X_y: Literal[True]) -> _Xy: ...
def load_crow(*, return_X_y: bool = False) -> FailureData | _Xy:
    """Load Crow's 40 failures of one system in a reliability growth test.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return the arrays `(X, y)` in place of a FailureData.

    References
    ----------
    Crow's data as printed in Alenezi and Tsokos (2019), Engineering 11, 272-299.

    Examples
    --------
    >>> load_crow()
    FailureData(40 failures, 1 system, observed to age 3256.3)
    """
    return _deliver(FailureData.from_times(_CROW_TIMES), return_X_y)


@overload
def load_lyu(*, return_X_y: Literal[False] = False) -> FailureData: ...
@overload
def load_lyu(*, return_X_y: Literal[True]) -> _Xy: ...
def load_lyu(*, return_X_y: bool = False) -> FailureData | _Xy:
    """Load 24 software failures from Lyu's handbook.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return the arrays `(X, y)` in place of a FailureData.

    References
    ----------
    Lyu (1996), Handbook of Software Reliability Engineering, as printed in Prasad, Srisaila and
    Mohan, "SPC on Ungrouped Data: Power Law Process Model", table 4.2.
    """
    return _deliver(FailureData.from_gaps(_LYU_GAPS), return_X_y)


@overload
def load_sonata(*, return_X_y: Literal[False] = False) -> FailureData: ...
@overload
def load_sonata(*, return_X_y: Literal[True]) -> _Xy: ...
def load_sonata(*, return_X_y: bool = False) -> FailureData | _Xy:
    """Load 30 failures from the test phase of a project at SONATA Software.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return the arrays `(X, y)` in place of a FailureData.

    References
    ----------
    Ashoka (2010), as printed in Prasad, Srisaila and Mohan, "SPC on Ungrouped Data: Power Law
    Process Model", table 4.1.
    """
    return _deliver(FailureData.from_gaps(_SONATA_GAPS), return_X_y)


@overload
def load_three_systems(*, return_X_y: Literal[False] = False) -> FailureData: ...
@overload
def load_three_systems(*, return_X_y: Literal[True]) -> _Xy: ...
def load_three_systems(*, return_X_y: bool = False) -> FailureData | _Xy:
    """Load nine failures of three systems, with ties and unequal ends.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return the arrays `(X, y)` in place of a FailureData.

    References
    ----------
    Karbasian and Ibrahim (2010), IJIEPR 21(2), table 1.
    """
    data = FailureData.from_times(
        [1, 5, 4, 7, 3, 6],
        counts=[2, 1, 2, 1, 2, 1],
        system=[1, 1, 2, 2, 3, 3],
        end={1: 9, 2: 8, 3: 10},
    )
    return _deliver(data, return_X_y)


def example_file(name: str) -> Path:
    """Return the path of a simulated log, laid out as real ones are.

    Parameters
    ----------
    name : {"pump_orders", "pump_register", "prototypes", "tracker", "truck_orders"}
        A plant's work orders from 2022 to 2025, and its register of 24 pumps, of which P-104, P-111
        and P-119 have the greatest flows and fail six times as often as the rest; a growth test of
        two prototypes; an export from a bug tracker; or the repairs and overhauls of 10 trucks that
        were new in 2021, with modes, costs and outages, whose tyres have failed a tenth as often
        since 2024-07-01.
    """
    files = {path.stem: path for path in (Path(__file__).parent / "examples").glob("*.csv")}
    if name not in files:
        raise ValueError(f"There is no example {name!r}. Choose from {sorted(files)}.")
    return files[name]
