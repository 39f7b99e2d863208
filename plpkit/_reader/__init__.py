"""Read a user's own file into FailureData.

A file passes through these packages in turn: sheets (cells), table (header and columns), roles
(what each column is for) and log (FailureData). The last two read a column through values.
Each step tells the Account what it guessed, what it doubts and what it must ask.
"""

from plpkit._reader.errors import FLAGS, ReadError, Remedy, Wording
from plpkit._reader.preview import preview
from plpkit._reader.reading import read, read_failures

__all__ = ["FLAGS", "ReadError", "Remedy", "Wording", "preview", "read", "read_failures"]
