"""The stages of the fit, and the clock on which the latent state moves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from plpkit._data.covariates import Covariate
from plpkit._data.timeline import Timeline, is_first_row
from plpkit._models.forecaster.likelihood import PeriodLikelihood, PeriodTotals
from plpkit._models.forecaster.periods import Periods
from plpkit._models.forecaster.state_space import StateSpacePosterior
from plpkit._models.forecaster.systems import SystemEffects, fit_systems
from plpkit._utils.typing import FloatArray, IntArray

#: Two years, less the days that a log of whole weeks lacks.
DAYS_FOR_A_SEASON = 728


class Structure(NamedTuple):
    """What a fit is told, besides the spells."""

    season: bool | None = None  # None leaves it to the evidence
    changes: Sequence[float] = ()  # as readings of the clock
    coding: Sequence[Covariate] = ()
    groups: Sequence[IntArray] = ()  # a code for each system, by each column that is no covariate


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
    def of(cls, timeline: Timeline, structure: Structure) -> tuple[Self, Periods]:
        """Return the clock of sorted spells, and its periods."""
        spells, _, stops = timeline
        span, firsts = float(stops.max()), is_first_row(spells)
        day = math.inf if spells.calendar is None else spells.calendar.day
        has_season = structure.season is not False and span / day > DAYS_FOR_A_SEASON - 1e-6
        year = 365.25 * day if has_season else math.inf
        periods = Periods.of(timeline, has_season, structure.changes)
        ends = (spells.start + spells.gap)[np.roll(firsts, -1)]
        systems = float(ends.max()), periods.origins, ends
        return cls(span, periods.width, year, day < math.inf, *systems), periods

    def settle(self, likelihood: PeriodLikelihood) -> None:
        """Fit the systems again under the age curve that the latent state favours.

        The first may stand in for a trend on the calendar, and then misjudges old systems.
        """
        shape = likelihood.shape
        if np.ptp(self.origins) or likelihood.order > 2:
            # A season hardly bears on the age curve.
            clock = self._replace(year=math.inf)
            state = clock.fit_state(likelihood.periods, likelihood.totals(), None)
            shape = np.array([state.beta, state.gamma])
        likelihood.climb(shape)

    def fit_state(
        self, periods: Periods, totals: PeriodTotals, season: bool | None
    ) -> StateSpacePosterior:
        """Return the posterior of the latent state."""
        is_fleet, is_seasonal = len(self.ends) > 1, bool(season) and self.year < math.inf
        return StateSpacePosterior.of(periods, totals, self.year, is_fleet, is_seasonal)


class ForecasterFit(NamedTuple):
    """All that forecasts need. The order of the fields, here and within, is a stored format."""

    clock: CommonClock
    systems: SystemEffects
    state: StateSpacePosterior
    log_likelihood: float  # less the failures' terms in the power of age

    @classmethod
    def of(cls, timeline: Timeline, structure: Structure) -> Self:
        """Fit sorted spells with a failure or more, whose systems are numbered from 0.

        Without two years of dates there is no season.
        """
        clock, periods = CommonClock.of(timeline, structure)
        likelihood = PeriodLikelihood(periods, clock.scale, structure.coding)
        clock.settle(likelihood)
        state = clock.fit_state(periods, totals := likelihood.totals(), structure.season)
        plain, sizes = likelihood, [each for each in structure.coding if each.is_size]
        if len(clock.ends) > 1 and len(sizes) < len(structure.coding):
            is_size = [each.is_size for each in structure.coding for _ in each.coded_names]
            runs = periods.runs._replace(covariates=periods.runs.covariates[:, is_size])
            plain = PeriodLikelihood(periods._replace(runs=runs), clock.scale, sizes)
            clock.settle(plain)
        systems = fit_systems(likelihood, plain, structure.coding, structure.groups)
        return cls(clock, systems, state, totals.log_likelihood + state.log_marginal)

    def pack(self) -> tuple[Any, ...]:
        """Return plain tuples, so that a pickle names none of these classes."""
        return tuple(self.clock), tuple(self.systems), tuple(self.state), self.log_likelihood

    @classmethod
    def unpack(cls, packed: tuple[Any, ...]) -> Self:
        """Undo `pack`."""
        clock, systems, state, log_likelihood = packed
        state = StateSpacePosterior(*state).upgraded()
        return cls(CommonClock(*clock), SystemEffects(*systems), state, log_likelihood)
