"""The scoreboard: how forecasts of counts did on real logs, and on simulated ones.

Run ``python -m docs.studies.backtests`` for the tables in docs/evidence.md.
"""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import BaseEstimator, clone

from docs.studies.options import make_parser
from docs.studies.table import Table
from docs.studies.windows import FOLDERS, Window, load, windows
from plpkit import NHPP, PLPMLE, FailureData, PLPDrift, PLPForecaster, PLPFrailty
from plpkit._report.inputs import Log
from plpkit._report.study import Study
from plpkit.model_selection import prequential
from plpkit.planning import forecast_fleet
from plpkit.simulation import simulate

RIVAL, OURS = "the recent rate", "`PLPForecaster()`"


class Headline(BaseEstimator):
    """The model that the report picks."""

    def fit(self, data: FailureData) -> Any:
        """Return that model, which `analyze` gives as `report.model`."""
        return Study(Log("", data, [])).choice.model


MODELS = [PLPForecaster(), Headline(), PLPDrift(), PLPFrailty(), PLPMLE(), NHPP()]


def power_law(beta: float, n_expected: int) -> Callable[[np.random.Generator], FailureData]:
    """Return a maker of true power laws."""
    return lambda rng: simulate(beta, 1.0, end=n_expected ** (1 / beta), random_state=rng)


def clustered_gaps(rng: np.random.Generator) -> FailureData:
    """Return a steady log of about 290 lognormal gaps."""
    times = np.cumsum(rng.lognormal(0, 1.5, 1500))
    return FailureData.from_times(times[times < 900], end=900)


def noisy_counts(rng: np.random.Generator) -> FailureData:
    """Return 156 steady weeks of 10 failures, with over four times the variance of Poisson's."""
    return FailureData.from_counts(np.arange(1, 157), rng.negative_binomial(3, 3 / 13, 156))


SIMULATED = {
    **{f"β = {b}, {n} failures": power_law(b, n) for b in (0.5, 0.7, 1.5, 2) for n in (40, 300)},
    "clustered gaps": clustered_gaps,
    "noisy counts": noisy_counts,
}


def play(logs: dict[Any, FailureData], models: Iterable[Any], n_jobs: int = 1) -> pd.DataFrame:
    """Return `held` and `score` for each log, window and model, with NaN for a refusal."""

    def rows(name: Any, data: FailureData) -> list[dict[str, Any]]:
        found = []
        for index, window in enumerate(windows(data)):
            rival = window.judge(window.rival())
            results = {RIVAL: rival} | {f"`{model!r}`": _attempt(model, window) for model in models}
            kind = "fleets" if data.n_systems > 1 else "single"
            where = {"kind": kind, "log": name, "window": index, "rival": rival["score"]}
            found += [where | {"model": model} | result for model, result in results.items()]
        return found

    tables = Parallel(n_jobs)(delayed(rows)(name, data) for name, data in logs.items())
    return pd.DataFrame([row for table in tables for row in table])


def _attempt(estimator: Any, window: Window) -> dict[str, float]:
    with warnings.catch_warnings(action="ignore"):
        try:
            return window.judge(window.quantiles(clone(estimator).fit(window.past)))
        except ValueError:
            return {"held": np.nan, "score": np.nan}


def sum_up(played: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Return the share held, the score over the rival's, and the windows forecast and refused."""
    groups = played.dropna().groupby(by, sort=False)
    means, sizes = groups[["held", "score", "rival"]].mean(), groups.size()
    refused = played.groupby(by).size().reindex(sizes.index) - sizes
    return means.assign(ratio=means["score"] / means["rival"], windows=sizes, refused=refused)


def sharing(data: FailureData, estimator: Any) -> float:
    """Return the log probability, per failure, of the systems that a fleet's failures fell on."""
    scores = []
    for past, ahead, came in windows(data):
        if came.sum() and past.n_systems > 1:
            with warnings.catch_warnings(action="ignore"):
                expected = forecast_fleet(clone(estimator).fit(past), past, ahead).systems[
                    "expected"
                ]
            shares = (expected / expected.sum())[came.index[came > 0]]
            scores.append(np.average(np.log(shares), weights=came[came > 0]))
    return float(np.mean(scores))


def next_gaps(data: FailureData, estimator: Any) -> float:
    """Return the mean log score of each row, forecast from those before."""
    with warnings.catch_warnings(action="ignore"):
        return float(prequential(estimator, data)["log_score"].mean())


def on_simulated(name: str, n_runs: int, n_jobs: int = 1) -> pd.DataFrame:
    """Sum up PLPForecaster and PLPMLE on logs of one simulated kind."""
    rng = np.random.default_rng(0)
    logs = {run: SIMULATED[name](rng) for run in range(n_runs)}
    return sum_up(play(logs, [PLPForecaster(), PLPMLE()], n_jobs), ["model"])


def _print_real(logs: dict[str, FailureData], n_jobs: int) -> None:
    played, rows = play(logs, MODELS, n_jobs), {}
    for (model, kind), row in sum_up(played, ["model", "kind"]).iterrows():
        refused = f", {row['refused']:.0f} refused" * bool(row["refused"])
        rows.setdefault(model, {}).update(
            {
                f"{kind}: held": f"{row['held']:.0%}{refused}",
                f"{kind}: score": f"{row['ratio']:.2f}",
            }
        )
    print(Table("model", rows).to_markdown())
    print(played.query("model == @RIVAL").groupby("kind")["log"].agg(["nunique", "size"]), "\n")
    each = sum_up(played.query("model == @OURS"), ["log"]).sort_values("ratio", ascending=False)
    rows = {
        log: {"held": f"{x.held * x.windows:.0f} of {x.windows:.0f}", "score": f"{x.ratio:.2f}"}
        for log, x in each.query("ratio > 1.1 or held <= 0.6").iterrows()
    }
    print(Table("log", rows).to_markdown())
    print(f"It beats the recent rate on {(each['ratio'] < 1).sum()} of {len(each)} logs.")
    fleets = [data for data in logs.values() if data.n_systems > 1]
    times = [data for data in logs.values() if data.n_systems == 1 and not data.is_grouped]
    for score, some, other in ((sharing, fleets, PLPFrailty()), (next_gaps, times, PLPDrift())):
        jobs = (delayed(score)(data, model) for data in some for model in (PLPForecaster(), other))
        gains = -np.diff(np.reshape(Parallel(n_jobs)(jobs), (-1, 2)))
        print(
            f"{score.__name__}: it gains {gains.mean():.3f} in log score on {other!r}, and is "
            f"ahead on {(gains > 0).sum()} of {len(gains)} logs."
        )


def main() -> None:
    """Print the tables."""
    parser = make_parser(__doc__, runs=100)
    parser.add_argument("--data", type=Path, nargs="+", default=FOLDERS, help="folders of logs")
    options, rows = parser.parse_args(), {}
    if logs := load(options.data):
        _print_real(logs, options.jobs)
    else:
        print("SKIPPED the real logs, since none were found. See --data.")
    for name in SIMULATED:
        table = on_simulated(name, options.runs, options.jobs)
        ours, plain = table.loc[OURS], table.loc["`PLPMLE()`"]
        rows[name] = {
            "held": f"{ours['held']:.0%}",
            "held by `PLPMLE`": f"{plain['held']:.0%}",
            "score over `PLPMLE`'s": f"{ours['score'] / plain['score']:.2f}",
            "over the recent rate's": f"{ours['ratio']:.2f}",
        }
    print("\n" + Table("simulated logs", rows).to_markdown())


if __name__ == "__main__":
    main()
