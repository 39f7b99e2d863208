"""Read the sheets of an Excel workbook, whichever its format."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from plpkit._reader.errors import ReadError
from plpkit._reader.sheets.sheet import Sheet
from plpkit._reader.sheets.stored import sheet_of_values
from plpkit._reader.sheets.xls import Xls
from plpkit._reader.sheets.xlsx import Xlsx

_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Tell a workbook by its first bytes: exports often carry the wrong extension."""
    return content.startswith((_XLSX, _XLS))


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
            sheet = sheet_of_values(rows)
            self._sheets[name] = replace(
                sheet, merged=merged, counts_from_1904=self._book.counts_from_1904
            )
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
