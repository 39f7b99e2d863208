"""The known changes, as readings of the clock on which the latent state moves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plpkit._data.calendar import Date
from plpkit._data.spells import Spells
from plpkit._data.timeline import Timeline
from plpkit._utils.checks import check_positive, warn


def read_changes(given: Any, spells: Spells) -> tuple[tuple[Any, ...], Spells]:
    """Return dates as the origins are kept, and ages; and spells whose clock has them all."""
    moments = [given] if np.ndim(given) == 0 and not isinstance(given, set) else list(given)
    dates = [each for each in moments if isinstance(each, Date)]
    ages = [check_positive("changes", each) for each in moments if not isinstance(each, Date)]
    if (calendar := spells.calendar) is None:
        if dates:
            raise ValueError(f"changes has {dates[0]!r}, but the log has no dates. Give an age.")
        return tuple(ages), spells
    if ages and calendar.origins.min() < calendar.origins.max():
        if dates:
            raise ValueError(
                "changes has both dates and ages, and these systems reach an age on different "
                "dates. Give dates alone, or ages alone."
            )
        spells = spells._replace(calendar=None)
    return (*(calendar.read("changes", each) for each in dates), *ages), spells


def readings_of(changes: Sequence[Any], timeline: Timeline) -> list[float]:
    """Return the clock's reading at each change."""
    spells, starts, _ = timeline
    ages = [
        spells.calendar.ages(x) if spells.calendar and isinstance(x, Date) else x for x in changes
    ]
    return [float(starts[0] - spells.start[0] + age) for age in ages]


def warn_of_unseen(changes: Sequence[Any], readings: Sequence[float], timeline: Timeline) -> None:
    """Say which changes have no time observed on one side."""
    for change, reading in zip(changes, readings, strict=True):
        if not 0 < reading < timeline.stops.max():
            side, shown = "before" if reading <= 0 else "after", str(change).partition("T")[0]
            warn(
                f"Nothing was observed {side} the change at {shown}, so it is left out. Give a "
                "date or an age within the log."
            )
