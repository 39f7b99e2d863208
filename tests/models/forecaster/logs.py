"""Simulated fleets on the calendar."""

import numpy as np
import pandas as pd

from plpkit import FailureData

FIRST = pd.Timestamp("2020-01-01")


def summer(day):
    return 1 + 0.8 * np.cos(2 * np.pi * (day - 197) / 365.25)


def fleet_frame(seed=0, n_systems=20, days=900, level=np.ones_like, beta=1.0, sigma=0.0, coef=0.0):
    """Systems of many ages, a few of which enter late. An average one fails thrice a year."""
    rng, frames = np.random.default_rng(seed), []
    for system in range(n_systems):
        born, hot = rng.integers(-1500, days // 3) * (system > 0), system % 2
        grid = np.arange(max(born, 0), days, dtype=float)
        rates = beta * ((grid + 0.5 - born) / 1000) ** (beta - 1) * level(grid + 0.5) / 120
        rates *= np.exp(coef * hot + sigma * rng.normal())
        failed = np.repeat(grid, rng.poisson(rates))
        times = np.append(np.sort(failed + rng.random(len(failed))), days) - born
        columns = {"system": f"P{system}", "time": times, "event": 1 * (times < times[-1])}
        origin = FIRST + pd.Timedelta(days=int(born))
        frames.append(pd.DataFrame(columns).assign(start=grid[0] - born, origin=origin, hot=hot))
    return pd.concat(frames, ignore_index=True)


def dated_fleet(*arguments, **options):
    covariates = ["hot"] if options.get("coef") else ()
    return FailureData.from_frame(
        fleet_frame(*arguments, **options), origin="origin", covariates=covariates
    )
