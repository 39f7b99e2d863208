"""PLPForecaster, whose model is set out in this package's docstring."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from plpkit import _core
from plpkit._base.estimator import ModelTags
from plpkit._base.history_dependent import HistoryDependentRegressor
from plpkit._base.summary import coefficient_table
from plpkit._data.calendar import Date
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.timeline import Timeline, is_first_row, merge
from plpkit._inference.queries import POSITIVE, Conditions, CurveQuery, find_tails, log_expected
from plpkit._models.forecaster.fit import DAYS_FOR_A_SEASON, ForecasterFit, Structure
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._models.forecaster.posterior import ForecastMixture
from plpkit._models.forecaster.prequential import score_prequentially
from plpkit._models.forecaster.process import MeanProcess
from plpkit._models.forecaster.rate_ratios import rate_ratios
from plpkit._models.forecaster.state_space import REACH
from plpkit._processes.process import OneStepAhead
from plpkit._utils.checks import check_positive, check_seed, warn
from plpkit._utils.typing import IntArray, Seed

_N_PATHS = 1024
_LEAST_FAILURES = 3
_FURTHEST = 20  # times the length of the log


class PLPForecaster(HistoryDependentRegressor):
    """A Bayesian state-space model with gamma frailties, to forecast a real system or fleet.

    A system's failure rate is its frailty (its multiplier), times exp(covariates · coef), times a
    power law in its age that may bend, times a latent state (the level) that all the systems share.
    The state moves on the calendar, or with age if the log has no dates. It may have four parts: a
    random walk for lasting change, an AR(1) term that dies away, overdispersion in each period, and
    the season. Forecasts and their prediction intervals average over the variances of the parts, by
    marginal likelihood. It takes times or counts, with ties, delayed entry and pauses; and raw
    attributes, whose categories it pools.

    Parameters
    ----------
    season : "auto" or bool, default="auto"
        Whether the rate has a yearly pattern. "auto" leaves that to the evidence, if the log has
        two years of dates.
    changes : sequence of dates or of ages, default=()
        When something was changed that may have moved the rate, such as a design or a supplier. The
        level takes a step at each, whose size is learnt. If they are ages, and the systems reached
        them on different dates, the level moves with age and not on the calendar.
    random_state : int, Generator or None, default=0
        Seeds the 1,024 sample paths from which all curves, intervals and forecasts come. The
        attributes do not depend on it.

    Attributes
    ----------
    beta_ : float
        The posterior mean. It is the trend with age that the level does not explain, so read the
        trend as a whole off the intensity.
    coef_ : ndarray of shape (n_covariates,)
        The log of the factor on the failure rate, per unit of each covariate. That of a size is its
        exponent, which starts from 1.
    multipliers_ : Series
        By system, the mean of its frailty now. Recent failures weigh most where that does better.
    parts_ : Series
        The probability of each part: "walk", "wave" (the AR(1) term), "noise" (overdispersion) and
        "season".
    log_likelihood_, aic_, bic_ : float
        Measures of fit, with β and the level averaged out, and so not counted as parameters.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : For β and the MTBF of a growth test, or where the power law is known to hold.
    PLPFrailty : To measure covariates and frailties where the shared rate holds still.
    PLPDrift : For one system's next gap.
    CountRegressor : For each system's count within a horizon, from `predict`.
    plpkit.planning.forecast_fleet : The fleet's total and its prediction interval, from this fit.

    Notes
    -----
    Without `system`, a fleet's curves are for an average system, and its forecasts for one that has
    no record. A known system's also follow its group in the register, if that has moved lately, and
    are averaged with those of a fit without attributes, as far as that did better of late. `score`
    refits as the log goes on, and judges each spell from earlier dates alone.

    References
    ----------
    Durbin and Koopman (2002), "A simple and efficient simulation smoother for state space time
    series analysis", Biometrika 89, 603-616.

    Harvey and Fernandes (1989), "Time series models for count or qualitative observations", Journal
    of Business and Economic Statistics 7.

    Lawless (1987), "Regression methods for Poisson process data", Journal of the American
    Statistical Association 82, 808-815.

    Examples
    --------
    >>> from plpkit import FailureData
    >>> weeks = [4, 6, 5, 3, 31, 5, 4, 7, 5, 6, 3, 5, 4, 6, 5, 4, 5, 7, 3, 5]
    >>> model = PLPForecaster().fit(FailureData.from_counts(range(1, 21), weeks))
    >>> expected, low, high = model.forecast(24)
    >>> round(expected), low, high
    (24, 7, 54)
    """

    _model_tags = ModelTags(
        takes_covariates=True,
        reads_dates=True,
        is_history_dependent=True,
        is_prequential=True,
        has_frailty=True,
    )

    # For a model that was stored before it took any.
    changes: Any = ()
    _changes_: tuple[Any, ...] = ()

    def __init__(
        self, *, season: str | bool = "auto", changes: Any = (), random_state: Seed = 0
    ) -> None:
        self.season = season
        self.changes = changes
        self.random_state = random_state

    @property
    def multipliers_(self) -> "pd.Series[float]":
        """By system, the mean of its frailty now."""
        frailties = self._fitted.systems.frailties
        index = pd.Index(self._labels_, name="system")
        return pd.Series(frailties, index, name="multiplier", copy=True)

    @property
    def parts_(self) -> "pd.Series[float]":
        """The probability that the level has each part."""
        return pd.Series(self._fitted.state.parts(), name="probability").rename_axis("part")

    def coefficients(self, level: float = 0.95) -> pd.DataFrame:
        """Return the effect of each covariate, as `PLPNewton.coefficients` does."""
        errors = np.sqrt(self._fitted.systems.coef_covariance.diagonal())
        # A covariate that never varies has no known effect.
        errors[errors == 0] = np.inf
        return coefficient_table(self.covariate_names_, self.coef_, errors, level)

    def trends(self, level: float = 0.95) -> pd.DataFrame:
        """Return how the fitted failure rate has moved, leaving out noise and the season.

        Parameters
        ----------
        level : float, default=0.95
            Of the two-sided bounds.

        Returns
        -------
        DataFrame
            The `rate_ratio` of a later stretch to an earlier one, its bounds `low` and `high`, and
            the `length` of each stretch. Above 1, failures have grown more frequent. The row "life"
            sets the later half of each system's record against the earlier, and "lately" the last
            sixth of the log against the sixth before. If there is a season, these are whole years.
        """
        fit, histories, tails = self._fitted, self._histories, find_tails(level)
        firsts = is_first_row(histories)
        last = Conditions(histories.X[np.roll(firsts, -1), 1:], np.arange(len(self._ends_)))
        starts = histories.start[firsts]
        records = CurveQuery(log_expected, starts, fit.clock.ends - starts, last)
        rows = {
            name: [*np.quantile(ratios, [0.5, *(x.probability for x in tails)]).round(10), length]
            for name, (ratios, length) in rate_ratios(self._draws_, records).items()
        }
        columns = ["rate_ratio", "low", "high", "length"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns)

    def _fit(self, sample: Spells | FailureTimes) -> None:
        self._season_ = _check_season(self.season)
        self._seed_ = int(check_seed(self.random_state).integers(2**63))
        self._changes_, spells = read_changes(self.changes, sample.as_spells())
        timeline = Timeline.of(self._remember(spells))
        _check_enough(timeline)
        structure = self._structure(timeline)
        warn_of_unseen(self._changes_, structure.changes, timeline)
        groups = [codes[self._codes_] for codes in spells.groups]
        fit = ForecasterFit.of(timeline, structure._replace(groups=groups))
        if self._season_ and fit.clock.year == np.inf:
            raise ValueError(
                f"season=True needs a log with dates that span {DAYS_FOR_A_SEASON} days or more. "
                "Give the dates, as with from_frame(origin=), or use season='auto'."
            )
        self._fit_, self.beta_, self.coef_ = fit.pack(), fit.state.beta, fit.systems.coef.copy()
        power = fit.state.first_beta - fit.state.kappa * fit.state.first_gamma
        self.log_likelihood_ = fit.log_likelihood + _core.failure_terms(self._tally_, power)[0]

    def _structure(self, timeline: Timeline) -> Structure:
        changes = readings_of(self._changes_, timeline)
        return Structure(self._season_, changes, self._schema.covariates)

    @property
    def _fitted(self) -> ForecasterFit:
        self._check_fitted()
        return ForecasterFit.unpack(self._fit_)

    @cached_property
    def _draws_(self) -> PosteriorPaths:
        return PosteriorPaths.draw(self._fitted, _N_PATHS, self._seed_)

    def _process(self, conditions: Conditions) -> MeanProcess:
        return MeanProcess(self._draws_, conditions)

    def _mixture(self) -> ForecastMixture:
        return ForecastMixture(self._draws_)

    def _conditions_of(self, spells: Spells) -> Conditions:
        origins, fitted = None, self._calendar
        if fitted is not None and spells.calendar is not None:
            origins = self._fitted.clock.origins[0] + fitted.ages(spells.calendar.origins)
        return Conditions(spells.X[:, 1:], self._identify(spells), origins)

    def _check_horizon(self, windows: CurveQuery) -> None:
        span, stops = self._fitted.clock.span, windows.age + windows.length
        ahead = self._draws_.readings(stops, windows.conditions).max(initial=0.0) / span - 1
        lead = (
            f"The forecast reaches {ahead:.3g} times as far ahead as the log is long ({span:.6g})"
        )
        if ahead > _FURTHEST:
            raise ValueError(
                f"{lead}, and the data say nothing about that. Forecast less far; if the power law "
                "is known to hold, PLPMLE extends it."
            )
        if ahead > REACH * (1 + 1e-9):
            warn(f"{lead}. Beyond {REACH} times it rests on the priors, so forecast less far.")

    def _one_step_ahead(self, spells: Spells) -> OneStepAhead:
        if (calendar := self._calendar) is None:
            return super()._one_step_ahead(spells._replace(calendar=None))
        positions = self._identify(spells)
        calendar = calendar.take(np.maximum(positions, 0))
        if (is_new := positions < 0).any():
            if spells.calendar is None:
                raise ValueError(
                    "This model was fitted on the calendar, and a new system here has no dates. "
                    "Pass a dated FailureData, or its y_by_system in place of y."
                )
            calendar.origins[is_new] = spells.calendar.origins[is_new]
        return super()._one_step_ahead(spells._replace(calendar=calendar))

    def _score_rows(self, histories: Spells, rows: IntArray) -> OneStepAhead:
        fitted = self._histories
        # The other systems share the state, so their past counts too.
        everyone, order = merge(histories, fitted.take(~np.isin(fitted.systems, histories.systems)))
        timeline, rows = Timeline.of(everyone), np.argsort(order)[rows]
        return score_prequentially(timeline, rows, self._structure(timeline), self._seed_)

    def _parameters(self) -> dict[str, float]:
        return {"beta": self.beta_} | self._named_coef()

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return {"beta": POSITIVE, "multiplier": POSITIVE}

    def _summary_rows(self) -> dict[str, tuple[float, float | None]]:
        fit, rows = self._fitted, super()._summary_rows()
        if fit.systems.variance:
            rows["variance of multipliers"] = fit.systems.variance, None
        parts = fit.state.parts().items()
        return rows | {f"chance of {part}": (round(p, 3), None) for part, p in parts}

    def _n_parameters(self) -> float:
        return len(self.coef_) + (len(self._ends_) > 1)


def _check_season(season: Any) -> bool | None:
    if isinstance(season, bool | np.bool_):
        return bool(season)
    if isinstance(season, str) and season == "auto":
        return None
    raise ValueError(f"season must be 'auto', True or False; got {season!r}.")


def _check_enough(timeline: Timeline) -> None:
    spells, _, stops = timeline
    if (n := spells.counts.sum()) < _LEAST_FAILURES:
        raise ValueError(
            f"Too few failures: PLPForecaster needs {_LEAST_FAILURES}, and these {len(stops)} "
            f"sample(s) have {n}. Observe for longer, or use PLPBayes with a prior."
        )
    if np.ptp(stops) <= 1e-9 * stops.max():
        raise ValueError(
            "All these records end at one moment, so they do not show how the rate moves. Give "
            "the failures' times, or their counts in several intervals."
        )


def read_changes(given: Any, spells: Spells) -> tuple[tuple[Any, ...], Spells]:
    """Return dates as the origins are kept, and ages; and spells whose clock has them all."""
    moments = [given] if np.ndim(given) == 0 and not isinstance(given, set) else list(given)
    dates = [each for each in moments if isinstance(each, Date)]
    ages = [check_positive("changes", each) for each in moments if not isinstance(each, Date)]
    if (calendar := spells.calendar) is None:
        if dates:
            raise ValueError(f"changes has {dates[0]!r}, but the log has no dates. Give an age.")
        return tuple(ages), spells
    if ages and calendar.origins.min() < calendar.origins.max():
        if dates:
            raise ValueError(
                "changes has both dates and ages, and these systems reach an age on different "
                "dates. Give dates alone, or ages alone."
            )
        spells = spells._replace(calendar=None)
    return (*(calendar.read("changes", each) for each in dates), *ages), spells


def readings_of(changes: Sequence[Any], timeline: Timeline) -> list[float]:
    """Return the clock's reading at each change."""
    spells, starts, _ = timeline
    ages = [
        spells.calendar.ages(x) if spells.calendar and isinstance(x, Date) else x for x in changes
    ]
    return [float(starts[0] - spells.start[0] + age) for age in ages]


def warn_of_unseen(changes: Sequence[Any], readings: Sequence[float], timeline: Timeline) -> None:
    """Say which changes have no time observed on one side."""
    for change, reading in zip(changes, readings, strict=True):
        if not 0 < reading < timeline.stops.max():
            side, shown = "before" if reading <= 0 else "after", str(change).partition("T")[0]
            warn(
                f"Nothing was observed {side} the change at {shown}, so it is left out. Give a "
                "date or an age within the log."
            )
