"""Whether the fitted rate has risen: over each system's whole record, and lately."""

import math

import numpy as np

from plpkit._inference.forecaster.futures import Futures
from plpkit._inference.uncertainty import Rates, failures
from plpkit._models.forecaster.level import WALK
from plpkit._utils.typing import FloatArray

_MOST_SYSTEMS = 64  # that stand for a fleet, since all share the level
Ratios = tuple[FloatArray, float]


def rate_ratios(futures: Futures, records: Rates) -> dict[str, Ratios]:
    """Return each path's ratio of a later stretch to an earlier, and their greatest length."""
    clock, ends, halves = futures.fit.clock, records.age + records.length, records.length / 2
    lately = halves / 3
    if clock.is_dated:
        is_running = clock.origins + ends > clock.span - clock.width
        lately = np.minimum(clock.span / 6, halves) * is_running
    if futures.fit.level.parts()["season"] > 0.5:  # whole years leave it out
        years = np.floor(halves / clock.year + 0.01) * clock.year
        wanted = np.minimum(max(round(clock.span / 6 / clock.year), 1) * clock.year, years)
        halves, lately = (
            np.minimum(new, halves) if new.any() else old
            for new, old in ((years, halves), (wanted * (lately > 0), lately))
        )

    def ratios(paths: Futures, earlier: FloatArray, lengths: FloatArray) -> Ratios:
        rows = np.flatnonzero(lengths) if lengths.any() else np.zeros(1, np.int64)
        rows = rows[:: math.ceil(len(rows) / _MOST_SYSTEMS)]
        after, before = (
            paths.means(Rates(failures, ages, lengths, records.covariates).take(rows)).sum(axis=0)
            for ages in (ends - lengths, np.maximum(earlier, 0))
        )
        return (after + 1e-200) / (before + 1e-200), float(lengths.max())

    return {
        "life": ratios(futures, records.age, halves),
        "lately": ratios(_free_to_turn(futures), ends - 2 * lately, lately),
    }


def _free_to_turn(futures: Futures) -> Futures:
    """Draw only levels that walk. The others carry an early trend on, whatever came lately."""
    fit, level = futures.fit, futures.fit.level
    weights = level.weights * (level.sizes[:, WALK] > 0)
    if not weights.any():
        return futures
    level = level._replace(weights=weights / weights.sum())
    return Futures.draw(fit._replace(level=level), len(futures.betas), seed=0)
