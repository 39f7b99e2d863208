"""The curves to draw: their points, and their values under a fitted estimator."""

import math
from typing import Any, NamedTuple

import numpy as np

from plpkit._base.estimator import SpellRegressor, has_bounds
from plpkit._base.forecasts import count_bounds
from plpkit._base.inputs import Covariates, System, name_covariates, read_conditions
from plpkit._base.wrappers import unwrap
from plpkit._data import FailureData
from plpkit._data.facts import windows_of
from plpkit._inference.queries import flatten, log_expected
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.checks import check_level, check_positive, is_number
from plpkit._utils.typing import BoolArray, FloatArray, IntArray
from plpkit.plots._display import name_of

MOST_POINTS = 2000
_N_POINTS = 241
# By default, curves run a quarter beyond the greatest age observed.
_HORIZON = 1.25


class Curve(NamedTuple):
    """Values `y` at the points `x`, with their bounds if there are any."""

    x: FloatArray
    y: FloatArray
    low: FloatArray | None = None
    high: FloatArray | None = None

    def headroom(self, shown: BoolArray | slice = slice(None)) -> float:
        """Return the top of an axis that shows the curve, and as much band as leaves it legible."""
        highest = self.y[shown].max()
        if self.high is not None:
            is_open = np.isinf(self.high).all()
            highest = np.clip(self.high[shown].max(), highest, (1.4 if is_open else 3) * highest)
        return 1.05 * float(highest)

    def as_steps(self, start: float, end: float) -> "Curve":
        """Return a count thinned for drawing, from 0 at `start` and held level until `end`."""
        kept = thin(self.x)
        heights = (np.r_[0, each[kept], each[-1]] for each in self[1:] if each is not None)
        return Curve(np.r_[start, self.x[kept], end], *heights)


def grid(start: float, stop: float) -> FloatArray:
    """Return points in (start, stop], closer together near the start, where power laws bend."""
    points = start + (stop - start) * np.linspace(0.03, 1, _N_POINTS) ** 2
    points[-1] = stop
    return points


def with_breaks(ages: FloatArray, breaks: FloatArray) -> FloatArray:
    """Add the ages on both sides of each break, so that a jump is drawn as one."""
    inside = breaks[(breaks > ages[0]) & (breaks < ages[-1])]
    return np.union1d(ages, [inside, inside * (1 + 1e-10)])


def thin(x: FloatArray) -> IntArray:
    """Return the positions to draw of a sorted series: dense at both ends and where x is sparse."""
    size, share = len(x), MOST_POINTS // 4
    if size <= MOST_POINTS:
        return np.arange(size)
    from_an_end = np.geomspace(1, size, share).round().astype(np.int64)
    by_rank = np.linspace(0, size - 1, share).astype(np.int64)
    by_value = np.searchsorted(x, np.linspace(x[0], x[-1], share))
    return np.unique(np.concatenate([from_an_end - 1, size - from_an_end, by_rank, by_value]))


def check_model(model: Any, data: FailureData | None = None) -> SpellRegressor:
    """Return the fitted estimator in a model, if its numbers are estimates."""
    model = unwrap(model, "This plot", data)
    if not getattr(model, "converged_", True):
        raise ValueError("The estimator did not converge, so it has no curve. Raise max_iter.")
    return model


def breaks_of(model: SpellRegressor, start: float, stop: float) -> FloatArray:
    """Return the ages between `start` and `stop` at which the model changes phase."""
    breaks = getattr(model, "breaks_", np.empty(0))
    return breaks[(breaks > start) & (breaks < stop)]


def last_age(until: float | None, end: float) -> float:
    """Return the age at which a plot ends."""
    if until is None:
        return _HORIZON * end
    if check_positive("until", until) < end * (1 - 1e-12):
        raise ValueError(
            f"until={until:g} lies before the end of observation, {end:g}. Give it as an age, not "
            "as a duration; to zoom in, use ax_.set_xlim."
        )
    return max(float(until), end)


class OneSystem:
    """The curves of one system with given covariates, and their bounds."""

    def __init__(
        self, model: Any, covariates: Covariates, level: float | None, system: System = None
    ) -> None:
        self.is_known, self._system = isinstance(model, PowerLawProcess), system
        self.covariates: dict[str, Any] = {}
        if self.is_known:
            if system is not None or covariates is not None:
                raise ValueError("A PowerLawProcess has no covariates or systems. Leave them out.")
            self.model, self.process, self.level = model, model, None
            self.end = model.theta * 10 ** min(1 / model.beta, 6)  # by which 10 failures are due
            return
        self.model = check_model(model)
        values = read_conditions(self.model, covariates, system).covariates
        if math.prod(values.shape[:-1]) != 1 and np.asarray(system).ndim == 0:
            raise ValueError("A curve is for one system. Give one value for each covariate.")
        columns = {} if covariates is None else name_covariates(self.model, covariates)[0]
        self.covariates = {name: column.tolist()[0] for name, column in columns.items()}
        self._conditions = self.model._conditions(values.ravel(), system)
        if self._conditions.shape:
            raise ValueError("A curve is for one system. Give one label as system.")
        self.end = float(self.model._end_of(self._conditions))
        self.process = self.model._process(self._conditions)
        checked = None if level is None else check_level(level)
        self.level = checked if has_bounds(self.model) else None

    def name(self, name: str | None) -> str:
        """Return the name that was given, else the estimator's with the covariates."""
        settings = [f"{key} = {x:{'g' * is_number(x)}}" for key, x in self.covariates.items()]
        settings += [] if self._system is None else [f"system {self._system}"]
        return ", ".join([name_of(self.model), *settings]) if name is None else str(name)

    def has_rate(self, ages: FloatArray) -> BoolArray:
        """Tell at which ages the model has a failure rate, and refuse if it has one at none."""
        defined = self.process._is_defined(ages)
        if not defined.any():
            raise ValueError(
                f"{name_of(self.model)} gives no positive failure rate at the ages from "
                f"{ages[0]:g} to {ages[-1]:g}. Ask about other ages, or use a power-law estimator."
            )
        return defined

    def rate(self, quantity: str, start: float, stop: float, side: str = "both") -> Curve:
        """Return the "mtbf" or the "intensity" in (start, stop], wherever the model has one."""
        ages = with_breaks(grid(start, stop), breaks_of(self.model, start, stop))
        ages = ages[self.has_rate(ages)]
        values = getattr(self.process, quantity)(ages)
        return Curve(ages, values, *self._bounds(quantity, t=ages, side=side))

    def reliability(self, age: float, missions: FloatArray) -> Curve:
        """Return the chance of no failure in a mission from `age`: of no length, and of these."""
        bounds = self._bounds("reliability", t=age, mission=missions)
        chances = self.process.reliability(missions, age), *bounds
        return Curve(np.append(0, missions), *(np.append(1, each) for each in chances))

    def failures(self, spans: FloatArray) -> Curve:
        """Add up the failures expected span by span. So too the bounds, which errs wide."""
        pieces, so_far = [], np.zeros((1, 1))
        for start, stop in spans[spans[:, 1] > spans[:, 0]]:
            ages = np.union1d(grid(start, stop), breaks_of(self.model, start, stop))
            lengths = (ages := ages[ages > start]) - start
            expected = np.exp(self.process._log_expected(np.asarray(start), lengths))
            bounds = self._bounds("expected_failures", t=start, mission=lengths)
            totals = so_far + np.pad([expected, *bounds], ((0, 0), (1, 0)))
            pieces.append(np.vstack([np.append(start, ages), totals]))
            so_far = totals[:, -1:]
        return Curve(*np.hstack(pieces))

    def forecast(self, start: float, stop: float, so_far: float) -> Curve:
        """Return the count from `start` to `stop`, on top of `so_far`, with prediction bounds."""
        ages = np.linspace(start, stop, 61)
        ages = ages[self.has_rate(ages)]
        # The bounds on a large count are slow to find, and their steps too small to see.
        if self.process.expected_failures(ages[-1], start) > 1000:
            ages = np.append(ages[:-1:6], ages[-1])
        ages = np.union1d(ages, breaks_of(self.model, start, stop))
        expected = np.asarray(self.process.expected_failures(ages, start))
        if self.level is None:
            return Curve(ages, so_far + expected)
        # The model's `forecast` would refuse the whole band if its far end had no upper bound.
        windows, _ = flatten(log_expected, np.array(start), ages - start, self._conditions)
        low, high = so_far + count_bounds(self.model, windows, expected, self.level)
        return Curve(ages, so_far + expected, low, high)

    def _bounds(self, quantity: str, **options: Any) -> tuple[FloatArray, ...]:
        """Return the lower and the upper confidence bounds, or nothing if there is no band."""
        if self.level is None:
            return ()
        options |= {"covariates": self.covariates or None, "system": self._system}
        return self.model.interval(quantity, level=self.level, **options)


def observed_spans(data: FailureData) -> FloatArray:
    """Return the unbroken spans of age in which some system was observed, a row each."""
    windows = windows_of(data)
    order = np.argsort(windows.start)
    start, reach = windows.start[order], np.maximum.accumulate(windows.end[order])
    opens = np.append(True, start[1:] > reach[:-1])
    return np.column_stack([start[opens], reach[np.roll(opens, -1)]])
