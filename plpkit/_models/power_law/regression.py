r"""Least squares on the log-log scale, with a parametric bootstrap for the intervals.

.. math::
    \log gap_i &= -\log(\lambda\beta) + (1 - \beta) \log t_i \\
    \log(t_i / i) &= -\log\lambda + (1 - \beta) \log t_i

The first is the regression of Mostafa, Ramachandran and Rao (2006), and the second is Duane's.
"""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from plpkit import _core
from plpkit._base.estimator import RangeFits
from plpkit._base.status import has_estimate, report_status
from plpkit._core import Status
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally, join_runs
from plpkit._inference.mixture import Mixture
from plpkit._models.power_law import least_squares
from plpkit._models.power_law.estimator import PowerLawEstimator, range_fits
from plpkit._models.power_law.matching import given_betas
from plpkit._numerics.elementary import scalar_or_array
from plpkit._processes.likelihood import log_likelihood_at
from plpkit._processes.power_law import PowerLaw, sample_windows
from plpkit._utils.checks import check_ages, check_count, check_flag, check_option, check_seed
from plpkit._utils.parallel import check_n_jobs, chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray, Seed

# Failures simulated at once by the bootstrap.
_BOOTSTRAP_ROWS = 2**19


class PLPRegression(PowerLawEstimator):
    """The Power Law Process by log-log least squares: Duane's line, or a regression of the gaps.

    Parameters
    ----------
    response : {"gap", "cumulative"}, default="gap"
        "gap" regresses the log of each gap (Mostafa), leaving out zero gaps and cut-off spells.
        "cumulative" regresses the log of the cumulative MTBF, tᵢ/i (Duane); for a fleet, i is the
        mean cumulative function. It needs observation from age 0 without holes.
    unbiased : bool, default=False
        Add Euler's γ to the intercept of the gap regression. Without that, the fitted MTBF is 56%
        of the true one, because the mean of a log is below the log of the mean.
    n_resamples : int, default=1999
        Simulated histories in the bootstrap behind `interval`, `predict_interval` and `forecast`.
    random_state : int, Generator or None, default=0
        Seeds that bootstrap. The fit itself is not random.
    n_jobs : int, optional
        Threads for large predictions, as in scikit-learn. Results do not depend on it.

    Attributes
    ----------
    beta_, theta_, lambda_ : float
        The estimates: (t / θ)^β = λ t^β failures are expected by age t.
    log_likelihood_, aic_, bic_ : float
        Measures of fit, at the estimates.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : More precise. Prefer it unless a contract or a paper asks for a regression.
    LinearMTBF : A regression of the gaps without logarithms, as a baseline.

    Notes
    -----
    The bootstrap bounds are on the true values and allow for the regression's bias, so a biased
    estimate can lie outside them. The default bounds are the same, widened to reach it.

    References
    ----------
    Duane (1964), "Learning curve approach to reliability monitoring", IEEE Transactions on
    Aerospace 2, 563-566.

    Mostafa, Ramachandran and Rao (2006), "Regression approach to software reliability models".

    Al turk, "Testing the performance of the Power Law Process model considering the use of
    regression estimation approach".

    Examples
    --------
    >>> from plpkit.datasets import load_crow
    >>> round(PLPRegression(response="cumulative").fit(load_crow()).beta_, 4)
    0.4616
    """

    _methods = ("bootstrap",)

    def __init__(
        self,
        response: str = "gap",
        unbiased: bool = False,
        *,
        n_resamples: int = 1999,
        random_state: Seed = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.response = response
        self.unbiased = unbiased
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs

    def residual_life_intensity(self, t: ArrayLike) -> Floats:
        """Return the intensity of the process whose expected next gap is exactly `mtbf(t)`.

        This is Mostafa's equation 25, intensity(t) + (1 - β) / t. The second term fades with age.
        """
        age = check_ages("t", t)
        with np.errstate(divide="ignore", invalid="ignore"):
            rate = self.intensity(age) + (1 - self.beta_) / age
        if not np.all(rate > 0):
            raise ValueError(
                "At so early an age, no failure rate gives this expected gap. Ask about a later "
                "one, or use intensity(t)."
            )
        return scalar_or_array(rate)

    def _settings(self) -> tuple[bool, bool]:
        """Return whether the response is cumulative, and whether to correct the intercept."""
        check_n_jobs(self.n_jobs)
        cumulative = check_option("response", self.response, ("gap", "cumulative")) == "cumulative"
        unbiased = check_flag("unbiased", self.unbiased)
        if cumulative and unbiased:
            raise ValueError("unbiased=True corrects the gap regression only. Use response='gap'.")
        return cumulative, unbiased

    def _fit(self, sample: Spells | FailureTimes) -> None:
        self._cumulative_, unbiased = self._settings()
        spells = sample.as_spells()
        tally = sample.tally()
        least_squares.check_exact_times(spells)
        if tally.support < 2 or tally.scale == 0:
            report_status(Status.TOO_FEW_POINTS)
        if self._cumulative_:
            status, betas, thetas = least_squares.fit_duane(spells, tally)
        else:
            least_squares.warn_of_cut_off_spells(spells)
            begins, ends = least_squares.whole(len(spells.gap))
            status, betas, thetas = least_squares.fit_gaps(spells, begins, ends, unbiased)
        report_status(status.item())
        beta, theta = betas.item(), thetas.item()
        self._keep(tally, beta, theta, log_likelihood_at(tally, beta, math.log(theta)))

    def _fit_ranges(self, spells: Spells, begins: IntArray, ends: IntArray) -> RangeFits | None:
        cumulative, unbiased = self._settings()
        if spells.is_grouped.any():
            return None
        if not cumulative:
            return range_fits(*least_squares.fit_gaps(spells, begins, ends, unbiased))
        fits = least_squares.fit_duane_to_systems(spells, begins, ends)
        return None if fits is None else range_fits(*fits)

    def _mixture(self) -> Mixture:
        """Bootstrap the ratio of the estimate to the true β, which hardly depends on either.

        The histories come from the MLE where it exists, since the regression may be far off.
        """
        n_resamples = check_count("n_resamples", self.n_resamples, minimum=20)
        tally = join_runs(self._tally_)
        status, beta, theta, _ = _core.fit_mle(tally, False)
        if not has_estimate(status):
            beta, theta = self.beta_, self.theta_
        rng = check_seed(self.random_state)
        batches = chunks(n_resamples, max(1, int(_BOOTSTRAP_ROWS / tally.n_failures)))
        samples = (_resample(tally, beta, theta, end - begin, rng) for begin, end in batches)
        estimates = np.concatenate([self._refit(spells, offsets) for spells, offsets in samples])
        estimates = estimates[~np.isnan(estimates)]
        if len(estimates) < n_resamples / 4:
            raise ValueError(
                "The regression fails on most histories like this one, so it has no bounds. Use "
                "PLPMLE; or, if the rows are shuffled, keep each system's rows in order."
            )
        betas = np.sort(self.beta_ * beta / estimates)
        return given_betas(tally, betas, np.full(len(betas), 1 / len(betas)))

    def _refit(self, spells: Spells, offsets: IntArray) -> FloatArray:
        """Return β for each simulated history, or NaN."""
        begins, ends = offsets[:-1], offsets[1:]
        if not self._cumulative_:
            return least_squares.fit_gaps(spells, begins, ends, False)[1]
        if (fits := least_squares.fit_duane_to_systems(spells, begins, ends)) is not None:
            return fits[1]
        betas = np.full(len(begins), np.nan)
        for index, (begin, end) in enumerate(zip(begins, ends, strict=True)):
            fleet = spells.take(slice(begin, end))
            with contextlib.suppress(ValueError):
                betas[index] = least_squares.fit_duane(fleet, fleet.tally())[1].item()
        return betas


def _resample(
    tally: Tally, beta: float, theta: float, count: int, rng: np.random.Generator
) -> tuple[Spells, IntArray]:
    """Simulate `count` histories with the tally's design; return their rows and offsets."""
    log_stop, width, weight, failures, closed = tally.runs
    copies = np.rint(weight).astype(np.int64)
    if (np.abs(weight - copies) > 1e-9).any():
        raise ValueError(
            "The bootstrap repeats rows, so it needs whole-number weights. Use PLPMLE's bounds."
        )
    stop = tally.scale * np.exp(log_stop)
    # A run that a failure ended is simulated up to as many failures; any other, up to its stop.
    quota = np.where(closed == 1, np.rint(failures / weight), 0).astype(np.int64)
    runs = np.tile(np.repeat(np.arange(len(stop)), copies), count)
    process = PowerLaw(beta, math.log(theta))
    start = stop * np.exp(-width)
    spells, _, offsets = sample_windows(process, start[runs], stop[runs], quota[runs], rng)
    return spells, np.ascontiguousarray(offsets[:: copies.sum()])
