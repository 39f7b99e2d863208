"""Forecasts of counts against what then happened."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._utils.text import percent
from plpkit.model_selection import backtest
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import BLUE, INK, VERMILION
from plpkit.plots._model import name_of
from plpkit.plots._text import plain

_COLUMNS = {"observed", "expected", "low", "high"}


@dataclass(kw_only=True, eq=False, repr=False)
class BacktestDisplay(Display):
    """Each forecast with its bounds, and the count that followed. A cross marks a miss.

    Attributes
    ----------
    table : DataFrame
        The result of `plpkit.model_selection.backtest`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPDrift, datasets
    >>> ax = Figure().add_subplot()
    >>> len(BacktestDisplay.from_estimator(PLPDrift(), datasets.load_crow(), ax=ax).table)
    5
    """

    table: pd.DataFrame
    name: str

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        data: FailureData | ArrayLike,
        *,
        name: str | None = None,
        ax: OptionalAxes = None,
        **options: Any,
    ) -> Self:
        """Run a backtest and draw it.

        Parameters
        ----------
        estimator, data, **options
            As in `plpkit.model_selection.backtest`. The estimator need not be fitted.
        name : str, optional
            For the legend; by default the estimator's.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        table = backtest(estimator, data, **options)
        return cls.from_table(table, name=name_of(estimator, name), ax=ax)

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, *, name: str | None = None, ax: OptionalAxes = None
    ) -> Self:
        """Draw a backtest that is already made.

        Parameters
        ----------
        table : DataFrame
            The result of `plpkit.model_selection.backtest`.
        name, ax
            As in `from_estimator`.
        """
        if not (isinstance(table, pd.DataFrame) and set(table.columns) >= _COLUMNS and len(table)):
            raise ValueError("table is not a backtest. Pass the result of backtest.")
        return cls(table=table, name="Forecast" if name is None else name).plot(ax)

    def _draw(self, ax: Axes) -> None:
        observed, expected, low, high = (
            self.table[name].to_numpy(float) for name in ("observed", "expected", "low", "high")
        )
        x, made = np.arange(len(observed)), ~np.isnan(expected)
        held = (low <= observed) & (observed <= high)
        shown = np.concatenate([observed, expected, high])
        top = max(1.0, shown[np.isfinite(shown)].max()) * 1.4  # with room for the legend
        level = f"{percent(self.table.attrs['level'])} " if "level" in self.table.attrs else ""
        label = f"{level}bounds: held {held.sum()} of {made.sum()} times"
        ax.vlines(x, low, np.minimum(high, top), color=BLUE, alpha=0.25, lw=14, label=label)
        ax.plot(x, expected, "_", color=BLUE, markersize=14, mew=2, label=plain(self.name))
        missed = made & ~held
        for rows, marker, color, what in (
            (~missed, "o", INK, "Observed"),
            (missed, "X", VERMILION, "Observed, outside the bounds"),
        ):
            if rows.any():
                ax.plot(x[rows], observed[rows], marker, color=color, label=what, clip_on=False)
        ax.set_xticks(x, [percent(share) for share in self.table.index])
        ax.grid(axis="x", visible=False)
        ax.set(xlim=(-0.6, len(x) - 0.4), ylim=(0, top))
        ax.set(
            xlabel="Share of the log that was fitted", ylabel="Failures in the part that followed"
        )
