"""The analysis in words, before it is laid out."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

#: What a section says: sentences, and tuples that are the header and then the rows of its table.
#: A column that is None in every row is left out.
Lines: TypeAlias = Iterator[str | tuple[str | None, ...]]


class Section(NamedTuple):
    """What there is to say about one part of the result."""

    part: str
    title: str
    sentences: list[str]
    table: list[list[str]]  # any header and rows; the first column names the row
    remarks: list[str]  # what was skipped, and what to bear in mind


class KeyFigure(NamedTuple):
    """One of the few numbers that open the page."""

    label: str
    value: str
    detail: str


class Document(NamedTuple):
    """All the words of a report, in the order in which to read them."""

    title: str
    opening: list[str]  # what became of the file's rows, and of its columns
    summary: str
    verdict: str
    figures: list[KeyFigure]
    cautions: list[str]
    sections: list[Section]
    workings: list[Section]  # folded away on the page
    appendix: list[Section]  # the same, and only if it was asked for

    def map(self, change: Callable[[str], str]) -> "Document":
        """Return the document with every piece of text changed."""

        def visit(node: Any) -> Any:
            if isinstance(node, tuple):
                return type(node)(*map(visit, node))
            if isinstance(node, list):
                return list(map(visit, node))
            return change(node)

        return visit(self)
