import html
import io
import re
import shlex
from datetime import date

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from plpkit._app.choose_log import TEMPLATE
from plpkit._app.server import PAGE
from plpkit._cli import main
from tests.report.helpers import AWKWARD


@pytest.fixture
def app(monkeypatch):
    # The plots are slow, and have tests of their own.
    monkeypatch.setattr("plpkit._report.renderers.pictures.draw_lead", lambda analysis: [])
    monkeypatch.setattr("plpkit._report.renderers.pictures.draw_details", lambda analysis: [])
    return AppTest.from_file(PAGE, default_timeout=60).run()


def field(app, label):
    widgets = (
        *app.selectbox,
        *app.multiselect,
        *app.text_input,
        *app.number_input,
        *app.date_input,
    )
    return next(each for each in widgets if each.label == label)


def choose(app, label, shown):
    box = field(app, label)
    box.set_value(box.options.index(shown)).run()


def paste(app, text):
    app.radio("way").set_value("Paste").run().text_area("pasted").set_value(text).run()


def upload(app, name, content):
    app.file_uploader("file").set_value((name, content, "application/octet-stream")).run()


def report(app):
    assert not app.exception
    assert not app.error, app.text[0].value
    return app.get("html")[0].proto.body


def refusal(app):
    assert not app.exception
    assert not app.get("html")
    assert not app.download_button
    return " ".join(each.value for each in app.text)


def test_the_page_opens_with_an_example_and_a_template_that_reads(app):
    assert "Reliability is improving" in report(app)
    assert "Download a template" in [each.label for each in app.download_button]
    paste(app, TEMPLATE)
    assert "4 failures of 3 systems" in report(app)


@pytest.mark.parametrize(
    ("name", "words"),
    [("pump_orders", "P-111"), ("prototypes", "After the fixes"), ("tracker", "remain in all")],
)
def test_the_example_jobs(app, name, words):
    app.radio("way").set_value("Example").run().selectbox("example").set_value(name).run()
    assert words in report(app)


def test_a_question_repeats_no_study_and_does_not_carry_over(app):
    paste(app, "time\n3\n9\n20")
    field(app, "MTBF goal").set_value(50.0).run()  # to have a goal bears on the model
    study = app.session_state["study"][1]
    field(app, "MTBF goal").set_value(100.0).run()
    assert "goal of 100" in report(app)
    assert app.session_state["study"][1] is study
    paste(app, "time\n4\n9\n25")
    assert "goal of 100" not in report(app)


def test_a_header_may_look_like_an_unnamed_column(app):
    paste(app, "column 2,,hours\na,x,3\na,x,9\na,x,20")
    assert "observed to age 20" in report(app)


def test_an_example_with_the_bayes_settings(app):
    app.radio("way").set_value("Example").run()
    assert "Reliability is improving: β = 0.490" in report(app)
    assert len(app.download_button) == 4
    field(app, "Loss").set_value("higgins_tsokos").run()
    field(app, "f1").set_value(20.0)
    field(app, "f2").set_value(2.0)
    field(app, "Prior").set_value("gamma").run()
    call = "PLPBayes(f1=20.0, f2=2.0, loss='higgins_tsokos', prior='gamma')"
    assert call in html.unescape(report(app))
    assert "The prior was fitted to the same data" in report(app)
    field(app, "Second opinion").set_value("duane").run()
    assert "<td>0.462 (" in report(app)


def test_an_earlier_report_is_replayed(app):
    paste(app, "time\n3\n9\n20\n44\n70")
    field(app, "Report as of age").set_value(30.0).run()
    assert "3 failures of one system, observed to age 30" in report(app)
    assert "--as-of 30.0" in app.code[0].value


def test_the_plans(app):
    paste(app, "hours\n40\n61\n75\n82\n90\n94\n99\n103")
    field(app, "MTBF goal (hours)").set_value(100.0)
    field(app, "Cost of a repair").set_value(1.0).run()
    assert "goal of 100 hours is not met" in report(app)
    assert "It needs both" in report(app)
    field(app, "Cost of an overhaul").set_value(5.0).run()
    assert "best age to overhaul is 69." in report(app)


def test_a_doubt_names_the_field_that_settles_it(app):
    paste(app, "5\n12\n7\n30")
    assert "Set “The times are” to gaps if" in refusal(app)
    choose(app, "The times are", "gaps")
    assert "observed to age 54." in report(app)
    field(app, "Observation ends").set_value("80").run()
    assert "observed to age 80." in report(app)
    field(app, "Header row").set_value("top").run()
    assert "'top' is not understood. Set “Header row”" in refusal(app)


def test_the_columns_can_be_changed_and_do_not_carry_over(app):
    upload(app, "a.csv", b"hours,laps\n3,10\n9,50\n20,70\n")
    assert field(app, "Time or date column").options[0] == "hours (found)"
    choose(app, "Time or date column", "laps")
    assert "observed to age 70" in report(app)
    upload(app, "b.csv", b"hours,laps\n4,10\n9,50\n25,70\n")
    assert "observed to age 25" in report(app)


def test_a_workbook_offers_its_sheets(app):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for name, hours in {"A": [3, 9, 20], "B": [5, 30, 70]}.items():
            pd.DataFrame({"hours": hours}).to_excel(writer, sheet_name=name, index=False)
    upload(app, "log.xlsx", book.getvalue())
    assert "Set “Sheet”" in refusal(app)
    choose(app, "Sheet", "B")
    assert "observed to age 70" in report(app)


def test_a_failed_fit_shows_no_report(app):
    paste(app, "hours\n5")
    assert "cannot be fitted" in refusal(app)


def test_users_text_never_becomes_markdown_or_html(app):
    paste(app, "time\n3\n9\n20")
    field(app, "Unit of time").set_value(AWKWARD).run()
    assert "&lt;img src=x" in report(app)
    assert "<img" not in report(app)
    paste(app, "time\n3\n**[a](b)**\n20")
    assert "**[a](b)**" in refusal(app)
    assert not any("[a]" in each.value for each in (*app.markdown, *app.error, *app.caption))


def test_a_work_order_export_with_its_register(app):
    orders = "Asset,Order type,Raised\nK1,Z1,2024-02-01\nK2,Z2,2024-03-01\nK1,Z1,2024-05-01\n"
    upload(app, "orders.csv", (orders + "K1,Z1,2024-11-01\n").encode())
    assert "Set “Date of age 0”" in refusal(app)
    assert "Set “Pick the failures by” to Order type" in refusal(app)
    plant = b"Tag,Site,Installed\nK1,N,2024-01-01\nK2,S,2023-12-01\nK3,N,2024-06-01\n"
    next(it for it in app.file_uploader if it.label == "Register of all systems").set_value(
        ("p.csv", plant, "text/csv")
    )
    field(app, "Records begin").set_value(date(2024, 1, 1))
    field(app, "Observation ends").set_value(date(2024, 12, 31)).run()
    assert "4 failures of 3 systems" in report(app)
    assert "Set “Pick the failures by” to Order type" in report(app)
    field(app, "Pick the failures by").set_value(["Order type"]).run()
    field(app, "Values that are failures").set_value(["Z1"]).run()
    assert "3 failures of 3 systems" in report(app)
    assert "Site" in field(app, "Columns that may affect the rate").options


def test_the_command_that_it_shows_repeats_the_analysis(app, tmp_path, monkeypatch, capsys):
    days = [3, 4, 11, 15, 22, 30, 41, 47, 58, 66, 71]
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(days, "D")
    work = ["Repair"] * 5 + ["Yearly service"] + ["Repair"] * 5
    table = pd.DataFrame({"Date": dates.astype(str), "Work": work, "Paid": -5, "Lost (h)": 6})
    table.loc[8, "Date"] = "unknown"
    monkeypatch.chdir(tmp_path)
    table.to_csv("my log.csv", index=False)
    upload(app, "my log.csv", (tmp_path / "my log.csv").read_bytes())
    field(app, "Date of age 0").set_value(date(2024, 1, 1)).run()
    assert "Set “Rows that cannot be read” to skip" in refusal(app)
    choose(app, "Rows that cannot be read", "skip")
    field(app, "Pick preventive work by").set_value(["Work"]).run()
    field(app, "Values that are preventive work").set_value(["Yearly service"]).run()
    choose(app, "Cost column", "Paid")
    choose(app, "Downtime or return column", "Lost (h)")
    choose(app, "Guess columns from values", "no")
    field(app, "Join repeats within").set_value("36 h").run()
    app.checkbox[0].check().run()
    field(app, "Look ahead by (days)").set_value(20).run()
    opening = (
        "11 rows below the header: 8 counted as failures, 1 joined to the one before, 1 taken as "
        "preventive work and 1 skipped as unreadable."
    )
    assert opening in report(app)
    program, *words = shlex.split(app.code[0].value)
    assert (program, main(words)) == ("plpkit", 0)
    assert {"--preventive", "--guess", "last", "--horizon"} < set(words)
    text = " ".join(capsys.readouterr().out.split())
    assert opening in text
    assert re.search(r"Over the next 20 days.*? failures", text)[0] in html.unescape(report(app))
