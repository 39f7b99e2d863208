"""Open what the user handed over, and choose the sheets with the log and the register."""

import os
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.cells import is_value
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.delimited import as_utf8, split_text
from plpkit._reader.sheets.records import JSON, PARQUET, read_json, read_parquet
from plpkit._reader.sheets.sheet import Sheet, sheet_of_frame
from plpkit._reader.sheets.workbook import SIGNATURES, Workbook
from plpkit._reader.source import Source, load
from plpkit._reader.table.body import find_columns
from plpkit._reader.table.column import Column
from plpkit._reader.table.header import find_named_header
from plpkit._utils.text import listed, quoted

_SHEET = re.compile("regist|asset|equipment|fleet|systems", re.IGNORECASE)


class InputFile:
    """What a user handed over. Only a workbook has `names` of sheets."""

    def __init__(self, source: Source) -> None:
        self.content = content = load(source)
        is_book = isinstance(content, bytes) and content.startswith(SIGNATURES)
        self._book = Workbook(content) if isinstance(content, bytes) and is_book else None
        self.names = self._book.names if self._book else []

    def find_sheet(self, wanted: object) -> str | None:
        """Return the sheet that a name or a number stands for, if any."""
        by_number = {str(number): name for number, name in enumerate(self.names, 1)}
        found = by_number | {name.strip().casefold(): name for name in self.names}
        if isinstance(wanted, str):
            return found.get(wanted.strip().casefold())
        return by_number.get(str(wanted)) if isinstance(wanted, int) else None

    def candidates(self, options: Options, taken: Collection[str | None] = ()) -> list[str]:
        """Return the sheet asked for, or all that could hold a table and are not taken."""
        if self._book is None:
            if options.sheet is not None:
                raise ReadError("The file is no workbook and has no sheets. Name no sheet.")
            return []
        if options.sheet is not None:
            if (name := self.find_sheet(options.sheet)) is None:
                cause = f"The workbook has no sheet {options.sheet!r}, only {_listed(self.names)}."
                raise ReadError(cause, Remedy("sheet", ..., "with one of those"))
            return [name]
        sheets = {name: self._book.sheet(name) for name in self._book.visible if name not in taken}
        filled = [name for name, sheet in sheets.items() if sheet.widths.any()]
        if not filled:
            raise ReadError("The workbook is empty. Check that it was saved with its data.")
        return [name for name in filled if _has_table(sheets[name].top, options)] or filled

    def open(self, options: Options, account: Account, taken: Collection[str | None] = ()) -> Sheet:
        """Return the one sheet to read."""
        candidates = self.candidates(options, taken)
        if isinstance(self.content, pd.DataFrame):
            return sheet_of_frame(self.content)
        if isinstance(self.content, bytes) and PARQUET.match(self.content):
            account.note("The file was read as Parquet.")
            return replace(sheet_of_frame(read_parquet(self.content)), first_number=0)
        if self._book is None:
            text = as_utf8(self.content, options.encoding, account)
            if options.delimiter or not JSON.match(text):
                return split_text(text, options, account)
            account.note("The text was read as JSON, with a row for each record.")
            return replace(sheet_of_frame(read_json(text)), first_number=0)
        name, *others = candidates
        if others:
            remedies = [Remedy("sheet", ..., "with the name of one")]
            remedies += [Remedy("assets", ..., "with a register's")] * (options.assets is None)
            raise ReadError(f"The log could be on the sheets {_listed(candidates)}.", *remedies)
        if not (sheet := self._book.sheet(name)).widths.any():
            remedy = Remedy("sheet", ..., f"with another of {_listed(self.names)}")
            raise ReadError(f"The sheet {quoted(name)} is empty or a chart.", remedy)
        account.note(f"The sheet {quoted(name)} was read.")
        if unused := [other for other in self.names if other not in (name, *taken)]:
            account.note(f"Sheets not used: {_listed(unused)}.")
        return sheet


def _has_table(rows: list[list[str]], options: Options) -> bool:
    # A cover sheet has a date or a version number here and there; a table has a column of them.
    n_values = sum(any(map(is_value, row)) for row in rows)
    return n_values >= 4 or (n_values > 0 and find_named_header(rows, options) is not None)


def _listed(names: list[str]) -> str:
    return listed([quoted(name) for name in names])


class Assets(NamedTuple):
    """The table of the register."""

    columns: list[Column]  # none if there is no register
    delimiter: str | None
    sheets: list[str]  # those of the log's own workbook that it takes up


def open_register(log: InputFile, options: Options, account: Account) -> Assets:
    """Return the register that the `assets` option names."""
    if (source := options.assets) is None:
        return Assets([], None, [])
    (document, name), own = _locate(log, source), Account()
    try:
        sheet = _open_alone(document, name, options.encoding, own)
        columns = find_columns(sheet, Options(), own)
    except ReadError as error:
        # The options are those of the log, so they settle nothing here.
        advice = "It needs to be one table, with a header and a row for each system."
        raise ReadError(f"The register cannot be read. {error.cause} {advice}") from None
    where = f", on the sheet {quoted(name)}" if name else ""
    account.note(f"The register has {len(columns[0])} rows{where}.")
    for doubt in own.cautions:
        account.warn(f"In the register: {doubt.cause}")
    is_shared = name is not None and bool(log.names) and document.content == log.content
    columns = [replace(column, place="the register") for column in columns]
    return Assets(columns, sheet.delimiter, [name] if name and is_shared else [])


def _locate(log: InputFile, source: Source | int) -> tuple[InputFile, str | None]:
    """Return the document with the register, and its sheet if that is a workbook."""
    if name := log.find_sheet(source):
        return log, name
    is_lost = isinstance(source, str) and not os.path.exists(os.path.expanduser(source))
    if isinstance(source, int) or (is_lost and log.names):
        sheets = _listed(log.names) or "none"
        cause = f"The register {source!r} is no file and no sheet; the log's sheets are {sheets}."
        raise ReadError(cause, Remedy("assets", ..., "with a file's path or a sheet's name"))
    document = InputFile(source)
    names = document.candidates(Options())
    if len(names) > 1 and len(names := list(filter(_SHEET.search, names))) != 1:
        raise ReadError("The register's workbook has several tables. Name its sheet 'Register'.")
    return document, names[0] if names else None


def _open_alone(document: InputFile, name: str | None, encoding: str | None, own: Account) -> Sheet:
    """Open the register. The log's encoding is the register's too, unless its own is plain."""
    if encoding and not document.names:
        with suppress(ReadError):
            sheet = document.open(Options(), aside := Account())
            if not aside.cautions:
                return sheet
    return document.open(Options(sheet=name, encoding=encoding), own)
