"""Imports point one way, and other packages ask a model only what the protocol lists."""

import ast
import pkgutil
import re
from collections import Counter

import pytest

import plpkit
from plpkit._base.estimator import SpellRegressor
from plpkit._processes.process import Process
from tests.support import ROOT

PACKAGE = ROOT / "plpkit"
LAYERS = [
    "_core _utils _options __version__",
    "_data",
    "_reader datasets",
    "_numerics",
    "_processes",
    "_inference priors",
    "_base",
    "_models",
    "_batch",
    "stats model_selection simulation planning growth metrics",
    "plots",
    "_report",
    "__init__ _aliases",
    "_cli _app __main__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names.split()}
# The simpler models that each may import.
BUILDS_ON = {
    "power_law": set(),
    "forecaster": set(),
    "drift": set(),
    "imperfect_repair": set(),
    "marks": set(),
    "frailty": {"power_law"},
    "linear": {"power_law"},
    "piecewise": {"power_law"},
    "proportional": {"power_law"},
    "nhpp": {"linear"},
    "counts": {"forecaster", "marks"},
}
# All that the layers above the models may use of a model's private members, and of a process's.
PROTOCOL = {
    "_model_tags",
    "_read_spells",
    "_conditions",
    "_end_of",
    "_process",
    "_mixture",
    "_interval_method",
    "_check_bounded",
    "_one_step_ahead",
    "_fit_ranges",
    "_parameters",
    "_tally",
    "_free_parameters",
    "_best_overhaul",
}
PROCESS_PROTOCOL = {
    "_is_defined",
    "_log_intensity",
    "_log_expected",
    "_expected_gap",
    "_last_phase",
}


def sources(*layers):
    homes = [PACKAGE / layer for layer in layers]
    found = [path for home in homes for path in (*home.rglob("*.py"), home.with_suffix(".py"))]
    return [path for path in found if path.exists()]


def nodes(paths):
    for path in paths:
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def imports(paths):
    for path, node in nodes(paths):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from ((path, f"{node.module}.{alias.name}".split(".")) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((path, alias.name.split(".")) for alias in node.names)


def private_uses(paths):
    """The private members that are read off anything but the object itself, whatever its name."""
    for path, node in nodes(paths):
        match node:
            case ast.Attribute(owner, name) | ast.Call(
                ast.Name("getattr" | "hasattr"), [owner, ast.Constant(str(name)), *_]
            ) if re.fullmatch(r"_[a-z]\w*", name):
                if ast.unparse(owner) not in ("self", "cls", "super()"):
                    yield path, name


def private_members(paths):
    """The private methods and attributes of the classes in these files."""
    names = set()
    for _, node in nodes(paths):
        if isinstance(node, ast.ClassDef):
            names |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
            names |= {each.target.id for each in node.body if isinstance(each, ast.AnnAssign)}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
            names.add(node.attr)
    return {name for name in names if name.startswith("_")} - {"_replace", "_asdict"}


ABOVE_THE_MODELS = sources(*(name for name in LEVELS if LEVELS[name] > LEVELS["_models"]))


def test_every_module_has_a_layer_and_every_model_its_bases():
    assert {module.name for module in pkgutil.iter_modules([PACKAGE])} <= LEVELS.keys()
    assert {module.name for module in pkgutil.iter_modules([PACKAGE / "_models"])} == {*BUILDS_ON}


@pytest.mark.parametrize("layer", [name for name in LEVELS if name not in ("_core", "__version__")])
def test_imports_point_down(layer):
    for path, (package, *parts) in imports(sources(layer)):
        if package == "plpkit":
            target = parts[0] if parts and parts[0] in LEVELS else "__init__"
            assert LEVELS[target] <= LEVELS[layer], (path, target)
            assert target != "_core" or LEVELS[layer] <= LEVELS["_models"], path
        if package == "sklearn":
            assert not any(part.startswith("_") for part in parts), path


@pytest.mark.parametrize("model", BUILDS_ON)
def test_a_model_imports_only_the_models_that_it_builds_on(model):
    found = imports(sources(f"_models/{model}"))
    used = {parts[2] for _, parts in found if parts[:2] == ["plpkit", "_models"]}
    assert used - {model} == BUILDS_ON[model]


def test_only_its_own_package_reaches_into_a_log():
    private = private_members([PACKAGE / "_data/failure_data.py"]) - {*dir(SpellRegressor)}
    private.remove("_from_events")  # by which the reader builds one
    assert "_table" in private
    for path, name in private_uses(sources(*LEVELS.keys() - {"_data"})):
        assert name not in private, (path, name)


def test_other_packages_use_the_protocol_and_nothing_else():
    private = private_members(sources("_processes", "_base", "_models"))
    used = {name: path for path, name in private_uses(ABOVE_THE_MODELS) if name in private}
    assert used.keys() == PROTOCOL | PROCESS_PROTOCOL, used
    assert {*dir(SpellRegressor)} >= PROTOCOL
    assert {*dir(Process)} >= PROCESS_PROTOCOL


def test_other_packages_check_no_models_class():
    exported = {name: getattr(plpkit, name) for name in plpkit.__all__}
    models = {
        k for k, x in exported.items() if isinstance(x, type) and issubclass(x, SpellRegressor)
    }
    for path, node in nodes(ABOVE_THE_MODELS):
        match node:
            case ast.Call(ast.Name("isinstance"), [_, kinds]):
                assert not models & set(re.findall(r"\w+", ast.unparse(kinds))), path


def test_no_class_name_stands_twice():
    paths = [path for kind in ("py", "pxi") for path in PACKAGE.rglob(f"*.{kind}")]
    text = "".join(path.read_text("utf-8") for path in paths)
    names = Counter(re.findall(r"^(?:cdef )?class (\w+)", text, re.MULTILINE))
    assert [name for name, n in names.items() if n > 1] == []
