r"""Maximum likelihood for the Power Law Process, without covariates (Crow, 1975).

Given β, :math:`\hat\lambda = n / \sum (b^\beta - a^\beta)` over the spells (a, b]. For systems
observed from 0 to one end T, :math:`\hat\beta = n / \sum \log(T/t_i)`. Otherwise the core finds the
root of the profile score.
"""

import math

from plpkit import _core
from plpkit._base.estimator import RangeFits
from plpkit._base.status import fit_power_law
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import join_runs
from plpkit._models.power_law.estimator import LikelihoodEstimator, range_fits
from plpkit._models.power_law.fisher import FisherMatrixBounds
from plpkit._utils.checks import check_flag
from plpkit._utils.parallel import check_n_jobs
from plpkit._utils.typing import IntArray


class PLPMLE(LikelihoodEstimator):
    """The maximum-likelihood estimator of the Power Law Process (Crow-AMSAA).

    It handles single systems and fleets, ties, delayed entry, pauses and grouped counts. For
    covariates, use `PLPNewton`.

    Parameters
    ----------
    unbiased : bool, default=False
        Remove the small-sample bias of β: a factor (n-1)/n if the test stopped at a set time,
        (n-2)/n if it stopped at a failure, and Crow's conditional form for fleets. It needs exact
        failure times, observed from age 0.
    n_jobs : int, optional
        Threads for large predictions, as in scikit-learn. Results do not depend on it.

    Attributes
    ----------
    beta_, theta_, lambda_ : float
        The estimates: (t / θ)^β = λ t^β failures are expected by age t.
    covariance_ : ndarray of shape (2, 2)
        Of (β, θ).
    standard_errors_ : ndarray of shape (2,)
        Of (β, θ).
    log_likelihood_, aic_, bic_ : float
        Measures of fit, at the estimates.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPNewton : The same estimates by Newton-Raphson, with covariates.
    PLPBayes : For a prior on β, which helps most where failures are few.
    PLPRegression : Duane's line, and other least-squares estimates.
    PLPForecaster : For prediction intervals where the rate wanders.

    References
    ----------
    Crow (1982), "Confidence interval procedures for the Weibull process with applications to
    reliability growth", Technometrics 24, 67-72.

    Alenezi and Tsokos (2019), Engineering 11, 272-299, equations 8 to 10.

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> model = PLPMLE().fit(load_crow())
    >>> round(model.beta_, 4), round(model.mtbf(model.end_), 1)
    (0.4898, 166.2)
    """

    def __init__(self, unbiased: bool = False, *, n_jobs: int | None = None) -> None:
        self.unbiased = unbiased
        self.n_jobs = n_jobs

    def _fit(self, sample: Spells | FailureTimes) -> None:
        unbiased = check_flag("unbiased", self.unbiased)
        check_n_jobs(self.n_jobs)
        tally = sample.tally()
        beta, theta, value = fit_power_law(join_runs(tally) if unbiased else tally, unbiased)
        self._keep(tally, beta, theta, value)

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits:
        unbiased = check_flag("unbiased", self.unbiased)
        return range_fits(*_core.fit_ranges(spells.for_core(), begins, ends, unbiased, None))

    def _fisher(self) -> FisherMatrixBounds:
        return FisherMatrixBounds.at_beta(self._tally_, self.beta_, self.n_jobs)

    def _at_maximum(self) -> FisherMatrixBounds:
        return FisherMatrixBounds.at_beta(self._tally_, fit_power_law(self._tally_)[0], self.n_jobs)

    def _is_unbiased(self) -> bool:
        # Judged by the estimate, since `set_params` may have changed the option since the fit.
        return not math.isclose(self.beta_, _core.fit_mle(self._tally_, False)[1], rel_tol=1e-12)
