"""Awkward failure logs for property tests."""

import pandas as pd


def awkward_frame(rng):
    """A small fleet on whole ages, so that failures, entries and ends often coincide."""
    rows = []
    for system in range(rng.integers(1, 14)):
        start = rng.choice([0, 0, 3, 7])
        for _ in range(rng.integers(1, 4)):
            end = start + rng.integers(1, 12)
            count = rng.poisson(2) + (4 if not rows else 0)
            times = rng.integers(max(start, 1), end + 1, count)
            rows += [(system, start, time, 1) for time in times]
            if count == 0 or times.max() == start or rng.random() < 0.7:
                rows.append((system, start, end, 0))
            start = end + rng.integers(1, 4)
    return pd.DataFrame(rows, columns=["system", "start", "time", "event"])
