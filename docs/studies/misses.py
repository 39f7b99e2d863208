"""How often the report's headline is wrong without saying why, on logs that break the power law.

Run ``python -m docs.studies.misses`` for the table in docs/command-line.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import FailureData
from plpkit._report import Log, Settings, Study, answer
from plpkit._report.journal import Journal
from plpkit._report.json import to_dict

LEVEL = 0.9


class Case(NamedTuple):
    """A log, and the true value of one figure of the headline."""

    data: FailureData
    truth: float
    figure: str = "mtbf"
    mission: float | None = None


def _times(rng: np.random.Generator, beta: float, end: float, level: float = 1.0) -> np.ndarray:
    return np.sort(end * rng.random(rng.poisson(level * end**beta)) ** (1 / beta))


def _mtbf(beta: float, age: float) -> float:
    return age ** (1 - beta) / beta


def _one(times: np.ndarray, end: float) -> FailureData:
    return FailureData.from_times(np.sort(times), end=end)


def _fleet(histories: list[np.ndarray], ends: dict[int, float] | None) -> FailureData:
    system = np.repeat(range(len(histories)), list(map(len, histories)))
    return FailureData.from_times(np.concatenate(histories), system=system, end=ends)


def power_law(rng: np.random.Generator) -> Case:
    """Return one system with 25 to 100 failures expected."""
    beta = rng.uniform(0.4, 1.5)
    end = rng.uniform(25, 100) ** (1 / beta)
    return Case(_one(_times(rng, beta, end), end), _mtbf(beta, end))


def fleet(variance: float = 0.0, listed: str = "all") -> Callable[[np.random.Generator], Case]:
    """Return a maker of 40 systems of mixed ages, with the ends of "all", the "failed" or none."""

    def make(rng: np.random.Generator) -> Case:
        ages = rng.uniform(0.7, 4, 40) if listed == "all" else np.full(40, 1.2)
        levels = rng.gamma(1 / variance, variance, 40) if variance else np.ones(40)
        histories = [_times(rng, 1.4, *pair) for pair in zip(ages, levels, strict=True)]
        ends = {i: age for i, age in enumerate(ages) if listed == "all" or len(histories[i])}
        if listed == "none":
            return Case(_fleet(histories, None), 1.4, "beta")
        return Case(_fleet(histories, ends), _mtbf(1.4, ages.max()))

    return make


def whole_days(rng: np.random.Generator) -> Case:
    """Return about 300 failures in 100 days, rounded up."""
    return Case(_one(np.ceil(_times(rng, 0.7, 100, 300 / 100**0.7)), 100), 0.7, "beta")


def renewal(rng: np.random.Generator) -> Case:
    """Return 40 Weibull gaps of shape 3, and the chance of surviving a mission after the last."""
    data = FailureData.from_gaps(rng.weibull(3, 40))
    return Case(data, np.exp(-(0.5**3)), "reliability", 0.5)


def repeats(share: float) -> Callable[[np.random.Generator], Case]:
    """Return a maker of 60 or so failures with no trend, of which this share are quick repeats."""

    def make(rng: np.random.Generator) -> Case:
        end = 60 * (1 - share)
        first = _times(rng, 1.0, end)
        again = np.repeat(first, rng.geometric(1 - share, len(first)) - 1)
        again = again + rng.exponential(0.01, len(again))
        return Case(_one(np.append(first, again[again < end]), end), 1 - share)

    return make


def finite(stages: int) -> Callable[[np.random.Generator], Case]:
    """Return a maker of logs in which 25 of about 28 faults are found; S-shaped with two stages."""

    def make(rng: np.random.Generator) -> Case:
        end = {1: 2.3, 2: 3.9}[stages]
        times = rng.gamma(stages, size=rng.poisson(28))
        return Case(_one(times[times < end], end), np.exp(end) / (28 * end ** (stages - 1)))

    return make


def in_sequence(rng: np.random.Generator) -> Case:
    """Return 40 or so failures of three prototypes that take turns in one growth test."""
    length = 40 ** (1 / 0.6) / 3
    times = _times(rng, 0.6, 3 * length)
    histories = [times[times // length == turn] - turn * length for turn in range(3)]
    return Case(_fleet(histories, dict.fromkeys(range(3), length)), _mtbf(0.6, 3 * length))


# Each kind of log, and the words by which a caution names its fault.
ROWS: dict[str, tuple[Callable[[np.random.Generator], Case], str]] = {
    "a true power law": (power_law, ""),
    "the same, 40 like systems": (fleet(), ""),
    "unlike systems, variance 0.25": (fleet(0.25), "systems differ"),
    "variance 0.5": (fleet(0.5), "systems differ"),
    "variance 1": (fleet(1.0), "systems differ"),
    "failure-free systems left out": (fleet(listed="failed"), "No failure-free system"),
    "no ends (β)": (fleet(listed="none"), "Ends are missing"),
    "300 failures, to whole days (β)": (whole_days, "times are rounded"),
    "Weibull renewal (reliability)": (renewal, "too regular"),
    "20% quick repeats": (repeats(0.2), "Quick repeats"),
    "40% quick repeats": (repeats(0.4), "Quick repeats"),
    "Goel-Okumoto": (finite(1), "levels off"),
    "S-shaped": (finite(2), "levels off"),
    "prototypes one after another": (in_sequence, "one after another"),
}


class _WithoutComparison(Study):
    """Leaves out the slowest part, which bears on no headline or caution."""

    def compare(self, settings: Settings) -> tuple[None, Journal]:
        return None, Journal()


def trial(row: str, rng: np.random.Generator) -> dict[str, bool]:
    """Analyse one log."""
    make, cause = ROWS[row]
    case = make(rng)
    study = _WithoutComparison(Log(row, case.data, []))
    content = to_dict(answer(study, Settings(LEVEL, case.mission)).result)
    best = content["recommended"]
    figure = (best["mission"] if case.mission else best)[case.figure]
    is_held = bool(figure) and figure["low"] <= case.truth <= (figure["high"] or np.inf)
    is_named = bool(cause) and any(cause in caution for caution in content["cautions"])
    return {
        "power law kept": best["model"] == "power_law",
        "bounds held": is_held,
        "any caution": bool(content["cautions"]),
        "silent miss": not (is_held or is_named),
    }


def measure(row: str, n_runs: int, seed: int = 0) -> pd.Series:
    """Return the percentages for one kind of log."""
    rng = np.random.default_rng(seed)
    return 100 * pd.DataFrame([trial(row, rng) for _ in range(n_runs)]).mean()


def main() -> None:
    """Print the table."""
    options = make_parser(__doc__, runs=150).parse_args()
    results = Parallel(options.jobs)(delayed(measure)(row, options.runs, 1) for row in ROWS)
    rows = {row: x.map("{:.0f}".format).to_dict() for row, x in zip(ROWS, results, strict=True)}
    print(Table("%", rows).to_markdown())


if __name__ == "__main__":
    main()
