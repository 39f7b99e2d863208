"""The curves of the piecewise power law."""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from plpkit._data.spells import TOLERANCE
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


class PiecewiseProcess(Process):
    """A power law in each phase, along the first axis. A change point ends its phase."""

    def __init__(self, breaks: FloatArray, betas: FloatArray, log_thetas: FloatArray) -> None:
        self._breaks, self._betas, self._log_thetas = breaks, betas, log_thetas

    def _phases(self) -> Iterator[tuple[PowerLaw, Any, Any]]:
        laws = map(PowerLaw, self._betas, self._log_thetas)
        return zip(laws, [0.0, *self._breaks], [*self._breaks, math.inf], strict=True)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        (first, _, _), *others = self._phases()
        logs = first._log_intensity(t)
        for law, low, _ in others:
            logs = np.where(t * (1 - TOLERANCE) > low, law._log_intensity(t), logs)
        return logs

    def _last_phase(self) -> PowerLaw:
        return PowerLaw(self._betas[-1], self._log_thetas[-1])

    def _log_expected(self, start: FloatArray, length: FloatArray) -> FloatArray:
        phases = self._phases()
        parts = (law._log_expected(*overlap(start, length, low, high)) for law, low, high in phases)
        return functools.reduce(np.logaddexp, parts)

    def _expected_gap(self, age: FloatArray, n_jobs: int | None = None) -> FloatArray:
        gaps = np.zeros(len(age))
        for law, low, high in self._phases():
            entry = np.clip(age, low, high)
            reached = np.exp(-np.exp(self._log_expected(age, np.maximum(entry - age, 0.0))))
            gaps += reached * _time_survived(law, entry, high)
        return gaps


def overlap(
    start: FloatArray, length: FloatArray, low: Floats, high: Floats
) -> tuple[FloatArray, FloatArray]:
    """Return the start and length of the part of each window that lies in (low, high]."""
    inside = np.minimum(length, high - start) - np.maximum(low - start, 0.0)
    return np.clip(start, low, high), np.maximum(inside, 0.0)


def _time_survived(law: PowerLaw, entry: FloatArray, end: float) -> FloatArray:
    """Return the expected time from `entry` to the next failure or to `end`, if that is sooner."""
    whole = law._expected_gap(entry)
    if end == math.inf:
        return whole
    log_survival = -np.exp(law._log_expected(entry, end - entry))
    with np.errstate(invalid="ignore"):
        times = whole - np.exp(log_survival) * law._expected_gap(np.array([end]))
    # Where that difference cancels, the integrand rises smoothly in log age up to the end.
    cancels = ~(times > 1e-3 * whole)
    first = entry[cancels, None]
    with np.errstate(divide="ignore"):
        width = np.minimum(np.log1p((end - first) / first), 36.0)
    ages = end * np.exp(-width * (1 + _NODES) / 2)
    survival = np.exp(-np.exp(law._log_expected(first, np.maximum(ages - first, 0.0))))
    times[cancels] = (ages * survival * width / 2) @ _WEIGHTS
    return times
