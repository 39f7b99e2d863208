import json
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import matplotlib
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

from plpkit import FailureData, PLPNewton, analyze, read_failures
from plpkit._report.document import describe
from plpkit._report.renderers.html import to_html
from plpkit._report.renderers.json import to_json
from plpkit._report.renderers.pictures import draw, draw_lead
from plpkit._report.renderers.text import to_text
from plpkit._utils.files import write_whole
from plpkit._utils.text import printable
from plpkit.datasets import example_file, load_crow, load_sonata
from plpkit.plots._image import label_dates
from tests.report.helpers import AWKWARD, COUNTS, TWO_PHASES, analysis_of, awkward_fleet, result_of
from tests.support import printed


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.addresses, self.attributes, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.attributes |= {name for name, _ in attrs}
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def strict_json(result):
    return json.loads(to_json(result), parse_constant=pytest.fail)


def test_an_open_bound_is_null():
    age = strict_json(result_of(load_sonata(), target_mtbf=70))["answer"]["target"]["age"]
    assert age["high"] is None
    assert 0 <= age["low"] < age["estimate"]


def test_a_lambda_beyond_floating_point_is_null_and_not_zero():
    content = strict_json(result_of(FailureData.from_times([9970, 9985, 9990, 9996, 10_000])))
    assert content["lambda"] is None
    assert "beyond the range" in content["notes"][0]["text"]


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "cp437", "utf-8"])
def test_text_fits_the_terminal(encoding):
    text = to_text(describe(analysis_of(load_crow(), name="ポンプ").result), encoding)
    assert text.encode(encoding).decode(encoding) == text
    assert ("β = 0.490" if encoding == "utf-8" else "beta = 0.490") in text


def test_users_text_cannot_steer_a_terminal():
    text = to_text(describe(analysis_of(awkward_fleet(), name=AWKWARD).result))
    assert text.replace("\n", "").isprintable()
    assert text.splitlines()[0].endswith(r"\x1b[2J\u202e")


def test_the_report_is_one_file_in_which_users_text_stays_text():
    analysis = analysis_of(awkward_fleet(), name=AWKWARD)
    document, pictures = describe(analysis.result), draw(analysis)
    html = to_html(document, pictures)
    page = Page(html)
    assert [each.remarks for each in pictures if not each.image] == []
    assert len(page.addresses) == len(pictures) + 1
    assert all(address.startswith("data:") for address in page.addresses)
    assert not any(word in html for word in ("http:", "https:", "<script", "@import", "url("))
    assert "onerror" not in page.attributes
    assert printable(AWKWARD) in page.text
    for section in document.sections:
        assert all(sentence in page.text for sentence in section.sentences + section.remarks)


@pytest.mark.parametrize(
    ("data", "parts"),
    [
        (COUNTS, {"lead", "checks", "alternative"}),
        (TWO_PHASES, {"lead", "checks", "change", "chart", "alternative"}),
        (FailureData.from_times([3, 9]), {"lead", "checks", "chart", "alternative"}),
    ],
    ids=["counts", "two phases", "two failures"],
)
def test_the_plots_suit_the_data(data, parts):
    pictures = draw(analysis_of(data, estimators=True))
    assert {each.part for each in pictures} == parts
    assert [each.remarks for each in pictures if not each.image] == []


def test_the_plots_need_no_latex():
    with matplotlib.rc_context({"text.usetex": True}):
        assert draw_lead(analysis_of(load_crow(), target_mtbf=250))[0].image.startswith(b"\x89PNG")


def test_no_cell_of_the_workbook_is_a_formula_or_a_link(tmp_path):
    names = ["=1+1", "{=SUM(1)}", "https://example.invalid", "@A1", "007"]
    times = [10, 40, 25, 70, 15, 60, 30, 90, 50, 80]
    report = analyze(FailureData.from_times(times, system=sorted(names * 2), end=100), horizon=50)
    report.to_excel(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    _, *rows = book["Systems"].values
    assert {row[0] for row in rows} == set(names)
    assert sum(row[3] for row in rows) == pytest.approx(
        report.to_dict()["fleet"]["total"]["estimate"]
    )


def test_a_planners_workbook_and_plots_hold_every_part(tmp_path):
    columns = {"mode": "Mode", "cost": "Cost", "downtime": "Restored"}
    period = {"origin": "2021-01-01", "end": "2026-01-01", "changed": "2024-07-01"}
    orders = example_file("truck_orders")
    report = analyze(orders, preventive={"Work": "Overhaul"}, every="quarter", **columns, **period)
    report.to_excel(tmp_path / "out.xlsx")
    book, found = openpyxl.load_workbook(tmp_path / "out.xlsx"), report.to_dict()
    figures = {name: values[:3] for name, *values in book["Answer"].values}
    for name, figure in {
        "availability": found["availability"]["availability"],
        "downtime over the horizon": found["availability"]["downtime"],
        "wear left by preventive work": found["preventive"]["q_preventive"],
        "rate ratio at the change": found["changed"]["rate_ratio"],
    }.items():
        assert figures[name] == pytest.approx([*figure.values()])
    assert book["Periods"].max_row == 1 + len(found["periods"])
    assert "modes" in {each.part for each in report._pictures}
    assert all(each.image for each in report._pictures)


def test_one_dated_systems_ages_are_labelled_with_theirlabel_dates():
    data = read_failures(example_file("tracker"), where={"Type": "Bug"}, origin="2025-03-03")
    (ax := Figure().subplots()).set_xlim(0, 150)
    label_dates(data, ax)
    labels = {each.get_text(): each.get_position()[0] for each in ax.get_xticklabels()}
    assert (labels["Apr\n2025"], labels["Jul\n2025"]) == pytest.approx((29, 120))


def test_a_doubt_about_the_reading_follows_the_data_into_the_report():
    table = pd.DataFrame({"unit": list("AAABBB"), "time": [5, 30, 70, 9, 44, 81]})
    table["Zq"] = [90.5] * 3 + [85.5] * 3
    with pytest.warns(UserWarning, match="Zq") as caught:
        data = read_failures(table)
    for log in (table, data, data.pooled()):
        assert any(str(caught[0].message) in text for text in analyze(log).to_dict()["cautions"])


def test_analyze_takes_times_tables_and_files(tmp_path):
    (tmp_path / "log.csv").write_text("hours\n3\n9\n20\n")
    reports = [
        analyze(FailureData.from_times([3, 9, 20], end=60)),
        analyze(pd.DataFrame({"hours": [3, 9, 20]}), end=60),
        analyze(tmp_path / "log.csv", end=60),
    ]
    assert all("β = 0.501" in repr(report) for report in reports)
    assert analyze([3, 9, 20]).to_dict()["beta"] == printed("1.11")
    assert reports[0].to_html(tmp_path / "a.html") == (tmp_path / "a.html").read_text("utf-8")
    assert reports[0]._repr_html_().lstrip().startswith("<article")


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"horizont": 5}, TypeError, "no option 'horizont'"),
        ({"end": 5000}, ValueError, "applies to a file"),
        ({"model": "best"}, ValueError, "model.*'drift'"),
        ({"horizon": -1}, ValueError, "horizon"),
        ({"horizon": "2030-01-01"}, ValueError, "no dates"),
        ({"horizon": 5, "mission": 6}, ValueError, "Give one of them"),
        ({"model": "frailty"}, ValueError, "only one"),
    ],
)
def test_analyze_refuses(options, error, message):
    with pytest.raises(error, match=message):
        analyze(load_crow(), **options)


@pytest.mark.parametrize("name", ["泵一", "پمپ\u200cیک"])
def test_names_in_other_scripts_are_shown_as_they_are(name):
    times = [*range(4, 100, 4), 50]
    analysis = analysis_of(FailureData.from_times(times, system=[name] * 24 + ["B"], end=100))
    assert f"Look first at {name}." in to_text(describe(analysis.result))
    named = [each for each in draw(analysis) if each.part == "systems"]
    assert [(name.encode() in each.image, each.remarks) for each in named] == [(True, [])]


def test_threads_that_save_in_one_folder_keep_their_own_content(tmp_path):
    def save(k):
        write_whole(path := tmp_path / f"{k % 3}.html", content := bytes([k % 3]) * 10**5)
        return path.read_bytes() == content

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(save, range(150)))


def test_a_summary_spells_out_a_terminals_escapes():
    frame = pd.DataFrame({"time": [3, 9, 20, 24, 40], AWKWARD: [0, 1, 0, 1, 0]})
    text = PLPNewton().fit(FailureData.from_frame(frame, covariates=[AWKWARD])).summary()
    assert "\x1b" not in text
    assert "\\x1b[2J" in text
