"""A refusal to read, worded for Python or for the command line."""

import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple


class Remedy(NamedTuple):
    """An option that settles a refusal. A value of `...` is for the user to fill in."""

    option: str
    value: Any
    when: str

    def as_keyword(self) -> str:
        """Spell the option as a Python argument."""
        return f"{self.option}={'...' if self.value is ... else repr(self.value)}"

    def as_flag(self) -> str:
        """Spell the option as a command-line flag."""
        if self.value is ...:
            return f"--{self.option} ..."
        if self.option == "dayfirst":
            return f"--dayfirst {'yes' if self.value else 'no'}"
        return f"--{self.option} {'none' if self.value is False else shlex.quote(str(self.value))}"


class ReadError(ValueError):
    """The file cannot be read, or could be read in more than one way."""

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        super().__init__(cause, *remedies)
        self.cause = cause
        self.remedies = remedies

    def __str__(self) -> str:
        return self._message(Remedy.as_keyword)

    def for_command_line(self) -> str:
        """Return the message with flags in place of keyword arguments."""
        return self._message(Remedy.as_flag)

    def _message(self, spell: Callable[[Remedy], str]) -> str:
        advice = ", or ".join(f"{spell(remedy)} {remedy.when}" for remedy in self.remedies)
        return f"{self.cause} Pass {advice}." if advice else self.cause


def quoted(text: str) -> str:
    """Quote a user's text for a message, shortened if it is long."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listed(items: Sequence[object], limit: int = 8) -> str:
    """Join items into 'a, b and c', counting those past the limit."""
    words = [str(item) for item in items[:limit]]
    if len(items) > limit:
        words.append(f"{len(items) - limit} more")
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def numbered(noun: str, items: Sequence[object]) -> str:
    """Name items as 'row 3' or 'rows 3 and 5'."""
    return f"{noun}{'s' if len(items) > 1 else ''} {listed(items)}"
