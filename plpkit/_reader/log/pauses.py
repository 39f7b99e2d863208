"""Cut out of the log the time that was not observed."""

import numpy as np
import pandas as pd

from plpkit._reader.account import Fate
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import previous
from plpkit._reader.log.ages import AgeClock
from plpkit._reader.log.fleet import Roster
from plpkit._reader.values.events import FAILURE
from plpkit._utils.text import numbered
from plpkit._utils.typing import FloatArray


def leave_out_pauses(
    log: pd.DataFrame, entry: FloatArray, fleet: Roster, clock: AgeClock
) -> pd.DataFrame:
    """Cut off what lies before the age at which each system's records begin."""
    account = fleet.account
    if fleet.options.since is not None:
        entry = np.fmax(entry, clock.given("since", fleet.options.since))
    if not (entry > 0).any() or not ((begin := np.nan_to_num(entry)[log["system"]]) > 0).any():
        return log
    is_failure = (log["event"] == FAILURE) & ~log["grouped"]
    is_early = (log["time"] < begin) | ((log["time"] == begin) & ~is_failure & (begin > 0))
    if log["grouped"].any():
        before = previous(log["time"], log["system"], log["time"])
        if (is_cut := log["grouped"] & ~is_early & (before < begin) & (log["start"] < begin)).any():
            cause = f"The records begin inside the interval of row {log['row'][is_cut].iloc[0]}."
            raise ReadError(cause, Remedy("since", ..., "with the start of an interval"))
    if is_early.all():
        remedy = Remedy("since", ..., "with an earlier age or date")
        raise ReadError("Observation ends before the records begin.", remedy)
    if lost := log["row"][is_early & (log["event"] == FAILURE) & (log["count"] > 0)].tolist():
        account.warn(
            f"Failures from before the records begin were left out: {numbered('row', lost)}."
        )
    account.mark(Fate.OUTSIDE, log["row"][is_early & (log["event"] == FAILURE)])
    account.note("Each system counts as observed only from when the records begin.")
    return log.assign(start=np.maximum(log["start"], begin))[~is_early]
