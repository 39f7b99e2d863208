"""What has been released stays, nothing else is public, and importing loads little."""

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


def test_importing_loads_no_extra():
    extras = "{'matplotlib', 'streamlit', 'jinja2', 'python_calamine', 'xlsxwriter'}"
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
