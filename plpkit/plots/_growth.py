"""A growth test: its MTBF against the plan, and the projection after the fixes."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from plpkit._base.estimator import SpellRegressor
from plpkit._data import FailureData, as_failure_data
from plpkit._data.tally import find_design
from plpkit._utils.checks import check_count, check_positive
from plpkit.growth import PM2, IdealCurve, Projection
from plpkit.plots import _curves as curves
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve, OneSystem
from plpkit.plots._display import Axes, TimeDisplay, bounds_label, number, plain, unit_of
from plpkit.plots._draw import BLUE, GREY, INK


class TrackingDisplay(TimeDisplay):
    """The instantaneous MTBF so far, with its band, against the planned curve and the goal.

    Attributes
    ----------
    curve, planned : named tuple of x, y, low, high
        Total test time and MTBF, as tracked and as planned. `planned` is None without a plan.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> plan = IdealCurve.for_goal(25, 300, goal=200, time=6000)
    >>> model, ax = PLPMLE().fit(datasets.load_crow()), Figure().add_subplot()
    >>> display = TrackingDisplay.from_estimator(model, plan=plan, goal=200, ax=ax)
    >>> print(display.curve.y[-1].round(), display.planned.x[-1].round())
    166.0 6000.0
    """

    curve: Curve
    planned: Curve | None
    phases: pd.DataFrame | None
    goal: float | None
    last: float
    level: float | None
    name: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike | None = None,
        *,
        plan: IdealCurve | PM2 | None = None,
        goal: float | None = None,
        phases: pd.DataFrame | None = None,
        until: float | None = None,
        level: float | None = 0.9,
        name: str = "Tracked",
        unit: str | None = None,
        ax: Axes | None = None,
    ) -> Self:
        """Draw a fitted model against a plan.

        Parameters
        ----------
        model : estimator
            Fitted to one system, or to `data.pooled()`.
        data : FailureData or array-like, optional
            Gives the unit.
        plan : IdealCurve or PM2, optional
            The planned curve.
        goal : float, optional
            The MTBF to reach; by default that of a PM2.
        phases : DataFrame, optional
            The result of the plan's `phases`, drawn as steps.
        until : float, optional
            The last time drawn; by default where the plan meets the goal, or its phases end.
        level : float or None, default=0.9
            Of the pointwise confidence band. None draws no band.
        name : str, default="Tracked"
            For the legend.
        unit : str, optional
            The unit of time; by default that of the data.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        chosen = OneSystem(model, None, level)
        unit = unit_of(None if data is None else as_failure_data(data), unit)
        _check_tracked(chosen.model, plan, phases)
        if goal is None and isinstance(plan, PM2):
            goal = plan.goal
        goal = None if goal is None else check_positive("goal", goal)
        last = curves.last_age(until, chosen.end)
        if until is None and phases is not None:
            last = max(last, phases["end"].max())
        elif until is None and plan is not None and goal is not None:
            last = max(last, plan.time_to_target(goal))
        curve, ages = chosen.rate("mtbf", 0, chosen.end), curves.grid(0, last)
        if isinstance(plan, IdealCurve):
            ages = curves.with_breaks(ages, np.array([plan.first_phase]))
        planned = None if plan is None else Curve(ages, np.asarray(plan.mtbf(ages)))
        return cls(curve, planned, phases, goal, last, level, name, unit=unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        now, mtbf = self.curve.x[-1:], self.curve.y[-1:]
        top = max(self.curve.headroom(self.curve.x >= now / 10), 1.15 * (self.goal or 0))
        if self.planned is not None:
            top = max(top, self.planned.headroom())
        draw.estimate(ax, self.curve, plain(self.name), bounds_label(self.level), top)
        draw.points(ax, now, mtbf, f"Now: {number(mtbf.item())}", markersize=6)
        if self.planned is not None:
            draw.curve(ax, self.planned.x, self.planned.y, "Planned")
        if self.phases is not None:
            planned, start, end = self.phases[["mtbf", "start", "end"]].to_numpy(float).T
            label = "Planned for the phase"
            ax.hlines(planned, start, end, color=GREY, lw=2.5, zorder=1.5, label=label)
        draw.goal(ax.axhline, self.goal)
        ax.set(xlim=(0, self.last), xlabel=self._in_unit("Total test time"))
        ax.set(ylim=(0, top), ylabel=self._in_unit("Instantaneous MTBF"))


def _check_tracked(model: SpellRegressor, plan: object, phases: object) -> None:
    if not isinstance(plan, IdealCurve | PM2 | None):
        raise ValueError(f"plan must be a growth.IdealCurve or PM2, got {type(plan).__name__}.")
    is_table = isinstance(phases, pd.DataFrame) and {"start", "end", "mtbf"} <= set(phases)
    if phases is not None and not is_table:
        raise ValueError("phases must be a plan's table of them. Pass plan.phases(ends).")
    design = find_design(model._tally())
    if design is not None and design.n_systems.sum() > 1.5:
        raise ValueError(
            "This model was fitted to each system's own age, but a plan runs on their total test "
            "time. Fit it to data.pooled()."
        )


class ProjectionDisplay(TimeDisplay):
    """The demonstrated MTBF, what each fix adds to it, and the projected and potential MTBF.

    Attributes
    ----------
    estimates : DataFrame
        The three MTBFs: `mtbf`, `low` and `high`.
    gains : Series
        The MTBF that each row of fixes adds, by its label.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import FailureData, growth
    >>> log = {"time": [9, 25, 60, 110, 170, 260, 300, 400], "mode": list("abacbdae")}
    >>> data = FailureData.from_frame(pd.DataFrame(log), mode="mode")
    >>> result = growth.project(data, {"a": 0.8, "b": 0.7, "c": 0.7})
    >>> list(ProjectionDisplay.from_projection(result, ax=Figure().add_subplot()).gains.index)
    ['a', 'b', 'c']
    """

    estimates: pd.DataFrame
    gains: "pd.Series[float]"
    bounds: str
    goal: float | None

    @classmethod
    def from_projection(
        cls,
        result: Projection,
        unit: str | None = None,
        ax: Axes | None = None,
        *,
        goal: float | None = None,
        n_modes: int = 10,
    ) -> Self:
        """Draw the result of `growth.project`.

        Parameters
        ----------
        result : Projection
            What to draw.
        unit : str, optional
            The unit of time; by default that of the data.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        goal : float, optional
            An MTBF to mark.
        n_modes : int, default=10
            The most rows of fixes. The last takes all that are left.
        """
        if not isinstance(result, Projection):
            raise ValueError(
                f"This plot needs the result of growth.project, got {type(result).__name__}."
            )
        gains = result.modes["gain"].rename(str)
        if len(gains) > check_count("n_modes", n_modes, minimum=2):
            rest = gains.iloc[n_modes - 1 :]
            others = pd.Series({f"{len(rest)} other modes": rest.sum()})
            gains = pd.concat([gains.iloc[: n_modes - 1], others])
        estimates, bounds = result.to_frame(), bounds_label(result.level, result.side)
        goal = None if goal is None else check_positive("goal", goal)
        return cls(estimates, gains, bounds, goal, unit=unit_of(result, unit)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        mtbf, low, high = self.estimates.to_numpy(float).T
        gains, n_fixes = self.gains.to_numpy(float), len(self.gains)
        rows, fix_rows = np.array([0, n_fixes + 1, n_fixes + 2]), np.arange(1, n_fixes + 1)
        # A bound far out runs out of the picture, which it would otherwise flatten.
        highest = mtbf[np.isfinite(mtbf)].max()
        right = np.max(high, where=high < 3 * highest, initial=1.1 * highest)
        right = 1.05 * max(right, self.goal or 0)

        ends = np.where([low > 0, high < np.inf], [low, high], mtbf).clip(max=2 * right)
        ax.hlines(rows, *ends, color=INK, lw=1.2)
        ax.plot(ends.ravel(), np.tile(rows, 2), "|", color=INK)
        ax.plot(mtbf, rows, "o", color=INK, label=f"MTBF, with {self.bounds}")
        lefts = mtbf[0] + np.cumsum(gains) - gains
        ax.barh(fix_rows, gains, 0.7, left=lefts, color=BLUE, label="Gain from the fix")
        draw.goal(ax.axvline, self.goal)
        totals = [f"{str(k).title()}: {number(x)}" for k, x in self.estimates["mtbf"].items()]
        fixes = [f"{plain(name)}: {gain:+,.3g}" for name, gain in self.gains.items()]
        ax.set_yticks(range(n_fixes + 3), [totals[0], *fixes, *totals[1:]])
        for row in rows:
            ax.get_yticklabels()[row].set_fontweight("bold")
        ax.grid(axis="y", visible=False)
        ax.set(xlim=(0, right), ylim=(n_fixes + 2.6, -0.6), xlabel=self._in_unit("MTBF"))
