"""Where pickles of earlier releases look for what has since moved."""

import functools
import importlib
import sys
from collections.abc import Collection
from types import ModuleType
from typing import Any

# The modules that pickles name, within plpkit.
_ESTIMATORS = (
    "base bayes bounds drift forecaster frailty imperfect linear mle newton nhpp piecewise "
    "power_law proportional regression"
)
_GONE = "_control_chart _estimators _fit_many _inference.posterior _process _tally"
# Where the names in them live today, apart from those that plpkit exports.
_HOMES = {"Tally": "plpkit._data.tally"}


def register(public: Collection[str]) -> None:
    """Make each old module importable, without importing a new home until it is asked for."""
    for old in [*_GONE.split(), *(f"_estimators.{name}" for name in _ESTIMATORS.split())]:
        sys.modules[f"plpkit.{old}"] = module = ModuleType(f"plpkit.{old}")
        vars(module)["__getattr__"] = functools.partial(_find, public)


def _find(public: Collection[str], name: str) -> Any:
    if name not in public and name not in _HOMES:
        raise AttributeError(name)
    return getattr(importlib.import_module(_HOMES.get(name, "plpkit")), name)
