"""What a fitted model says of one system: its MTBF, what comes next and what to plan."""

import contextlib
import math
from typing import Any, NamedTuple

from plpkit import planning
from plpkit._models.power_law.mle import PLPMLE
from plpkit._report.questions import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Answer, Estimate, Mission, Overhaul, Side, Status, Target
from plpkit._utils.typing import FloatArray

_OPPOSITE: dict[Side, Side] = {"both": "both", "lower": "upper", "upper": "lower"}
_ENDS_MATTER = (
    "The estimate of β is biased here, as when systems ran on after their last failures, or "
    "stopped early because they failed often. Its bounds are widened to take in the conditional "
    "ones, {:.3g} to {:.3g}, which do not depend on how observation ended."
)


class Now(NamedTuple):
    """One system at the greatest age observed, with these covariates if the model has any."""

    model: Any
    level: float
    side: Side = "both"
    covariates: FloatArray | None = None
    swings: bool = False  # whether the rate falls at each repair, and climbs again

    def beta(self) -> Estimate:
        """Return β with its bounds; if there are phases, that of the last."""
        beta = self.model._parameters()["beta"]
        return Estimate.of([beta, *self.model.interval("beta", level=self.level)])

    def mtbf(self) -> Estimate:
        """Return the instantaneous MTBF."""
        model, end = self.model, self.model.end_
        if not self.swings:
            return Estimate.of([model.mtbf(end, covariates=self.covariates), *self._bounds("mtbf")])
        # The rate is averaged once the latest repair has been forgotten.
        gap = float(end / model.expected_failures(end))
        start, time, side = end + 2 * gap, 5 * gap, _OPPOSITE[self.side]
        low, high = model.interval(
            "expected_failures", level=self.level, side=side, t=start, mission=time
        )
        mean = model.expected_failures(start + time, start)
        return Estimate.of([time / mean, time / high, time / low if low else math.inf])

    def reliability(self, mission: float) -> Estimate:
        """Return the chance of no failure in a mission."""
        chance = self.model.reliability(mission, self.model.end_, covariates=self.covariates)
        return Estimate.of([chance, *self._bounds("reliability", mission)])

    def next_failure(self) -> Estimate:
        """Return the time to the next failure."""
        row = [[self.model.end_, *([] if self.covariates is None else self.covariates)]]
        bounds = self.model.predict_interval(row, level=self.level)[0]
        return Estimate.of([self.model.predict(row)[0], *bounds])

    def mission(self, time: float) -> Mission:
        """Return the prospects over that much more time."""
        until = self.model.end_ + time
        failures = self.model.forecast(until, level=self.level, covariates=self.covariates)
        return Mission(time, self.reliability(time), Estimate.of(failures))

    def _bounds(self, quantity: str, mission: float | None = None) -> tuple[Any, Any]:
        return self.model.interval(
            quantity, level=self.level, side=self.side, mission=mission, covariates=self.covariates
        )


def find_answer(model: PLPMLE, settings: Settings, remarks: Remarks, part: str) -> Answer:
    """Answer the questions in `settings` by the plain power law."""
    now = Now(model, settings.level, settings.side)
    beta, mtbf = now.beta(), now.mtbf()
    with contextlib.suppress(ValueError):  # not every design has conditional bounds
        low, high = map(float, model.interval("beta", level=now.level, method="exact"))
        if not low <= beta.estimate <= high and (low < beta.low or high > beta.high):
            beta = Estimate(beta.estimate, min(low, beta.low), max(high, beta.high))
            remarks.note(part, _ENDS_MATTER.format(low, high))
    prospects = find_prospects(now, beta, mtbf, settings, remarks, part)
    return Answer(round(model.n_failures_), beta.trend, beta, mtbf, *prospects)


def find_prospects(
    now: Now, beta: Estimate | None, mtbf: Estimate, settings: Settings, remarks: Remarks, part: str
) -> tuple[Estimate | None, Mission | None, Target | None, Overhaul | None]:
    """Return the next failure, and what was asked about a mission, a goal and an overhaul."""
    next_failure = remarks.attempt(f"{part}.next_failure", now.next_failure)
    mission = target = overhaul = None
    if settings.mission:
        mission = remarks.attempt(f"{part}.mission", now.mission, settings.mission)
    if goal := settings.target_mtbf:
        age = remarks.attempt(f"{part}.target.age", _age_at_goal, now, beta, goal)
        status: Status = "met" if mtbf.low >= goal else "not_met" if mtbf.high < goal else "unclear"
        target = Target(goal, status, age)
    if settings.repair_cost or settings.overhaul_cost:
        overhaul = remarks.attempt(f"{part}.overhaul", find_overhaul, now, beta, settings)
    return next_failure, mission, target, overhaul


def _age_at_goal(now: Now, beta: Estimate | None, goal: float) -> Estimate:
    if beta and beta.low < 1 <= beta.estimate:
        raise ValueError("The data show no growth to project, though they cannot rule it out.")
    plan = planning.time_to_target(now.model, goal, level=now.level, covariates=now.covariates)
    return Estimate.of([plan.time, *plan.interval])


def find_overhaul(now: Now, beta: Estimate | None, settings: Settings) -> Overhaul:
    """Return the best age, or the best interval of the log's preventive work."""
    repair, overhaul = settings.repair_cost, settings.overhaul_cost
    if not (repair and overhaul):
        raise ValueError("It needs both the cost of a repair and that of an overhaul.")
    if beta and beta.estimate <= 1 < beta.high:
        raise ValueError("The data show no wear to undo, though they cannot rule it out.")
    costs = {"repair_cost": repair, "overhaul_cost": overhaul}
    plan = planning.optimal_overhaul(now.model, **costs, level=now.level, covariates=now.covariates)
    return Overhaul(repair, overhaul, Estimate.of([plan.time, *plan.interval]))
