"""Each failure mode's count, beside its trend."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from plpkit._data import FailureData
from plpkit._utils.checks import check_count
from plpkit.plots._display import Axes, OptionalAxes
from plpkit.plots._forest import ForestDisplay
from plpkit.stats import mode_trends

_BARS = 0.3  # their share of the width


@dataclass(kw_only=True, eq=False, repr=False)
class ModeTrendsDisplay(ForestDisplay):
    """The most frequent failure modes: how many failures each had, and its β with bounds.

    Attributes
    ----------
    table : DataFrame
        The rows of `plpkit.stats.mode_trends` that are drawn.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> import pandas as pd
    >>> from matplotlib.figure import Figure
    >>> log = pd.DataFrame({"time": [2, 9, 30, 70, 85, 99], "mode": list("ABABBB")})
    >>> data, ax = FailureData.from_frame(log, mode="mode"), Figure().add_subplot()
    >>> list(ModeTrendsDisplay.from_data(data, ax=ax).table["failures"])
    [4, 2]
    """

    _xlabel = "β"
    _labels = "No clear trend", "Getting worse", "Getting better"

    n_modes: int  # in the log

    @classmethod
    def from_data(
        cls, data: FailureData, *, n_modes: int = 10, level: float = 0.95, ax: OptionalAxes = None
    ) -> Self:
        """Fit the modes' trends, and draw them.

        Parameters
        ----------
        data : FailureData
            With modes.
        n_modes : int, default=10
            The most to draw.
        level : float, default=0.95
            Of each mode's bounds alone.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        table = mode_trends(data, level=level)
        drawn = table.iloc[: check_count("n_modes", n_modes)]
        return cls(table=drawn, level=level, n_modes=len(table)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        super()._draw(ax)
        # The bars share the axes, so that layouts make room for the names.
        (left, right), place = ax.get_xlim(), ax.get_yaxis_transform()
        ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= right])
        ax.set_xlim(left * (left / right) ** (_BARS / (1 - _BARS)), right)
        ax.axvspan(ax.get_xlim()[0], left, color=ax.get_facecolor(), zorder=3)
        counts, rows = self.table["failures"].to_numpy(), np.arange(len(self.table))
        widths = 0.55 * _BARS * counts / counts.max()
        ax.barh(rows, widths, 0.6, color="0.68", transform=place, zorder=4)
        for row, (width, count) in enumerate(zip(widths, counts, strict=True)):
            ax.text(width + 0.01, row, f"{count:,}", va="center", transform=place, zorder=4)
        others = self.n_modes - len(rows)
        note = f"; {others:,} rarer {'modes are' if others > 1 else 'mode is'} not shown"
        ax.set_title("Failures and trend by mode" + note * bool(others), loc="left", size="medium")
