"""Sort a log's failures by what is done about their modes."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.facts import fixes_of, is_from_age_zero, stops_at_failure
from plpkit._utils.checks import check_share, is_number
from plpkit._utils.text import listed

Effectiveness: TypeAlias = "Mapping[Any, float] | pd.Series[Any] | float | None"


def one_system(data: FailureData) -> FailureData:
    """Return a log with modes as one system, observed from 0 without a break."""
    if not isinstance(data, FailureData) or data.modes is None:
        raise ValueError(
            "A projection needs the time and the mode of each failure. Name the column of modes "
            "with mode= in read_failures or FailureData.from_frame."
        )
    if data.n_systems > 1:
        return data.pooled()
    if not is_from_age_zero(data):
        raise ValueError(
            "This system was not observed from age 0 without a break, so its age is not its test "
            "time. To count only the time observed, pass data.pooled()."
        )
    return data


class ModeClasses:
    """One system's failures: never fixed (A), fixed during the test (BC), and fixed after it (BD).

    Attributes
    ----------
    n_unfixed : int
        The number of A failures.
    corrected : ndarray
        The times of the BC failures.
    modes, counts, first, effectiveness : sequence
        The BD modes; and of each, its failures, the time of the first, and how well it is fixed.
    """

    def __init__(
        self, data: FailureData, effectiveness: Effectiveness, corrected: Iterable[Any]
    ) -> None:
        delayed, during = _read_fixes(data, effectiveness, corrected)
        codes, names = pd.factorize(np.asarray(data.modes))
        positions = {name: position for position, name in enumerate(names)}
        for mode in (*delayed, *during):
            if mode not in positions:
                known = listed([*map(repr, positions)])
                raise ValueError(
                    f"Mode {mode!r} never failed in this log, so its fix cannot be judged. Leave "
                    f"it out, or correct its name. The log's modes are {known}."
                )
        if both := [mode for mode in during if mode in delayed]:
            raise ValueError(
                f"Mode {both[0]!r} has two classes: it is fixed after the test, and during it. "
                "Keep it in effectiveness or in corrected; if it was fixed twice, name its later "
                "failures anew."
            )
        if len(delayed) < 2:
            raise ValueError(
                "Too few modes: a projection needs at least 2 that are fixed after the test, to "
                f"tell how fast new ones appear, and has {len(delayed)}. Give the effectiveness of "
                "more, or report the demonstrated MTBF from PLPMLE."
            )
        # Failures without a mode have the code -1, which sorts first.
        _, first, counts = (
            each[-len(names) :] for each in np.unique(codes, return_index=True, return_counts=True)
        )
        rows = [positions[mode] for mode in delayed]
        is_corrected = np.isin(codes, [positions[mode] for mode in during])
        self.time, self.ends_in_failure = data.end, bool(stops_at_failure(data)[-1])
        self.n_unfixed = int(len(codes) - is_corrected.sum() - counts[rows].sum())
        self.corrected = data.times[is_corrected]
        self.modes, self.effectiveness = list(delayed), np.array(list(delayed.values()))
        self.counts, self.first = counts[rows], data.times[first[rows]]


def _read_fixes(
    data: FailureData, effectiveness: Effectiveness, corrected: Iterable[Any]
) -> tuple[dict[Any, float], list[Any]]:
    """Return the delayed fixes and the corrected modes: those given, with the log's own."""
    own, own_corrected = fixes_of(data) or ({}, ())
    during = list(corrected) if pd.api.types.is_list_like(corrected) else [corrected]
    if isinstance(effectiveness, Mapping | pd.Series):
        given: dict[Any, Any] = dict(effectiveness.items())
        if len(given) < len(effectiveness):
            raise ValueError("effectiveness lists a mode twice. Give one value for each.")
    elif fixes_of(data) is None or not (effectiveness is None or is_number(effectiveness)):
        raise ValueError(
            "Say which modes are fixed after the test, and how well, as in effectiveness="
            "{'seal leak': 0.7, 'loose pin': 0.8}; or read a log that has the classes A, BC and BD."
        )
    else:
        given = {
            mode: value if effectiveness is None else effectiveness
            for mode, value in own.items()
            if mode not in during
        }
    unrated = [mode for mode, value in own.items() if math.isnan(value) and mode not in during]
    if missing := [mode for mode in unrated if pd.isna(given.get(mode))]:
        raise ValueError(
            f"The log gives no effectiveness for the BD modes {listed([*map(repr, missing)])}. Add "
            "a column with the share of each mode's failure rate that its fix removes, or pass "
            "effectiveness=."
        )
    delayed = {m: check_share(f"The effectiveness of mode {m!r}", d) for m, d in given.items()}
    return delayed, during + [mode for mode in own_corrected if mode not in delayed]
