"""How often each test in plpkit.stats rejects at the 5% level, when it should and when not.

Run ``python -m docs.studies.sizes`` for the tables in docs/evidence.md.
"""

import argparse
import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from docs.studies.table import Table
from plpkit import FailureData, stats
from plpkit._utils.typing import FloatArray
from plpkit.stats._results import Result

LEVEL = 0.05
N_INTERVALS = 8


class Process(NamedTuple):
    """A renewal process on a bent clock, on which one unit of load has accrued by age 1."""

    age_at: Callable[[FloatArray], FloatArray]
    gamma_shape: float = 1.0  # of the gaps in load; 1 gives a Poisson process


def power_law(beta: float) -> Process:
    """Return the Power Law Process."""
    return Process(lambda load: load ** (1 / beta))


CONSTANT = power_law(1)
REGULAR = CONSTANT._replace(gamma_shape=4)
LINEAR = Process(lambda load: (3**load - 1) / 2)  # the MTBF triples by age 1
BATHTUB = Process(lambda load: load - 0.14 * np.sin(2 * np.pi * load))


class Design(NamedTuple):
    """Each system's windows of observation, and the failures it expects by age 1."""

    name: str
    rate: int
    systems: Sequence[Sequence[tuple[float, float]]] = (((0, 1),),)
    stops_at_failure: bool = False  # at failure number `rate`, whatever the windows say


DESIGNS = [
    *(Design(f"n = {n}, to a failure", n, stops_at_failure=True) for n in (5, 10, 40, 200)),
    *(Design(f"n ≈ {n}, to a time", n) for n in (5, 10, 40, 200)),
    Design("5 systems, unequal ends", 10, [[(0, end)] for end in (0.3, 0.5, 0.7, 0.9, 1)]),
    Design("60 systems, few failures", 3, [[(0, end)] for end in np.linspace(0.3, 1, 60)]),
    Design("3 systems, late entry", 12, [[(0, 0.6)], [(0.1, 0.9)], [(0.4, 1)]]),
    Design("2 systems, pauses", 18, [[(0, 0.3), (0.5, 0.9)], [(0.1, 0.5), (0.7, 1)]]),
]
POWER_DESIGNS = [DESIGNS[1], DESIGNS[6], DESIGNS[8]]


class Case(NamedTuple):
    """A test, and the processes that the systems follow in turn when it is right or wrong."""

    name: str
    test: Callable[[FailureData], Result]
    null: Sequence[Process]
    alternative: Sequence[Process]
    min_systems: int = 1
    grouped: bool = False


CASES = [
    Case("CvM", stats.cramer_von_mises, [power_law(0.7)], [BATHTUB]),
    Case("CvM linear", partial(stats.cramer_von_mises, model="linear"), [LINEAR], [BATHTUB]),
    Case("χ²", stats.chi_square_test, [power_law(0.7)], [BATHTUB], grouped=True),
    Case("Gaps", stats.gap_test, [power_law(0.7)], [REGULAR]),
    Case("Laplace", stats.laplace_test, [CONSTANT], [power_law(0.6)]),
    Case("Handbook", stats.military_handbook_test, [CONSTANT], [power_law(0.6)]),
    Case("LR", stats.lewis_robinson_test, [CONSTANT], [power_law(0.6)]),
    Case("LR regular", stats.lewis_robinson_test, [REGULAR], [REGULAR._replace(age_at=np.square)]),
    Case("Bartlett", stats.common_shape_test, [power_law(0.7)], [CONSTANT, power_law(0.5)], 3),
]


def measure(n_runs: int, seed: int, cases: Sequence[Case] = CASES) -> pd.DataFrame:
    """Return the size and power of each test.

    The columns are quantity ("size" or "power"), design, test, answered (the runs that the test
    did not refuse) and rejected (those of them with a p-value of at most `LEVEL`).
    """
    rows = []
    for case in cases:
        plans = ("size", case.null, DESIGNS), ("power", case.alternative, POWER_DESIGNS)
        for quantity, processes, designs in plans:
            for design in designs:
                found = pvalues(case, processes, design, n_runs, seed)
                rows.append((quantity, design.name, case.name, len(found), np.sum(found <= LEVEL)))
    return pd.DataFrame(rows, columns=["quantity", "design", "test", "answered", "rejected"])


def pvalues(
    case: Case, processes: Sequence[Process], design: Design, n_runs: int, seed: int
) -> FloatArray:
    """Return the p-values of the simulated logs that the test accepts."""
    if case.grouped and design.stops_at_failure:
        return np.empty(0)
    if len(design.systems) == 1:
        design = design._replace(systems=list(design.systems) * case.min_systems)
    rng = np.random.default_rng([seed, *f"{case.name} {design.name}".encode()])
    found = []
    for _ in range(n_runs):
        data = draw_log(processes, design, case.grouped, rng)
        with contextlib.suppress(ValueError):
            found.append(case.test(data).pvalue)
    return np.array(found)


def draw_log(
    processes: Sequence[Process], design: Design, grouped: bool, rng: np.random.Generator
) -> FailureData:
    """Simulate one failure log, without plpkit's own simulator."""
    rows: list[tuple[float, ...]] = []
    for system, windows in enumerate(design.systems):
        age_at, shape = processes[system % len(processes)]
        ages = age_at(np.cumsum(rng.gamma(shape, 1 / shape, 2 * design.rate + 30)) / design.rate)
        if design.stops_at_failure:
            rows += [(system, 0, age, 1) for age in ages[: design.rate]]
            continue
        for start, end in windows:
            if grouped:
                counts, edges = np.histogram(ages, N_INTERVALS, (start, end))
                rows += [(system, start, *cell) for cell in zip(edges[1:], counts, strict=True)]
            else:
                rows += [(system, start, age, 1) for age in ages[(start < ages) & (ages <= end)]]
                rows.append((system, start, end, 0))
    frame = pd.DataFrame(np.array(rows), columns=["system", "start", "time", "count"])
    if grouped:
        return FailureData.from_frame(frame.assign(grouped=True))
    return FailureData.from_frame(frame, event="count", count=None)


def to_markdown(results: pd.DataFrame, n_runs: int) -> str:
    """Lay out the percentage rejected, with the percentage refused in brackets if 5 or more."""

    def cell(answered: int, rejected: int) -> str:
        if answered == 0:
            return "–"
        refused = 100 * (1 - answered / n_runs)
        return f"{100 * rejected / answered:.1f}" + (f" ({refused:.0f})" if refused >= 5 else "")

    rows: dict[str, dict[str, str]] = {}
    for row in results.to_dict("records"):
        rows.setdefault(row["design"], {})[row["test"]] = cell(row["answered"], row["rejected"])
    return Table(results["quantity"].iloc[0], rows).to_markdown()


def main() -> None:
    """Print the tables of size and power."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for _, results in measure(options.runs, options.seed).groupby("quantity", sort=False):
        print(to_markdown(results, options.runs))


if __name__ == "__main__":
    main()
