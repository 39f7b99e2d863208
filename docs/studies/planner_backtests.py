"""How the answers to a planner's questions did on real logs, in the scoreboard's windows.

Run ``python -m docs.studies.planner_backtests`` for the tables in docs/evidence.md.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from docs.studies.options import make_parser
from docs.studies.planner import both_tests
from docs.studies.table import Table
from docs.studies.windows import FOLDERS, LEVELS, Window, cuts, load, windows
from plpkit import FailureData, PLPForecaster
from plpkit._batch.count_score import QUANTILES, SCORED_TAILS, count_score
from plpkit._inference.counts import CountDistribution
from plpkit._inference.queries import CurveQuery, log_expected
from plpkit.planning import forecast_fleet


def _quantiles(bounds: list[np.ndarray]) -> np.ndarray:
    return np.sort(np.hstack(bounds)[..., :-1])


def _total(model: PLPForecaster, window: Window) -> CountDistribution:
    ages = window.past.systems["end"].to_numpy()
    conditions = model._conditions(np.empty(0), window.ahead.index.to_numpy())
    return model._mixture().total(
        CurveQuery(log_expected, ages, window.ahead.to_numpy(), conditions)
    )


def judge(data: FailureData, window: Window) -> Iterator[tuple[str, float, float, float]]:
    """Yield the question, the share that the 90% bounds held, our score and the rival's."""
    past, frame, rng = window.past, data.to_frame(), np.random.default_rng(0)
    since = frame["time"] - frame["system"].map(past.systems["end"])
    is_due = (since > 0) & (since <= frame["system"].map(window.ahead) + 1e-9)
    came, model = frame[is_due & (frame["event"] == 1)], PLPForecaster().fit(past)
    by = None if past.modes is None else "mode"
    results = [forecast_fleet(model, past, window.ahead, by=by, level=x) for x in LEVELS]
    totals = _total(model, window).sample(4000, rng).astype(int)
    if by:
        seen = pd.Series(past.modes).fillna("(none)").value_counts()
        counts = came["mode"].fillna("(none)").value_counts().reindex(seen.index, fill_value=0)
        ours = _quantiles([x.groups.loc[seen.index, ["low", "high"]].to_numpy() for x in results])
        shares = rng.beta(seen + 0.5, seen.sum() - seen + 1e-9, (len(totals), len(seen))).T
        fixed = CountDistribution.simulated(rng.binomial(totals, shares).astype(float)).bounds(
            SCORED_TAILS
        )
        scores = (np.mean([*map(count_score, each, counts)]) for each in (ours, fixed))
        yield "modes", counts.between(ours[:, 0], ours[:, -1]).iloc[:5].mean(), *scores
    for name in {"cost", "downtime"} & set(frame):
        known = past.to_frame().query("event == 1")[name].dropna().to_numpy()
        ours, total = _quantiles([getattr(x, name)[1:] for x in results]), came[name].sum()
        resampled = np.quantile([rng.choice(known, n).sum() for n in totals], QUANTILES)
        scores = (count_score(x / known.mean(), total / known.mean()) for x in (ours, resampled))
        yield name, float(ours[0] <= total <= ours[-1]), *scores


def play(name: str, data: FailureData) -> pd.DataFrame:
    """Return a row for each question and window."""
    with warnings.catch_warnings(action="ignore"):
        rows = [(name, *row) for window in windows(data) for row in judge(data, window)]
    return pd.DataFrame(rows, columns=["log", "question", "held", "score", "rival"])


def false_alarms(data: FailureData) -> pd.DataFrame:
    """Test for a change at each of the scoreboard's origins."""
    return pd.DataFrame([both_tests(data, now) for now, _ in cuts(data)])


def main() -> None:
    """Print the tables."""
    parser = make_parser(__doc__, runs=0)
    parser.add_argument("--data", type=Path, nargs="+", default=FOLDERS, help="folders of logs")
    options = parser.parse_args()
    if not (logs := load(options.data, ("mode", "cost", "downtime"))):
        print("SKIPPED, since no real logs were found. See --data.")
        return
    marked = {k: x for k, x in logs.items() if {"mode", "cost", "downtime"} & set(x.to_frame())}
    played = pd.concat(Parallel(options.jobs)(delayed(play)(*item) for item in marked.items()))
    rows = {}
    for question, some in played.groupby("question"):
        by_log = some.groupby("log")[["held", "score", "rival"]].mean()
        rows[question] = {
            "logs": str(len(by_log)),
            "held": f"{some['held'].mean():.0%}",
            "on the worst log": f"{by_log['held'].min():.0%}",
            "score over the rival's": f"{some['score'].sum() / some['rival'].sum():.2f}",
            "logs won": str((by_log["score"] < by_log["rival"]).sum()),
        }
    print(Table("forecast", rows).to_markdown())
    alarms = pd.concat(
        Parallel(options.jobs)(map(delayed(false_alarms), load(options.data).values()))
    )
    print(f"A change at {len(alarms)} arbitrary moments:", alarms.mean().round(3).to_dict())


if __name__ == "__main__":
    main()
