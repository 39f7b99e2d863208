"""Bring the bytes of a text file into UTF-8."""

import codecs
import io
import re

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy

# The UTF-32 mark begins with the UTF-16 one, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_NAME_IT = Remedy("encoding", ..., "with its encoding, such as cp1252, cp1251, gbk or cp932")


def as_utf8(content: bytes | str, encoding: str | None, account: Account) -> bytes:
    """Decode as told, or as the bytes show."""
    if isinstance(content, str):
        return content.encode(errors="replace")
    name = encoding or _find_encoding(content)
    try:
        text = _recode(content, name)
    except LookupError:
        raise ReadError(f"The encoding {name!r} is unknown.", _NAME_IT) from None
    except ReadError as error:
        if encoding or name != "UTF-8" or content.startswith(codecs.BOM_UTF8):
            raise
        # Western words have an accent here and there; other scripts, and UTF-8, have long runs.
        if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", content):
            raise ReadError(
                error.cause.replace(name, f"{name} or Western European"), _NAME_IT
            ) from None
        text = _recode(content, name := "Windows-1252")
    account.note(f"The file was read as {name} text.")
    return text


def _recode(content: bytes, encoding: str) -> bytes:
    """Convert to UTF-8 in blocks, since a string can take four times the memory of its bytes."""
    is_utf8 = codecs.lookup(encoding).name == "utf-8"
    if is_utf8 and content.isascii():
        return content
    file, blocks = io.TextIOWrapper(io.BytesIO(content), encoding, newline=""), []
    try:
        while block := file.read(2**20):
            blocks.append(b"" if is_utf8 else block.encode(errors="replace"))
    except UnicodeError as error:
        # The error holds the bytes that were read last, and the place of the fault among them.
        unread = len(error.object) - error.start if isinstance(error, UnicodeDecodeError) else 0
        line = content.count(b"\n", 0, file.buffer.tell() - unread) + 1
        raise ReadError(f"Line {line} of the file is not {encoding} text.", _NAME_IT) from None
    return content if is_utf8 else b"".join(blocks)


def _find_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for offset, encoding in enumerate(("UTF-16-BE", "UTF-16-LE")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    if re.search(rb"[\x01-\x08\x0e-\x19]", head):
        raise ReadError("The file is neither text nor Excel nor Parquet. Save it as CSV or .xlsx.")
    return "UTF-8"
