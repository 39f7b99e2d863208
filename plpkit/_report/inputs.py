"""What an analysis is given: the failure log, and the settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from plpkit import datasets
from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._models.power_law.bayes import PLPBayes
from plpkit._options import DATASETS, LEVEL, MODELS, PERIODS, POOLS, SIDES
from plpkit._reader import FLAGS, Wording, read
from plpkit._reader.errors import KEYWORDS
from plpkit._reader.source import Source
from plpkit._report.schema import Side
from plpkit._utils.checks import check_level, check_option, check_positive

ESTIMATORS = {
    "mle": "Maximum likelihood",
    "unbiased_mle": "Unbiased maximum likelihood",
    "bayes": "Bayes",
    "duane": "Duane regression",
    "gap_regression": "Gap regression",
}


class Log(NamedTuple):
    """The data to analyse."""

    name: str
    data: FailureData
    reading: Sequence[str]  # sentences on how the file was read
    doubts: Sequence[str] = ()  # about that reading, which could change the result
    opening: Sequence[str] = ()  # what became of the rows and the columns
    # How to word a remedy, and which options but `pauses` could shorten the time observed.
    wording: Wording = KEYWORDS._replace(verb="When the log is read, pass")
    cuts: Sequence[str] = ("since", "end")

    def as_of(self, when: float | Date) -> "Log":
        """Return the log as it stood at an earlier date or age."""
        past = facts.as_of(self.data, when)
        line = f"As of {when}: all that came later is left out."
        return self._replace(data=past, opening=[*self.opening, line])


def load_dataset(name: str) -> Log:
    """Return one of the `DATASETS`."""
    return Log(DATASETS[name], getattr(datasets, f"load_{name}")(), [])


def load_file(source: Source, name: str, wording: Wording = FLAGS, **options: Any) -> Log:
    """Read a user's file with the options of `read_failures`, which `wording` spells in doubts."""
    reading = read(source, **options)
    doubts = [doubt.worded(wording) for doubt in reading.cautions]
    opening = [line.worded(wording) for line in reading.opening]
    return Log(name, reading.data, reading.notes, doubts, opening, wording, reading.cuts)


@dataclass(frozen=True)
class Settings:
    """The questions to answer. Times are in the unit of the data."""

    level: float = LEVEL
    mission: float | None = None
    side: Side = "both"
    horizon: float | str | date | None = None
    every: str | float | None = None
    changed: float | str | date | None = None
    as_of: float | str | date | None = None
    by: str | None = None
    target_mtbf: float | None = None
    repair_cost: float | None = None
    overhaul_cost: float | None = None
    model: str = "auto"
    pool: str | None = None  # by default a log is pooled if it classes its modes for fixing
    alternative: str = "bayes"  # which of the `ESTIMATORS` to show beside the MLE
    bayes: PLPBayes = field(default_factory=PLPBayes)
    estimators: bool = False  # whether to put their opinions into words

    @property
    def choices(self) -> tuple[Any, ...]:
        """What bears on the choice of a model, so that a `Study` may be kept."""
        return self.model, self.pool, self.changed, self.as_of, self.target_mtbf is not None

    def __post_init__(self) -> None:
        # NumPy's numbers become floats, as the JSON needs them.
        object.__setattr__(self, "level", check_level(self.level))
        check_option("side", self.side, SIDES)
        check_option("model", self.model, ("auto", *MODELS))
        check_option("alternative", self.alternative, tuple(ESTIMATORS))
        if self.pool is not None:
            check_option("pool", self.pool, POOLS)
        for name in ("mission", "target_mtbf", "repair_cost", "overhaul_cost"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_positive(name, value))
        for name in ("horizon", "changed", "as_of", "every"):
            if (value := getattr(self, name)) is not None and not isinstance(value, Date):
                check_positive(name, value)
        if isinstance(self.every, str):
            check_option("every", self.every, PERIODS)
