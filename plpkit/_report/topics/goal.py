"""Whether the MTBF meets a goal, by the standard's method where that applies, and when it will."""

import math
from typing import Any, cast

from scipy.special import chdtri, ndtri

from plpkit import planning, stats
from plpkit._data import FailureData, facts
from plpkit._options import MODELS
from plpkit._report.checks import SIGNIFICANCE, TESTS
from plpkit._report.inputs import Settings
from plpkit._report.numbers import bounded, given, number, with_unit
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks, quietly
from plpkit._report.schema import AnalysisResult, BoundedValue, Check, Handbook, Target
from plpkit._report.study import Study, fit_named
from plpkit._report.topics.now import MAY_BE_CONSTANT, Now, clock_of, mtbf_in_words
from plpkit._utils.text import percent
from plpkit.stats._goodness_of_fit import critical_distance

_STATES = {"met": "met", "not_met": "not met", "unclear": "not shown to be met"}
_IN_TURN = "Run in turn, the systems have an MTBF of {}. Set pool to side_by_side or sequential."
_FARTHEST = 10  # times the age so far
_METHODS = {
    "chi_square": "χ², exact",
    "crow": "Crow's, exact",
    "likelihood": "likelihood; this design has no exact bounds",
}
_ENDS = {"time": "time-terminated", "failure": "failure-terminated", "grouped": "grouped counts"}
_POOLS = {
    "side_by_side": "total test time, the systems side by side",
    "sequential": "total test time, the systems in turn",
    "calendar": "total test time, by the calendar",
    "none": "none: each system by its own age",
}


def age_at_goal(now: Now, beta: BoundedValue | None, goal: float) -> BoundedValue:
    """Return the age at which the MTBF reaches a goal."""
    if beta and beta.low < 1 <= beta.estimate:
        raise ValueError("The data show no growth to project, though they cannot rule it out.")
    plan = planning.time_to_target(now.model, goal, level=now.level, covariates=now.covariates)
    return BoundedValue.of([plan.time, *plan.interval])


def goal_status(result: AnalysisResult, target: Target) -> str:
    """Say whether the MTBF meets the goal now."""
    goal, book = clock_of(result).length(target.mtbf, given), result.handbook
    text = f"The MTBF goal of {goal} is {_STATES[target.status]}."
    if book and book.sequential_status and book.sequential_status != book.status:
        text = (
            f"The MTBF goal of {goal} is {_STATES[book.status]} if the systems ran side by side, "
            f"and {_STATES[book.sequential_status]} if they ran in turn."
        )
    elif target.status == "unclear":
        text = f"The data cannot yet tell whether the MTBF goal of {goal} is met."
        text += " It is not demonstrated." * bool(book)
    if book and book.fit and not book.fit.passed:
        text += f" But the {MODELS[book.model].lower()} behind this fails its test of fit."
    return text


def tell_goal(result: AnalysisResult) -> Lines:
    """Say whether the MTBF meets the goal, and when it will."""
    target, end, clock = result.recommended.target, result.recommended.end, clock_of(result)
    if target is None:
        return
    text = goal_status(result, target)
    if (age := target.age) and age.estimate > _FARTHEST * end:
        text += f" Growth would not reach it in {_FARTHEST} times the time so far."
    elif age:
        age = age._replace(high=age.high if age.high <= _FARTHEST * end else math.inf)
        when = f"at age {bounded(age, clock.unit)}"
        if day := clock.date(age.estimate):
            last = clock.date(age.high)
            when = f"on {day} ({clock.date(age.low)} {f'to {last}' if last else 'or later'})"
        if age.estimate > end:
            more = clock.length(age.estimate - end)
            text += f" If growth goes on, it is reached {when}, a further {more} from now."
        else:
            text += f" The fitted curve reached it {when}."
    yield text + f" {MAY_BE_CONSTANT}." * bool(target.age and math.isinf(target.age.high))
    if result.handbook:
        yield from _tell_handbook(result, result.handbook)
    elif (fit := result.checks.fit) and not fit.passed:
        yield "The power law fails its test of fit, so this is not by the handbook's method."


def find_handbook(
    study: Study, mtbf: BoundedValue, target: Target, settings: Settings, remarks: Remarks
) -> Handbook:
    """Gather the figures behind the verdict of a power law, or of a constant rate."""
    name, model, data = study.choice.name, cast(Any, study.choice.model), study.choice.data
    n, time = data.n_failures, float(facts.table_of(data).gap.sum())
    beta, lambda_, method = 1.0, n / time, "chi_square"
    if name == "power_law":
        beta, lambda_ = model.beta_, model.lambda_ or math.nan  # 0 is an underflow
        method = "crow" if quietly(model.interval, "mtbf", method="exact") else "likelihood"
    pooling = settings.pool if study.is_pooled else "none" if data.n_systems > 1 else None
    if is_guess := study.is_pooled and pooling in (None, "auto"):
        pooling = "calendar" if facts.is_dated(study.data) else "side_by_side"
    fit, critical = remarks.attempt("handbook.fit", _test_fit, name, data) or (None, None)
    is_at_failure = facts.stops_at_failure(data).all()
    in_turn = status_in_turn = None
    if is_guess and pooling == "side_by_side" and not data.is_grouped and name == "power_law":
        other = Now.of(fit_named(name, study.data.pooled("sequential")), settings)
        in_turn = other.mtbf()
        if (status_in_turn := other.judge(in_turn, target.mtbf)) != target.status:
            remarks.note("caution", _IN_TURN.format(bounded(in_turn, data.unit)))
    return Handbook(
        model=name,
        termination="grouped" if data.is_grouped else "failure" if is_at_failure else "time",
        pooling=pooling,
        time=time,
        n_failures=n,
        beta=beta,
        lambda_=lambda_,
        growth_rate=1 - beta,
        cumulative_mtbf=time / n if n else math.inf,
        mtbf=mtbf,
        method=method,
        side=settings.side,
        goal=target.mtbf,
        status=target.status,
        fit=fit,
        critical_value=critical,
        sequential_mtbf=in_turn,
        sequential_status=status_in_turn,
    )


def _test_fit(model: str, data: FailureData) -> tuple[Check, float]:
    """Return the handbook's test of the model, and its critical value."""
    found: stats.Result
    if model == "constant":
        name, found, critical = "laplace", stats.laplace_test(data), -ndtri(SIGNIFICANCE / 2)
    elif data.is_grouped:
        name, found = "chi_square", (counted := stats.chi_square_test(data))
        critical = chdtri(counted.df, SIGNIFICANCE)
    else:
        name, found = "cramer_von_mises", stats.cramer_von_mises(data)
        critical = critical_distance(data, SIGNIFICANCE)
    is_passed = bool(abs(found.statistic) <= critical)
    return Check(name, found.statistic, found.pvalue, is_passed), float(critical)


def _tell_handbook(result: AnalysisResult, book: Handbook) -> Lines:
    """List what a reviewer checks."""
    unit, (mtbf, bounds) = result.data.unit, mtbf_in_words(result, book.mtbf)
    is_growth, fit = book.model == "power_law", "not run"
    if book.fit and book.critical_value:
        fit = f"{TESTS[book.fit.test]} {number(book.fit.statistic)}, "
        fit += "passed" if book.fit.passed else "failed"
    rows = {
        "MIL-HDBK-189C": "Crow-AMSAA, maximum likelihood" if is_growth else MODELS[book.model],
        "Termination": _ENDS[book.termination],
        "Pooling": book.pooling and _POOLS[book.pooling],
        "Failures": f"{book.n_failures:,} in {with_unit(given(book.time), unit)}",
        "β": is_growth and number(book.beta, 4),
        "λ": number(book.lambda_, 4),
        "Growth rate, 1 - β": is_growth and number(book.growth_rate, 4),
        "Cumulative MTBF": is_growth and with_unit(number(book.cumulative_mtbf), unit),
        "Instantaneous MTBF": mtbf,
        "Two-sided" if book.side == "both" else "One-sided": bounds,
        "Method of the bounds": _METHODS[book.method],
        "Test of fit": fit,
        f"Critical value at {percent(SIGNIFICANCE)}": book.fit and number(book.critical_value or 0),
    }
    yield from ((name, text) for name, text in rows.items() if text)
