"""The process of a system whose frailty is not known exactly: its counts are negative binomial."""

import numpy as np

from plpkit._processes.power_law import PowerLaw
from plpkit._processes.process import negative_binomial_probability
from plpkit._utils.typing import FloatArray, Floats


class FrailtyProcess(PowerLaw):
    """A power law times a gamma frailty with this log of its mean, and this shape or none."""

    def __init__(
        self, beta: Floats, log_theta: Floats, log_frailty: Floats, shape: Floats | None = None
    ) -> None:
        super().__init__(beta, log_theta - log_frailty / beta)
        self._own, self._shape = log_frailty, shape

    def _count_probability(self, k: FloatArray, start: FloatArray, length: FloatArray) -> Floats:
        if self._shape is None:
            return super()._count_probability(k, start, length)
        means = np.exp(np.minimum(self._log_expected(start, length), 700))
        return negative_binomial_probability(k, means, self._shape)

    def _log_cumulative_hazard(self, start: FloatArray, length: FloatArray) -> FloatArray:
        logs = self._log_expected(start, length)
        if self._shape is None:
            return logs
        with np.errstate(divide="ignore"):
            return np.log(self._shape * np.logaddexp(logs - np.log(self._shape), 0))

    def _log_frailty(self) -> Floats:
        return self._own
