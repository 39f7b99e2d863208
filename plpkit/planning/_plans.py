"""How long to keep testing, and when to overhaul."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plpkit._base.inputs import Covariates, no_covariates, read_covariates
from plpkit._base.wrappers import unwrap
from plpkit._inference import queries
from plpkit._inference.queries import Conditions, Curve, Tail, find_tails, include_estimate
from plpkit._numerics.elementary import exp
from plpkit._numerics.solver import OUT_OF_RANGE, find_rise
from plpkit._processes.power_law import PowerLawProcess
from plpkit._utils.checks import check_positive

# In log age.
_FIRST_STEP = 0.02


@dataclass(frozen=True)
class Plan:
    """An age, with its confidence or credible interval.

    Attributes
    ----------
    time : float
        The estimate. It is an age, not a time from now, and may already have passed.
    low, high : float
        The interval. `high` is infinite where the data cannot rule out a constant failure rate.
    level : float
        Its confidence level or, for PLPBayes, its posterior probability.
    """

    time: float
    low: float
    high: float
    level: float

    @property
    def interval(self) -> tuple[float, float]:
        """The pair (low, high)."""
        return self.low, self.high


def time_to_target(
    model: Any, mtbf: float, *, level: float = 0.95, covariates: Covariates = None
) -> Plan:
    """Return the test time at which the instantaneous MTBF reaches a goal, if growth goes on.

    Parameters
    ----------
    model : estimator or PowerLawProcess
        Fitted, alone or in a pipeline or search, and improving at the end: for a power law, with β
        below 1. The confidence interval is by its default method. A PowerLawProcess is certain, so
        both ends equal the time.
    mtbf : float
        The goal.
    level : float, default=0.95
        Of the two-sided interval.
    covariates : array-like or mapping, optional
        One system's, if the model was fitted with them.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> from plpkit.datasets import load_crow
    >>> plan = time_to_target(PLPMLE().fit(load_crow()), mtbf=250)
    >>> round(plan.time), round(plan.low), round(plan.high)
    (7246, 2779, 24588)
    """
    log_rate = -math.log(check_positive("mtbf", mtbf))
    system = _System(model, covariates)
    if system.model is not None and system.model._model_tags.has_virtual_age:
        raise ValueError(
            "Under imperfect repair the MTBF depends on the latest repair, not on the time tested. "
            "To plan a growth test, use PLPMLE or PLPForecaster."
        )
    if system.trend() >= 0:
        raise ValueError(
            "The fitted MTBF is not growing, so more testing will not reach a goal. For a power "
            "law that takes β below 1: fix the causes of failure, then refit."
        )
    return _plan(system, queries.log_intensity, log_rate, system.now, level)


def optimal_overhaul(
    model: Any,
    *,
    repair_cost: float,
    overhaul_cost: float,
    level: float = 0.95,
    covariates: Covariates = None,
) -> Plan:
    """Return the age at which to overhaul, for the least cost per unit of time.

    A repair leaves the system as old as it was, and an overhaul makes it as good as new. For a
    power law the best age is θ · (overhaul_cost / (repair_cost · (β - 1)))^(1/β).
    `PLPImperfectRepair` allows for what repairs already undo, and refuses if that may be enough.
    If it has a `q_preventive_`, an overhaul is that work, and the time is the interval between
    overhauls that costs least in the long run. No other model allows for past overhauls.

    Parameters
    ----------
    model : estimator or PowerLawProcess
        As in `time_to_target`, but wearing out: for a power law, with β above 1.
    repair_cost, overhaul_cost : float
        The average cost of each, in one currency.
    level : float, default=0.95
        Of the two-sided interval.
    covariates : array-like or mapping, optional
        One system's, if the model was fitted with them.

    Returns
    -------
    Plan

    Examples
    --------
    >>> from plpkit import PLPMLE
    >>> model = PLPMLE().fit([40, 61, 75, 82, 90, 94, 99, 103])
    >>> plan = optimal_overhaul(model, repair_cost=1, overhaul_cost=5)
    >>> round(plan.time), round(plan.low), round(plan.high)
    (69, 59, 257)
    """
    log_ratio = math.log(check_positive("overhaul_cost", overhaul_cost))
    log_ratio -= math.log(check_positive("repair_cost", repair_cost))
    system = _System(model, covariates)
    tails = find_tails(level)
    if system.model is not None and (own := system.model._best_overhaul(log_ratio, tails)):
        return Plan(*own, level)
    if system.trend() <= 0:
        raise ValueError(
            "The fitted system is not wearing out, so no overhaul pays for itself. For a power law "
            "that takes β above 1: keep repairing, and refit as failures come in."
        )
    # With phases the cost can have several dips, so the search starts in the deepest.
    ages = system.now * np.geomspace(1e-4, 1e4, 4001)
    ages = ages[system.process._is_defined(ages)]
    log_costs = np.logaddexp(log_ratio, system.process._log_expected(np.zeros(()), ages))
    return _plan(
        system, queries.log_wear, log_ratio, ages[np.argmin(log_costs - np.log(ages))], level
    )


class _System:
    """The one system that a plan is for. It has no `model` if its process is certain."""

    def __init__(self, model: Any, covariates: Covariates) -> None:
        is_certain = isinstance(model, PowerLawProcess)
        self.model = None if is_certain else unwrap(model, "Planning")
        if self.model is None:
            self.process, self.now = model, model.theta
            self.conditions = Conditions(no_covariates(covariates))
            return
        self.conditions = self.model._conditions(read_covariates(self.model, covariates), None)
        if self.conditions.shape:
            raise ValueError("Plan for one system at a time: give one value for each covariate.")
        self.model._check_bounded(self.conditions.covariates)
        self.process, self.now = self.model._process(self.conditions), self.model.end_

    def trend(self) -> float:
        """Return a number with the sign of the failure rate's slope in the last phase."""
        ages = self.now * np.linspace(0.002, 1.001, 1000)
        if (defined := self.process._is_defined(ages)).sum() > 1:  # else the process explains
            ages = ages[defined]
        return np.diff(self.process._last_phase()._log_intensity(ages[-2:])).item()

    def log_rate(self, curve: Curve, age: float) -> float:
        """Return the fitted curve. Towards ages where a model is undefined, its rate soars."""
        t = np.array(age)
        return float(curve(self.process, t, t)) if self.process._is_defined(t) else math.inf


def _plan(system: _System, curve: Curve, log_value: float, near: float, level: float) -> Plan:
    """Find the nearest age at which the failure rate falls, or wear rises, to a value."""
    tails, sign = find_tails(level), 1 if curve is queries.log_wear else -1
    log_time = find_rise(
        lambda log_age: sign * (system.log_rate(curve, math.exp(log_age)) - log_value),
        math.log(near),
        _FIRST_STEP,
    )
    met_from_new = log_time < 0 and math.isfinite(system.log_rate(queries.log_intensity, 0.0))
    if math.isinf(log_time) and not met_from_new:
        raise ValueError(
            "The trend is so slight, as with β so close to 1, that the age is beyond any use. "
            "Treat the failure rate as constant."
        )
    time = math.exp(log_time)
    if system.model is None:
        return Plan(time, time, time, level)
    method = system.model._interval_method("auto")

    def bound(tail: Tail) -> float:
        overshoot = method.overshoot(curve, system.conditions, log_value, tail, rises=sign > 0)
        # Unless the trend is certain to get there in the end, no age is late enough.
        if tail.upper and overshoot(OUT_OF_RANGE - 10) < 0:
            return math.inf
        return float(include_estimate(exp(find_rise(overshoot, log_time, _FIRST_STEP)), time, tail))

    return Plan(time, bound(tails[0]), bound(tails[1]), level)
