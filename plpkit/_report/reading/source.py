"""A failure log, with where it came from and how it was read."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from plpkit import datasets
from plpkit._data import FailureData
from plpkit._data.facts import said_of
from plpkit._options import DATASETS
from plpkit._reader import FLAGS, Wording, read
from plpkit._reader.source import Source


class Log(NamedTuple):
    """The data to analyse."""

    name: str
    data: FailureData
    reading: list[str]  # sentences on how the file was read
    doubts: Sequence[str] = ()  # about that reading, which could change the result
    opening: Sequence[str] = ()  # what became of the rows and the columns


def load_dataset(name: str) -> Log:
    """Return one of the `DATASETS`."""
    return Log(DATASETS[name], getattr(datasets, f"load_{name}")(), [])


def load_file(source: Source, name: str, wording: Wording = FLAGS, **options: Any) -> Log:
    """Read a user's file with the options of `read_failures`, which `wording` spells in doubts."""
    reading = read(source, **options)
    doubts = [doubt.worded(wording) for doubt in reading.cautions]
    opening = [line.worded(wording) for line in reading.opening]
    return Log(name, reading.data, reading.notes, doubts, opening)


def log_of(data: FailureData) -> Log:
    """Return a log that was read or built before."""
    notes, doubts, opening = said_of(data)
    return Log("Failure log", data, list(notes), doubts, opening)
