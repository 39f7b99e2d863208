"""Find the rows that may be one failure written several times."""

from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from plpkit._data.calendar import SECONDS
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.table.parsing import split_unit
from plpkit._reader.values.events import OTHER

APART = Remedy("merge", False, "if each of its rows is a failure")


def find_merge(log: pd.DataFrame, layout: str, fleet: Roster, clock: AgeClock) -> float | None:
    """Return the time that `merge` gives, or that between a monitor's polls, or None."""
    if (given := fleet.options.merge) is None or given is False:
        return _doubt_polls(log, fleet) if layout == "ages" and given is None else None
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
    fleet.account.warn(cause, Remedy("merge", within, "if a run is one outage"), APART)
    return within if guess else None
