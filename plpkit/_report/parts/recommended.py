"""The figures of the model that was picked."""

import math
from dataclasses import replace

import numpy as np

from plpkit import stats
from plpkit._data import FailureData
from plpkit._data.table import find_systems
from plpkit._estimators import NHPP, PLPMLE, PLPForecaster, PLPFrailty, PLPNewton
from plpkit._report.journal import Journal
from plpkit._report.parts.answer import Now, estimate, find_prospects, trend_of, widened
from plpkit._report.parts.choice import Choice, is_seasonal
from plpkit._report.parts.covariates import effects_of
from plpkit._report.result import Backtest, Estimate, Mission, Recommended, Trend
from plpkit._report.settings import Settings
from plpkit._utils.typing import FloatArray
from plpkit.model_selection import backtest
from plpkit.planning._periods import length_of

CONDITIONAL = "conditional"
_WITH_BETA = ("power_law", "frailty", "piecewise")
_RIVAL = (
    "Another curve, which levels off as when few faults remain, fits about as well. The bounds on "
    "the MTBF and on the failures to come are widened to take in its own."
)
_BACKTESTED = range(10, 50_000)


def find_recommended(
    choice: Choice, merged: FailureData | None, settings: Settings, journal: Journal
) -> Recommended:
    """Answer by the chosen model. With quick repeats, the trend is that of the `merged` log."""
    name, reason, model, data, rival = choice
    now = Now(model, settings.level, settings.side, usual_covariates(data))
    bare = Recommended(name, reason, data.end, data.n_failures, "unclear")
    if name == CONDITIONAL:
        bounds = journal.attempt("recommended.beta", _conditional_beta, data, now.level)
        return replace(bare, beta=bounds, trend=trend_of(bounds)) if bounds else bare
    beta, mtbf = now.beta() if name in _WITH_BETA else None, now.mtbf()
    other = now._replace(model=rival) if rival else None
    if other:
        journal.note("recommended", _RIVAL)
        mtbf = widened(mtbf, other.mtbf())
    next_failure, mission, target, overhaul = find_prospects(
        now, beta, mtbf, settings, journal, "recommended"
    )
    if other and mission:
        second = other.mission(mission.time)
        reliability = widened(mission.reliability, second.reliability)
        mission = Mission(mission.time, reliability, widened(mission.failures, second.failures))
    if beta and merged is not None:
        beta = Now(PLPMLE().fit(merged), now.level).beta()
    trend = trend_of(beta) if beta else _trend_of_rate(now, data, merged or data)
    remaining = effects = None
    if isinstance(model, NHPP) and math.isfinite(model.remaining_):
        remaining = estimate(model.remaining_, *model.interval("remaining", level=now.level))
    if isinstance(model, PLPNewton | PLPFrailty | PLPForecaster) and data.covariate_names:
        effects = effects_of(model, now.level)
    return replace(
        bare,
        trend=trend,
        beta=beta,
        mtbf=mtbf,
        next_failure=next_failure,
        mission=mission,
        target=target,
        overhaul=overhaul,
        remaining=remaining,
        effects=effects,
    )


def find_backtest(choice: Choice) -> Backtest | None:
    """Count the forecasts that would have held, where the log is neither too short nor too long."""
    if choice.name == CONDITIONAL or choice.data.n_failures not in _BACKTESTED:
        return None
    table = Journal().attempt("backtest", backtest, choice.model, choice.data)
    if table is None:
        return None
    held = table["observed"].between(table["low"], table["high"])
    return Backtest(int(held.sum()), int(table["expected"].count()))


def usual_covariates(data: FailureData) -> FloatArray | None:
    """Return the covariates of one system as they are now, or their mean over a fleet's."""
    if not data.covariate_names:
        return None
    _, offsets, _ = find_systems(data._table)
    return data.X[offsets[1:] - 1, 1:].mean(axis=0)


def _trend_of_rate(now: Now, data: FailureData, merged: FailureData) -> Trend:
    """Set the failure rate now against its average. For a power law, their ratio is β itself."""
    mean, now = data._table.gap.sum() / data.n_failures, now._replace(side="both")
    # A hard winter is no trend.
    mtbf = now.mean_mtbf(length_of("year", data)) if is_seasonal(now.model) else now.mtbf()
    ratio = estimate(*mean / np.maximum([mtbf.estimate, mtbf.high, mtbf.low], 1e-200))
    leaning: Trend = "improving" if ratio.estimate < 1 else "worsening"
    # The rate of this moment may be too vague to show what the whole log does.
    test = Journal().attempt("trend", stats.lewis_robinson_test, merged)
    is_shown = test and test.pvalue < 1 - now.level and test.direction == leaning
    return leaning if is_shown else trend_of(ratio)


def _conditional_beta(data: FailureData, level: float) -> Estimate:
    model = PLPMLE(unbiased=True).fit(data)
    return estimate(model.beta_, *model.interval("beta", level=level, method="exact"))
