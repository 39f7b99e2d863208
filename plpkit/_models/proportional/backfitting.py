"""Fit the regressor and β in turns, and measure the regressor's error by cross-fitting."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import fdtrc

from plpkit._base.status import fit_power_law
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._inference.heterogeneous import GammaPoissonLikelihood
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray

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
    def of(cls, spells: Spells, hashes: NDArray[Any]) -> Self:
        """Join the adjacent spells that have one hash of their covariates."""
        opens = hashes != np.roll(hashes, 1)
        if spells.system is None:
            stops = np.roll(spells.start + spells.gap, 1)
            opens |= ~np.isclose(spells.start, stops, rtol=1e-6, atol=0)
        else:
            opens |= spells.system != np.roll(spells.system, 1)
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


def canonical_order(spells: Spells, hashes: NDArray[Any]) -> tuple[IntArray, IntArray | None]:
    """Return the rows of some weight in an order that is their own; and their systems, renumbered.

    Neither the given order nor the systems' labels then bear on the folds, or on the fit.
    """
    rows = np.flatnonzero(spells.weights > 0)
    spells, hashes = spells.take(rows), hashes[rows]
    if spells.system is None:
        return rows[np.lexsort((spells.gap, spells.start, hashes))], None
    systems = np.unique(spells.system, return_inverse=True)[1]
    # Systems go by their covariates, failures and ages, in none of which the unit has a say.
    traits = np.zeros(systems.max() + 1, np.uint64)
    np.maximum.at(traits, systems, hashes)
    ages = np.bincount(systems, (spells.start + spells.gap) / spells.gap.max()).round(9)
    ranks = np.argsort(np.lexsort((ages, np.bincount(systems, spells.counts), traits)))[systems]
    order = np.lexsort((spells.gap, spells.start, ranks))
    return rows[order], ranks[order]


def fit_in_turns(units: Units, learn: Learn, beta: float) -> tuple[Any, FloatArray, int]:
    """Fit the regressor given β, and β given that; return it, its log factors and the rounds."""
    rows, before = np.arange(len(units.counts)), (math.nan, math.inf)
    for n_rounds in range(1, _MOST_ROUNDS + 1):  # noqa: B007
        regressor, logs = units.learn(learn, beta, rows)
        gain = fit_power_law(units.tally(logs).with_coefficients(np.ones(1)))[0] - beta
        # Trees jump about, so a step that does not shrink is the end as well.
        if not 1e-3 * beta / math.sqrt(units.counts.sum()) < abs(gain) < abs(before[1]):
            break
        # The secant's step, since the turns alone creep where ages and covariates go together.
        stride = (beta - before[0]) / (before[1] - gain)
        before = beta, gain
        beta = max(beta + gain * np.clip(np.nan_to_num(stride), 1, 10), beta / 2)
    return regressor, logs, n_rounds


def unexplained(units: Units, learn: Learn, beta: float) -> float:
    """Return the variance of a system's true rate over its fitted one, by cross-fitting.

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
    by_group = np.bincount(groups, expected).astype(np.float64)
    return GammaPoissonLikelihood(counts).best_variance(by_group)


def warn_of_missed_effect(regressor: Any, rows: pd.DataFrame, units: Units, beta: float) -> None:
    """Warn if an F-test finds an effect, where the regressor gave all systems one factor."""
    table, exposures = pd.get_dummies(rows).astype(float), units.exposures(beta)
    values, roots = table.fillna(table.mean()).fillna(0.0).to_numpy(), np.sqrt(exposures)
    slopes = roots[:, None] * (values - exposures @ values / exposures.sum())
    slopes /= np.linalg.norm(slopes, axis=0) + 1e-300
    residuals = (units.counts - exposures) / roots
    coef, _, rank, _ = np.linalg.lstsq(slopes, residuals)
    explained, n_spare = residuals @ slopes @ coef, len(residuals) - rank - 1
    rest = max(residuals @ residuals - explained, n_spare)  # counts vary at least as Poisson's do
    if rank and n_spare > 0 and fdtrc(rank, n_spare, explained / rank / (rest / n_spare)) < 0.005:
        warn(
            f"{type(regressor).__name__} gives every system the same factor, though the failure "
            f"rate clearly goes with {table.columns[np.abs(coef).argmax()]!r}. Scale the "
            "covariates for a linear regressor, lower min_samples_leaf for trees in a small fleet, "
            "or use PLPNewton."
        )
