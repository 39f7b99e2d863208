"""How PLPProportional does where the covariates' effect is far from linear.

Run ``python -m docs.studies.proportional`` for the table in docs/evidence.md.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import poisson
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import PoissonRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from docs.studies.table import Table
from plpkit import FailureData, PLPNewton, PLPProportional

BETA = 1.5
REGRESSORS = {
    "the default": None,
    "a forest": RandomForestRegressor(30, criterion="poisson", min_samples_leaf=20, random_state=0),
    "splines": make_pipeline(SplineTransformer(), PoissonRegressor(alpha=1e-3)),
}


def bent_fleet(n_systems: int, seed: int) -> tuple[FailureData, pd.DataFrame]:
    """Return a log, and by system its covariates, its `end` and its true `rate` by age 1."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame(rng.uniform(-1, 1, (n_systems, 4)), columns=list("abcd"))
    x["end"] = rng.uniform(0.5, 1.5, n_systems)
    x["rate"] = 2 * np.exp(1.5 * ((x["a"] > 0.3) & (x["b"] > 0)) + 1.5 * x["c"] ** 2 - 0.8)
    failed = x.loc[x.index.repeat(rng.poisson(x["rate"] * x["end"] ** BETA))]
    failed = failed.assign(time=failed["end"] * rng.random(len(failed)) ** (1 / BETA), event=1)
    frame = pd.concat([failed, x.assign(time=x["end"], event=0)]).reset_index(names="system")
    return FailureData.from_frame(frame, covariates=list("abcd")), x


def measure(regressor: Any, n_systems: int) -> dict[str, float]:
    """Return the share of the gap from linear to the truth that is closed, and those held."""
    (data, _), (new, x) = bent_fleet(n_systems, 0), bent_fleet(4000, 1)
    model, means = PLPProportional(regressor).fit(data), x["rate"] * x["end"] ** BETA
    truth = new.systems["failures"] @ np.log(BETA * x["rate"]) - means.sum()
    truth = (truth + (BETA - 1) * np.log(new.times).sum()) / len(new)
    linear = PLPNewton().fit(data).score(new)
    _, low, high = model.forecast(x["end"], start=0, covariates=x)
    held = poisson.cdf(high, means) - poisson.cdf(low - 1, means)
    return {
        "gap closed": (model.score(new) - linear) / (truth - linear),
        "held": held.mean(),
        "held on the worst tenth": held[x["rate"] > x["rate"].quantile(0.9)].mean(),
    }


def main() -> None:
    """Print the table."""
    rows = {
        f"{name}, {size:,} systems": {k: f"{x:.0%}" for k, x in measure(regressor, size).items()}
        for name, regressor in REGRESSORS.items()
        for size in (200, 4000)
    }
    print(Table("regressor", rows).to_markdown())


if __name__ == "__main__":
    main()
