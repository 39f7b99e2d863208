"""How often each kind of bound holds, and each alarm is false, when the model is right.

Run ``python -m docs.studies.coverage`` for the table in docs/evidence.md.
"""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import (
    PLPMLE,
    ControlChart,
    FailureData,
    PLPBayes,
    PLPPiecewise,
    PLPRegression,
    PowerLawProcess,
)
from plpkit.planning import time_to_target
from plpkit.simulation import simulate

LEVEL = 0.9
TRUTH = PowerLawProcess(0.7, 1.0)


def age_with(n_failures: Any) -> Any:
    """Return the age by which this many failures are expected."""
    return TRUTH.theta * np.power(n_failures, 1 / TRUTH.beta)


DESIGNS: dict[str, dict[str, Any]] = {
    **{f"n = {n}": {"n_failures": n} for n in (5, 10, 40, 200)},
    **{f"n ≈ {n}": {"end": age_with(n)} for n in (5, 10, 40, 200)},
    "fleet": {"end": age_with([2, 3, 5, 7, 8])},
}

# Where the truth gives the probability of an outcome, a trial returns that, which is less noisy.
Trial = Callable[[FailureData], float]


class Method(NamedTuple):
    """A trial, and the percentage that it should average."""

    trial: Trial
    nominal: float = 100 * LEVEL
    repeats: int = 1  # cheap trials run this many times as often


def covers(estimator: Any, quantity: str, method: str = "auto") -> Trial:
    """Try an interval."""

    def trial(data: FailureData) -> float:
        low, high = estimator.fit(data).interval(quantity, level=LEVEL, method=method)
        true = TRUTH.mtbf(data.end) if quantity == "mtbf" else getattr(TRUTH, quantity)
        return bool(low <= true <= high)

    return trial


def next_gap(estimator: Any) -> Trial:
    """Try the bounds on the gap that follows the end of observation."""

    def trial(data: FailureData) -> float:
        bounds = estimator.fit(data).predict_interval([[data.end]], level=LEVEL)[0]
        return -np.diff(TRUTH.reliability(np.minimum(bounds, 1e300), data.end)).item()

    return trial


def target(data: FailureData) -> float:
    """Try the time to the MTBF that the system really has at twice the age."""
    plan = time_to_target(PLPMLE().fit(data), float(TRUTH.mtbf(2 * data.end)), level=LEVEL)
    return plan.low <= 2 * data.end <= plan.high


def alarm_on_new_gap(data: FailureData) -> float:
    """Return the probability that the chart flags the next gap."""
    chart, gaps = ControlChart().fit(data), data.end * np.geomspace(1e-7, 1e3, 40)
    values = chart.judge(np.full((len(gaps), 1), data.end), gaps)["value"]
    means = TRUTH.expected_failures(data.end + gaps, data.end)
    # Between those gaps, the charted value is all but a power of the true expected count.
    low, high = np.exp(np.interp(np.log([chart.lcl_, chart.ucl_]), np.log(values), np.log(means)))
    return 1 - np.exp(-low) + np.exp(-high)


GAP = PLPRegression(n_resamples=399)
METHODS = {
    "β, exact": Method(covers(PLPMLE(), "beta", "exact"), repeats=10),
    "β, likelihood": Method(covers(PLPMLE(), "beta", "likelihood"), repeats=4),
    "β, Fisher": Method(covers(PLPMLE(), "beta", "fisher"), repeats=10),
    "β, Jeffreys": Method(covers(PLPBayes(), "beta")),
    'β, Jeffreys, `theta="mle"`': Method(covers(PLPBayes(theta="mle"), "beta")),
    'β, `prior="gamma"`': Method(covers(PLPBayes("gamma"), "beta")),
    "β, gap bootstrap": Method(covers(GAP, "beta")),
    "β, Duane bootstrap": Method(covers(PLPRegression("cumulative", n_resamples=199), "beta")),
    "MTBF, exact": Method(covers(PLPMLE(), "mtbf", "exact"), repeats=4),
    "MTBF, likelihood": Method(covers(PLPMLE(), "mtbf", "likelihood")),
    "MTBF, Fisher": Method(covers(PLPMLE(), "mtbf", "fisher"), repeats=4),
    "MTBF, Jeffreys": Method(covers(PLPBayes(), "mtbf")),
    "MTBF, gap bootstrap": Method(covers(GAP, "mtbf")),
    "θ, likelihood": Method(covers(PLPMLE(), "theta", "likelihood")),
    "θ, Fisher": Method(covers(PLPMLE(), "theta", "fisher"), repeats=10),
    "next gap, PLPMLE": Method(next_gap(PLPMLE())),
    "next gap, Jeffreys": Method(next_gap(PLPBayes())),
    "next gap, gap bootstrap": Method(next_gap(GAP)),
    "`time_to_target`": Method(target),
    "chart alarms, own data": Method(
        lambda data: np.mean(ControlChart().fit(data).signals_ != 0).item(), 0.27, repeats=10
    ),
    "chart alarms, next gap": Method(alarm_on_new_gap, 0.27),
    "false breaks": Method(lambda data: len(PLPPiecewise().fit(data).breaks_), 5, repeats=4),
}


class Measurement(NamedTuple):
    """A mean percentage with its standard error, over the histories that were not refused."""

    percent: float
    error: float
    refused: float  # as a percentage


def measure(method: str, design: str, n_runs: int, seed: int = 0) -> Measurement:
    """Run one trial on many simulated histories."""
    rng, outcomes = np.random.default_rng([seed, *design.encode()]), []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(n_runs):
            data = simulate(TRUTH.beta, TRUTH.theta, random_state=rng, **DESIGNS[design])
            with contextlib.suppress(ValueError):
                outcomes.append(100.0 * METHODS[method].trial(data))
    series = pd.Series(outcomes, dtype=float)
    return Measurement(series.mean(), float(series.sem()), 100 * (1 - len(series) / n_runs))


def table(n_runs: int, methods: Sequence[str], n_jobs: int) -> str:
    """Return the percentages as Markdown, with the percentage refused in brackets if 5 or more."""

    def row(method: str) -> dict[str, str]:
        _, nominal, repeats = METHODS[method]
        cells = {"aim": f"{nominal:g}"}
        for design in DESIGNS:
            percent, _, refused = measure(method, design, n_runs * repeats)
            note = f" ({refused:.0f})" if refused >= 5 else ""
            cells[design] = "–" if refused == 100 else f"{percent:.{1 + (nominal < 1)}f}{note}"
        return cells

    rows = Parallel(n_jobs)(map(delayed(row), methods))
    return Table("%", dict(zip(methods, rows, strict=True))).to_markdown()


def main() -> None:
    """Print the table."""
    parser = make_parser(__doc__, runs=1000)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    options = parser.parse_args()
    print(table(options.runs, [name for name in METHODS if options.only in name], options.jobs))


if __name__ == "__main__":
    main()
