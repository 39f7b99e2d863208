"""Systems under imperfect repair and preventive work, simulated apart from the package."""

import numpy as np
import pandas as pd


def maintained_frame(
    rng: np.random.Generator,
    n_systems: int,
    *,
    beta: float,
    q: float,
    q_preventive: float,
    end: float = 4.0,
    usual: float = 1.0,
) -> pd.DataFrame:
    """Return a log under Kijima's first model with θ = 1, and work about every `usual`."""
    rows = []
    for system in range(n_systems):
        time, age, due = 0.0, 0.0, usual * rng.uniform(0.6, 1.6)
        while True:
            gap = (age**beta + rng.exponential()) ** (1 / beta) - age
            if time + gap < min(due, end):
                time, age = time + gap, age + q * gap
                rows.append((system, time, 1, False))
            elif due < end:
                time, age = due, q_preventive * (age + due - time)
                due += usual * rng.uniform(0.6, 1.6)
                rows.append((system, time, 1, True))
            else:
                rows.append((system, end, 0, False))
                break
    return pd.DataFrame(rows, columns=["system", "time", "event", "preventive"])


def cost_rates(
    intervals: np.ndarray,
    ratio: float,
    beta: float,
    theta: float,
    q: float,
    q_preventive: float,
    kijima: int = 1,
) -> np.ndarray:
    """Return the long-run cost per unit of time of work at each interval, counting repairs as 1."""
    rng, (n_systems, n_early, n_cycles) = np.random.default_rng(0), (1500, 8, 20)
    age, counts = np.zeros((2, len(intervals), n_systems))
    for cycle, seed in enumerate(rng.spawn(n_early + n_cycles)):
        left = np.tile(intervals[:, None], n_systems)
        while (left > 0).any():
            gap = theta * ((age / theta) ** beta + seed.exponential(size=n_systems)) ** (1 / beta)
            gap -= age
            fails, is_done = gap < left, (gap >= left) & (left > 0)
            counts += fails * (cycle >= n_early)
            age = np.where(fails, age + q * gap if kijima == 1 else q * (age + gap), age)
            age = np.where(is_done, q_preventive * (age + left), age)
            left = np.where(fails, left - gap, 0)
    return (ratio + counts.mean(axis=1) / n_cycles) / intervals
