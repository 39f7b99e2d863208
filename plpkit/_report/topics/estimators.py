"""What the other estimators of the power law say."""

import math

import numpy as np
import pandas as pd
from sklearn.base import clone

from plpkit._data import FailureData, facts
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.regression import PLPRegression
from plpkit._report.checks import require_exact_times
from plpkit._report.inputs import ESTIMATORS, Settings
from plpkit._report.numbers import bounded, number
from plpkit._report.outline import Lines
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Alternative, AnalysisResult, Comparison, Contender
from plpkit._report.topics.now import Now
from plpkit._utils.text import count
from plpkit._utils.typing import IntArray
from plpkit.model_selection._compare import rank
from plpkit.priors._resolve import is_fitted_to_data

# Longer logs are forecast in blocks, since some estimators refit from scratch at every step.
MOST_STEPS = 1000
MOST_STEPS_WITH_FITTED_PRIOR = 100
N_BLOCKS = 20
# Beyond this many spells, a sample of them in a few blocks ranks the estimators as well as all do.
MOST_SCORED, N_LONG_BLOCKS = 100_000, 4
LEAST_FAILURES = 5
MOST_BOOTSTRAPPED = 1000
_PARTIAL = "An estimator that could not forecast every spell is judged on the rest."
_REGRESSIONS = "duane", "gap_regression"
# A lead of less than this in total log score is customarily taken as weak evidence.
CLEAR_LEAD = 2.0
_METHODS = {
    "one_step": "each from the log before it",
    "blocks": "made in blocks from the log before them, to save time on a long log",
}


def find_alternative(
    data: FailureData, settings: Settings
) -> tuple[PowerLawEstimator, Alternative]:
    """Fit the estimator that is to stand beside the MLE, and return it with its figures."""
    model = _fit(settings.alternative, data, settings)
    if settings.alternative in _REGRESSIONS and len(data) > MOST_BOOTSTRAPPED:
        raise ValueError("Its bounds are simulated, which takes too long for a log of this size.")
    now, call = Now(model, settings.level, settings.side), " ".join(repr(model).split())
    reliability = now.reliability(settings.mission) if settings.mission else None
    return model, Alternative(settings.alternative, call, now.beta(), now.mtbf(), reliability)


def find_comparison(data: FailureData, settings: Settings, remarks: Remarks) -> Comparison:
    """Rank the estimators by their forecasts of spells that they had not seen."""
    if data.n_failures <= LEAST_FAILURES:
        raise ValueError(f"It needs more than {LEAST_FAILURES} failures.")
    models = {
        name: model
        for name in ESTIMATORS
        if (model := remarks.attempt(f"comparison.{name}", _fit, name, data, settings)) is not None
    }
    fits_prior = is_fitted_to_data(settings.bayes.prior)
    in_steps = len(data) <= (MOST_STEPS_WITH_FITTED_PRIOR if fits_prior else MOST_STEPS)
    cv = "prequential" if in_steps else _blocks(len(data))
    table = rank(models, data, cv, "log_score", LEAST_FAILURES, errors=(), are_fitted=True)
    contenders = []
    table["log_score"] = table["log_score"].where(table["status"] == "ok", _as_if_whole(table))
    for name, status, reason, log_score in table[["status", "reason", "log_score"]].itertuples():
        if status == "failed":
            remarks.skip(f"comparison.{name}", reason)
            continue
        if status == "partial":
            remarks.note("comparison", _PARTIAL)
        model = models[name]
        contenders.append(Contender(name, model.beta_, float(model.mtbf(data.end)), log_score))
    if not contenders:
        raise ValueError("No estimator could forecast these data.")
    return Comparison("one_step" if in_steps else "blocks", int(table["n_rows"].max()), contenders)


def _as_if_whole(table: pd.DataFrame) -> "pd.Series[float]":
    """Return log scores on the spells of the fullest estimator, from the paired differences."""
    fullest = table.iloc[int(table["n_rows"].argmax())]
    return fullest["log_score"] + fullest["shortfall"] - table["shortfall"]


def _blocks(n_spells: int) -> list[tuple[IntArray, IntArray]]:
    """Split as TimeSeriesSplit does, which would take a third of a second to import."""
    step, rows = math.ceil(n_spells / MOST_SCORED), np.arange(n_spells)
    size = n_spells // (1 + (n_blocks := N_BLOCKS if step == 1 else N_LONG_BLOCKS))
    return [(rows[: -k * size], rows[-k * size :][:size:step]) for k in range(n_blocks, 0, -1)]


def _fit(name: str, data: FailureData, settings: Settings) -> PowerLawEstimator:
    # The estimators refuse these too, but with advice for programmers.
    if name not in ("mle", "bayes"):
        require_exact_times(data)
    if name in ("unbiased_mle", "duane") and not facts.is_from_age_zero(data):
        raise ValueError("It needs observation from age 0, without a pause.")
    estimators = {
        "mle": PLPMLE(),
        "unbiased_mle": PLPMLE(unbiased=True),
        "bayes": settings.bayes,
        "duane": PLPRegression(response="cumulative"),
        "gap_regression": PLPRegression(unbiased=True),
    }
    return clone(estimators[name]).fit(data)


def tell_alternative(result: AnalysisResult) -> Lines:
    """Set the second estimator's figures beside the MLE's."""
    if (other := result.alternative) and (mle := result.answer):
        yield f"For the plain power law. In Python, the second estimator is {other.model}."
        yield "", ESTIMATORS["mle"], ESTIMATORS[other.estimator]
        yield "β", bounded(mle.beta, landmark=1), bounded(other.beta, landmark=1)
        yield "MTBF", bounded(mle.mtbf), bounded(other.mtbf)
        if mle.mission and other.reliability:
            chances = mle.mission.reliability, other.reliability
            yield "Reliability", *(bounded(chance, landmark=1) for chance in chances)


def tell_comparison(result: AnalysisResult) -> Lines:
    """Rank the estimators, and name the best only if it leads the MLE clearly."""
    if (found := result.comparison) is None:
        return
    best, scores = found.estimators[0], {x.estimator: x.log_score for x in found.estimators}
    if "mle" in scores and (best.log_score - scores["mle"]) * found.n_forecasts < CLEAR_LEAD:
        yield "None forecast clearly better than maximum likelihood."
    else:
        yield f"{ESTIMATORS[best.estimator]} forecast best."
    yield (
        f"A higher score is better. It is the mean log-likelihood of "
        f"{count(found.n_forecasts, 'forecast')}, {_METHODS[found.method]}."
    )
    yield "Estimator", "β", "MTBF", "Score"
    for name, beta, mtbf, log_score in found.estimators:
        yield ESTIMATORS[name], number(beta), number(mtbf), number(log_score, 4)
