"""Record what a reading guessed, doubts and must ask, and what became of each row."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from numpy.typing import ArrayLike

from plpkit._reader.errors import Doubt, ReadError, Remedy

_MOST_QUESTIONS = 4
# The answers to these change what else is in doubt, the first ones most.
_FIRST = ("header", "time", "system", "where", "event", "failure", "origin", "dayfirst", "layout")


class Fate(Enum):
    """What can become of a row, in the words and the order of the report's first line."""

    FAILURE = "counted as failures"
    INTERVAL = "counted as intervals"
    JOINED = "joined to the one before"
    PREVENTIVE = "taken as preventive work"
    END = "taken as ends of observation"
    START = "taken as starts of observation"
    NO_FAILURE = "with no failure"
    OTHER_WORK = "left out as no failures"
    OTHER_SYSTEM = "left out with their time observed"
    OUTSIDE = "outside the time observed"
    UNREADABLE = "skipped as unreadable"
    UNITS = "with the units"
    TOTAL = "skipped as totals"
    FOOTER = "skipped as footers"
    EMPTY = "empty"
    ABOVE = "above the table"
    HEADER = "header"
    LOST = "not accounted for"


class Account:
    """The notes, cautions and questions of one reading, and what became of the rows."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.cautions: list[Doubt] = []
        self.questions: list[Doubt] = []
        self.marks: list[tuple[Fate, ArrayLike]] = []

    def note(self, sentence: str) -> None:
        """Record a guess or an omission that leaves no doubt."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, cause: str, *remedies: Remedy) -> None:
        """Record a doubt about a reading that is more likely right than wrong."""
        self.cautions.append(Doubt(cause, remedies))

    def ask(self, cause: str, *remedies: Remedy) -> None:
        """Refuse the file. The caller goes on with its best guess, to find what else is unclear."""
        self.questions.append(Doubt(cause, remedies))

    def mark(self, fate: Fate, rows: ArrayLike) -> None:
        """Record what became of the rows with these numbers. A later mark overrules an earlier."""
        self.marks.append((fate, rows))

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Raise a block's first questions as one error, with the cautions that would follow."""
        try:
            yield
        except ReadError:
            # A fault that shows after a question may be no more than the result of the guess.
            if not self.questions:
                raise
        except MemoryError:
            cause = "There is not enough memory to read the file."
            raise ReadError(f"{cause} Save only the rows and columns of the log.") from None
        if self.questions:
            doubts = [*{doubt.cause: doubt for doubt in self.questions + self.cautions}.values()]
            if len(doubts) > _MOST_QUESTIONS:
                doubts = _by_weight(self.questions) + _by_weight(self.cautions)
            raise ReadError.of(doubts[:_MOST_QUESTIONS], max(len(doubts) - _MOST_QUESTIONS, 0))


def _by_weight(doubts: list[Doubt]) -> list[Doubt]:
    """Order the distinct doubts: one about each option before a second about any."""
    ranks: dict[str, tuple[int, int, Doubt]] = {}
    seen: dict[str, int] = {}
    for doubt in doubts:
        option = doubt.remedies[0].option if doubt.remedies else ""
        seen[option] = seen.get(option, 0) + 1
        ranks.setdefault(doubt.cause, (seen[option], (*_FIRST, option).index(option), doubt))
    return [doubt for *_, doubt in sorted(ranks.values(), key=lambda rank: rank[:2])]
