"""What an interval is asked for, and what a method of intervals must answer.

Apart from the parameters, each quantity is either proportional to the failure rate, or is the age
at which such a quantity reaches a given value. So a method only has to bound curves, on arrays.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from plpkit._numerics.solver import find_rise
from plpkit._processes.process import Process
from plpkit._utils.checks import check_level, check_option
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray

# Rows times nodes in one array, which then stays in the cache.
_CELLS = 2**16
#: The ranges that a parameter may have.
POSITIVE, ANY, SHARE = (0.0, math.inf), (-math.inf, math.inf), (0.0, 1.0)
#: The position of a system that was not fitted.
NEW = np.array(-1)
# The log of a rate, for a process, an age, and the length of a window that starts there.
Curve: TypeAlias = Callable[[Process, FloatArray, FloatArray], FloatArray]


class Tail(NamedTuple):
    """One end of an interval: the true value lies below it with this probability."""

    probability: float
    upper: bool

    def mirrored(self) -> "Tail":
        """Return the matching bound of a quantity that runs the other way."""
        return Tail(1 - self.probability, not self.upper)


class Conditions(NamedTuple):
    """What sets the failure rate of some systems, besides their age."""

    covariates: FloatArray  # along the last axis
    # The position among the systems that were fitted, or negative for a new one. It broadcasts
    # against the other axes of the covariates.
    system: IntArray = NEW
    # The forecaster's clock at age 0; None or NaN to go by the fit.
    origin: FloatArray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the systems."""
        return self.covariates.shape[:-1]

    def take(self, rows: Any) -> "Conditions":
        """Return the rows that an index or a slice selects."""
        origin = None if self.origin is None else self.origin[rows]
        return Conditions(self.covariates[rows], self.system[rows], origin)

    def as_rows(self, shape: tuple[int, ...]) -> "Conditions":
        """Broadcast to this shape, and return a row for each system."""
        size, width = math.prod(shape), self.covariates.shape[-1]
        covariates = np.broadcast_to(self.covariates, (*shape, width)).reshape(size, width)
        origin = None if self.origin is None else np.broadcast_to(self.origin, shape).ravel()
        return Conditions(covariates, np.broadcast_to(self.system, shape).ravel(), origin)


NO_COVARIATES = Conditions(np.empty(0))


class CurveQuery(NamedTuple):
    """Points on a curve that is proportional to the failure rate, a row each."""

    curve: Curve
    age: FloatArray
    length: FloatArray  # of the window that starts at that age, for a curve that has one
    conditions: Conditions

    @classmethod
    def one(cls, curve: Curve, age: float, conditions: Conditions = NO_COVARIATES) -> Self:
        """Return the query for one system at one age."""
        return cls(curve, np.array([age]), np.ones(1), conditions.take(None))

    def take(self, rows: Any) -> "CurveQuery":
        """Return the rows that an index or a slice selects."""
        return CurveQuery(self.curve, self.age[rows], self.length[rows], self.conditions.take(rows))

    def under(self, processes: Process) -> FloatArray:
        """Return the log of the curve, with a column for each process."""
        return self.curve(processes, self.age[:, None], self.length[:, None])

    def in_chunks(self, function: Callable[["CurveQuery"], FloatArray], n_nodes: int) -> FloatArray:
        """Apply a function to a few rows at a time, so that memory does not grow with them."""
        return np.concatenate([function(some) for some in self.pieces(n_nodes)] or [np.empty(0)])

    def pieces(self, n_nodes: int) -> Iterator["CurveQuery"]:
        """Yield a few rows at a time."""
        for begin, end in chunks(len(self.age), max(1, _CELLS // n_nodes)):
            yield self.take(slice(begin, end))


def flatten(
    curve: Curve, age: FloatArray, length: FloatArray, conditions: Conditions
) -> tuple[CurveQuery, tuple[int, ...]]:
    """Broadcast the arguments against each other; return them as rows, and their shape."""
    shape = np.broadcast_shapes(np.shape(age), np.shape(length), conditions.shape)
    ages, lengths = (np.broadcast_to(values, shape).ravel() for values in (age, length))
    return CurveQuery(curve, ages, lengths, conditions.as_rows(shape)), shape


def log_intensity(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of the failure rate."""
    return process._log_intensity(age)


def log_expected(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of the failures expected in the window."""
    return process._log_expected(age, length)


def log_cumulative_hazard(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return log(-log P(no failure in the window))."""
    return process._log_cumulative_hazard(age, length)


def log_remaining(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of all the failures expected after the age."""
    return process._log_remaining(age)


def log_frailty(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of a system's frailty."""
    return process._log_frailty() + 0 * age


def log_wear(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of the ratio of costs for which this is the best age to overhaul at."""
    return process._log_wear(age)


def log_last_phase(process: Process, age: FloatArray, length: FloatArray) -> FloatArray:
    """Return the log of (age / θ)^β, for the power law that holds last."""
    return process._last_phase()._log_expected(np.zeros(()), age)


class IntervalMethod(ABC):
    """A method of confidence or credible bounds for one fitted model."""

    @abstractmethod
    def parameter_bound(self, name: str, tail: Tail) -> float:
        """Return a bound on a parameter other than θ and λ, which are read off a rate."""

    @abstractmethod
    def log_bounds(self, query: CurveQuery, tail: Tail) -> FloatArray:
        """Return the log of a bound on the curve, for each row."""

    def log_theta_bound(self, log_theta: float, baseline: Conditions, tail: Tail) -> float:
        """Return the log of a bound on θ, the age by which one failure is expected."""
        overshoot = self.overshoot(log_last_phase, baseline, 0.0, tail, rises=True)
        return find_rise(overshoot, log_theta, 0.25)

    def overshoot(
        self, curve: Curve, conditions: Conditions, log_value: float, tail: Tail, *, rises: bool
    ) -> Callable[[float], float]:
        """Return a function of log age whose root bounds the age at which a rate has a value."""

        def overshoot(log_age: float) -> float:
            query = CurveQuery.one(curve, math.exp(log_age), conditions)
            excess = self.log_bounds(query, tail.mirrored() if rises else tail).item() - log_value
            return excess if rises else -excess

        return overshoot


def find_tails(level: float, side: str = "both") -> tuple[Tail, Tail]:
    """Return the lower and the upper end of an interval at this level."""
    risk = 1 - check_level(level)
    sides = {"both": (risk / 2, 1 - risk / 2), "lower": (risk, 1.0), "upper": (0.0, 1 - risk)}
    lower, upper = sides[check_option("side", side, sides)]
    return Tail(lower, False), Tail(upper, True)


def include_estimate(bound: Floats, estimate: Floats, tail: Tail) -> Floats:
    """Widen a one-sided bound to reach the estimate, if its level is 90% or more.

    A biased estimate, such as a regression's, can lie outside sound bounds on the true value.
    """
    if tail.upper:
        return np.maximum(bound, estimate) if tail.probability > 0.8999 else bound
    return np.minimum(bound, estimate) if tail.probability < 0.1001 else bound
