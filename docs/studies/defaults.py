"""How often each model's default 90% bounds hold, when the model is right.

Run ``python -m docs.studies.defaults`` for the table in docs/evidence.md.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import poisson
from sklearn.base import clone

from docs.studies.logs import COEFFICIENT, Design, Truth, draw_log, line, power_law, two_phases
from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import PLPMLE, LinearMTBF, PLPForecaster, PLPNewton, PLPPiecewise

LEVEL = 0.9


class Scenario(NamedTuple):
    """An estimator, and the logs that it is given."""

    estimator: Any
    truth: Truth
    design: Design


_LAW, _BEND, _Z = power_law(0.7), two_phases(1.0, 0.3, 30), np.linspace(-1.5, 1.5, 6)
SCENARIOS = {
    **{f"n = {n}": Scenario(PLPMLE(), _LAW, Design(quota=n)) for n in (5, 10, 40)},
    **{f"n ≈ {n}": Scenario(PLPMLE(), _LAW, Design(n)) for n in (5, 10, 40)},
    "4 unequal ends, n ≈ 8": Scenario(PLPMLE(), _LAW, Design([0.5, 1.5, 2, 4])),
    "5 systems to 2 failures each": Scenario(PLPMLE(), _LAW, Design(starts=[0] * 5, quota=2)),
    "delayed entry, n = 5": Scenario(PLPMLE(), _LAW, Design(starts=0.5, quota=5)),
    "delayed entry, n ≈ 10": Scenario(PLPMLE(), _LAW, Design(11, 1)),
    "a pause, n ≈ 10": Scenario(PLPMLE(), _LAW, Design([4, 14], [0, 8], systems=[0, 0])),
    "6 intervals, n ≈ 10": Scenario(PLPMLE(), _LAW, Design(10, n_intervals=6)),
    "a covariate, n = 6": Scenario(PLPNewton(), _LAW, Design(quota=2, covariate=[-1, 0, 1])),
    "a covariate, n ≈ 10": Scenario(PLPNewton(), _LAW, Design([1, 2] * 3, covariate=_Z)),
    "a covariate, n ≈ 40": Scenario(PLPNewton(), _LAW, Design([4, 8] * 3, covariate=_Z)),
    "a covariate, delayed entry, n ≈ 20": Scenario(
        PLPNewton(), _LAW, Design([2.5, 4] * 3, 0.3, covariate=_Z)
    ),
    "`PLPPiecewise`, given break, n = 40": Scenario(PLPPiecewise([30]), _BEND, Design(quota=40)),
    "`PLPPiecewise`, given break, n ≈ 60": Scenario(PLPPiecewise([30]), _BEND, Design(60)),
    "`PLPPiecewise`, searched, n ≈ 60": Scenario(PLPPiecewise(), _BEND, Design(60)),
    "the same, a slight break": Scenario(PLPPiecewise(), two_phases(1.0, 0.6, 30), Design(60)),
    "the same, no break": Scenario(PLPPiecewise(), _LAW, Design(60)),
    "`LinearMTBF`, n = 10": Scenario(LinearMTBF(), line(0.1), Design(quota=10)),
    "`LinearMTBF`, n ≈ 40": Scenario(LinearMTBF(), line(0.05), Design(40)),
    **{f"`PLPForecaster`, n ≈ {n}": Scenario(PLPForecaster(), _LAW, Design(n)) for n in (10, 40)},
    "`PLPForecaster`, a covariate, n ≈ 40": Scenario(
        PLPForecaster(), _LAW, Design([4, 8] * 3, covariate=_Z)
    ),
}


def trial(scenario: Scenario, rng: np.random.Generator) -> dict[str, float]:
    """Fit one log. Where the truth gives the probability of an outcome, return that."""
    estimator, truth, design = scenario
    data = draw_log(truth, design, rng)
    model, end, z = clone(estimator).fit(data), data.end, [1.0] * len(data.covariate_names)
    options = {"level": LEVEL, "covariates": z or None}

    def expected(length: Any, age: Any = end) -> Any:
        return np.exp(COEFFICIENT * sum(z)) * (truth.mean(age + length) - truth.mean(age))

    def holds(true: Any, quantity: str, **arguments: Any) -> Any:
        low, high = model.interval(quantity, **arguments)
        return (low <= true) & (true <= high)

    names = {"beta": "β or slope", "slope": "β or slope", "theta": "θ"}
    known = {k: true for k, true in truth.parameters.items() if k in model._bounded_parameters()}
    found = {names[k]: holds(true, k, level=LEVEL) for k, true in known.items()}
    ages = end * np.array([1, 2])
    mtbf = 1e-7 * ages / expected(1e-7 * ages, ages)
    found["MTBF"], found["MTBF at twice the age"] = holds(mtbf, "mtbf", t=ages, **options)
    reliability = np.exp(-expected(end / 10))
    found["reliability"] = holds(reliability, "reliability", mission=end / 10, **options)
    gaps = model.predict_interval([[end, *z]], level=LEVEL)[0]
    found["next gap"] = -np.diff(np.exp(-expected(np.minimum(gaps, 1e100)))).item()
    _, low, high = model.forecast(1.5 * end, **options)
    found["count"] = np.diff(poisson.cdf([low - 1, high], expected(end / 2))).item()
    return found


def measure(scenario: Scenario, n_runs: int, seed: int = 0) -> pd.DataFrame:
    """Return the percentages for each log that was not refused."""
    rng, trials = np.random.default_rng(seed), []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(n_runs):
            try:
                trials.append(trial(scenario, rng))
            except ValueError:
                continue
    return 100 * pd.DataFrame(trials, dtype=float)


def main() -> None:
    """Print the table."""
    parser = make_parser(__doc__, runs=1000)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    options = parser.parse_args()
    names = [name for name in SCENARIOS if options.only in name]
    results = Parallel(options.jobs)(delayed(measure)(SCENARIOS[n], options.runs) for n in names)
    rows = {
        name: {column: f"{mean:.1f}" for column, mean in trials.mean().items()}
        | {"refused": f"{100 - 100 * len(trials) / options.runs:.0f}"}
        for name, trials in zip(names, results, strict=True)
    }
    print(Table("%", rows).to_markdown())


if __name__ == "__main__":
    main()
