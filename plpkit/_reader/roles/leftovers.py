"""Judge the columns that no header or option gave a role, by their values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Account
from plpkit._reader.cells import UNCALCULATED
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.groups import RowTimes, is_constant
from plpkit._reader.options import Options
from plpkit._reader.roles.counts import find_count
from plpkit._reader.roles.events import doubt_events, doubt_shared_gaps, doubt_types, find_denials
from plpkit._reader.roles.plan import ReadPlan, Roles, ask_about_empty, kept_by, only, picked_by
from plpkit._reader.roles.systems import doubt_systems, has_repeats
from plpkit._reader.roles.windows import find_end, find_start
from plpkit._reader.table.column import Column
from plpkit._reader.values.dates import holds_dates
from plpkit._reader.values.scale import on_a_scale
from plpkit._reader.vocabulary import timing, topic, words
from plpkit._utils.text import listed


def judge_leftovers(plan: ReadPlan, options: Options, account: Account) -> None:
    """Use, ask or warn about each spare column whose values could change the result."""
    log, n_said = plan.log, len(account.questions) + len(account.cautions)
    if options.event is not False:
        plan.filters.extend(find_denials(log, plan.filters, options, account))
    filters = [one for one in plan.filters if not one.column.place]
    filtered = [one.column for one in filters]
    # Beside preventive work, a column may hold further types.
    pickers = [one.column for one in plan.preventive]
    sorting = [column for column in log.spare if column in pickers and column not in filtered]
    log.spare = [column for column in log.spare if column not in filtered + sorting]
    if not log.columns():
        raise ReadError("The only column cannot pick its own rows. Add a column of times.")
    history = _history(log, options)
    # Beside periods, a column of 0 and 1 counts failures. Elsewhere it tells them from ends.
    seeks_count = options.count is None and log.count is None
    if log.spare and seeks_count and (options.layout in GROUPED_LAYOUTS or history.is_even):
        find_count(log, history, options, account)
        seeks_count = False
    if options.event is None and log.event is None:
        doubt_events(log, history, bool(filtered), account)
    if options.system is None and log.system is None:
        doubt_systems(log, history, _are_gaps(log, options), account)
        history = _history(log, options) if log.system else history
    _choose_start(plan, history, options, account)
    if options.seeks_end and log.end is None and log.time:
        has_ends = bool(log.event or plan.end is not None or (plan.register and plan.register.end))
        find_end(log, history, has_ends, account)
    if seeks_count:
        find_count(log, history, options, account)
    is_kept = kept_by(filters, len(log.rows)) & ~picked_by(plan.preventive, len(log.rows))
    if options.event is not False and is_kept.any():
        doubt_types(replace(log, spare=log.spare + sorting), history, is_kept, filtered, account)
    if options.layout != "interval_lengths" and _are_gaps(log, options) and not log.system:
        doubt_shared_gaps(filters, options, account)
    _doubt_unreadable(log, history, account)
    if n_said == len(account.questions) + len(account.cautions):
        _doubt_more_times(log, history, account)


def _history(log: Roles, options: Options) -> RowTimes:
    """Return the times as far as they can be told."""
    system = log.system_codes()
    if log.time is None:
        return RowTimes(np.arange(1.0, len(system) + 1), system)
    if (scale := on_a_scale(log.time)) is None:
        return RowTimes(np.full(len(system), np.nan), system)
    if _are_gaps(log, options):
        ages = pd.Series(scale.values).abs().groupby(system).cumsum()
        return RowTimes(np.asarray(ages, np.float64), system)
    return RowTimes(scale.values, system, scale.is_dated)


def _are_gaps(log: Roles, options: Options) -> bool:
    if options.layout:
        return options.layout in ("gaps", "interval_lengths")
    return log.time is not None and log.time.kind == "gap"


def _choose_start(plan: ReadPlan, history: RowTimes, options: Options, account: Account) -> None:
    log, is_registered = plan.log, plan.is_dated and plan.register and plan.register.start
    if options.start is not None or log.start or is_registered:
        return
    starts = [column for column in log.spare if column.kind == "start"]
    if starts and all(column.is_empty for column in starts):
        ask_about_empty(starts[0], "start", account)

    def is_idle(column: Column) -> bool:
        if not holds_dates(column):
            return column.is_empty
        # A date of installation says nothing of operating hours, nor the start of a job of age.
        scale = on_a_scale(column)
        is_later = scale is not None and bool(np.mean(scale.values >= history.time) > 0.5)
        return not plan.is_dated or (history.is_dated and is_later and not topic(column.header))

    log.give("start", only([column for column in starts if not is_idle(column)], "start", account))
    if log.start is None and log.time:
        find_start(log, history, options, account)


def _doubt_unreadable(log: Roles, history: RowTimes, account: Account) -> None:
    """Warn of a column that cannot be judged, because it lacks its values."""
    for column in log.spare:
        about = topic(column.header)
        lacks_counts = column.is_empty and about in ("failures", "failure") and not log.count
        if lacks_counts and history.is_even:
            account.warn(f"The times are evenly spaced, but {column} has no counts. Fill it in.")
        elif column.kind is None and about not in ("cost", "remark", "label"):
            for cell in [cell for cell in column.sample if cell.startswith(UNCALCULATED)][:1]:
                account.warn(f"{column.describe_cell(cell)}, so that column was not used.")


def _doubt_more_times(log: Roles, history: RowTimes, account: Account) -> None:
    """Warn of values right of the times that have no header, or that go on rising."""
    if log.time is None:
        return
    unnamed: list[Column] = []
    rising: list[Column] = []
    before = history.time
    for column in log.spare:
        if column.number < log.time.number or not (scale := on_a_scale(column)):
            continue
        if log.time.header and not column.header and not history.is_serial(scale.values):
            unnamed.append(column)
        is_next = column.number == log.time.number + len(rising) + 1
        is_alike = scale.is_dated == history.is_dated and _stem(column) == _stem(log.time)
        if is_next and is_alike and not (scale.values < before).any():
            rising.append(column)
            before = scale.values
    if unnamed or len(rising) > 1:
        fault = "have no header and were not used" if unnamed else "were not used"
        account.warn(
            f"The values in {listed(unnamed or rising)} {fault}. If they are more failures, give "
            "each a row of its own; if not, give them a header that says what they are."
        )


def _stem(column: Column) -> str:
    return words(column.header).strip("0123456789 ")


def doubt_rivals(plan: ReadPlan, options: Options, account: Account) -> None:
    """Warn of each spare column that could fill a role, and would change the answer.

    Where the headers favour neither column, `only` has asked already. Here the headers chose and
    the values speak for the other, so the choice stands and the rival is offered.
    """
    log = plan.log
    for role, is_rival in (("time", _could_be_time), ("system", _could_be_system)):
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
    """Tell whether a column's dates come well before the chosen, which may be those of repair."""
    if column.kind not in ("date", "other date") or timing(column.header) == "after":
        return False
    own, other = on_a_scale(chosen), on_a_scale(column)
    if not (own and other and own.is_dated) or np.isnan(other.values).mean() > 0.25:
        return False
    history = RowTimes(own.values, log.system_codes())
    # A date of installation is one for each system, and a date of the failure before chains.
    if is_constant(other.values, history.system) or history.is_chained(other.values):
        return False
    lead = np.nan_to_num(own.values - other.values)
    gap = np.median(history.steps) if len(history.steps) else 0.0
    return bool(np.mean(lead > 0) > 0.5 and np.median(lead) > 0.05 * gap)


def _could_be_system(column: Column, chosen: Column, log: Roles) -> bool:
    """Tell whether a column also names things, and varies within the chosen systems."""
    if not (column.kind == "id" or topic(column.header) == "place") or not has_repeats(column):
        return False
    return 2 * len(column.distinct) <= len(column) and not is_constant(column.codes, chosen.codes)
