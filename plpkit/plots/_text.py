"""Labels, and users' text made safe to put in them."""

from typing import Any

from plpkit._utils.text import is_harmless

_LONGEST = 48
_ZERO_WIDTH_SPACE = "\u200b"


def plain(text: Any) -> str:
    """Return text that Matplotlib shows as it is, on one line of bounded length."""
    words = "".join(char if is_harmless(char) else " " for char in str(text)).split()
    line = " ".join(words)
    if len(line) > _LONGEST:
        # Names that differ often do so at the end.
        line = f"{line[: _LONGEST // 2]}…{line[1 - _LONGEST // 2 :]}"
    # Matplotlib takes $ to open a formula, and keeps a label that starts with _ out of the legend.
    return (_ZERO_WIDTH_SPACE if line.startswith("_") else "") + line.replace("$", r"\$")


def in_unit(quantity: str, unit: str | None) -> str:
    """Return an axis label for a length of time."""
    return f"{quantity} ({plain(unit or 'time units')})"


def number(value: float) -> str:
    """Return four significant digits, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
