import io
import sys
import zipfile
from datetime import datetime

import pytest

from plpkit._reader import preview, source
from plpkit._reader.preview import sheet_names
from tests.reader.helpers import cautions, history, notes, reading, refusal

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
    assert sheet_names(io.BytesIO(content)) == ["Old", "New"]
    assert preview(io.BytesIO(content)).table.to_dict("list") == {"time": ["7"]}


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
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[report\]"'):
        reading(content)


def written(fill, **options):
    """A workbook that XlsxWriter fills."""
    with pytest.importorskip("xlsxwriter").Workbook(file := io.BytesIO(), options) as book:
        fill(book)
    return file.getvalue()


def edited(content, old, new):
    """A workbook with some of its XML replaced."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(file, "w") as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return file.getvalue()


def with_formulas(*results):
    def fill(book):
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["gap", 5])
        for row, result in enumerate(results, 2):
            sheet.write_formula(row, 0, "=A2*2", None, result)

    return written(fill)


def test_a_formula_without_a_result_is_refused_by_its_cell():
    for content in (with_formulas(0, 0), xlsx(Log=[["gap"], [5], ["=A2*2"], [7]])):
        assert "has a formula that was never calculated (in A3" in refusal(content)


def test_a_formula_with_a_result_is_read_and_an_unused_one_does_no_harm():
    assert history(with_formulas(10, 0)) == ([5, 15, 15], 15)
    assert history(xlsx(Log=[["time", "cost"], [5, "=A2*2"], ["Total", "=B2"]])) == ([5], 5)


def test_formulas_without_results_under_an_unknown_header_are_warned_about():
    assert "never calculated (in B2" in cautions(xlsx(Log=[["time", "Zq"], [5, "=A2*2"]]))


def test_a_chart_tab_counts_as_a_sheet():
    def fill(book):
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=A!A2:A2"})
        book.add_chartsheet("Plot").set_chart(chart)
        for name, age in (("A", 5), ("B", 9)):
            book.add_worksheet(name).write_column(0, 0, ["time", age])

    assert history(written(fill), sheet=2) == ([5], 5)
    assert "'Plot' is empty or a chart" in refusal(written(fill), sheet=1)


def formatted_xls(rows):
    xlwt = pytest.importorskip("xlwt")
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Log")
    for i, row in enumerate(rows):
        for j, (value, shown) in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str=shown))
    book.save(file)
    return file.getvalue()


def formatted_xlsx(rows):
    def fill(book):
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            for j, (value, shown) in enumerate(row):
                sheet.write(i, j, value, book.add_format({"num_format": shown}))

    return written(fill)


@pytest.mark.parametrize("workbook", [formatted_xlsx, formatted_xls])
def test_elapsed_times_are_hours_and_a_bad_date_elsewhere_does_no_harm(workbook):
    rows = [[("Time", "General"), ("Checked", "General")]]
    rows += [[(days, "[h]:mm"), (1e12, "yyyy-mm-dd")] for days in (0.25, 1.5, 100)]
    data = reading(workbook(rows)).data
    assert (data.times.tolist(), data.unit) == ([6, 36, 2400], "hours")


def test_day_numbers_follow_the_workbooks_calendar():
    def fill(book):
        book.add_worksheet().write_column(0, 0, ["Date", 43831, 43840])

    assert history(written(fill, date_1904=True), origin="2024-01-01") == ([1, 10], 10)
    assert history(written(fill), origin="2019-12-31") == ([1, 10], 10)


def test_strict_open_xml_is_read():
    content = xlsx(Log=LOG)
    for old, new in [
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ]:
        content = edited(
            content, b"schemas.openxmlformats.org/" + old, b"purl.oclc.org/ooxml/" + new
        )
    assert history(content) == ([1.234], 2.345)


def test_an_error_in_the_first_cell_is_no_header():
    assert "mistyped value" in refusal(xlsx(Log=[["#NUM!"], [5], [9]]))


def test_only_cells_with_values_count_towards_the_limit():
    def formatted_to_the_edge(stray):
        book = openpyxl.Workbook()
        for row in range(1, 1601):
            book.active.cell(row, 1, row)
            book.active.cell(row, 16384, stray if row == 1 else None).number_format = "0.0"
        book.save(file := io.BytesIO())
        return file.getvalue()

    assert reading(formatted_to_the_edge(None)).data.n_failures == 1600
    assert "reach to column XFD and row 1600" in refusal(formatted_to_the_edge("x"))
