"""The ages that were observed and the ages at failure, as any process is scored on them."""

import math
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from plpkit._core import Field
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._numerics.elementary import apply, sum_by
from plpkit._processes.process import Process
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray

_CELLS = 2**17
_BINS = 24
_N_EDGES = 128


class Exposure:
    """The intervals of age behind a tally. Unless `exact`, a large fleet's are pooled."""

    def __init__(self, tally: Tally, *, exact: bool = False) -> None:
        self.tally, self.end, self._is_exact = tally, tally.scale, exact
        log_stop, width, weight, _, closed = tally.runs[: Field.N_FIELDS]
        self._log_span = -float((log_stop - width)[(width > 0) & (weight > 0)].min())
        self.first_age = self.end * math.exp(-self._log_span)
        #: Failures at the greatest age are there by design, and say nothing of the shape.
        self.n_final = float((closed * weight)[log_stop > -4 * tally.tolerance].sum())
        self.ends_in_failure = self.n_final > 0
        self.is_all_to_failures = bool(closed.all() and (width == np.inf).all())

    def log_prior(self, betas: FloatArray) -> FloatArray:
        """Return the log of the prior 1/β. After delayed entry it is flat near β = 0."""
        return -np.log(np.hypot(betas, math.sqrt(12) / self._log_span))

    def log_total(self, processes: Process) -> FloatArray:
        """Return the log of the failures that each process expects in all."""
        start, length, weight = self._runs[:, :, None]
        parts = []
        for i, j in _pieces(len(start), processes):
            logs = np.maximum(processes._log_expected(start[i:j], length[i:j]), -1e300)
            top = np.minimum(logs.max(axis=0), 1e300)
            parts.append(top + np.log(np.sum(weight[i:j] * np.exp(logs - top), axis=0)))
        return np.logaddexp.reduce(parts)

    def sum_over_cells(self, processes: Process) -> FloatArray | float:
        """Return the sum, over grouped failures, of the log expected count in their interval."""
        start, length, count = self._cells
        return sum(
            count[i:j] @ processes._log_expected(start[i:j, None], length[i:j, None])
            for i, j in _pieces(len(start), processes)
        )

    @cached_property
    def _runs(self) -> FloatArray:
        runs = self._distinct(self.tally.runs)
        return runs if self._is_exact or runs.shape[1] <= 3 * _N_EDGES else _pool(*runs)

    @cached_property
    def _cells(self) -> FloatArray:
        return np.empty((3, 0)) if self.tally.cells is None else self._distinct(self.tally.cells)

    def _distinct(self, table: FloatArray) -> FloatArray:
        """Return the start, length and total weight of each distinct interval."""
        table = table[:, (table[Field.WIDTH] > 0) & (table[Field.WEIGHT] > 0)]
        pairs = np.ascontiguousarray(table[:2].T).view(np.complex128).ravel()
        which, pairs = pd.factorize(pairs)
        stop, width = self.end * np.exp(pairs.real), pairs.imag
        weight = np.bincount(which, table[Field.WEIGHT])
        return np.array([stop * np.exp(-width), -stop * np.expm1(-width), weight])


def _pieces(n_rows: int, processes: Process) -> list[tuple[int, int]]:
    return chunks(n_rows, max(1, _CELLS // processes._log_intensity(np.ones((1, 1))).size))


def _pool(start: FloatArray, length: FloatArray, weight: FloatArray) -> FloatArray:
    """Replace many intervals by a few hundred, each with the time and mean age of a bin of ages."""
    ages, which = np.unique([start, start + length], return_inverse=True)
    steps = np.bincount(which.ravel(), np.append(weight, -weight))
    times = np.cumsum(steps)[:-1] * np.diff(ages)
    # No bin is to be both long and uneven.
    turnover = np.cumsum(np.abs(steps))
    by_age = np.searchsorted(ages, np.geomspace(ages[1], ages[-1], _N_EDGES))
    by_turnover = np.searchsorted(turnover, np.linspace(0, turnover[-1], _N_EDGES))
    edges = np.unique(np.clip([by_age - 1, by_age, by_turnover], 0, len(ages) - 1))
    totals, moments = np.add.reduceat([times, times * (ages[:-1] + ages[1:]) / 2], edges[:-1], 1)
    low, high = ages[edges[:-1]], ages[edges[1:]]
    centres = moments / np.where(totals > 0, totals, np.inf)
    halves = np.minimum(centres - low, high - centres)
    kept = halves > 0
    return np.array([(centres - halves)[kept], 2 * halves[kept], totals[kept] / (2 * halves[kept])])


def exact_failures(spells: Spells) -> tuple[FloatArray, FloatArray]:
    """Return the ages of the failures that have one, and the weighted count at each."""
    mass = spells.counts * spells.weights
    is_exact = (mass > 0) & ~spells.is_interval
    return (spells.start + spells.gap)[is_exact], mass[is_exact]


def condense(failures: tuple[FloatArray, FloatArray], exposure: Exposure) -> FloatArray:
    """Return at most 48 ages and their counts, which stand in for the failures in smooth sums.

    The final failures are left out. The rest are binned by the log odds of their share of the time
    observed, and each bin gives the two points that have its first three moments.
    """
    early = failures[0] < exposure.end * (1 - 4 * exposure.tally.tolerance)
    ages, mass = failures if early.all() else (column[early] for column in failures)
    if len(ages) <= 2 * _BINS:
        return np.array([ages, mass])
    first, span = exposure.first_age, exposure.end - exposure.first_age
    odds = apply("log", np.maximum(ages - first, 1e-15 * ages) / (exposure.end - ages))
    middle = odds.mean()
    least, greatest = np.arcsinh((np.array([odds.min(), odds.max()]) - middle) / 3)
    edges = middle + 3 * np.sinh(np.linspace(least, greatest + 1e-9, _BINS + 1)[1:-1])
    counts = sum_by(bins := edges.searchsorted(odds, "right"), mass)
    mean = sum_by(bins, mass * odds) / (sizes := counts + 1e-300)
    squares = mass * (offsets := odds - mean[bins]) ** 2
    variance, third = sum_by(bins, squares) / sizes, sum_by(bins, squares * offsets) / sizes
    variance = np.maximum(variance, 1e-60)
    lean = third / (2 * variance)
    reach = np.array([[-1.0], [1.0]]) * np.sqrt(variance + lean**2)
    points = np.array([first + span * expit(mean + lean + reach), counts * (1 - lean / reach) / 2])
    return points[:, :, counts > 0].reshape(2, -1).copy()
