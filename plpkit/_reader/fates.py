"""What can become of a row, in the words and the order of the report's first line."""

from enum import Enum


class Fate(Enum):
    """Each value follows a number of rows."""

    FAILURE = "counted as failures"
    INTERVAL = "counted as intervals"
    JOINED = "joined to the one before"
    PREVENTIVE = "taken as preventive work"
    END = "taken as ends of observation"
    START = "taken as starts of observation"
    NO_FAILURE = "with no failure"
    OTHER_WORK = "left out as no failures"
    OTHER_SYSTEM = "left out with their time observed"
    OUTSIDE = "outside the time observed"
    UNREADABLE = "skipped as unreadable"
    UNITS = "with the units"
    TOTAL = "skipped as totals"
    EMPTY = "empty"
    ABOVE = "above the table"
    HEADER = "header"
    LOST = "not accounted for"
