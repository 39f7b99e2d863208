"""PLPImperfectRepair, whose model is set out in this package's docstring."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from plpkit._base.estimator import ModelTags, Overhaul
from plpkit._base.history_dependent import HistoryDependentRegressor
from plpkit._base.status import report_status
from plpkit._data.facts import common_unit
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.timeline import SPLITS, has_holes, is_first_row
from plpkit._inference.mixture import Mixture
from plpkit._inference.queries import (
    POSITIVE,
    SHARE,
    Conditions,
    CurveQuery,
    Tail,
    include_estimate,
)
from plpkit._models.imperfect_repair.likelihood import RepairLikelihood
from plpkit._models.imperfect_repair.posterior import RepairPathMixture, curve_mixture, draw_nodes
from plpkit._models.imperfect_repair.process import Repairs, VirtualAgeProcess, virtual_starts
from plpkit._processes.exposure import Exposure
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import OneStepAhead, Process
from plpkit._utils.checks import check_seed, is_number, warn
from plpkit._utils.typing import FloatArray, IntArray, Seed


class PLPImperfectRepair(HistoryDependentRegressor):
    """Kijima's virtual-age model of imperfect repair, also called the generalised renewal process.

    The failure rate is a power law in a virtual age, which each repair and each preventive
    maintenance sets back. It takes one system or a fleet, with exact failure times observed from
    age 0 with no pause but for the log's outages, in which nothing wears. Tied failures all count,
    at the rate that held before them, and share one repair.

    Parameters
    ----------
    kijima : {1, 2}, default=1
        After a gap x, type 1 adds q·x to the virtual age v: a repair undoes only the latest wear.
        Type 2 sets v to q·(v + x): it undoes a share of all the wear.
    q : float, optional
        From 0, as good as new, to 1, as bad as old. By default it is fitted.
    random_state : int, Generator or None, default=0
        Seeds the sample paths for ages beyond those observed. The fit is not random.
    q_preventive : float, optional
        Preventive work multiplies the virtual age by this: 0 makes the system new, and 1 does
        nothing. By default it is fitted, if the log has such work.

    Attributes
    ----------
    beta_, theta_ : float
        A new system's first failure is Weibull, with this shape and scale.
    q_ : float
        The share of the wear that a repair leaves.
    q_preventive_ : float or None
        The share that preventive work leaves; None if the log does not show it.
    log_likelihood_, aic_, bic_ : float
        Measures of fit.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPMLE : Minimal repair, or q = 1. It also takes grouped counts and delayed entry.
    plpkit.stats.gap_test : To see whether the gaps are more regular than minimal repair allows.
    plpkit.planning.optimal_overhaul : The best interval of preventive maintenance, from this fit.

    Notes
    -----
    At an age that was observed, a system's curves follow its actual repairs. Later, and for a new
    system, they average over 2,048 sample paths, which have no preventive work.

    To test whether preventive work does anything, give `stats.likelihood_ratio_test` a fit with
    ``q_preventive=1`` and a free one, both with ``kijima=2``. In type 1 even such work has a trace,
    since the next repair undoes only the wear that came after it. If β is below 1, work that renews
    a system harms it.

    References
    ----------
    Kijima (1989), "Some results for repairable systems with general repair", Journal of Applied
    Probability 26, 89-102.

    Examples
    --------
    >>> model = PLPImperfectRepair().fit([11, 19, 31, 40, 52, 60, 71, 83, 92, 104])
    >>> round(model.q_, 2), round(model.beta_)
    (0.0, 8)
    """

    _model_tags = ModelTags(is_history_dependent=True, has_virtual_age=True)

    def __init__(
        self,
        kijima: int = 1,
        q: float | None = None,
        *,
        random_state: Seed = 0,
        q_preventive: float | None = None,
    ) -> None:
        self.kijima = kijima
        self.q = q
        self.random_state = random_state
        self.q_preventive = q_preventive

    def __setstate__(self, state: dict[str, Any]) -> None:
        fitted = {"q_preventive_": None, "_given_q_preventive_": 1.0} if "q_" in state else {}
        super().__setstate__({"q_preventive": None} | fitted | state)

    def _fit(self, sample: Spells | FailureTimes) -> None:
        if not (is_number(self.kijima) and self.kijima in (1, 2)):
            raise ValueError(f"kijima must be 1 or 2, got {self.kijima!r}.")
        self._kijima_, self._given_q_ = int(self.kijima), _check_share("q", self.q)
        given = _check_share("q_preventive", self.q_preventive)
        self._seed_ = int(check_seed(self.random_state).integers(2**63))
        histories = _check_histories(self._remember(sample))
        is_unknown = given is None and not _shows_preventive(histories)
        self._given_q_preventive_ = 1.0 if is_unknown else given
        if self._repairs().n_repairs <= (size := self._n_parameters()) and size > 2:
            free = "q" if self._given_q_ is None else "q_preventive"
            raise ValueError(
                f"Too few failures: fitting {free} takes at least {size + 1} that are not tied, "
                f"and 1 sample or {size} can be matched perfectly. Give {free}, or use PLPMLE."
            )
        likelihood = RepairLikelihood(histories, self._kijima_)
        self.q_, left = likelihood.maximize(self._given_q_, self._given_q_preventive_)
        self.q_preventive_ = None if is_unknown else left
        status, self.beta_, self.theta_, log_likelihood = likelihood.fit(self.q_, left)
        report_status(status)
        if self.q_ < 1:
            _warn_if_rounded(histories)
        self.log_likelihood_ = log_likelihood

    def _ignores_preventive(self, n_preventive: int) -> None:
        if self.q_preventive_ is None:
            self._n_ignored_ = n_preventive
            warn(
                "No system ran on after its preventive work, so what that work does cannot be "
                "fitted, and it is ignored. Give q_preventive, or the time that has passed since."
            )

    def _check_horizon(self, windows: CurveQuery) -> None:
        if self._shares[1] < 1 and self._histories.is_preventive.any():
            warn(
                "This forecast takes it that no more preventive work is done. If that goes on as "
                "before, forecast with PLPForecaster."
            )

    @property
    def _shares(self) -> tuple[float, float]:
        return self.q_, 1.0 if self.q_preventive_ is None else self.q_preventive_

    def _repairs(self) -> Repairs:
        return Repairs.of(self._histories, self._kijima_, self._seed_)

    def _estimate(self) -> FloatArray:
        return np.array([[self.beta_, math.log(self.theta_), *self._shares]])

    @cached_property
    def _draws_(self) -> FloatArray:
        likelihood = RepairLikelihood(self._histories, self._kijima_)
        given = self._given_q_, self._given_q_preventive_
        return draw_nodes(likelihood, given, Exposure(self._tally_).ends_in_failure)

    def _process(self, conditions: Conditions) -> Process:
        return VirtualAgeProcess(self._repairs(), self._estimate(), conditions.system)

    def _mixture(self) -> RepairPathMixture:
        return RepairPathMixture(self._repairs(), self._draws_)

    def _interval_method(self, method: str) -> Mixture:
        return curve_mixture(self._repairs(), self._draws_, self._estimate())

    def _score_rows(self, histories: Spells, rows: IntArray) -> OneStepAhead:
        _check_histories(histories)
        starts, scored_from = virtual_starts(histories, *self._shares, self._kijima_)
        law = PowerLaw(self.beta_, math.log(self.theta_))
        scores = law._scores(histories._replace(X=scored_from[:, None]))
        return OneStepAhead(law._expected_gap(starts), *scores).take(rows)

    def _best_overhaul(self, log_ratio: float, tails: tuple[Tail, Tail]) -> Overhaul:
        super()._best_overhaul(log_ratio, tails)  # which warns of work that was ignored
        if self.q_preventive_ == 1:
            raise ValueError(
                "No overhaul pays for itself: with q_preventive = 1, the work undoes no wear. To "
                "plan other work, give its q_preventive, which is 0 if it makes the system new."
            )
        # Work that the log does not show is taken to make the system new.
        kept = np.array([1, 1, 1, self.q_preventive_ is not None])
        repairs, nodes = self._repairs(), self._draws_ * kept
        age = repairs.best_intervals(self._estimate() * kept, log_ratio).item()
        if math.isinf(age):
            raise ValueError(
                f"No overhaul pays for itself. With β = {self.beta_:.3g} and q = {self.q_:.3g}, "
                "repairs keep the system from wearing out by enough: keep repairing."
            )
        ages = repairs.best_intervals(nodes[::8], log_ratio, n_paths=32)
        low, high = (np.quantile(ages, tail.probability, method="inverted_cdf") for tail in tails)
        if math.isinf(high) and np.quantile(nodes[:, 2], tails[0].probability) == 0:
            raise ValueError(
                "The data cannot rule out that a repair is as good as new, in which case no "
                "overhaul pays for itself. Keep repairing, or give q if you know it."
            )
        least, most = include_estimate(low, age, tails[0]), include_estimate(high, age, tails[1])
        return age, float(least), float(most)

    def _parameters(self) -> dict[str, float]:
        work = {} if self.q_preventive_ is None else {"q_preventive": self.q_preventive_}
        return {"beta": self.beta_, "theta": self.theta_, "q": self.q_} | work

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return dict.fromkeys(self._parameters(), SHARE) | {"beta": POSITIVE, "theta": POSITIVE}

    def _check_quantity(self, quantity: str) -> None:
        if quantity == "q_preventive" and self.q_preventive_ is None:
            raise ValueError(
                "This log shows no preventive work that a system ran on from. Mark that work with "
                "preventive= when you read the log."
            )

    def _n_parameters(self) -> float:
        return 2 + (self._given_q_ is None) + (self._given_q_preventive_ is None)

    def _free_parameters(self) -> dict[str, bool]:
        free = {"beta": False} | _free_in("q", self._given_q_)
        if self._given_q_ not in (0, 1):
            free[f"type {self._kijima_}"] = False
        if self._histories.is_preventive.any():
            free |= _free_in("q_preventive", self._given_q_preventive_)
        return free


def _free_in(name: str, given: float | None) -> dict[str, bool]:
    """Name the free parameters that a restoration factor adds to its plain value, 1."""
    if given is None:
        return {f"{name} at 0": False, f"{name} inside": True}
    return {} if given == 1 else {f"{name} inside" if given else f"{name} at 0": False}


def _check_share(name: str, value: Any) -> float | None:
    if not (value is None or (is_number(value) and 0 <= value <= 1)):
        raise ValueError(f"{name} must be None, or a number from 0 to 1; got {value!r}.")
    return None if value is None else float(value)


def _shows_preventive(histories: Spells) -> bool:
    """Tell whether any system ran on after preventive maintenance."""
    runs_on = (histories.gap > 0) & ~is_first_row(histories)
    return bool((histories.is_preventive[:-1] & runs_on[1:]).any())


def _warn_if_rounded(histories: Spells) -> None:
    """Warn if rounding hides enough short gaps to move β by about its standard error."""
    gaps = histories.gap[histories.counts > 0]
    unit = common_unit(gaps[gaps > 1e-12 * gaps.max()])
    n_short = np.count_nonzero(gaps < 1.5 * unit)
    if n_short > max(0.75 * math.sqrt(len(gaps)), 3):
        warn(
            f"The times seem rounded to {unit:.3g}, and {n_short} gaps are no longer than that. "
            "Rounding hides the shortest gaps, which passes for wear: β and its bounds may be too "
            "high. Record times more finely, or use PLPMLE or PLPForecaster."
        )


def _check_histories(histories: Spells) -> Spells:
    if histories.is_grouped.any():
        raise ValueError(
            "Imperfect repair needs the time of each repair, and these are grouped counts. Use "
            "PLPForecaster or PLPMLE."
        )
    if has_holes(histories):
        raise ValueError(
            "Imperfect repair needs every repair since age 0, and a history here has holes: late "
            f"entry, a pause, or rows left out. {SPLITS} Pass a log with outages as a FailureData, "
            "which knows them from pauses. Otherwise use PLPFrailty or PLPMLE."
        )
    return histories
