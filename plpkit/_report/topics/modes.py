"""Which failure modes to look at."""

import re
from typing import Any

import pandas as pd

from plpkit._data import FailureData
from plpkit._report.numbers import bounded, failures, number
from plpkit._report.outline import Lines
from plpkit._report.schema import AnalysisResult, BoundedValue, Mode
from plpkit._utils.text import listed
from plpkit.stats._marks import LEAST_FOR_A_TREND, mode_trends

MOST_MODES = 6
# Such a mode grows when records get worse.
_VAGUE = re.compile(r"(?i)\W*(unknown|unspecified|undetermined|others?|misc\w*|none|n/?a|tbd)?\W*$")
_TRENDS = {"improving": "better", "worsening": "worse", "unclear": "unclear"}


def find_modes(data: FailureData, by_mode: pd.DataFrame | None, level: float) -> list[Mode]:
    """Give each mode its trend, and its part of the forecast if there is one."""
    table, modes = mode_trends(data, level=level), []
    ahead = {} if by_mode is None else by_mode.to_dict("index")
    for mode, n, *figures in table.itertuples():
        beta, row = BoundedValue.of(figures), ahead.get(mode, {})
        expected = BoundedValue.of(row[x] for x in ("expected", "low", "high")) if row else None
        # With so few, its β is little more than that of the other modes.
        cost, trend = amount_in(row, "cost"), beta.trend if n >= LEAST_FOR_A_TREND else "unclear"
        modes.append(Mode(str(mode), n, beta, trend, expected, cost))
    return modes


def amount_in(row: dict[Any, Any], name: str) -> BoundedValue | None:
    return BoundedValue.of(row[name + x] for x in ("", "_low", "_high")) if name in row else None


def worsening(result: AnalysisResult) -> list[Mode]:
    """Return the modes that are getting worse, those with the most to come first."""
    return [
        mode
        for mode in _by_size(result)
        if mode.trend == "worsening" and not _VAGUE.match(mode.mode)
    ]


def tell_modes(result: AnalysisResult) -> Lines:
    """List the few modes that matter, and the rest together."""
    if not result.modes:
        return
    worse, ranked = worsening(result), _by_size(result)
    if worse:
        yield f"Getting worse with age: {listed([each.mode for each in worse], MOST_MODES)}."
    else:
        yield "No mode is clearly getting worse with age."
    names = [*dict.fromkeys(each.mode for each in worse[: MOST_MODES // 2] + ranked)]
    names = names[: MOST_MODES + (len(names) == MOST_MODES + 1)]
    yield "Mode", "So far", "β", "Trend", "To come", "Cost"
    for each in (x for x in ranked if x.mode in names):
        beta, cost = bounded(each.beta, landmark=1), _total([each.cost])
        to_come = failures(each.expected) if each.expected else None
        yield each.mode, f"{each.failures:,}", beta, _TRENDS[each.trend], to_come, cost
    if rest := [each for each in ranked if each.mode not in names]:
        totals = _total([x.expected for x in rest]), _total([x.cost for x in rest])
        yield f"the rest ({len(rest):,})", f"{sum(x.failures for x in rest):,}", "", "", *totals


def _total(figures: list[BoundedValue | None]) -> str | None:
    return number(sum(x.estimate for x in figures if x)) if any(figures) else None


def _by_size(result: AnalysisResult) -> list[Mode]:
    return sorted(
        result.modes or [], key=lambda x: -(x.expected.estimate if x.expected else x.failures)
    )
