"""Record the errors and warnings of each part of an analysis, so that the rest can go on."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from sklearn.exceptions import ConvergenceWarning

from plpkit._batch.attempts import CATCHING_WARNINGS, FIT_ERRORS
from plpkit._report.schema import Remark

P = ParamSpec("P")
T = TypeVar("T")

_MODELS = {
    "PLPMLE": "the power law",
    "PLPNewton": "the power law",
    "PLPForecaster": "the model with a moving level",
    "PLPDrift": "the model with a wandering level",
    "PLPFrailty": "the model for unlike systems",
    "PLPImperfectRepair": "imperfect repair",
    "PLPPiecewise": "the model in phases",
    "PLPBayes": "the Bayes estimator",
    "PLPRegression": "the regression",
    "NHPP": "this curve",
}
_UNDATED = r"\1 needs a calendar, and ages that are typed, read off a meter or pooled have none"
_CLASS = re.compile(rf"\b({'|'.join(_MODELS)})\b(\([^)]*\))?")
_CODE = re.compile(
    rf"{_CLASS.pattern}|FailureData|plpkit\.|\w=[ '(]|\w=$|_test\b|mean_cumulative|cramer_von"
)


def in_plain_words(message: str) -> str:
    """Return one of the library's messages without its names, or its advice to programmers."""
    first, *rest = re.split(r"(?<=\.) (?=[A-Z])", message)
    first = _CLASS.sub(lambda match: _MODELS[match[1]], first)
    first = first[0].upper() + first[1:] if _CLASS.match(message) else first
    first = re.sub(r"^\w+ is (.*), but the log has no dates", _UNDATED, first)
    return " ".join([first, *(sentence for sentence in rest if not _CODE.search(sentence))])


class Remarks:
    """The parts that were skipped and why, and the warnings that each part gave."""

    def __init__(self) -> None:
        self.skipped: list[Remark] = []
        self.notes: list[Remark] = []

    def skip(self, part: str, reason: str) -> None:
        """Record why a part is missing."""
        self.skipped.append(Remark(part, in_plain_words(reason)))

    def note(self, part: str, text: str) -> None:
        """Record something that the reader of a part should know, once."""
        if (remark := Remark(part, text)) not in self.notes:
            self.notes.append(remark)

    def include(self, other: "Remarks") -> None:
        """Append the skipped parts and the notes of `other`."""
        self.skipped += other.skipped
        self.notes += other.notes

    @contextmanager
    def listening(self, part: str) -> Iterator[None]:
        """Turn warnings into notes, unless the block fails and so has no figures to qualify."""
        with CATCHING_WARNINGS, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("always", RuntimeWarning)
            warnings.filterwarnings("ignore", ".* ignores the preventive work")  # it is said once
            # A fit that did not converge has failed.
            warnings.simplefilter("error", ConvergenceWarning)
            yield
        for warning in caught:
            self.note(part, in_plain_words(str(warning.message)))

    def attempt(
        self, part: str, compute: Callable[P, T], *args: P.args, **kwargs: P.kwargs
    ) -> T | None:
        """Return what `compute` does; if it refuses, record the reason and return None."""
        try:
            with self.listening(part):
                return compute(*args, **kwargs)
        except (*FIT_ERRORS, ConvergenceWarning) as error:
            self.skip(part, str(error))
            return None


def quietly(compute: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | None:
    """Return what `compute` does, or None if it refuses. Nothing is said of either."""
    return Remarks().attempt("", compute, *args, **kwargs)
