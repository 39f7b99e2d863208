"""The likelihood of the piecewise power law: its maximum, and its family for intervals."""

import itertools
import math
from typing import TypeAlias

import numpy as np

from plpkit._base.status import check_log_theta
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._inference.mixture import Family, NodeValues
from plpkit._models.piecewise.process import PiecewiseProcess, overlap
from plpkit._numerics.solver import GREATEST_BETA, LEAST_BETA, maximize_numerically
from plpkit._processes.exposure import Exposure, exact_failures
from plpkit._utils.typing import FloatArray, IntArray

# Of the logistic prior on the change of log β at a change point that was searched for.
_CHANGE_SCALE = 0.75
# Rows of change points, of which one at age 0 stands for none; their sums from `tabulate_phases`;
# and their log priors, or None if they were given. Estimators store it.
Phases: TypeAlias = tuple[FloatArray, FloatArray, FloatArray | None]


def fit_phases(spells: Spells, tally: Tally, breaks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each phase's β and log θ, at the maximum likelihood with a continuous mean."""
    for low, high in itertools.pairwise([0.0, *breaks, math.inf]):
        _check_phase(spells, low, high)
    phases = breaks[None], tabulate_phases(spells, tally.scale, breaks[None]), None
    family = PiecewiseFamily(Exposure(tally, exact=True), phases, np.ones(len(breaks) + 1))
    point, is_found = maximize_numerically(
        lambda *at: family.log_likelihoods(*at)[0], family.starts[0], tally.n_failures
    )
    if not (is_found and LEAST_BETA < min(betas := np.exp(point)) <= max(betas) < GREATEST_BETA):
        raise ValueError(
            "The likelihood has no maximum with a positive, finite β in every phase. Use fewer "
            "breaks, or move them so that each phase has more failures."
        )
    at = point[None], np.zeros(1, np.int64)
    log_baseline = math.log(tally.n_failures) - family.log_likelihoods(*at)[1]
    log_thetas = family.process(*at)._log_thetas[:, 0] - log_baseline / betas
    check_log_theta(np.abs(log_thetas).max())
    return betas, log_thetas


def _check_phase(spells: Spells, low: float, high: float) -> None:
    # A failure that rounding puts a hair past a change point still belongs before it.
    stop = (spells.start + spells.gap) * (1 - spells.tolerance)
    ends_inside = (stop > low) & (stop <= high)
    if (spells.is_grouped & ends_inside & (spells.start * (1 + spells.tolerance) < low)).any():
        raise ValueError(
            f"The break at {low:g} cuts an interval of grouped counts. Move it to an edge."
        )
    start, gap = overlap(spells.start, spells.gap, low, high)
    phase = spells._replace(X=start[:, None], gap=gap, grouped=spells.is_grouped)
    tally = phase._replace(failures=spells.counts * ends_inside).tally()
    if tally.support < 2 or tally.scale == 0:
        raise ValueError(
            f"Too few failures in the phase from age {low:g} to {high:g}: each phase needs at "
            "least 2, and some time observed. Move or drop a break."
        )


def tabulate_phases(spells: Spells, end: float, breaks: FloatArray) -> FloatArray:
    """For each row of breaks, sum up each phase's exact failures: their count, and log(age / end).

    The result has the axes (sum, row, phase).
    """
    ages, mass = exact_failures(spells)
    order = np.argsort(ages, kind="stable")
    ages, mass = ages[order], mass[order]
    sums = np.pad(np.cumsum([mass, mass * np.log(ages / end)], axis=1), ((0, 0), (1, 0)))
    edges = np.pad(breaks, ((0, 0), (1, 1)), constant_values=(0, np.inf))
    return np.diff(sums[:, np.searchsorted(ages * (1 - spells.tolerance), edges, side="right")])


class PiecewiseFamily(Family):
    """Piecewise power laws by the log of each β, in a stratum for each row of change points."""

    def __init__(self, exposure: Exposure, phases: Phases, betas: FloatArray) -> None:
        self._exposure, (self._breaks, self._sums, self._log_priors) = exposure, phases
        self.n_failures = exposure.tally.n_failures
        self.starts = np.tile(np.log(betas), (len(self._breaks), 1))

    def process(self, points: FloatArray, strata: IntArray) -> PiecewiseProcess:
        betas, end = np.exp(np.clip(points.T, -100, 30)), self._exposure.end
        breaks = np.maximum(self._breaks[strata].T, end * 1e-100)
        log_edges = np.log(np.vstack([breaks, np.full(len(strata), end)]))
        # One failure is expected by the end, and the mean function is continuous back from there.
        falls = np.cumsum((betas[1:] * np.diff(log_edges, axis=0))[::-1], axis=0)[::-1]
        return PiecewiseProcess(breaks, betas, log_edges + np.pad(falls, ((0, 1), (0, 0))) / betas)

    def log_likelihoods(
        self, points: FloatArray, strata: IntArray, n_final: float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """Return the profile log-likelihood, up to a constant, and the log expected count.

        So many failures at the greatest age are left out.
        """
        exposure, process = self._exposure, self.process(points, strata)
        betas, log_total = process._betas, exposure.log_total(process)
        at_end = np.log(betas) + betas * (math.log(exposure.end) - process._log_thetas)
        counts, log_sums = self._sums[:, strata].mT
        logs = np.sum(counts * at_end + log_sums * betas, axis=0) - n_final * at_end[-1]
        logs += exposure.sum_over_cells(process) - (self.n_failures - n_final) * log_total
        return logs, log_total

    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        logs, log_total = self.log_likelihoods(points, strata, self._exposure.n_final)
        logs += points[:, -1] + self._exposure.log_prior(np.exp(points[:, -1].clip(-100, 30)))
        if self._log_priors is not None:
            change = (points[:, 1] - points[:, 0]) / (2 * _CHANGE_SCALE)
            logs += self._log_priors[strata] - 2 * np.logaddexp(change, -change)
        return logs, log_total

    def parameters(self, points: FloatArray, strata: IntArray) -> NodeValues:
        betas, breaks = np.exp(points.T), self._breaks[strata].T
        values = {"beta": betas[-1]}
        for phase, ages in enumerate(breaks):
            values[f"break[{phase}]"] = np.where(ages > 0, ages, np.nan)
            values[f"beta[{phase}]"] = np.where(ages > 0, betas[phase], betas[-1])
        return values
