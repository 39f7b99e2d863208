"""Decide what each column is for: by the options, then by its header, then by its values."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from plpkit._options import GROUPED_LAYOUTS, ROLES
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import LAST, as_list
from plpkit._reader.roles import counts, events, parts, register, systems, times, windows, work
from plpkit._reader.roles.fixes import find_fixes
from plpkit._reader.roles.kinds import classify
from plpkit._reader.roles.plan import Clue, ReadPlan, Roles, columns_called, named_column
from plpkit._reader.table.column import Column
from plpkit._reader.values.numbers import as_plain
from plpkit._reader.vocabulary import EVENT_KINDS, TIME_KINDS, growth_topic, meaning


class Rule(NamedTuple):
    """How the column for a role is found, if no option names it."""

    standard: tuple[str, ...]  # the kinds of header that name it even with guess=False
    by_header: Callable[[ReadPlan], list[list[Column]]]  # candidates, the likeliest first
    by_values: Callable[[ReadPlan], Iterable[Clue]]
    absent: str = "if not"  # when to pass False
    taken: str = "if they do"  # and when to pass the column


_ARE = "if they are"
RULES = {
    "time": Rule(TIME_KINDS, times.by_header, times.rivals),
    "system": Rule(("system", "id"), systems.by_header, systems.by_values, systems.ONE),
    "event": Rule((*EVENT_KINDS, "type"), events.by_header, events.by_values, work.ALL),
    "count": Rule(counts.KINDS, counts.by_header, counts.by_values, "if each row is one failure"),
    "start": Rule(("start",), windows.starts_by_header, windows.starts_by_values, taken=_ARE),
    "end": Rule(("retirement", "interval end"), lambda _: [], windows.ends_by_values, taken=_ARE),
}
_OF_GROWTH = ("mode", "classification", "effectiveness")


def assign_roles(plan: ReadPlan) -> ReadPlan:
    """Give their roles to the spare columns of the log and of the register."""
    log, options, assets = plan.log, plan.options, list(plan.register.spare)
    own = classify(plan)
    columns = list(log.spare)
    _follow_options(plan)
    for column in [c for c in columns if c.number in own and c in log.spare]:
        log.give(column.header, column if options.leaves_open(column.header) else None)
    plan.filters = plan.picked("where", columns, assets)
    plan.preventive = plan.picked("preventive", columns, [])
    log.cost = log.cost and as_plain(log.cost, is_money=True)
    parts.find_unit(plan)
    parts.join_date(plan)
    if assets:
        register.join(plan)
    for role in ("system", "event", "count"):
        _follow_headers(role, plan)
    if log.count and options.layout is None:
        log.give("grouped", log.spare_of("grouped"))
    find_fixes(plan)
    _follow_headers("time", plan)
    for role in ("time", *["system"] * bool(assets)):
        if guess := _guessed(log, role, plan):
            cause = f"No standard header names the {role}, and guessing is off."
            plan.account.ask(cause, Remedy(role, guess.name, "if it is in that column"))

    plan.is_dated = times.are_dates(plan)
    if assets:
        register.find_lifetimes(plan)
    if not plan.is_dated:
        # Day numbers could be codes of places, so they get a warning and are not read.
        named = [c for c in log.spare if c.words == "origin" and c.sample]
        log.give("origin", next((c for c in named if c.holds_dates or c.holds_serials), None))
    _judge_leftovers(plan)
    _withdraw_guesses(plan)
    parts.add_clock(plan)
    log.downtime = log.downtime and parts.as_durations(log.downtime, plan)
    return plan


def _follow_options(plan: ReadPlan) -> None:
    options, tables = plan.options, (list(plan.log.spare), list(plan.register.spare))
    roles = *ROLES, "size", "covariates"
    named = [(role, name) for role in roles for name in as_list(getattr(options, role))]
    for value in options.ends:
        if any(columns_called(value, columns) for columns in tables):
            named.append(("end", value))
        elif value is not False:
            plan.end = LAST if isinstance(value, str) and value == LAST else value
    found = []
    for role, name in [(role, name) for role, name in named if name is not False]:
        # The register has a value for every system, which the log may not.
        in_both = role in ("start", "end", "covariates", "size")
        is_there = in_both and columns_called(name, tables[1])
        column = named_column(name, role, *tables[1:] if is_there else tables[: 1 + in_both])
        (plan.register if column.place else plan.log).give(role, column)
        found += [column] * (role == "time")
    plan.log.time = parts.joined(found, plan) if len(found) > 1 else plan.log.time


def _is_open(role: str, plan: ReadPlan) -> bool:
    is_registered = role == "start" and plan.is_dated and plan.register.start
    return plan.options.leaves_open(role) and not (getattr(plan.log, role) or is_registered)


def _follow_headers(role: str, plan: ReadPlan) -> None:
    choices = RULES[role].by_header(plan) if _is_open(role, plan) else []
    if found := next(filter(None, ([c for c in some if c.sample] for some in choices)), None):
        plan.log.give(role, plan.only(found, role))
    elif empty := next(filter(None, choices), None):
        cause = f"The {role} should be in {empty[0]}, which is empty."
        plan.account.ask(cause, Remedy(role, False, "to do without it"))


def _follow_values(role: str, plan: ReadPlan) -> None:
    """Use, ask or warn about each column that could fill a role, or could have filled it better."""
    rule, chosen = RULES[role], getattr(plan.log, role)
    has_rivals = role in ("time", "system") and chosen and plan.options.leaves_open(role)
    for clue in list(rule.by_values(plan)) if has_rivals or _is_open(role, plan) else []:
        yes = Remedy(role, clue.column.name, "if it does" if chosen else rule.taken)
        no = Remedy(role, chosen.name, "if not") if chosen else Remedy(role, False, rule.absent)
        if clue.cause:
            say = plan.account.ask if clue.is_question else plan.account.warn
            say(clue.cause, yes, *clue.remedies, no)
        if (clue.is_taken or not clue.cause) and not getattr(plan.log, role):
            plan.log.give(role, clue.column)


def _judge_leftovers(plan: ReadPlan) -> None:
    """Go through the spare columns, whose values could change the result."""
    log, account = plan.log, plan.account
    n_said = len(account.questions) + len(account.cautions)
    plan.filters += work.find_denials(plan)
    filtered = [one.column for one in plan.row_filters]
    # Beside preventive work, a column may hold further types.
    sorting = [c for c, _ in plan.preventive if c in log.spare and c not in filtered]
    log.spare = [column for column in log.spare if column not in filtered + sorting]
    if not log.columns():
        raise ReadError("The only column cannot pick its own rows. Add a column of times.")
    # Beside periods, a column of 0 and 1 counts failures. Elsewhere it tells them from ends.
    are_periods = log.spare and (plan.options.layout in GROUPED_LAYOUTS or plan.history.is_even)
    order = ["event", "system", "start", "end"]
    for role in ["count", *order] if are_periods else [*order, "count"]:
        if role == "start":
            _follow_headers(role, plan)
        _follow_values(role, plan)
    work.doubt_types(plan, sorting)
    counts.doubt_unreadable(plan)
    if log.time and n_said == len(account.questions) + len(account.cautions):
        times.doubt_more(log.time, plan)
    if log.time:
        _follow_values("time", plan)


def _withdraw_guesses(plan: ReadPlan) -> None:
    """With guess=False, take back each role that rests on values alone, and warn of it."""
    for roles in (plan.log, plan.register):
        for role in ("event", "count", "start", "end", *_OF_GROWTH):
            if column := _guessed(roles, role, plan):
                roles.spare.append(column)
                setattr(roles, role, None)
                cause = f"The {role} may be in {column}, which was not used, since guessing is off."
                remedies = Remedy(role, column.name, "if it is"), Remedy(role, False, "if not")
                plan.account.warn(cause, *remedies)


def _guessed(roles: Roles, role: str, plan: ReadPlan) -> Column | None:
    column: Column | None = getattr(roles, role)
    if plan.options.guess or column is None:
        return None
    is_named = not plan.options.leaves_open(role)
    if role in _OF_GROWTH:
        return None if is_named or growth_topic(column.header) else column
    if role == "end":
        is_named = any(columns_called(end, [column]) for end in plan.options.ends)
    is_named |= role == "time" and column.kind == "other date" and column.timing == "at"
    is_standard = meaning(column.header).kind in RULES[role].standard or column.topic == role
    return None if is_named or is_standard else column
