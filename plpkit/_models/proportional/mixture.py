"""The predictive mixture, which allows for the regressor's error."""

import numpy as np

from plpkit._inference.counts import CountDistribution
from plpkit._inference.heterogeneous import joint_shapes
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import NO_COVARIATES, CurveQuery, log_expected


class ProportionalMixture(Mixture):
    """A row's one covariate is the log of its factor, whose error is a gamma frailty."""

    def __init__(self, plain: Mixture, centre: float, variance: float) -> None:
        super().__init__(plain.weights, self._components, {})
        self._plain, self._centre, self._variance = plain, centre, variance

    def total(self, windows: CurveQuery) -> CountDistribution:
        counts = super().total(windows)
        # Windows with the same factor share its error, as those of one leaf of a tree do.
        means = windows.in_chunks(lambda x: self.counts(x).means @ self.weights, len(self.weights))
        leaves = np.unique(windows.conditions.covariates, return_inverse=True)[1]
        shares = np.bincount(leaves.ravel(), means)
        variance = self._variance * (shares @ shares) / (shares.sum() ** 2 + 1e-200)
        common = self._plain.counts(CurveQuery.one(log_expected, 1.0)).shapes
        return counts._replace(shapes=joint_shapes(1 / common, np.array(variance)))

    def _components(self, query: CurveQuery) -> Components:
        plain = self._plain.components(query._replace(conditions=NO_COVARIATES.take(None)))
        shape = joint_shapes(1 / np.asarray(plain.shape), np.array(self._variance))
        log_baseline = plain.log_baseline + query.conditions.covariates - self._centre
        return plain._replace(log_baseline=log_baseline, shape=shape)
