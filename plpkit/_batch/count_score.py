"""A proper score for a forecast of a count, and the rule of thumb that a model has to beat."""

from bisect import bisect_left

import numpy as np
from scipy.special import betainc

from plpkit._base.estimator import SpellRegressor
from plpkit._base.forecasts import expected_in, include_expected, windows_over
from plpkit._data.spells import Spells
from plpkit._data.timeline import Timeline
from plpkit._inference.queries import Tail
from plpkit._utils.typing import FloatArray

QUANTILES = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
SCORED_TAILS = [Tail(probability, probability > 0.5) for probability in QUANTILES.tolist()]
_N_PERIODS, _N_RECENT = 12, 4


def count_score(quantiles: FloatArray, observed: float) -> float:
    """Return twice the mean pinball loss on log(1 + count), so that no one log swamps the rest."""
    shortfalls = np.log1p(observed) - np.log1p(quantiles)
    return 2 * float(np.mean(shortfalls * (QUANTILES - (shortfalls < 0))))


def forecast_total(model: SpellRegressor, spells: Spells, tails: list[Tail]) -> FloatArray:
    """Return the failures expected in sorted spells, as the model reads them; and their bounds."""
    windows = windows_over(model, spells)
    bounds = model._mixture().total(windows).bounds(tails)
    expected = expected_in(model, windows).sum()
    return np.append(expected, include_expected(bounds, expected, tails))


def recent_rate(past: Timeline, now: float, ahead: float) -> FloatArray:
    """Return the quantiles of the count in `ahead` more time observed, at the recent rate.

    The count is negative binomial, and as overdispersed as neighbouring periods of the past were.
    """
    counts, exposures = _by_period(past, now)
    recent = slice(-_N_RECENT if exposures[-_N_RECENT:].any() else 0, None)
    evidence = counts[recent].sum() + 0.5
    mean = max(evidence * ahead / exposures[recent].sum(), 1e-100)
    # Given the total of two neighbours, a steady rate would split it binomially.
    later = 1 + np.flatnonzero((exposures[1:] > 0) & (exposures[:-1] > 0))
    totals = counts[later] + counts[later - 1]
    chances = exposures[later] / (exposures[later] + exposures[later - 1])
    variances = np.maximum(totals * chances * (1 - chances), 0.25)
    dispersion = np.sum((counts[later] - totals * chances) ** 2 / variances) / max(len(later), 1)
    # The variance over the mean, which must stay above 1.
    excess = 1.001 * max(dispersion, 1.0) * (1 + mean / evidence)

    def cdf(count: int) -> float:
        return betainc(mean / (excess - 1), count + 1, 1 / excess)

    possible = range(int(mean / (1 - QUANTILES[-1])) + 1)  # by Markov's inequality
    return np.array([bisect_left(possible, each, key=cdf) for each in QUANTILES], np.float64)


def _by_period(past: Timeline, now: float) -> tuple[FloatArray, FloatArray]:
    """Return the failures and the time observed in equal periods, or in runs of whole intervals."""
    spells, starts, stops = past
    edges, moments = np.linspace(0, now, _N_PERIODS + 1), np.minimum(stops, now)
    if spells.is_interval.any():
        marks = np.append(0, np.unique(stops))
        edges = marks[np.unique(np.linspace(0, len(marks) - 1, _N_PERIODS + 1).round().astype(int))]
        moments = np.where(spells.is_interval, (starts + stops) / 2, stops)
    lengths = np.maximum(stops - starts, 1e-100)
    observed = [spells.gap @ np.clip((edge - starts) / lengths, 0, 1) for edge in edges]
    exposures = np.diff(observed)
    exposures[exposures < 1e-9 * observed[-1]] = 0.0
    return np.histogram(moments, edges, weights=spells.counts)[0].astype(np.float64), exposures
