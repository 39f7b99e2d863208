"""How often the report's headline is wrong without saying why, on logs that break the power law.

Run ``python -m docs.studies.misses`` for the table in docs/evidence.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.table import Table
from plpkit import FailureData
from plpkit._report.inputs import Log, Settings
from plpkit._report.remarks import Remarks
from plpkit._report.study import Study
from plpkit._report.topics.headline import find_recommended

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
    return Case(
        _one(np.ceil(_times(rng, 0.7, 100, 300 / 100**0.7)), 100), _mtbf(0.7, 100) * 100**0.7 / 300
    )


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


def seasons(rng: np.random.Generator) -> Case:
    """Return three years or so of 200 failures a year, with an 80% season; and the next quarter."""
    end, phase = rng.uniform(900, 1400), rng.uniform(0, 2 * np.pi)

    def rate(day: np.ndarray) -> np.ndarray:
        return 0.55 * (1 + 0.8 * np.cos(2 * np.pi * day / 365.25 + phase))

    times = _times(rng, 1.0, end)
    frame = pd.DataFrame({"time": [*times[rng.random(len(times)) < rate(times)], end]})
    frame = frame.assign(event=frame["time"] < end, origin="2020-01-01")
    came = rng.poisson(rate(end + 0.5 + np.arange(91)).sum())
    return Case(FailureData.from_frame(frame, origin="origin"), came, "failures", 91)


def bursts(rng: np.random.Generator) -> Case:
    """Return a steady 100 failures, about four storms of 15 more, and the next quarter as much."""
    storms = np.repeat(starts := _times(rng, 1.0, 125, 0.04), rng.poisson(15, len(starts)))
    times = np.append(_times(rng, 1.0, 125), storms + rng.exponential(0.5, len(storms)))
    return Case(
        _one(times[times < 100], 100), np.sum((times > 100) & (times < 125)), "failures", 25
    )


def noisy_counts(rng: np.random.Generator) -> Case:
    """Return 104 steady weeks, with four times Poisson's variance; and the next 26."""
    counts = rng.negative_binomial(3, 3 / 13, 130)
    data = FailureData.from_counts(range(1, 105), counts[:104])
    return Case(data, counts[104:].sum(), "failures", 26)


# Each kind of log, and the kind of finding or note that names its fault.
ROWS: dict[str, tuple[Callable[[np.random.Generator], Case], str]] = {
    "a true power law": (power_law, ""),
    "the same, 40 like systems": (fleet(), ""),
    "unlike systems, variance 0.25": (fleet(0.25), ""),
    "variance 0.5": (fleet(0.5), ""),
    "variance 1": (fleet(1.0), ""),
    "failure-free systems left out": (fleet(listed="failed"), "no_survivors"),
    "no ends (β)": (fleet(listed="none"), "no_ends"),
    "300 failures, to whole days": (whole_days, ""),
    "Weibull renewal (reliability)": (renewal, ""),
    "20% quick repeats": (repeats(0.2), ""),
    "40% quick repeats": (repeats(0.4), ""),
    "Goel-Okumoto": (finite(1), "caution"),
    "S-shaped": (finite(2), "caution"),
    "prototypes one after another": (in_sequence, "in_sequence"),
    "seasons (count)": (seasons, ""),
    "bursts (count)": (bursts, ""),
    "noisy counts (count)": (noisy_counts, ""),
}


def trial(row: str, rng: np.random.Generator) -> dict[str, bool]:
    """Find the headline of one log."""
    make, cause = ROWS[row]
    case, remarks = make(rng), Remarks()
    study = Study(Log(row, case.data, []))
    with remarks.listening("recommended"):
        best = find_recommended(study, Settings(LEVEL, case.mission), remarks)
    figure = getattr(best.mission if case.mission else best, case.figure, None)
    is_held = bool(figure) and figure.low <= case.truth <= figure.high
    is_named = cause in {x.kind for x in study.findings} | {x.part for x in remarks.notes}
    return {
        "power law kept": best.model == "power_law",
        "bounds held": is_held,
        "silent miss": not (is_held or is_named),
    }


def measure(row: str, n_runs: int, seed: int = 0) -> pd.Series:
    """Return the percentages for one kind of log."""
    rng = np.random.default_rng(seed)
    return 100 * pd.DataFrame([trial(row, rng) for _ in range(n_runs)]).mean()


def main() -> None:
    """Print the table."""
    options = make_parser(__doc__, runs=300).parse_args()
    results = Parallel(options.jobs)(delayed(measure)(row, options.runs, 1) for row in ROWS)
    rows = {row: x.map("{:.0f}".format).to_dict() for row, x in zip(ROWS, results, strict=True)}
    print(Table("%", rows).to_markdown())


if __name__ == "__main__":
    main()
