"""What a test returns."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import pandas as pd

Direction: TypeAlias = Literal["improving", "worsening", "none"]


@dataclass(frozen=True)
class Result:
    """The outcome of a test.

    Attributes
    ----------
    statistic : float
        The test statistic.
    pvalue : float
        The chance, if the null hypothesis holds, of a statistic at least as extreme.
    """

    statistic: float
    pvalue: float


@dataclass(frozen=True)
class ChiSquareResult(Result):
    """The outcome of a test whose statistic is referred to a χ² distribution.

    Attributes
    ----------
    df : int
        The degrees of freedom.
    """

    df: int


@dataclass(frozen=True, eq=False)
class TwoSampleResult(Result):
    """The outcome of the test that two groups have one mean cumulative function.

    Attributes
    ----------
    groups : tuple
        The two labels, in sorted order.
    difference : DataFrame
        The second group's function less the first's, over the ages at which both were observed:
        `time`, `difference`, `se`, `low` and `high`.
    direction : int
        1 if the second group has more by the test's weights, and -1 if it has less.
    """

    groups: tuple[Any, Any]
    difference: pd.DataFrame
    direction: int


@dataclass(frozen=True)
class TrendResult(Result):
    """The outcome of a trend test.

    Attributes
    ----------
    direction : {"improving", "worsening", "none"}
        The way the data lean, however slightly: "improving" if failures grow rarer with age.
        Only `pvalue` tells whether that is more than chance.
    """

    direction: Direction


@dataclass(frozen=True)
class GapResult(Result):
    """The outcome of the test of the gaps.

    Attributes
    ----------
    direction : {"regular", "clustered"}
        The way the gaps lean, however slightly. Only `pvalue` tells whether it is by chance.
    """

    direction: str


@dataclass(frozen=True)
class ChangeResult:
    """The outcome of the test of a change.

    Attributes
    ----------
    rate_ratio : float
        The failure rate since, over what it would have been anyway. Below 1, the change helped.
    low, high : float
        Its credible interval.
    pvalue : float
        Two-sided. It is below 1 - level just when the interval leaves out 1.
    """

    rate_ratio: float
    low: float
    high: float
    pvalue: float


class Bounded(NamedTuple):
    """An estimate with its confidence interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Availability:
    """How much of the time systems are up.

    Attributes
    ----------
    availability : named tuple of estimate, low, high
        A share, from 0 to 1.
    mttr : named tuple of estimate, low, high
        The mean time to repair.
    """

    availability: Bounded
    mttr: Bounded
