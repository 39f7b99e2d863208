"""Late imports of the libraries that only an extra installs."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {error.name or module}, which is not installed. "
            f'Run pip install ".[{extra}]" in the plpkit checkout, or install the wheel again with '
            f"[{extra}] after its name."
        ) from error
