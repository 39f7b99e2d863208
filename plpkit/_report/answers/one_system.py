"""What a fitted model says of one system: its trend, its MTBF, what comes next and what to plan."""

import contextlib
import math
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from plpkit import planning
from plpkit._data import FailureData
from plpkit._data.facts import systems_of, table_of
from plpkit._inference.queries import CurveQuery, find_tails, include_estimate, log_expected
from plpkit._models.nhpp.estimator import NHPP
from plpkit._models.power_law.mle import PLPMLE
from plpkit._options import MODELS
from plpkit._report import schema
from plpkit._report.inputs import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Answer, BoundedValue, Recommended, Side, Status
from plpkit._report.study import CLEAR, CONDITIONAL, FEW_FAILURES, FINITE_CURVES, Study
from plpkit._utils.typing import FloatArray

AnswerT = TypeVar("AnswerT", Answer, Recommended)

_ENDS_MATTER = (
    "The estimate of β is biased here, as when systems ran on after their last failures, or "
    "stopped early because they failed often. Its bounds are widened to take in the conditional "
    "ones, {:.3g} to {:.3g}, which do not depend on how observation ended."
)
NO_ENDS = (
    "The log does not say when observation ended. Give the end; or, if each history really stops "
    "at its last row, set the end to last."
)
_WITH_BETA = ("power_law", "frailty", "piecewise")
_CURVES = (*FINITE_CURVES, "log_linear", "musa_okumoto")
_LEVELS_OFF = (
    "The {} fits too, and levels off as when few faults remain. If it holds, the MTBF is nearer "
    "{:,.3g}, and fewer failures will come."
)


class Now(NamedTuple):
    """One system at the greatest age observed, with these covariates if the model has any."""

    model: Any
    level: float
    side: Side = "both"
    covariates: FloatArray | None = None
    repaired: tuple[float, Any] | None = None  # an age and a system, if repairs undo wear

    def beta(self) -> BoundedValue:
        """Return β with its bounds; if there are phases, that of the last."""
        beta = self.model._parameters()["beta"]
        return BoundedValue.of([beta, *self.model.interval("beta", level=self.level)])

    def mtbf(self) -> BoundedValue:
        """Return the instantaneous MTBF."""
        model, end = self.model, self.model.end_
        if not self.repaired:
            mtbf = model.mtbf(end, covariates=self.covariates)
            return BoundedValue.of([mtbf, *self._bounds("mtbf")])
        # The rate falls at each repair and climbs again, so this is the mean gap after the latest.
        (age, system), tails = self.repaired, find_tails(self.level, self.side)
        query = CurveQuery.one(log_expected, age, model._conditions(np.empty(0), system))
        law, *_, virtual_ages = model._mixture().components(query)
        bounds = np.quantile(law._expected_gap(virtual_ages[0]), [x.probability for x in tails])
        bounds = np.where([self.side == "upper", self.side == "lower"], [0, math.inf], bounds)
        mtbf = model.predict([[age]], system=system)[0]
        return BoundedValue.of([mtbf, *map(include_estimate, bounds, [mtbf] * 2, tails)])

    def reliability(self, mission: float) -> BoundedValue:
        """Return the chance of no failure in a mission."""
        chance = self.model.reliability(mission, self.model.end_, covariates=self.covariates)
        return BoundedValue.of([chance, *self._bounds("reliability", mission)])

    def next_failure(self) -> BoundedValue:
        """Return the time to the next failure."""
        row = [[self.model.end_, *([] if self.covariates is None else self.covariates)]]
        bounds = self.model.predict_interval(row, level=self.level)[0]
        return BoundedValue.of([self.model.predict(row)[0], *bounds])

    def mission(self, time: float) -> schema.Mission:
        """Return the prospects over that much more time."""
        until = self.model.end_ + time
        failures = self.model.forecast(until, level=self.level, covariates=self.covariates)
        return schema.Mission(time, self.reliability(time), BoundedValue.of(failures))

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
            beta = BoundedValue(beta.estimate, min(low, beta.low), max(high, beta.high))
            remarks.note(part, _ENDS_MATTER.format(low, high))
    found = Answer(round(model.n_failures_), beta.trend, beta, mtbf)
    return _with_prospects(found, now, settings, remarks, part)


def _with_prospects(
    found: AnswerT, now: Now, settings: Settings, remarks: Remarks, part: str
) -> AnswerT:
    """Add the next failure, and what was asked about a mission, a goal and an overhaul."""
    beta, mtbf = found.beta, found.mtbf
    found = found._replace(next_failure=remarks.attempt(f"{part}.next_failure", now.next_failure))
    if time := settings.mission:
        found = found._replace(mission=remarks.attempt(f"{part}.mission", now.mission, time))
    if mtbf and (goal := settings.target_mtbf):
        age = remarks.attempt(f"{part}.target.age", _age_at_goal, now, beta, goal)
        status: Status = "met" if mtbf.low >= goal else "not_met" if mtbf.high < goal else "unclear"
        found = found._replace(target=schema.Target(goal, status, age))
    if settings.repair_cost or settings.overhaul_cost:
        overhaul = remarks.attempt(f"{part}.overhaul", find_overhaul, now, beta, settings)
        found = found._replace(overhaul=overhaul)
    return found


def _age_at_goal(now: Now, beta: BoundedValue | None, goal: float) -> BoundedValue:
    if beta and beta.low < 1 <= beta.estimate:
        raise ValueError("The data show no growth to project, though they cannot rule it out.")
    plan = planning.time_to_target(now.model, goal, level=now.level, covariates=now.covariates)
    return BoundedValue.of([plan.time, *plan.interval])


def find_overhaul(now: Now, beta: BoundedValue | None, settings: Settings) -> schema.Overhaul:
    """Return the best age, or the best interval of the log's preventive work."""
    repair, overhaul = settings.repair_cost, settings.overhaul_cost
    if not (repair and overhaul):
        raise ValueError("It needs both the cost of a repair and that of an overhaul.")
    if beta and beta.estimate <= 1 < beta.high:
        raise ValueError("The data show no wear to undo, though they cannot rule it out.")
    costs = {"repair_cost": repair, "overhaul_cost": overhaul}
    plan = planning.optimal_overhaul(now.model, **costs, level=now.level, covariates=now.covariates)
    return schema.Overhaul(repair, overhaul, BoundedValue.of([plan.time, *plan.interval]))


def find_recommended(study: Study, settings: Settings, remarks: Remarks) -> Recommended:
    """Answer the questions in `settings` by the chosen model."""
    name, reason, model, data, record = study.choice
    found = Recommended(name, reason, data.end, data.n_failures, "unclear")
    found = found._replace(backtest=record, checks=study.own_checks)
    if name == CONDITIONAL:
        return _conditional(found, model, settings, remarks)
    level, repaired = settings.level, None
    if name == "imperfect_repair":
        stops = table_of(data).stop * (table_of(data).failures > 0)
        repaired = stops.max(), data.groups[stops.argmax()]
    now = Now(model, level, settings.side, usual_covariates(data), repaired)
    beta, mtbf = now.beta() if name in _WITH_BETA else None, now.mtbf()
    found = found._replace(beta=beta, mtbf=mtbf)
    found = _with_prospects(found, now, settings, remarks, "recommended")
    return _with_trends(found, study, level)._replace(
        remaining=_remaining(study, mtbf.estimate, level, remarks),
        effects=effects_of(model, level) if data.covariate_names else None,
    )


def usual_covariates(data: FailureData) -> FloatArray | None:
    """Return the covariates of one system as they are now, or their mean over a fleet's."""
    if not data.covariate_names:
        return None
    _, offsets, _ = systems_of(data)
    return data.X[offsets[1:] - 1, 1:].mean(axis=0)


def effects_of(model: Any, level: float) -> list[schema.Effect]:
    """Return the rate ratio of each covariate."""
    ratios = model.coefficients(level)[["rate_ratio", "low", "high"]]
    return [schema.Effect(name, BoundedValue(*ratio)) for name, *ratio in ratios.itertuples()]


def _with_trends(found: Recommended, study: Study, level: float) -> Recommended:
    """Set the lifetime and recent trends: from β if the model has one, else the forecaster's."""
    if found.beta:
        return found._replace(trend=found.beta.trend, lately=found.beta.trend)
    if study.forecaster is None or found.model == "constant":
        return found
    table = study.forecaster.trends(level)
    life, lately = (BoundedValue.of(row[:3]) for row in table.to_numpy())
    # Where the plain β clearly leans the other way, neither is the whole story.
    is_mixed = {life.trend, Now(study.seen_plain, level).beta().trend} == {"improving", "worsening"}
    ratios = schema.Ratios(life, lately, float(table["length"].iloc[-1]))
    trend = "unclear" if is_mixed else life.trend
    return found._replace(trend=trend, lately=lately.trend, ratios=ratios)


def _remaining(study: Study, mtbf: float, level: float, remarks: Remarks) -> BoundedValue | None:
    """Return the faults left: by the curve asked for, or by one that rivals the power law."""
    curve, data = study.choice, study.choice.data
    if curve.name not in _CURVES:
        if data.n_systems > 1 or data.n_failures < FEW_FAILURES or study.is_growth_test:
            return None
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
