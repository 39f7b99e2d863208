"""The likelihood of imperfect repair. Given q it is a power law's, but in q it has many peaks."""

import functools
import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from plpkit import _core
from plpkit._core import Field, Status
from plpkit._data.histories import openings
from plpkit._data.spells import Spells
from plpkit._data.tally import Tally
from plpkit._models.elementary import apply
from plpkit._models.status import has_estimate, report_status
from plpkit._utils.typing import FloatArray

# Log odds of q. A peak can lie at a q as small as the shortest gap is, relative to the age.
LOG_ODDS = 3 * np.sinh(np.linspace(-2.8, 2.2, 61))
_STRIDE = 4
_FAR_BELOW = 25.0


class RepairLikelihood:
    """The likelihood of sorted histories without holes."""

    def __init__(self, histories: Spells, kijima: int) -> None:
        self._histories, self._kijima = histories, kijima
        self._rows, self._openings = histories.for_core(), openings(histories)
        self._runs = np.ones((Field.N_FIELDS, len(histories.gap)))
        self._runs[Field.FAILURES], self._runs[Field.CLOSED] = (
            histories.counts,
            histories.counts > 0,
        )
        self._beta = 0.0  # of the latest fit, which is near that of the next
        self.fit = functools.cache(self._fit)

    def tally(self, q: float) -> Tally:
        """Return the tally in virtual age."""
        # Rows seldom chain there, so each is taken as a run, with no pass to check and join them.
        histories, runs = self._histories, self._runs.copy()
        starts = _core.virtual_starts(self._rows, self._openings, q, self._kijima)[1]
        stops = np.maximum(starts + histories.gap, 1e-300)
        scale, n = float(stops.max()), float(runs[Field.FAILURES].sum())
        runs[Field.LOG_STOP] = apply("log", stops / scale)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            runs[Field.WIDTH] = apply("log1p", np.fmax(histories.gap / starts, 0.0))
        log_sum, constant = float(runs[Field.FAILURES] @ runs[Field.LOG_STOP]), -n * math.log(scale)
        return Tally(n, n, scale, log_sum, constant, runs, None, np.empty(0), histories.tolerance)

    def height(self, q: float) -> float:
        """Return the profile log-likelihood."""
        status, _, _, value = self.fit(q)
        return value if has_estimate(status) else -math.inf

    def best_q(self) -> float:
        """Search the whole range, and then each peak that could be the highest."""
        heights = self._survey()
        if not np.isfinite(heights).any():
            report_status(self.fit(1.0)[0])
        is_peak = (heights[1:-1] > heights[:-2] + 1e-9) & (heights[1:-1] >= heights[2:])
        # The top of a parabola is less far above its best node than that is above the other two.
        with np.errstate(invalid="ignore"):
            reach = 3 * heights[1:-1] - heights[:-2] - heights[2:]
        candidates = [0.0, 1.0]
        for index in np.flatnonzero(is_peak & (reach >= heights.max())):
            found = minimize_scalar(
                lambda x: -max(self.height(expit(x)), -1e100),
                bounds=LOG_ODDS[[index, index + 2]],
                options={"xatol": 1e-7},
            )
            candidates.append(float(expit(found.x)))
        return max([*candidates, float(expit(LOG_ODDS[heights.argmax()]))], key=self._merit)

    def _survey(self) -> FloatArray:
        """Return the heights along LOG_ODDS, by straight lines up the slopes far below the top."""
        qs, nodes = expit(LOG_ODDS), np.arange(0, len(LOG_ODDS), _STRIDE)
        coarse = np.array([self.height(q) for q in qs[nodes]])
        heights = np.interp(np.arange(len(qs)), nodes, coarse)
        around = np.pad(coarse, 1, constant_values=-np.inf)
        is_peak = coarse > np.maximum(around[:-2], around[2:]) + 1e-9
        for node in nodes[is_peak | (coarse >= coarse.max() - _FAR_BELOW)]:
            near = slice(max(node - _STRIDE + 1, 0), node + _STRIDE)
            heights[near] = [self.height(q) for q in qs[near]]
        return heights

    def _merit(self, q: float) -> float:
        return self.height(q) + (1e-7 if q in (0, 1) else 0)  # an end wins where rounding decides

    def _fit(self, q: float) -> tuple[int, float, float, float]:
        fit = _core.fit_mle(self.tally(q), False, self._beta)
        self._beta = fit[1]
        if fit[0] == Status.PEAK_AT_INFINITY:
            raise ValueError(
                f"The likelihood has no maximum: at q = {q:.3g} every failure comes at the same "
                "virtual age, as when all the gaps are equal. Record times more finely, observe "
                "for longer, or use PLPMLE."
            )
        return fit
