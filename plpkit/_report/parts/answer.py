"""What a fitted model says: the trend, the MTBF, what comes next and what to plan."""

import contextlib
import math
from typing import Any, NamedTuple

from plpkit import planning
from plpkit._estimators import PLPMLE, PLPImperfectRepair
from plpkit._estimators.base import SpellRegressor
from plpkit._report.journal import Journal
from plpkit._report.result import Answer, Estimate, Mission, Overhaul, Side, Status, Target, Trend
from plpkit._report.settings import Settings
from plpkit._utils.typing import FloatArray

_OPPOSITE: dict[Side, Side] = {"both": "both", "lower": "upper", "upper": "lower"}
_ENDS_MATTER = (
    "The estimate of β is biased here, as when systems ran on after their last failures, or "
    "stopped early because they failed often. Its bounds are widened to take in the conditional "
    "ones, {:.3g} to {:.3g}, which do not depend on how observation ended."
)


class Now(NamedTuple):
    """One system at the greatest age observed, with these covariates if the model has any."""

    model: SpellRegressor
    level: float
    side: Side = "both"
    covariates: FloatArray | None = None

    def beta(self) -> Estimate:
        """Return β with its bounds."""
        beta = self.model._parameters()["beta"]
        return estimate(beta, *self.model.interval("beta", level=self.level))

    def mtbf(self) -> Estimate:
        """Return the instantaneous MTBF."""
        model, end = self.model, self.model.end_
        if isinstance(model, PLPImperfectRepair):
            # Its rate swings between repairs, so it is averaged over the next few.
            return self.mean_mtbf(5 * float(model._histories.gap.sum()) / model.n_failures_)
        return estimate(model.mtbf(end, covariates=self.covariates), *self._bounds("mtbf"))

    def mean_mtbf(self, time: float) -> Estimate:
        """Return that much more time over the failures expected in it."""
        low, high = self._replace(side=_OPPOSITE[self.side])._bounds("expected_failures", time)
        end = self.model.end_
        mean = self.model.expected_failures(end + time, end, covariates=self.covariates)
        return estimate(time / mean, time / high, time / low if low else math.inf)

    def reliability(self, mission: float) -> Estimate:
        """Return the chance of no failure in a mission."""
        chance = self.model.reliability(mission, self.model.end_, covariates=self.covariates)
        return estimate(chance, *self._bounds("reliability", mission))

    def next_failure(self) -> Estimate:
        """Return the time to the next failure."""
        row = [[self.model.end_, *([] if self.covariates is None else self.covariates)]]
        bounds = self.model.predict_interval(row, level=self.level)[0]
        return estimate(self.model.predict(row)[0], *bounds)

    def mission(self, time: float) -> Mission:
        """Return the prospects over that much more time."""
        until = self.model.end_ + time
        failures = self.model.forecast(until, level=self.level, covariates=self.covariates)
        return Mission(time, self.reliability(time), estimate(*failures))

    def _bounds(self, quantity: str, mission: float | None = None) -> tuple[Any, Any]:
        return self.model.interval(
            quantity, level=self.level, side=self.side, mission=mission, covariates=self.covariates
        )


def find_answer(model: PLPMLE, settings: Settings, journal: Journal, part: str) -> Answer:
    """Answer the questions in `settings` by the plain power law."""
    now = Now(model, settings.level, settings.side)
    beta, mtbf = now.beta(), now.mtbf()
    with contextlib.suppress(ValueError):  # not every design has conditional bounds
        low, high = map(float, model.interval("beta", level=now.level, method="exact"))
        if not low <= beta.estimate <= high and (low < beta.low or high > beta.high):
            beta = widened(beta, Estimate(beta.estimate, low, high))
            journal.note(part, _ENDS_MATTER.format(low, high))
    prospects = find_prospects(now, beta, mtbf, settings, journal, part)
    return Answer(round(model.n_failures_), trend_of(beta), beta, mtbf, *prospects)


def find_prospects(
    now: Now, beta: Estimate | None, mtbf: Estimate, settings: Settings, journal: Journal, part: str
) -> tuple[Estimate | None, Mission | None, Target | None, Overhaul | None]:
    """Return the next failure, and what was asked about a mission, a goal and an overhaul."""
    next_failure = journal.attempt(f"{part}.next_failure", now.next_failure)
    mission = target = overhaul = None
    if settings.mission:
        mission = journal.attempt(f"{part}.mission", now.mission, settings.mission)
    if goal := settings.target_mtbf:
        age = journal.attempt(f"{part}.target.age", _age_at_goal, now, beta, goal)
        status: Status = "met" if mtbf.low >= goal else "not_met" if mtbf.high < goal else "unclear"
        target = Target(goal, status, age)
    if settings.repair_cost or settings.overhaul_cost:
        overhaul = journal.attempt(f"{part}.overhaul", _overhaul, now, beta, settings)
    return next_failure, mission, target, overhaul


def trend_of(beta: Estimate) -> Trend:
    """Name a trend only if β and its bounds are all on one side of 1."""
    if max(beta.estimate, beta.high) < 1:
        return "improving"
    return "worsening" if min(beta.estimate, beta.low) > 1 else "unclear"


def estimate(*figures: Any) -> Estimate:
    """Return a figure and its bounds as plain numbers."""
    return Estimate(*map(float, figures))


def widened(figure: Estimate, other: Estimate) -> Estimate:
    """Return a figure with bounds that take in another's."""
    return Estimate(figure.estimate, min(figure.low, other.low), max(figure.high, other.high))


def _age_at_goal(now: Now, beta: Estimate | None, goal: float) -> Estimate:
    if beta and beta.low < 1 <= beta.estimate:
        raise ValueError("The data show no growth to project, though they cannot rule it out.")
    plan = planning.time_to_target(now.model, goal, level=now.level, covariates=now.covariates)
    return estimate(plan.time, *plan.interval)


def _overhaul(now: Now, beta: Estimate | None, settings: Settings) -> Overhaul:
    repair, overhaul = settings.repair_cost, settings.overhaul_cost
    if not (repair and overhaul):
        raise ValueError("It needs both the cost of a repair and that of an overhaul.")
    if beta and beta.estimate <= 1 < beta.high:
        raise ValueError("The data show no wear to undo, though they cannot rule it out.")
    costs = {"repair_cost": repair, "overhaul_cost": overhaul}
    plan = planning.optimal_overhaul(now.model, **costs, level=now.level, covariates=now.covariates)
    return Overhaul(repair, overhaul, estimate(plan.time, *plan.interval))
