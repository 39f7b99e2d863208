"""Read the sheets of an Excel workbook: .xlsx and .xlsm with calamine, .xls with xlrd."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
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
_FORMULA = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes> [^>]*)?(?<!/)>\s*<(?P=prefix)f\b"
    rb"(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*"
    rb"(?:<(?P=prefix)v ?/>|<(?P=prefix)v>(?P<value>[^<]*)<[^>]*>)?"
)
_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)


class Workbook:
    """An .xlsx or .xls file, with the `names` of its tabs and those that are `visible`."""

    def __init__(self, content: bytes) -> None:
        with _parsing():
            self._book = Xlsx(content) if content.startswith(_XLSX) else Xls(content)
        self.names = list(self._book.is_visible)
        self.visible = [name for name in self.names if self._book.is_visible[name]]
        self._sheets: dict[str, Sheet] = {}

    def sheet(self, name: str) -> Sheet:
        """Return the cells of one sheet."""
        if name not in self._sheets:
            with _parsing():
                rows, merged = self._book.rows(name)
            sheet, from_1904 = sheet_of_values(rows), self._book.counts_from_1904
            self._sheets[name] = replace(sheet, merged=merged, counts_from_1904=from_1904)
        return self._sheets[name]


@contextmanager
def _parsing() -> Iterator[None]:
    """Report a damaged file in one way, whichever of many exceptions the parser raises."""
    try:
        yield
    except (ReadError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise ReadError(
            f"The file cannot be opened as an Excel workbook ({error}). It may be damaged, "
            "protected by a password or of another format. Save it again as .xlsx or CSV."
        ) from error


class Xlsx:
    """A workbook in Office Open XML, mended where calamine would pass over a cell.

    Calamine gives an empty cell for an error such as #N/A, and for a formula that has no result. It
    also lays a sheet out as a full rectangle, and ends the process if memory runs out.
    """

    def __init__(self, content: bytes) -> None:
        self._calamine = require("python_calamine", "report")
        self._content, self._archive = content, zipfile.ZipFile(io.BytesIO(content))
        size = sum(part.file_size for part in self._archive.infolist())
        source.check_bytes(size, "The unpacked workbook")
        if "xl/workbook.xml" not in self._archive.namelist():
            raise ReadError(
                "The file is an archive, but no .xlsx workbook. Save it as .xlsx or CSV."
            )
        book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links}

        def is_set(element: str, flag: str) -> bool:
            return any(one.get(flag) in ("1", "true") for one in book.iterfind(f"{{*}}{element}"))

        self.counts_from_1904 = is_set("workbookPr", "date1904")
        self._awaits_calculation = is_set("calcPr", "fullCalcOnLoad")
        self.is_visible: dict[str, bool] = {}
        self._parts: dict[str, str] = {}
        for tab in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in tab.items() if key.endswith("}id"))
            name, target = tab.attrib["name"], targets.get(link, "")
            self.is_visible[name] = tab.get("state", "visible") == "visible"
            self._parts[name] = target[1:] if target.startswith("/") else f"xl/{target}"

    def rows(self, name: str) -> tuple[list[list[Any]], list[tuple[int, int, int]]]:
        """Return the values of a sheet, and its merged cells; a chart has none."""
        part, content = self._parts[name], self._content
        if "chartsheets/" in part:
            return [], []
        xml = self._archive.read(part)
        _check_area(xml, name)
        if (mended := self._mend(xml)) != xml:
            content = self._with_part(part, mended)
        with self._calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            sheet = book.get_sheet_by_index(list(self._parts).index(name), load_merged_cells=True)
            ranges = sheet.merged_cell_ranges or []
            merged = [(top, bottom, left) for (top, left), (bottom, _) in ranges]
            return sheet.to_python(skip_empty_area=False), merged

    def _mend(self, xml: bytes) -> bytes:
        """Turn errors, and formulas without a result, into text."""
        xml = xml.replace(b' t="e"', b' t="str"')
        if b"f>" not in xml:
            return xml
        # XlsxWriter gives every formula the result 0, and asks Excel to calculate on opening.
        are_zeros_unreal = self._awaits_calculation and all(
            formula["value"] in (None, b"", b"0") for formula in _FORMULA.finditer(xml)
        )

        def mend(formula: re.Match[bytes]) -> bytes:
            prefix, value = formula.group("prefix", "value")
            attributes = formula["attributes"] or b""
            is_calculated = value or re.search(rb't="(?:str|inlineStr)"', attributes)
            if is_calculated and not (are_zeros_unreal and value == b"0"):
                return formula[0]
            place = re.search(rb' r="(\w+)"|$', attributes)
            assert place is not None
            text = UNCALCULATED.encode() + (place[1] or b"A CELL") + b"!"
            return b'<%bc%b t="str"><%bv>%b</%bv>' % (prefix, place[0], prefix, text, prefix)

        return _FORMULA.sub(mend, xml)

    def _with_part(self, part: str, xml: bytes) -> bytes:
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for name in self._archive.namelist():
                copy.writestr(name, xml if name == part else self._archive.read(name))
        return file.getvalue()


def _check_area(xml: bytes, name: str) -> None:
    """Refuse a sheet whose values reach too far. Cells that only have a format do not count."""
    if not (last := _ROW_OF_VALUE.match(xml)):
        return
    letters = max(set(_COLUMN_OF_VALUE.findall(xml)), key=lambda one: (len(one), one))
    n_columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
    if (area := int(last[1]) * n_columns) > _MAX_AREA:
        raise ReadError(
            f"The values on the sheet {quoted(name)} reach to column {letters.decode()} and row "
            f"{int(last[1])}, past the limit of {_MAX_AREA:,} cells for a sheet. Delete any stray "
            "values far from the table.",
            Remedy("sheet", ..., "if the log is on another"),
        )
    # Where calamine would end the process, this raises a MemoryError. It touches no memory.
    np.empty(32 * area + 2 * len(xml), np.uint8)


class Xls:
    """A workbook in the binary format of Excel 97. Unlike calamine, xlrd keeps its error cells."""

    def __init__(self, content: bytes) -> None:
        self._xlrd = require("xlrd", "report")
        self._book = self._xlrd.open_workbook(
            file_contents=content, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.counts_from_1904 = bool(self._book.datemode)
        # xlrd leaves charts out of its sheets, though a user counts their tabs.
        tabs = iter(self._book.sheets())
        sheets = [None if index < 0 else next(tabs) for index in self._book._all_sheets_map]
        self.is_visible = {
            sheet.name if sheet else f"(chart {number})": not sheet or sheet.visibility == 0
            for number, sheet in enumerate(sheets or self._book.sheets(), 1)
        }

    def rows(self, name: str) -> tuple[list[list[Any]], list[tuple[int, int, int]]]:
        """Return the values of a sheet, and its merged cells; a chart has none."""
        if name not in self._book.sheet_names():
            return [], []
        sheet = self._book.sheet_by_name(name)
        merged = [(top, below - 1, left) for top, below, left, _ in sheet.merged_cells]
        return [list(map(self._value, row)) for row in sheet.get_rows()], merged

    def _value(self, cell: Any) -> Any:
        if cell.ctype == self._xlrd.XL_CELL_DATE:
            return self._moment(cell)
        if cell.ctype == self._xlrd.XL_CELL_ERROR:
            return self._xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == self._xlrd.XL_CELL_BOOLEAN else cell.value

    def _moment(self, cell: Any) -> Any:
        shown = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str
        try:
            if _ELAPSED.search(shown or ""):
                return timedelta(days=cell.value)
            moment = self._xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        except (OverflowError, ValueError):
            return cell.value  # a number that only has the format of a date
        return moment.time() if 0 <= cell.value < 1 else moment
