"""Repairs that leave a system somewhere between as good as new and as bad as old."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from plpkit._data.grid import common_unit
from plpkit._data.histories import SPLITS, has_holes
from plpkit._data.spells import History, Spells
from plpkit._estimators.memory import MemoryRegressor
from plpkit._inference.imperfect import N_PATHS, Futures, curve_mixture, draw_nodes
from plpkit._inference.intervals import POSITIVE, SHARE, hold
from plpkit._inference.mixture import Mixture
from plpkit._inference.uncertainty import Tail
from plpkit._models.imperfect import Lives, Repairs, best_overhauls, virtual_starts
from plpkit._models.imperfect_fit import RepairLikelihood
from plpkit._models.observed import Observed
from plpkit._models.power_law import PowerLaw
from plpkit._models.process import Process, Steps
from plpkit._models.status import report_status
from plpkit._utils.checks import check_seed, is_number, warn
from plpkit._utils.typing import FloatArray, IntArray, Seed


class PLPImperfectRepair(MemoryRegressor):
    """The Power Law Process in a virtual age, which each repair sets back (Kijima's models).

    It takes one system or a fleet, with exact failure times observed from age 0 without a pause.
    Tied failures all count, at the rate that held before them, and share one repair.

    Parameters
    ----------
    kijima : {1, 2}, default=1
        After a gap x, type 1 adds q·x to the virtual age v: a repair undoes only the latest wear.
        Type 2 sets v to q·(v + x): it undoes a share of all the wear.
    q : float, optional
        From 0, as good as new, to 1, as bad as old. By default it is fitted.
    random_state : int, Generator or None, default=0
        Seeds the futures that are simulated for ages beyond those observed. The fit is not random.

    Attributes
    ----------
    beta_, theta_ : float
        A new system's first failure is Weibull, with this shape and scale.
    q_ : float
        The share of the wear that a repair leaves.
    log_likelihood_, aic_, bic_ : float
        Measures of fit.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    Notes
    -----
    At an age that was observed, a system's curves follow its actual repairs. Later, and for a new
    system, they average over 2,048 simulated futures.

    References
    ----------
    Kijima (1989).

    Examples
    --------
    >>> model = PLPImperfectRepair().fit([11, 19, 31, 40, 52, 60, 71, 83, 92, 104])
    >>> round(model.q_, 2), round(model.beta_)
    (0.0, 8)
    """

    def __init__(self, kijima: int = 1, q: float | None = None, *, random_state: Seed = 0) -> None:
        self.kijima = kijima
        self.q = q
        self.random_state = random_state

    def _fit(self, sample: Spells | History) -> None:
        self._kijima_, self._given_q_ = _check_options(self.kijima, self.q)
        self._seed_ = int(check_seed(self.random_state).integers(2**63))
        histories = _check_histories(self._remember(sample))
        likelihood = RepairLikelihood(histories, self._kijima_)
        if self._given_q_ is None and len(self._repairs().times) < 4:
            raise ValueError(
                "Too few failures: fitting q takes at least 4 that are not tied, and 1 sample or 3 "
                "can be matched perfectly. Give q, or use PLPMLE."
            )
        self.q_ = likelihood.best_q() if self._given_q_ is None else self._given_q_
        status, self.beta_, self.theta_, log_likelihood = likelihood.fit(self.q_)
        report_status(status)
        if self.q_ < 1:
            _warn_if_rounded(histories)
        self.log_likelihood_ = log_likelihood

    def _repairs(self) -> Repairs:
        return Repairs.of(self._histories, self._kijima_, self._seed_)

    def _estimate(self) -> FloatArray:
        return np.array([[self.beta_, math.log(self.theta_), self.q_]])

    @cached_property
    def _draws_(self) -> FloatArray:
        likelihood = RepairLikelihood(self._histories, self._kijima_)
        ends_in_failure = Observed(self._tally_).ends_in_failure
        return draw_nodes(likelihood, self._given_q_, self.n_failures_, ends_in_failure)

    def _process(self, covariates: FloatArray) -> Process:
        return Lives(self._repairs(), self._estimate(), covariates[..., -1], N_PATHS)

    def _mixture(self) -> Futures:
        return Futures(self._repairs(), self._draws_)

    def _uncertainty(self, method: str) -> Mixture:
        return curve_mixture(self._repairs(), self._draws_, self._estimate())

    def _steps_along(self, histories: Spells, rows: IntArray) -> Steps:
        starts, judged_from = virtual_starts(_check_histories(histories), self.q_, self._kijima_)
        law = PowerLaw(self.beta_, math.log(self.theta_))
        scores = law._scores(histories._replace(X=judged_from[:, None]))
        return Steps(law._expected_gap(starts), *scores).take(rows)

    def _best_overhaul(self, log_ratio: float, tails: tuple[Tail, Tail]) -> list[float]:
        """Return the age of overhaul that costs least, and its bounds."""
        repairs, nodes = self._repairs(), self._draws_
        age = best_overhauls(repairs, self._estimate(), log_ratio, N_PATHS).item()
        if math.isinf(age):
            raise ValueError(
                f"No overhaul pays for itself. With β = {self.beta_:.3g} and q = {self.q_:.3g}, "
                "repairs keep the system from wearing out by enough: keep repairing."
            )
        ages = best_overhauls(repairs, nodes[::8], log_ratio, 32)
        low, high = (np.quantile(ages, tail.probability, method="inverted_cdf") for tail in tails)
        if math.isinf(high) and np.quantile(nodes[:, 2], tails[0].probability) == 0:
            raise ValueError(
                "The data cannot rule out that a repair is as good as new, in which case no "
                "overhaul pays for itself. Keep repairing, or give q if you know it."
            )
        return [age, float(hold(low, age, tails[0])), float(hold(high, age, tails[1]))]

    def _parameters(self) -> dict[str, float]:
        return {"beta": self.beta_, "theta": self.theta_, "q": self.q_}

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return {"beta": POSITIVE, "theta": POSITIVE, "q": SHARE}

    def _n_parameters(self) -> float:
        return 3 if self._given_q_ is None else 2

    def _freedoms(self) -> dict[str, bool]:
        kind = f"type {self._kijima_}"
        if self._given_q_ is None:
            return {"beta": False, "renewal": False, kind: False, "q at an end": True}
        if self._given_q_ in (0, 1):
            return {"beta": False} | ({} if self._given_q_ else {"renewal": False})
        return {"beta": False, kind: False, "q at an end": False}


def _check_options(kijima: Any, q: Any) -> tuple[int, float | None]:
    if not (is_number(kijima) and kijima in (1, 2)):
        raise ValueError(f"kijima must be 1 or 2, got {kijima!r}.")
    if not (q is None or (is_number(q) and 0 <= q <= 1)):
        raise ValueError(f"q must be None, or a number from 0 to 1; got {q!r}.")
    return int(kijima), None if q is None else float(q)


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
            f"entry, a pause, or rows left out. {SPLITS} Otherwise use PLPFrailty or PLPMLE."
        )
    return histories
