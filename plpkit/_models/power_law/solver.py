"""Newton's steps to the maximum of the power law's likelihood, with covariates."""

import math

import numpy as np

from plpkit import _core
from plpkit._base.mistakes import UnboundedError
from plpkit._base.status import report_status
from plpkit._core import Status
from plpkit._data.tally import Tally
from plpkit._numerics.solver import GREATEST_BETA, LEAST_BETA, least_accepted, limit_step, maximize
from plpkit._processes.likelihood import Likelihood
from plpkit._utils.typing import FloatArray

NO_MAXIMUM = (
    "The likelihood has no maximum: the estimates grow without bound, as when a group that the "
    "covariates single out has no failures, or there are too few failures for this many "
    "covariates. Drop a covariate, or set alpha > 0."
)
# The point and log θ after each step.
_Path = list[tuple[FloatArray, float]]


def safeguarded_steps(
    likelihood: Likelihood, beta: float, theta: float | None, tol: float, max_iter: int
) -> tuple[_Path, bool]:
    """Maximise the profile likelihood; return the path, and whether it converged."""
    if not len(likelihood.tally.centre):
        return _steps_in_beta(likelihood.tally, beta, tol, max_iter)
    path: _Path = []

    def record(point: FloatArray) -> None:
        path.append((point, likelihood.best_log_theta(point)))

    start = likelihood.point(beta)
    point, status = maximize(likelihood.profile, start, likelihood.n, tol, max_iter, record)
    if status == Status.PEAK_AT_INFINITY:
        raise UnboundedError(NO_MAXIMUM)
    if status == Status.PEAK_AT_ZERO:
        report_status(status)
    return path or [(point, likelihood.best_log_theta(point))], status is not None


def _steps_in_beta(tally: Tally, beta: float, tol: float, max_iter: int) -> tuple[_Path, bool]:
    """Take the steps of `maximize` on plain numbers, where arrays would cost more than the sums."""
    value, slope, curvature, log_theta = _core.profile_at(tally, beta)
    path: _Path = []
    for _ in range(max_iter):
        step = limit_step(slope / max(abs(curvature), 1e-100), beta)
        is_last, least = abs(step) <= tol * beta, least_accepted(value, tally.n_failures)
        for _ in range(40):
            if least <= (trial := _core.profile_at(tally, beta + step))[0] < math.inf:
                break
            step /= 2
        else:
            break
        beta, (value, slope, curvature, log_theta) = beta + step, trial
        path.append((np.array([beta]), log_theta))
        if beta > GREATEST_BETA:
            report_status(Status.PEAK_AT_INFINITY)
        if is_last:
            report_status(Status.PEAK_AT_ZERO if beta < 1.5 * LEAST_BETA else Status.OK)
            return path, True
    return path or [(np.array([beta]), log_theta)], False


def plain_steps(
    likelihood: Likelihood, beta: float, theta: float | None, tol: float, max_iter: int
) -> tuple[_Path, bool]:
    """Take full steps in (θ, β); return the path, and whether it converged."""
    point = likelihood.point(beta)
    log_theta = likelihood.best_log_theta(point) if theta is None else math.log(theta)
    path: _Path = []
    for _ in range(max_iter):
        current = likelihood.expand(point, log_theta)
        try:
            step = np.linalg.solve(current.hessian, -current.gradient)
        except np.linalg.LinAlgError:
            break
        if not (LEAST_BETA < point[0] + step[0] < GREATEST_BETA and step[-1] > -1):
            break
        point, log_theta = point + step[:-1], log_theta + math.log1p(step[-1])
        path.append((point, log_theta))
        if max(abs(step[0]) / point[0], *np.abs(step[1:])) <= tol:
            return path, True
    else:
        return path, False
    raise ValueError(
        f"Plain Newton step {len(path) + 1} left the region β > 0, θ > 0: the start is too far "
        "away, or the likelihood has no maximum. Use safeguard=True, or a nearer init."
    )
