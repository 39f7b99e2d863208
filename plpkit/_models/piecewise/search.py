"""Look for one change of β, with a p-value that allows for the search.

Let v be the share of all expected failures that a single power law puts before an age. If that law
holds, -log v is exponential at each failure, whatever the design. A change of β changes that
hazard, so the statistic is the greatest likelihood ratio for a step in it. For systems watched
from age 0 to one end, this is the piecewise power law's own likelihood ratio, and its null
distribution does not depend on the parameters.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from plpkit._base.status import fit_power_law
from plpkit._core import Field
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._processes.exposure import exact_failures
from plpkit._utils.typing import FloatArray

# Each phase keeps at least this many failures, and this share of them.
_LEAST_FAILURES = 4
_LEAST_SHARE = 0.05
_MOST_CANDIDATES = 64
_N_SIMULATIONS = 3999
_N_RIVALS = 63


class ChangePointSearch(NamedTuple):
    """The likeliest change point, and the p-value of its likelihood ratio."""

    age: float
    pvalue: float
    # Ages that stand for all those searched, and the log of the prior probability of each. The
    # first is 0, for no change, and has half of it.
    rivals: FloatArray
    log_priors: FloatArray


def search_change_point(spells: Spells, tally: Tally) -> ChangePointSearch | None:
    """Search the failure times; None if there are too few."""
    if spells.is_grouped.any():
        raise ValueError(
            "The search for a break needs exact failure times, and these are grouped counts. Give "
            "breaks yourself, at the ends of intervals."
        )
    times, mass = exact_failures(spells)
    order = np.argsort(-times)
    times, mass = times[order], mass[order]
    depths = _depths(times, tally, fit_power_law(tally)[0])
    # A failure that ends all observation is there by design, and one before any is not a rate's.
    informative = (depths > 1e-12) & (depths < math.inf)
    times, mass, depths = times[informative], mass[informative], depths[informative]

    total = float(mass.sum())
    later = np.cumsum(mass) - mass
    exposure = np.cumsum(mass * depths) - mass * depths + (total - later) * depths
    shares = exposure / max(float(mass @ depths), 1e-300)
    least = max(_LEAST_FAILURES, _LEAST_SHARE * total)
    is_new = times < np.append(math.inf, times[:-1]) * (1 - spells.tolerance)
    leaves_enough = (later >= least) & (total - later >= least)
    candidates = np.flatnonzero(is_new & leaves_enough & (shares < 1 - 1e-9))
    if len(candidates) == 0:
        return None
    ratios = _log_ratios(later[candidates], total, shares[candidates])
    tested = np.unique(np.linspace(0, len(candidates) - 1, _MOST_CANDIDATES).astype(np.int64))
    null = _null_distribution(tuple(later[candidates[tested]].tolist()), total)
    as_strong = len(null) - int(np.searchsorted(null, ratios[tested].max()))
    age, pvalue = float(times[candidates[ratios.argmax()]]), (1 + as_strong) / (1 + len(null))
    rivals, log_priors = _rivals(times[candidates], times[candidates - 1], ratios)
    return ChangePointSearch(age, pvalue, rivals, log_priors)


def _rivals(
    ages: FloatArray, next_ages: FloatArray, ratios: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return an importance sample of change points from a prior that is uniform in log age."""
    widths = np.log(next_ages / ages)
    prior = widths / widths.sum()
    likely = prior * np.exp((np.maximum(ratios, np.roll(ratios, 1)) - ratios.max()) / 2)
    shares = 0.8 * likely / likely.sum() + 0.2 * prior
    positions = (np.arange(_N_RIVALS) + 0.5) / _N_RIVALS
    gaps = np.searchsorted(np.cumsum(shares), positions)
    inside = (np.cumsum(shares)[gaps] - positions) / shares[gaps]
    masses = prior[gaps] / shares[gaps] / _N_RIVALS
    return np.append(0.0, ages[gaps] * np.exp(inside * widths[gaps])), np.log(np.append(1, masses))


def _depths(times: FloatArray, tally: Tally, beta: float) -> FloatArray:
    """Return -log v. The fleet's expected count is piecewise linear in one system's."""
    log_stop, width, weight = tally.runs[[Field.LOG_STOP, Field.WIDTH, Field.WEIGHT]]
    edges = np.exp(beta * np.minimum(np.concatenate([log_stop - width, log_stop]), 0.0))
    order = np.argsort(edges, kind="stable")
    at_risk = np.maximum(np.cumsum(np.concatenate([weight, -weight])[order]), 0.0)
    expected = np.append(0.0, np.cumsum(at_risk[:-1] * np.diff(edges[order])))
    own = np.minimum(times / tally.scale, 1.0) ** beta
    with np.errstate(divide="ignore"):
        return -np.log(np.interp(own, edges[order], expected) / expected[-1])


def _log_ratios(later: FloatArray, total: float, shares: FloatArray) -> FloatArray:
    """Return the log-likelihood ratio of two hazards, from the later phase's count and exposure."""
    earlier = total - later
    of_later = later * np.log(later / (total * shares))
    return of_later + earlier * np.log(earlier / (total * (1 - shares)))


@functools.lru_cache(maxsize=256)
def _null_distribution(later: tuple[float, ...], total: float) -> FloatArray:
    """Simulate the greatest ratio: the exposure between two failures is a unit exponential."""
    counts = np.array(later)
    shapes = np.diff(counts + 1, prepend=0.0, append=total)
    sums = np.random.default_rng(0).standard_gamma(shapes, (_N_SIMULATIONS, len(shapes))).cumsum(1)
    return np.sort(_log_ratios(counts, total, sums[:, :-1] / sums[:, -1:]).max(axis=1))
