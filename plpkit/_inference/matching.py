"""What a model supplies to get its bounds: a family of shapes, each with a free level."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from plpkit._inference.mixture import Components, Mixture
from plpkit._numerics.nodes import find_nodes
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, IntArray


class Family(ABC):
    """Processes named by points, a row each, whose coordinates are of order 1 and have no limits.

    A parameter that is not smooth takes one value in each of several strata. The scale is no
    coordinate: whatever the shape, the failure rate may be multiplied by any level.
    """

    starts: FloatArray  # near the peak, a row for each stratum
    n_failures: float
    # Half a failure more centres the bounds on a count that stops at a set time, and has no shape.
    extra_failures = 0.0

    @abstractmethod
    def process(self, points: FloatArray, strata: IntArray) -> Process:
        """Return one process that holds all the shapes, each at level 1."""

    @abstractmethod
    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the log posterior density, and the log of the failures expected at level 1."""

    @abstractmethod
    def parameters(
        self, points: FloatArray, strata: IntArray
    ) -> dict[str, FloatArray | Callable[[FloatArray], FloatArray]]:
        """Return each parameter by name: its values, or a function of the log of the level."""


def integrate(family: Family) -> Mixture:
    """Return the mixture of a family of shapes."""
    n = family.n_failures + family.extra_failures
    points, strata, weights = find_nodes(
        lambda points, strata: family.evaluate(points, strata)[0], family.starts, n
    )
    log_baselines = math.log(n) - family.evaluate(points, strata)[1]
    components = Components(family.process(points, strata), log_baselines, n)
    return Mixture(weights, lambda query: components, family.parameters(points, strata))
