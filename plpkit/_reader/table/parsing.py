"""Say which cells are numbers, dates or durations, and have pandas convert those."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from plpkit._reader.cells import MONTH, MONTHS, TOP_ROWS, WEEKDAY, ZONE
from plpkit._reader.sheets.sheet import Texts
from plpkit._reader.vocabulary import UNITS
from plpkit._utils.typing import FloatArray, IntArray

DAY = 86_400
OTHER_MARK = {".": ",", ",": "."}
_MARK, _YEAR = "[-/., ]", r"(?P<year>\d{4}|\d\d)"
# "one" and "two" are the day and the month, in an order that the cell may not show.
FORMS = [
    rf"(?P<year>\d{{4}})[-/., 年년]+(?P<month>\d\d?|{MONTH})[-/., 月월]+(?P<day>\d\d?)[.日일]?",
    rf"(?P<one>\d\d?)(?P<mark>{_MARK}+)(?P<two>\d\d?){_MARK}+{_YEAR}",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th)?{_MARK}*(?P<month>{MONTH}){_MARK}*{_YEAR}",
    rf"(?P<month>{MONTH}){_MARK}+(?P<day>\d\d?)(?:st|nd|rd|th)?{_MARK}+{_YEAR}",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
]
MONTH_FORMS = [r"(?P<year>\d{4})[-/](?P<month>\d\d)"]
MONTH_FORMS += [rf"(?P<month>{MONTH}|\d\d(?=/))[-/ ](?P<year>\d{{4}})"]
YEAR_FORM = r"(?P<year>(?:1[89]|2[01])\d\d|2200)"
# How programs write the time of day other than last, after a space, and with colons.
_RESPELLINGS = {
    r"^(.* )(\d\d:[\d:]+)( [A-Za-z]+)? (\d{4})( [+-]\d{4})?$": r"\1\4 \2\3\5",
    r"([A-Za-z/]\d\d(?:\d\d)?):(\d\d:\d\d:)": r"\1 \2",
    r"(\d)T(\d\d)([Z+-]|$)": r"\1T\2:00\3",
    r"(\d)T(\d\d)(\d\d)(\d\d)": r"\1T\2:\3:\4",
    r"(\d)T(\d\d)(\d\d)": r"\1T\2:\3",
}
_LENGTHS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "D", "weeks": "W"}
LENGTHS = {word: _LENGTHS[unit] for word, unit in UNITS.items() if unit in _LENGTHS}
LENGTHS |= {"m": "min", "w": "W"} | dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms")


class NumberFormat(NamedTuple):
    """How one file writes its numbers."""

    decimal: str = "."
    thousands: str | None = None  # None allows any

    @property
    def pattern(self) -> str:
        """What a number looks like. In India, digits above the thousands go in pairs."""
        marks = f"{OTHER_MARK[self.decimal]} '" if self.thousands is None else self.thousands
        whole = "[0-9]+" + f"|[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{3}})+" * bool(marks)
        whole += "|[1-9][0-9]?(?:,[0-9][0-9])+,[0-9]{3}" * ("," in marks)
        point = f"[{self.decimal}]"
        return f"[-+]?(?:(?:{whole})(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]+)?"

    def parse(self, text: Texts) -> FloatArray:
        """Return each cell's number, or NaN."""
        if not text.str.fullmatch(NumberFormat(self.decimal, "").pattern).all():
            text = text.where(text.str.fullmatch(self.pattern))
            text = text.str.replace(f"[{OTHER_MARK[self.decimal]} ']", "", regex=True)
        text = text.str.replace(",", ".") if self.decimal == "," else text
        # Unlike `pd.to_numeric`, this rounds as `float` does.
        return np.array(text.astype("string").astype("Float64").to_numpy(float, na_value=np.nan))


def split_unit(text: str) -> tuple[str, str | None]:
    """Split a cell such as '17 h' into its number and its unit."""
    match = re.fullmatch(r"([^a-df-zA-DF-Z]*\d) *([a-zA-Z]+)", text)
    unit = UNITS.get(match[2].lower()) if match else None
    return (match[1], unit) if match and unit else (text, None)


def parse_hours(cells: list[str]) -> FloatArray:
    """Return the hours in durations such as '1h 30m', '2 days, 3:15:00' or 'PT90M', or NaN."""

    def spelled(cell: str) -> str | None:
        cell = re.sub(r"^p(\d+d)?t|\band\b|, ", r"\1 ", cell.lower())
        cell = re.sub(r"(\d+):([0-5]\d):([0-5]\d)", r"\1h\2m\3s", cell)
        cell = re.sub(r"(\d)s([.,]\d+)$", r"\1\2s", re.sub(r"(\d)[:h]([0-5]\d)$", r"\1h\2m", cell))
        parts = re.findall(part := r" *(\d+(?:\.\d+|,\d\d?)?) *([a-z]+) *", cell)
        if not parts or re.sub(part, "", cell) or any(unit not in LENGTHS for _, unit in parts):
            return None
        return " ".join(f"{number.replace(',', '.')}{LENGTHS[unit]}" for number, unit in parts)

    lengths = pd.to_timedelta(pd.Series([spelled(cell[:80]) for cell in cells]), errors="coerce")
    return np.array(lengths / pd.Timedelta(hours=1))


class Stamps(NamedTuple):
    """Dates, cut into their days, of which there are few, and their times of day."""

    days: list[str]
    codes: IntArray  # for each row, the position of its day
    seconds: FloatArray  # since midnight, in UTC where there is a zone; NaN for a faulty time
    offsets: FloatArray  # the seconds by which the zone is ahead of UTC, or NaN
    zones: set[str]  # names such as CST, which stand for no one offset
    has_clock: bool


def split_stamps(text: Texts) -> Stamps:
    """Cut each cell where its time of day begins."""
    top = text.iloc[:TOP_ROWS].tolist()
    for pattern, spelling in _RESPELLINGS.items():
        if any(re.search(pattern, cell[:80]) for cell in top):
            text = text.str.replace(pattern, spelling, regex=True)
    colons = text.str.find(":").to_numpy(np.int64)
    cuts = np.where((colons > 2) & (colons < 60), colons - 2, 60)
    codes, seconds, offsets = np.zeros_like(cuts), np.zeros(len(text)), np.full(len(text), np.nan)
    days: list[str] = []
    zones: set[str] = set()
    for cut in np.flatnonzero(np.bincount(cuts)).tolist():
        rows = slice(None) if (is_cut := cuts == cut).all() else is_cut
        own, distinct = pd.factorize(text[rows].str.slice(0, cut))
        codes[rows] = own + len(days)
        days += [day.lower().rstrip(", t") for day in distinct.tolist()]
        if cut < 60:
            clocks = text[rows].str.slice(cut)  # with fractions of a second, few are alike
            back, kinds = (np.s_[:], clocks) if "." in clocks.array[0] else pd.factorize(clocks)
            seconds[rows], offsets[rows] = _parse_clocks(pd.Series(kinds), zones)[:, back]
    return Stamps(days, codes, seconds, offsets, zones, bool((cuts < 60).any()))


def _parse_clocks(text: Texts, zones: set[str]) -> FloatArray:
    """Return the seconds and the offsets, and add to the names of `zones`."""
    found = np.full((2, len(text)), np.nan)
    codes, endings = pd.factorize(text.str.lstrip(" Tt:.,0123456789"))
    for code, ending in enumerate(endings[:200]):
        if not (match := re.fullmatch(ZONE, ending.lower())):
            continue
        name = (match["name"] or "").upper()
        zones |= {name} - {"", "Z", "UTC", "GMT"} if not match["offset"] else set()
        if name in zones and not re.fullmatch("[A-Z]{2,4}T|MES?Z|MSK", name):
            continue
        rows = codes == code
        bare = text[rows].str.removesuffix(ending).str.strip(" Tt").str.replace(",", ".")
        times = pd.to_datetime("1970-01-01 " + bare, format="ISO8601", errors="coerce")
        seconds = np.array((times - pd.Timestamp(0)) / pd.Timedelta(seconds=1))
        if match["half"]:
            seconds = seconds % (DAY / 2) + DAY / 2 * (match["half"] == "pm")
        if parts := re.fullmatch(r"([+-])(\d\d?):?(\d\d)?", match["offset"] or ""):
            found[1, rows] = int(f"{parts[1]}60") * (60 * int(parts[2]) + int(parts[3] or 0))
        elif name and name not in zones:
            found[1, rows] = 0.0
        found[0, rows] = seconds - np.nan_to_num(found[1, rows])
    return found


def match_days(days: list[str], forms: list[str]) -> list[dict[str, str]]:
    """Return the fields of each day, or none."""
    patterns = [re.compile(WEEKDAY + form) for form in forms]
    matches = (next(filter(None, (each.fullmatch(day) for each in patterns)), None) for day in days)
    return [match.groupdict() if match else {} for match in matches]


def parse_day(fields: dict[str, str], dayfirst: bool | None, latest: int) -> float:
    """Return seconds since 1970, or NaN for a day that does not exist or is not certain.

    A year of two digits lies in the century that ends with the `latest`.
    """
    day, month = fields.get("day", "1"), fields.get("month", "1")
    if "one" in fields:
        day, month = (fields["one"], fields["two"]) if dayfirst else (fields["two"], fields["one"])
    if not fields or (dayfirst is None and "one" in fields and int(day) != int(month)):
        return np.nan
    year = int(fields["year"])
    year = latest - (latest - year) % 100 if len(fields["year"]) == 2 else year
    try:  # before version 3, pandas has no year 9999
        return datetime(year, int(MONTHS.get(month, month)), int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan
