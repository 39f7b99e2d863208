"""Find the rows that may be one failure written several times."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from plpkit._data.calendar import SECONDS
from plpkit._data.facts import common_unit
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, in_order, previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.table.parsing import split_unit
from plpkit._reader.values.events import OTHER
from plpkit._utils.text import numbered, quoted
from plpkit._utils.typing import FloatArray

_APART = Remedy("merge", False, "if each row is a failure")
_KEY = re.compile(r"order|\bwo(?:num)?\b|ticket|incident|notification|claim|\bjob|\bcase|auftrag")
_MOST_ROWS = 20_000  # to look through


def find_merge(log: pd.DataFrame, layout: str, clock: AgeClock) -> float | None:
    """Return the time that `merge` gives, or that between a monitor's polls, or None."""
    if (given := clock.fleet.options.merge) is False or (given is None and layout != "ages"):
        return None
    if given is None:
        if (within := _doubt_polls(log, clock.fleet)) is None:
            _doubt_repeats(log.iloc[:_MOST_ROWS], clock.fleet)
        return within
    if isinstance(given, timedelta | np.timedelta64):
        given = f"{pd.Timedelta(given).total_seconds()} s"
    number, unit = split_unit(given.strip()) if isinstance(given, str) else (given, None)
    if unit and unit != clock.unit and unit not in SECONDS:
        remedy = Remedy("merge", ..., "in their unit")
        raise ReadError(f"The log's times are not in {unit}.", remedy)
    return float(clock.given("merge", number)[0]) * clock.length_of(unit, repr(given))


def _doubt_polls(log: pd.DataFrame, fleet: Roster) -> float | None:
    """Return the time within which to merge failures, if the rows look like a monitor's polls."""
    if not (log["event"] == OTHER).any():
        return None
    steps = RowTimes(log["time"].to_numpy(), log["system"].to_numpy()).steps
    if len(steps) < 10 or np.mean(np.abs(steps - (step := np.median(steps))) < 0.1 * step) < 0.8:
        return None
    is_down = log["count"].to_numpy() > 0
    n_repeats = int((is_down & (previous(is_down, log["system"], log["time"]) == 1)).sum())
    if not n_repeats or bdtrc(n_repeats - 1, is_down.sum(), is_down.mean()) > 0.05:
        return None
    within, guess = float(f"{1.5 * step:.3g}"), fleet.options.guess
    cause = "The rows are evenly spaced, as a monitor's polls are, and the failures come in runs. "
    cause += "Each run was taken as one." if guess else "Each row counts as one."
    fleet.account.warn(cause, Remedy("merge", within, "if a run is one outage"), _APART)
    return within if guess else None


def _doubt_repeats(log: pd.DataFrame, fleet: Roster) -> None:
    """Warn of rows that share a work order, or that share their time more often than by chance."""
    if fleet.log.count or fleet.log.downtime:
        return
    failed = log.iloc[in_order(log["system"], log["time"])]
    failed = failed[failed["count"] > 0]
    steps = (failed["time"] - previous(failed["time"], failed["system"])).to_numpy()
    is_tie, why = steps == 0, "with the same time"
    # By chance there are half as many ties as steps of the least size that the log can show.
    gaps = steps[(steps > 0) & fleet.plan.is_dated]
    n_by_chance = 1.5 * (gaps < 1.5 * common_unit(gaps)).sum() + 1 if len(gaps) else 1
    is_repeat = is_tie & fleet.plan.is_dated & (is_tie.sum() > max(n_by_chance, 0.03 * len(steps)))
    for column in [c for c in fleet.log.spare if c.topic != "work type" and not c.is_dated]:
        if (is_key := _KEY.search(column.words) and column.topic != "cost") or is_tie.any():
            codes = (own := column.take(failed.index.to_numpy())).codes
            is_same = (codes == previous(codes, failed["system"])) & own.filled
            is_same &= is_tie | bool(is_key)
            # A work order's number stands in no rows but those.
            n_needed = max(0.95 * (~is_same).sum(), 0.2 * len(own), 8)
            if is_same.any() and len(own.distinct) >= n_needed:
                is_repeat, why = is_same, f"and the same {quoted(column.header)}"
                break
    if is_repeat.any():
        rows, within = numbered("row", sorted(failed["row"][is_repeat])), steps[is_repeat].max()
        cause = f"Some rows repeat the one before, for the same system {why}, and each counts as a"
        remedy = Remedy("merge", float(f"{1.01 * within:.3g}") or 0, "if such rows are one")
        fleet.account.warn(f"{cause} failure: {rows}.", remedy, _APART)


def doubt_outages(events: pd.DataFrame, lengths: FloatArray, clock: AgeClock) -> None:
    """Warn of an outage that is written in pieces, or that was closed long after its end."""
    fleet = clock.fleet
    outages = events.assign(length=lengths)[(events["count"] > 0) & np.isfinite(lengths)]
    outages = outages.iloc[in_order(outages["system"], outages["time"])].reset_index()
    backs, system = outages["time"] + outages["length"], outages["system"]
    reach = backs.groupby(system).cummax().groupby(system).shift()
    is_timed = bool(fleet.plan.is_dated and fleet.log.time and fleet.log.time.stamps.has_clock)
    slack = clock.length_of("minutes") if is_timed else 0.0
    goes_on = (outages["time"] - reach).between(-1e-9, slack + 1e-9) & (outages["time"].diff() > 0)
    if fleet.options.merge is None and goes_on.sum() > (0.02 if is_timed else 0.2) * len(outages):
        cause = f"In {numbered('row', sorted(outages['row'][goes_on]))}, an outage begins as the"
        remedy = Remedy("merge", "1 min" if is_timed else 0, "if they are one, cut at midnight")
        fleet.account.warn(f"{cause} last ends, and counts as another failure.", remedy, _APART)
    sizes = (runs := (~(outages["time"] < reach)).cumsum()).groupby(runs).transform("size")
    is_late = (outages["length"] > 20 * outages["length"].quantile(0.9, "lower")) & (sizes > 1)
    if is_late.any():
        row, length = (outages[x][is_late].iloc[0] for x in ("row", "length"))
        cause = f"The outage in row {row} lasts {length:,.4g} {clock.unit or 'units'}, far longer"
        fleet.account.warn(f"{cause} than most, and later ones were joined to it. Check it.")
