"""The gaps as a model transforms them: the Q-Q plot, the u-plot and the control chart."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._data.facts import table_of
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.model_selection import prequential
from plpkit.plots import _draw as draw
from plpkit.plots._curves import MOST_POINTS, check_model, thin
from plpkit.plots._display import Axes, Display, TimeDisplay, name_of, plain
from plpkit.plots._draw import BLUE, GREY, INK, VERMILION
from plpkit.stats._control_chart import ControlChart

_PREQUENTIAL_COLUMNS = {"u", "failures", "status"}
_MOST_JOINED = 200


class QQDisplay(Display):
    """The failures expected during each gap, against the quantiles of a unit exponential.

    If the model holds, the points follow the diagonal. A cut-off spell gets no point, but moves
    the quantiles of the longer gaps as in Nelson's hazard plot.

    Attributes
    ----------
    theoretical, observed : ndarray of shape (n_failures,)
        The two coordinates, in increasing order.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE
    >>> times = [3, 10, 24, 60]
    >>> display = QQDisplay.from_estimator(PLPMLE().fit(times), times, ax=Figure().add_subplot())
    >>> display.theoretical.round(2)
    array([0.25, 0.58, 1.08, 2.08])
    """

    theoretical: FloatArray
    observed: FloatArray
    name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike,
        *,
        ax: Axes | None = None,
        name: str | None = None,
    ) -> Self:
        """Draw a log's exact failure times, as a fitted model transforms them.

        Parameters
        ----------
        model, data, ax, name
            As in `CumulativeFailuresDisplay.from_estimator`.
        """
        model = check_model(model, data := as_failure_data(data))
        if data.is_grouped or data.n_failures == 0:
            raise ValueError(
                "A Q-Q plot needs exact failure times, and these data have none. For grouped "
                "counts, use plpkit.stats.chi_square_test."
            )
        table, spells = table_of(data), model._read_spells(data)
        expected = -model._one_step_ahead(spells).log_survival
        order = np.lexsort((table.failures == 0, expected))
        ended, at_risk = table.failures[order] > 0, np.arange(len(order), 0, -1)
        theoretical, observed = np.cumsum(1 / at_risk[ended]), expected[order][ended]
        return cls(theoretical=theoretical, observed=observed, name=name_of(model, name)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        kept, label = thin(self.observed), f"Gaps under {plain(self.name)}"
        draw.points(ax, self.theoretical[kept], self.observed[kept], label, color=BLUE)
        draw.diagonal(ax, max(self.theoretical[-1], self.observed[-1]), "Perfect fit")
        ax.set(xlabel="Quantile of the unit exponential", ylabel="Failures expected during the gap")


class UPlotDisplay(Display):
    """The distribution of the u-values of one-step forecasts, against the uniform.

    Above the diagonal, failures came sooner than forecast; below it, later. A cut-off spell counts
    towards the wait for the next failure.

    Attributes
    ----------
    u, share : ndarray of shape (n_points,)
        The u-values in order, and the share that are at most each.
    distance : float
        The greatest vertical distance from the diagonal.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> ax = Figure().add_subplot()
    >>> len(UPlotDisplay.from_estimator(PLPMLE(), datasets.load_crow(), ax=ax).u)
    35
    """

    u: FloatArray
    share: FloatArray
    n_failed: int
    name: str

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        data: FailureData | ArrayLike,
        *,
        name: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Forecast each gap from those before. A second call on the same `ax` adds another.

        Parameters
        ----------
        estimator, data
            As in `plpkit.model_selection.prequential`. The estimator need not be fitted.
        name : str, optional
            For the legend; by default the estimator's.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        frame = prequential(estimator, data)
        return cls.from_prequential(frame, name=name_of(estimator, name), ax=ax)

    @classmethod
    def from_prequential(
        cls, frame: pd.DataFrame, *, name: str | None = None, ax: Axes | None = None
    ) -> Self:
        """Draw forecasts that are already made.

        Parameters
        ----------
        frame : DataFrame
            The result of `plpkit.model_selection.prequential`.
        name, ax
            As in `from_estimator`.
        """
        if not (isinstance(frame, pd.DataFrame) and set(frame.columns) >= _PREQUENTIAL_COLUMNS):
            raise ValueError("frame is not a table of forecasts. Pass the result of prequential.")
        made = frame[frame["status"] == "ok"]
        u = np.sort(made["u"][made["failures"] > 0].to_numpy())
        if len(u) == 0 or np.isnan(u).any():
            raise ValueError(
                "These forecasts have no u-values. A u-plot needs exact failure times, and one of "
                "plpkit's estimators that can be fitted to them: see the column 'reason'."
            )
        share, n_failed = np.arange(1, len(u) + 1) / len(u), len(frame) - len(made)
        return cls(u, share, n_failed, "Forecasts" if name is None else name).plot(ax)

    @property
    def distance(self) -> float:
        """The greatest vertical distance from the diagonal."""
        before = np.append(0, self.share[:-1])
        return float(max(np.max(self.share - self.u), np.max(self.u - before)))

    def _draw(self, ax: Axes) -> None:
        kept = thin(self.u)
        u, share = (np.concatenate([[0], each[kept], [1]]) for each in (self.u, self.share))
        failed = f", {self.n_failed:,} not forecast" if self.n_failed else ""
        label = f"{plain(self.name)} (distance {self.distance:.2g}{failed})"
        draw.diagonal(ax, 1, "Perfect forecasts")
        draw.curve(ax, u, share, label, drawstyle="steps-post")
        ax.set(xlabel="u: forecast probability of a gap this short", xlim=(0, 1))
        ax.set(ylabel="Share of u-values up to u", ylim=(0, 1.02))


class ControlChartDisplay(TimeDisplay):
    """Each gap, as the failures expected during it, against the age at which it ended.

    The scale is logarithmic, so a tie, whose value is 0, is drawn at the foot of the chart. A fleet
    gets no centre line: its longer spells are often cut off, so the gaps left tend to lie below it.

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

    @classmethod
    def from_estimator(
        cls, chart: ControlChart, *, unit: str | None = None, ax: Axes | None = None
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
        return cls(chart.to_frame(), chart.lcl_, chart.cl_, chart.ucl_, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        ages, values = self.points["stop"].to_numpy(), self.points["value"].to_numpy()
        foot = np.min(values[values > 0], initial=self.lcl) / 3
        heights = np.maximum(values, foot)
        systems = self.points.get("system")
        if (np.diff(ages) >= 0).all() and (systems is None or systems.nunique() == 1):
            _draw_level(ax, self.cl, "CL", "-", GREY)
            if len(ages) <= _MOST_JOINED:
                ax.plot(ages, heights, color="0.75", linewidth=0.7)
        _draw_level(ax, self.ucl, "UCL", "--", INK)
        _draw_level(ax, self.lcl, "LCL", "--", INK)
        self._draw_points(ax, ages, heights)
        # The room above the upper limit is for the legend.
        ax.set_ylim(foot / 2, max(values.max(), self.ucl) * (self.ucl / foot) ** 0.3)
        draw.log_scale(ax, "y")
        ax.set(xlabel=self._in_unit("Age"), ylabel="Failures expected during the gap")

    def _draw_points(self, ax: Axes, ages: FloatArray, heights: FloatArray) -> None:
        signals, is_tie = self.points["signal"].to_numpy(), self.points["value"].to_numpy() == 0
        signal = {"markersize": 8 if np.count_nonzero(signals) <= 100 else 4}
        worse = signal | {"marker": "v", "color": VERMILION}
        kinds: list[tuple[str, BoolArray, dict[str, Any]]] = [
            ("Within limits", signals == 0, {}),
            ("Better", signals > 0, signal | {"marker": "^", "color": BLUE}),
            ("Worse", (signals < 0) & ~is_tie, worse),
            ("Tie, at 0", is_tie, worse | {"mfc": "white", "mew": 1}),
        ]
        for name, chosen, style in kinds:
            if count := np.count_nonzero(chosen):
                step = math.ceil(count / MOST_POINTS)
                # Each kind is thinned on its own, so the picture alone overstates the rare ones.
                share = f", or {count / len(ages):.2%}" if len(ages) > MOST_POINTS else ""
                drawn = f"; 1 in {step:,} drawn" if step > 1 else ""
                label = f"{name} ({count:,}{share}{drawn})"
                draw.points(ax, ages[chosen][::step], heights[chosen][::step], label, **style)


def _draw_level(ax: Axes, height: float, name: str, linestyle: str, color: str) -> None:
    ax.axhline(height, color=color, linestyle=linestyle, linewidth=0.9)
    ax.text(1.01, height, name, transform=ax.get_yaxis_transform(), va="center", fontsize="small")
