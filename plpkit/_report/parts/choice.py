"""The rule that picks one model. docs/command-line.md states it in words."""

from typing import NamedTuple

from plpkit._data import FailureData
from plpkit._estimators import (
    NHPP,
    PLPMLE,
    PLPDrift,
    PLPForecaster,
    PLPFrailty,
    PLPImperfectRepair,
    PLPNewton,
    PLPPiecewise,
)
from plpkit._estimators.base import SpellRegressor
from plpkit._report.journal import Journal
from plpkit._report.parts.checks import SIGNIFICANCE, speaks_against
from plpkit._report.parts.data import without_covariates
from plpkit._report.result import Change, Checks

_LEVEL_OFF = ("goel_okumoto", "s_shaped")
SHAPES = (*_LEVEL_OFF, "musa_okumoto", "log_linear")
CLEAR = 4.0  # a lead in AIC
LEAST_FAILURES = 10


class Choice(NamedTuple):
    """A fitted model, the data that it saw, and why it was picked."""

    name: str
    reason: str
    model: SpellRegressor
    data: FailureData
    rival: SpellRegressor | None = None  # fits about as well, and gives quite another MTBF


def fit_named(name: str, data: FailureData, reason: str = "") -> Choice:
    """Fit one of the `MODELS`, with the covariates if it takes any."""
    model = {
        "power_law": PLPNewton() if data.covariate_names else PLPMLE(),
        "forecaster": PLPForecaster(),
        "drift": PLPDrift(),
        "frailty": PLPFrailty(),
        "imperfect_repair": PLPImperfectRepair(),
        "piecewise": PLPPiecewise(),
    }.get(name) or NHPP(name)
    data = data if model._takes_covariates else without_covariates(data)
    return Choice(name, reason, model.fit(data), data)


def choose(
    data: FailureData, plain: Choice, kinds: set[str], checks: Checks, change: Change | None
) -> Choice:
    """Return the `plain` fit, unless findings of these `kinds` or its tests call for another."""
    is_fleet = data.n_systems > 1

    def attempt(name: str, reason: str = "") -> Choice | None:
        return Journal().attempt(name, fit_named, name, data, reason)

    if data._calendar is not None:
        found = attempt("forecaster", "Failures follow the seasons, and so does the forecast.")
        if found and is_seasonal(found.model):
            return found
    if data.covariate_names:
        why = "The covariates are allowed for, and so is any other difference between the systems."
        found = attempt("frailty", why) if is_fleet else None
        if found := found or attempt("power_law", "The covariates are allowed for."):
            return found
    if "regular" in kinds and data.n_failures >= LEAST_FAILURES:
        why = "The gaps are too regular for the power law: repairs partly renew the system."
        if (found := attempt("imperfect_repair", why)) and _lead(found, plain) > 0:
            return found
    if is_fleet:
        found = attempt(
            "frailty", "The systems differ by more than chance, so each has its own rate."
        )
        differ = checks.common_rate and not checks.common_rate.passed
        if found and (differ or vars(found.model)["pvalue_"] <= SIGNIFICANCE):
            return found

    has_changed = bool(change and change.age and speaks_against(change.pvalue, data.n_systems))
    fits_poorly = bool(checks.fit and speaks_against(checks.fit.pvalue, data.n_systems))
    if "repeats" in kinds:
        why = "Failures come in runs, so the bounds must allow for a rate that wanders."
        return attempt("forecaster", why) or plain._replace(reason="No model allows for repeats.")
    if data.n_failures >= LEAST_FAILURES:
        curves = [curve for name in SHAPES if (curve := attempt(name))]
        why = "The rate bends away from a power law, and this curve fits the log best."
        best = min(curves, key=lambda curve: curve.model.aic_, default=plain)._replace(reason=why)
        why = "The trend changed, and two phases fit the log best."
        if has_changed and (phases := attempt("piecewise", why)) and _is_settled(phases, best):
            best = phases
        # PLPDrift tells a level that moves by its AIC, and PLPForecaster forecasts it better.
        drift = attempt("drift")
        if _lead(best, plain) > CLEAR and (drift is None or _lead(best, drift) > 0):
            return _with_rival(best, curves)
        if drift and (has_changed or fits_poorly or _lead(drift, plain) > CLEAR):
            why = "No fixed curve describes the log, so recent failures weigh most."
            return _with_rival(attempt("forecaster", why) or drift._replace(reason=why), curves)
        plain = _with_rival(plain, curves)
    if has_changed or fits_poorly or "regular" in kinds:
        return plain._replace(reason="It fails a check, but the data support no better model.")
    is_tested = checks.fit is not None
    return plain._replace(
        reason="It passes its checks." if is_tested else "The data are too few to test it."
    )


def is_seasonal(model: SpellRegressor) -> bool:
    """Tell whether a fit has found a clear yearly pattern."""
    return isinstance(model, PLPForecaster) and model.parts_["season"] > 1 - SIGNIFICANCE


def _lead(one: Choice, other: Choice) -> float:
    # A break is the best of many, which AIC does not allow for.
    searches = (other.name == "piecewise") - (one.name == "piecewise")
    return other.model.aic_ - one.model.aic_ + CLEAR * searches


def _with_rival(choice: Choice, curves: list[Choice]) -> Choice:
    """Add a curve that levels off, if it fits about as well and would change the answer."""
    end = choice.data.end

    def difference(curve: Choice) -> float:
        ratio = float(curve.model.mtbf(end) / choice.model.mtbf(end))
        return max(ratio, 1 / ratio)

    near = [each for each in curves if each.name in _LEVEL_OFF and _lead(choice, each) < CLEAR / 2]
    rival = max(near, key=difference, default=choice)
    return choice._replace(rival=rival.model) if difference(rival) > 1.5 else choice


def _is_settled(phases: Choice, rival: Choice) -> bool:
    """Tell whether phases fit better, and the last has failures enough to forecast from."""
    breaks = vars(phases.model)["breaks_"]
    n_since = (phases.data.times > breaks[-1]).sum() if len(breaks) else 0
    return bool(n_since >= LEAST_FAILURES and _lead(phases, rival) > 0)
