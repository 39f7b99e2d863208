"""The three stages of the fit, and the clock on which the latent state moves."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from plpkit._data.histories import is_first_row
from plpkit._data.timeline import Timeline
from plpkit._models.forecaster.likelihood import (
    PeriodLikelihood,
    PeriodTotals,
    SystemEffects,
    fit_systems,
)
from plpkit._models.forecaster.periods import Periods
from plpkit._models.forecaster.state_space import StateSpacePosterior
from plpkit._utils.typing import FloatArray

#: Two years, less the days that a log of whole weeks lacks.
DAYS_FOR_A_SEASON = 728


class CommonClock(NamedTuple):
    """Time since the log began, in the unit of age."""

    span: float
    width: float  # of a period
    year: float  # infinite if there is no season
    is_dated: bool
    scale: float  # the greatest age
    origins: FloatArray  # by system, the reading at age 0
    ends: FloatArray  # by system, the last age

    @classmethod
    def of(cls, timeline: Timeline, season: bool | None) -> tuple[Self, Periods]:
        """Return the clock of sorted spells, and its periods."""
        spells, starts, stops = timeline
        span, firsts = float(stops.max()), is_first_row(spells)
        day = math.inf if spells.calendar is None else spells.calendar.day
        has_season = season is not False and span / day > DAYS_FOR_A_SEASON - 1e-6
        year = 365.25 * day if has_season else math.inf
        periods = Periods.of(timeline, has_season)
        ends = (spells.start + spells.gap)[np.roll(firsts, -1)]
        systems = float(ends.max()), (starts - spells.start)[firsts], ends
        return cls(span, periods.width, year, day < math.inf, *systems), periods

    def fit_state(
        self, periods: Periods, totals: PeriodTotals, season: bool | None
    ) -> StateSpacePosterior:
        """Return the posterior of the latent state."""
        is_fleet, is_seasonal = len(self.ends) > 1, bool(season) and self.year < math.inf
        return StateSpacePosterior.of(
            periods, totals, is_fleet=is_fleet, year=self.year, is_seasonal=is_seasonal
        )


class ForecasterFit(NamedTuple):
    """All that forecasts need. The order of the fields, here and within, is a stored format."""

    clock: CommonClock
    systems: SystemEffects
    state: StateSpacePosterior
    log_likelihood: float  # less the failures' terms in age

    @classmethod
    def of(cls, timeline: Timeline, season: bool | None) -> Self:
        """Fit sorted spells with a failure or more, whose systems are numbered from 0.

        A `season` of None is left to the evidence. Without two years of dates there is none.
        """
        clock, periods = CommonClock.of(timeline, season)
        systems, totals = fit_systems(PeriodLikelihood(periods, clock.scale))
        state = clock.fit_state(periods, totals, season)
        return cls(clock, systems, state, totals.log_likelihood + state.log_marginal)

    def pack(self) -> tuple[Any, ...]:
        """Return plain tuples, so that a pickle names none of these classes."""
        return tuple(self.clock), tuple(self.systems), tuple(self.state), self.log_likelihood

    @classmethod
    def unpack(cls, packed: tuple[Any, ...]) -> Self:
        """Undo `pack`."""
        clock, systems, state, log_likelihood = packed
        return cls(
            CommonClock(*clock),
            SystemEffects(*systems),
            StateSpacePosterior(*state),
            log_likelihood,
        )
