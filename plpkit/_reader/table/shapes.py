"""Sort cells by their shape: 12.5 and 73.1 have the same, and differ only in their digits."""

import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit import _core
from plpkit._reader.sheets.sheet import Cells
from plpkit._utils.typing import FloatArray, IntArray

_SHORT = 64  # no number or date has more bytes
_NINES = bytes.maketrans(b"012345678", b"9" * 9)
_SIGNS = {"−": "-", "’": "'"}


@dataclass(frozen=True, eq=False)
class Shaped:
    """Cells with a code for each one's shape, and the first row of each code."""

    cells: Cells
    codes: IntArray
    firsts: IntArray

    @classmethod
    def of(cls, cells: Cells) -> Self:
        """Find the shapes. A stored number and a text never share one."""
        codes, firsts = _core.group_cells(*cells[:3], True)
        if cells.stored is not None:
            codes = pd.factorize(2 * codes + cells.stored)[0]
            firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        return cls(cells, codes, firsts)

    @property
    def is_plain(self) -> bool:
        """Whether every cell is short, and in ASCII."""
        return all(len(x) <= _SHORT and x.isascii() for x in self.cells.take(self.firsts).raw())

    @cached_property
    def shapes(self) -> "list[Shape]":
        """Those of the filled cells, in the order in which they appear."""
        examples, shapes = self.cells.take(self.firsts), []
        for code, cell in enumerate(examples.raw()):
            text = (
                (b"0" + cell[1:].translate(_NINES)) if cell[:1] == b"0" else cell.translate(_NINES)
            )
            is_stored = examples.stored is not None and bool(examples.stored[code])
            shapes += [Shape(text.decode(), is_stored, code, self._by_code)] if cell else []
        return shapes

    def divided(self, divisors: FloatArray) -> FloatArray:
        """Return the number that each cell's digits make up, over the divisor for its code."""
        return _core.divide_digits(*self.cells[:3], self.codes, divisors)

    @cached_property
    def _by_code(self) -> "_ByCode":
        return _ByCode(self.cells, self.codes)


@dataclass(frozen=True, eq=False)
class _ByCode:
    """Plain numbers need no sorting of the rows, so that waits until it is asked for."""

    cells: Cells
    codes: IntArray

    @cached_property
    def parts(self) -> list[tuple[IntArray, Cells]]:
        order = np.argsort(self.codes.astype(np.min_scalar_type(self.codes.max())), kind="stable")
        rows = np.split(order, np.cumsum(np.bincount(self.codes))[:-1])
        return [(each, self.cells.take(each)) for each in rows]


class Shape(NamedTuple):
    """The cells that differ only in their digits."""

    text: str  # with a 9 for each digit, except a 0 at the very start
    is_stored: bool
    code: int
    by_code: _ByCode

    @property
    def rows(self) -> IntArray:
        """Their positions in the column."""
        return self.by_code.parts[self.code][0]

    @property
    def cells(self) -> Cells:
        """The cells themselves."""
        return self.by_code.parts[self.code][1]

    def number(self, start: int, stop: int) -> IntArray:
        """Return the whole number that the digits in a span of each cell make up."""
        places = [at for at in range(start, stop) if self.text[at].isdecimal()]
        return _core.read_digits(*self.cells[:2], np.array(places, np.int64))


def in_ascii(cell: str) -> str:
    """Spell the digits and signs of any script in ASCII. No other letter is part of a number."""
    if not cell.isascii():
        cell = "".join(str(unicodedata.decimal(one, _SIGNS.get(one, one))) for one in cell)
    return cell if cell.isascii() and len(cell) <= _SHORT else "?"
