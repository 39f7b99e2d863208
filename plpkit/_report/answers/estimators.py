"""What the other estimators make of the data."""

import math

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import TimeSeriesSplit

from plpkit._data import FailureData
from plpkit._data.facts import is_from_age_zero
from plpkit._models.power_law.estimator import PowerLawEstimator
from plpkit._report.answers.one_system import Now
from plpkit._report.questions import ESTIMATORS, Settings
from plpkit._report.reading.extent import require_exact_times
from plpkit._report.remarks import Remarks
from plpkit._report.schema import Alternative, Comparison, Contender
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
_REGRESSIONS = "duane", "gap_regression"


def fit_alternative(data: FailureData, settings: Settings) -> PowerLawEstimator:
    """Fit the estimator that is to stand beside the MLE."""
    model = _fit(settings.alternative, data, settings)
    if settings.alternative in _REGRESSIONS and len(data) > MOST_BOOTSTRAPPED:
        raise ValueError("Its bounds are simulated, which takes too long for a log of this size.")
    return model


def find_alternative(model: PowerLawEstimator, settings: Settings) -> Alternative:
    """Return the figures of the fitted alternative."""
    now, call = Now(model, settings.level, settings.side), " ".join(repr(model).split())
    reliability = now.reliability(settings.mission) if settings.mission else None
    return Alternative(settings.alternative, call, now.beta(), now.mtbf(), reliability)


def find_comparison(data: FailureData, settings: Settings, remarks: Remarks) -> Comparison:
    """Rank the estimators by their forecasts of spells that they had not seen."""
    if data.n_failures <= LEAST_FAILURES:
        raise ValueError(f"It needs more than {LEAST_FAILURES} failures.")
    models = {
        name: model
        for name in ESTIMATORS
        if (model := remarks.attempt(f"comparison.{name}", _fit, name, data, settings)) is not None
    }
    in_steps = _can_step(data, settings)
    cv = "prequential" if in_steps else _blocks(len(data))
    table = rank(models, data, cv, "log_score", LEAST_FAILURES, errors=(), are_fitted=True)
    contenders = []
    for name, status, reason, log_score in table[["status", "reason", "log_score"]].itertuples():
        if status == "failed":
            remarks.skip(f"comparison.{name}", reason)
            continue
        if status == "partial":
            remarks.note(
                "comparison", "A spell that one estimator could not forecast counts for none."
            )
        model = models[name]
        contenders.append(Contender(name, model.beta_, float(model.mtbf(data.end)), log_score))
    if not contenders:
        raise ValueError("No estimator could forecast these data.")
    return Comparison("one_step" if in_steps else "blocks", int(table["n_rows"].max()), contenders)


def _blocks(n_spells: int) -> list[tuple[IntArray, IntArray]]:
    step = math.ceil(n_spells / MOST_SCORED)
    splits = TimeSeriesSplit(N_BLOCKS if step == 1 else N_LONG_BLOCKS).split(np.empty(n_spells))
    return [(train, test[::step]) for train, test in splits]


def _can_step(data: FailureData, settings: Settings) -> bool:
    """Tell whether there is time to refit before every spell."""
    fits_prior = is_fitted_to_data(settings.bayes.prior)
    return len(data) <= (MOST_STEPS_WITH_FITTED_PRIOR if fits_prior else MOST_STEPS)


def _fit(name: str, data: FailureData, settings: Settings) -> PowerLawEstimator:
    # The estimators refuse these too, but with advice for programmers.
    if name not in ("mle", "bayes"):
        require_exact_times(data)
    if name in ("unbiased_mle", "duane") and not is_from_age_zero(data):
        raise ValueError("It needs observation from age 0, without a pause.")
    return clone(settings.estimators()[name]).fit(data)
