"""The tables of this folder's README: what makes each, and where it goes."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from docs.studies.papers import al_turk, alenezi, karbasian, mostafa, prasad
from docs.studies.table import Table

_ROOT = Path(__file__).resolve().parents[3]
PAGE = Path(__file__).with_name("README.md")
# Musa's data are not ours to redistribute, so they sit beside the checkout.
DATA = _ROOT.parent / "shared" / "data"

Makers = dict[str, Callable[[], Table]]

SIMULATED: Makers = {
    "al-turk-known-truth": al_turk.known_truth,
    "alenezi-scales": alenezi.over_scales,
    "alenezi-sample-sizes": alenezi.over_sample_sizes,
    "alenezi-unknown-scale": alenezi.unknown_scale,
    "alenezi-efficiency": alenezi.efficiency,
    "alenezi-sensitivity": alenezi.sensitivity,
}


def deterministic(folder: Path) -> Makers:
    """Return the makers of the tables of real data; `folder` holds Musa's."""
    return {
        "al-turk-published": al_turk.published_errors,
        "al-turk-errors": al_turk.errors,
        "mostafa-errors": partial(mostafa.errors, folder),
        "mostafa-quantiles": partial(mostafa.quantile_plots, folder),
        "mostafa-fit": partial(mostafa.fit_tests, folder),
        "prasad-limits": prasad.limits,
        "prasad-signals": prasad.signals,
        "karbasian-steps": karbasian.steps,
        "karbasian-bounds": karbasian.bounds,
        "alenezi-crow": alenezi.crows_data,
        "alenezi-kernels": alenezi.kernels,
    }


def section(name: str, table: Table) -> str:
    """Return the table under the comment that marks its place on the page."""
    # Without the blank line, Markdown reads the next paragraph as more rows.
    return _marker(name) + table.to_markdown() + "\n"


def refresh(text: str, name: str, table: Table) -> str:
    """Return the page's text with one table replaced."""
    old = re.compile(re.escape(_marker(name)) + r"(\|.*\n)*\n?")
    text, count = old.subn(lambda _: section(name, table), text)
    if count != 1:
        raise ValueError(f"The page must hold {_marker(name)!r} once, not {count} times.")
    return text


def _marker(name: str) -> str:
    return f"<!-- table: {name} -->\n\n"
