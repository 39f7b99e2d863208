"""Draw failure times from a power law, for simulations and the bootstrap."""

import numpy as np

from plpkit._data.spells import Spells
from plpkit._numerics.elementary import apply, exp
from plpkit._processes.power_law import PowerLaw
from plpkit._utils.typing import FloatArray, IntArray

_MOST_FAILURES = 200_000_000


def sample_histories(
    process: PowerLaw, shape: tuple[int, int], rng: np.random.Generator
) -> FloatArray:
    """Return the first failure times of systems that start new, a system a row."""
    _check_size(float(shape[0]) * shape[1])
    # On the scale of expected failures, the gaps are unit exponentials.
    counts = rng.standard_exponential(shape)
    return _to_ages(process, np.cumsum(counts, axis=1, out=counts))


def sample_windows(
    process: PowerLaw,
    start: FloatArray,
    stop: FloatArray,
    quota: IntArray,
    rng: np.random.Generator,
) -> tuple[Spells, FloatArray, IntArray]:
    """Watch each window until its quota of failures, or until its stop if the quota is 0.

    Returns the spells, the age at the end of each, and the offsets of the windows among them.
    """
    timed = quota == 0
    before = np.asarray(exp(process._log_expected(np.zeros(()), start)))
    expected = np.where(timed, exp(process._log_expected(start, stop - start)), 0.0)
    _check_size(expected.sum() + quota.sum())
    # Given their number, the failures split a timed window as unit exponentials, rescaled, do.
    sizes = np.where(timed, rng.poisson(expected) + 1, quota)
    offsets = np.append(0, np.cumsum(sizes))
    first, last = offsets[:-1], offsets[1:] - 1
    totals = np.cumsum(rng.standard_exponential(offsets[-1]))
    totals -= np.repeat(np.append(0.0, totals[last[:-1]]), sizes)
    stretch = np.where(timed, expected / totals[last], 1.0)
    ages = _to_ages(process, np.repeat(before, sizes) + np.repeat(stretch, sizes) * totals)
    ages = np.clip(ages, np.repeat(start, sizes), np.repeat(np.where(timed, stop, np.inf), sizes))
    ages[last[timed]] = stop[timed]

    starts = np.roll(ages, 1)
    starts[first] = start
    failures = np.ones(len(ages), np.int64)
    failures[last[timed]] = 0
    spells = Spells(starts[:, None], ages - starts, failures, np.zeros(len(ages), np.bool_))
    return spells, ages, offsets


def _check_size(n_failures: float) -> None:
    if not n_failures <= _MOST_FAILURES:
        raise ValueError(
            f"That would simulate about {n_failures:.3g} failures, more than the limit of "
            f"{_MOST_FAILURES:,}. Check that beta and theta are not swapped, or ask for fewer."
        )


def _to_ages(process: PowerLaw, counts: FloatArray) -> FloatArray:
    """Turn expected failures into the ages that have them, in place."""
    logs = apply("log", counts)
    logs /= process._beta
    logs += process._log_theta
    ages = apply("exp", logs)
    if not (ages.min() > 0 and ages.max() < np.inf):
        raise ValueError(
            "The simulated ages are beyond the range of floating point, because beta is so close "
            "to 0. Use a larger beta."
        )
    return ages
