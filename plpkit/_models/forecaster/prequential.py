"""Prequential scoring: each spell is scored by what was known before it.

The model is refitted at times that depend on the past alone. Until the next refit, a system's own
failures update a gamma factor on its rate. A spell's score is the sum over its parts.
"""

import itertools
import math

import numpy as np

from plpkit._data.timeline import Timeline
from plpkit._inference.heterogeneous import gamma_scores, joint_shapes, sums_before
from plpkit._inference.queries import Conditions, CurveQuery, log_expected
from plpkit._models.forecaster.fit import ForecasterFit, Structure
from plpkit._models.forecaster.paths import PosteriorPaths
from plpkit._models.forecaster.process import expected_gaps
from plpkit._processes.process import OneStepAhead
from plpkit._utils.typing import IntArray

_N_PATHS = 128
# The log grows by this share between refits, or by a failure's worth while it has few.
_GROWTH = 1 / 12


def score_prequentially(
    timeline: Timeline, rows: IntArray, structure: Structure, seed: int
) -> OneStepAhead:
    """Predict and score these rows of sorted spells."""
    size = len(timeline.starts)
    steps = OneStepAhead(np.full(size, np.nan), *np.zeros((2, size)))
    is_wanted = np.zeros(size, np.bool_)
    is_wanted[rows] = True
    for first, last in itertools.pairwise([-1.0, *_refit_times(timeline), math.inf]):
        part, kept = timeline.between(first, last)
        if not is_wanted[kept].any():
            continue
        if first < 0:
            found = _score_before_first_failure(part)
        else:
            found = _score_part(timeline.between(-1.0, first)[0], part, structure, seed)
        earlier = steps.predicted[kept]
        steps.predicted[kept] = np.where(np.isnan(earlier), found.predicted, earlier)
        steps.log_score[kept] += found.log_score
        steps.log_survival[kept] += found.log_survival
    return steps.take(rows)


def _refit_times(timeline: Timeline) -> list[float]:
    spells, _, stops = timeline
    order = np.argsort(stops)
    stops, so_far = stops[order], np.cumsum(spells.counts[order])
    # A failure that follows no time observed gives no rate to start from.
    times = stops[(spells.counts * spells.gap > 0)[order]][:1].tolist()
    while times and times[-1] < stops[-1]:
        n = so_far[np.searchsorted(stops, times[-1] * (1 + 1e-9), side="right") - 1]
        times.append(times[-1] * (1 + max(_GROWTH, 1 / n)))
    return times


def _score_before_first_failure(part: Timeline) -> OneStepAhead:
    """Score spells under the improper prior 1/rate, since no failure has yet shown a rate."""
    spells, total = part.spells, part.spells.gap.sum()
    counts = spells.counts
    scores = np.where(spells.is_grouped, -np.log(np.maximum(counts, 1)), -counts * math.log(total))
    return OneStepAhead(np.full(len(counts), total), scores, -spells.gap / total)


def _score_part(past: Timeline, part: Timeline, structure: Structure, seed: int) -> OneStepAhead:
    spells = part.spells
    codes, systems = np.unique(past.spells.systems, return_inverse=True)
    fit = ForecasterFit.of(past._replace(spells=past.spells._replace(system=systems)), structure)
    paths = PosteriorPaths.draw(fit, _N_PATHS, seed)
    path, now = paths.collapsed, np.exp(paths.log_rates[paths.now])
    positions = np.where(np.isin(spells.systems, codes), np.searchsorted(codes, spells.systems), -1)
    conditions = Conditions(spells.X[:, 1:], positions, part.starts - spells.start)
    windows = CurveQuery(log_expected, spells.start, spells.gap, conditions)
    own = path.means(windows)[:, 0]
    # Exact times share the overdispersion until the next refit; an interval has its own.
    shared = path.overdispersion(np.array([_GROWTH * fit.clock.span]))[0] * ~spells.is_interval
    fresh = path.overdispersion(spells.gap)[:, 0] * spells.is_interval
    prior = joint_shapes(path.frailty_cv2(conditions)[:, 0], now.var() / now.mean() ** 2 + shared)
    a, b = prior + sums_before(spells, np.array([spells.counts, own]) / (1 + own * fresh))
    shapes = joint_shapes(1 / a, fresh)
    log_rates = path.log_intensities(spells.start + spells.gap, conditions)[:, 0]
    scores = gamma_scores(spells, own, log_rates, shapes, shapes * b / a)
    return OneStepAhead(expected_gaps(path, windows, b / a), *scores)
