"""Planned growth curves, drawn up before there are data."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from plpkit._numerics.elementary import scalar_or_array
from plpkit._utils.checks import check_ages, check_level, check_positive, check_share, check_vector
from plpkit._utils.typing import FloatArray, Floats


class PlannedCurve(ABC):
    """The MTBF that a programme plans to have, against total test time."""

    @abstractmethod
    def _mtbf(self, t: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _expected_failures(self, t: FloatArray) -> FloatArray: ...

    def mtbf(self, t: ArrayLike) -> Floats:
        """Return the planned instantaneous MTBF at the total test time `t`."""
        return scalar_or_array(self._mtbf(check_ages("t", t)))

    def expected_failures(self, t: ArrayLike) -> Floats:
        """Return the failures expected by the total test time `t`, if growth follows the curve."""
        return scalar_or_array(self._expected_failures(check_ages("t", t)))


@dataclass(frozen=True)
class IdealCurve(PlannedCurve):
    """The idealised growth curve of MIL-HDBK-189.

    The MTBF is M₁ through a first phase of length t₁, and M₁ (t / t₁)^α / (1 - α) after it.

    Parameters
    ----------
    initial_mtbf : float
        M₁, the average MTBF over the first phase.
    first_phase : float
        t₁, in total test time.
    growth_rate : float
        α, between 0 and 1. It is 1 - β of the power law.

    Examples
    --------
    >>> plan = IdealCurve(initial_mtbf=50, first_phase=1000, growth_rate=0.23)
    >>> round(plan.mtbf(10_000), 1), round(plan.time_to_target(100))
    (110.3, 6536)
    """

    initial_mtbf: float
    first_phase: float
    growth_rate: float

    def __post_init__(self) -> None:
        check_positive("initial_mtbf", self.initial_mtbf)
        check_positive("first_phase", self.first_phase)
        check_level(self.growth_rate, "growth_rate")

    @classmethod
    def for_goal(cls, initial_mtbf: float, first_phase: float, *, goal: float, time: float) -> Self:
        """Return the curve whose growth rate reaches the MTBF `goal` at the total test `time`.

        Examples
        --------
        >>> round(IdealCurve.for_goal(50, 1000, goal=110, time=10_000).growth_rate, 3)
        0.229
        """
        log_gain = math.log(_check_goal(goal, initial_mtbf) / initial_mtbf)
        if check_positive("time", time) <= check_positive("first_phase", first_phase):
            raise ValueError(
                f"time={time:g} must lie after the first phase, which ends at {first_phase:g}. "
                "Give the total test time of the whole programme."
            )
        log_span = math.log(time / first_phase)
        # In x = -ln(1 - α) the root lies between 0 and the log of the gain.
        x = brentq(lambda x: x - math.expm1(-x) * log_span - log_gain, 0, log_gain, xtol=1e-300)
        return cls(initial_mtbf, first_phase, -math.expm1(-x))

    def time_to_target(self, mtbf: float) -> float:
        """Return the total test time at which the curve first reaches an MTBF."""
        gain = check_positive("mtbf", mtbf) / self.initial_mtbf
        if gain <= 1:
            return 0.0
        log_span = max(math.log(gain * (1 - self.growth_rate)), 0) / self.growth_rate
        if log_span > 600:
            raise ValueError(
                f"At a growth rate of {self.growth_rate:g}, an MTBF of {mtbf:g} takes longer than "
                "any test. Lower the goal, or find the rate that it needs with IdealCurve.for_goal."
            )
        return self.first_phase * math.exp(log_span)

    def phases(self, ends: ArrayLike) -> pd.DataFrame:
        """Return the plan for each phase of the test.

        Parameters
        ----------
        ends : array-like of shape (n_phases,)
            The total test time at the end of each phase, increasing.

        Returns
        -------
        DataFrame
            By phase: `start`, `end`, the average `mtbf`, and `expected_failures`.
        """
        edges = _phase_edges(ends)
        return _phase_table(edges, np.diff(edges) / np.diff(self._expected_failures(edges)))

    def _mtbf(self, t: FloatArray) -> FloatArray:
        grown = (t / self.first_phase) ** self.growth_rate / (1 - self.growth_rate)
        return self.initial_mtbf * np.where(t > self.first_phase, grown, 1.0)

    def _expected_failures(self, t: FloatArray) -> FloatArray:
        return t / self.initial_mtbf / np.maximum(t / self.first_phase, 1) ** self.growth_rate


@dataclass(frozen=True)
class PM2(PlannedCurve):
    """The planning model based on projection methodology, of MIL-HDBK-189C.

    The failure rate is 1 / M_p + d s / (M₁ (1 + b t)). It falls as modes are found and fixed,
    towards that of the growth potential M_p = M₁ / (1 - s d), and b is set to meet the goal.

    Parameters
    ----------
    initial_mtbf : float
        M₁, at the start of the test.
    goal : float
        The MTBF to reach, below the growth potential.
    time : float
        The total test time by which to reach it.
    management_strategy : float
        s, the share of the initial failure rate that is due to modes that will be fixed if found.
    effectiveness : float
        d, the average share of a mode's failure rate that its fix removes.

    Examples
    --------
    >>> plan = PM2(25, goal=90, time=30_000, management_strategy=0.95, effectiveness=0.8)
    >>> round(plan.potential, 1), round(plan.mtbf(4000), 1)
    (104.2, 55.0)
    """

    initial_mtbf: float
    goal: float
    time: float
    management_strategy: float
    effectiveness: float

    def __post_init__(self) -> None:
        check_positive("time", self.time)
        check_share("management_strategy", self.management_strategy)
        check_share("effectiveness", self.effectiveness)
        self._effort(_check_goal(self.goal, self.initial_mtbf))

    @property
    def potential(self) -> float:
        """The growth potential: the MTBF once every mode that would be fixed has been."""
        return self.initial_mtbf / (1 - self._removable) if self._removable < 1 else math.inf

    def time_to_target(self, mtbf: float) -> float:
        """Return the total test time at which the curve reaches an MTBF."""
        return max(self._effort(check_positive("mtbf", mtbf)), 0.0) / self._pace

    def phases(self, ends: ArrayLike, *, lag: float = 0.0) -> pd.DataFrame:
        """Return the plan for each phase, when fixes go in only between phases.

        Parameters
        ----------
        ends : array-like of shape (n_phases,)
            The total test time at the end of each phase, increasing.
        lag : float, default=0.0
            The test time that a fix takes. A mode found later than this before the end of a
            phase is fixed after the next.

        Returns
        -------
        DataFrame
            By phase: `start`, `end`, the `mtbf` that holds throughout, and `expected_failures`.
        """
        edges, lag = _phase_edges(ends), check_positive("lag", lag, allow_zero=True)
        return _phase_table(edges, self._mtbf(np.maximum(edges[:-1] - lag, 0)))

    @property
    def _removable(self) -> float:
        return self.management_strategy * self.effectiveness

    @property
    def _pace(self) -> float:
        return self._effort(self.goal) / self.time

    def _effort(self, mtbf: float) -> float:
        """Return b·t at an MTBF."""
        removed = 1 - self.initial_mtbf / mtbf
        if removed >= self._removable * (1 - 1e-12):
            raise ValueError(
                f"An MTBF of {mtbf:g} is not below the growth potential of {self.potential:.6g}, "
                "so no length of test reaches it. Lower the goal, or raise initial_mtbf, "
                "management_strategy or effectiveness."
            )
        return removed / (self._removable - removed)

    def _mtbf(self, t: FloatArray) -> FloatArray:
        return self.initial_mtbf / (1 - self._removable + self._removable / (1 + self._pace * t))

    def _expected_failures(self, t: FloatArray) -> FloatArray:
        fading = self._removable * np.log1p(self._pace * t) / self._pace
        return ((1 - self._removable) * t + fading) / self.initial_mtbf


def _check_goal(goal: float, initial_mtbf: float) -> float:
    if check_positive("goal", goal) <= check_positive("initial_mtbf", initial_mtbf):
        raise ValueError(
            f"goal={goal:g} is met from the start, at initial_mtbf={initial_mtbf:g}, so there is "
            "no growth to plan. To show that it is met, use demonstration_test."
        )
    return goal


def _phase_edges(ends: ArrayLike) -> FloatArray:
    edges = np.append(0.0, check_vector("ends", check_ages("ends", ends)))
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise ValueError(
            "ends must increase from above 0. Give the total test time at the end of each phase, "
            "not its length."
        )
    return edges


def _phase_table(edges: FloatArray, mtbf: FloatArray) -> pd.DataFrame:
    columns = {"start": edges[:-1], "end": edges[1:], "mtbf": mtbf}
    return pd.DataFrame(
        columns | {"expected_failures": np.diff(edges) / mtbf},
        pd.RangeIndex(1, len(edges), name="phase"),
    )
