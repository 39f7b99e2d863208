"""Find the time within which a system's failures are one."""

from datetime import timedelta

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from plpkit._data.calendar import SECONDS
from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import previous
from plpkit._reader.log.ages import Clock, given_age, in_unit_of
from plpkit._reader.options import Options
from plpkit._reader.values.events import OTHER
from plpkit._reader.values.numbers import split_unit


def find_merge(
    log: pd.DataFrame, layout: str, clock: Clock, options: Options, account: Account
) -> float | None:
    """Return the time that `merge` gives, or that between a monitor's polls, or None."""
    if (given := options.merge) is False:
        return None
    if given is None:
        return _doubt_polls(log, options, account) if layout == "ages" else None
    if isinstance(given, timedelta | np.timedelta64):
        given = f"{pd.Timedelta(given).total_seconds()} s"
    number, unit = split_unit(given.strip()) if isinstance(given, str) else (given, None)
    if unit and unit != clock.unit and unit not in SECONDS:
        raise ReadError(
            f"The log's times are not in {unit}.", Remedy("merge", ..., "in their unit")
        )
    return given_age("merge", number) * in_unit_of(clock, unit, repr(given))


def _doubt_polls(log: pd.DataFrame, options: Options, account: Account) -> float | None:
    """Evenly spaced rows in which failures come in runs tell a state, and not events."""
    if not (log["event"] == OTHER).any():
        return None
    steps = log["time"].to_numpy() - previous(log["time"], log["system"], log["time"])
    steps = steps[~np.isnan(steps)]
    if len(steps) < 10 or np.mean(np.abs(steps - (step := np.median(steps))) < 0.1 * step) < 0.8:
        return None
    is_down = log["count"].to_numpy() > 0
    n_repeats = int((is_down & (previous(is_down, log["system"], log["time"]) == 1)).sum())
    if not n_repeats or bdtrc(n_repeats - 1, is_down.sum(), is_down.mean()) > 0.05:
        return None
    within = float(f"{1.5 * step:.3g}")
    account.warn(
        "The rows are evenly spaced, as a monitor's polls are, and the failures come in runs. "
        + ("Each run was taken as one." if options.guess else "Each row counts as one."),
        Remedy("merge", within, "if a run is one outage"),
        Remedy("merge", False, "if each of its rows is a failure"),
    )
    return within if options.guess else None
