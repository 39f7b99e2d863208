"""The distribution of the time to the next failure."""

import math
from typing import Any, NamedTuple

import numpy as np

from plpkit import _core
from plpkit._numerics.roots import OUT_OF_RANGE, find_rises
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, IntArray


class GapTimeDistribution(NamedTuple):
    """For each row, a mixture of processes whose levels are gamma. Arrays are by row and node."""

    weights: FloatArray
    process: Process
    ages: FloatArray  # one column, unless the nodes differ
    log_baselines: FloatArray
    shapes: FloatArray

    def cumulative_hazards(self, lengths: FloatArray, rows: Any = slice(None)) -> FloatArray:
        """Return minus the log of the probability that each wait lasts this long."""
        logs = (
            self.process._log_cumulative_hazard(self.ages[rows], lengths[:, None])
            + self.log_baselines[rows]
        )
        return _core.mix_hazards(np.ascontiguousarray(logs), self.shapes[rows], self.weights)

    def quantiles(self, probability: float) -> FloatArray:
        """Return the time within which the failure comes with this probability."""
        hazard = -math.log1p(-probability)

        def excess(log_gap: FloatArray, rows: IntArray) -> FloatArray:
            found = self.cumulative_hazards(
                np.exp(log_gap), slice(None) if len(rows) == len(self.ages) else rows
            )
            # On the log-log scale the distribution function is nearly straight.
            return np.log(np.maximum(found, 1e-300) / hazard)

        return np.exp(find_rises(excess, *self._guess(hazard), OUT_OF_RANGE - 10))

    def _guess(self, hazard: float) -> tuple[FloatArray, FloatArray]:
        """Return a log gap to start from, and the slope there: the likeliest node's, if cheap."""
        node, law = int(self.weights.argmax()), self.process
        ages = np.broadcast_to(self.ages, self.shapes.shape)[:, node]
        if not isinstance(law, PowerLaw):
            return np.log(np.where(ages > 0, ages / 100, 1.0)), np.ones(len(ages))
        shapes = np.maximum(self.shapes[:, node], hazard / 100)
        log_means = np.log(shapes * np.expm1(hazard / shapes)) - self.log_baselines[:, node]
        likeliest = law._one_of(len(self.weights), node)
        start, nearby = (
            np.clip(likeliest._log_wait(ages, log_means + step), -OUT_OF_RANGE, OUT_OF_RANGE)
            for step in (0, 1e-6)
        )
        rise = -shapes * np.expm1(-hazard / shapes) / hazard
        return start, rise * 1e-6 / np.maximum(nearby - start, 1e-9)
