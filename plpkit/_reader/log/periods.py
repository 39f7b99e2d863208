"""Find the bounds of the weeks or months that evenly spaced dates stand for."""

import re

import numpy as np
import pandas as pd

from plpkit._data.calendar import SECONDS
from plpkit._reader.account import Account
from plpkit._reader.log.fleet import Fleet
from plpkit._reader.options import Options
from plpkit._reader.roles.history import History
from plpkit._reader.values.dates import DAY, holds_months
from plpkit._reader.vocabulary import words
from plpkit._utils.typing import FloatArray

_STARTS = re.compile(r"start|begin|commenc|\bof$|\bfrom\b|^w c$")
_MONTH = SECONDS["months"]


def as_periods(
    fleet: Fleet,
    log: pd.DataFrame,
    moments: FloatArray,
    origin: float | None,
    options: Options,
    account: Account,
) -> tuple[FloatArray, FloatArray] | None:
    """Return the start and the end of each row's period; None unless the rows count by period."""
    roles = fleet.log
    if not (roles.time and roles.count) or roles.event or roles.start or options.layout == "ages":
        return None
    history = History(np.where(fleet.is_kept, moments, np.nan), fleet.system, is_dated=True)
    by_name = holds_months(roles.time)
    if not (history.is_even or by_name):
        return None
    step = _MONTH if by_name and not history.is_even else float(np.median(history.steps))
    n_months = round(step / _MONTH) if abs(step - round(step / _MONTH) * _MONTH) < 2 * DAY else 0

    def moved(direction: int) -> FloatArray:
        if not n_months:
            return moments + direction * step
        # Counted from the day after, the ends of months stay ends of months.
        dates = pd.to_datetime(moments, unit="s")
        day = pd.Timedelta(days=int(dates.dropna().is_month_end.all()))
        shifted = dates + day + pd.DateOffset(months=direction * n_months) - day
        return ((shifted - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy()

    first = int(np.nanargmin(moments))
    if origin is None:
        opens = bool(n_months) and pd.Timestamp(moments[first], unit="s").day == 1
    else:
        opens = origin == moments[first] and log["count"].iloc[first] > 0
    opens = opens or by_name or bool(_STARTS.search(words(roles.time.header)))
    account.note(f"Each date was read as the {'start' if opens else 'end'} of its period.")
    return (moments, moved(1)) if opens else (moved(-1), moments)
