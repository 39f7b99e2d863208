"""Put the user's questions to a study."""

import math
from dataclasses import replace
from typing import NamedTuple

from plpkit._data import facts
from plpkit._data.calendar import Date
from plpkit._data.marks import Outages
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._report.answers import estimators, fixes, maintenance, power_law
from plpkit._report.answers.headline import NO_ENDS, find_recommended
from plpkit._report.answers.one_system import Now, find_answer, find_overhaul
from plpkit._report.answers.to_come import ToCome, find_modes, find_to_come
from plpkit._report.model.choice import CONDITIONAL
from plpkit._report.model.study import Study
from plpkit._report.questions import Settings
from plpkit._report.reading.extent import length_of, summarize, usual_horizon
from plpkit._report.reading.source import Log
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Changed, Mode, Overhaul, Preventive, Result
from plpkit._utils.progress import step
from plpkit._utils.text import printable
from plpkit.growth import Projection
from plpkit.stats._control_chart import ControlChart

N_STEPS = 6  # that a study and its answer announce


class Analysis(NamedTuple):
    """The result, and the fits behind it for the plots."""

    result: Result
    settings: Settings
    study: Study
    alternative: PowerLawEstimator | None
    projection: Projection | None
    chart: ControlChart | None


def analyze(log: Log, settings: Settings) -> Analysis:
    """Analyse a log. Any part may be skipped, but without an MLE this raises a ValueError."""
    return answer(Study(log, settings.model, settings.pool), settings)


def answer(study: Study, settings: Settings) -> Analysis:
    """Answer the questions. The study has already settled the model and the pooling."""
    log, data, plain, remarks = study.log, study.data, study.plain, Remarks()
    remarks.include(study.remarks)
    horizon = None if settings.horizon is None else length_of(settings.horizon, data)
    if study.seen.n_systems == 1:
        if horizon and settings.mission:
            raise ValueError("For one system, horizon and mission are the same. Give one of them.")
        settings = replace(settings, mission=settings.mission or horizon)
    else:
        facts.check_split(settings.by, study.seen)

    step("setting bounds")
    with remarks.listening("answer"):
        whole = find_answer(plain, settings, remarks, "answer")
        lambda_ = plain.lambda_ if 0 < plain.lambda_ < math.inf else math.nan
    is_maintained = facts.n_preventive(study.seen) > 0 and study.choice.name != CONDITIONAL
    with remarks.listening("recommended"):
        asked = (
            replace(settings, repair_cost=None, overhaul_cost=None) if is_maintained else settings
        )
        best = find_recommended(study, asked, remarks)
    preventive = None
    if is_maintained:
        preventive, overhaul = _preventive(study, settings, remarks)
        best = replace(best, overhaul=overhaul)

    step("forecasting")
    ahead, modes = _ahead(study, horizon or settings.mission, settings, remarks)
    if best.mission and ahead.forecast and not ahead.fleet:  # which knows of outages and modes
        best = replace(best, mission=replace(best.mission, failures=ahead.forecast.failures))
    projection = last_phase = covariates = availability = None
    if ahead.forecast and Outages.of(study.seen):
        arguments = study.seen, ahead.downtime, settings.level
        availability = remarks.attempt("availability", maintenance.find_availability, *arguments)
    if study.is_growth_test:
        projection = remarks.attempt("growth", fixes.project, study.seen, settings)
        for caution in projection.cautions if projection else ():
            remarks.note("growth", caution)
    if study.since:
        find = power_law.find_last_phase
        last_phase = remarks.attempt("last_phase", find, study.since, settings, remarks)
    if log.data.covariate_names:
        covariates = remarks.attempt("covariates", power_law.find_effects, log.data, settings.level)
    changed = _changed(study, settings, remarks)
    chart = study.once(
        "chart", remarks, lambda own: own.attempt("chart", power_law.fit_chart, data)
    )

    step("comparing estimators")
    second = remarks.attempt("alternative", estimators.fit_alternative, data, settings)
    alternative = second and remarks.attempt(
        "alternative", estimators.find_alternative, second, settings
    )
    comparison = study.once(
        repr(settings.bayes),
        remarks,
        lambda own: own.attempt("comparison", estimators.find_comparison, data, settings, own),
    )
    result = Result(
        beta=plain.beta_,
        theta=plain.theta_,
        lambda_=lambda_,
        level=settings.level,
        source=printable(log.name),
        side=settings.side,
        data=summarize(log.data),
        findings=study.findings,
        recommended=best,
        fleet=ahead.fleet,
        forecast=ahead.forecast,
        periods=ahead.periods,
        modes=modes,
        cost=ahead.cost,
        availability=availability,
        preventive=preventive,
        changed=changed,
        growth=fixes.find_growth(projection) if projection else None,
        answer=whole,
        checks=study.checks,
        change=study.change,
        last_phase=last_phase,
        covariates=covariates,
        chart=power_law.find_signals(chart, data) if chart else None,
        alternative=alternative,
        comparison=comparison,
        skipped=remarks.skipped,
        notes=remarks.notes,
        reading=[*log.reading, *log.opening],
    )
    return Analysis(result, settings, study, second if alternative else None, projection, chart)


def _ahead(
    study: Study, horizon: float | None, settings: Settings, remarks: Remarks
) -> tuple[ToCome, list[Mode] | None]:
    data = study.seen
    if study.choice.name == CONDITIONAL:
        wanted = {
            "forecast": horizon,
            "fleet.groups": settings.by,
            "periods": settings.every,
            "modes": data.modes is not None,
            "availability": Outages.of(data),
            "preventive": facts.n_preventive(data),
        }
        for part in filter(wanted.get, wanted):
            remarks.skip(part, NO_ENDS)
        return ToCome(), None
    ahead = find_to_come(study, horizon or usual_horizon(data), settings, remarks)
    if data.modes is None or study.is_growth_test:
        return ahead, None
    return ahead, remarks.attempt("modes", find_modes, study, ahead.by_mode, settings.level)


def _preventive(
    study: Study, settings: Settings, remarks: Remarks
) -> tuple[Preventive | None, Overhaul | None]:
    """Return what the log's preventive work does, and its best interval if that was asked for."""
    data, fit, found = study.data, maintenance.fit_preventive, None
    if fitted := study.once("work", remarks, lambda own: own.attempt("preventive", fit, data)):
        found = remarks.attempt(
            "preventive", maintenance.find_preventive, data, *fitted, settings.level
        )
    if not (settings.repair_cost or settings.overhaul_cost):
        return found, None
    if not (fitted and found and found.helps):
        remarks.skip(
            "recommended.overhaul", "The log does not show that its preventive work helps."
        )
        return found, None
    now = Now(fitted[0], settings.level)
    return found, remarks.attempt("recommended.overhaul", find_overhaul, now, None, settings)


def _changed(study: Study, settings: Settings, remarks: Remarks) -> Changed | None:
    if (at := settings.changed) is None:
        return None
    if study.choice.name == CONDITIONAL:
        remarks.skip("changed", NO_ENDS)
        return None
    data = study.log.data if isinstance(at, Date) else study.seen
    return study.once(
        (at, settings.level),
        remarks,
        lambda own: own.attempt("changed", maintenance.find_changed, data, at, settings.level),
    )
