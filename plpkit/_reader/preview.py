"""Show a file's table, so that a user can choose the columns before it is read."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.document import InputFile, open_register
from plpkit._reader.errors import ReadError
from plpkit._reader.options import Options
from plpkit._reader.roles.assign import assign_roles
from plpkit._reader.roles.plan import ReadPlan, Roles
from plpkit._reader.sheets.sheet import Sheet, sheet_of_values
from plpkit._reader.source import Source
from plpkit._reader.table.body import build_columns, find_columns
from plpkit._reader.table.column import Column

N_ROWS = 20
N_VALUES = 100


class Preview(NamedTuple):
    """The top of a file's table. Each entry of `headers` is a valid value for a column option."""

    headers: list[str | int]  # a column's number stands in for a missing or repeated header
    table: pd.DataFrame  # the first rows as text, indexed by their numbers in the spreadsheet
    columns: dict[str, str | int]  # role -> header, for the roles that are not in doubt
    register: list[str]  # the register's headers, which `where`, `start` and `covariates` take too
    values: dict[str | int, list[str]]  # header -> its distinct cells, if they are few


def preview(source: Source, **options: Any) -> Preview:
    """Return the top of the table, whether or not its meaning is clear.

    Takes the options of `read_failures`. Unless they name a sheet, the first that could hold the
    log is shown. It raises ReadError only if there is nothing to show.
    """
    settings, document = Options(**options), InputFile(source)
    assets = open_register(document, settings, Account())
    shown = next(iter(document.candidates(settings, assets.sheets)), None)
    columns = _columns(_sheet(document, Options(**options | {"sheet": shown})), settings)
    cells = {column.name: column.cells.written.iloc[:N_ROWS].tolist() for column in columns}
    named = [column for column in assets.columns if isinstance(column.name, str)]
    return Preview(
        headers=list(cells),
        table=pd.DataFrame(cells, columns[0].rows[:N_ROWS]),
        columns=_roles(columns, assets.columns, settings),
        register=[column.header for column in named if column.name not in cells],
        values={c.name: c.distinct for c in [*named, *columns] if c.has_at_most(N_VALUES)},
    )


def sheet_names(source: Source) -> list[str]:
    """Return the tabs of a workbook, without reading them; none for any other table."""
    return InputFile(source).names


def _roles(columns: list[Column], assets: list[Column], options: Options) -> dict[str, str | int]:
    try:
        plan = assign_roles(ReadPlan(Roles([*columns]), Roles([*assets]), options, Account()))
    except ReadError:
        return {}
    roles = plan.register.named() | plan.log.named()
    in_doubt = {remedy.option for doubt in plan.account.questions for remedy in doubt.remedies}
    return {role: column.name for role, column in roles.items() if role not in in_doubt}


def _sheet(document: InputFile, options: Options) -> Sheet:
    """Return the cells, or the bare lines of a text whose encoding or delimiter is in doubt."""
    try:
        return document.open(options, Account())
    except ReadError:
        if document.names or isinstance(document.content, pd.DataFrame):
            raise
        head = document.content[:100_000]
        text = head if isinstance(head, str) else head.decode(errors="replace")
        return sheet_of_values([[line] for line in text.splitlines()])


def _columns(sheet: Sheet, options: Options) -> list[Column]:
    try:
        return find_columns(sheet, options, Account())
    except ReadError:
        if not len(rows := np.flatnonzero(sheet.widths)[:N_ROWS]):
            raise
        # The bare cells let the user see which row is the header.
        return build_columns(sheet, rows, [], [])
