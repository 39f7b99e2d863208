"""Read a text file as a sheet of cells: find its encoding and delimiter, and let pandas split."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from charset_normalizer import from_bytes

from plpkit._reader import source
from plpkit._reader.account import Account
from plpkit._reader.cells import TOP_ROWS, clean, is_value, looks_like_number, value_positions
from plpkit._reader.errors import BadRows, ReadError, Remedy
from plpkit._reader.options import Options
from plpkit._reader.sheets.sheet import Cells, Sheet, Texts
from plpkit._reader.vocabulary import TIME_KINDS, UNITS, meaning
from plpkit._utils.text import quoted

# What spreadsheets save. Of those that fit, the first is taken.
_UNICODE = {"utf_32": "UTF-32", "utf_16": "UTF-16", "utf_8": "UTF-8"}
_UNMARKED = {"utf_16_le": "UTF-16-LE", "utf_16_be": "UTF-16-BE"}
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257"]
_OTHERS = ["cp1251", "gbk", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
_SAMPLE = 2**17
_GARBLED = 0.2  # the share of odd letters from which the library rejects an encoding
# The library seldom tells the Latin pages apart. This is how the others look as Western text.
_UNWESTERN = re.compile(r"[šžýþð]|[a-z][¹³¿¼¾º][a-z]|è[aiouky]|[èø]\w{0,9}[èí]", re.IGNORECASE)
_NAME_IT = Remedy("encoding", ..., "with its encoding, such as cp1252, cp1251, gbk or cp932")
_SAMPLE_BYTES = 100_000
# Text with one column is split on a character that it does not hold.
_NONE = "\x1f"
# The first wins a tie: a comma may be a decimal mark, and a space may stand inside a date.
_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", _NONE: "", ",": "commas", " ": "spaces"}
_LONE_UNITS = [[unit] for unit in UNITS]  # as in "17 h"
_AS_WRITTEN: Any = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}
_PLAIN = bytes(range(32, 127)) + b"\r\n"


def as_utf8(content: bytes | str, encoding: str | None, account: Account) -> bytes:
    """Decode as told, or as the bytes show."""
    if isinstance(content, str):
        return content.encode(errors="replace")
    name = encoding or _find_encoding(content, account)
    account.note(f"The file was read as {(shown := (_UNICODE | _UNMARKED).get(name, name))} text.")
    try:
        is_plain = name == "utf_8" and content.isascii()
        return content if is_plain else content.decode(name).encode()
    except LookupError:
        raise ReadError(f"The encoding {name!r} is unknown.", _NAME_IT) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(f"Line {line} of the file is not {shown} text.", _NAME_IT) from None


def _find_encoding(content: bytes, account: Account) -> str:
    is_wide = 4 * content.count(0, 0, 4096) > min(len(content), 4096)
    is_marked = is_wide or content.startswith((b"\xff\xfe", b"\xfe\xff"))
    if not is_marked and re.search(rb"[\x01-\x08\x0e-\x19]", content[:4096]):
        raise ReadError("The file is neither text nor Excel nor Parquet. Save it as CSV or .xlsx.")
    if content.isascii() and not is_wide:
        return "utf_8"
    # The library is slow, so it gets the lines from the first that is no ASCII.
    first = None if is_marked else re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start()) + 1 if first else 0
    stop = content.find(b"\n", start + _SAMPLE) + 1 or None if first else None
    line, content = content.count(b"\n", 0, start) + 1, content[start:stop]
    # Latin scripts have an accent here and there. Others, and UTF-8 with a flaw, have runs.
    run = re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content)
    names = ["utf_32", "utf_16", *_UNMARKED] if is_marked else ["utf_8", *_LATIN]
    names += _OTHERS if run and not is_marked else []
    matches = from_bytes(content, threshold=10, cp_isolation=names, preemptive_behaviour=False)
    fits = {name: x for name in names for x in matches if name in x.could_be_from_charset}
    if found := [name for name in fits if name in _UNICODE]:
        return found[0]
    best = min(fits, key=lambda name: (fits[name].chaos, -fits[name].coherence), default="")
    if is_marked and best:
        return best
    if not best or (run and (best in _LATIN or not fits[best].coherence)):
        raise ReadError(f"Line {line} of the file is in no encoding that is certain.", _NAME_IT)
    name = best if run else min(fits, key=lambda name: max(fits[name].chaos, _GARBLED))
    text = str(fits[name])
    if name != "cp1252" or fits[best].chaos < fits[name].chaos or _UNWESTERN.search(text):
        word = re.findall(r"\w{0,20}[^\0-\x7f]\w*", text) or [""]
        account.warn(f"The encoding was taken to be {name}, as in {quoted(word[0])}.", _NAME_IT)
    return name


def split_text(text: bytes, options: Options, account: Account) -> Sheet:
    """Return the cells of CSV, TSV or plain text in UTF-8."""
    text = text.removeprefix("\ufeff".encode()).replace(b"\0", b"")
    if b"`" in text:
        text = re.sub(rb"(?<![^\r\n])```\w*(?![^\r\n])", b"", text)
    if declared := re.match(rb'"?sep=([ !#-~\t])"?(?:\r?\n|\r)', text, re.IGNORECASE):
        text = text[declared.end() :]
    lines = _first_lines(text)
    mark = options.delimiter or (declared[1].decode() if declared else _find_mark(lines, options))
    if mark != _NONE:
        account.note(f"Cells are separated by {_NAMES.get(mark, repr(mark))}.")
    try:
        sheet = _split(text, "  " if mark == " " and is_aligned(lines) else mark, account)
    except BadRows as error:
        rows, at = text.splitlines(), error.rows[0] - 1
        if options.bad_rows != "skip" or b'"' not in rows[at]:
            raise
        rows[at] = b"#OPEN QUOTATION MARK!"  # which a later step refuses, and so skips
        return split_text(b"\n".join(rows), Options(**options.given | {"delimiter": mark}), account)
    if len(sheet.filled) == 1 and b'"' in text and len(lines_ := text.splitlines()) == len(sheet):
        # A line with "" on it is a missing value and no mere spacing, unless it comes last.
        is_above_last = np.logical_or.accumulate(sheet.filled[0, ::-1])[::-1]
        sheet.filled[0] |= is_above_last & [line.strip() == b'""' for line in lines_]
        # A spreadsheet quotes a comma only where commas separate the cells.
        if all(re.search(rb"(?<![^\r\n])" + start, text) for start in (rb'"\d+,', rb"\d")):
            mark = "," if mark == _NONE else mark
    return replace(sheet, delimiter=mark)


def _first_lines(text: bytes) -> list[str]:
    return [line.decode(errors="ignore") for line in text[:_SAMPLE_BYTES].splitlines()[:TOP_ROWS]]


def _split(text: bytes, mark: str, account: Account) -> Sheet:
    sep = mark if len(mark.encode(errors="replace")) == 1 else _NONE
    if sep != mark:  # the fast parser takes one byte
        spelled = rb"(?<=[^ \r\n]) {2,}" if mark == "  " else re.escape(mark.encode())
        text = re.sub(spelled, sep.encode(), text)
    if b"\r" in text and text.count(b"\r") > text.count(b"\r\n"):  # it misreads a bare return
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    padding = sep.encode() + b"\r\n"
    if len(text) > _SAMPLE_BYTES and not text[-_SAMPLE_BYTES:].strip(padding):
        text = text.rstrip(padding)  # a spreadsheet may save a million empty rows
    n_rows = text.count(b"\n") + (not text.endswith(b"\n"))
    top = list(csv.reader(_first_lines(text), delimiter=sep, skipinitialspace=True))
    if (width := max([1, *map(len, top)])) > source.room(n_rows):
        # A spreadsheet pads every row out to the last column that was ever formatted.
        width = max([1, *(at for row in top for at, cell in enumerate(row, 1) if cell)])
        source.check_shape(n_rows, width)
        text = re.sub(b"(?<![%b])[%b]++(?![^\r\n])" % (2 * (re.escape(sep.encode()),)), b"", text)
    frame = _parse(text, sep, n_rows, width)
    raw = pd.concat([cells.iloc[1:] for _, cells in frame.items()], ignore_index=True)
    raw = raw if sep == mark else raw.str.replace(sep, mark)
    has_breaks = b'"' in text and len(frame) != n_rows + 1
    is_plain = not (has_breaks or text.translate(None, _PLAIN + sep.encode()))
    if is_plain and b" " in text:
        raw, is_plain = raw.str.strip(), b"  " not in text
    sheet = Sheet.of(Cells.of(raw, are_clean=is_plain), frame.shape[1], lengths=[*map(len, top)])
    if has_breaks:
        _check_no_row_is_quoted(sheet, raw[raw.str.contains("[\r\n]")], mark[0], account)
    return sheet


def _parse(text: bytes, sep: str, n_rows: int, width: int) -> pd.DataFrame:
    """Return the cells below a row of words, which keeps them text and says how many there are."""
    source.check_shape(n_rows, width)
    words = sep.join(("y" if sep == "x" else "x") * width).encode()
    try:
        file = io.BytesIO(b"\n".join([words, text or b"\n"]))
        return pd.read_csv(file, sep=sep, header=None, low_memory=False, **_AS_WRITTEN)
    except pd.errors.ParserError as error:
        if wider := re.search(r"saw (\d+)", str(error)):
            width = max(int(wider[1]), min(2 * width, source.room(n_rows)))
            return _parse(text, sep, n_rows, width)
        [row] = map(int, re.findall(r"starting at row (\d+)", str(error)) or "1")
        cause = f"Row {row} cannot be split into cells, since a quotation mark is not closed."
        remedy = Remedy("delimiter", ..., "if the cells were split wrongly")
        raise BadRows(np.array([row]), f"{cause} Close it.", remedy) from None


def _check_no_row_is_quoted(sheet: Sheet, broken: Texts, mark: str, account: Account) -> None:
    """Refuse or warn of a quoted cell that encloses rows, as two ditto marks would make."""
    for position, cell in zip(broken.index, broken, strict=True):
        column, index = divmod(position, len(sheet))
        opening, *lines = re.split("\r\n?|\n", cell)
        for line in [line for line in lines if line.count(mark) + 1 >= sheet.length(index)]:
            values = value_positions(map(clean, line.split(mark)))
            others = {value for value in value_positions(sheet.row(index)) if value[0] != column}
            if values and others <= values:
                cause = f"A quotation mark in row {index + 1} encloses the line {quoted(line)},"
                cause += " which looks like a row of its own. Remove the mark or the line break."
                # A remark begins with words, and may go on with anything.
                if not (others and opening.strip()):
                    raise ReadError(cause)
                return account.warn(cause)
    return None


def is_aligned(lines: list[str]) -> bool:
    """Tell whether runs of spaces separate the columns, so that a cell may hold single ones."""
    has_runs = all(re.search(r"\S {2,}\S", line) for line in lines if line.strip())
    return has_runs and any(re.search(r"(?i)[a-z] [a-z(]", line) for line in lines)


def _find_mark(lines: list[str], options: Options) -> str:
    """Choose the delimiter that frees a number or a date in the most lines.

    `csv.Sniffer` looks for a character that all lines have alike. A title or a ragged row stops
    it, and it takes a decimal comma for the delimiter.
    """
    scores = {mark: sum(_holds_value(line, mark) for line in lines) for mark in _NAMES}
    best = max(scores, key=lambda mark: scores[mark])
    if scores[best] == 0:  # a table of words: most lines are split alike
        shapes = Counter((mark, len(_cells(line, mark))) for mark in "\t;,|" for line in lines)
        return next((mark for (mark, width), _ in shapes.most_common() if width > 1), _NONE)
    rivals = [mark for mark in ", " if best == _NONE and scores[mark] == scores[best]]
    return next((mark for mark in rivals if _separates(mark, lines, options)), best)


def _cells(line: str, mark: str) -> list[str]:
    rows = csv.reader([line.strip(" ")], delimiter=mark, skipinitialspace=True, strict=True)
    try:
        return [clean(cell) for cell in next(rows, [])]
    except csv.Error:
        return []


def _holds_value(line: str, mark: str) -> bool:
    cells = _cells(line, mark) if mark == _NONE or mark in line else []
    if mark == " " and (re.search(r"[,;](?!\d)", line) or cells[1:] in _LONE_UNITS):
        return False
    return (len(cells) > 1 or mark == _NONE) and any(map(is_value, cells))


def _separates(mark: str, lines: list[str], options: Options) -> bool:
    """Tell whether lines such as '17,1' or '2 400' hold two numbers or one."""
    first = next(i for i, line in enumerate(lines) if _holds_value(line, mark))
    if not looks_like_number(clean(lines[first])) or mark in (options.decimal, options.thousands):
        return False
    above = next((line for line in reversed(lines[:first]) if clean(line)), "")
    if meaning(above).kind in TIME_KINDS and (mark == " " or mark not in above):
        return False
    names = _cells(above, mark)
    if len(names) > 1 and (mark == "," or any(meaning(name).kind for name in names)):
        return True
    cause = f"Row {first + 1} reads {quoted(lines[first])}, which could be one number or several."
    remedy = Remedy("decimal" if mark == "," else "thousands", mark, "if it is one")
    raise ReadError(cause, remedy, Remedy("delimiter", mark, "if they are columns"))
