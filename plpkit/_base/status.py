"""What each status of the core means to a user. Single and batch fits share these words."""

from typing import Any

from plpkit import _core
from plpkit._core import JEFFREYS_CUT, Status
from plpkit._data.tally import Tally
from plpkit._utils.checks import warn

_FIRST_ERROR = int(Status.TOO_FEW_FAILURES)  # NumPy is slow to compare with an enum
MESSAGES: dict[int, str] = {
    Status.OK: "",
    Status.PRIOR_CUT_MATTERS: (
        "No system is observed from age 0, and these data do not rule out β near 0, where "
        f"Jeffreys' prior has infinite mass. The estimate depends on cutting that prior off at "
        f"β = {JEFFREYS_CUT:g}. Use a proper prior, such as Gamma(2, 2)."
    ),
    Status.QUADRATURE_INACCURATE: (
        "The posterior could not be integrated to full accuracy, because the prior is very rough "
        "or piles its mass on the edge of its support. Use a smoother prior."
    ),
    Status.TIES_LEFT_OUT: (
        "Zero gaps (tied failures) have no logarithm and are left out, which makes the fitted "
        "MTBF too long. PLPMLE and response='cumulative' use every failure."
    ),
    Status.TOO_FEW_FAILURES: (
        "Too few failures: two parameters need at least 2, and 1 sample or none cannot show a "
        "trend. Observe for longer, or pool similar systems into a fleet."
    ),
    Status.NO_EXPOSURE: (
        "Every gap is 0, so the data hold no time in operation. Include the spells that lead up "
        "to these tied failures."
    ),
    Status.PEAK_AT_INFINITY: (
        "The likelihood has no maximum: all failures are tied at the greatest age observed, or "
        "lie in the last interval, so β grows without bound. Record times more finely, or add "
        "the failure-free time that followed, by giving the end of observation."
    ),
    Status.PEAK_AT_ZERO: (
        "The likelihood has no maximum at β > 0: the failure rate falls faster than any power law "
        "allows, which can happen with late entry or with all failures in the first interval. "
        "Check the start ages, add the early history, or use PLPBayes with a proper prior."
    ),
    Status.THETA_OUT_OF_RANGE: (
        "The fitted θ is beyond the range of floating point, because β is very close to 0 or a "
        "covariate is far from 0. Centre any covariates, and check any prior; failing that, these "
        "data barely support a power law, and more of the early history is needed."
    ),
    Status.NO_UNBIASED_FORM: (
        "unbiased=True needs exact failure times, with each system observed from age 0 without "
        "holes and its rows kept together. Use unbiased=False for these data."
    ),
    Status.TOO_FEW_FOR_UNBIASED: (
        "Too few failures for unbiased=True: it needs at least 2 besides those that end a "
        "system's observation. Use unbiased=False, or observe for longer."
    ),
    Status.NO_POSTERIOR_MASS: (
        "The prior has no mass at any β > 0 that these data allow. Choose a prior on positive "
        "values of the right size; β is usually between 0.2 and 5."
    ),
    Status.LOSS_IS_INFINITE: (
        "The Higgins-Tsokos estimate does not exist: E[exp(f1·β)] is infinite under this "
        "posterior. Lower f1, use a prior with a lighter tail, or use loss='squared_error'."
    ),
    Status.TOO_FEW_POINTS: (
        "Too few failures for a regression: it needs at least 2 at different ages, and 1 sample "
        "or all-tied failures define no line. Observe for longer, or record times more finely."
    ),
    Status.SLOPE_TOO_STEEP: (
        "The regression slope is 1 or more, which implies β ≤ 0: the gaps grow faster than any "
        "power law allows. Use PLPMLE, or PLPRegression(response='cumulative')."
    ),
}


def has_estimate(status: Any) -> Any:
    """Tell, for one status or an array of them, whether an estimate comes with it."""
    return status < _FIRST_ERROR


def report_status(status: int) -> None:
    """Raise the error, or issue the warning, that a status stands for."""
    if status:
        if not has_estimate(status):
            raise ValueError(MESSAGES[status])
        warn(MESSAGES[status])


def fit_power_law(tally: Tally, unbiased: bool = False) -> tuple[float, float, float]:
    """Return the MLE of β and θ without covariates, and the log-likelihood; or say why not."""
    status, beta, theta, log_likelihood = _core.fit_mle(tally, unbiased)
    if status:  # the call alone would show in a small fit
        report_status(status)
    return beta, theta, log_likelihood


def check_log_theta(log_theta: float) -> float:
    """Refuse a θ that floating point cannot hold."""
    if abs(log_theta) > 708:
        report_status(Status.THETA_OUT_OF_RANGE)
    return log_theta
