"""What allows for the doubt about the parameters: intervals and forecasts."""

from abc import abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._data.histories import openings
from plpkit._data.spells import Spells
from plpkit._estimators.curves import Curves
from plpkit._estimators.inputs import (
    Covariates,
    System,
)
from plpkit._inference.intervals import POSITIVE, answer, ask, find_tails, flatten
from plpkit._inference.mixture import Mixture
from plpkit._inference.uncertainty import Rates, Uncertainty, failures
from plpkit._models.process import check_window, exp
from plpkit._utils.checks import check_option
from plpkit._utils.typing import FloatArray, Floats, IntArray


class Forecast(NamedTuple):
    """The number of failures that one system will have: expected, and its bounds."""

    expected: Floats
    low: int | IntArray
    high: int | IntArray


def whole_counts(bounds: FloatArray) -> IntArray:
    """Return bounds on counts as whole numbers, which they are unless one is infinite."""
    if np.isinf(bounds).any():
        raise ValueError(
            "These data set no useful upper bound on the count that far ahead. "
            "Forecast to an earlier age, or at a lower level."
        )
    return bounds.astype(np.int64)


class Bounds(Curves):
    """An estimator that is unsure of its `_parameters`, by its `_mixture`."""

    # The values of `method` besides "auto".
    _methods: ClassVar[tuple[str, ...]] = ("matching",)

    @abstractmethod
    def _mixture(self) -> Mixture:
        """Return the distribution of the parameters that bounds and forecasts average over."""

    @abstractmethod
    def _parameters(self) -> dict[str, float]:
        """Return the estimates by name, as tables show them."""

    def _uncertainty(self, method: str) -> Uncertainty:
        """Return "auto", or one of the `_methods`."""
        return self._mixture()

    def _bounded_parameters(self) -> dict[str, tuple[float, float]]:
        """Return the range of each parameter that `interval` takes."""
        return dict.fromkeys(self._parameters(), POSITIVE)

    def interval(
        self,
        quantity: str,
        *,
        level: float = 0.95,
        method: str = "auto",
        t: ArrayLike | None = None,
        side: Literal["both", "lower", "upper"] = "both",
        mission: ArrayLike | None = None,
        covariates: Covariates = None,
        system: System = None,
    ) -> tuple[Floats, Floats]:
        """Return bounds on a parameter, or on a curve at age `t`.

        Parameters
        ----------
        quantity : str
            "mtbf", "intensity", "expected_failures", "reliability", or a parameter: for a power
            law "beta", "theta" or "lambda".
        level : float, default=0.95
            The confidence, or for PLPBayes the posterior probability.
        method : str, default="auto"
            "auto" chooses by the design and, from a level of 80%, always reaches the estimate.
            PLPMLE and PLPNewton also have "matching", "exact", "likelihood" (profile) and "fisher"
            (log scale), PLPBayes "credible", PLPRegression "bootstrap", and the rest "matching".
        t : float or array-like, optional
            The age; by default the end of observation.
        side : {"both", "lower", "upper"}, default="both"
            For one bound, the other is the least or greatest value that the quantity can have.
        mission : float or array-like, optional
            "expected_failures" and "reliability" cover this much time from age `t`. Without it
            they cover the ages from 0 to `t`.
        covariates : array-like or mapping, optional
            Required for a curve of a model that was fitted with them.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        low, high : float or ndarray
            A bound is 0 or infinite where the data set none.
        """
        self._check_fitted()
        self._check_quantity(quantity)
        baseline = np.zeros(len(self.covariate_names_))

        def conditions(covariates: Covariates) -> FloatArray:
            if quantity == "multiplier" and covariates is None:  # it is the same for any
                return self._with_system(baseline, system)
            return self._read_conditions(covariates, system)

        question = ask(
            quantity,
            find_tails(level, side),
            self._end_of(self._with_system(np.empty(0), system)) if t is None else t,
            mission,
            covariates,
            self._bounded_parameters(),
            self._with_system(baseline, None),
            conditions,
        )
        check_option(f"For {type(self).__name__}, method", method, ("auto", *self._methods))
        self._check_bounded(None if question.rates is None else question.rates.covariates)
        uncertainty, is_auto = self._uncertainty(method), method == "auto"
        return answer(
            question, uncertainty, self._parameters(), self._process, hold_estimate=is_auto
        )

    def predict_interval(
        self, X: FailureData | ArrayLike, *, level: float = 0.9, system: System = None
    ) -> FloatArray:
        """Return bounds on the time to the next failure, allowing for the parameters' uncertainty.

        Parameters
        ----------
        X : array-like of shape (n_spells, 1 + n_covariates), or FailureData
            The age at which each spell starts, then any covariates.
        level : float, default=0.9
            The probability that the gap falls inside; it is as likely to fall short as beyond.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        ndarray of shape (n_spells, 2)
        """
        rows, tails = self._with_system(self._read_rows(X), system), find_tails(level)
        self._check_bounded(rows[:, 1:])
        return self._mixture().gap_bounds(rows, tails)

    def forecast(
        self,
        until: ArrayLike,
        *,
        start: ArrayLike | None = None,
        level: float = 0.9,
        covariates: Covariates = None,
        system: System = None,
    ) -> Forecast:
        """Return the number of failures to come, allowing for the parameters' uncertainty.

        Parameters
        ----------
        until : float or array-like
            The age at which the forecast ends.
        start : float or array-like, optional
            The age at which it starts; by default the end of observation.
        level : float, default=0.9
            The least probability that the count is between the bounds, both included.
        covariates : array-like or mapping, optional
            Required if the model was fitted with them.
        system : label or array-like, optional
            As in `predict`.

        Returns
        -------
        expected, low, high
            For one system: the fitted curve's expected count, and two whole numbers.
        """
        values = self._read_conditions(covariates, system)
        window = check_window(until, self._end_of(values) if start is None else start, "until")
        windows, shape = flatten(failures, *window, values)
        self._check_horizon(windows)
        expected = exp(self._process(values)._log_expected(*window))
        counts = whole_counts(self._count_bounds(windows, level)).reshape(2, *shape)
        return Forecast(expected, *(counts if shape else counts.tolist()))

    def _check_horizon(self, windows: Rates) -> None:
        """Warn of, or refuse, counts that lie too far ahead for the model."""

    def _check_quantity(self, quantity: str) -> None:
        """Refuse bounds on a parameter that was given, and not estimated."""

    def _check_bounded(self, covariates: FloatArray | None) -> None:
        """Refuse a fit that has no bounds, or has none for these covariates."""
        if not self._has_bounds:
            raise ValueError(
                f"This {type(self).__name__} was stored by a release that kept too little of the "
                "data for bounds. Fit it again."
            )

    def _count_bounds(self, windows: Rates, level: float) -> FloatArray:
        """Return the lower and the upper bounds of `forecast`, infinite where there are none."""
        tails = find_tails(level)
        self._check_bounded(windows.covariates)
        mixture = self._mixture()
        return windows.in_chunks(
            lambda some: mixture.counts(some).bounds(tails), len(mixture.weights)
        ).T

    def _windows(self, spells: Spells) -> Rates:
        """Return sorted spells as windows to forecast, joining those that follow on unchanged."""
        conditions = self._conditions_of(spells)
        self._check_bounded(conditions)
        goes_on = np.isclose(spells.start[1:], (spells.start + spells.gap)[:-1], rtol=1e-12, atol=0)
        goes_on &= (conditions[1:] == conditions[:-1]).all(axis=1) & ~openings(spells)[1:]
        firsts = np.flatnonzero(np.append(True, ~goes_on))
        lengths = np.add.reduceat(spells.gap, firsts)
        return Rates(failures, spells.start[firsts], lengths, conditions[firsts])
