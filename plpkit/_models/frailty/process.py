"""The process of a system whose frailty is not known exactly: its counts are negative binomial."""

import numpy as np
from numpy.typing import ArrayLike

from plpkit._numerics.elementary import exp, scalar_or_array
from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import check_window, negative_binomial_probability
from plpkit._utils.checks import check_whole
from plpkit._utils.typing import FloatArray, Floats


class FrailtyProcess(PowerLaw):
    """A power law times a gamma frailty with this log of its mean, and this shape or none."""

    def __init__(
        self, beta: Floats, log_theta: Floats, log_frailty: Floats, shape: Floats | None = None
    ) -> None:
        super().__init__(beta, log_theta - log_frailty / beta)
        self._own, self._shape = log_frailty, shape

    def count_probability(self, k: ArrayLike, t: ArrayLike, start: ArrayLike = 0) -> Floats:
        if self._shape is None:
            return super().count_probability(k, t, start)
        means = exp(np.minimum(self._log_expected(*check_window(t, start)), 700))
        chances = negative_binomial_probability(check_whole("k", k), means, self._shape)
        return scalar_or_array(chances)

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        logs = self._log_expected(start, length)
        if self._shape is None:
            return logs
        with np.errstate(divide="ignore"):
            return np.log(self._shape * np.logaddexp(logs - np.log(self._shape), 0))

    def _log_frailty(self) -> Floats:
        return self._own
