"""The step from the demonstrated to the projected MTBF, fix by fix."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from plpkit._utils.checks import check_count, check_positive
from plpkit._utils.text import percent
from plpkit.growth import Projection
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import BLUE, INK, mark_goal
from plpkit.plots._text import in_unit, number, plain


@dataclass(kw_only=True, eq=False, repr=False)
class ProjectionDisplay(Display):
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
    unit: str | None

    @classmethod
    def from_projection(
        cls,
        result: Projection,
        unit: str | None = None,
        ax: OptionalAxes = None,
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
        bounds = "bounds" if result.side == "both" else f"{result.side} bound"
        return cls(
            estimates=result.to_frame(),
            gains=gains,
            bounds=f"{percent(result.level)} {bounds}",
            goal=None if goal is None else check_positive("goal", goal),
            unit=result.unit if unit is None else unit,
        ).plot(ax)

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
        if self.goal is not None:
            mark_goal(ax.axvline, self.goal)
        totals = [
            f"{str(name).title()}: {number(value)}"
            for name, value in self.estimates["mtbf"].items()
        ]
        fixes = [f"{plain(name)}: {gain:+,.3g}" for name, gain in self.gains.items()]
        ax.set_yticks(range(n_fixes + 3), [totals[0], *fixes, *totals[1:]])
        for row in rows:
            ax.get_yticklabels()[row].set_fontweight("bold")
        ax.grid(axis="y", visible=False)
        ax.set(xlim=(0, right), ylim=(n_fixes + 2.6, -0.6), xlabel=in_unit("MTBF", self.unit))
