"""What the built-in priors share."""

import math
from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from plpkit import _core
from plpkit._numerics.elementary import exp
from plpkit._utils.checks import as_floats, check_count, check_seed, check_vector
from plpkit._utils.typing import FloatArray, Floats, Seed


class Prior(BaseEstimator, ABC):
    """A prior on β. Like an estimator's, its parameters are searchable and checked on use."""

    @abstractmethod
    def _density(self) -> _core.Density:
        """Check the parameters, and hand them to the core."""

    @abstractmethod
    def _log_constant(self) -> float:
        """Return what the core leaves out of the log density."""

    @abstractmethod
    def _draw(self, size: int, rng: np.random.Generator) -> FloatArray:
        """Draw from the prior, whose parameters are valid."""

    def _resolved(self) -> Self:
        """Return a copy with nothing left to work out. `copy.copy` is slow beside a fit."""
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def pdf(self, beta: ArrayLike) -> Floats:
        """Return the density at `beta`; it is 0 wherever β is not positive."""
        density, points = self._density(), check_points(beta)
        inside = (points > density.low) & (points < density.high)
        logs = np.full(points.shape, -np.inf)
        logs[inside] = density.log_density(points[inside]) + self._log_constant()
        return exp(logs)

    def rvs(self, size: int = 1, random_state: Seed = None) -> FloatArray:
        """Draw `size` values of β."""
        self._density()
        return self._draw(check_count("size", size), check_seed(random_state))


def check_points(beta: ArrayLike) -> FloatArray:
    """Return the values at which a distribution of β is to be evaluated."""
    points = as_floats("beta", beta)
    if np.isnan(points).any():
        raise ValueError("beta contains NaN. Correct or drop that value.")
    return points


def check_samples(betas: ArrayLike, n_distinct: int) -> FloatArray:
    """Return values of β, sorted, of which at least `n_distinct` differ."""
    samples = np.sort(check_vector("samples", as_floats("samples", betas)))
    if len(samples) and not (samples[0] > 0 and samples[-1] < math.inf):
        raise ValueError("The samples of β must be finite and above 0. Drop the others.")
    found = np.count_nonzero(np.diff(samples, prepend=0.0) > 1e-12 * samples)
    if found < n_distinct:
        raise ValueError(
            f"This prior needs at least {n_distinct} different samples of β, got {found}. "
            "Supply more, or set its parameters yourself."
        )
    return samples


def landmarks_around(centre: float, spread: float) -> FloatArray:
    """Return points in log(β - low) that keep the quadrature from stepping over a narrow prior."""
    if spread > 0.2:
        return np.array([centre])
    return centre + spread * np.array([-60.0, -16.0, -4.0, 0.0, 4.0, 16.0, 60.0])
