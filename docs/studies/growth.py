"""How the projections do on simulated programmes, whose true MTBFs are known.

Run ``python -m docs.studies.growth`` for the tables in docs/evidence.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import FailureData, growth

QUANTITIES = ("demonstrated", "projected", "potential")


class Programme(NamedTuple):
    """A test of length 1. Each rate is also the failures expected if nothing were fixed."""

    n_modes: int  # that are fixed if found
    shape: float  # of the gamma distribution of their rates
    rate: float  # of all those modes
    unfixed: float  # the rate of the A modes
    corrected: float = 0.0  # the share of modes fixed at their first failure
    cures: bool = False  # those fixes remove the whole rate
    early: float = 0.0  # failures of further BC modes, from a power law with β = 0.5


PROGRAMMES = {
    "no BC, small": Programme(200, 1.0, 15, 3),
    "no BC": Programme(100, 0.5, 32, 10),
    "no BC, most modes found": Programme(30, 2.0, 120, 10),
    "35% BC": Programme(100, 0.5, 50, 10, corrected=0.35),
    "70% BC": Programme(100, 0.5, 50, 3, corrected=0.7),
    "50% BC, large": Programme(50, 0.5, 250, 25, corrected=0.5),
    "50% BC, cured": Programme(60, 1.0, 80, 5, corrected=0.5, cures=True),
    "BC as a power law": Programme(100, 0.5, 32, 10, early=16),
}


class Test(NamedTuple):
    """A simulated log, its fixes, and the true rates of the three quantities."""

    data: FailureData
    effectiveness: dict[int, float]
    corrected: list[int]
    truth: np.ndarray


def draw_test(programme: Programme, rng: np.random.Generator) -> Test:
    """Draw the modes, then their failures."""
    size = programme.n_modes
    rates, removes = rng.gamma(programme.shape, size=size), rng.uniform(0.55, 0.9, size)
    rates *= programme.rate / rates.sum()
    is_bc = rng.random(size) < programme.corrected
    removes[is_bc & programme.cures] = 1
    modes = np.repeat(np.arange(size), rng.poisson(rates))
    times, first = 1 - rng.random(len(modes)), np.full(size, np.inf)
    np.minimum.at(first, modes, times)
    prevented = is_bc[modes] & (times > first[modes]) & (rng.random(len(modes)) < removes[modes])
    unfixed = 1 - rng.random(rng.poisson(programme.unfixed))
    early = (1 - rng.random(rng.poisson(programme.early))) ** 2
    log = pd.DataFrame(
        {
            "time": np.concatenate([times[~prevented], unfixed, early, [1]]),
            "mode": [*modes[~prevented], *[-1] * len(unfixed), *[size] * len(early), -1],
        }
    )
    log["event"] = log.index < len(log) - 1

    is_seen, removable = first <= 1, rates * removes
    now = programme.rate + programme.unfixed + programme.early / 2 - removable @ (is_seen & is_bc)
    return Test(
        FailureData.from_frame(log, mode="mode"),
        {mode: removes[mode] for mode in np.flatnonzero(is_seen & ~is_bc).tolist()},
        np.flatnonzero(is_seen & is_bc).tolist() + [size] * (len(early) > 0),
        now - np.array([0, removable @ (is_seen & ~is_bc), removable @ ~is_bc]),
    )


def trial(test: Test, **options: str) -> dict[str, float]:
    """Project once. A refusal has no other figures."""
    try:
        result = growth.project(test.data, test.effectiveness, corrected=test.corrected, **options)
    except ValueError:
        return {"refused": 1}
    found = {"refused": 0.0, "caution": bool(result.cautions)}
    for name, rate in zip(QUANTITIES, test.truth, strict=True):
        mtbf, low, high = getattr(result, name)
        found[name] = low <= 1 / rate <= high
        found[f"{name} low"] = low <= 1 / rate
        found[f"{name} bias"] = 1 / (mtbf * rate) - 1
    return found


def measure(name: str, n_runs: int, seed: int = 0, **options: str) -> pd.DataFrame:
    """Return the percentages for each simulated test."""
    rng = np.random.default_rng(seed)
    trials = [trial(draw_test(PROGRAMMES[name], rng), **options) for _ in range(n_runs)]
    return 100 * pd.DataFrame(trials, dtype=float)


def summarise(name: str, n_runs: int) -> tuple[dict[str, str], dict[str, str]]:
    """Return one programme's row of each table."""
    crow, stein, usual = (
        measure(name, n_runs, **options).mean()
        for options in ({}, {"method": "stein"}, {"bounds": "usual"})
    )
    bias = {
        "demonstrated": crow["demonstrated bias"],
        "projected, Crow": crow["projected bias"],
        "projected, Stein": stein["projected bias"],
        "potential": crow["potential bias"],
    }
    shares = {quantity: crow[quantity] for quantity in QUANTITIES} | {
        "projected, Stein": stein["projected"],
        "projected, lower bound": crow["projected low"],
        "projected, usual": usual["projected"],
    }
    return (
        {column: f"{round(value):+d}" for column, value in bias.items()}
        | {column: f"{crow[column]:.1f}" for column in ("caution", "refused")},
        {column: f"{value:.0f}" for column, value in shares.items()},
    )


def main() -> None:
    """Print the tables."""
    options = make_parser(__doc__, runs=1000).parse_args()
    rows = Parallel(options.jobs)(delayed(summarise)(name, options.runs) for name in PROGRAMMES)
    for heading, table in zip(("bias, %", "held, %"), zip(*rows, strict=True), strict=True):
        print(Table(heading, dict(zip(PROGRAMMES, table, strict=True))).to_markdown())


if __name__ == "__main__":
    main()
