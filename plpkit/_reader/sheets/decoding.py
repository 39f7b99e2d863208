"""Bring the bytes of a text file into UTF-8."""

import re

from charset_normalizer import from_bytes

from plpkit._reader.account import Account
from plpkit._reader.errors import ReadError, Remedy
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
