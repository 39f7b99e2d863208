"""The curves of the drift model: smoothed for the past, and predicted for the future."""

import math
from functools import cached_property

import numpy as np
from scipy.special import digamma, exp1

from plpkit import _core
from plpkit._data.spells import Spells
from plpkit._models.drift.likelihood import FilterStates
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process
from plpkit._utils.typing import BoolArray, FloatArray, IntArray

# The variance of the log rate at which its drift over gaps levels off: trigamma(2).
_GREATEST_DRIFT = math.pi**2 / 6 - 1


class LatentRate:
    """The latent rate on the clock (t / end)^β. Results are by age and node.

    A rate that moves at each failure is a martingale from gap to gap, but not in time: a high one
    is soon changed, and a low one lasts. Over many gaps its inverse is a squared Bessel process of
    dimension 4, which gives the mean in closed form.
    """

    def __init__(self, history: Spells, states: FilterStates) -> None:
        self._history, self._states = history, states
        self.end = float(history.start[-1] + history.gap[-1])
        self.clock = PowerLaw(states.betas, math.log(self.end))
        #: The future is cut as the past was: into intervals of this length, or into gaps if 0.
        self.interval = 0.0
        if history.is_interval[-2:].any():
            self.interval = float(np.median(history.gap[history.is_interval][-25:]))
        _, discounts, _, a, b = states
        self._now = a / b
        # The mean fall of the log rate in an epoch, which is also half the variance of its step.
        self._fall = np.maximum(np.log(discounts) + digamma(a / discounts) - digamma(a), 0.0)

    def at(self, ages: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the mean of the rate, and the shape of a gamma distribution with its variance."""
        if self.interval:
            n_epochs = np.maximum(ages - self.end, 0.0)[:, None] / self.interval
            steps = (1 / self._states.discounts - 1) / (self._states.a + 1)
            means, drift = self._now + 0 * n_epochs, np.minimum(n_epochs * steps, 2.0)
        else:
            fallen = self._fall * self._steady_count(ages) + 1e-300
            means = self._now * -np.expm1(-1 / fallen)
            drift = 1 / (0.5 / fallen + 1 / _GREATEST_DRIFT)
        shapes = 1 / (1 / self._states.a + drift)
        if (past := self.is_past(ages)).any():
            epochs = self._epochs(ages[past])
            means[past], shapes[past] = (values[epochs] for values in self._smoothed[1:])
        return np.maximum(means, 1e-300), shapes

    def expected(self, start: FloatArray, stop: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the failures expected in the past part of each window, and in the rest."""
        ahead = np.maximum(self._count_ahead(stop) - self._count_ahead(start), 0.0)
        seen = np.zeros_like(ahead)
        if (past := self.is_past(start)).any():
            edges, means, _ = self._smoothed
            start, stop = start[past], np.minimum(stop[past], self.end)
            first, last = self._epochs(start), self._epochs(stop)
            limits = np.append(edges[1:], self.end)
            whole = np.cumsum(means * self.rises(edges, limits), axis=0)
            later = whole[last - 1] - whole[first] + means[last] * self.rises(edges[last], stop)
            seen[past] = means[first] * self.rises(start, np.minimum(stop, limits[first]))
            seen[past] += np.where((first < last)[:, None], later, 0.0)
        return seen, ahead

    def is_past(self, ages: FloatArray) -> BoolArray:
        """Tell the ages before the end of observation."""
        return ages < self.end * (1 - 1e-12)

    def rises(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        """Return how far the clock moves."""
        lengths = np.maximum(stop - start, 0.0)
        return np.exp(np.minimum(self.clock._log_expected(start[:, None], lengths[:, None]), 300))

    def _steady_count(self, ages: FloatArray) -> FloatArray:
        return self._now * self.rises(np.full(len(ages), self.end), ages)

    def _count_ahead(self, ages: FloatArray) -> FloatArray:
        steady = self._steady_count(ages)
        if self.interval:
            return steady
        inverse = 1 / (self._fall * steady + 1e-300)
        return steady * (inverse * exp1(inverse) - np.expm1(-inverse))

    def _epochs(self, ages: FloatArray) -> IntArray:
        return np.searchsorted(self._smoothed[0], ages * (1 + 1e-12), side="right") - 1

    @cached_property
    def _smoothed(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The age at which each epoch starts, and the smoothed mean and shape of its rate."""
        history, discounts = self._history, self._states.discounts
        stops = history.start + history.gap
        closes = (np.cumsum(history.counts) > 0) & ((history.counts > 0) | history.is_interval)
        firsts = np.append(0, 1 + np.flatnonzero(closes))
        a, b = (
            _discounted(np.add.reduceat(np.pad(each, ((0, 1), (0, 0))), firsts), discounts) + 1e-100
            for each in (history.counts[:, None] + 0 * discounts, self.rises(history.start, stops))
        )
        # A rate is ω times the next one, plus a gamma variable of shape (1 - ω) a.
        own = np.vstack([(1 - discounts) * a[:-1], a[-1]])
        means = _discounted((own / b)[::-1], discounts)[::-1]
        variances = _discounted((own / b**2)[::-1], discounts**2)[::-1]
        return np.append(0.0, stops[closes]), means, means**2 / variances


def _discounted(values: FloatArray, discounts: FloatArray) -> FloatArray:
    sums = np.array(values, order="C")
    _core.discount_sums(sums, np.ascontiguousarray(discounts))
    return sums


class DriftProcess(Process):
    """The mean latent rate. Until the next failure, it is a power law with the mean β."""

    def __init__(self, history: Spells, states: FilterStates) -> None:
        merged = states.by_discount()
        self._latent, self._weights = LatentRate(history, merged), merged.weights
        self._beta = float(merged.weights @ merged.betas)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        latent, ages = self._latent, t.ravel()
        logs = latent.clock._log_intensity(ages[:, None]) + np.log(latent.at(ages)[0])
        return np.logaddexp.reduce(logs + np.log(self._weights), axis=1).reshape(t.shape)

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        start, stop = np.broadcast_arrays(start, start + length)
        with np.errstate(divide="ignore"):
            totals = np.add(*self._latent.expected(start.ravel(), stop.ravel())) @ self._weights
            return np.log(totals).reshape(start.shape)

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        return self._from(start)._log_expected(start, length)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        return self._from(age)._expected_gap(age)

    def _from(self, age: FloatArray) -> PowerLaw:
        # At age 0 the rate is 0 or infinite, so the first failure's age stands in.
        history = self._latent._history
        first = (history.start + history.gap)[np.argmax(history.counts > 0)]
        age = np.where(age > 0, age, first * (1 - 1e-9))
        return PowerLaw.through(self._beta, age, self._log_intensity(age))
