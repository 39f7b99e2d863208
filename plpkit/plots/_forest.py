"""Forest plots: the worst systems, the covariates' effects, and the modes' trends."""

from collections.abc import Collection
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from plpkit._base.history_dependent import worst_systems
from plpkit._data import FailureData
from plpkit._utils.checks import check_count, check_level
from plpkit._utils.typing import BoolArray
from plpkit.plots import _draw as draw
from plpkit.plots._curves import check_model
from plpkit.plots._display import Axes, Display, bounds_label
from plpkit.plots._draw import BLUE, GREEN, GREY, VERMILION
from plpkit.stats._marks import LEAST_FOR_A_TREND, mode_trends

_BARS = 0.3  # their share of the width
_STYLES = ("o", BLUE), ("D", VERMILION), ("s", GREEN)  # in the order of a display's labels


class ForestDisplay(Display):
    """Rows that end in a ratio, its lower bound and its upper bound, against 1."""

    _xlabel: ClassVar[str]
    # For bounds that hold 1, and for those that do not; or for those above, and those below.
    _labels: ClassVar[tuple[str, ...]]

    table: pd.DataFrame
    level: float

    _legend: ClassVar = {
        "loc": "lower center",
        "ncols": 3,
        "columnspacing": 0.8,
        "handletextpad": 0.1,
    }

    def _draw(self, ax: Axes, is_judged: BoolArray | bool = True) -> None:
        ratio, low, high = np.clip(self.table.to_numpy(float).T[-3:], 1e-300, 1e300)
        rows, is_clear = np.arange(len(ratio)), ((low > 1) | (high < 1)) & is_judged
        ax.axvline(1, color=GREY, linewidth=1)
        kinds = np.where(is_clear & (high < 1), len(self._labels) - 1, is_clear)
        for kind in np.unique(kinds):
            chosen, (marker, color) = kinds == kind, _STYLES[kind]
            ax.hlines(rows[chosen], low[chosen], high[chosen], color=color, lw=1.8)
            ax.plot(ratio[chosen], rows[chosen], marker, color=color, label=self._labels[kind])
        # A bound near 0 or infinity runs out of the picture, which it would otherwise flatten.
        left, right = max(low.min(), ratio.min() / 8), min(high.max(), ratio.max() * 8)
        ax.set_xlim(min(left, 1) / 1.15, max(right, 1) * 1.15)
        draw.log_scale(ax, "x")
        draw.rows(ax, self.table.index, room=max(0.8, len(rows) / 5))
        ax.set_xlabel(f"{self._xlabel}, with {bounds_label(self.level)}")


class WorstSystemsDisplay(ForestDisplay):
    """The systems with the greatest frailties: how many times the average rate each fails at.

    Attributes
    ----------
    table : DataFrame
        By system, the worst first: `multiplier`, `low` and `high`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import FailureData, PLPFrailty
    >>> times, names = [*range(8, 100, 8), 50, 30, 70], ["A"] * 12 + ["B", "C", "C"]
    >>> model = PLPFrailty().fit(FailureData.from_times(times, system=names, end=100))
    >>> list(WorstSystemsDisplay.from_estimator(model, ax=Figure().add_subplot()).table.index)
    ['A', 'C', 'B']
    """

    _xlabel = "Times the average failure rate"
    _labels = "Could be average", "Differs from average", "Below average"

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        *,
        n_systems: int = 10,
        level: float = 0.9,
        ax: Axes | None = None,
        systems: Collection[Any] | None = None,
    ) -> Self:
        """Draw the worst of a fleet.

        Parameters
        ----------
        model : PLPFrailty or PLPForecaster
            Fitted.
        n_systems : int, default=10
            The most to draw.
        level : float, default=0.9
            Of each system's credible interval alone.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        systems : collection of labels, optional
            Those to choose among, such as the ones in service; by default all.
        """
        model, size = check_model(model), check_count("n_systems", n_systems)
        return cls(table=worst_systems(model, size, level, systems), level=level).plot(ax)


class CoefficientsDisplay(ForestDisplay):
    """The factor on the failure rate for one unit more of each covariate.

    Attributes
    ----------
    table : DataFrame
        By covariate: `rate_ratio`, `low` and `high`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPNewton
    >>> X, y = [[0, 0], [4, 0], [9, 0], [0, 1], [1, 1], [3, 1]], [4, 5, 8, 1, 2, 1]
    >>> model, ax = PLPNewton().fit(X, y), Figure().add_subplot()
    >>> list(CoefficientsDisplay.from_estimator(model, ax=ax).table.index)
    ['x1']
    """

    _xlabel = "Rate ratio for one unit more"
    _labels = "Could have no effect", "Has an effect"

    @classmethod
    def from_estimator(cls, model: Any, *, level: float = 0.95, ax: Axes | None = None) -> Self:
        """Draw a fitted model's `coefficients`.

        Parameters
        ----------
        model : PLPNewton, PLPBayes, PLPFrailty or PLPForecaster
            Fitted with covariates.
        level : float, default=0.95
            Of each covariate's confidence or credible interval alone.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        model = check_model(model)
        if not (model.covariate_names_ and hasattr(model, "coefficients")):
            raise ValueError(
                "This model has no covariates with coefficients. Fit PLPFrailty or PLPNewton with "
                "some."
            )
        table = model.coefficients(check_level(level))[["rate_ratio", "low", "high"]]
        return cls(table=table, level=level).plot(ax)


class ModeTrendsDisplay(ForestDisplay):
    """The most frequent failure modes: how many failures each had, and its β with an interval.

    A mode with under five failures is never marked as getting worse or better.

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
        cls, data: FailureData, *, n_modes: int = 10, level: float = 0.95, ax: Axes | None = None
    ) -> Self:
        """Fit the modes' trends, and draw them.

        Parameters
        ----------
        data : FailureData
            With modes.
        n_modes : int, default=10
            The most to draw.
        level : float, default=0.95
            Of each mode's credible interval alone.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        table = mode_trends(data, level=level)
        drawn = table.iloc[: check_count("n_modes", n_modes)]
        return cls(table=drawn, level=level, n_modes=len(table)).plot(ax)

    def _draw(self, ax: Axes, is_judged: BoolArray | bool = True) -> None:
        counts, rows = self.table["failures"].to_numpy(), np.arange(len(self.table))
        super()._draw(ax, is_judged & (counts >= LEAST_FOR_A_TREND))
        # The bars share the axes, so that layouts make room for the names.
        (left, right), place = ax.get_xlim(), ax.get_yaxis_transform()
        ax.set_xticks([tick for tick in ax.get_xticks() if left <= tick <= right])
        ax.set_xlim(left * (left / right) ** (_BARS / (1 - _BARS)), right)
        ax.axvspan(ax.get_xlim()[0], left, color=ax.get_facecolor(), zorder=3)
        widths = 0.55 * _BARS * counts / counts.max()
        ax.barh(rows, widths, 0.6, color="0.68", transform=place, zorder=4)
        for row, (width, count) in enumerate(zip(widths, counts, strict=True)):
            ax.text(width + 0.01, row, f"{count:,}", va="center", transform=place, zorder=4)
        others = self.n_modes - len(rows)
        note = f"; {others:,} rarer {'modes are' if others > 1 else 'mode is'} not shown"
        ax.set_title("Failures and trend by mode" + note * bool(others), loc="left", size="medium")
