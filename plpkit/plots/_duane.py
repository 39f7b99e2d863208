"""Duane's plot, on which a power law is a straight line."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData, as_failure_data
from plpkit._utils.typing import FloatArray
from plpkit.plots._curve import Curve
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import draw_curve, draw_points, mark_breaks, thin, use_log_scale
from plpkit.plots._model import breaks_of, check_model, name_of, unit_of
from plpkit.plots._observed import (
    expected_mean_count,
    mean_count,
    observed_label,
    observed_spans,
    unobserved_spans,
)
from plpkit.plots._text import in_unit, plain


@dataclass(kw_only=True, eq=False, repr=False)
class DuaneDisplay(Display):
    """Cumulative MTBF against age, on log scales. A rising line means that the system improves.

    Attributes
    ----------
    observed, fit : named tuple of x, y
        Ages, and each age over the failures per system until then. With covariates, the fit is
        averaged over the systems observed.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE
    >>> times = [3, 10, 24, 60]
    >>> display = DuaneDisplay.from_estimator(PLPMLE().fit(times), times, ax=Figure().add_subplot())
    >>> display.observed.y
    array([ 3.,  5.,  8., 15.])
    """

    observed: Curve
    fit: Curve
    breaks: FloatArray
    n_systems: int
    name: str
    unit: str | None

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike,
        *,
        unit: str | None = None,
        ax: OptionalAxes = None,
        name: str | None = None,
    ) -> Self:
        """Draw a fitted model over a log in which every age from 0 on was observed.

        Parameters
        ----------
        model, data, unit, ax, name
            As in `CumulativeFailuresDisplay.from_estimator`.
        """
        model = check_model(model, data := as_failure_data(data))
        spans = observed_spans(data)
        if spans[0, 0] > 0 or len(spans) > 1:
            start, stop = (0, spans[0, 0]) if spans[0, 0] > 0 else unobserved_spans(spans)[0]
            raise ValueError(
                "A Duane plot needs all failures from age 0, but no system was observed from "
                f"{start:g} to {stop:g}. Use CumulativeFailuresDisplay."
            )
        count = mean_count(data)
        times, counts = count.x[count.y > 0], count.y[count.y > 0]
        breaks = breaks_of(model, times[0], data.end)
        ages = np.union1d(np.geomspace(min(times[0], data.end / 2), data.end, 200), breaks)
        return cls(
            observed=Curve(times, times / counts),
            fit=Curve(ages, ages / expected_mean_count(model, data, ages)),
            breaks=breaks,
            n_systems=data.n_systems,
            name=name_of(model, name),
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        kept = thin(self.observed.x)
        draw_points(
            ax, self.observed.x[kept], self.observed.y[kept], observed_label(self.n_systems)
        )
        draw_curve(ax, self.fit.x, self.fit.y, f"Fit: {plain(self.name)}")
        mark_breaks(ax, self.breaks)
        use_log_scale(ax, "x")
        use_log_scale(ax, "y")
        ax.set(xlabel=in_unit("Age", self.unit), ylabel=in_unit("Cumulative MTBF", self.unit))
