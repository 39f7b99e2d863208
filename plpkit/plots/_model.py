"""Read a fitted estimator for drawing."""

import math
from typing import Any

import numpy as np

from plpkit._base.estimator import SpellRegressor, has_bounds
from plpkit._base.forecasts import count_bounds
from plpkit._base.inputs import Covariates, System, given_names, read_covariates
from plpkit._base.transforms import covariate_table
from plpkit._base.wrappers import innermost, unwrap
from plpkit._data import FailureData
from plpkit._inference.queries import flatten, log_expected
from plpkit._utils.checks import check_level, check_positive, is_number
from plpkit._utils.typing import BoolArray, FloatArray, Floats
from plpkit.plots._marks import Curve, grid, with_breaks

# By default, curves run a quarter beyond the greatest age observed.
_HORIZON = 1.25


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


def name_of(estimator: Any, name: str | None = None) -> str:
    """Return what the legend calls an estimator."""
    return type(innermost(estimator)[0]).__name__ if name is None else str(name)


def unit_of(data: FailureData | None, unit: str | None) -> str | None:
    """Return the unit that was asked for, else that of the data."""
    return data.unit if unit is None and data is not None else unit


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
        self.model = check_model(model)
        values, names = read_covariates(self.model, covariates), given_names(self.model)
        if math.prod(values.shape[:-1]) != 1:
            raise ValueError("A curve is for one system. Give one value for each covariate.")
        self.covariates = {x: covariate_table(names, covariates)[0][x].item() for x in names}
        self._system, self._conditions = system, self.model._conditions(values.ravel(), system)
        if self._conditions.shape:
            raise ValueError("A curve is for one system. Give one label as system.")
        self.end = float(self.model._end_of(self._conditions))
        self.process = self.model._process(self._conditions)
        checked = None if level is None else check_level(level)
        self.level = checked if has_bounds(self.model) else None

    def name(self, name: str | None) -> str:
        """Return the name that was given, else the estimator's with the covariates."""
        settings = [
            f"{key} = {value:{'g' * is_number(value)}}" for key, value in self.covariates.items()
        ]
        settings += [] if self._system is None else [f"system {self._system}"]
        return ", ".join([name_of(self.model), *settings]) if name is None else str(name)

    def ages(self, start: float, stop: float) -> FloatArray:
        """Return ages to draw in (start, stop], leaving out those where the model has no rate."""
        ages = with_breaks(grid(start, stop), breaks_of(self.model, start, stop))
        return ages[self.has_rate(ages)]

    def has_rate(self, ages: FloatArray) -> BoolArray:
        """Tell at which ages the model has a failure rate, and refuse if it has one at none."""
        defined = self.process._is_defined(ages)
        if not defined.any():
            raise ValueError(
                f"{name_of(self.model)} gives no positive failure rate at the ages from "
                f"{ages[0]:g} to {ages[-1]:g}. Ask about other ages, or use a power-law estimator."
            )
        return defined

    def rate(self, quantity: str, ages: FloatArray) -> Curve:
        """Return the "mtbf" or the "intensity" at each age."""
        values = getattr(self.process, quantity)(ages)
        return self._bounded(Curve(ages, values), quantity, ages)

    def failures(self, start: float, lengths: FloatArray) -> Curve:
        """Return the failures expected in each length of time from the age `start`."""
        values = np.exp(self.process._log_expected(np.asarray(start), lengths))
        return self._bounded(Curve(lengths, values), "expected_failures", start, lengths)

    def reliability(self, age: float, missions: FloatArray) -> Curve:
        """Return the chance of no failure in each mission from `age`."""
        values = np.asarray(self.process.reliability(missions, age))
        return self._bounded(Curve(missions, values), "reliability", age, missions)

    def forecast(self, start: float, ages: FloatArray) -> Curve:
        """Return the failures to come between `start` and each age, with prediction bounds."""
        expected = np.asarray(self.process.expected_failures(ages, start))
        if self.level is None:
            return Curve(ages, expected)
        # `forecast` would refuse the whole band if its far end had no upper bound.
        windows, _ = flatten(log_expected, np.array(start), ages - start, self._conditions)
        return Curve(ages, expected, *count_bounds(self.model, windows, self.level))

    def _bounded(
        self, curve: Curve, quantity: str, t: Floats, mission: Floats | None = None
    ) -> Curve:
        if self.level is None:
            return curve
        covariates = self.covariates or None
        low, high = self.model.interval(
            quantity,
            level=self.level,
            t=t,
            mission=mission,
            covariates=covariates,
            system=self._system,
        )
        return curve._replace(low=np.asarray(low), high=np.asarray(high))
