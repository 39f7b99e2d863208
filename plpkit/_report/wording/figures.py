"""Write numbers with the digits that a reader needs."""

import math

from plpkit._report.result import Estimate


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
    return f"{value:,.9g}"


def rounded(figure: Estimate, landmark: float = math.nan) -> tuple[str, str, str]:
    """Round a figure and its bounds, with enough digits to tell them apart, and from a landmark.

    >>> rounded(Estimate(0.98, 0.9604, 0.9996), landmark=1)
    ('0.9800', '0.9604', '0.9996')
    """
    values = figure.estimate, figure.low, figure.high
    distinct = {figure.low, figure.high} | (set() if math.isnan(landmark) else {landmark})
    digits = next(
        (n for n in range(3, 8) if len({number(x, n) for x in distinct}) == len(distinct)), 8
    )
    estimate, low, high = (number(value, digits) for value in values)
    return estimate, low, high


def bounded(
    figure: Estimate,
    unit: str | None = None,
    landmark: float = math.nan,
    level: float | None = None,
) -> str:
    """Write a figure, then its bounds in brackets, with their level if that is given.

    >>> bounded(Estimate(166.2, 114.1, math.inf), "hours")
    '166 hours (114 or more)'
    """
    estimate, low, high = rounded(figure, landmark)
    bounds = f"{low} or more" if math.isinf(figure.high) else f"{low} to {high}"
    label = f"{percent(level)} bounds " if level else ""
    return f"{with_unit(estimate, unit)} ({label}{bounds})"


def with_unit(text: str, unit: str | None) -> str:
    """Add the unit of time, if it is known."""
    return f"{text} {unit}" if unit else text


def count(n: int, noun: str) -> str:
    """Write '1 failure' or '1,200 failures'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def percent(level: float) -> str:
    """Write 0.95 as '95%'."""
    return f"{100 * level:.10g}%"


def pvalue(p: float) -> str:
    """Write a p-value, without the digits that simulation cannot give."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.{3 if p < 0.1 else 2}f}"
