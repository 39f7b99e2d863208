"""The profile likelihood of q and q_preventive.

Given those two shares the likelihood is a power law's in virtual age. In them it is multimodal, so
each is searched on a grid before its maxima are refined.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logit

from plpkit import _core
from plpkit._base.status import has_estimate
from plpkit._core import Field, Status
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._data.timeline import is_first_row
from plpkit._numerics.elementary import apply
from plpkit._utils.typing import FloatArray

# Log odds of q. A maximum can lie at a q as small as the shortest gap, relative to the age.
LOG_ODDS = 3 * np.sinh(np.linspace(-2.8, 2.2, 61))
_STRIDE = 4
_FAR_BELOW = 25.0
_SMOOTH = 0.2  # a power of a share that is this near 1 changes too little to hide a maximum
_MOST_TURNS = 10
_ROUNDING = 1e-7  # in the log-likelihood


class RepairLikelihood:
    """The likelihood of sorted histories without holes."""

    def __init__(self, histories: Spells, kijima: int) -> None:
        self._histories, self._kijima = histories, kijima
        self._rows = histories.for_core(), is_first_row(histories), histories.is_preventive
        self._runs = np.ones((Field.N_FIELDS, len(histories.gap)))
        self._runs[Field.FAILURES] = histories.counts
        self._runs[Field.CLOSED] = histories.counts > 0
        self.n_failures = float(histories.counts.sum())
        # A share compounds over this many rows at most.
        self._longest = np.diff(np.flatnonzero(self._rows[1]), append=len(histories.gap)).max()
        self._beta = 0.0  # of the latest fit
        self._betas: dict[float, dict[float, float]] = {}  # by q_preventive, and then by q
        self.fit = functools.cache(self._fit)

    def tally(self, q: float, q_preventive: float) -> Tally:
        """Return the tally in virtual age. The next call, or the next fit, overwrites its runs."""
        # Rows seldom chain there, so each is taken as a run, with no pass to check and join them.
        histories, n, runs = self._histories, self.n_failures, self._runs
        stops, widths = runs[Field.LOG_STOP], runs[Field.WIDTH]
        starts = _core.virtual_starts(*self._rows, q, q_preventive, self._kijima)[1]
        scale = max(float(np.add(starts, histories.gap, out=stops).max()), 1e-300)
        apply("log", np.divide(np.maximum(stops, 1e-300, out=stops), scale, out=stops))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            apply("log1p", np.fmax(np.divide(histories.gap, starts, out=widths), 0.0, out=widths))
        log_sum, constant = float(runs[Field.FAILURES] @ runs[Field.LOG_STOP]), -n * math.log(scale)
        return Tally(n, n, scale, log_sum, constant, runs, None, np.empty(0), histories.tolerance)

    def profile(self, q: float, q_preventive: float) -> float:
        """Return the profile log-likelihood."""
        status, _, _, value = self.fit(q, q_preventive)
        return value if has_estimate(status) else -math.inf

    def maximize(self, q: float | None, q_preventive: float | None) -> tuple[float, float]:
        """Return the two shares, of which those that are None are fitted."""
        if q_preventive is not None:
            power = 1 if self._kijima == 1 else self._longest
            q = _best(lambda x: self.profile(x, q_preventive), power) if q is None else q
            return q, q_preventive
        if q is not None:
            return q, _best(lambda x: self.profile(q, x), self._longest)
        starts = (self.maximize(None, x) for x in (1.0, 0.3, 0.0))
        best = max(starts, key=lambda x: self.profile(*x))
        # Each share is searched over its whole range in turn, and then both are refined together.
        for _ in range(_MOST_TURNS):
            found = self._maximize_jointly(self.maximize(None, self.maximize(best[0], None)[1]))
            if not self.profile(*found) > self.profile(*best) + _ROUNDING:
                break
            best = found
        return best

    def _maximize_jointly(self, shares: tuple[float, float]) -> tuple[float, float]:
        if not 0 < min(shares) <= max(shares) < 1:
            return shares
        simplex = logit(shares) + 0.1 * np.eye(3, 2)
        found = minimize(
            lambda x: -self.profile(*expit(x)),
            simplex[-1],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-9},
        )
        return float(expit(found.x[0])), float(expit(found.x[1]))

    def _fit(self, q: float, q_preventive: float) -> tuple[int, float, float, float]:
        known = self._betas.setdefault(q_preventive, {})
        start = np.interp(q, qs := sorted(known), [known[x] for x in qs]) if known else self._beta
        fit = _core.fit_mle(self.tally(q, q_preventive), False, start)
        self._beta = known[q] = fit[1]
        if fit[0] == Status.PEAK_AT_INFINITY:
            raise ValueError(
                f"The likelihood has no maximum: at q = {q:.3g} every failure comes at the same "
                "virtual age, as when all the gaps are equal. Record times more finely, observe "
                "for longer, or use PLPMLE."
            )
        return fit


def _best(profile: Callable[[float], float], power: int) -> float:
    """Return the share that maximises a profile likelihood over [0, 1].

    Virtual ages depend on the share up to this power.
    """
    grid, profiled = _survey(profile, power)
    is_maximum = (profiled[1:-1] > profiled[:-2] + 1e-9) & (profiled[1:-1] >= profiled[2:])
    # The top of a parabola is less far above its best node than that is above the other two.
    with np.errstate(invalid="ignore"):
        reach = 3 * profiled[1:-1] - profiled[:-2] - profiled[2:]
    candidates = [0.0, 1.0] if np.isfinite(profiled).any() else [1.0]
    for index in np.flatnonzero(is_maximum & (reach >= profiled.max())):
        found = minimize_scalar(
            lambda x: -max(profile(expit(x)), -1e100),
            bounds=grid[[index, index + 2]],
            # Near 1, a share's digits hardly change with its log odds.
            options={"xatol": 1e-6 / np.clip(power * expit(-grid[index]), 0.01, 1)},
        )
        candidates.append(float(expit(found.x)))
    candidates.append(float(expit(grid[profiled.argmax()])))
    # An end wins where rounding decides.
    return max(candidates, key=lambda share: profile(share) + _ROUNDING * (share in (0, 1)))


def _survey(profile: Callable[[float], float], power: int) -> tuple[FloatArray, FloatArray]:
    """Return some of LOG_ODDS with the profile there: a coarse grid, refined near the top."""
    shares, nodes = expit(LOG_ODDS), np.arange(0, len(LOG_ODDS), _STRIDE)
    coarse = np.array([profile(share) for share in shares[nodes]])
    around = np.pad(coarse, 1, constant_values=-np.inf)
    is_maximum = coarse > np.maximum(around[:-2], around[2:]) + 1e-9
    tops = nodes[is_maximum | (coarse >= coarse.max() - _FAR_BELOW)]
    is_near = (np.abs(np.arange(len(shares))[:, None] - tops) < _STRIDE).any(axis=1)
    nodes = np.union1d(nodes, np.flatnonzero(is_near & ((1 - shares) * power > _SMOOTH)))
    return LOG_ODDS[nodes], np.array([profile(share) for share in shares[nodes]])
