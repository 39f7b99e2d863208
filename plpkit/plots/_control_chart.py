"""The control chart, with its signals."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from plpkit._control_chart import ControlChart
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import BLUE, GREY, INK, MOST_POINTS, VERMILION, draw_points, use_log_scale
from plpkit.plots._text import in_unit

_MOST_JOINED = 200


@dataclass(kw_only=True, eq=False, repr=False)
class ControlChartDisplay(Display):
    """Each gap, as the failures expected during it, against the age at which it ended.

    The scale is logarithmic, so a tie, whose value is 0, is drawn at the foot of the chart.

    Attributes
    ----------
    points : DataFrame
        As from `ControlChart.to_frame`.
    lcl, cl, ucl : float
        The lower limit, the centre line and the upper limit.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> chart = ControlChart().fit([3, 9, 20, 20.001, 41, 60])
    >>> display = ControlChartDisplay.from_estimator(chart, ax=Figure().add_subplot())
    >>> display.points["direction"].tolist()
    ['', '', 'worse', '', '']
    """

    points: pd.DataFrame
    lcl: float
    cl: float
    ucl: float
    unit: str | None

    @classmethod
    def from_estimator(
        cls, chart: ControlChart, *, unit: str | None = None, ax: OptionalAxes = None
    ) -> Self:
        """Draw a fitted chart.

        Parameters
        ----------
        chart : ControlChart
            Fitted.
        unit : str, optional
            The unit of time.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        if not isinstance(chart, ControlChart):
            raise ValueError(
                f"This plot needs a chart, got {type(chart).__name__}. "
                "Pass ControlChart(estimator).fit(data)."
            )
        points = chart.to_frame()
        return cls(points=points, lcl=chart.lcl_, cl=chart.cl_, ucl=chart.ucl_, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ages, values, signals = (
            self.points[name].to_numpy() for name in ("stop", "value", "signal")
        )
        foot = np.min(values[values > 0], initial=self.lcl) / 3
        heights = np.maximum(values, foot)
        systems = self.points.get("system")
        is_one_system = (np.diff(ages) >= 0).all() and (systems is None or systems.nunique() == 1)
        if is_one_system and len(ages) <= _MOST_JOINED:
            ax.plot(ages, heights, color="0.75", linewidth=0.7)

        worse = {"marker": "v", "markersize": 8, "color": VERMILION}
        kinds = [
            ("Within limits", signals == 0, {}),
            ("Better", signals > 0, {"marker": "^", "markersize": 8, "color": BLUE}),
            ("Worse", (signals < 0) & (values > 0), worse),
            ("Worse: tie, at 0", values == 0, worse | {"mfc": "none", "mew": 1.2}),
        ]
        for name, chosen, style in kinds:
            if count := np.count_nonzero(chosen):
                step = math.ceil(count / MOST_POINTS)
                label = f"{name} ({count:,}{f'; 1 in {step:,} drawn' if step > 1 else ''})"
                draw_points(ax, ages[chosen][::step], heights[chosen][::step], label, **style)

        for name, height in {"UCL": self.ucl, "CL": self.cl, "LCL": self.lcl}.items():
            is_limit = name != "CL"
            ax.axhline(
                height, color=INK if is_limit else GREY, ls="--" if is_limit else "-", lw=0.9
            )
            place = ax.get_yaxis_transform()
            ax.text(1.01, height, name, transform=place, va="center", fontsize="small")
        # The room above the upper limit is for the legend.
        ax.set_ylim(foot / 2, max(values.max(), self.ucl) * (self.ucl / foot) ** 0.3)
        use_log_scale(ax, "y")
        ax.set(xlabel=in_unit("Age", self.unit), ylabel="Failures expected during the gap")
