"""Each way of installing the last commit gives a package that works away from the checkout."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support import ROOT

CHECK = """
import importlib.resources, sys, plpkit
assert plpkit.__file__.startswith(sys.prefix)
files = importlib.resources.files("plpkit")
assert (files / "py.typed").is_file() and (files / "_core.pyi").is_file()
print(plpkit.PLPBayes().fit(plpkit.datasets.load_crow()).beta_)
"""


def run(*command, cwd, path=None):
    environment = os.environ | ({} if path is None else {"PATH": str(path)})
    options = {"check": True, "text": True, "stdout": subprocess.PIPE}
    return subprocess.run(command, cwd=cwd, env=environment, **options).stdout


def build(form, folder):
    run("git", "clone", "--quiet", ROOT, "clone", cwd=folder)
    run(sys.executable, "-m", "build", f"--{form}", "--outdir", "dist", "clone", cwd=folder)
    return next((folder / "dist").iterdir())


def install_and_try(source, folder, has_compiler=True):
    """Return a function that runs a program of the new environment."""
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    programs = folder / "env/bin"

    def inside(program, *arguments):
        path = None if has_compiler else programs
        return run(programs / program, *arguments, cwd=folder, path=path)

    inside("pip", "install", "--quiet", source)
    assert float(inside("python", "-c", CHECK)) == pytest.approx(0.48975275)
    result = json.loads(inside("plpkit", "analyze", "--dataset", "crow", "--json"))
    assert result["beta"] == pytest.approx(0.48975275)
    return inside


def test_source_package(tmp_path):
    install_and_try(build("sdist", tmp_path), tmp_path)


def test_git_url(tmp_path):
    install_and_try(f"git+{ROOT.as_uri()}", tmp_path)


def test_wheel_needs_no_compiler(tmp_path):
    tools = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run("auditwheel", "repair", "--strip", build("wheel", tmp_path), cwd=tmp_path, path=tools)
    [wheel] = (tmp_path / "wheelhouse").glob("*manylinux*.whl")
    assert not any(".libs/" in name and ".so" in name for name in ZipFile(wheel).namelist())
    inside = install_and_try(wheel, tmp_path, has_compiler=False)
    assert inside("python", "-c", "import shutil; print(shutil.which('cc'))") == "None\n"

    options = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["cibuildwheel"]
    inside("pip", "install", "--quiet", f"{wheel}[report]", *options["test-requires"])
    inside("plpkit", "analyze", "--dataset", "crow", "--html", "report.html")
    assert "<img" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in options["test-sources"]:
        (tmp_path / "clone" / name).rename(tmp_path / name)
    assert " passed" in inside(*options["test-command"].split())
