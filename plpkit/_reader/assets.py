"""Open the register of systems: a second file, or another sheet of the log's workbook."""

import os
import re
from dataclasses import replace
from typing import NamedTuple

from plpkit._reader.account import Account
from plpkit._reader.document import Document
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.source import Source
from plpkit._reader.table.body import find_columns
from plpkit._reader.table.column import Column
from plpkit._utils.text import listed, quoted

REGISTER = "the register"
_SHEET = re.compile("regist|asset|equipment|fleet|systems", re.IGNORECASE)


class Assets(NamedTuple):
    """The table of the register."""

    columns: list[Column]  # none if there is no register
    delimiter: str | None
    sheets: list[str]  # those of the log's own workbook that it takes up


def open_register(log: Document, options: Options, account: Account) -> Assets:
    """Return the register that the `assets` option names."""
    if (source := options.assets) is None:
        return Assets([], None, [])
    document, name = _locate(log, source)
    own = Account()
    try:
        columns, delimiter = _read_table(document, Options(sheet=name), options.encoding, own)
    except ReadError as error:
        # The options are those of the log, so they settle nothing here.
        raise ReadError(
            f"The register cannot be read. {error.cause} It needs to be one table, with a header "
            "and a row for each system, in a workbook or in UTF-8."
        ) from None
    where = f", on the sheet {quoted(name)}" if name else ""
    account.note(f"The register has {len(columns[0])} rows{where}.")
    for doubt in own.cautions:
        account.warn(f"In the register: {doubt.cause}")
    is_shared = name is not None and bool(log.names) and document.content == log.content
    columns = [replace(column, place=REGISTER) for column in columns]
    return Assets(columns, delimiter, [name] if name and is_shared else [])


def _locate(log: Document, source: Source | int) -> tuple[Document, str | None]:
    """Return the document with the register, and its sheet if that is a workbook."""
    if name := log.find_sheet(source):
        return log, name
    is_lost = isinstance(source, str) and not os.path.exists(os.path.expanduser(source))
    if isinstance(source, int) or (is_lost and log.names):
        sheets = listed([quoted(name) for name in log.names] or ["none"])
        raise ReadError(
            f"The register {source!r} is no file and no sheet; the log's sheets are {sheets}.",
            Remedy("assets", ..., "with the path of a file or the name of a sheet"),
        )
    document = Document(source)
    names = document.candidates(Options())
    if len(names) > 1 and len(names := list(filter(_SHEET.search, names))) != 1:
        raise ReadError("The register's workbook has several tables. Name its sheet 'Register'.")
    return document, names[0] if names else None


def _read_table(
    document: Document, options: Options, encoding: str | None, account: Account
) -> tuple[list[Column], str | None]:
    try:
        sheet = document.open(options, account)
    except ReadError:
        if encoding is None:
            raise
        sheet = document.open(replace(options, encoding=encoding), account)
    return find_columns(sheet, options, account), sheet.delimiter
