"""More from the plain power law: covariates, the control chart and other estimators."""

import math
import warnings

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit

from plpkit._data import FailureData
from plpkit._data.facts import is_from_age_zero
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._models.power_law.mle import PLPMLE
from plpkit._models.power_law.newton import PLPNewton
from plpkit._models.power_law.regression import PLPRegression
from plpkit._report import schema
from plpkit._report.answers.one_system import Now, effects_of, find_answer
from plpkit._report.checks import require_exact_times
from plpkit._report.inputs import ESTIMATORS, Settings
from plpkit._report.remarks import Remarks
from plpkit._utils.typing import IntArray
from plpkit.model_selection._compare import rank
from plpkit.priors._resolve import is_fitted_to_data
from plpkit.stats._control_chart import ControlChart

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


def find_last_phase(since: FailureData, settings: Settings, remarks: Remarks) -> schema.Answer:
    """Answer from the data since a change alone."""
    return find_answer(PLPMLE().fit(since), settings, remarks, "last_phase")


def find_effects(data: FailureData, level: float) -> schema.Covariates:
    """Fit with the covariates, and return their rate ratios with Wald bounds."""
    model = PLPNewton().fit(data)
    beta = Now(model, level).beta()
    return schema.Covariates(beta.trend, beta, effects_of(model, level))


def fit_chart(data: FailureData) -> ControlChart:
    """Chart the gaps against the fitted trend."""
    require_exact_times(data)
    with warnings.catch_warnings():
        # The result counts the ties, and does not call them signals as this warning does.
        warnings.filterwarnings("ignore", r"\d+ tied failure")
        return ControlChart().fit(data)


def find_signals(chart: ControlChart, data: FailureData) -> schema.Chart:
    """List the signals in order of age. A tie always signals, if only through rounding."""
    points = chart.to_frame()
    is_tie = points["stop"] == points["start"]
    flagged = points[(points["signal"] != 0) & ~is_tie].sort_values("stop", kind="stable")
    rows = flagged[["system", "start", "stop", "direction"]].itertuples(index=False)
    signals = [
        schema.Signal(str(system) if data.n_systems > 1 else None, stop, stop - start, direction)
        for system, start, stop, direction in rows
    ]
    return schema.Chart(len(points), int(is_tie.sum()), len(points) * chart.alpha, signals)


def fit_alternative(data: FailureData, settings: Settings) -> PowerLawEstimator:
    """Fit the estimator that is to stand beside the MLE."""
    model = _fit(settings.alternative, data, settings)
    if settings.alternative in _REGRESSIONS and len(data) > MOST_BOOTSTRAPPED:
        raise ValueError("Its bounds are simulated, which takes too long for a log of this size.")
    return model


def find_alternative(model: PowerLawEstimator, settings: Settings) -> schema.Alternative:
    """Return the figures of the fitted alternative."""
    now, call = Now(model, settings.level, settings.side), " ".join(repr(model).split())
    reliability = now.reliability(settings.mission) if settings.mission else None
    return schema.Alternative(settings.alternative, call, now.beta(), now.mtbf(), reliability)


def find_comparison(data: FailureData, settings: Settings, remarks: Remarks) -> schema.Comparison:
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
        contenders.append(
            schema.Contender(name, model.beta_, float(model.mtbf(data.end)), log_score)
        )
    if not contenders:
        raise ValueError("No estimator could forecast these data.")
    n_forecasts = int(table["n_rows"].max())
    return schema.Comparison("one_step" if in_steps else "blocks", n_forecasts, contenders)


def _as_if_whole(table: pd.DataFrame) -> "pd.Series[float]":
    """Return log scores on the spells of the fullest estimator, from the paired differences."""
    fullest = table.iloc[int(table["n_rows"].argmax())]
    return fullest["log_score"] + fullest["shortfall"] - table["shortfall"]


def _blocks(n_spells: int) -> list[tuple[IntArray, IntArray]]:
    step = math.ceil(n_spells / MOST_SCORED)
    splits = TimeSeriesSplit(N_BLOCKS if step == 1 else N_LONG_BLOCKS).split(np.empty(n_spells))
    return [(train, test[::step]) for train, test in splits]


def _fit(name: str, data: FailureData, settings: Settings) -> PowerLawEstimator:
    # The estimators refuse these too, but with advice for programmers.
    if name not in ("mle", "bayes"):
        require_exact_times(data)
    if name in ("unbiased_mle", "duane") and not is_from_age_zero(data):
        raise ValueError("It needs observation from age 0, without a pause.")
    estimators = {
        "mle": PLPMLE(),
        "unbiased_mle": PLPMLE(unbiased=True),
        "bayes": settings.bayes,
        "duane": PLPRegression(response="cumulative"),
        "gap_regression": PLPRegression(unbiased=True),
    }
    return clone(estimators[name]).fit(data)
