"""The mean cumulative functions of several groups, or the difference between two."""

from itertools import cycle
from typing import Self

from plpkit._data import FailureData
from plpkit._data.facts import BySystem, require_log, table_of
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve
from plpkit.plots._display import Axes, TimeDisplay, bounds_label, plain
from plpkit.stats import mean_cumulative_function, two_sample_test
from plpkit.stats._mean_cumulative import groups_of


class GroupsDisplay(TimeDisplay):
    """Failures, cost or downtime per system against age, by group, with no model assumed.

    Attributes
    ----------
    curves : dict of named tuples of x, y, low, high
        By the name in the legend.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> fleet = FailureData.from_times([2, 6, 9], system=["A", "A", "B"], end=10)
    >>> list(GroupsDisplay.from_data(fleet, ["old", "new"], ax=Figure().add_subplot()).curves)
    ['new', 'old']
    """

    curves: dict[str, Curve]
    of: str
    level: float

    @classmethod
    def from_data(
        cls,
        data: FailureData,
        by: "str | BySystem",
        *,
        of: str = "failures",
        difference: bool = False,
        level: float = 0.95,
        ax: Axes | None = None,
    ) -> Self:
        """Draw a fleet's groups. One or two curves get their bands.

        Parameters
        ----------
        data, by, of, level
            As in `plpkit.stats.mean_cumulative_function`.
        difference : bool, default=False
            Draw the second of two groups less the first, as `plpkit.stats.two_sample_test` has it.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        """
        start, ends = require_log(data, "This plot").X[:, 0].min(), {}
        if difference:
            found = two_sample_test(data, by, of=of, level=level)
            tables = {"{1} less {0}".format(*found.groups): found.difference}
        else:
            table = mean_cumulative_function(data, level=level, by=by, of=of)
            groups = table.groupby(table.columns[0], sort=False, dropna=False, observed=True)
            tables = {str(name): rows.iloc[:, 1:] for name, rows in groups}
            if not (isinstance(by, str) and by == "mode"):
                codes, names = groups_of(data, by)
                ends = {str(x): table_of(data).stop[codes == k].max() for k, x in enumerate(names)}
        curves = {}
        for name, rows in tables.items():
            curve = Curve(*rows.iloc[:, [0, 1, 3, 4]].to_numpy(float).T)
            curves[name] = curve.as_steps(start, ends.get(name, curve.x[-1]))
        return cls(curves, of, level, unit=data.unit).plot(ax)

    def _draw(self, ax: Axes) -> None:
        for (name, curve), pen in zip(self.curves.items(), cycle(draw.PENS)):
            label = plain(name)
            ax.step(curve.x, curve.y, where="post", lw=1.6, zorder=3, label=label, **pen._asdict())
            if len(self.curves) <= 2 and curve.y.any():
                draw.band(ax, curve, pen, bounds_label(self.level), step="post")
        ax.axhline(0, color=draw.GREY, linewidth=0.8)
        label = f"Cumulative {self.of} per system"
        ax.set_ylabel(self._in_unit(label) if self.of == "downtime" else label)
        ax.set_xlabel(self._in_unit("Age"))
