"""The virtual-age process: its curves, and the best interval of preventive maintenance."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from plpkit import _core
from plpkit._data.spells import Spells
from plpkit._data.timeline import is_first_row
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, Floats, IntArray

_CELLS = 2**20
_N_PATHS = 2048


class Repairs(NamedTuple):
    """What each system has been through, and how to simulate what follows."""

    work: FloatArray  # a row of: the ages at which it began and ended, and 1 if it was preventive
    offsets: IntArray  # system i had work[offsets[i]:offsets[i + 1]]
    ends: FloatArray
    kijima: int
    seed: int

    @classmethod
    def of(cls, histories: Spells, kijima: int, seed: int) -> "Repairs":
        """Read sorted spells. Tied failures share one repair."""
        stops, last = histories.start + histories.gap, np.roll(is_first_row(histories), -1)
        starts = virtual_starts(histories, 0.0, 0.0, 1)[0]
        is_work = ((histories.counts > 0) & (starts + histories.gap > 0)) | histories.is_preventive
        # The system is down until the first later row that has any length, or its end.
        resumes = np.flatnonzero(np.roll(histories.gap > 0, -1) | last)
        backs = np.where(last, stops, np.roll(histories.start, -1))[resumes]
        rows = np.flatnonzero(is_work)
        work = stops[rows], backs[np.searchsorted(resumes, rows)], histories.is_preventive[rows]
        offsets = np.append(0, np.cumsum(is_work)[last])
        return cls(np.column_stack(work), offsets, stops[last], kijima, seed)

    @property
    def n_repairs(self) -> int:
        """The number of failures that are not tied."""
        return int(np.count_nonzero(self.work[:, 2] == 0))

    def follow(
        self, systems: IntArray, ages: FloatArray, nodes: FloatArray, n_paths: int, most: float = 0
    ) -> FloatArray:
        """Return the virtual age, the failures expected and the count, by age, node and path.

        A node is a row of β, log θ, q and q_preventive. Past `most` simulated failures, all three
        are infinite.
        """
        asked, which = np.unique(systems + 1j * ages, return_inverse=True)  # by system, then age
        systems, ages = asked.real.astype(np.int64), asked.imag.copy()
        most = most or 20_000 + 4 * np.diff(self.offsets).max()
        found = _core.follow_repairs(
            *self[:3], systems, ages, nodes, self.kijima, n_paths, most, self.seed
        )
        return np.take(found, which, axis=1)

    def is_seen(self, systems: IntArray, ages: FloatArray) -> bool:
        """Tell whether no simulation is needed."""
        return bool((ages <= np.where(systems < 0, 0, self.ends[np.maximum(systems, 0)])).all())

    def best_intervals(
        self, nodes: FloatArray, log_ratio: float, n_paths: int = _N_PATHS
    ) -> FloatArray:
        """Return each node's cheapest interval of preventive work; inf if none saves 1%.

        Intervals are searched as multiples of the best one under minimal repair, which has a
        closed form: work every T then leaves a virtual age of T · left / (1 - left).
        """
        best, pays = np.full(len(nodes), np.inf), (nodes[:, 0] > 1) & (nodes[:, 3] < 1)
        if not pays.any():
            return best
        betas, log_thetas, qs, left = nodes[pays].T
        log_counts = log_ratio - np.log(betas - 1)
        log_scales = (log_counts - np.log1p(-(left**betas))) / betas + np.log1p(-left)
        scaled = np.column_stack([betas, -log_scales, qs, left])
        most, ratio = 200 + 20 * math.exp(min(np.median(log_counts), 5.5)), math.exp(log_ratio)
        if left.any():
            logs = np.linspace(-0.7, 7, 78)
            options = self.kijima, n_paths, most, ratio, self.seed
            means = _core.follow_cycles(np.exp(logs), scaled, *options)
        else:  # every cycle is a new life, so one path serves all the intervals
            logs = np.linspace(-0.7, 7, 309)
            new = np.full(len(logs), -1)
            means = self.follow(new, np.exp(logs), scaled, n_paths, most)[1].mean(axis=-1)
        log_costs = np.log(ratio + means.T) - logs
        best[pays] = np.exp(_lowest(logs, log_costs) + log_thetas + log_scales)
        return best


def virtual_starts(histories: Spells, q: float, q_preventive: float, kijima: int) -> FloatArray:
    """Return the virtual age at which each row starts, and the one that it is scored from."""
    flags = is_first_row(histories), histories.is_preventive
    return _core.virtual_starts(histories.for_core(), *flags, q, q_preventive, kijima)


class VirtualAgeProcess(Process):
    """Systems as they were while observed, and after that the mean over sample paths.

    With one node the curves have the shape of their arguments. With more, these are a column, and
    the curves have a column for each node.
    """

    def __init__(
        self, repairs: Repairs, nodes: FloatArray, systems: IntArray, n_paths: int = _N_PATHS
    ) -> None:
        self._repairs, self._nodes, self._n_paths = repairs, np.ascontiguousarray(nodes), n_paths
        self._systems, self._law = systems, PowerLaw(nodes[:, :1], nodes[:, 1:2])

    def _count_probability(self, k: FloatArray, start: FloatArray, length: FloatArray) -> Floats:
        def share(found: FloatArray, counts: FloatArray) -> FloatArray:
            return np.mean(found[2, len(counts) :] - found[2, : len(counts)] == counts, axis=-1)

        return self._reduce(share, [start, start + length], k)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        return self._log_mean(self._law._log_intensity, t)

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        def log_hazard(found: FloatArray, lengths: FloatArray) -> FloatArray:
            hazards = np.exp(np.minimum(self._law._log_expected(found[0], lengths), 600))
            least = hazards.min(axis=-1)
            return np.log(least - np.log1p(np.expm1(least[..., None] - hazards).mean(axis=-1)))

        return self._reduce(log_hazard, [start], length)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        def log_rise(found: FloatArray, lengths: FloatArray) -> FloatArray:
            before, after = np.split(found[1].mean(axis=-1), 2)
            return np.log(np.maximum(after - before, 0.0))

        return self._reduce(log_rise, [start, start + length], length)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        law = self._last_phase()

        def log_gaps(ages: FloatArray) -> FloatArray:
            return np.log(law._expected_gap(ages.ravel()).reshape(ages.shape))

        return np.exp(self._log_mean(log_gaps, age))

    def _last_phase(self) -> PowerLaw:
        return PowerLaw(self._nodes[:, 0], self._nodes[:, 1])

    def _log_mean(self, log_curve: Callable[[FloatArray], FloatArray], t: FloatArray) -> FloatArray:
        """Return the log of the mean over paths of a curve in virtual age."""

        def log_mean(found: FloatArray, _: FloatArray) -> FloatArray:
            return np.log(np.exp(log_curve(found[0])).mean(axis=-1))

        return self._reduce(log_mean, [t], np.ones(()))

    def _reduce(
        self,
        over_paths: Callable[[FloatArray, FloatArray], FloatArray],
        ages: list[FloatArray],
        values: FloatArray,
    ) -> FloatArray:
        """Apply over_paths(what was found at the ages, one set after another; the values)."""
        arrays = np.broadcast_arrays(self._systems, values, *ages)
        systems, values, *ages = (array.ravel() for array in arrays)
        n_paths = 1 if self._repairs.is_seen(systems, ages[-1]) else self._n_paths
        parts = [np.empty((0, len(self._nodes)))]
        for i, j in chunks(len(systems), max(1, _CELLS // (n_paths * len(self._nodes)))):
            asked = np.concatenate([each[i:j] for each in ages])
            whose = np.tile(systems[i:j], len(ages))
            found = self._repairs.follow(whose, asked, self._nodes, n_paths)
            if len(self._nodes) == 1 and np.isinf(found[2]).any():
                raise ValueError(
                    "So many failures lie before that age that they cannot be simulated. Ask about "
                    "an earlier one."
                )
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                part = over_paths(found, values[i:j, None, None])
            parts.append(np.where(np.isinf(found[2, i - j :]).any(axis=-1), np.inf, part))
        result = np.concatenate(parts)
        return result.reshape(arrays[0].shape) if len(self._nodes) == 1 else result


def _lowest(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return where each row of y is least, by a parabola; inf unless it then rises by 0.01."""
    rows, least = np.arange(len(y)), np.clip(y.argmin(axis=1), 1, len(x) - 2)
    later = np.where(np.isfinite(y) & (np.arange(len(x)) > least[:, None]), y, -np.inf)
    rises = later.max(axis=1) > y[rows, least] + 0.01
    left, middle, right = (y[rows, least + side][rises] for side in (-1, 0, 1))
    found = np.full(len(y), np.inf)
    shift = (left - right) / (2 * (left - 2 * middle + right))
    found[rises] = x[least[rises]] + (x[1] - x[0]) * shift
    return found
