"""Cut out of the log the time that was not observed."""

import numpy as np
import pandas as pd

from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.values.events import END, FAILURE
from plpkit._utils.text import numbered
from plpkit._utils.typing import FloatArray


def cut_pauses(log: pd.DataFrame, entry: FloatArray, clock: AgeClock) -> pd.DataFrame:
    """Cut off what lies before each system's records begin, and what lies in a pause."""
    if (fleet := clock.fleet).options.since is not None:
        entry = np.fmax(entry, clock.given("since", fleet.options.since))
    if (entry > 0).any():
        log = _cut(log, (np.full(len(entry), -np.inf), np.where(entry > 0, entry, -1)), fleet)
        fleet.account.note("Each system counts as observed only from when the records begin.")
    for first, last in fleet.options.spans:
        begin, until = clock.given("pauses", first), clock.given("pauses", last)
        if (until <= begin).any():
            remedy = Remedy("pauses", ..., "with the earlier first")
            raise ReadError(f"The pause from {first} to {last} has no length.", remedy)
        log = _cut(log, (begin, until), fleet)
        fleet.account.note(f"The time from {first} to {last} does not count as observed.")
    return log


def _cut(log: pd.DataFrame, span: tuple[FloatArray, FloatArray], fleet: Roster) -> pd.DataFrame:
    """End each system's window at one age and open it again at another. Failures at either stay."""
    begin, until, time = span[0][log["system"]], span[1][log["system"]], log["time"].to_numpy()
    is_work, is_pause = log["event"] == FAILURE, not np.isneginf(span[0]).all()
    is_later, option = time > begin, "pauses" if is_pause else "since"
    is_inside = is_later & ((time < until) | ((time == until) & ~(is_work & ~log["grouped"])))
    if log["grouped"].any():
        # Where the records begin, the first interval does.
        before = previous(time, log["system"], time)
        before = (np.fmax if is_pause else np.maximum)(before, log["start"])
        is_cut = ((before < begin) & is_later) | ((before < until) & (until < time))
        if rows := log["row"][log["grouped"] & is_cut].tolist():
            cause = f"The records begin or stop inside the interval of row {rows[0]}."
            raise ReadError(cause, Remedy(option, ..., "with the start of an interval"))
    ends = log.assign(time=begin, event=END, count=0.0, grouped=False)
    ends = ends[is_later & (log["start"] < begin)].drop_duplicates(["system", "start"])
    if is_inside.all() and ends.empty:
        remedy = Remedy(option, ..., "with an earlier age or date")
        raise ReadError("Observation ends before the records begin.", remedy)
    if lost := log["row"][is_inside & is_work & (log["count"] > 0)].tolist():
        when = "during the pause" if is_pause else "from before the records begin"
        fleet.account.warn(f"Failures {when} were left out: {numbered('row', lost)}.")
    fleet.account.mark(Fate.OUTSIDE, log["row"][is_inside & is_work])
    starts = np.where(is_later, np.maximum(log["start"], until), log["start"])
    return pd.concat([log.assign(start=starts)[~is_inside], ends])
