"""Put the user's questions to a study."""

import math
from dataclasses import replace
from typing import NamedTuple

from plpkit._estimators.power_law import PowerLawEstimator
from plpkit._report.journal import Journal
from plpkit._report.log import Log
from plpkit._report.parts.answer import find_answer
from plpkit._report.parts.change import find_last_phase
from plpkit._report.parts.chart import find_signals
from plpkit._report.parts.covariates import find_effects
from plpkit._report.parts.data import length_of, summarize, usual_horizon
from plpkit._report.parts.estimators import find_alternative, fit_alternative
from plpkit._report.parts.fleet import find_fleet
from plpkit._report.parts.growth import find_growth, project
from plpkit._report.parts.recommended import CONDITIONAL, find_recommended
from plpkit._report.result import Fleet, Result
from plpkit._report.settings import Settings
from plpkit._report.study import Study
from plpkit._utils.progress import step
from plpkit._utils.text import printable
from plpkit.growth import Projection
from plpkit.planning._fleet import check_split

N_STEPS = 6  # that a study and its answer announce


class Analysis(NamedTuple):
    """The result, and the fits behind it for the plots."""

    result: Result
    settings: Settings
    study: Study
    alternative: PowerLawEstimator | None
    projection: Projection | None


def analyze(log: Log, settings: Settings) -> Analysis:
    """Analyse a log. Any part may be skipped, but without an MLE this raises a ValueError."""
    return answer(Study(log, settings.model, settings.pool), settings)


def answer(study: Study, settings: Settings) -> Analysis:
    """Answer the questions. The study has already settled the model and the pooling."""
    log, data, plain, journal = study.log, study.data, study.plain, Journal()
    journal.include(study.journal)
    horizon = None if settings.horizon is None else length_of(settings.horizon, data)
    if study.choice.data.n_systems == 1:
        if horizon and settings.mission:
            raise ValueError("For one system, horizon and mission are the same. Give one of them.")
        settings = replace(settings, mission=settings.mission or horizon)

    step("setting bounds")
    with journal.listening("answer"):
        whole = find_answer(plain, settings, journal, "answer")
        lambda_ = plain.lambda_ if 0 < plain.lambda_ < math.inf else math.nan
    with journal.listening("recommended"):
        recommended = find_recommended(study.choice, study.merged, settings, journal)
    step("forecasting")
    fleet = _fleet(study, horizon or settings.mission, settings, journal)
    projection = last_phase = covariates = None
    if study.is_growth_test:
        projection = journal.attempt("growth", project, study.prepared, settings)
        for caution in projection.cautions if projection else ():
            journal.note("growth", caution)
    if study.since:
        last_phase = journal.attempt("last_phase", find_last_phase, study.since, settings, journal)
    if log.data.covariate_names:
        covariates = journal.attempt("covariates", find_effects, log.data, settings.level)
    step("comparing estimators")
    second = journal.attempt("alternative", fit_alternative, data, settings)
    alternative = second and journal.attempt("alternative", find_alternative, second, settings)
    comparison, remarks = study.compare(settings)
    journal.include(remarks)

    result = Result(
        beta=plain.beta_,
        theta=plain.theta_,
        lambda_=lambda_,
        level=settings.level,
        source=printable(log.name),
        side=settings.side,
        data=summarize(log.data),
        findings=study.findings,
        recommended=replace(recommended, backtest=study.backtest, checks=study.own_checks),
        fleet=fleet,
        growth=find_growth(projection) if projection else None,
        answer=whole,
        checks=study.checks,
        change=study.change,
        last_phase=last_phase,
        covariates=covariates,
        chart=find_signals(study.chart, data) if study.chart else None,
        alternative=alternative,
        comparison=comparison,
        skipped=journal.skipped,
        notes=journal.notes,
        reading=[*log.reading, *log.opening],
    )
    return Analysis(result, settings, study, second if alternative else None, projection)


def _fleet(
    study: Study, horizon: float | None, settings: Settings, journal: Journal
) -> Fleet | None:
    choice, as_read = study.choice, study.log.data
    if choice.data.n_systems == 1 or choice.name == CONDITIONAL:
        if settings.by is not None:
            journal.skip("fleet.groups", "Only a fleet's total is split, and this log gets none.")
        return None
    check_split(settings.by, as_read)
    horizon = horizon or usual_horizon(as_read)
    return journal.attempt("fleet", find_fleet, choice, as_read, study.plain, horizon, settings)
