"""Intervals from a probability-matching prior: a posterior whose bounds hold as frequencies.

A model gives a family of shapes, each of which a baseline rate λ may multiply. λ always has the
prior 1/λ. That leaves the total expected count Gamma(n) whatever the shape, so only the shape is
integrated numerically.
"""

import math
from abc import ABC, abstractmethod

from plpkit._inference.mixture import Components, Mixture, NodeValues
from plpkit._numerics.nodes import find_nodes
from plpkit._processes.process import Process
from plpkit._utils.typing import FloatArray, IntArray


class Family(ABC):
    """Processes named by points, a row each, whose coordinates are of order 1 and have no limits.

    A parameter that is not smooth takes one value in each of several strata. The baseline rate is
    no coordinate.
    """

    starts: FloatArray  # near the mode, a row for each stratum
    n_failures: float
    # Half a failure more centres the bounds on a count that stops at a set time, and has no shape.
    extra_failures = 0.0

    @abstractmethod
    def process(self, points: FloatArray, strata: IntArray) -> Process:
        """Return one process that holds all the shapes, each with a baseline rate of 1."""

    @abstractmethod
    def evaluate(self, points: FloatArray, strata: IntArray) -> tuple[FloatArray, FloatArray]:
        """Return the log posterior density, and the log expected count at a baseline rate of 1."""

    @abstractmethod
    def parameters(self, points: FloatArray, strata: IntArray) -> NodeValues:
        """Return each parameter by name: its values, or a function of the log baseline rate."""


def integrate(family: Family) -> Mixture:
    """Return the posterior mixture of a family."""
    n = family.n_failures + family.extra_failures
    points, strata, weights = find_nodes(
        lambda points, strata: family.evaluate(points, strata)[0], family.starts, n
    )
    log_baselines = math.log(n) - family.evaluate(points, strata)[1]
    components = Components(family.process(points, strata), log_baselines, n)
    return Mixture(weights, lambda query: components, family.parameters(points, strata))
