"""A doubt or a refusal to read, worded for Python or for the command line."""

import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from plpkit._options import flag_for
from plpkit._utils.typing import IntArray


class Remedy(NamedTuple):
    """An option that settles a doubt. A value of `...` is for the user to fill in."""

    option: str
    value: Any
    when: str

    @property
    def typed(self) -> str:
        """The value, as it is typed after a flag or into a field."""
        if isinstance(self.value, dict):
            [(column, value)] = self.value.items()
            values = value if isinstance(value, list) else ["..." if value is ... else value]
            return "=".join([str(column).replace("=", r"\="), ",".join(map(str, values))])
        if self.option in ("dayfirst", "guess"):
            return "yes" if self.value else "no"
        return "..." if self.value is ... else "none" if self.value is False else str(self.value)

    def as_keyword(self) -> str:
        """Spell the option as a Python argument."""
        return f"{self.option}={repr(self.value).replace('Ellipsis', '...')}"

    def as_flag(self) -> str:
        """Spell the option as a command-line flag."""
        values = self.value if isinstance(self.value, list) else [self.typed]
        return " ".join(f"{flag_for(self.option)} {shlex.quote(str(x))}" for x in values)


class Wording(NamedTuple):
    """How one interface tells its user to give an option."""

    verb: str
    spell: Callable[[Remedy], str]


KEYWORDS = Wording("Pass", Remedy.as_keyword)
FLAGS = Wording("Pass", Remedy.as_flag)


class Doubt(NamedTuple):
    """Something about a file that is wrong or unclear, and the options that settle it."""

    cause: str
    remedies: tuple[Remedy, ...]

    def worded(self, wording: Wording) -> str:
        """Return the cause and the remedies as sentences."""
        advice = ", or ".join(f"{wording.spell(remedy)} {remedy.when}" for remedy in self.remedies)
        return f"{self.cause} {wording.verb} {advice}." if advice else self.cause


class ReadError(ValueError):
    """The file cannot be read, or could be read in more than one way."""

    def __init__(self, cause: str, *remedies: Remedy) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = cause, remedies
        self.doubts = [Doubt(cause, remedies)]
        self.n_more = 0  # that wait until these are settled

    @classmethod
    def of(cls, doubts: Sequence[Doubt], n_more: int = 0) -> Self:
        """Return one refusal that lists several doubts."""
        error = cls(doubts[0].cause, *doubts[0].remedies)
        error.doubts, error.n_more = list(doubts), n_more
        return error

    def __str__(self) -> str:
        return self.worded(KEYWORDS)

    def for_command_line(self) -> str:
        """Return the message with flags in place of keyword arguments."""
        return self.worded(FLAGS)

    def worded(self, wording: Wording) -> str:
        """Return the message, with the doubts numbered if there are several."""
        texts = [doubt.worded(wording) for doubt in self.doubts]
        if len(texts) == 1:
            return texts[0]
        items = [f"({number}) {text}" for number, text in enumerate(texts, 1)]
        first = f" These {len(texts)} come first, and may settle the rest." * bool(self.n_more)
        return " ".join([f"{len(texts) + self.n_more} things are unclear.{first}", *items])


class BadRows(ReadError):
    """The rows with these numbers cannot be read. The cause names the first."""

    def __init__(self, rows: IntArray, cause: str, *remedies: Remedy, place: str = "") -> None:
        super().__init__(cause, *remedies)
        self.rows = rows
        self.place = place  # their table, unless it is the log
