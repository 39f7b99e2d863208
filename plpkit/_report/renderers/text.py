"""Lay the report out for a terminal."""

import re
import textwrap
from functools import partial

from plpkit._report.outline import Document, Section
from plpkit._utils.text import columns, spelled_for

WIDTH = 88
INDENT = "  "


def to_text(document: Document, encoding: str = "utf-8") -> str:
    """Return the report as plain text that `encoding` can carry."""
    document = document.map(partial(spelled_for, encoding))
    opening = [_wrap(line, "", INDENT) for line in document.opening]
    blocks = ["\n".join([document.title, *opening, _wrap(document.summary, "", "")])]
    blocks.append(_wrap(document.verdict, "", ""))
    blocks += [_wrap(caution, "! ", INDENT) for caution in document.cautions]
    blocks += map(_section, document.sections + document.workings + document.appendix)
    return "\n\n".join(blocks) + "\n"


def _section(section: Section) -> str:
    lines = [section.title]
    lines += [_wrap(sentence, INDENT, INDENT * 2) for sentence in section.sentences]
    lines += _table(section.table)
    lines += [_wrap(remark, f"{INDENT}* ", INDENT * 2) for remark in section.remarks]
    return "\n".join(lines)


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(columns, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - columns(cell)) for width, cell in zip(widths, row, strict=True)]
        cells = row[0] + pads[0], *(pad + cell for pad, cell in zip(pads[1:], row[1:], strict=True))
        lines.append((INDENT * 2 + "   ".join(cells)).rstrip())
    return lines


def _wrap(text: str, first: str, rest: str) -> str:
    # Keep "p = 0.05" on one line. Printable text has no NUL of its own.
    joined = re.sub(r" ([=<]) ", "\0\\1\0", text)
    lines = textwrap.fill(
        joined, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
    return lines.replace("\0", " ")
