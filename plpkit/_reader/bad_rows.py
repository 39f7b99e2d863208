"""Decide about rows that cannot be read: to leave them out, to offer that, or neither."""

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.fates import Fate
from plpkit._reader.options import Options
from plpkit._reader.roles.plan import Plan
from plpkit._reader.values.events import END, START, code, event_word
from plpkit._utils.text import numbered

_SKIP = Remedy("bad_rows", "skip", "to leave out such rows")


def skip_or_refuse(
    error: BadRows, plan: Plan | None, n_rows: int, options: Options, account: Account
) -> None:
    """Raise the error with its remedies, or record that its rows are left out."""
    rows = np.unique(error.rows)
    if 2 * len(rows) > n_rows:  # then the fault is not in the rows
        raise ReadError(error.cause, *error.remedies) from None
    has_time = plan is not None and _carry_time(plan, error, options)
    if options.bad_rows != "skip":
        more = f" {len(rows) - 1:,} more rows cannot be read either." if len(rows) > 2 else ""
        raise ReadError(error.cause + more, *error.remedies, *[_SKIP] * (not has_time)) from None
    lost = "failures and any time observed" if has_time else "failures"
    account.warn(
        f"Left out as unreadable, with any {lost} in them: {numbered('row', rows.tolist())}. "
        f"{error.cause}"
    )
    account.mark(Fate.UNREADABLE, rows)


def _carry_time(plan: Plan, error: BadRows, options: Options) -> bool:
    """Tell whether time observed would be lost with the rows: a gap, an end, or a whole system."""
    log = plan.log
    are_gaps = options.layout == "gaps" or bool(log.time and log.time.kind == "gap")
    if are_gaps or (log.count and not log.event and options.layout != "ages") or not log.time:
        return True
    is_bad = np.isin(log.time.rows, error.rows)
    if log.event:
        cells = log.event.take(is_bad).distinct
        is_coded = options.failure is not None or log.event.kind != "event"
        if any(
            event_word(x) in (END, START) or code(x) in ("", "0", "s", "no", "false") for x in cells
        ):
            return True
        if is_coded and any(event_word(cell) is None for cell in cells):
            return True
    if log.system is None or plan.register:
        return False
    others = np.bincount(log.system.codes, ~is_bad)
    return bool(((others[log.system.codes] == 0) & log.system.filled).any())
