"""The analysis as an object, for scripts and notebooks."""

import os
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

from plpkit._data import FailureData, as_failure_data, facts
from plpkit._options import OPTIONS
from plpkit._reader.errors import KEYWORDS
from plpkit._report.analysis import Analysis, answer
from plpkit._report.inputs import Log, Settings, load_file
from plpkit._report.renderers.excel import to_excel
from plpkit._report.renderers.html import Picture, to_html
from plpkit._report.renderers.json import to_dict
from plpkit._report.renderers.pictures import draw
from plpkit._report.renderers.text import to_text
from plpkit._report.study import Study
from plpkit._utils.files import write_whole

_QUESTIONS = {field.name for field in fields(Settings)}


class Report:
    """What `analyze` returns. It prints as text, and shows as a page in a notebook."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._document = analysis, analysis.document

    @property
    def model(self) -> Any:
        """The estimator behind the headline figures. It is fitted, unless nothing failed."""
        return self._analysis.study.choice.model

    @property
    def data(self) -> FailureData:
        """The log as that model saw it: pooled, say, or without covariates that it cannot take."""
        return self._analysis.study.choice.data

    def to_text(self) -> str:
        """Return what `plpkit analyze` prints."""
        return to_text(self._document)

    def to_dict(self) -> dict[str, Any]:
        """Return every number, with the keys of `plpkit analyze --json`."""
        return to_dict(self._analysis.result)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return one page with the plots, and write it to `path` if that is given."""
        page = to_html(self._document, self._pictures)
        if path is not None:
            write_whole(path, page.encode())
        return page

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write the tables to a workbook."""
        write_whole(path, to_excel(self._analysis.result, self._document))

    @cached_property
    def _pictures(self) -> list[Picture]:
        return draw(self._analysis)

    def _repr_html_(self) -> str | None:
        try:
            return to_html(self._document, self._pictures, fragment=True)
        except ImportError:  # the notebook then shows the text
            return None

    def __repr__(self) -> str:
        return self.to_text()


def analyze(data_or_path: Any, **options: Any) -> Report:
    """Check a log, pick a model for it, and answer the usual questions.

    Parameters
    ----------
    data_or_path : FailureData, array-like, path, file object or DataFrame
        The log, one system's cumulative failure times, or whatever `read_failures` reads.
    **options
        The flags of `plpkit analyze`, with underscores: `level`, `side`, `horizon`, `every`,
        `mission`, `changed`, `target_mtbf`, `repair_cost`, `overhaul_cost`, `by`, `as_of`,
        `model`, `pool` and `estimators`; and for a file or a table, those of `read_failures`.

    Returns
    -------
    Report
        With `to_text()`, `to_dict()`, `to_html(path=None)` and `to_excel(path)`; and the fitted
        `model` behind the headline, with the `data` that it saw.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> best = analyze(load_crow(), horizon=500).to_dict()["recommended"]
    >>> best["model"], best["trend"], round(best["mtbf"]["estimate"])
    ('power_law', 'improving', 166)
    """
    reading = {name: value for name, value in options.items() if name not in _QUESTIONS}
    if unknown := reading.keys() - {option.name for option in OPTIONS}:
        raise TypeError(
            f"analyze has no option {min(unknown)!r}. It takes {sorted(_QUESTIONS)}, and those of "
            "read_failures."
        )
    settings = Settings(**{name: options[name] for name in options.keys() & _QUESTIONS})
    source = data_or_path
    if isinstance(source, FailureData | list | tuple) or getattr(source, "ndim", 0) == 1:
        if reading:
            raise ValueError(f"{min(reading)} applies to a file or a table. Leave it out.")
        data = as_failure_data(source)
        log = Log("Failure log", data, *facts.said_of(data))
    else:
        name = Path(source).name if isinstance(source, str | os.PathLike) else "Failure log"
        log = load_file(source, name, KEYWORDS, **reading)
    return Report(answer(Study(log, settings), settings))
