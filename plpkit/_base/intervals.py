"""Read a request for a confidence or credible interval, and answer it by the model's method."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from plpkit._base.inputs import Covariates, System, read_conditions
from plpkit._inference import queries
from plpkit._inference.queries import POSITIVE, SHARE, CurveQuery, Tail
from plpkit._numerics.elementary import exp
from plpkit._utils.checks import check_ages, check_option
from plpkit._utils.typing import FloatArray, Floats

if TYPE_CHECKING:
    from plpkit._base.estimator import SpellRegressor

_RATES = dict.fromkeys(["mtbf", "intensity"], queries.log_intensity)
_WINDOWS = {"expected_failures": queries.log_expected, "reliability": queries.log_cumulative_hazard}
# A model that has one of these lists it among its parameters.
_OPTIONAL = {"remaining": queries.log_remaining, "multiplier": queries.log_frailty}
# These fall as the failure rate rises.
_FALLING = ("mtbf", "reliability")


def read_query(
    model: "SpellRegressor",
    quantity: str,
    t: ArrayLike | None,
    mission: ArrayLike | None,
    covariates: Covariates,
    system: System,
) -> tuple[CurveQuery | None, tuple[int, ...]]:
    """Return the curve that a quantity is read off, if it is; and the shape of the answer."""
    baseline, parameters = np.zeros(len(model.covariate_names_)), model._bounded_parameters()
    t = model._end_of(model._conditions(baseline, system)) if t is None else t
    check_option("quantity", quantity, [*parameters, *_RATES, *_WINDOWS])
    if mission is not None and quantity not in _WINDOWS:
        raise ValueError(f"mission applies to {list(_WINDOWS)} only. Leave it out.")
    age, length = check_ages("t", t), np.ones(())
    if (curve := (_RATES | _WINDOWS | _OPTIONAL).get(quantity)) is None:
        if covariates is not None:
            raise ValueError(f"{quantity} is the same whatever the covariates. Leave them out.")
        if quantity in ("theta", "lambda") and "beta" in parameters:
            at_zero = model._conditions(baseline, None)
            return CurveQuery.one(queries.log_last_phase, 1.0, at_zero), ()
        return None, ()
    if quantity in _RATES and not age.all():
        raise ValueError(f"At t = 0 the {quantity} has no bounds. Ask about a later age.")
    if mission is not None:
        length = check_ages("mission", mission)
    elif quantity in _WINDOWS:
        age, length = np.zeros(()), age
    if quantity == "multiplier" and covariates is None:  # it is the same for all
        return queries.flatten(curve, age, length, model._conditions(baseline, system))
    return queries.flatten(curve, age, length, read_conditions(model, covariates, system))


def find_bounds(
    model: "SpellRegressor",
    quantity: str,
    query: CurveQuery | None,
    tails: tuple[Tail, Tail],
    name: str,
) -> list[Floats]:
    """Return the bounds by the method of this name. Those of "auto" include the estimate."""
    method = model._interval_method(name)
    limits = ({"reliability": SHARE} | model._bounded_parameters()).get(quantity, POSITIVE)
    if query is None or quantity == "theta":
        estimate: Floats = model._parameters()[quantity]
    else:
        process = model._process(query.conditions)
        estimate = _from_logs(quantity, query.curve(process, query.age, query.length))

    def bound(tail: Tail) -> Floats:
        if tail.probability in (0, 1):  # an open side
            return np.full(np.shape(estimate), limits[tail.upper])
        if query is None:
            return method.parameter_bound(quantity, tail)
        if quantity == "theta":
            return exp(method.log_theta_bound(math.log(estimate), query.conditions.take(0), tail))
        logs, some = np.full(len(query.age), -math.inf), query.length > 0
        if some.any():
            of_rate = tail.mirrored() if quantity in _FALLING else tail
            logs[some] = method.log_bounds(query.take(some), of_rate)
        return _from_logs(quantity, logs)

    return [
        queries.include_estimate(bound(x), estimate, x) if name == "auto" else bound(x)
        for x in tails
    ]


def _from_logs(quantity: str, logs: FloatArray) -> Floats:
    if quantity == "reliability":
        return exp(-exp(logs))
    return exp(-logs if quantity == "mtbf" else logs)
