"""Read the sheets of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from plpkit._reader import source
from plpkit._reader.cells import UNCALCULATED
from plpkit._reader.errors import ReadError, Remedy
from plpkit._reader.sheets.sheet import Sheet, sheet_of_values
from plpkit._utils.extras import require
from plpkit._utils.text import quoted

# A workbook is told by its first bytes, since exports often carry the wrong extension.
_XLSX = b"PK\x03\x04"
SIGNATURES = (_XLSX, b"\xd0\xcf\x11\xe0")
# Each place in the rectangle takes 40 bytes. A sheet within the limit on bytes fills fewer.
_MAX_AREA = 12_000_000
_COLUMN_OF_VALUE = re.compile(rb' r="([A-Z]+)\d[^>]*(?<!/)>\s*<(?!/)')
_ROW_OF_VALUE = re.compile(rb'(?s:.*) r="[A-Z]+(\d+)"[^>]*(?<!/)>\s*<(?!/)')
# A cell's attributes, and any result of its formula.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c( [^>]*)?(?<!/)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)
# The flag in an .xlsx file, and the record in an .xls file.
_FROM_1904 = re.compile(rb'date1904="(?:1|true)"|\x22\0\x02\0\x01\0\x0e\0')


class Workbook:
    """An .xlsx or .xls file, with the `names` of its tabs and those that are `visible`."""

    def __init__(self, content: bytes) -> None:
        self._calamine = require("python_calamine", "report")
        self._sheets: dict[str, Sheet] = {}
        with _parsing():
            self._archive = _unpack(content) if content.startswith(_XLSX) else None
            self._about = self._archive.read("xl/workbook.xml") if self._archive else content
            self._book = self._calamine.load_workbook(io.BytesIO(content))
        self.names: list[str] = self._book.sheet_names
        shown = self._calamine.SheetVisibleEnum.Visible
        self.visible = [tab.name for tab in self._book.sheets_metadata if tab.visible == shown]

    def sheet(self, name: str) -> Sheet:
        """Return the cells of one sheet. A chart has none."""
        if name not in self._sheets:
            with _parsing():
                self._sheets[name] = self._read(name)
        return self._sheets[name]

    def _read(self, name: str) -> Sheet:
        index, error = self.names.index(name), self._calamine.CellError
        if self._book.sheets_metadata[index].typ != self._calamine.SheetTypeEnum.WorkSheet:
            return sheet_of_values([])
        _check_area(xml := self._xml(index), name)
        tab = self._book.get_sheet_by_index(index, load_merged_cells=True)
        rows = tab.to_python(skip_empty_area=False, preserve_errors=True)
        rows = [[x.value if type(x) is error else x for x in row] for row in rows]
        _mark_uncalculated(rows, xml, self._about)
        merged = [(top, bottom, left) for (top, left), (bottom, _) in tab.merged_cell_ranges or []]
        from_1904 = bool(_FROM_1904.search(self._about))
        return replace(sheet_of_values(rows), merged=merged, counts_from_1904=from_1904)

    def _xml(self, index: int) -> bytes:
        if self._archive is None:
            return b""
        tab = ElementTree.fromstring(self._about).findall("{*}sheets/{*}sheet")[index]
        link = next(value for key, value in tab.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        return self._archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


@contextmanager
def _parsing() -> Iterator[None]:
    """Report a damaged file in one way, whichever of many exceptions the parser raises."""
    try:
        yield
    except (ReadError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        cause = f"The file cannot be opened as an Excel workbook ({error}). It may be damaged, or"
        raise ReadError(f"{cause} have a password. Save it again as .xlsx or CSV.") from error


def _unpack(content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    source.check_bytes(sum(part.file_size for part in archive.infolist()), "The unpacked workbook")
    if "xl/workbook.xml" not in archive.namelist():
        raise ReadError("The file is an archive, but no .xlsx workbook. Save it as .xlsx or CSV.")
    return archive


def _mark_uncalculated(rows: list[list[Any]], xml: bytes, about: bytes) -> None:
    """Mark the formulas that have no result, which calamine gives as empty cells."""
    formulas = _FORMULA.findall(xml) if b"f>" in xml else []
    # XlsxWriter gives every formula the result 0, and asks Excel to calculate on opening.
    is_awaited = re.search(rb'fullCalcOnLoad="(?:1|true)"', about)
    are_unreal = is_awaited and all(value in (b"", b"0") for _, value in formulas)
    for cell, value in formulas:
        if are_unreal if value else not re.search(rb't="(?:str|inlineStr)"', cell):
            if not (place := re.search(r' r="(([A-Z]+)(\d+))"', cell.decode())):
                raise ReadError("A formula was never calculated. Open the workbook and save it.")
            row, column = int(place[3]), _number(place[2])
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = f"{UNCALCULATED}{place[1]}!"


def _number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1]))


def _check_area(xml: bytes, name: str) -> None:
    """Refuse a sheet whose values reach too far, since calamine lays out the whole rectangle."""
    if not (last := _ROW_OF_VALUE.match(xml)):
        return
    letters = max(map(bytes.decode, set(_COLUMN_OF_VALUE.findall(xml))), key=_number)
    if (area := int(last[1]) * _number(letters)) > _MAX_AREA:
        cause = f"The values on the sheet {quoted(name)} reach to column {letters} and row"
        cause += f" {int(last[1])}, past the limit of {_MAX_AREA:,} cells. Delete any stray ones."
        raise ReadError(cause, Remedy("sheet", ..., "if the log is on another"))
    # Where calamine would end the process, this raises a MemoryError. It touches no memory.
    np.empty(32 * area + 2 * len(xml), np.uint8)
