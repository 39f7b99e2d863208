"""Compute every number of the report from a study and the settings."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from sklearn.base import clone

from plpkit._data import FailureData, facts
from plpkit._data.calendar import Date
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._report.checks import find_gaps
from plpkit._report.document import describe
from plpkit._report.inputs import Settings
from plpkit._report.outline import Document
from plpkit._report.remarks import Remarks
from plpkit._report.schema import AnalysisResult, Data
from plpkit._report.study import CONDITIONAL, Study
from plpkit._report.topics import estimators, goal, headline, maintenance, outlook, power_law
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
    alternative: PowerLawEstimator | None = None
    projection: Projection | None = None
    chart: ControlChart | None = None

    @property
    def document(self) -> Document:
        """The result in words."""
        return describe(self.result, self.study.log.opening, self.settings.estimators)


def answer(study: Study, settings: Settings, *, compares: bool = True) -> Analysis:
    """Answer the questions. The study has already settled the model, its change and the pooling.

    Any part may be skipped, but without a headline this raises a ValueError. Unless it `compares`,
    the other estimators are not fitted: only the JSON and the appendix show them.
    """
    log, data, plain, remarks = study.log, study.data, study.plain, Remarks()
    remarks.include(study.remarks)
    if isinstance(horizon := settings.horizon, Date):
        horizon = facts.time_until(data, "The horizon", horizon)
    horizon = horizon and float(horizon)
    if study.seen.n_systems == 1:
        if horizon and settings.mission:
            raise ValueError("For one system, horizon and mission are the same. Give one of them.")
        settings = replace(settings, mission=settings.mission or horizon)
    else:
        facts.check_split(settings.by, study.seen)

    step("setting bounds")
    whole, beta, theta, lambda_ = None, math.nan, math.nan, math.nan
    if plain is not None:
        with remarks.listening("answer"):
            whole = headline.find_answer(plain, settings, remarks, "answer")
            beta, theta, lambda_ = plain.beta_, plain.theta_, plain.lambda_ or math.nan
    is_maintained = facts.n_preventive(study.seen) > 0 and study.choice.name != CONDITIONAL
    with remarks.listening("recommended"):
        # With preventive maintenance in the data, the advice on overhauls comes from its model.
        no_costs = replace(settings, repair_cost=None, overhaul_cost=None)
        best = headline.find_recommended(study, no_costs if is_maintained else settings, remarks)
    result = AnalysisResult(
        beta=beta,
        theta=theta,
        lambda_=lambda_,
        level=settings.level,
        source=printable(log.name),
        side=settings.side,
        data=_summarize(log.data),
        findings=study.findings,
        recommended=best,
        answer=whole,
        checks=study.checks,
        change=study.change,
        skipped=remarks.skipped,  # both lists grow as the other parts are added
        notes=remarks.notes,
        reading=[*log.reading, *log.opening],
    )
    if best.mtbf and best.target and best.model in ("power_law", "constant") and not best.effects:
        with remarks.listening("handbook"):
            result.handbook = goal.find_handbook(study, best.mtbf, best.target, settings, remarks)
    if is_maintained:
        maintenance.add_preventive(result, study, settings, remarks)

    step("forecasting")
    outlook.add_to_come(result, study, replace(settings, horizon=horizon), remarks)
    if plain is None:
        return Analysis(result, settings, study)
    projection, level, every = None, settings.level, settings.every
    result.last_period = study.once(
        remarks, "last_period", lambda _: outlook.find_last_period(study, settings), every, level
    )
    if study.is_growth_test:
        projection = maintenance.add_growth(result, study, settings, remarks)
    if since := study.since:
        find = partial(headline.find_answer, settings=settings, remarks=remarks, part="last_phase")
        result.last_phase = remarks.attempt("last_phase", lambda: find(clone(plain).fit(since)))
    if log.data.covariate_names:
        result.covariates = remarks.attempt("covariates", power_law.find_effects, log.data, level)
    if (at := settings.changed) is not None:
        result.changed = study.once(
            remarks, "changed", lambda _: maintenance.find_changed(study, at, level), at, level
        )
    if chart := study.once(remarks, "chart", lambda _: power_law.fit_chart(data)):
        result.chart = power_law.find_signals(chart, data)

    step("cross-checking")
    second = None
    if compares:
        found = remarks.attempt("alternative", estimators.find_alternative, data, settings)
        second, result.alternative = found or (None, None)
        compare = partial(estimators.find_comparison, data, settings)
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
