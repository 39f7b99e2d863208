"""The `plpkit` command."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from plpkit._cli.arguments import UsageError, parse
from plpkit._cli.terminal import tell

BAD_INPUT = 1
BAD_USAGE = 2
# What a shell reports for a program that the signal ended.
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code. A refusal is one line on standard error."""
    try:
        arguments = parse(argv)
        # Our matrices are small, and threads that wait for more of them only take up the cores.
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        # The libraries take seconds to load, which --help and a mistyped flag need not wait for.
        gc.disable()  # they stay to the end, so no collection need look through them
        try:
            if arguments.command == "analyze":
                _defer("scipy.stats")
            from plpkit._cli import commands
        finally:
            gc.freeze()
            gc.enable()
        getattr(commands, arguments.command)(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise complain when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (ValueError, OSError, ImportError) as error:
        tell(f"plpkit: error: {_explain(error)}")
        return BAD_USAGE if isinstance(error, UsageError) else BAD_INPUT
    return 0


def _defer(name: str) -> None:
    """Load a module only when a name in it is used.

    scikit-learn imports scipy.stats, a quarter of a small report's time, for functions that the
    report never calls. Python 3.11's LazyLoader would load it at that `import`.
    """

    def load(attribute: str) -> Any:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]
        return getattr(importlib.import_module(name), attribute)

    vars(stand_in := ModuleType(name))["__getattr__"] = load
    sys.modules.setdefault(name, stand_in)


def _explain(error: Exception) -> str:
    if hasattr(error, "for_command_line"):  # the reader's, which names flags for keywords
        return error.for_command_line()
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error)
