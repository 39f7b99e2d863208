"""Which systems fail next: the ranking, and how well a ranking did."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._data.calendar import Date
from plpkit._data.facts import BySystem, require_log, without_amounts
from plpkit._utils.checks import check_count
from plpkit.planning import forecast_fleet
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve, thin
from plpkit.plots._display import Axes, Display, bounds_label, plain
from plpkit.plots._draw import BLUE


class SystemForecastDisplay(Display):
    """The systems that are expected to fail most, with prediction intervals and chances of failure.

    Attributes
    ----------
    table : DataFrame
        The first rows of the `systems` of `plpkit.planning.forecast_fleet`.
    share : float
        Theirs of the fleet's expected failures.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import FailureData, PLPFrailty
    >>> times, names = [*range(8, 100, 8), 50, 30, 70], ["A"] * 12 + ["B", "C", "C"]
    >>> data, ax = FailureData.from_times(times, system=names, end=100), Figure().add_subplot()
    >>> model = PLPFrailty().fit(data)
    >>> list(SystemForecastDisplay.from_estimator(model, data, 50, ax=ax).table.index)
    ['A', 'C', 'B']
    """

    table: pd.DataFrame
    share: float
    level: float

    _legend: ClassVar = {"loc": "lower center", "ncols": 2}

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData,
        horizon: "float | Date | BySystem",
        *,
        n_systems: int = 10,
        level: float = 0.9,
        schedule: pd.DataFrame | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Forecast a fleet, and draw the head of its ranking.

        Parameters
        ----------
        model, data, horizon, level, schedule
            As in `plpkit.planning.forecast_fleet`.
        n_systems : int, default=10
            The most to draw.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        size = check_count("n_systems", n_systems)
        data = without_amounts(require_log(data, cls.__name__))
        found = forecast_fleet(model, data, horizon, level=level, schedule=schedule)
        table = found.systems.query("expected > 0").iloc[:size]
        if table.empty:
            raise ValueError("No system runs within this horizon. Give a longer one.")
        share = table["expected"].sum() / found.total.expected
        return cls(table=table, share=share, level=level).plot(ax)

    def _draw(self, ax: Axes) -> None:
        table, rows = self.table, np.arange(len(self.table))
        ax.plot(table["expected"], rows, "o", color=BLUE, label="Expected", clip_on=False)
        label = bounds_label(self.level)
        ax.hlines(rows, table["low"], table["high"], color=BLUE, lw=5, alpha=0.3, label=label)
        draw.rows(ax, table.index, room=max(0.8, len(rows) / 8))
        ax.set_xlim(left=0)
        ax.set_xlabel(f"Failures to come ({self.share:.0%} of the fleet's)")
        chances = ax.secondary_yaxis("right")
        chances.set_ticks(rows, [f"{x:.0%}" if x < 0.995 else ">99%" for x in table["probability"]])
        chances.set_ylabel("Chance of at least one")


class CaptureCurveDisplay(Display):
    """The share of the failures that fell in each share of the systems, the worst-ranked first.

    Attributes
    ----------
    curve : named tuple
        `x` is the share of the systems or of their size, and `y` is `plpkit.metrics.capture_rate`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> y, pred, ax = [3, 0, 1, 0], [2.5, 0.1, 0.4, 0.7], Figure().add_subplot()
    >>> CaptureCurveDisplay.from_predictions(y, pred, ax=ax).curve.y
    array([0.  , 0.75, 0.75, 1.  , 1.  ])
    """

    curve: Curve
    name: str
    is_sized: bool

    _legend: ClassVar = {"loc": "lower right"}

    @classmethod
    def from_predictions(
        cls,
        y: ArrayLike,
        pred: ArrayLike,
        *,
        size: ArrayLike | None = None,
        name: str = "The ranking",
        ax: Axes | None = None,
    ) -> Self:
        """Draw one ranking. Pass the same `ax` again to set a rival beside it.

        Parameters
        ----------
        y, pred, size
            As in `plpkit.metrics.capture_rate`.
        name : str, default="The ranking"
            For the legend.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        from plpkit.metrics import capture_curve  # late, since it loads all of sklearn.metrics

        curve = Curve(*capture_curve(y, pred, size))
        return cls(curve=curve, name=name, is_sized=size is not None).plot(ax)

    def _draw(self, ax: Axes) -> None:
        x, y, *_ = self.curve
        draw.diagonal(ax, 1, "By chance")
        label = f"{plain(self.name)}: {np.interp(0.1, x, y):.0%} in the worst tenth"
        draw.curve(ax, x[shown := thin(x)], y[shown], label, clip_on=False)
        what = "total size" if self.is_sized else "systems"
        ax.set(xlim=(0, 1), xlabel=f"Share of the {what}, the worst-ranked first")
        ax.set(ylim=(0, 1), ylabel="Share of the failures")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:.0%}")
