"""Whether the MTBF meets a goal, and when it will."""

import math

from plpkit import planning
from plpkit._report.numbers import bounded, given
from plpkit._report.outline import Lines
from plpkit._report.schema import AnalysisResult, BoundedValue, Target
from plpkit._report.topics.now import MAY_BE_CONSTANT, Now, clock_of

_GOALS = {
    "met": "The MTBF goal of {} is met.",
    "not_met": "The MTBF goal of {} is not met.",
    "unclear": "The data cannot yet tell whether the MTBF goal of {} is met.",
}


def age_at_goal(now: Now, beta: BoundedValue | None, goal: float) -> BoundedValue:
    if beta and beta.low < 1 <= beta.estimate:
        raise ValueError("The data show no growth to project, though they cannot rule it out.")
    plan = planning.time_to_target(now.model, goal, level=now.level, covariates=now.covariates)
    return BoundedValue.of([plan.time, *plan.interval])


def goal_status(result: AnalysisResult, target: Target) -> str:
    """Say whether the MTBF meets the goal now."""
    return _GOALS[target.status].format(clock_of(result).length(target.mtbf, given))


def tell_goal(result: AnalysisResult) -> Lines:
    """Say whether the MTBF meets the goal, and when it will."""
    target, end, clock = result.recommended.target, result.recommended.end, clock_of(result)
    if target is None:
        return
    text = goal_status(result, target)
    if age := target.age:
        when = f"at age {bounded(age, clock.unit)}"
        if day := clock.date(age.estimate):
            last = clock.date(age.high)
            when = f"on {day} ({clock.date(age.low)} {f'to {last}' if last else 'or later'})"
        if age.estimate > end:
            more = clock.length(age.estimate - end)
            text += f" If growth goes on, it is reached {when}, a further {more} from now."
        else:
            text += f" The fitted curve reached it {when}."
        text += f" {MAY_BE_CONSTANT}." * math.isinf(age.high)
    yield text
