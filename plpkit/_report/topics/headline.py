"""The headline: the trend, the MTBF now, the model behind them and how far to trust it."""

import contextlib
import math
from typing import Any, TypeVar, cast

from plpkit._models.nhpp.estimator import NHPP
from plpkit._models.power_law.mle import PLPMLE
from plpkit._options import MODELS
from plpkit._report.inputs import Settings
from plpkit._report.numbers import bounded, given
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, Answer, BoundedValue, Ratios, Recommended, Target
from plpkit._report.study import CLEAR, CONDITIONAL, FINITE_CURVES, Study
from plpkit._report.topics.goal import age_at_goal
from plpkit._report.topics.maintenance import find_overhaul
from plpkit._report.topics.now import NO_ENDS, Now, clock_of, effects_of, is_pooled, mtbf_in_words
from plpkit._utils.text import count, percent

AnswerT = TypeVar("AnswerT", Answer, Recommended)

_ENDS_MATTER = (
    "The estimate of β is biased here, as when systems ran on after their last failures, or "
    "stopped early because they failed often. Its bounds are widened to take in the conditional "
    "ones, {:.3g} to {:.3g}, which do not depend on how observation ended."
)
_WITH_BETA = ("power_law", "frailty", "piecewise")
_CURVES = (*FINITE_CURVES, "log_linear", "musa_okumoto")
_LEVELS_OFF = (
    "The {} fits too, and levels off as when few faults remain. If it holds, the MTBF is nearer "
    "{:,.3g}, and fewer failures will come."
)

TRENDS = {
    "improving": "Reliability is improving",
    "worsening": "Reliability is worsening",
    "unclear": "There is no clear trend",
}
_OF_BETA = {"improving": "below 1", "worsening": "above 1", "unclear": "and could be 1"}
ASK_FOR_THE_END = "For an MTBF and a forecast, give the end of observation."
_LATELY = {
    "improving": "it is improving",
    "worsening": "it is worsening",
    "unclear": "there is no clear trend",
}
_EVEN = 0.05  # scores within this share of each other are level


def find_answer(model: PLPMLE, settings: Settings, remarks: Remarks, part: str) -> Answer:
    """Answer the questions in `settings` by the plain power law."""
    now = Now(model, settings.level, settings.side)
    beta, mtbf = now.beta(), now.mtbf()
    with contextlib.suppress(ValueError):  # not every design has conditional bounds
        low, high = map(float, model.interval("beta", level=now.level, method="exact"))
        if not low <= beta.estimate <= high and (low < beta.low or high > beta.high):
            beta = BoundedValue(beta.estimate, min(low, beta.low), max(high, beta.high))
            remarks.note(part, _ENDS_MATTER.format(low, high))
    found = Answer(round(model.n_failures_), beta.trend, beta, mtbf)
    return _with_prospects(found, now, settings, remarks, part)


def _with_prospects(
    found: AnswerT, now: Now, settings: Settings, remarks: Remarks, part: str
) -> AnswerT:
    """Add the next failure, and what was asked about a mission, a goal and an overhaul."""
    found = found._replace(next_failure=remarks.attempt(f"{part}.next_failure", now.next_failure))
    if time := settings.mission:
        found = found._replace(mission=remarks.attempt(f"{part}.mission", now.mission, time))
    if (mtbf := found.mtbf) and (goal := settings.target_mtbf):
        age = remarks.attempt(f"{part}.target.age", age_at_goal, now, found.beta, goal)
        found = found._replace(target=Target(goal, now.judge(mtbf, goal), age))
    if settings.repair_cost or settings.overhaul_cost:
        overhaul = remarks.attempt(f"{part}.overhaul", find_overhaul, now, found.beta, settings)
        found = found._replace(overhaul=overhaul)
    return found


def find_recommended(study: Study, settings: Settings, remarks: Remarks) -> Recommended:
    """Answer the questions in `settings` by the chosen model."""
    name, reason, model, data, record = study.choice
    found = Recommended(name, reason, data.end, data.n_failures, "unclear")
    found = found._replace(backtest=record, checks=study.own_checks)
    if name == CONDITIONAL:
        return _conditional(found, model, settings, remarks)
    level, now = settings.level, Now.of(study.choice, settings)
    beta, mtbf = now.beta() if name in _WITH_BETA else None, now.mtbf()
    found = found._replace(beta=beta, mtbf=mtbf)
    if not data.n_failures:
        goal = settings.target_mtbf
        return found._replace(target=Target(goal, now.judge(mtbf, goal), None) if goal else None)
    found = _with_prospects(found, now, settings, remarks, "recommended")
    return _with_trends(found, study, level)._replace(
        remaining=_remaining(study, mtbf.estimate, level, remarks) if study.plain else None,
        running_out=name in _CURVES or (study.plain is not None and study.runs_out),
        effects=effects_of(model, level) if data.covariate_names else None,
    )


def _with_trends(found: Recommended, study: Study, level: float) -> Recommended:
    """Set the lifetime and recent trends: from β if the model has one, else the forecaster's."""
    if found.beta:
        return found._replace(trend=found.beta.trend, lately=found.beta.trend)
    if study.forecaster is None or found.model == "constant":
        return found
    table = study.forecaster.trends(level)
    life, lately = (BoundedValue.of(row[:3]) for row in table.to_numpy())
    # Where the plain β clearly leans the other way, neither is the whole story.
    plain = study.plain and Now(study.seen_plain, level).beta().trend
    ratios = Ratios(life, lately, float(table["length"].iloc[-1]))
    trend = "unclear" if {life.trend, plain} == {"improving", "worsening"} else life.trend
    return found._replace(trend=trend, lately=lately.trend, ratios=ratios)


def _remaining(study: Study, mtbf: float, level: float, remarks: Remarks) -> BoundedValue | None:
    """Return the faults left: by the chosen curve, or by one that rivals the power law."""
    curve, data = study.choice, study.choice.data
    if curve.name not in _CURVES:
        # Where failures are clearly thinning out, a curve need not quite match the power law.
        slack = CLEAR / 2 * (Now(study.seen_plain, level).beta().trend == "improving")
        near = [x for x in study.finite_curves if x.model.aic_ < study.seen_plain.aic_ + slack]
        if not near:
            return None
        mtbfs = {x.name: x.model.mtbf(data.end) for x in near}
        if mtbfs[longest := max(mtbfs, key=mtbfs.__getitem__)] > 1.5 * mtbf:
            remarks.note("caution", _LEVELS_OFF.format(MODELS[longest], mtbfs[longest]))
        curve = min(near, key=lambda x: x.model.aic_)
    model = cast(NHPP, curve.model)
    # As an aside, it is worth giving only once most of the faults have been found.
    if not model.remaining_ < (math.inf if curve is study.choice else data.n_failures):
        return None
    return BoundedValue.of([model.remaining_, *model.interval("remaining", level=level)])


def _conditional(
    found: Recommended, model: Any, settings: Settings, remarks: Remarks
) -> Recommended:
    """Give only the conditional β, which does not depend on when observation ended."""
    asked = {
        "mission": settings.mission,
        "target": settings.target_mtbf,
        "overhaul": settings.repair_cost or settings.overhaul_cost,
    }
    for name in filter(asked.get, asked):
        remarks.skip(f"recommended.{name}", NO_ENDS)
    if not model.unbiased:
        remarks.skip("recommended.beta", f"Too few systems have a second failure. {NO_ENDS}")
        return found
    bounds = model.interval("beta", level=settings.level, method="exact")
    beta = BoundedValue.of([model.beta_, *bounds])
    return found._replace(beta=beta, trend=beta.trend, lately=beta.trend)


def in_a_line(result: AnalysisResult) -> str:
    """Give both trends, apart only where they differ."""
    best = result.recommended
    if best.lately == best.trend:
        return f"{TRENDS[best.trend]}."
    life = {"improving": "Reliability has improved", "worsening": "Reliability has worsened"}
    if best.trend == "unclear":
        return f"{TRENDS[best.lately]} lately, with no clear trend overall."
    return f"{life[best.trend]} overall, but lately {_LATELY[best.lately]}."


def tell_trends(result: AnalysisResult) -> Lines:
    """Give the evidence for the trends, and the MTBF now."""
    best, label = result.recommended, f"{percent(result.level)} bounds "
    if best.beta:
        beta = bounded(best.beta, landmark=1, label=label)
        yield f"{TRENDS[best.trend]}: β = {beta}, {_OF_BETA[best.trend]}."
    elif ratios := best.ratios:
        record = "each system's record" if _is_fleet(result) else "the log"
        yet = " Yet the plain β, which the earliest ages sway, leans the other way."
        yield (
            f"Over the whole life, {_LATELY[best.trend]}: in the later half of {record}, the "
            f"failure rate was {bounded(ratios.life, landmark=1, label=label)} times that in the "
            f"earlier.{yet * (best.trend != ratios.life.trend)}"
        )
        yield (
            f"Lately, {_LATELY[best.lately]}: in {_recently(result, ratios.time)}, it was "
            f"{bounded(ratios.lately, landmark=1)} times that just before."
        )
    else:
        yield "This model has no trend." if best.mtbf else "The trend cannot be judged."
    yield _mtbf(result, best.mtbf) if best.mtbf else ASK_FOR_THE_END


def _is_fleet(result: AnalysisResult) -> bool:
    return result.data.n_systems > 1 and not is_pooled(result)


def _recently(result: AnalysisResult, time: float) -> str:
    if _is_fleet(result) and result.data.last_date is None:
        return "the last sixth of each record"
    return f"the last {clock_of(result).length(time)}"


def _mtbf(result: AnalysisResult, mtbf: BoundedValue) -> str:
    best, clock = result.recommended, clock_of(result)
    end = clock.length(best.end, given)
    when = f"now, {clock.at(best.end, given)},"
    if is_pooled(result):
        when = f"now, after {end} on test in all,"
    elif _is_fleet(result):
        when = f"of an average system, at the oldest's age of {end},"
    return "The MTBF {} is {} ({}).".format(when, *mtbf_in_words(result, mtbf))


def tell_model(result: AnalysisResult) -> Lines:
    """Name the model, and compare its backtest with that of the recent rate."""
    best = result.recommended
    text = f"Model: {MODELS.get(best.model, 'Conditional power law')}. {best.reason}"
    if result.preventive and best.model != "imperfect_repair":
        text += " It takes preventive work to go on as before."
    yield text
    if record := best.backtest:
        ratio = record.score / max(record.recent_rate_score, 1e-12)
        errors = "far greater than" if math.isinf(ratio) else "about the same as"
        if _EVEN < abs(ratio - 1) < math.inf:
            errors = f"{abs(ratio - 1):.0%} {'greater' if ratio > 1 else 'smaller'} than"
        yield (
            "Fitted to earlier parts of this log, its 90% forecasts held "
            f"{count(record.n_held, 'time')} in {record.n_forecasts}. Its errors were {errors} "
            "those of carrying on the recent rate."
        )
    yield f"All bounds are at {percent(result.level)}, unless it says otherwise."
