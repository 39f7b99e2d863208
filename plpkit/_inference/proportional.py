"""Forecasts for a power law whose factors come from a regressor."""

import numpy as np

from plpkit._inference.counts import Counts, Visit, ignore
from plpkit._inference.forecaster.mixture import joint_shapes
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.uncertainty import Rates


class ProportionalMixture(Mixture):
    """A row's one covariate is the log of its factor, which errs by a gamma variable of its own."""

    def __init__(self, plain: Mixture, centre: float, variance: float) -> None:
        super().__init__(plain.weights, self._components, {})
        self._plain, self._centre, self._variance = plain, centre, variance

    def total(self, windows: Rates, visit: Visit = ignore) -> Counts:
        counts = super().total(windows, visit)
        # Windows with the same factor share its error, as those of one leaf of a tree do.
        means = windows.in_chunks(lambda x: self.counts(x).means @ self.weights, len(self.weights))
        shares = np.bincount(np.unique(windows.covariates, return_inverse=True)[1].ravel(), means)
        variance = self._variance * (shares @ shares) / (shares.sum() ** 2 + 1e-200)
        common = self._plain.counts(windows.take([0])._replace(covariates=np.empty((1, 0)))).shapes
        return counts._replace(shapes=joint_shapes(1 / common, np.array(variance)))

    def _components(self, rates: Rates) -> Components:
        plain = self._plain.components(rates._replace(covariates=rates.covariates[:, :0]))
        shape = joint_shapes(1 / np.asarray(plain.shape), np.array(self._variance))
        return plain._replace(
            log_level=plain.log_level + rates.covariates - self._centre, shape=shape
        )
