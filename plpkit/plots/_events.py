"""Each system's life as a line, with its failures on it."""

from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of, windows_of
from plpkit._utils.checks import check_count
from plpkit.plots import _draw as draw
from plpkit.plots._curves import MOST_POINTS
from plpkit.plots._display import Axes, TimeDisplay, unit_of


class EventsDisplay(TimeDisplay):
    """When each system was observed, and when it failed. Those with most failures come first.

    Attributes
    ----------
    systems : list
        The labels of the rows, from the top.
    windows, failures : DataFrame
        The `row`, `start` and `end` of each window of observation; and the `row`, `age` and `count`
        of each failure. Grouped failures lie in the middle of their interval.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> data = FailureData.from_times([7, 3, 9], system=["A", "B", "B"], end=20)
    >>> EventsDisplay.from_data(data, ax=Figure().add_subplot()).systems
    ['B', 'A']
    """

    systems: list[object]
    windows: pd.DataFrame
    failures: pd.DataFrame
    n_systems: int

    @classmethod
    def from_data(
        cls,
        data: FailureData | ArrayLike,
        *,
        n_systems: int = 30,
        unit: str | None = None,
        ax: Axes | None = None,
        first: Sequence[object] = (),
    ) -> Self:
        """Draw a log.

        Parameters
        ----------
        data : FailureData or array-like
            The log, or one system's cumulative failure times.
        n_systems : int, default=30
            The most to draw.
        unit : str, optional
            The unit of time; by default that of the data.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        first : sequence of labels, optional
            Systems to draw at the top, however few their failures.
        """
        data = as_failure_data(data)
        table, windows = table_of(data), windows_of(data)
        totals = pd.Series(windows.failures).groupby(windows.system).sum()
        wanted = pd.Index(table.labels).astype(str).get_indexer(pd.Index([*map(str, first)]))
        if (wanted < 0).any():
            raise ValueError(
                f"first has {first[wanted.argmin()]!r}, which is no system of this log."
            )
        most = totals.nlargest(size := check_count("n_systems", n_systems)).index
        shown = pd.unique(np.append(wanted, most))[: max(size, len(wanted))]
        rows = np.full(len(table.labels), -1)
        rows[shown] = np.arange(len(shown))
        spans = {"row": rows[windows.system], "start": windows.start, "end": windows.end}
        ages = table.stop - table.gap / 2 * table.grouped
        events = pd.DataFrame({"row": rows[table.system], "age": ages, "count": table.failures})
        return cls(
            systems=table.labels[shown].tolist(),
            windows=pd.DataFrame(spans)[spans["row"] >= 0],
            failures=events[(events["row"] >= 0) & (events["count"] > 0)],
            n_systems=data.n_systems,
            unit=unit_of(data, unit),
        ).plot(ax)

    _legend: ClassVar = {"loc": "lower center", "ncols": 2}

    def _draw(self, ax: Axes) -> None:
        size, windows = len(self.systems), self.windows
        rows, starts, ends = windows["row"], windows["start"], windows["end"]
        ax.hlines(rows, starts, ends, color=draw.GREY, lw=1.2, label="Observed")
        failures = self.failures.iloc[:: 1 + len(self.failures) // (10 * MOST_POINTS)]
        areas = 22 * failures["count"] / np.sqrt(np.max(failures["count"].to_numpy(), initial=1))
        ages, rows = failures["age"], failures["row"]
        ax.scatter(ages, rows, areas, draw.VERMILION, lw=0, zorder=3, label="Failure")
        draw.rows(ax, self.systems, room=max(0.5, size / 7))
        ax.tick_params(axis="y", labelsize="x-small" if size > 15 else None, length=0)
        some = f"The {size} of {self.n_systems:,} systems with most failures"
        ax.set(xlabel=self._in_unit("Age"), ylabel=some if size < self.n_systems else "System")
