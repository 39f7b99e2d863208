"""Real logs, and the windows of them that the scoreboard forecasts."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from plpkit import FailureData
from plpkit._batch.count_score import SCORED_TAILS, count_score, recent_rate
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline
from plpkit.planning import forecast_fleet

# These logs are not ours to redistribute, so they sit beside the checkout.
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
FOLDERS = [DATA / "backtest", DATA / "field" / "single", DATA / "field" / "fleet"]
ORIGINS, HORIZON, LEAST_FAILURES = (0.35, 0.45, 0.55, 0.65, 0.75), 0.2, 8
LEVELS = [max(abs(2 * tail.probability - 1), 1e-9) for tail in SCORED_TAILS[:4]]


class Window(NamedTuple):
    """A log as it stood; and by system, how much longer it ran and how often it then failed."""

    past: FailureData
    ahead: pd.Series
    came: pd.Series

    def quantiles(self, model: Any) -> np.ndarray:
        """Return the scored quantiles of a fitted model's forecast of the total."""
        bounds = [forecast_fleet(model, self.past, self.ahead, level=x).total[1:] for x in LEVELS]
        return np.sort(np.ravel(bounds)[:-1])

    def rival(self) -> np.ndarray:
        """Return those of the recent rate."""
        timeline = Timeline.of(spells_of(self.past))
        return recent_rate(timeline, timeline.stops.max(), self.ahead.sum())

    def judge(self, quantiles: np.ndarray) -> dict[str, float]:
        """Tell whether the 90% bounds held, and score the quantiles."""
        came = self.came.sum()
        held = quantiles[0] <= came <= quantiles[-1]
        return {"held": float(held), "score": count_score(quantiles, came)}


def load(folders: list[Path], extras: tuple[str, ...] = ()) -> dict[str, FailureData]:
    """Return the logs by name, with those of the extra columns that they have."""
    logs = {}
    for path in sorted(path for folder in folders for path in folder.glob("*.csv")):
        frame = pd.read_csv(path)
        if "FC" in frame:
            logs[path.stem] = FailureData.from_counts(frame["T"], frame["FC"])
        else:
            columns = {name: name for name in ("origin", *extras) if name in frame}
            logs[path.stem] = FailureData.from_frame(frame, **columns)
    return logs


def windows(data: FailureData) -> Iterator[Window]:
    """Cut a log at each origin: on one date, or else at one age."""
    for now, later in cuts(data):
        past = data.until(now)
        before, after = past.systems, data.until(later).systems
        gained = after.loc[before.index, ["end", "failures"]] - before[["end", "failures"]]
        if past.n_failures >= LEAST_FAILURES and gained["end"].any():
            yield Window(past, gained["end"], gained["failures"])


def cuts(data: FailureData) -> list[list[Any]]:
    """Return each origin with the end of its window, as dates or ages."""
    shares = np.add.outer(ORIGINS, [0, HORIZON])
    if data.is_grouped:
        ends = data.to_frame()["time"].to_numpy()
        return ends[(shares * len(ends)).astype(int) - 1].tolist()
    systems = data.systems
    starts, ends = systems["start"], systems["end"]
    if is_dated := systems["origin"].notna().all():
        starts, ends = (systems["origin"] + pd.to_timedelta(x, "D") for x in (starts, ends))
    # Past the median end, few of a fleet are left, unless the log was closed on one date.
    n_cut_off = (data.y_by_system["failures"] == 0).sum()
    last = ends.max() if is_dated and n_cut_off > len(ends) / 2 else ends.median()
    return [[starts.min() + (last - starts.min()) * x for x in pair] for pair in shares]
