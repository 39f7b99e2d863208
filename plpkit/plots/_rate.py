"""One system's curves: the failure rate, the MTBF, and the reliability of a mission."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.inputs import Covariates, System
from plpkit._data import FailureData, as_failure_data
from plpkit._data.calendar import SECONDS
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.checks import check_positive
from plpkit._utils.typing import BoolArray, FloatArray
from plpkit.plots import _curves as curves
from plpkit.plots import _draw as draw
from plpkit.plots._curves import Curve, OneSystem
from plpkit.plots._display import Axes, TimeDisplay, bounds_label, number, plain, unit_of

# The axis ends at this reliability. The curve runs on, in case another model widens the axis.
_LEAST_RELIABILITY = 0.03
_OVERRUN = 3


class RateDisplay(TimeDisplay):
    """The MTBF or the intensity against age."""

    _quantity: ClassVar[str]

    curve: Curve
    spans: FloatArray
    until: float
    breaks: FloatArray
    name: str
    bounds: str

    @abstractmethod
    def _ylabel(self) -> str:
        """Name the quantity and its unit."""

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        data: FailureData | ArrayLike | None = None,
        *,
        until: float | None = None,
        level: float | None = 0.9,
        name: str | None = None,
        covariates: Covariates = None,
        system: System = None,
        unit: str | None = None,
        ax: Axes | None = None,
        side: str = "both",
    ) -> Self:
        """Draw a fitted model's curve. A second call on the same `ax` adds another model.

        Parameters
        ----------
        model : estimator or PowerLawProcess
            Fitted, or known. A known one has no band.
        data : FailureData or array-like, optional
            Gives the unit, and the ages that were observed. The others are shaded.
        until : float, optional
            The last age drawn; by default a quarter beyond the end of observation.
        level : float or None, default=0.9
            Of the pointwise confidence band. None draws no band.
        name : str, optional
            For the legend; by default the estimator's.
        covariates : array-like or mapping, optional
            Required if the model was fitted with them.
        system : label, optional
            For a model with a memory, the system to draw; by default the only one, or a new one.
        unit : str, optional
            The unit of time; by default that of the data.
        ax : matplotlib Axes, optional
            Where to draw; by default a new figure.
        side : {"both", "lower", "upper"}, default="both"
            Which confidence bounds the band shows.
        """
        data = None if data is None else as_failure_data(data)
        model = model if isinstance(model, PowerLawProcess) else curves.check_model(model, data)
        chosen = OneSystem(model, covariates, level, system)
        if chosen.is_known and data is None:  # nothing was observed, so nothing is shaded
            chosen.end = until = chosen.end if until is None else check_positive("until", until)
        spans = np.array([[0, chosen.end]])
        if data is not None and system is None:
            spans = curves.observed_spans(data)
        start, until = spans[0, 0], curves.last_age(until, spans[-1, 1])
        curve = chosen.rate(cls._quantity, start, until, side)
        breaks = curves.breaks_of(model, start, until)
        name, bounds = chosen.name(name), bounds_label(level, side)
        return cls(curve, spans, until, breaks, name, bounds, unit=unit_of(data, unit)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        left, right, top = self.spans[0, 0], self.until, self.curve.headroom(self._in_view())
        if draw.n_models(ax):
            left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
            top = max(top, ax.get_ylim()[1])
        draw.estimate(ax, self.curve, plain(self.name), self.bounds, top)
        draw.breaks(ax, self.breaks)
        draw.unobserved(ax, self.spans, self.until)
        ax.set(xlabel=self._in_unit("Age"), ylabel=self._ylabel())
        ax.set(xlim=(left, right), ylim=(0, top))

    def _in_view(self) -> BoolArray:
        """Leave out a steep start: towards age 0 the curve can rise without limit."""
        ages, values = self.curve.x, self.curve.y
        first_phase = np.min(self.breaks, initial=min(self.spans[-1, 1], ages[-1]))
        is_moderate = values <= 8 * np.interp(first_phase, ages, values)
        return (ages >= first_phase / 4) | ((ages >= first_phase / 20) & is_moderate)


class MTBFDisplay(RateDisplay):
    """The instantaneous mean time between failures against age, with its band.

    Attributes
    ----------
    curve : named tuple of x, y, low, high
        Ages and MTBF. `low` and `high` are None where there is no band.
    ax_, figure_ : matplotlib Axes and Figure
        Where it was drawn.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> model = PLPMLE().fit(datasets.load_crow())
    >>> display = MTBFDisplay.from_estimator(model, until=model.end_, ax=Figure().add_subplot())
    >>> print(display.curve.y[-1].round(1))
    166.2
    """

    _quantity = "mtbf"

    def _ylabel(self) -> str:
        return self._in_unit("Instantaneous MTBF")


class IntensityDisplay(RateDisplay):
    """The failure rate against age, with its band. The attributes are those of `MTBFDisplay`.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from plpkit import PLPMLE, datasets
    >>> model = PLPMLE().fit(datasets.load_crow())
    >>> display = IntensityDisplay.from_estimator(model, unit="days", ax=Figure().add_subplot())
    >>> display.ax_.get_ylabel()
    'Intensity (failures / day)'
    """

    _quantity = "intensity"

    def _ylabel(self) -> str:
        unit = self.unit or "time unit"
        return f"Intensity (failures / {unit[:-1] if unit in SECONDS else plain(unit)})"


class ReliabilityDisplay(TimeDisplay):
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
    name: str
    bounds: str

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
        ax: Axes | None = None,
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
        age = 0.0 if age is None and chosen.is_known and data is None else age
        age = end if age is None else check_positive("age", age, allow_zero=True)
        in_view, longest = _missions(chosen, age, end)
        breaks = curves.breaks_of(chosen.model, age, age + longest) - age
        curve = chosen.reliability(age, np.union1d(curves.grid(0, longest), breaks))
        name, bounds = chosen.name(name), bounds_label(level)
        return cls(curve, age, in_view, breaks, name, bounds, unit=unit_of(data, unit)).plot(ax)

    def _draw(self, ax: Axes) -> None:
        right = max(self.in_view, ax.get_xlim()[1] if draw.n_models(ax) else 0)
        label = f"{plain(self.name)}, from age {number(self.age)}"
        draw.estimate(ax, self.curve, label, self.bounds, 1)
        draw.breaks(ax, self.breaks)
        ax.set(xlabel=self._in_unit("Mission length"), ylabel="Probability of no failure")
        ax.set(xlim=(0, right), ylim=(0, 1.02))


def _missions(system: OneSystem, age: float, scale: float) -> tuple[float, float]:
    """Return the lengths of mission at which the axis ends, and at which the curve does."""
    lengths = scale * np.geomspace(1e-12, 1e3, 1500)
    lengths = lengths[system.has_rate(age + lengths)]
    is_low = np.asarray(system.process.reliability(lengths, age)) < _LEAST_RELIABILITY
    in_view = float(lengths[is_low.argmax() if is_low.any() else -1])
    return in_view, min(_OVERRUN * in_view, float(lengths[-1]))
