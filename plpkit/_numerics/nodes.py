"""Quadrature for a posterior: the trapezoid rule in one dimension, importance sampling in more.

The importance sample is quasi-random (Sobol), from a Student's t proposal at each mode. A density
may come in strata, one for each value of a parameter in which it is not smooth, such as the age of
a change point. Within a stratum it should be unimodal. Nothing depends on a seed of the user's.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import softmax, stdtrit

from plpkit._numerics.solver import ByRow, Expansions, differentiate, maximize_batch
from plpkit._utils.checks import warn
from plpkit._utils.typing import FloatArray, IntArray

# Points, a row each, with their strata and their weights.
Nodes: TypeAlias = tuple[FloatArray, IntArray, FloatArray]
# In standard deviations at the mode. A curve far from the data changes fast from node to node.
_SPACING = 0.125
_NEGLIGIBLE = 28.0
N_DRAWS = 2048
_DEGREES_OF_FREEDOM = 5


def find_nodes(
    log_density: ByRow,
    starts: FloatArray,
    n_failures: float,
    n_draws: int = N_DRAWS,
    known: Expansions | None = None,
) -> Nodes:
    """Return weighted nodes for a log density, given a row to start from in each stratum.

    The density takes points, a row each, and the stratum of each. If its expansions at the starts
    are `known`, they are taken to be the modes.
    """
    if starts.size == 0:
        return starts, np.zeros(1, np.int64), np.ones(1)
    expand = functools.partial(differentiate, log_density, 0.3 / np.sqrt(10 + n_failures))
    found = (starts, known) if known else maximize_batch(expand, starts, tol=1e-4)
    modes, (log_densities, _, hessians) = found
    curvatures, axes = np.linalg.eigh(-hessians)
    sds = np.maximum(curvatures, 0.04) ** -0.5
    if starts.shape == (1, 1):
        points, strata, logs = _grid(log_density, modes.item(), sds.item())
    else:
        # The symmetric root, unlike the axes themselves, changes smoothly with the data.
        roots = axes * sds[:, None, :] @ axes.mT
        points, strata, logs = _draws(modes, roots, log_densities, n_draws)
        logs += log_density(points, strata)
    kept = logs > logs.max() - _NEGLIGIBLE
    weights = softmax(logs[kept])
    if starts.size > 1 and weights @ weights > 1 / 40:
        warn(
            "The likelihood is so irregular that these bounds are rough. Use a simpler model, or "
            "observe for longer."
        )
    return points[kept], strata[kept], weights


def _grid(log_density: ByRow, mode: float, sd: float) -> Nodes:
    """Lay out the trapezoid rule, with wider steps in the tails. The weights are logs."""

    def evaluate(index: IntArray) -> FloatArray:
        x = index * _SPACING / 3
        points = mode + 3 * sd * np.sinh(x)
        return np.array([points, log_density(points[:, None], 0 * index) + np.log(np.cosh(x))])

    table = evaluate(np.arange(-40, 41))
    for side in (-1, 1):
        for first in range(41, 89, 12):
            if table[1, 0 if side < 0 else -1] < table[1].max() - _NEGLIGIBLE:
                break
            table = np.hstack([table, evaluate(side * np.arange(first, first + 12))])
            table = table[:, np.argsort(table[0])]
    return table[0, :, None], np.zeros(table.shape[1], np.int64), table[1]


def _draws(modes: FloatArray, roots: FloatArray, log_densities: FloatArray, size: int) -> Nodes:
    """Draw from a Student's t proposal at each mode. The weights are minus its log density."""
    log_volumes = np.linalg.slogdet(roots).logabsdet
    # Flattened, so that a stratum whose proposal fits poorly still gets some draws.
    shares = softmax(0.7 * (log_densities + log_volumes))
    choice, deviates, log_proposal = _standard_draws(modes.shape[1], size)
    strata = np.searchsorted(np.cumsum(shares)[:-1], choice)
    points = modes[strata] + np.vecdot(roots[strata], deviates[:, None, :])
    log_shares = np.log(np.bincount(strata)[strata])
    return points, strata, log_volumes[strata] - log_proposal - log_shares


@functools.cache
def _standard_draws(n_axes: int, size: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return evenly spread uniforms, Student deviates, and the log density of those."""
    from scipy.stats import qmc  # slow to load, and a grid needs none of it

    uniforms = qmc.Sobol(1 + n_axes, rng=0).random(size)
    deviates = stdtrit(_DEGREES_OF_FREEDOM, uniforms[:, 1:])
    logs = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(deviates**2 / _DEGREES_OF_FREEDOM)
    return uniforms[:, 0], deviates, logs.sum(axis=1)


def find_strata(
    log_density: Callable[[FloatArray], FloatArray], grid: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Bisect a grid until no cell holds over a 16th of a density, and drop the negligible points.

    Returns the points, and the log of the width that each stands for.
    """
    logs = log_density(grid)
    for _ in range(30):
        shares = softmax(np.maximum(logs[:-1], logs[1:]) + np.log(np.diff(grid)))
        if not len(wide := np.flatnonzero(shares > 1 / 16)):
            break
        middles = (grid[wide] + grid[wide + 1]) / 2
        logs = np.insert(logs, wide + 1, log_density(middles))
        grid = np.insert(grid, wide + 1, middles)
    log_widths = np.log(np.convolve(np.diff(grid), [0.5, 0.5]))
    kept = logs + log_widths > (logs + log_widths).max() - 10
    return grid[kept], log_widths[kept]


def resample(weights: FloatArray, size: int) -> IntArray:
    """Return a systematic resample: evenly spread positions, in proportion to the weights."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(size) + 0.5) / size * totals[-1])
