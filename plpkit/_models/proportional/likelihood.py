"""A power law in age, times a factor that a Poisson regressor learns from the covariates."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from plpkit import _core
from plpkit._base.status import report_status
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._inference.counts import CountDistribution, Visit, ignore
from plpkit._inference.gamma_poisson import GammaPoissonLikelihood, joint_shapes
from plpkit._inference.mixture import Components, Mixture
from plpkit._inference.queries import NO_COVARIATES, CurveQuery
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

#: Fits to some units, given their rates and weights; returns the regressor, and its log factors.
Learn: TypeAlias = Callable[[IntArray, FloatArray, FloatArray], tuple[Any, FloatArray]]
_MOST_ROUNDS, _N_FOLDS = 12, 3


class Units(NamedTuple):
    """Stretches of one history with the same covariates, which are the regressor's rows."""

    spells: Spells  # without covariates
    of_spell: IntArray
    firsts: IntArray
    counts: FloatArray

    @classmethod
    def of(cls, spells: Spells, changes: BoolArray) -> Self:
        """Join adjacent spells. `changes` marks those whose covariates are not the row before's."""
        if spells.system is None:
            stops = np.roll(spells.start + spells.gap, 1)
            opens = changes | ~np.isclose(spells.start, stops, rtol=1e-6, atol=0)
        else:
            opens = changes | (spells.system != np.roll(spells.system, 1))
        opens[0] = True
        firsts = np.flatnonzero(opens)
        counts = np.add.reduceat(spells.counts * spells.weights, firsts)
        return cls(spells, opens.cumsum() - 1, firsts, counts)

    def exposures(self, beta: float) -> FloatArray:
        """Return each unit's time on the clock age^β, scaled to add up to the failures."""
        spells = self.spells
        law = PowerLaw(beta, math.log((spells.start + spells.gap).max()))
        each = spells.weights * np.exp(law._log_expected(spells.start, spells.gap))
        exposures = np.add.reduceat(each, self.firsts)
        # A failure in no time must still count.
        exposures = np.maximum(exposures, 1e-7 * exposures.mean())
        return exposures * self.counts.sum() / exposures.sum()

    def tally(self, log_factors: FloatArray) -> Tally:
        """Return the tally with these factors, one for each unit, as its only covariate."""
        X = np.column_stack([self.spells.start, log_factors[self.of_spell]])
        return self.spells._replace(X=X).tally()

    def learn(self, learn: Learn, beta: float, rows: IntArray) -> tuple[Any, FloatArray]:
        """Fit the regressor to some units."""
        exposures = self.exposures(beta)[rows]
        return learn(rows, self.counts[rows] / exposures, exposures / exposures.mean())


def fit_in_turns(units: Units, learn: Learn, beta: float) -> tuple[Any, FloatArray, int]:
    """Fit the regressor given β, and β given that; return it, its log factors and the rounds."""
    rows, before = np.arange(len(units.counts)), (math.nan, math.inf)
    for n_rounds in range(1, _MOST_ROUNDS + 1):  # noqa: B007
        regressor, logs = units.learn(learn, beta, rows)
        status, found, _, _ = _core.fit_mle(units.tally(logs).with_coefficients(np.ones(1)), False)
        report_status(status)
        gain = found - beta
        # Trees jump about, so a step that does not shrink is the end as well.
        if not 1e-3 * beta / math.sqrt(units.counts.sum()) < abs(gain) < abs(before[1]):
            break
        # The secant's step, since the turns alone creep where ages and covariates go together.
        stride = (beta - before[0]) / (before[1] - gain)
        before, beta = (
            (beta, gain),
            max(beta + gain * np.clip(np.nan_to_num(stride), 1, 10), beta / 2),
        )
    return regressor, logs, n_rounds


def unexplained(units: Units, learn: Learn, beta: float) -> float:
    """Return the variance of a system's true rate over its fitted one, from fits that lack it.

    With too few systems, stretches of their histories stand in. It is NaN if those are too few.
    """
    system = units.spells.system
    groups = np.arange(len(units.counts))
    if system is not None and len(np.unique(system)) >= 2 * _N_FOLDS:
        groups = np.unique(system[units.firsts], return_inverse=True)[1]
    counts = np.bincount(groups, units.counts).astype(np.float64)
    if np.count_nonzero(counts) < _N_FOLDS:
        return math.nan
    # Dealt in order of their failures, so that every fold has some.
    folds = (np.argsort(np.argsort(counts == 0, kind="stable")) % _N_FOLDS)[groups]
    expected = units.exposures(beta)
    for fold in range(_N_FOLDS):
        logs = units.learn(learn, beta, np.flatnonzero(folds != fold))[1]
        expected[folds == fold] *= np.exp(logs[folds == fold])
    return GammaPoissonLikelihood(counts).best_variance(
        np.bincount(groups, expected).astype(np.float64)
    )


class ProportionalMixture(Mixture):
    """A row's one covariate is the log of its factor, which errs by a gamma variable of its own."""

    def __init__(self, plain: Mixture, centre: float, variance: float) -> None:
        super().__init__(plain.weights, self._components, {})
        self._plain, self._centre, self._variance = plain, centre, variance

    def total(self, windows: CurveQuery, visit: Visit = ignore) -> CountDistribution:
        counts = super().total(windows, visit)
        # Windows with the same factor share its error, as those of one leaf of a tree do.
        means = windows.in_chunks(lambda x: self.counts(x).means @ self.weights, len(self.weights))
        leaves = np.unique(windows.conditions.covariates, return_inverse=True)[1]
        shares = np.bincount(leaves.ravel(), means)
        variance = self._variance * (shares @ shares) / (shares.sum() ** 2 + 1e-200)
        common = self._plain.counts(
            windows.take([0])._replace(conditions=NO_COVARIATES.take(None))
        ).shapes
        return counts._replace(shapes=joint_shapes(1 / common, np.array(variance)))

    def _components(self, query: CurveQuery) -> Components:
        plain = self._plain.components(query._replace(conditions=NO_COVARIATES.take(None)))
        shape = joint_shapes(1 / np.asarray(plain.shape), np.array(self._variance))
        return plain._replace(
            log_baseline=plain.log_baseline + query.conditions.covariates - self._centre,
            shape=shape,
        )
