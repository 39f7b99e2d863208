"""The mean cumulative function, with its bounds."""

from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._utils.text import percent
from plpkit._utils.typing import FloatArray
from plpkit.plots._curve import Curve, headroom
from plpkit.plots._display import Axes, Display, OptionalAxes, legend_labels
from plpkit.plots._marks import PENS, draw_band
from plpkit.plots._model import unit_of
from plpkit.plots._observed import (
    as_steps,
    draw_count,
    frame_count,
    mean_count,
    observed_label,
    observed_spans,
)
from plpkit.plots._text import plain


@dataclass(kw_only=True, eq=False, repr=False)
class MeanCumulativeDisplay(Display):
    """Failures per system against age, with no model assumed.

    Attributes
    ----------
    curve : named tuple of x, y, low, high
        Ages, and the estimate and bounds of `plpkit.stats.mean_cumulative_function`.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> fleet = FailureData.from_times([2, 6, 9], system=["A", "A", "B"], end={"A": 8, "B": 10})
    >>> MeanCumulativeDisplay.from_data(fleet, ax=Figure().add_subplot()).curve.y
    array([0.5, 1. , 2. ])
    """

    curve: Curve
    spans: FloatArray
    n_systems: int
    grouped: bool
    level: float
    name: str | None
    unit: str | None

    @classmethod
    def from_data(
        cls,
        data: FailureData | ArrayLike,
        *,
        level: float = 0.95,
        unit: str | None = None,
        ax: OptionalAxes = None,
        name: str | None = None,
    ) -> Self:
        """Draw the mean cumulative function of a log. A second call on the same `ax` adds another.

        Parameters
        ----------
        data, unit, ax
            As in `CumulativeFailuresDisplay.from_estimator`.
        level : float, default=0.95
            The confidence of the bounds, at each age alone.
        name : str, optional
            For the legend.
        """
        data = as_failure_data(data)
        return cls(
            curve=mean_count(data, level),
            spans=observed_spans(data),
            n_systems=data.n_systems,
            grouped=data.is_grouped,
            level=level,
            name=name,
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        start, end = self.spans[0, 0], self.spans[-1, 1]
        # The room above the band is for the legend.
        left, right, top = start, end, 1.2 * headroom(self.curve)
        if n_before := len(ax.collections) - ("Not observed" in legend_labels(ax)):
            left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
            top = max(top, ax.get_ylim()[1])
        pen = PENS[n_before % len(PENS)]
        name = observed_label(self.n_systems) if self.name is None else plain(self.name)
        draw_count(ax, self.curve, (start, end), self.grouped, name, pen)
        ages, _, low, high = as_steps(self.curve, start, end)
        label = f"{percent(self.level)} bounds"
        if low is not None and high is not None:
            if self.grouped:
                ax.vlines(ages[1:-1], low[1:-1], high[1:-1], color=pen.color, lw=1.2, label=label)
            else:
                draw_band(ax, ages, low, high, pen, label, step="post")
        frame_count(ax, self.spans, self.n_systems, self.unit, right)
        ax.set_xlim(left=left)
        ax.set_ylim(0, top)
