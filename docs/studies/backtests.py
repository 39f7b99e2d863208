"""How each model's forecasts held on real logs, and on simulated power laws.

Run ``python -m docs.studies.backtests`` for the tables in docs/real-logs.md.
"""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import (
    NHPP,
    PLPMLE,
    FailureData,
    LinearMTBF,
    PLPBayes,
    PLPDrift,
    PLPImperfectRepair,
    PLPPiecewise,
    PLPRegression,
)
from plpkit.model_selection import backtest, prequential
from plpkit.simulation import simulate

# These logs are not ours to redistribute, so they sit beside the checkout.
FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data" / "backtest"
LEVEL = 0.9
MODELS = [
    PLPDrift(),
    PLPMLE(),
    PLPBayes(),
    PLPPiecewise(),
    PLPImperfectRepair(),
    PLPImperfectRepair(kijima=2),
    *map(NHPP, ["musa_okumoto", "goel_okumoto", "s_shaped", "log_linear", "constant"]),
    PLPRegression("cumulative", n_resamples=399),
    LinearMTBF(),
]


def load(folder: Path) -> dict[str, FailureData]:
    """Return the logs by name."""
    logs = {}
    for path in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(path)
        is_counts = "FC" in frame
        logs[path.stem] = (
            FailureData.from_counts(frame["T"], frame["FC"])
            if is_counts
            else FailureData.from_frame(frame)
        )
    return logs


def windows(estimator: Any, logs: dict[str, FailureData]) -> pd.DataFrame:
    """Return the backtests that could be made, with whether each held and its interval score."""
    tables = {}
    with warnings.catch_warnings(action="ignore"):
        for name, data in logs.items():
            try:
                tables[name] = backtest(estimator, data, level=LEVEL).dropna()
            except ValueError:
                continue
    if not tables:
        return pd.DataFrame()
    table = pd.concat(tables, names=["log"])
    observed, low, high = (table[column] for column in ("observed", "low", "high"))
    misses = np.maximum(low - observed, 0) + np.maximum(observed - high, 0)
    return table.assign(held=misses == 0, score=high - low + 2 / (1 - LEVEL) * misses)


def log_score_gain(data: FailureData) -> float:
    """Return how much more log probability PLPDrift gives the next gaps than PLPMLE does."""
    drift, plain = (prequential(model, data)["log_score"] for model in (PLPDrift(), PLPMLE()))
    return float((drift - plain).sum())


def by_model(logs: dict[str, FailureData], models: Iterable[Any], n_jobs: int) -> Table:
    """Sum up each model over the logs of times, and those of counts."""

    def row(model: Any) -> dict[str, str]:
        cells = {}
        for kind, is_grouped in (("times", False), ("counts", True)):
            table = windows(model, {k: v for k, v in logs.items() if v.is_grouped == is_grouped})
            held = f"{table['held'].sum()} of {len(table)}" if len(table) else "–"
            cells[f"{kind}: held"] = held + (f" ({table['held'].mean():.0%})" if len(table) else "")
            cells[f"{kind}: score"] = f"{table['score'].mean():.0f}" if len(table) else "–"
        return cells

    names = [f"`{model!r}`".replace("n_resamples=399, ", "") for model in models]
    return Table(
        "model", dict(zip(names, Parallel(n_jobs)(map(delayed(row), models)), strict=True))
    )


def by_log(logs: dict[str, FailureData]) -> Table:
    """Set PLPDrift beside PLPMLE on each log."""
    tables = {"drift": windows(PLPDrift(), logs), "MLE": windows(PLPMLE(), logs)}
    rows = {}
    for name, data in logs.items():
        row = {"failures": str(data.n_failures), "memory": f"{PLPDrift().fit(data).memory_:.2f}"}
        row |= {f"held, {k}": str(table.loc[name, "held"].sum()) for k, table in tables.items()}
        row |= {
            f"score, {k}": f"{table.loc[name, 'score'].mean():.0f}" for k, table in tables.items()
        }
        rows[name] = row | {"gain in log score": f"{log_score_gain(data):.1f}"}
    return Table("log", rows)


def on_power_laws(beta: float, n_expected: float, n_runs: int, n_intervals: int = 0) -> pd.Series:
    """Return the percentage of windows held by each model, and the median ratio of their widths."""
    rng, end, logs = np.random.default_rng(0), n_expected ** (1 / beta), {}
    for run in range(n_runs):
        data = simulate(beta, 1.0, end=end, random_state=rng)
        if n_intervals:
            counts, edges = np.histogram(data.times, np.linspace(0, end, n_intervals + 1))
            data = FailureData.from_counts(edges[1:], counts)
        logs[str(run)] = data
    drift, plain = windows(PLPDrift(), logs).align(windows(PLPMLE(), logs), join="inner")
    widths = [table["high"] - table["low"] + 1 for table in (drift, plain)]
    held = {"held, drift": 100 * drift["held"].mean(), "held, MLE": 100 * plain["held"].mean()}
    return pd.Series(held | {"wider by": 100 * (widths[0] / widths[1]).median() - 100})


def main() -> None:
    """Print the tables."""
    parser = make_parser(__doc__, runs=300)
    parser.add_argument("--data", type=Path, default=FOLDER, help="a folder of logs")
    options = parser.parse_args()
    if logs := load(options.data):
        print(by_model(logs, MODELS, options.jobs).to_markdown(), flush=True)
        print(by_log(logs).to_markdown(), flush=True)
    else:
        print(f"SKIPPED the real logs: {options.data} has none. See --data.\n")
    designs = [(0.5, 40, 0), (0.7, 100, 0), (1.5, 100, 0), (0.7, 500, 0), (0.7, 200, 40)]
    rows = {
        f"β = {beta}, n ≈ {n}" + f", {cells} intervals" * bool(cells): on_power_laws(
            beta, n, options.runs, cells
        )
        .map("{:.0f}".format)
        .to_dict()
        for beta, n, cells in designs
    }
    print(Table("%", rows).to_markdown())


if __name__ == "__main__":
    main()
