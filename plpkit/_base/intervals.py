"""Read a request for an interval, and answer it with a given method."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plpkit._inference import queries
from plpkit._inference.queries import Conditions, CurveQuery, IntervalMethod, Tail
from plpkit._numerics.elementary import exp, scalar_or_array
from plpkit._processes.process import Process
from plpkit._utils.checks import check_ages, check_option
from plpkit._utils.typing import FloatArray, Floats

_RATES = dict.fromkeys(["mtbf", "intensity"], queries.log_intensity)
_WINDOWS = {"expected_failures": queries.log_expected, "reliability": queries.log_cumulative_hazard}
# A model that has one of these lists it among its parameters.
_OPTIONAL = {"remaining": queries.log_remaining, "multiplier": queries.log_frailty}
# These fall as the failure rate rises.
_FALLING = ("mtbf", "reliability")
POSITIVE, ANY, SHARE = (0.0, math.inf), (-math.inf, math.inf), (0.0, 1.0)


class Question(NamedTuple):
    """A checked request."""

    quantity: str
    tails: tuple[Tail, Tail]  # a probability of 0 or 1 stands for an open side
    limits: tuple[float, float]  # the bounds on an open side
    query: CurveQuery | None  # None for a parameter that is not read off a rate
    shape: tuple[int, ...] = ()


def ask(
    quantity: str,
    tails: tuple[Tail, Tail],
    t: ArrayLike,
    mission: ArrayLike | None,
    covariates: Any,
    parameters: Mapping[str, tuple[float, float]],
    baseline: Conditions,
    read_conditions: Callable[[Any], Conditions],
) -> Question:
    """Check the arguments of `interval`.

    `parameters` gives the range of each; a power law's θ and λ are for the conditions `baseline`.
    """
    check_option("quantity", quantity, [*parameters, *_RATES, *_WINDOWS])
    curve = (_RATES | _WINDOWS | _OPTIONAL).get(quantity)
    if mission is not None and quantity not in _WINDOWS:
        raise ValueError(f"mission applies to {list(_WINDOWS)} only. Leave it out.")
    age, length = check_ages("t", t), np.ones(())
    limits = parameters.get(quantity, SHARE if quantity == "reliability" else POSITIVE)
    if curve is None:
        if covariates is not None:
            raise ValueError(f"{quantity} is the same whatever the covariates. Leave them out.")
        is_scale = quantity in ("theta", "lambda") and "beta" in parameters
        query = CurveQuery.one(queries.log_last_phase, 1.0, baseline) if is_scale else None
        return Question(quantity, tails, limits, query)
    if quantity in _RATES and not age.all():
        raise ValueError(f"At t = 0 the {quantity} has no bounds. Ask about a later age.")
    if mission is not None:
        length = check_ages("mission", mission)
    elif quantity in _WINDOWS:
        age, length = np.zeros(()), age
    query, shape = queries.flatten(curve, age, length, read_conditions(covariates))
    return Question(quantity, tails, limits, query, shape)


def answer(
    question: Question,
    method: IntervalMethod,
    parameters: Mapping[str, float],
    process_for: Callable[[Conditions], Process],
    *,
    widen: bool,
) -> tuple[Floats, Floats]:
    """Return the interval that a method gives. With `widen`, it includes the estimate."""
    quantity, query = question.quantity, question.query
    if query is None or quantity == "theta":
        estimate: Floats = parameters[quantity]
    else:
        process = process_for(query.conditions)
        estimate = _from_logs(quantity, query.curve(process, query.age, query.length))

    def bound(tail: Tail) -> Floats:
        if query is None:
            return method.parameter_bound(quantity, tail)
        if quantity == "theta":
            log_theta = math.log(parameters[quantity])
            return exp(method.log_theta_bound(log_theta, query.conditions.take(0), tail))
        logs, some = np.full(len(query.age), -math.inf), query.length > 0
        if some.any():
            of_rate = tail.mirrored() if quantity in _FALLING else tail
            logs[some] = method.log_bounds(query.take(some), of_rate)
        return _from_logs(quantity, logs)

    def finish(tail: Tail) -> Floats:
        if tail.probability in (0, 1):
            return scalar_or_array(np.full(question.shape, question.limits[tail.upper]))
        found = queries.include_estimate(bound(tail), estimate, tail) if widen else bound(tail)
        return scalar_or_array(np.reshape(found, question.shape))

    return finish(question.tails[0]), finish(question.tails[1])


def _from_logs(quantity: str, logs: FloatArray) -> Floats:
    if quantity == "reliability":
        return exp(-exp(logs))
    return exp(-logs if quantity == "mtbf" else logs)
