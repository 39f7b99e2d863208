"""Find a growth test's columns: each failure's mode, its class, and its fix's effectiveness."""

from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.roles.plan import ReadPlan, Roles, without_synonyms
from plpkit._reader.table.column import Column
from plpkit._reader.values.fixes import class_in_name, class_word, is_blank
from plpkit._reader.vocabulary import growth_topic
from plpkit._utils.text import listed


def find_fixes(plan: ReadPlan) -> None:
    """Give the roles of mode, class and effectiveness, if the log tells of fixes."""
    log, options, account = plan.log, plan.options, plan.account
    if options.classification is False:
        return
    is_named = bool(log.classification or log.effectiveness)
    ratings = _about(log, "effectiveness") if options.effectiveness is None else []
    is_rated, unknown = bool(ratings or log.effectiveness), log.of_kind(None)
    classes = [] if log.classification else [c for c in unknown if _holds_classes(c, is_rated)]
    coded = [c for c in [*filter(None, [log.mode]), *unknown] if _holds_coded_modes(c)]
    if not (is_named or ratings or classes or coded):
        return
    if options.effectiveness is None:
        ratings = ratings or _about(log, "factor")
    modes: list[Column] = []
    if options.mode is None and log.mode is None:
        named = (_about(log, "mode"), coded, _about(log, "cause"))
        modes = next(filter(None, ([c for c in each if c not in classes] for each in named)), [])
    if not (modes or log.mode):
        cause = "The log tells of fixes, but no column names the failure modes."
        remedy = Remedy("mode", ..., "with their column, to project the fixes")
        if is_named:
            raise ReadError(cause, remedy)
        if classes and is_rated and options.mode is None:
            account.warn(cause, remedy)
        return
    # A mode's number and its description group the rows alike, and either will do.
    found = {"mode": without_synonyms(modes), "classification": classes, "effectiveness": ratings}
    for role, columns in found.items():
        if len(columns) > 1:
            cause = f"The {role} could be in {listed(columns)}, so the fixes were not read."
            say = account.ask if is_named else account.warn
            say(cause, Remedy(role, ..., "with the name or number of one"))
            return
    for role, columns in found.items():
        log.give(role, next(iter(columns), None))


def _about(log: Roles, subject: str) -> list[Column]:
    return [c for c in log.of_kind(None) if growth_topic(c.header) == subject]


def _holds_classes(column: Column, is_rated: bool) -> bool:
    """Tell whether a column holds the classes A, BC and BD, allowing for typing errors."""
    found = [class_word(cell) for cell in column.sample if not is_blank(cell)]
    if growth_topic(column.header) != "class":
        return None not in found and "BD" in found and len(set(found)) > 1
    is_usual = not {"BC", "BD"}.isdisjoint(found) or (is_rated and set(found) == {"A", "B"})
    return is_usual and 2 * found.count(None) <= len(found)


def _holds_coded_modes(column: Column) -> bool:
    """Tell whether a column holds modes that are named for their classes, such as BD3."""
    cells = [cell for cell in column.sample if not is_blank(cell)]
    if not cells or not all(map(class_in_name, cells)) or all(map(class_word, cells)):
        return False
    found = set(map(class_in_name, cells))
    return "BD" in found and (len(found) > 1 or growth_topic(column.header) in ("mode", "class"))
