"""The chance of a mission without failure, against its length."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.inputs import Covariates, System
from plpkit._data import FailureData, as_failure_data
from plpkit._utils.checks import check_positive
from plpkit._utils.typing import FloatArray
from plpkit.plots._curve import Curve, draw_estimate, grid
from plpkit.plots._display import Axes, Display, OptionalAxes
from plpkit.plots._marks import mark_breaks, n_models
from plpkit.plots._model import OneSystem, breaks_of, unit_of
from plpkit.plots._text import in_unit, number, plain

# The axis ends at this reliability. The curve runs on, in case another model widens the axis.
_LEAST_RELIABILITY = 0.03
_OVERRUN = 3


@dataclass(kw_only=True, eq=False, repr=False)
class ReliabilityDisplay(Display):
    """The probability of no failure in a mission, against the mission's length.

    Attributes
    ----------
    curve : named tuple of x, y, low, high
        Lengths and reliabilities. `low` and `high` are None where there is no band.
    age : float
        The age at which the mission starts.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> model = PLPMLE().fit(datasets.load_crow())
    >>> curve = ReliabilityDisplay.from_estimator(model, ax=Figure().add_subplot()).curve
    >>> print(np.interp(100, curve.x, curve.y).round(2))
    0.55
    """

    curve: Curve
    age: float
    in_view: float
    breaks: FloatArray
    level: float | None
    name: str
    unit: str | None

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike | None = None,
        *,
        age: float | None = None,
        level: float | None = 0.9,
        name: str | None = None,
        covariates: Covariates = None,
        system: System = None,
        unit: str | None = None,
        ax: OptionalAxes = None,
    ) -> Self:
        """Draw a fitted model's curve. A second call on the same `ax` adds another.

        Parameters
        ----------
        model, level, name, covariates, system, unit, ax
            As in `MTBFDisplay.from_estimator`.
        data : FailureData or array-like, optional
            Gives the unit, and the end of observation.
        age : float, optional
            The age at which the mission starts; by default the end of observation.
        """
        chosen = OneSystem(model, covariates, level, system)
        data = None if data is None else as_failure_data(data)
        end = chosen.end if data is None or system is not None else data.end
        age = end if age is None else check_positive("age", age, allow_zero=True)
        in_view, longest = _missions(chosen, age, end)
        breaks = breaks_of(chosen.model, age, age + longest) - age
        missions, *chances = chosen.reliability(age, np.union1d(grid(0, longest), breaks))
        return cls(
            curve=Curve(
                np.append(0, missions), *(np.append(1, p) for p in chances if p is not None)
            ),
            age=age,
            in_view=in_view,
            breaks=breaks,
            level=chosen.level,
            name=chosen.name(name),
            unit=unit_of(data, unit),
        ).plot(ax)

    def _draw(self, ax: Axes) -> None:
        right = max(self.in_view, ax.get_xlim()[1] if n_models(ax) else 0)
        label = f"{plain(self.name)}, from age {number(self.age)}"
        draw_estimate(ax, self.curve, label, self.level, 1)
        mark_breaks(ax, self.breaks)
        ax.set(xlabel=in_unit("Mission length", self.unit), ylabel="Probability of no failure")
        ax.set(xlim=(0, right), ylim=(0, 1.02))


def _missions(system: OneSystem, age: float, scale: float) -> tuple[float, float]:
    """Return the lengths of mission at which the axis ends, and at which the curve does."""
    lengths = scale * np.geomspace(1e-12, 1e3, 1500)
    lengths = lengths[system.has_rate(age + lengths)]
    is_low = np.asarray(system.process.reliability(lengths, age)) < _LEAST_RELIABILITY
    in_view = float(lengths[is_low.argmax() if is_low.any() else -1])
    return in_view, min(_OVERRUN * in_view, float(lengths[-1]))
