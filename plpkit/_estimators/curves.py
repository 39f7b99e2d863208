"""What follows from the fitted process alone: its curves, predictions and score."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._data.spells import Spells
from plpkit._estimators.fitting import Fitting
from plpkit._estimators.inputs import (
    Covariates,
    System,
    read_scored,
)
from plpkit._inference.uncertainty import Rates
from plpkit._models.process import Process, Steps, exp
from plpkit._utils.typing import FloatArray, Floats


class Curves(Fitting):
    """An estimator that answers through its `_process`."""

    @abstractmethod
    def _process(self, covariates: FloatArray) -> Process:
        """Return the fitted process, for covariates along the last axis."""

    def predict(self, X: FailureData | ArrayLike, *, system: System = None) -> FloatArray:
        """Return the expected time to the next failure.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), or FailureData
            The age at which each spell starts, then any covariates.
        system : label or array-like, optional
            For a model with a memory, the system whose history to go on from. Without it, the
            answer is for the only system, or for a new one of the fleet.

        Returns
        -------
        ndarray of shape (n_spells,)
        """
        rows = self._with_system(self._read_rows(X), system)
        return self._process(rows[:, 1:])._expected_gap(rows[:, 0], getattr(self, "n_jobs", None))

    def score(
        self, X: FailureData | ArrayLike, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean log-likelihood per spell; higher is better.

        Parameters
        ----------
        X, y, sample_weight
            As in `fit`, but `y` is required unless `X` is a FailureData.
        """
        self._check_fitted()
        spells = read_scored(self, X, y, sample_weight)
        spells.tally()
        return self._log_likelihood(spells) / float(spells.weights.sum())

    def intensity(
        self, t: ArrayLike, *, covariates: Covariates = None, system: System = None
    ) -> Floats:
        """Return the failure rate at age `t`, in failures per unit of time."""
        return self._process_for(covariates, system).intensity(t)

    def mtbf(self, t: ArrayLike, *, covariates: Covariates = None, system: System = None) -> Floats:
        """Return the instantaneous mean time between failures at age `t`: 1 / intensity."""
        return self._process_for(covariates, system).mtbf(t)

    def cumulative_mtbf(
        self, t: ArrayLike, *, covariates: Covariates = None, system: System = None
    ) -> Floats:
        """Return age `t` over the failures expected by then: the line of a Duane plot."""
        return self._process_for(covariates, system).cumulative_mtbf(t)

    def expected_failures(
        self,
        t: ArrayLike,
        start: ArrayLike = 0,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the expected number of failures of one system between the ages `start` and `t`."""
        return self._process_for(covariates, system).expected_failures(t, start)

    def reliability(
        self,
        mission: ArrayLike,
        age: ArrayLike,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the probability of running for the time `mission` from `age` without failure."""
        return self._process_for(covariates, system).reliability(mission, age)

    def count_probability(
        self,
        k: ArrayLike,
        t: ArrayLike,
        start: ArrayLike = 0,
        *,
        covariates: Covariates = None,
        system: System = None,
    ) -> Floats:
        """Return the probability of exactly `k` failures between the ages `start` and `t`."""
        return self._process_for(covariates, system).count_probability(k, t, start)

    def _with_system(self, values: FloatArray, system: System) -> FloatArray:
        """Return rows or covariates; for a model with a memory, with the system as a column."""
        if system is not None:
            raise ValueError(
                f"{type(self).__name__} takes all systems as alike, whatever their history. Leave "
                "system out."
            )
        return values

    def _end_of(self, conditions: FloatArray) -> Floats:
        """Return the age at which observation of these systems ended."""
        return self.end_

    def _read_conditions(self, covariates: Covariates, system: System) -> FloatArray:
        return self._with_system(self._read_covariates(covariates), system)

    def _process_for(self, covariates: Covariates, system: System) -> Process:
        return self._process(self._read_conditions(covariates, system))

    def _check_history(self, spells: Spells) -> None:
        """Refuse sorted spells that are not the history that forecasts would go on from."""

    def _conditions_of(self, spells: Spells) -> FloatArray:
        return spells.X[:, 1:]

    def _expected_in(self, windows: Rates) -> FloatArray:
        process = self._process(windows.covariates)
        return np.asarray(exp(process._log_expected(windows.age, windows.length)))

    def _log_likelihood(self, spells: Spells) -> float:
        return self._process(spells.X[:, 1:])._log_likelihood(spells)

    def _steps(self, spells: Spells) -> Steps:
        """Forecast and judge valid spells."""
        return self._process(spells.X[:, 1:])._steps(spells)
