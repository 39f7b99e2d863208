"""One simulated failure log."""

import numpy as np
from numpy.typing import ArrayLike

from plpkit._data import FailureData
from plpkit._data.facts import log_of
from plpkit._data.table import Events, tabulate
from plpkit._processes.power_law import PowerLawProcess, sample_histories, sample_windows
from plpkit._utils.checks import check_ages, check_count, check_seed
from plpkit._utils.typing import Seed


def simulate(
    beta: float,
    theta: float,
    *,
    n_failures: int | None = None,
    end: ArrayLike | None = None,
    n_systems: int = 1,
    random_state: Seed = None,
) -> FailureData:
    """Simulate systems that follow a Power Law Process from age 0.

    Parameters
    ----------
    beta, theta : float
        The shape and the scale.
    n_failures : int, optional
        Stop each system at this many failures. Give this or `end`.
    end : float or array-like of shape (n_systems,), optional
        Stop at this age, or at one age for each system.
    n_systems : int, default=1
        The systems are named 0, 1, and so on. A list of ends sets their number.
    random_state : int, Generator or None
        The seed.

    Returns
    -------
    FailureData

    Examples
    --------
    >>> simulate(0.7, 2.0, n_failures=20, n_systems=3, random_state=0).n_failures
    60
    """
    process, rng = PowerLawProcess(beta, theta), check_seed(random_state)
    n_systems = check_count("n_systems", n_systems)
    if (n_failures is None) == (end is None):
        raise ValueError("Say when to stop: give either n_failures or end, and not both.")
    if end is None:
        size = check_count("n_failures", n_failures)
        times = sample_histories(process, (n_systems, size), rng).ravel()
        sizes, counts = np.full(n_systems, size), np.ones(len(times), np.int64)
    else:
        ends = check_ages("end", end)
        ends = ends if ends.ndim else np.full(n_systems, ends)
        if ends.ndim != 1 or n_systems not in (1, len(ends)) or not (len(ends) and ends.all()):
            raise ValueError("end must be one age above 0, or one such age for each system.")
        no_quota = np.zeros(len(ends), np.int64)
        spells, times, offsets = sample_windows(process, np.zeros(len(ends)), ends, no_quota, rng)
        sizes, counts = np.diff(offsets), spells.counts
    labels = np.arange(len(sizes))
    events = Events(np.repeat(labels, sizes), labels, times, counts, counts == 0, None)
    return log_of(tabulate(events))
