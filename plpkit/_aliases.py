"""Where pickles of earlier releases look for what has since moved."""

import functools
import importlib
import sys
from types import ModuleType
from typing import Any

# The module that a pickle names, the name in it, and the module that holds it today.
MOVED = [
    ("plpkit._control_chart", "ControlChart", "plpkit.stats._control_chart"),
    ("plpkit._fit_many", "fit_many", "plpkit._batch.fit_many"),
    ("plpkit._process", "PowerLawProcess", "plpkit._models.power_law"),
    ("plpkit._tally", "Tally", "plpkit._data.tally"),
]


def register() -> None:
    """Make each old name importable, without importing its new home until it is asked for."""
    for old, name, new in MOVED:
        sys.modules[old] = module = ModuleType(old)
        vars(module)["__getattr__"] = functools.partial(_find, name, new)


def _find(name: str, home: str, wanted: str) -> Any:
    if wanted != name:
        raise AttributeError(wanted)
    return getattr(importlib.import_module(home), name)
