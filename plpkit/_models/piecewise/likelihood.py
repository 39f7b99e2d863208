"""The likelihood of the piecewise power law: its maximum, and its family for intervals."""

import itertools
import math
from typing import TypeAlias

import numpy as np

from plpkit._base.status import check_log_theta
from plpkit._core import Status
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._inference.matching import Family
from plpkit._inference.mixture import NodeValues
from plpkit._models.piecewise.process import PiecewiseProcess, overlap
from plpkit._numerics.solver import Expansion, maximize, pool_moments
from plpkit._processes.exposure import Exposure, exact_failures
from plpkit._processes.likelihood import Likelihood
from plpkit._utils.typing import FloatArray, IntArray

# Of the logistic prior on the change of log β at a change point that was searched for.
_CHANGE_SCALE = 0.75
# Rows of change points, of which one at age 0 stands for none; their sums from `tabulate_phases`;
# and their log priors, or None if they were given. Estimators store it.
Phases: TypeAlias = tuple[FloatArray, FloatArray, FloatArray | None]


def fit_phases(spells: Spells, breaks: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each phase's β and log θ, at the maximum likelihood with a continuous mean."""
    edges = np.array([0.0, *breaks, math.inf])
    tallies = [_tally_phase(spells, low, high) for low, high in itertools.pairwise(edges)]
    counts = np.array([tally.n_failures for tally in tallies])
    log_scales = np.log([tally.scale for tally in tallies])
    # log Λ at phase j's greatest age, less log Λ at the last phase's, is -spans[j] @ betas.
    log_edges = np.array([-math.inf, *np.log(breaks), log_scales[-1]])
    spans = np.maximum(log_edges[1:] - np.maximum(log_edges[:-1], log_scales[:, None]), 0.0)
    likelihoods = [Likelihood(tally) for tally in tallies]

    def expand(betas: FloatArray) -> tuple[Expansion, Expansion]:
        """Return the failures' terms and log exposure, with Λ at the end as the baseline."""
        size, parts = len(betas), []
        terms = Expansion(0.0, np.zeros(size), np.zeros((size, size)))
        for j, (beta, likelihood) in enumerate(zip(betas, likelihoods, strict=True)):
            axis = np.eye(size)[[j]]
            value, gradient = math.log(beta) - spans[j] @ betas, axis[0] / beta - spans[j]
            baseline = Expansion(value, gradient, -axis.T @ axis / beta**2)
            own = likelihood.failure_terms(betas[j : j + 1]).mapped(axis)
            terms = terms.plus(counts[j], baseline).plus(1, own)
            part = baseline.plus(1, likelihood.log_exposure(betas[j : j + 1]).mapped(axis))
            parts.append((part.value, part.gradient, part.hessian))
        return terms, pool_moments(*map(np.array, zip(*parts, strict=True)))

    # The solver keeps its first coordinate positive; logs do that for the others.
    def to_betas(point: FloatArray) -> FloatArray:
        return np.append(point[0], np.exp(np.clip(point[1:], -30, 30)))

    def profile(point: FloatArray) -> Expansion:
        betas = to_betas(point)
        terms, log_exposure = expand(betas)
        total, rates = terms.plus(-counts.sum(), log_exposure), np.append(1.0, betas[1:])
        bend = np.diag(np.append(0.0, total.gradient[1:] * betas[1:]))
        hessian = total.hessian * np.outer(rates, rates) + bend
        return Expansion(total.value, total.gradient * rates, hessian)

    start = np.append(1.0, np.zeros(len(breaks)))
    point, status = maximize(profile, start, n_failures=counts.sum(), tol=1e-8, max_iter=300)
    if status != Status.OK:
        raise ValueError(
            "The likelihood has no maximum with a positive, finite β in every phase. Use fewer "
            "breaks, or move them so that each phase has more failures."
        )
    betas = to_betas(point)
    log_at_scales = math.log(counts.sum()) - expand(betas)[1].value - spans @ betas
    log_thetas = log_scales - log_at_scales / betas
    check_log_theta(np.abs(log_thetas).max())
    return betas, log_thetas


def _tally_phase(spells: Spells, low: float, high: float) -> Tally:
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
    return tally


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
        self._exposure, (self._breaks, sums, self._log_priors) = exposure, phases
        self._counts, self._log_sums = sums.copy()
        self._counts[:, -1] -= exposure.n_final
        self.n_failures = exposure.tally.n_failures
        self.starts = np.tile(np.log(betas), (len(self._breaks), 1))

    def process(self, points: FloatArray, strata: IntArray) -> PiecewiseProcess:
        betas, end = np.exp(np.clip(points.T, -100, 30)), self._exposure.end
        breaks = np.maximum(self._breaks[strata].T, end * 1e-100)
        log_edges = np.log(np.vstack([breaks, np.full(len(strata), end)]))
        # One failure is expected by the end, and the mean function is continuous back from there.
        falls = np.cumsum((betas[1:] * np.diff(log_edges, axis=0))[::-1], axis=0)[::-1]
        return PiecewiseProcess(breaks, betas, log_edges + np.pad(falls, ((0, 1), (0, 0))) / betas)

    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        exposure, process = self._exposure, self.process(points, strata)
        betas, log_total = process._betas, exposure.log_total(process)
        at_end = np.log(betas) + betas * (math.log(exposure.end) - process._log_thetas)
        logs = np.sum(self._counts[strata].T * at_end + self._log_sums[strata].T * betas, axis=0)
        logs += exposure.sum_over_cells(process) - (self.n_failures - exposure.n_final) * log_total
        logs += points[:, -1] + exposure.log_prior(betas[-1])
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
