"""A simulated fleet of pipes with a register, whose true failure rates are known."""

import numpy as np
import pandas as pd

from plpkit import FailureData, read_failures

MATERIALS = {"iron": 3.0, "steel": 1.0, "pvc": 0.4}  # the factor on the failure rate
END = pd.Timestamp("2026-01-01")


def pipes(size=60, seed=0, variance=0.3):
    """Return a log of ages in days, and a register in which a few cells are empty."""
    rng = np.random.default_rng(seed)
    register = pd.DataFrame(
        {
            "system": [f"P{i:03}" for i in range(size)],
            "material": np.resize(list(MATERIALS), size),
            "load": rng.uniform(1, 3, size).round(2),
            "bore": rng.choice([100, 150, 200], size),
            "lined": rng.random(size) < 0.5,
        }
    )
    ends = rng.integers(1200, 3000, size).astype(float)
    means = 4 * register["material"].map(MATERIALS) * 2 ** (register["load"] - 2)
    means *= (ends / 2000) ** 1.3 * rng.gamma(1 / variance, variance, size)
    whose = np.append(np.repeat(np.arange(size), rng.poisson(means)), np.arange(size))
    event = (np.arange(len(whose)) < len(whose) - size).astype(int)
    log = pd.DataFrame(
        {
            "system": register["system"].to_numpy()[whose],
            "time": (ends[whose] * (rng.random(len(whose)) ** (1 / 1.3)) ** event).round(3),
            "event": event,
            "origin": END - pd.to_timedelta(ends[whose], "D"),
        }
    )
    register.loc[7::20, "material"] = register.loc[11::20, "load"] = np.nan
    return log.sort_values(["system", "time"], ignore_index=True), register


def built(log, register, covariates=("material", "load"), **options):
    frame = log.merge(register, on="system")
    return FailureData.from_frame(frame, covariates=covariates, **{"origin": "origin"} | options)


def read(log, register, **options):
    dated = log.assign(time=log["origin"] + pd.to_timedelta(log["time"], "D")).query("event == 1")
    assets = register.assign(installed=log.groupby("system")["origin"].first().to_numpy())
    orders = dated[["system", "time"]].rename(columns={"time": "date"})
    return read_failures(orders, assets=assets, end=END, **options)


def rows_now(data, register):
    return register.assign(age=register["system"].map(data.systems["end"]))
