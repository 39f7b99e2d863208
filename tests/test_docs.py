import doctest
import importlib
import inspect
import re
import runpy
import subprocess
import sys

import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import RegressorMixin

import plpkit
from tests.support import ROOT
from tests.test_api import FITTED, PUBLIC

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SCRIPTS = sorted((ROOT / "docs/gallery").glob("*.py"))


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert all(block.startswith(">>>") for block in examples(page))
    test = doctest.DocTestParser().get_doctest("\n".join(examples(page)), {}, page.name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(test).failed == 0


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_the_gallery_shows_what_its_scripts_print(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    sections = (ROOT / "docs/gallery.md").read_text(encoding="utf-8").split("\n## ")
    [section] = [each for each in sections if f"](gallery/{script.name})" in each]
    assert f"```text\n{capsys.readouterr().out}```" in section
    assert [path.name for path in tmp_path.iterdir()] == [f"{script.stem}.png"]
    assert f"](images/{script.stem}.png)" in section


def test_the_methods_give_an_equation_for_every_estimator():
    page = (ROOT / "docs/methods.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^### (\w+)(.*?)(?=^#)", page, re.M | re.S))
    for name in plpkit.__all__:
        member = getattr(plpkit, name)
        if inspect.isclass(member) and issubclass(member, RegressorMixin):
            assert "$" in sections[name], name


def test_the_readme_lists_every_page_and_its_links_resolve():
    links = set(re.findall(r"\]\(([^)#]+)", PAGES[0].read_text(encoding="utf-8")))
    assert all((ROOT / link).exists() for link in links)
    assert {f"docs/{page.name}" for page in PAGES[1:]} - links == {"docs/index.md"}
    for page, anchor in re.findall(r"\]\(([^)#]+)#([^)]+)", PAGES[0].read_text(encoding="utf-8")):
        headings = re.findall(r"^#+ (.+)", (ROOT / page).read_text(encoding="utf-8"), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_manual_builds_without_warnings(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", tmp_path]
    subprocess.run(command, check=True)
    page = (tmp_path / "api/plpkit.PLPMLE.html").read_text(encoding="utf-8")
    assert 'id="plpkit.PLPMLE.interval"' in page
    assert 'id="plpkit.PLPMLE.aic_"' not in page  # the class lists it already
    assert "$" not in (tmp_path / "methods.html").read_text(encoding="utf-8")  # all read as math
    gallery = (tmp_path / "gallery.html").read_text(encoding="utf-8")
    assert gallery.count("savefig") == len(SCRIPTS) == 6
    for module in map(importlib.import_module, PUBLIC):
        for name in module.__all__:
            if inspect.isclass(member := getattr(module, name)) or inspect.isfunction(member):
                assert (tmp_path / f"api/{module.__name__}.{name}.html").exists()


@pytest.mark.parametrize("name", [*FITTED, "CountRegressor"])
def test_each_estimator_names_its_neighbours_and_its_sources(name):
    docstring = NumpyDocString(inspect.getdoc(getattr(plpkit, name)))
    assert docstring["See Also"]
    assert docstring["References"]


def test_the_demo(capsys):
    runpy.run_path(str(ROOT / "docs/demo.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert re.search(r"PLPMLE +0\.48975 +1\.7441 +166\.22 +170\.56", output)
    assert re.search(r"log score +1 +8 +0\.47007\nMSE .*\nMMRE +8 +0\.5 +0\.51383", output)
    assert "only tunes a bias" in output
