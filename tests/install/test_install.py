"""Each way of installing the last commit gives a package that works away from the checkout."""

import json
import subprocess
import sys

import pytest

from tests.support import ROOT

CHECK = """
import importlib.resources, sys, plpkit
assert plpkit.__file__.startswith(sys.prefix)
files = importlib.resources.files("plpkit")
assert (files / "py.typed").is_file() and (files / "_core.pyi").is_file()
print(plpkit.PLPBayes().fit(plpkit.datasets.load_crow()).beta_)
"""


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, text=True, stdout=subprocess.PIPE).stdout


@pytest.mark.parametrize("form", ["sdist", "wheel", "git"])
def test_install(form, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if form != "git":
        run("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
        run(sys.executable, "-m", "build", f"--{form}", "--outdir", "dist", "clone", cwd=tmp_path)
        source = next((tmp_path / "dist").iterdir()).as_uri()
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    python, plpkit = tmp_path / "env/bin/python", tmp_path / "env/bin/plpkit"
    analyze = (plpkit, "analyze", "--dataset", "crow")

    run(python, "-m", "pip", "install", "--quiet", source, cwd=tmp_path)
    assert float(run(python, "-c", CHECK, cwd=tmp_path)) == pytest.approx(0.48975275)
    assert json.loads(run(*analyze, "--json", cwd=tmp_path))["beta"] == pytest.approx(0.48975275)

    if form == "wheel":
        run(python, "-m", "pip", "install", "--quiet", f"plpkit[report] @ {source}", cwd=tmp_path)
        run(*analyze, "--html", "report.html", cwd=tmp_path)
        assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
