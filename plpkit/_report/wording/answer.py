"""Say whether reliability improves, where it stands, and what to plan for."""

import math

from plpkit._report.document import Table
from plpkit._report.result import Answer, Data, Mission, Overhaul, Result, Target
from plpkit._report.wording.figures import bounded, count, given, number, with_unit

_TRENDS = {
    "improving": "Reliability is improving: β = {}, below 1.",
    "worsening": "Reliability is worsening: β = {}, above 1.",
    "unclear": "There is no clear trend: β = {}, and could be 1.",
}
_GOALS = {
    "met": "The MTBF goal of {} is met.",
    "not_met": "The MTBF goal of {} is not met.",
    "unclear": "The data cannot yet tell whether the MTBF goal of {} is met.",
}
_MAY_BE_CONSTANT = "The data cannot rule out a constant failure rate"


def whole_log(result: Result) -> list[str]:
    """Give the answer of the MLE on all the data."""
    parameters = f"λ = {number(result.lambda_, 4)} and θ = {number(result.theta, 4)}"
    whose = "the system" if result.data.n_systems == 1 else "with no covariates, each system"
    return [
        *_sentences(result.answer, result.data, result.level),
        f"By maximum likelihood, {whose} expects λ·t^β = (t/θ)^β failures by age t, where "
        f"β = {number(result.beta, 4)}, {parameters}.",
    ]


def last_phase(result: Result) -> list[str]:
    """Give the answer of the MLE on the data after a change."""
    if not (result.change and result.change.mtbf):
        return []
    if result.last_phase is None:
        mtbf = with_unit(number(result.change.mtbf), result.data.unit)
        whose = "" if result.data.n_systems == 1 else " per system"
        return [f"By one curve through both phases, the MTBF now is {mtbf}{whose}, without bounds."]
    return [
        *_sentences(result.last_phase, result.data, result.level),
        f"This rests on the {count(result.last_phase.n_failures, 'failure')} since the change. Its "
        "bounds take the age of the change as known, and so are somewhat too narrow.",
    ]


def covariates(result: Result) -> tuple[list[str], Table | None]:
    """Give the trend and the effects in the fit with covariates."""
    if (fit := result.covariates) is None:
        return [], None
    sentences = [
        "With the covariates allowed for (PLPNewton):",
        _TRENDS[fit.trend].format(bounded(fit.beta, landmark=1)),
    ]
    rows = []
    for effect in fit.effects:
        ratio = effect.rate_ratio
        verdict = (
            "fewer failures" if ratio.high < 1 else "more failures" if ratio.low > 1 else "unclear"
        )
        rows.append([effect.name, bounded(ratio, landmark=1), verdict])
    return sentences, Table(["One unit more of", "Multiplies the rate by", "Effect"], rows)


def _sentences(answer: Answer, data: Data, level: float) -> list[str]:
    age, mtbf = with_unit(given(data.end), data.unit), bounded(answer.mtbf, data.unit)
    sentences = [_TRENDS[answer.trend].format(bounded(answer.beta, landmark=1, level=level))]
    if data.n_systems == 1:
        sentences.append(f"The MTBF now, at age {age}, is {mtbf}.")
    else:
        sentences.append(f"The MTBF per system, at the oldest's age of {age}, is {mtbf}.")
    whose = "" if data.n_systems == 1 else " of one system of that age"
    if answer.next_failure:
        wait = bounded(answer.next_failure, data.unit)
        sentences.append(f"The next failure{whose} is expected after a further {wait}.")
    if answer.mission:
        sentences.append(_mission(answer.mission, whose, data))
    if answer.target:
        sentences.append(_target(answer.target, data))
    if answer.overhaul:
        sentences.append(_overhaul(answer.overhaul, data))
    return sentences


def _mission(mission: Mission, whose: str, data: Data) -> str:
    failures = mission.failures
    return (
        f"Over the next {with_unit(given(mission.time), data.unit)}, the chance of no failure"
        f"{whose} is {bounded(mission.reliability, landmark=1)}. Expect "
        f"{number(failures.estimate)} failures ({given(failures.low)} to {given(failures.high)})."
    )


def _target(target: Target, data: Data) -> str:
    text = _GOALS[target.status].format(with_unit(given(target.mtbf), data.unit))
    if target.age is None:
        return text
    age, to_go = bounded(target.age, data.unit), target.age.estimate - data.end
    if to_go > 0:
        more = with_unit(number(to_go), data.unit)
        text += f" If growth goes on, it is reached at age {age}, a further {more} from now."
    else:
        text += f" The fitted curve reached it at age {age}."
    return f"{text} {_MAY_BE_CONSTANT}." if math.isinf(target.age.high) else text


def _overhaul(overhaul: Overhaul, data: Data) -> str:
    text = (
        f"With repairs at {given(overhaul.repair_cost)} and overhauls at "
        f"{given(overhaul.overhaul_cost)}, the best age to overhaul is "
        f"{bounded(overhaul.age, data.unit)}."
    )
    if overhaul.age.estimate > data.end:
        text += " That is beyond the ages observed."
    if math.isinf(overhaul.age.high):
        text += f" {_MAY_BE_CONSTANT}, at which no overhaul pays."
    return text
