"""How the fleet models do when systems are not alike.

Run ``python -m docs.studies.fleets`` for the table in docs/evidence.md.
"""

import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import poisson

from docs.studies.logs import Design, draw_log, power_law
from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import FailureData, PLPFrailty, PLPNewton
from plpkit.planning import forecast_fleet

N_SYSTEMS, LEVEL, HORIZON = 40, 0.9, 0.7
TRUTH = power_law(1.4)
FLEETS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "variance 0": lambda rng: np.ones(N_SYSTEMS),
    "variance 0.25": lambda rng: rng.gamma(4, 1 / 4, N_SYSTEMS),
    "variance 1": lambda rng: rng.gamma(1, 1, N_SYSTEMS),
    "4 bad actors": lambda rng: np.where(np.arange(N_SYSTEMS) < 4, 5, 1) / 1.4,
}
MODELS = {
    "`PLPFrailty()`": PLPFrailty(),
    '`PLPNewton(errors="robust")`': PLPNewton(errors="robust"),
    "`PLPNewton()`": PLPNewton(),
}


def trial(fleet: str, model: str, rng: np.random.Generator) -> dict[str, float]:
    """Fit one fleet of mixed ages, with a covariate that has no effect."""
    ages, multipliers = rng.uniform(0.7, 4, N_SYSTEMS), FLEETS[fleet](rng)
    frame = draw_log(TRUTH, Design(TRUTH.mean(ages)), rng, multipliers).to_frame()
    frame["null"] = rng.normal(size=N_SYSTEMS)[frame["system"]]
    data = FailureData.from_frame(frame, covariates=["null"])
    fitted = MODELS[model].fit(data)
    low, high = fitted.interval("beta", level=LEVEL)
    forecast = forecast_fleet(fitted, data, HORIZON, level=LEVEL)
    means = multipliers * (TRUTH.mean(ages + HORIZON) - TRUTH.mean(ages))

    def held(systems: np.ndarray) -> float:
        rows, true = forecast.systems.loc[systems], poisson(means[systems])
        return np.mean(true.cdf(rows["high"]) - true.cdf(rows["low"] - 1))

    total = poisson(means.sum())
    return {
        "null is significant": fitted.coefficients()["pvalue"].item() < 0.05,
        "β": low <= TRUTH.parameters["beta"] <= high,
        "total": total.cdf(forecast.total.high) - total.cdf(forecast.total.low - 1),
        "tenth forecast worst": held(forecast.systems.index[: N_SYSTEMS // 10].to_numpy()),
        "tenth truly worst": held(np.argsort(-multipliers, kind="stable")[: N_SYSTEMS // 10]),
    }


def measure(fleet: str, model: str, n_runs: int, seed: int = 0) -> pd.DataFrame:
    """Return the percentages for each fleet."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        return 100 * pd.DataFrame([trial(fleet, model, rng) for _ in range(n_runs)], dtype=float)


def main() -> None:
    """Print the table."""
    options = make_parser(__doc__, runs=600).parse_args()
    cases = [(fleet, model) for model in MODELS for fleet in FLEETS]
    results = Parallel(options.jobs)(delayed(measure)(*case, options.runs) for case in cases)
    rows = {
        f"{model}, {fleet}": trials.mean().map("{:.1f}".format).to_dict()
        for (fleet, model), trials in zip(cases, results, strict=True)
    }
    print(Table("%", rows).to_markdown())


if __name__ == "__main__":
    main()
