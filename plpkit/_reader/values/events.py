"""The kinds of event, and the words for them."""

import re

from plpkit._reader.vocabulary import words

# A row that `where` leaves out is OTHER: no failure, but a sign that its system was running.
FAILURE, END, START, OTHER = range(4)
FEW = 10  # the most distinct values that a column of events is expected to have
_PATTERNS = {
    FAILURE: "f|fail|fails|failed|failure|fault|breakdown|ausfall|fehler|panne",
    END: "e|c|end|ended|ende|fin|(?:right )?censored|censor|suspended|suspension|retired|retirement"
    "|end of (?:test|observation|study)|(?:test|observation) end",
    START: "start|started|begin|beginn|installed|commissioned|start of (?:test|observation)"
    "|(?:test|observation) start",
}


def event_word(cell: str) -> int | None:
    """Return the event that a word stands for under any header."""
    name = words(cell)
    return next((event for event, known in _PATTERNS.items() if re.fullmatch(known, name)), None)


def code(value: object) -> str:
    """Give one spelling to 'F' and 'f.', or to 1 and '1.0'."""
    try:
        return repr(float(str(value).replace(",", "."))).removesuffix(".0")
    except ValueError:
        return words(str(value)) or str(value)
