"""Look for a column that tells failures from other work, and so is one for `where`."""

import re

from plpkit._reader.errors import Remedy
from plpkit._reader.groups import is_constant, previous
from plpkit._reader.roles.plan import ReadPlan, RowFilter, kept_by
from plpkit._reader.roles.systems import ONE, has_repeats, is_one_series
from plpkit._reader.table.column import Column
from plpkit._reader.values.events import FEW
from plpkit._reader.vocabulary import words
from plpkit._utils.typing import BoolArray

ALL = "if every row is a failure"
_ALL = Remedy("event", False, ALL)
_MOST_TYPES = 40
_PLANNED = re.compile(r"(?:pm|preventive|preventative|planned|scheduled|inspection)\b")
_NO_FAILURE = re.compile(
    r"\b(?:story|epic|(?:sub ?)?task|enhancement|feature|improvement|question|documentation"
    r"|calibration|lubrication|overhaul|routine|preventive|preventative|inspection|pm|pdm|ppm)\b"
)
# Cells that stand for no failure in a column of any header.
_VOID = re.compile(
    r"cancell?ed|rejected|duplicate|invalid|void|not a bug|not planned|false alarm|storniert"
    r"|success(?:ful)?|succeeded|pass(?:ed)?|ok|up|online|operational|running|healthy"
    r"|recover(?:ed|y)|(?:under )?maintenance(?: window| notice)?|wartung"
)
_NOTICE = re.compile(r"(?i)\b(?:scheduled|planned) (?:\w+ ){0,2}(?:maintenance|downtime|outage)")
# Under these, "Maintenance" is who or why.
_AGENTS = re.compile(r"team|crew|dep(?:t|art)|\bby\b|craft|trade|role|group|owner|mode|cause")
_FAILED = "fail(?:ure|ed)?|fault|defect|breakdown|ausfall"
_DENIAL = re.compile(rf"(?:no|not|non|without|keine?) (?:\w+ ){{0,2}}(?:{_FAILED})s?\b")


def find_denials(plan: ReadPlan) -> list[RowFilter]:
    """Return filters that leave out the rows which say that there was no failure."""
    log, found, filtered = plan.log, [], [one.column for one in plan.filters]
    is_settled = log.count or log.event or plan.options.event is False
    for column in [] if is_settled else [*log.spare, *filter(None, [log.mode])]:
        if column in filtered or not column.has_at_most(_MOST_TYPES):
            continue
        denials = {cell: _DENIAL.match(words(cell)) for cell in column.distinct}
        is_kept = column.spread([not match for match in denials.values()])
        if not is_kept.any() or (is_kept | ~kept_by(plan.row_filters, len(column))).all():
            continue
        # "No fault found" is still a removal.
        is_used = plan.options.guess and all(x[0] == x.string for x in denials.values() if x)
        failures = [cell for cell, match in denials.items() if not match]
        values = failures if len(failures) <= 3 and all(failures) else ...
        fate = "were left out" if is_used else "count as failures"
        remedy = Remedy("where", {column.name: values}, "to pick the failures")
        plan.account.warn(f"{column.describe(~is_kept)}. Such rows {fate}.", remedy, _ALL)
        found += [RowFilter(column, is_kept)] * is_used
    return found


def doubt_types(plan: ReadPlan, sorting: list[Column]) -> None:
    """Ask or warn about each spare or `sorting` column that parts the rows into types of work."""
    log, is_kept, filtered = plan.log, plan.is_kept, [one.column for one in plan.row_filters]
    is_chosen = any(column.topic == "work type" or column.kind == "event" for column in filtered)
    for whole in log.spare + sorting if plan.options.event is not False and is_kept.any() else []:
        is_other = whole.holds_dates or whole.kind == "clock"
        is_other |= whole.topic == "cost" and whole.holds_values
        has_notices = any(map(_NOTICE.search, whole.sample))
        if is_other or not (has_notices or whole.has_at_most(_MOST_TYPES)):
            continue
        column = whole if is_kept.all() else whole.take(is_kept)
        if len(names := [words(cell) for cell in column.distinct if cell]) < 2:
            continue
        # A remark may well begin with "inspection".
        match = _PLANNED.fullmatch if column.topic == "remark" else _PLANNED.match
        is_planned = len(names) <= FEW and any(map(match, names))
        remedies = [Remedy("where", {column.name: ...}, "with the values that are failures")]
        if is_planned or "overhaul" in names:
            remedies.append(Remedy("preventive", {column.name: ...}, "with those of planned work"))
        remedies += [_ALL] * (log.event is None)
        is_void = any(map(_VOID.fullmatch, names)) and not _AGENTS.search(column.words)
        is_void |= "can" in names and "stat" in column.words
        is_void = not log.count and (is_void or has_notices or _alternates(column, is_kept, plan))
        if is_planned and not (log.event or filtered):
            cause = f"The values of {column} may tell failures from other events: it has"
            plan.account.ask(f"{cause} {column.list_cells()}.", *remedies)
        elif is_planned or is_void or (not is_chosen and _has_types(whole, names, plan)):
            cause = f"Rows of several types all count as failures: {column} has"
            plan.account.warn(f"{cause} {column.list_cells()}.", *remedies)
    if plan.has_gaps and plan.options.layout != "interval_lengths" and not log.system:
        _doubt_shared_gaps(plan)


def _alternates(column: Column, is_kept: BoolArray, plan: ReadPlan) -> bool:
    """Tell whether two values take turns in each system's rows, as "down" and "up" do."""
    if len(column.distinct) != 2 or len(column) < 12 or not plan.history.is_dated:
        return False
    before = previous(column.codes, plan.history.system[is_kept], plan.history.time[is_kept])
    n_turns, n_repeats = (before == 1 - column.codes).sum(), (before == column.codes).sum()
    return bool(n_turns >= 10 + 4 * n_repeats)


def _has_types(column: Column, names: list[str], plan: ReadPlan) -> bool:
    if (about := column.topic) not in (None, "work type"):
        return False
    is_named = about and column.words not in ("type", "kind")
    if is_named or any(_NO_FAILURE.search(name) for name in names if name.count(" ") < 3):
        return True
    is_coded = plan.log.system and not plan.log.event and len(names) <= FEW
    is_coded = is_coded and is_one_series(column)
    if not (about or (is_coded and has_repeats(column))):
        return False
    # With one value for each system, it is the type of the system and not of the work.
    return not (plan.history.n_repeats and is_constant(column.codes, plan.history.system))


def _doubt_shared_gaps(plan: ReadPlan) -> None:
    """Warn that the gaps which are left out add their time, which may be another system's."""
    for column, is_kept in plan.row_filters:
        names = [words(cell) for cell in column.distinct]
        is_of_work = column.kind == "event" or column.topic == "work type"
        is_flag = set(names) <= {"0", "1"} or any(map(_NO_FAILURE.search, names))
        if plan.options.system is None and not (is_kept.all() or is_of_work or is_flag):
            cause = f"The gaps that {column} leaves out still count as time without failure."
            remedy = Remedy("system", column.name, "if they are other systems'")
            plan.account.warn(cause, remedy, Remedy("system", False, ONE))
