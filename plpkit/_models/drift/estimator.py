"""PLPDrift, whose model is set out in this package's docstring."""

import math
from typing import Any

import numpy as np

from plpkit import _core
from plpkit._base.estimator import ModelTags
from plpkit._base.history_dependent import HistoryDependentRegressor
from plpkit._base.status import report_status
from plpkit._data.spells import FailureTimes, Spells
from plpkit._inference.queries import NO_COVARIATES, POSITIVE, SHARE, Conditions, CurveQuery, Tail
from plpkit._models.drift.likelihood import FilterStates, filter_history, score_rows
from plpkit._models.drift.posterior import DriftMixture
from plpkit._models.drift.process import DriftProcess
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import OneStepAhead
from plpkit._utils.checks import check_seed, is_number, warn
from plpkit._utils.typing import IntArray, Seed

# A count is trusted for this many times the length of the memory.
_FURTHEST = 4


class PLPDrift(HistoryDependentRegressor):
    """A state-space Power Law Process for one system's next gaps, by a gamma discount filter.

    The baseline rate, or level, is a latent state that drifts from failure to failure. Recent
    failures weigh more than old ones, by as much as the data call for, and the prediction intervals
    allow for the drift still to come. It takes failure times or counts, with ties, delayed entry
    and pauses.

    Parameters
    ----------
    memory : "auto" or float, default="auto"
        The discount factor: how much of what is known about the level carries over from one gap, or
        one interval of counts, to the next. It is above 0, and at most 1. At 1 nothing drifts, and
        the model is `PLPBayes()`. "auto" averages over all values, with half the prior probability
        on 1.
    random_state : int, Generator or None, default=0
        Seeds the simulation behind `forecast`. The fit itself is not random.

    Attributes
    ----------
    beta_, memory_ : float
        The posterior means. The level rests on about the last 1 / (1 - memory) gaps or intervals.
        The shorter the memory, the less β says about the trend: read that off the intensity.
    log_likelihood_, aic_, bic_ : float
        Measures of fit, at the best β and memory. At a memory of 1 they are those of `PLPMLE`.
    n_failures_, end_ : float
        The number of failures, and the greatest age observed.

    See Also
    --------
    PLPForecaster : For counts further ahead, and for fleets.
    PLPBayes : Where the baseline rate holds still.
    PLPPiecewise : Where the trend changed once, and for good.

    Notes
    -----
    The curves and `predict` use the mean level: for past ages, as it is seen in hindsight. `score`
    uses none. It judges each spell by what the filter knew before it, β and memory included.

    References
    ----------
    Smith and Miller (1986), "A non-Gaussian state space model and application to prediction of
    records", Journal of the Royal Statistical Society B.

    Harvey and Fernandes (1989), "Time series models for count or qualitative observations", Journal
    of Business and Economic Statistics 7.

    Examples
    --------
    >>> gaps = [9, 12, 7, 10, 14, 8, 11, 9, 13, 10] * 3 + [2, 1, 3, 1, 2, 2, 1, 3, 2, 1]
    >>> model = PLPDrift().fit(np.cumsum(gaps))
    >>> round(model.memory_, 1), round(model.mtbf(model.end_))
    (0.9, 4)
    """

    _model_tags = ModelTags(is_history_dependent=True, is_prequential=True)

    def __init__(self, memory: str | float = "auto", *, random_state: Seed = 0) -> None:
        self.memory = memory
        self.random_state = random_state

    def _fit(self, sample: Spells | FailureTimes) -> None:
        self._memory_ = _check_memory(self.memory)
        self._seed_ = int(check_seed(self.random_state).integers(2**63))
        history = self._remember(sample)
        _check_one_system(history)
        report_status(_core.check_tally(self._tally_))
        if np.mean((history.gap == 0) & (history.counts > 0)) > 1 / 3:
            warn(
                "Over a third of the failures are tied, and PLPDrift takes ties for bursts. If the "
                "times were rounded, give the counts for each day or week with from_counts."
            )
        states, log_marginal = filter_history(history, self._memory_)
        self._states_ = tuple(states)
        self.beta_ = float(states.weights @ states.betas)
        self.memory_ = self._memory_ or min(float(states.weights @ states.discounts), 1.0)
        # Integrating the baseline out, where maximum likelihood takes its best, costs this much.
        n = self.n_failures_
        self.log_likelihood_ = log_marginal - math.lgamma(n) + n * (math.log(n) - 1)

    def _process(self, conditions: Conditions) -> DriftProcess:
        return DriftProcess(self._histories, FilterStates(*self._states_))

    def _mixture(self) -> DriftMixture:
        return DriftMixture(self._histories, FilterStates(*self._states_), self._seed_)

    def _check_horizon(self, windows: CurveQuery) -> None:
        history = self._histories
        n_epochs = len(history.gap) if history.is_interval.any() else self.n_failures_
        ahead = (windows.age + windows.length).max(initial=0.0) - self.end_
        if ahead * n_epochs / history.gap.sum() * (1 - self.memory_) > _FURTHEST:
            warn(
                f"PLPDrift goes by the last {1 / (1 - self.memory_):.2g} or so gaps or intervals, "
                "and takes passing noise for lasting change, so a count this far ahead is "
                "unreliable. Use PLPForecaster."
            )

    def _identify(self, spells: Spells) -> IntArray:
        _check_one_system(spells)
        return np.zeros(len(spells.gap), np.int64)

    def _score_rows(self, histories: Spells, rows: IntArray) -> OneStepAhead:
        log_score, log_survival, betas, rates = score_rows(histories, self._memory_)
        # Before the first failure the filter knows no rate, so the fitted curve stands in.
        ages, known = histories.start, rates > 0
        predicted = np.empty(len(ages))
        predicted[~known] = self._process(NO_COVARIATES)._expected_gap(ages[~known])
        laws = PowerLaw.through(betas[known], ages[known], np.log(rates[known]))
        predicted[known] = laws._expected_gap(ages[known])
        return OneStepAhead(predicted, log_score, log_survival).take(rows)

    def _best_overhaul(self, log_ratio: float, tails: tuple[Tail, Tail]) -> None:
        raise ValueError(
            "A level that wanders is not wear, so PLPDrift cannot say what an overhaul would undo. "
            "Use PLPMLE, or PLPImperfectRepair."
        )

    def _parameters(self) -> dict[str, float]:
        return {"beta": self.beta_, "memory": self.memory_}

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        return {"beta": POSITIVE, "memory": SHARE}

    def _n_parameters(self) -> float:
        return 3 if self._memory_ is None else 2


def _check_memory(memory: Any) -> float | None:
    if isinstance(memory, str) and memory == "auto":
        return None
    if is_number(memory) and 0 < memory <= 1:
        return float(memory)
    raise ValueError(f"memory must be 'auto', or a number above 0 and at most 1; got {memory!r}.")


def _check_one_system(spells: Spells) -> None:
    if spells.system is not None and spells.system.min() < spells.system.max():
        raise ValueError(
            "PLPDrift follows one system, and these data have several. For prototypes on one test, "
            "use data.pooled(); for a fleet, use PLPForecaster or PLPFrailty."
        )
