"""The interval of preventive work that costs least, under imperfect repair."""

import math

import numpy as np

from plpkit import _core
from plpkit._models.imperfect_repair.process import Repairs
from plpkit._utils.typing import FloatArray


def best_intervals(
    repairs: Repairs, nodes: FloatArray, log_ratio: float, n_paths: int
) -> FloatArray:
    """Return, for each node, the interval that costs least in the long run; inf if none saves 1%.

    Intervals are searched as multiples of the best one under minimal repair, which has a closed
    form: work every T then leaves a virtual age of T · left / (1 - left).
    """
    best, pays = np.full(len(nodes), np.inf), (nodes[:, 0] > 1) & (nodes[:, 3] < 1)
    if not pays.any():
        return best
    betas, log_thetas, qs, left = nodes[pays].T
    log_counts = log_ratio - np.log(betas - 1)
    log_scales = (log_counts - np.log1p(-(left**betas))) / betas + np.log1p(-left)
    scaled = np.column_stack([betas, -log_scales, qs, left])
    most, ratio = 200 + 20 * math.exp(min(np.median(log_counts), 5.5)), math.exp(log_ratio)
    if left.any():
        logs = np.linspace(-0.7, 7, 78)
        options = repairs.kijima, n_paths, most, ratio, repairs.seed
        means = _core.follow_cycles(np.exp(logs), scaled, *options)
    else:  # every cycle is a new life, so one path serves all the intervals
        logs = np.linspace(-0.7, 7, 309)
        new = np.full(len(logs), -1)
        means = repairs.follow(new, np.exp(logs), scaled, n_paths, most)[1].mean(axis=-1)
    log_costs = np.log(ratio + means.T) - logs
    best[pays] = np.exp(_lowest(logs, log_costs) + log_thetas + log_scales)
    return best


def _lowest(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return where each row of y is least, by a parabola; inf unless it then rises by 0.01."""
    rows, least = np.arange(len(y)), np.clip(y.argmin(axis=1), 1, len(x) - 2)
    later = np.where(np.isfinite(y) & (np.arange(len(x)) > least[:, None]), y, -np.inf)
    rises = later.max(axis=1) > y[rows, least] + 0.01
    left, middle, right = (y[rows, least + side][rises] for side in (-1, 0, 1))
    found = np.full(len(y), np.inf)
    shift = (left - right) / (2 * (left - 2 * middle + right))
    found[rises] = x[least[rises]] + (x[1] - x[0]) * shift
    return found
