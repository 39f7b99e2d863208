"""What has been released stays, nothing else is public, and imports point one way."""

import ast
import importlib
import inspect
import io
import pkgutil
import re
import subprocess
import sys
from contextlib import redirect_stdout

import pytest
from sklearn.base import BaseEstimator

import plpkit
from plpkit._cli import main
from plpkit._estimators.base import SpellRegressor
from plpkit._models.process import Process
from plpkit.datasets import load_crow, load_three_systems
from tests.support import ROOT

PUBLIC = ["plpkit"] + [
    f"plpkit.{module.name}"
    for module in pkgutil.iter_modules(plpkit.__path__)
    if not module.name.startswith("_")
]
FITTED = [
    "PLPMLE",
    "PLPNewton",
    "PLPRegression",
    "PLPBayes",
    "LinearMTBF",
    "PLPPiecewise",
    "ControlChart",
    "NHPP",
    "PLPDrift",
    "PLPForecaster",
    "PLPFrailty",
    "PLPImperfectRepair",
    "PLPProportional",
]


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(plain))


def describe(name, value):
    if inspect.isfunction(value):
        yield name + signature(value)
    elif inspect.isclass(value):
        built_by_class_methods = value is plpkit.FailureData or name.endswith("Display")
        yield name if built_by_class_methods else name + signature(value)
        for attribute in dir(value):
            inherited = hasattr(BaseEstimator, attribute) or attribute.endswith("_request")
            if not (attribute.startswith("_") or inherited):
                member = getattr(value, attribute)
                yield f"{name}.{attribute}" + (signature(member) if callable(member) else "")
    else:
        yield name


def current_api():
    lines = set()
    for module in map(importlib.import_module, PUBLIC):
        for name in module.__all__:
            lines.update(describe(f"{module.__name__}.{name}", getattr(module, name)))
    for name in FITTED:
        data = load_three_systems() if name == "PLPFrailty" else load_crow()
        state = vars(getattr(plpkit, name)().fit(data))
        lines.update(f"plpkit.{name}.{key}" for key in state if key[0] != "_" and key[-1] == "_")
    for command in ("analyze", "app"):
        with redirect_stdout(io.StringIO()) as text, pytest.raises(SystemExit):
            main([command, "--help"])
        flags = re.findall(r"^ +(--[a-z-]+)", text.getvalue(), re.MULTILINE)
        lines.update(f"plpkit {command} {flag}" for flag in flags)
    return sorted(lines)


def test_the_public_api_is_the_released_one():
    assert current_api() == (ROOT / "tests/stored/api.txt").read_text("utf-8").splitlines()


LAYERS = [
    "_core _utils _options __version__",
    "_data",
    "_reader datasets",
    "_models priors",
    "_inference",
    "_estimators",
    "_batch",
    "stats model_selection simulation planning growth metrics",
    "plots",
    "_report",
    "__init__ _aliases",
    "_cli _app __main__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize("layer", [name for name in LEVELS if name not in ("_core", "__version__")])
def test_imports_point_down(layer):
    home = ROOT / "plpkit" / layer
    for path in home.rglob("*.py") if home.is_dir() else [home.with_suffix(".py")]:
        for package, *parts in imports(path):
            if package == "plpkit":
                target = parts[0] if parts and parts[0] in LEVELS else "__init__"
                assert LEVELS[target] <= LEVELS[layer], (path, target)
                assert target != "_core" or LEVELS[layer] <= LEVELS["_estimators"], path
            if package == "sklearn":
                assert not any(part.startswith("_") for part in parts), path


def test_only_its_own_package_reaches_into_a_log():
    for path in (ROOT / "plpkit").rglob("*.py"):
        if path.parent.name != "_data":
            assert not re.search(r"(?<![\w])data\._[a-z]", path.read_text(encoding="utf-8")), path


def test_other_packages_ask_a_model_only_what_every_model_answers():
    models = {SpellRegressor, *(getattr(plpkit, name) for name in plpkit.__all__)}
    models = [x for x in models if isinstance(x, type) and issubclass(x, SpellRegressor)]
    own = {name for x in models for name in dir(x)} - {*dir(SpellRegressor), *dir(Process)}
    classes = {x.__name__ for x in models} - {"SpellRegressor"}
    for path in (ROOT / "plpkit").rglob("*.py"):
        if LEVELS.get(path.relative_to(ROOT).parts[1], 0) <= LEVELS["_estimators"]:
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.Attribute(value, name) if re.fullmatch(r"_[a-z]\w*", name):
                    is_state = name.endswith("_")
                    assert ast.unparse(value) == "self" or not (is_state or name in own), path
                case ast.Call(ast.Name("isinstance"), [_, kinds]):
                    assert not classes & set(re.findall(r"\w+", ast.unparse(kinds))), path


def test_every_module_has_a_layer():
    assert {module.name for module in pkgutil.iter_modules(plpkit.__path__)} <= LEVELS.keys()


def test_importing_loads_no_extra():
    extras = "{'matplotlib', 'streamlit', 'jinja2', 'python_calamine', 'xlrd', 'xlsxwriter'}"
    code = f"import sys, plpkit.plots; print(sorted({extras} & sys.modules.keys()))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(("arguments", "code"), [("--help", 0), ("analyze --htlm", 2)])
def test_the_command_line_explains_itself_without_loading_a_library(arguments, code):
    command = [sys.executable, "-X", "importtime", "-m", "plpkit", *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = set(re.findall(r"\| +([\w.]+)$", done.stderr, re.MULTILINE))
    assert done.returncode == code
    assert "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "sklearn"}


def test_names_are_listed_before_they_are_loaded():
    code = "import plpkit; print(set(plpkit.__all__) <= set(dir(plpkit)), hasattr(plpkit, 'PLP'))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True False\n"
