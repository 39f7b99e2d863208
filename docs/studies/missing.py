"""How often `check_log` doubts a true power law, and how often it finds missing records."""

import numpy as np
import pandas as pd

from docs.studies.table import Figure, Table
from plpkit import FailureData
from plpkit.stats import check_log

N_LOGS, SIZES = 400, (10, 30, 100, 300)
# β, the days of 1,000 that lose records, and the share of those that is kept.
CASES = {
    **{f"nothing missing, β = {beta}": (beta, 0, 0, 1.0) for beta in (0.3, 1, 3, 5)},
    "a hole of a quarter": (1, 400, 650, 0.0),
    "the first quarter empty": (1, 0, 250, 0.0),
    "the last quarter empty": (1, 750, 1000, 0.0),
    "the last quarter with a tenth": (1, 750, 1000, 0.1),
}


def is_doubted(rng: np.random.Generator, n: int, case: tuple[float, int, int, float]) -> bool:
    """Simulate one dated system, with n failures before any are lost."""
    beta, start, end, kept = case
    ages = 1000 * rng.random(n) ** (1 / beta)
    ages = ages[(ages < start) | (ages > end) | (rng.random(n) < kept)]
    columns = {"time": [*ages, 1000], "event": [1] * len(ages) + [0], "origin": "2020-01-01"}
    return len(check_log(FailureData.from_frame(pd.DataFrame(columns), origin="origin"))) > 0


def share_doubted(n: int, case: tuple[float, int, int, float]) -> Figure:
    """Return the percentage of logs with a finding."""
    rng = np.random.default_rng(n)
    return Figure(100 * sum(is_doubted(rng, n, case) for _ in range(N_LOGS)) / N_LOGS, spec=".1f")


if __name__ == "__main__":
    rows = {name: {f"n = {n}": share_doubted(n, x) for n in SIZES} for name, x in CASES.items()}
    print(Table("% with a finding", rows).to_markdown())
