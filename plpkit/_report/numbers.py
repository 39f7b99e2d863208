"""Write numbers with the digits that a reader needs."""

import math
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

import pandas as pd

from plpkit._data.calendar import SECONDS
from plpkit._report.schema import BoundedValue


def number(value: float, digits: int = 3) -> str:
    """Round an estimate, keeping zeros that count.

    >>> number(0.48975), number(166.22), number(30553.1), number(2.5e-7)
    ('0.490', '166', '30,600', '2.50e-07')
    """
    if not math.isfinite(value):
        return "out of range"
    if value == 0:
        return "0"
    rounded = f"{value:.{digits - 1}e}"
    exponent = int(rounded.partition("e")[2])
    if not -5 < exponent < 12:
        return rounded
    return f"{float(rounded):,.{max(digits - 1 - exponent, 0)}f}"


def given(value: float) -> str:
    """Write a number that the user gave, as they would know it."""
    return f"{value:,.{max(6, len(f'{value:.0f}'))}g}"


def chance(probability: float) -> str:
    """Write a probability as a percentage, without false precision at either end.

    >>> chance(0.5432), chance(0.9962), chance(7.6e-39)
    ('54%', '99.6%', 'under 0.1%')
    """
    if not 0.001 <= probability <= 0.999:
        return "under 0.1%" if probability < 0.5 else "over 99.9%"
    return f"{probability:.{0 if 0.1 <= probability <= 0.9 else 1}%}"


def span(figure: BoundedValue, landmark: float = math.nan) -> str:
    """Write the bounds of a figure."""
    _, low, high = rounded(figure, landmark)
    return f"{low} or more" if math.isinf(figure.high) else f"{low} to {high}"


def failures(figure: Iterable[float]) -> str:
    """Write an expected count and its prediction interval."""
    expected, low, high = figure
    return f"{number(expected)} ({given(low)} to {given(high)})"


def day_of(moment: str | datetime) -> str:
    """Write the day of a moment, however a user may have given it."""
    day = pd.Timestamp(moment)
    return f"{day.day} {day:%b %Y}"


class AgeFormat(NamedTuple):
    """Writes ages: as dates if age 0 has one."""

    unit: str | None
    origin: str | None = None

    def date(self, age: float) -> str | None:
        """Return the day in which the system reaches an age, if the calendar goes that far."""
        if self.origin is None or not 0 <= (seconds := age * SECONDS[str(self.unit)]) < 1e10:
            return None
        return day_of(datetime.fromisoformat(self.origin) + timedelta(seconds=round(seconds)))

    def at(self, age: float, write: Callable[[float], str] = number) -> str:
        """Write 'on 3 Mar 2025', or 'at age 80 hours'."""
        day = self.date(age)
        return f"on {day}" if day else f"at age {self.length(age, write)}"

    def length(self, time: float, write: Callable[[float], str] = number) -> str:
        """Write a time with its unit."""
        return with_unit(write(time), self.unit)


def rounded(figure: BoundedValue, landmark: float = math.nan) -> tuple[str, str, str]:
    """Round a figure and its bounds, with enough digits to tell them apart, and from a landmark.

    >>> rounded(BoundedValue(0.98, 0.9604, 0.9996), landmark=1)
    ('0.9800', '0.9604', '0.9996')
    """
    distinct = {figure.low, figure.high} | (set() if math.isnan(landmark) else {landmark})
    digits = max(range(3, 9), key=lambda n: len({number(x, n) for x in distinct}))
    estimate, low, high = (number(value, digits) for value in figure)
    return estimate, low, high


def bounded(
    figure: BoundedValue, unit: str | None = None, landmark: float = math.nan, label: str = ""
) -> str:
    """Write a figure, then its bounds in brackets, after any `label`.

    >>> bounded(BoundedValue(166.2, 114.1, math.inf), "hours")
    '166 hours (114 or more)'
    """
    return f"{with_unit(rounded(figure, landmark)[0], unit)} ({label}{span(figure, landmark)})"


def with_unit(text: str, unit: str | None) -> str:
    """Add the unit of time, if it is known."""
    return f"{text} {unit}" if unit else text


def pvalue(p: float) -> str:
    """Write a p-value, without the digits that simulation cannot give."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"


def money(figure: BoundedValue) -> str:
    """Write an amount in the log's currency, which is not known."""
    return f"{number(figure.estimate)} ({number(figure.low)} to {number(figure.high)})"


def shares(figure: BoundedValue) -> tuple[str, str, str]:
    """Write a share near 1 and its bounds as percentages, with the digits that part them from 1."""
    digits = min(max(math.ceil(-math.log10(max(1 - figure.estimate, 1e-7))) - 1, 1), 5)
    estimate, low, high = (f"{x:.{digits}%}" for x in figure)
    return estimate, low, high
