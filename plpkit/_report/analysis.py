"""Compute every number of the report from a study and the settings."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._report.inputs import Log, Settings
from plpkit._report.missing import find_gaps
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, Data
from plpkit._report.study import CONDITIONAL, Study
from plpkit._report.topics.estimators import find_alternative, find_comparison, fit_alternative
from plpkit._report.topics.headline import find_answer, find_recommended
from plpkit._report.topics.maintenance import add_growth, add_preventive, find_changed
from plpkit._report.topics.outlook import add_to_come
from plpkit._report.topics.power_law import find_effects, find_last_phase, find_signals, fit_chart
from plpkit._utils.progress import step
from plpkit._utils.text import printable
from plpkit.growth import Projection
from plpkit.stats._control_chart import ControlChart

N_STEPS = 6  # that a study and its answer announce


class Analysis(NamedTuple):
    """The result, and the fits behind it for the plots."""

    result: AnalysisResult
    settings: Settings
    study: Study
    alternative: PowerLawEstimator | None
    projection: Projection | None
    chart: ControlChart | None


def analyze(log: Log, settings: Settings) -> Analysis:
    """Analyse a log. Any part may be skipped, but without an MLE this raises a ValueError."""
    return answer(Study(log, settings.model, settings.pool, settings.changed), settings)


def answer(study: Study, settings: Settings) -> Analysis:
    """Answer the questions. The study has already settled the model, its change and the pooling."""
    log, data, plain, remarks = study.log, study.data, study.plain, Remarks()
    remarks.include(study.remarks)
    if isinstance(horizon := settings.horizon, Date):
        horizon = facts.time_until(data, "The horizon", horizon)
    elif horizon is not None:
        horizon = float(horizon)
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
        # With preventive maintenance in the data, the advice on overhauls comes from its model.
        no_costs = replace(settings, repair_cost=None, overhaul_cost=None)
        best = find_recommended(study, no_costs if is_maintained else settings, remarks)
    result = AnalysisResult(
        beta=plain.beta_,
        theta=plain.theta_,
        lambda_=lambda_,
        level=settings.level,
        source=printable(log.name),
        side=settings.side,
        data=_summarize(log.data),
        findings=study.findings,
        gaps_in_log=[],
        recommended=best,
        answer=whole,
        checks=study.checks,
        change=study.change,
        skipped=remarks.skipped,  # both lists grow as the other parts are added
        notes=remarks.notes,
        reading=[*log.reading, *log.opening],
    )
    if is_maintained:
        add_preventive(result, study, settings, remarks)

    step("forecasting")
    add_to_come(result, study, settings, remarks, horizon or settings.mission)
    projection, level = None, settings.level
    if study.is_growth_test:
        projection = add_growth(result, study, settings, remarks)
    if study.since:
        find = find_last_phase
        result.last_phase = remarks.attempt("last_phase", find, study.since, settings, remarks)
    if log.data.covariate_names:
        result.covariates = remarks.attempt("covariates", find_effects, log.data, level)
    if (at := settings.changed) is not None:
        result.changed = study.once(
            remarks, "changed", lambda _: find_changed(study, at, level), at, level
        )
    if chart := study.once(remarks, "chart", lambda _: fit_chart(data)):
        result.chart = find_signals(chart, data)

    step("comparing estimators")
    if second := remarks.attempt("alternative", fit_alternative, data, settings):
        find_second = find_alternative
        result.alternative = remarks.attempt("alternative", find_second, second, settings)
    compare = partial(find_comparison, data, settings)
    result.comparison = study.once(remarks, "comparison", compare, repr(settings.bayes))
    result.gaps_in_log = study.once(remarks, "gaps_in_log", partial(find_gaps, log)) or []
    return Analysis(result, settings, study, second, projection, chart)


def _summarize(data: FailureData) -> Data:
    """Return what was observed."""
    calendar = facts.own_calendar(data)
    return Data(
        n_failures=data.n_failures,
        n_systems=data.n_systems,
        end=data.end,
        unit=data.unit,
        grouped=data.is_grouped,
        from_age_zero=facts.is_from_age_zero(data),
        ends_at_failure=bool(facts.stops_at_failure(data).all()),
        covariates=list(data.covariate_names),
        origin=None if calendar is None else str(calendar.dates(0.0)),
        last_date=str(facts.dates_observed(data)[1]) if facts.is_dated(data) else None,
    )
