"""Open a text file, a workbook, records or a DataFrame, and choose the sheet to read."""

from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from plpkit._reader.account import Account
from plpkit._reader.cells import is_value
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.decoding import as_utf8
from plpkit._reader.sheets.delimited import split_text
from plpkit._reader.sheets.records import is_json, is_parquet, read_json, read_parquet
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.sheets.stored import sheet_of_frame
from plpkit._reader.sheets.workbook import Workbook, is_workbook
from plpkit._reader.source import Source, load
from plpkit._reader.table.header import find_named_header
from plpkit._utils.text import listed, quoted


class Document:
    """What a user handed over. Only a workbook has `names` of sheets."""

    def __init__(self, source: Source) -> None:
        self.content = content = load(source)
        is_book = isinstance(content, bytes) and is_workbook(content)
        self._book = Workbook(content) if isinstance(content, bytes) and is_book else None
        self.names = self._book.names if self._book else []

    def find_sheet(self, wanted: object) -> str | None:
        """Return the sheet that a name or a number stands for, if any."""
        if isinstance(wanted, str):
            for name in self.names:
                if name.strip().casefold() == wanted.strip().casefold():
                    return name
        is_number = isinstance(wanted, str | int) and str(wanted).isdecimal()
        return dict(enumerate(self.names, 1)).get(int(str(wanted))) if is_number else None

    def candidates(self, options: Options, taken: Collection[str | None] = ()) -> list[str]:
        """Return the sheet asked for, or all that could hold a table and are not taken."""
        if self._book is None:
            if options.sheet is not None:
                raise ReadError("The file is no workbook and has no sheets. Name no sheet.")
            return []
        if options.sheet is not None:
            if (name := self.find_sheet(options.sheet)) is None:
                raise ReadError(
                    f"The workbook has no sheet {options.sheet!r}; it has {_listed(self.names)}.",
                    Remedy("sheet", ..., "with one of those"),
                )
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
        if isinstance(self.content, bytes) and is_parquet(self.content):
            account.note("The file was read as Parquet.")
            return replace(sheet_of_frame(read_parquet(self.content)), first_number=0)
        if self._book is None:
            text = as_utf8(self.content, options.encoding, account)
            if options.delimiter or not is_json(text):
                return split_text(text, options, account)
            account.note("The text was read as JSON, with a row for each record.")
            return replace(sheet_of_frame(read_json(text)), first_number=0)
        name, *others = candidates
        if others:
            remedies = [Remedy("sheet", ..., "with the name of one")]
            if options.assets is None:
                remedies.append(Remedy("assets", ..., "with that of a register of the systems"))
            raise ReadError(
                f"The log could be on any of the sheets {_listed(candidates)}.", *remedies
            )
        if not (sheet := self._book.sheet(name)).widths.any():
            raise ReadError(
                f"The sheet {quoted(name)} is empty or a chart.",
                Remedy("sheet", ..., f"with another of {_listed(self.names)}"),
            )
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
