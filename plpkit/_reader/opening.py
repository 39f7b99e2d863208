"""The two lines that open a report: what became of the file's rows, and of its columns."""

import numpy as np

from plpkit._data import FailureData
from plpkit._options import GROUPED_LAYOUTS
from plpkit._reader.account import Account, Fate
from plpkit._reader.errors import Doubt, Remedy
from plpkit._reader.log.build import EventRows
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.table.column import Column
from plpkit._utils.text import count, listed, quoted

_FEW_VALUES, _MOST_COLUMNS = 6, 8
_TOP = (Fate.ABOVE, Fate.HEADER)
_READ_AS = dict.fromkeys(GROUPED_LAYOUTS, "ends of intervals") | {"ages": "ages"}
_READ_AS |= {"gaps": "gaps between failures", "interval_lengths": "lengths of intervals"}


def count_fates(sheet: Sheet, account: Account) -> dict[Fate, int]:
    """Return the number of the sheet's rows that met each fate."""
    fates = list(Fate)
    met = np.where(sheet.widths > 0, *(np.uint8(fates.index(x)) for x in (Fate.LOST, Fate.EMPTY)))
    for fate, rows in account.marks:
        met[np.asarray(rows, np.int64) - sheet.first_number] = fates.index(fate)
    sizes = (int(np.count_nonzero(met == code)) for code in range(len(fates)))
    return {fate: size for fate, size in zip(fates, sizes, strict=True) if size}


def tell_rows(fates: dict[Fate, int], data: FailureData) -> Doubt:
    """Say how many rows there were, and what became of them."""
    body = {fate: n for fate, n in fates.items() if fate not in _TOP}
    parts = {fate: f"{n:,} {fate.value}" for fate, n in body.items()}
    if Fate.INTERVAL in body or body.get(Fate.FAILURE, 0) != data.n_failures:
        last = Fate.INTERVAL if Fate.INTERVAL in body else Fate.FAILURE
        parts[last] += f" ({count(data.n_failures, 'failure')} in all)"
    above = [f"{count(fates[Fate.ABOVE], 'row')} of titles"] if Fate.ABOVE in fates else []
    above += ["the header"] * (Fate.HEADER in fates)
    rows = count(sum(body.values()), "row") + f" below {listed(above)}" * bool(above)
    return Doubt(f"{rows}: {listed([*parts.values()], len(parts))}.", ())


def tell_columns(log: EventRows) -> Doubt:
    """Say which column is the time, which the system, and which were not used."""
    plan, roles, time, events = log.fleet.plan, log.fleet.log, log.fleet.log.time, log.events
    read_as = "dates" if plan.is_dated and log.layout == "ages" else _READ_AS[log.layout]
    parts = [f"Time: {_label(time)}, as {read_as}" if time else "Time: one unit a row"]
    parts += [f"System: {_label(roles.system) if roles.system else 'no column, so there is one'}"]
    others = {x.capitalize(): [c] for x, c in roles.named().items() if x not in ("time", "system")}
    others |= {"Date of age 0": [*filter(None, [roles.origin])], "Covariates": roles.covariates}
    others["Rows picked by"] = [*dict.fromkeys(x.column for x in plan.filters + plan.preventive)]
    parts += [f"{title}: {listed([*map(_label, some)])}" for title, some in others.items() if some]
    parts.append(f"Not used: {_unused(roles.spare) or 'nothing'}")
    # Gaps that were sorted by size look just like ages.
    is_assumed = read_as == "ages" and plan.options.layout is None and time and time.kind != "age"
    hint = Remedy("layout", "gaps", "if the times are gaps between failures")
    is_bare = not (roles.event or roles.start or roles.spare_of("gap", "date", "other date"))
    is_sorted = events["time"][events["count"] > 0].is_monotonic_increasing
    return Doubt(". ".join(parts) + ".", (hint,) * bool(is_assumed and is_bare and is_sorted))


def _label(column: Column) -> str:
    return quoted(column.name) if isinstance(column.name, str) else f"column {column.number}"


def _unused(columns: list[Column]) -> str:
    """List the columns, and first those with few values, which may sort the rows."""
    few = [c for c in columns if c.has_at_most(_FEW_VALUES) and 1 < len(c.distinct) < len(c)]
    labels = {}
    for column in few[:_MOST_COLUMNS]:
        sizes, cells = np.bincount(column.codes), [x and quoted(x) for x in column.distinct]
        counts = (f"{cells[i] or 'empty'} {sizes[i]:,}" for i in np.argsort(-sizes, kind="stable"))
        labels[column] = f"{_label(column)} ({', '.join(counts)})"
    return listed([*labels.values(), *(_label(c) for c in columns if c not in labels)])
