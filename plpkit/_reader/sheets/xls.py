"""Read the .xls workbooks of Excel 97 with xlrd, which keeps their error cells."""

import io
import re
from datetime import timedelta
from typing import Any

from plpkit._utils.extras import require

_ELAPSED = re.compile(r"\[(?:h+|m+|s+)\]", re.IGNORECASE)


class Xls:
    """A workbook in Excel's binary format."""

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
