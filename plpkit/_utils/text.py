"""Put a user's names, cells and levels into messages, briefly and harmlessly."""

import unicodedata
from collections.abc import Sequence

_SPELLINGS = {
    "β": "beta",
    "θ": "theta",
    "λ": "lambda",
    "χ": "chi",
    "²": "^2",
    "é": "e",
    "·": "*",
    "…": "...",
}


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


def count(n: int, noun: str) -> str:
    """Write '1 failure' or '1,200 failures'."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def percent(level: float) -> str:
    """Write a level with all its digits, so that 0.999 does not become 100%."""
    return f"{100 * level:.10g}%"


def printable(text: str) -> str:
    """Spell out the characters that could steer a terminal, or hide or reorder text."""
    if text.isprintable():
        return text
    return "".join(c if is_harmless(c) else ascii(c)[1:-1] for c in text)


def is_harmless(char: str) -> bool:
    """Tell a character that prints, a space, or a joiner such as Persian spelling needs."""
    return char.isprintable() or unicodedata.category(char) == "Zs" or char in "\u200c\u200d"


def columns(text: str) -> int:
    """Return how many a terminal takes for the text."""
    widths = (1 + (unicodedata.east_asian_width(c) in "WF") for c in text if c.isprintable())
    return sum(widths) - sum(map(bool, map(unicodedata.combining, text)))


def spelled_for(encoding: str, text: str) -> str:
    """Spell out the characters that an encoding lacks."""
    for symbol, spelling in _SPELLINGS.items():
        if not symbol.encode(encoding, "ignore"):
            text = text.replace(symbol, spelling)
    return text.encode(encoding, "backslashreplace").decode(encoding)
