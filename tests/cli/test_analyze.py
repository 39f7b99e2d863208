import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from plpkit import PLPMLE, analyze, datasets
from plpkit._options import DATASETS
from tests.support import ROOT, printed, shared_file

CROW = ["analyze", "--dataset", "crow"]


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("plpkit._cli.commands.draw", lambda analysis: [])


def files():
    return {path.name: path.read_text() for path in Path().iterdir()}


@pytest.mark.parametrize("name", DATASETS)
def test_each_dataset_gives_json_alone(plpkit, name):
    code, out, err = plpkit("analyze", "--dataset", name, "--json")
    result, model = json.loads(out), PLPMLE().fit(getattr(datasets, f"load_{name}")())
    assert (code, err, result["format_version"]) == (0, "", 1)
    assert [result[key] for key in ("beta", "theta", "lambda")] == [
        model.beta_,
        model.theta_,
        model.lambda_,
    ]


@pytest.mark.parametrize(
    ("name", "beta"),
    [
        ("excel_de.csv", "0.4917286"),
        ("minitab_fleet.csv", "0.9482279"),
        ("sfrat_counts.csv", "0.7528509"),
    ],
)
def test_users_files(plpkit, name, beta):
    out = plpkit("analyze", shared_file(f"inputs/{name}"), "--json").out
    assert json.loads(out)["beta"] == printed(beta)


def test_the_reader_takes_its_flags_and_says_how_it_read(plpkit):
    out = plpkit("analyze", "log.csv", "--end", 60).out
    assert "β = 0.501" in out
    assert "Row 1 is the header." in out


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("", 2, "See plpkit --help"),
        ("analyze", 2, "FILE --dataset is required"),
        ("analyze log.csv --dataset crow", 2, "not allowed"),
        ("analyze --dataset crow --end 5000", 2, "--end applies to a FILE"),
        ("analyze log.csv --level 95", 2, "between 0 and 1"),
        ("analyze log.csv --target-mtbf nan", 2, "above 0"),
        ("analyze log.csv --repair-cost 1", 2, "both --repair-cost and --overhaul-cost"),
        ("analyze log.csv --js", 2, "unrecognized"),
        ("analyze absent.csv --html out.html", 1, "absent.csv: No such file"),
        ("analyze \x1b[2J.csv", 1, r"\x1b[2J.csv"),
        ("analyze .", 1, "directory"),
        ("analyze gaps.txt --json --html out.html", 1, "--layout gaps"),
        ("analyze one.txt --html out.html", 1, "Too few failures"),
        ("analyze log.csv --html ./log.csv", 1, "the failure log itself"),
        ("analyze log.csv --html link.html", 1, "the failure log itself"),
        ("analyze log.csv --html absent/out.html", 1, "does not exist"),
        ("analyze log.csv --excel log.csv", 1, "Give --excel another name"),
        ("analyze log.csv --excel a --html ./a", 1, "the same file"),
        ("analyze log.csv --horizon soon", 2, "or a date"),
        ("analyze --dataset three_systems --by Site", 1, "not a column"),
        ("analyze log.csv --html .", 1, "not a file"),
    ],
)
def test_bad_input_gives_one_line_and_touches_nothing(plpkit, arguments, code, message):
    Path("gaps.txt").write_text("5\n12\n7\n30\n")
    Path("one.txt").write_text("hours\n5\n")
    Path("link.html").symlink_to("log.csv")
    before, outcome = files(), plpkit(*arguments.split())
    assert (outcome.code, outcome.out, files()) == (code, "", before)
    assert message in outcome.err
    assert outcome.err.count("\n") == 1


def test_json_stays_alone_beside_a_report(plpkit, no_plots):
    code, out, err = plpkit(*CROW, "--json", "--html", "out.html")
    assert (code, json.loads(out)["format_version"], err) == (0, 1, "Wrote out.html\n")
    assert files().keys() == {"log.csv", "out.html"}
    assert "Reliability is improving" in files()["out.html"]


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt(), 130), (OSError(28, "Full"), 1)])
def test_a_write_that_is_cut_short_keeps_the_old_report(plpkit, no_plots, monkeypatch, error, code):
    def write_half(path, content):
        path.write_text(content[:100].decode())
        raise error

    Path("out.html").write_text("the old report")
    before = files()
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert plpkit(*CROW, "--html", "out.html").code == code
    assert files() == before


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("matplotlib.figure", [*CROW, "--html", "out.html"], "report"),
        ("streamlit.web.cli", ["app"], "app"),
    ],
)
def test_a_missing_extra_gives_the_install_command(plpkit, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    code, out, err = plpkit(*arguments)
    assert (code, out, list(files())) == (1, "", ["log.csv"])
    assert f'pip install ".[{extra}]"' in err


def test_text_needs_no_extra_and_no_utf8():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'jinja2', 'streamlit']));"
        f"from plpkit._cli import main; sys.exit(main({CROW}))"
    )
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=ROOT, env=env)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"beta = 0.490" in done.stdout


@pytest.mark.parametrize("name", DATASETS)
def test_text_that_does_not_wait_for_the_other_estimators_is_the_whole_text(plpkit, name):
    whole = analyze(getattr(datasets, f"load_{name}")(), mission=100).to_text()
    text = plpkit("analyze", "--dataset", name, "--mission", "100").out
    assert text.splitlines()[1:] == whole.splitlines()[1:]  # below the title


def test_scipy_stats_is_loaded_only_when_it_is_used():
    script = (
        f"import sys; from plpkit._cli import main; main({CROW});"
        "assert 'scipy.stats.distributions' not in sys.modules;"
        "from scipy.stats import qmc; import scipy.stats, sklearn.metrics;"
        "assert scipy.stats.norm.cdf(0) == 0.5 and scipy.stats.__file__"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        command = [sys.executable, "-m", "plpkit", *CROW]
        done = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, cwd=ROOT)
    assert (done.returncode, done.stderr) == (141, b"")


ORDERS = "Tag,Order type,Raised\nK1,ZM01,2024-02-01\nK2,ZM02,2024-03-01\nK1,ZM01,2024-05-01\n"
JOB = "analyze orders.csv --assets plant.csv --since 2024-01-01 --end 2024-12-31"


@pytest.fixture
def job(plpkit):
    Path("orders.csv").write_text(ORDERS + "K1,ZM01,2024-11-01\n")
    Path("plant.csv").write_text("Tag,Installed\nK1,2024-01-01\nK2,2023-12-01\nK3,2024-06-01\n")
    return JOB.split()


def test_a_work_order_export(plpkit, job):
    result = json.loads(plpkit(*job, "--where", "Order type=ZM01", "--json").out)
    assert (result["data"]["n_failures"], result["data"]["n_systems"]) == (3, 3)
    assert "several types" not in str(result["cautions"])


def test_a_doubt_about_the_reading_is_the_first_caution(plpkit, job):
    first = json.loads(plpkit(*job, "--json").out)["cautions"][0]
    assert "Pass --where 'Order type=...' with" in first
    code, out, err = plpkit(*job)
    assert (code, err, out.count("Rows of several types")) == (0, "", 1)
    assert out.index("! Rows of several types") < out.index("Is it getting better?")


def test_a_report_is_never_written_over_the_register(plpkit, job):
    assert "the register itself" in plpkit(*job, "--html", "plant.csv").err


def test_a_terminal_is_shown_each_step_and_then_a_clean_line(plpkit, monkeypatch):
    assert plpkit("analyze", "log.csv").err == ""
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    code, out, err = plpkit("analyze", "log.csv", "--excel", "tables.xlsx")
    *lines, wiped, last = err.split("\r")
    assert (code, wiped.strip(), last) == (0, "", "Wrote tables.xlsx\n")
    assert lines[2].strip().endswith("step 1 of 8: reading the log")
    assert lines[-1].strip().endswith("step 8 of 8: making the workbook")
    assert "step 1" not in out
