"""The one rule for a column that could fill a role in place of the one that was taken.

Where the headers give neither the better claim, `only` has asked already. Here the headers chose,
and the values speak for the other: so the choice stands, and the rival is offered.
"""

from collections.abc import Callable

import numpy as np

from plpkit._reader.account import Account
from plpkit._reader.errors import Remedy
from plpkit._reader.options import Options
from plpkit._reader.roles.history import History
from plpkit._reader.roles.plan import Plan
from plpkit._reader.roles.roles import Roles
from plpkit._reader.roles.systems import has_repeats
from plpkit._reader.table.column import Column
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import timing, topic


def doubt_rivals(plan: Plan, options: Options, account: Account) -> None:
    """Warn of each spare column that could fill a role, and would change the answer."""
    log = plan.log
    for role, is_rival in _TESTS.items():
        chosen = getattr(log, role)
        if chosen is None or getattr(options, role) is not None:
            continue
        if role == "system" and plan.register:
            continue  # the register has settled it
        for column in [c for c in log.spare if not c.is_empty and is_rival(c, chosen, log)][:3]:
            account.warn(
                f"The {role} was taken from {chosen}, but {column} could hold it, and would give "
                "another answer.",
                Remedy(role, column.name, "if it does"),
                Remedy(role, chosen.name, "if not"),
            )


def _could_be_time(column: Column, chosen: Column, log: Roles) -> bool:
    """Tell a date that comes well before the chosen one, which may then be of the aftermath."""
    if column.kind not in ("date", "other date") or timing(column.header) == "after":
        return False
    own, other = on_a_scale(chosen), on_a_scale(column)
    if not (own and other and own.is_dated) or np.isnan(other.values).mean() > 0.25:
        return False
    history = History(own.values, log.system_codes())
    # A date of installation is one for each system, and a date of the failure before chains.
    if history.is_constant(other.values) or history.is_chained(other.values):
        return False
    lead = np.nan_to_num(own.values - other.values)
    gap = np.median(history.steps) if len(history.steps) else 0.0
    return bool(np.mean(lead > 0) > 0.5 and np.median(lead) > 0.05 * gap)


def _could_be_system(column: Column, chosen: Column, log: Roles) -> bool:
    """Tell a column that names things too, and parts the rows of a system."""
    if not (column.kind == "id" or topic(column.header) == "place") or not has_repeats(column):
        return False
    parts = History(np.zeros(len(chosen)), chosen.codes)
    return 2 * len(column.distinct) <= len(column) and not parts.is_constant(column.codes)


_TESTS: dict[str, Callable[[Column, Column, Roles], bool]] = {
    "time": _could_be_time,
    "system": _could_be_system,
}
