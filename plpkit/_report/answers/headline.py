"""The figures of the model that was picked."""

import math
from dataclasses import replace
from typing import Any, cast

from plpkit._data import FailureData
from plpkit._data.facts import systems_of
from plpkit._models.nhpp.estimator import NHPP
from plpkit._options import MODELS
from plpkit._report.answers.one_system import Now, find_prospects
from plpkit._report.model.choice import CLEAR, CONDITIONAL, FEW_FAILURES, fit_named
from plpkit._report.model.study import Study
from plpkit._report.questions import Settings
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Effect, Estimate, Ratios, Recommended
from plpkit._utils.typing import FloatArray

NO_ENDS = (
    "The log does not say when observation ended. Give the end; or, if each history really stops "
    "at its last row, set the end to last."
)
_WITH_BETA = ("power_law", "frailty", "piecewise")
_LEVEL_OFF = ("goel_okumoto", "s_shaped")
_CURVES = (*_LEVEL_OFF, "log_linear", "musa_okumoto")
_LEVELS_OFF = (
    "The {} fits too, and levels off as when few faults remain. If it holds, the MTBF is nearer "
    "{:,.3g}, and fewer failures will come."
)


def find_recommended(study: Study, settings: Settings, remarks: Remarks) -> Recommended:
    """Answer by the chosen model."""
    name, reason, model, data, record = study.choice
    found = Recommended(name, reason, data.end, data.n_failures, "unclear", backtest=record)
    found = replace(found, checks=study.own_checks)
    if name == CONDITIONAL:
        return _conditional(found, model, settings, remarks)
    now = Now(
        model, settings.level, settings.side, usual_covariates(data), name == "imperfect_repair"
    )
    beta, mtbf = now.beta() if name in _WITH_BETA else None, now.mtbf()
    next_failure, mission, target, overhaul = find_prospects(
        now, beta, mtbf, settings, remarks, "recommended"
    )
    return replace(
        _with_trends(replace(found, beta=beta), study, settings.level),
        mtbf=mtbf,
        next_failure=next_failure,
        mission=mission,
        target=target,
        overhaul=overhaul,
        remaining=_remaining(study, mtbf, now.level, remarks),
        effects=effects_of(model, now.level) if data.covariate_names else None,
    )


def usual_covariates(data: FailureData) -> FloatArray | None:
    """Return the covariates of one system as they are now, or their mean over a fleet's."""
    if not data.covariate_names:
        return None
    _, offsets, _ = systems_of(data)
    return data.X[offsets[1:] - 1, 1:].mean(axis=0)


def effects_of(model: Any, level: float) -> list[Effect]:
    """Return the rate ratio of each covariate."""
    ratios = model.coefficients(level)[["rate_ratio", "low", "high"]]
    return [Effect(name, Estimate(*ratio)) for name, *ratio in ratios.itertuples()]


def _with_trends(found: Recommended, study: Study, level: float) -> Recommended:
    """Give a power law its one trend, and any other model the forecaster's two."""
    if found.beta:
        return replace(found, trend=found.beta.trend, lately=found.beta.trend)
    if study.forecaster is None or found.model == "constant":
        return found
    table = study.forecaster.trends(level)
    life, lately = (Estimate.of(row[:3]) for row in table.to_numpy())
    # Where the plain β clearly leans the other way, neither is the whole story.
    is_mixed = {life.trend, Now(study.seen_plain, level).beta().trend} == {"improving", "worsening"}
    ratios = Ratios(life, lately, float(table["length"].iloc[-1]))
    return replace(
        found, trend="unclear" if is_mixed else life.trend, lately=lately.trend, ratios=ratios
    )


def _remaining(study: Study, mtbf: Estimate, level: float, remarks: Remarks) -> Estimate | None:
    """Return the faults left: by the curve asked for, or by one that rivals the power law."""
    curve, data = study.choice, study.choice.data
    if curve.name not in _CURVES:
        if data.n_systems > 1 or data.n_failures < FEW_FAILURES or study.is_growth_test:
            return None
        fits = study.once(
            "curves",
            Remarks(),
            lambda own: [own.attempt("", fit_named, x, data) for x in _LEVEL_OFF],
        )
        # Where failures are clearly thinning out, a curve need not quite match the power law.
        slack = CLEAR / 2 * (Now(study.seen_plain, level).beta().trend == "improving")
        near = [x for x in fits if x and x.model.aic_ < study.seen_plain.aic_ + slack]
        if not near:
            return None
        if (longest := max(near, key=lambda x: x.model.mtbf(data.end))).model.mtbf(
            data.end
        ) > 1.5 * mtbf.estimate:
            remarks.note(
                "caution", _LEVELS_OFF.format(MODELS[longest.name], longest.model.mtbf(data.end))
            )
        curve = min(near, key=lambda x: x.model.aic_)
    model = cast(NHPP, curve.model)
    # As an aside, it is worth giving only once most of the faults have been found.
    if not model.remaining_ < (math.inf if curve is study.choice else data.n_failures):
        return None
    return Estimate.of([model.remaining_, *model.interval("remaining", level=level)])


def _conditional(
    found: Recommended, model: Any, settings: Settings, remarks: Remarks
) -> Recommended:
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
    beta = Estimate.of([model.beta_, *model.interval("beta", level=settings.level, method="exact")])
    return replace(found, beta=beta, trend=beta.trend, lately=beta.trend)
