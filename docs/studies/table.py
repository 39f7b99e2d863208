"""Markdown tables, which can hold our figures beside published ones."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A number of ours, the paper's if it has one, and the format of both."""

    ours: float
    published: float | None = None
    spec: str = "#.4g"

    def __str__(self) -> str:
        ours = format(self.ours, self.spec)
        return ours if self.published is None else f"{ours} ({self.published:{self.spec}})"


Row = Mapping[str, Figure | str]


def beside(
    ours: Mapping[str, float], published: Iterable[float], spec: str = Figure.spec
) -> dict[str, Figure]:
    """Pair our named numbers with the paper's, which come in the same order."""
    pairs = zip(ours.items(), published, strict=True)
    return {name: Figure(value, theirs, spec) for (name, value), theirs in pairs}


@dataclass(frozen=True)
class Table:
    """Rows by their labels, under a heading. A row may leave columns out."""

    heading: str
    rows: Mapping[str, Row]

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order of first use."""
        return list(dict.fromkeys(column for row in self.rows.values() for column in row))

    def transposed(self) -> "Table":
        """Swap the rows and columns of a table without holes."""
        rows = self.rows.items()
        swapped = {column: {label: row[column] for label, row in rows} for column in self.columns}
        return Table(self.heading, swapped)

    def to_markdown(self) -> str:
        """Lay the table out, each line ending in a newline."""
        columns = self.columns
        lines = [[self.heading, *columns], ["---", *["--:"] * len(columns)]]
        for label, row in self.rows.items():
            lines.append([label, *(str(row.get(column, "")) for column in columns)])
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)
