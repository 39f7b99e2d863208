"""How the answers to a planner's questions hold, on simulated logs.

Run ``python -m docs.studies.planner`` for the tables in docs/evidence.md.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import binomtest

from docs.studies.maintenance import maintained_frame
from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import FailureData, PLPForecaster, PLPImperfectRepair
from plpkit.planning import forecast_fleet, optimal_overhaul
from plpkit.stats import availability, change_test, likelihood_ratio_test, mode_trends

LEVEL, FIRST = 0.9, pd.Timestamp("2020-01-01")
Trial = Callable[[np.random.Generator], dict[str, float]]


def _cells(counts: np.ndarray) -> list[np.ndarray]:
    return [np.repeat(each.ravel(), counts.ravel()) for each in np.indices(counts.shape)]


def with_ends(failures: pd.DataFrame, ends: np.ndarray) -> pd.DataFrame:
    """Return the failures up to each system's end, and the ends."""
    kept = failures[failures["time"] < ends[failures["system"]]].assign(event=1)
    return pd.concat([kept, pd.DataFrame({"system": range(len(ends)), "time": ends, "event": 0})])


def failures_by_mode(
    rng: np.random.Generator, betas: np.ndarray, rates: np.ndarray, multipliers: np.ndarray
) -> pd.DataFrame:
    """Return failures to age 2, of modes that expect `rates` on each system by age 1."""
    system, mode = _cells(rng.poisson(np.outer(multipliers, rates * 2**betas)))
    times = 2 * rng.random(len(mode)) ** (1 / betas[mode])
    return pd.DataFrame({"system": system, "time": times, "mode": mode})


def modes(n_systems: int, variance: float, rng: np.random.Generator) -> dict[str, float]:
    """Try eight modes, from common to rare, with their own trends and lognormal costs."""
    betas, rates = rng.lognormal(0.1, 0.4, 8), 120 / n_systems * 0.55 ** np.arange(8)
    multipliers = rng.gamma(1 / variance, variance, n_systems) if variance else np.ones(n_systems)
    failures, ends = (
        failures_by_mode(rng, betas, rates, multipliers),
        rng.uniform(0.4, 1.4, n_systems),
    )
    failures["cost"] = rng.lognormal(rng.normal(size=8)[failures["mode"]], 1.2)
    data = FailureData.from_frame(with_ends(failures, ends), mode="mode", cost="cost")
    trends = mode_trends(data, level=LEVEL)
    true = pd.Series(betas[trends.index.to_numpy(int)], trends.index)
    has_beta = true.between(trends["low"], trends["high"])
    result = forecast_fleet(PLPForecaster().fit(data), data, 0.3, level=LEVEL, by="mode", every=0.1)
    since = failures["time"] - ends[failures["system"]]
    came = failures[since.between(0, 0.3)].assign(period=(since // 0.1).astype(int))

    def held(table: pd.DataFrame, by: str, how: str, prefix: str) -> float:
        found = came.groupby(by)["cost"].agg(how).reindex(table.index, fill_value=0)
        return found.between(table[prefix + "low"], table[prefix + "high"]).mean()

    return {
        "β of the 3 commonest modes": has_beta.iloc[:3].mean(),
        "β of the rest": has_beta.iloc[3:].mean(),
        "count by mode": held(result.groups[:3], "mode", "size", ""),
        "cost": result.cost.low <= came["cost"].sum() <= result.cost.high,
        "cost by period": held(result.periods, "period", "sum", "cost_"),
        "cost by mode": held(result.groups[:3], "mode", "sum", "cost_"),
    }


def outages(n_expected: int, sigma: float, rng: np.random.Generator) -> dict[str, float]:
    """Try five systems that are up for 9 and down for 1 on average, with lognormal outages."""
    end, shape = 2.0 * n_expected, (5, n_expected + 30)
    downs = rng.lognormal(-(sigma**2) / 2, sigma, shape)
    times = np.cumsum(rng.exponential(9, shape) + downs, axis=1) - downs
    columns = {"system": np.indices(shape)[0], "time": times, "downtime": downs}
    failures = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    data = FailureData.from_frame(with_ends(failures, np.full(5, end)), downtime="downtime")
    share, mttr = vars(availability(data, level=LEVEL)).values()
    _, low, high = forecast_fleet(PLPForecaster().fit(data), data, end / 3, level=LEVEL).downtime
    return {
        "availability": share.low <= 0.9 <= share.high,
        "mean time to repair": mttr.low <= 1 <= mttr.high,
        "downtime to come": low <= downs[(times > end) & (times < end * 4 / 3)].sum() <= high,
    }


def preventive(n_systems: int, left: float, rng: np.random.Generator) -> dict[str, float]:
    """Try work that leaves this share of the wear, with β = 2.5 and minimal repair."""
    frame = maintained_frame(rng, n_systems, beta=2.5, q=1, q_preventive=left)
    model = PLPImperfectRepair().fit(FailureData.from_frame(frame, preventive="preventive"))
    low, high = model.interval("q_preventive", level=LEVEL)
    held, best = (
        {"q_preventive": low <= left <= high},
        (1 - left) / (0.75 - 0.75 * left**2.5) ** 0.4,
    )
    try:
        plan = optimal_overhaul(model, repair_cost=1, overhaul_cost=2, level=LEVEL)
    except ValueError:
        return held | {"best interval": np.nan, "no plan": True}
    return held | {"best interval": plan.low <= best <= plan.high, "no plan": False}


def idle_work(q: float, rng: np.random.Generator) -> dict[str, float]:
    """Test rows of preventive work that were added to a log afterwards."""
    frame = maintained_frame(rng, 15, beta=2, q=q, q_preventive=1, usual=np.inf)
    work = pd.DataFrame({"system": np.repeat(range(15), 3), "time": rng.uniform(0, 4, 45)})
    frame = pd.concat([frame, work.assign(event=1, preventive=True)])
    data = FailureData.from_frame(frame, preventive="preventive")
    fits = (PLPImperfectRepair(2, q_preventive=left).fit(data) for left in (1, None))
    return {"rejected": likelihood_ratio_test(*fits).pvalue < 0.05}


def both_tests(data: FailureData, at: float | pd.Timestamp) -> dict[str, float]:
    """Tell whether our test, and the exact one of two constant rates, reject at 5%."""
    past = data.until(at)
    share = past.y_by_system["gap"].sum() / data.y_by_system["gap"].sum()
    return {
        "rejected": change_test(data, at).pvalue < 0.05,
        "by the exact test": binomtest(past.n_failures, data.n_failures, share).pvalue < 0.05,
    }


def changed_fleet(
    rng: np.random.Generator, beta: float, ratio: float, season: float = 0.0
) -> tuple[FailureData, pd.Timestamp]:
    """Return 30 unlike systems of mixed ages, with 300 failures in 800 days; and 300 more days."""
    born, days = rng.integers(-600, 200, 30), np.arange(1100) + 0.5
    ages = days - born[:, None]
    rates = np.diff(np.maximum(ages[..., None] + [-0.5, 0.5], 0) ** beta)[..., 0]
    rates *= rng.gamma(4, size=(30, 1)) * (1 + season * np.cos(2 * np.pi * days / 365.25))
    rates *= 300 / rates[:, :800].sum() * np.where(days < 800, 1, ratio)
    system, day = _cells(rng.poisson(rates))
    failures = pd.DataFrame({"system": system, "time": day + rng.random(len(day)) - born[system]})
    frame = with_ends(failures, 1100.0 - born)
    own = born[frame["system"]]
    frame = frame.assign(start=np.maximum(-own, 0), origin=FIRST + pd.to_timedelta(own, "D"))
    return FailureData.from_frame(frame, origin="origin"), FIRST + pd.Timedelta(days=800)


def change(beta: float, ratio: float, season: float, rng: np.random.Generator) -> dict[str, float]:
    """Try a step of this ratio."""
    data, at = changed_fleet(rng, beta, ratio, season)
    result = change_test(data, at, level=LEVEL)
    return both_tests(data, at) | {"90% bounds held": result.low <= ratio <= result.high}


TABLES: dict[str, dict[str, Trial]] = {
    "modes and costs": {
        "one system": partial(modes, 1, 0),
        "30 alike": partial(modes, 30, 0),
        "30 unlike": partial(modes, 30, 1),
    },
    "outages": {
        f"{n}, σ = {sigma}": partial(outages, n, sigma) for n in (20, 300) for sigma in (0.5, 1.5)
    },
    "preventive work": {
        f"{n} systems, q_preventive = {left}": partial(preventive, n, left)
        for n, left in ((3, 0.3), (20, 0), (20, 0.3), (20, 0.7))
    },
    "work with no effect": {f"q = {q}": partial(idle_work, q) for q in (1, 0.4)},
    "a change": {
        "none; β = 2": partial(change, 2, 1, 0),
        "none; β = 0.6": partial(change, 0.6, 1, 0),
        "none; a season": partial(change, 1, 1, 0.6),
        "a steady rate halves": partial(change, 1, 0.5, 0),
    },
}


def measure(trial: Trial, n_runs: int) -> "pd.Series[float]":
    """Return the percentages."""
    with warnings.catch_warnings(action="ignore"):
        trials = [trial(np.random.default_rng(seed)) for seed in range(n_runs)]
    return 100 * pd.DataFrame(trials, dtype=float).mean()


def main() -> None:
    """Print the tables."""
    options = make_parser(__doc__, runs=200).parse_args()
    for title, cases in TABLES.items():
        found = Parallel(options.jobs)(delayed(measure)(x, options.runs) for x in cases.values())
        rows = {
            name: x.map("{:.0f}".format).to_dict() for name, x in zip(cases, found, strict=True)
        }
        print(Table(f"{title}, %", rows).to_markdown(), flush=True)


if __name__ == "__main__":
    main()
