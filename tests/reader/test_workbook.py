import io
import sys
import zipfile
from datetime import datetime

import pytest

from plpkit._reader import preview, source
from tests.reader.helpers import history, notes, reading, refusal

openpyxl = pytest.importorskip("openpyxl")

LOG = [["Pump 3"], [], [None, "Time", "Failed"], [None, 1.234, True], [None, 2.345, False]]


def xlsx(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(**sheets):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value == "#N/A":
                    sheet.row(i).set_cell_error(j, "#N/A!")
                else:
                    shown = "YYYY-MM-DD" if isinstance(value, datetime) else "General"
                    sheet.write(i, j, value, xlwt.easyxf(num_format_str=shown))
    book.save(file)
    return file.getvalue()


both_formats = pytest.mark.parametrize("workbook", [xlsx, xls])


@both_formats
def test_the_only_sheet_with_a_log_is_read(workbook):
    content = workbook(Cover=[["Report"], ["Version", 2]], Log=LOG, Empty=[])
    assert history(content) == ([1.234], 2.345)
    assert "Sheets not used: 'Cover' and 'Empty'" in notes(content)


@both_formats
def test_a_choice_of_sheets_is_asked(workbook):
    content = workbook(Old=[["time"], [7]], New=LOG)
    assert "'Old' and 'New'. Pass sheet=" in refusal(content)
    assert "no sheet 'Newer'" in refusal(content, sheet="Newer")
    assert history(content, sheet="new") == history(content, sheet=2) == ([1.234], 2.345)
    shown = preview(io.BytesIO(content))
    assert (shown.sheets, shown.sheet) == (["Old", "New"], "Old")


@both_formats
def test_date_cells_are_read(workbook):
    rows = [["Date", "Event"], [datetime(2024, 1, 2), "start"], [datetime(2024, 2, 1, 12), "F"]]
    assert history(workbook(Log=rows)) == ([30.5], 30.5)


@both_formats
def test_an_error_cell_is_not_an_empty_row(workbook):
    message = refusal(workbook(Log=[[], [None, "gap"], [None, 5], [None, "#N/A"], [None, 7]]))
    assert message.startswith("Row 4, column 2 ('gap'), has '#N/A'")


def test_numbers_typed_as_text_mix_with_stored_ones():
    assert history(xlsx(Log=[["time"], [1.234], ["5,5"]])) == ([1.234, 5.5], 5.5)


def test_a_damaged_workbook_is_refused():
    assert "cannot be opened" in refusal(xlsx(Log=LOG)[:500])
    assert "cannot be opened" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_a_workbook_is_refused_by_its_unpacked_size(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    file = io.BytesIO(xlsx(Log=LOG))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", " " * 200_000)
    assert "unpacked workbook is larger than the limit" in refusal(file.getvalue())


def test_a_missing_parser_gives_the_install_command(monkeypatch):
    content = xlsx(Log=LOG)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[report\]"'):
        reading(content)
