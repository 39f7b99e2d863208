"""The marginal likelihood of the gamma discount filter, on a grid of β and ω."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import softmax

from plpkit import _core
from plpkit._data.spells import Spells
from plpkit._utils.typing import FloatArray, IntArray

# The prior on β is 1/β between these.
LOG_BETA_RANGE = math.log(0.02), math.log(50)
_NEGLIGIBLE = 20.0


class DiscountPrior(NamedTuple):
    """Values of the discount factor ω, with their log prior probabilities."""

    values: FloatArray
    log_priors: FloatArray
    least_shape: float = 0.0  # the failures that the state must still rest on at the end

    @classmethod
    def of(cls, discount: float | None, history: Spells) -> Self:
        """Take a given ω, or put half on no drift and spread the rest evenly over √(1 - ω).

        For gaps ω runs down to 0.6, where the state rests on 1.5 failures. An interval may hold
        thousands, so there ω runs down to 0, and crowds at that end too. But after one storm a
        small ω would fit best, and a quiet week would then erase the state. So an ω that leaves
        less than those 1.5 failures at the end is ruled out.
        """
        if discount is not None:
            return cls(np.array([discount]), np.zeros(1))
        if of_intervals := bool(history.is_interval[0]):
            values = np.cos(np.pi / 2 * (np.arange(16) + 0.5) / 16) ** 2
        else:
            values = 1 - 0.4 * ((np.arange(12) + 0.5) / 12) ** 2
        shares = np.append(1.0, np.full(len(values), 1 / len(values))) / 2
        return cls(np.append(1.0, values), np.log(shares), 1.5 * of_intervals)


class FilterStates(NamedTuple):
    """Nodes after a whole history. a and b are for the open epoch, on the clock (t / end)^β."""

    betas: FloatArray
    discounts: FloatArray
    weights: FloatArray
    a: FloatArray
    b: FloatArray

    def by_discount(self) -> "FilterStates":
        """Merge the nodes of each discount factor into one, with their mean β and failure rate."""
        discounts, which = np.unique(self.discounts, return_inverse=True)
        weights = np.bincount(which, self.weights).astype(np.float64)
        betas, a, rates = (
            np.bincount(which, self.weights * each) / weights
            for each in (self.betas, self.a, self.betas * self.a / self.b)
        )
        return FilterStates(betas, discounts, weights, a, a * betas / rates)


def score_rows(history: Spells, memory: float | None) -> FloatArray:
    """Return each row's log score and log survival, and the mean β and intensity at its start.

    The grid is fixed beforehand, so nothing about a later row can reach an earlier one.
    """
    betas, discounts = np.exp(np.linspace(*LOG_BETA_RANGE, 128)), DiscountPrior.of(memory, history)
    columns = (np.repeat(column, len(betas)) for column in discounts[:2])
    nodes = _core.Filter(np.tile(betas, len(discounts.values)), *columns)
    return nodes.read(history.for_core(), True)


def filter_history(history: Spells, memory: float | None) -> tuple[FilterStates, float]:
    """Return the nodes that hold the posterior, and the greatest log marginal likelihood at any."""
    discounts = DiscountPrior.of(memory, history)
    rows, size = history.for_core(), len(discounts.values)

    def run(edges: FloatArray, strata: IntArray, n_nodes: int) -> FloatArray:
        """Return log β, the memory, the log-likelihood, the log prior, a and b, by stratum."""
        logs, spacing = np.linspace(edges[:, 0], edges[:, 1], n_nodes, axis=1, retstep=True)
        discount = np.repeat(discounts.values[strata], n_nodes)
        state = _core.Filter(np.exp(logs.ravel()), discount, 0 * discount)
        state.read(rows, False)
        log_priors = np.repeat(discounts.log_priors[strata] + np.log(spacing), n_nodes)
        a, b = (each * (discount if state.is_due else 1) for each in (state.a, state.b))
        columns = logs.ravel(), discount, state.log_weights, log_priors, a, b
        return np.reshape(columns, (6, len(strata), n_nodes))

    # Each stratum's grid closes in on its own mode, until half its nodes matter.
    edges, strata = np.tile(LOG_BETA_RANGE, (size, 1)), np.arange(size)
    table = np.empty((6, size, 25))
    while len(strata):
        table[:, strata] = found = run(edges[strata], strata, 25)
        matters = found[2] >= found[2].max(axis=1, keepdims=True) - _NEGLIGIBLE
        ends = np.column_stack([matters.argmax(axis=1) - 1, 25 - matters[:, ::-1].argmax(axis=1)])
        edges[strata] = np.take_along_axis(found[0], np.clip(ends, 0, 24), axis=1)
        strata = strata[np.diff(np.clip(ends, 0, 24)).ravel() < 12]
    # The first stratum has the most probability, and gets a fine grid.
    nodes = np.hstack([run(edges[:1], np.arange(1), 101)[:, 0], table[:, 1:].reshape(6, -1)])
    is_known = (nodes[4] >= discounts.least_shape) | (nodes[1] == 1)
    weights = softmax(np.where(is_known, nodes[2] + nodes[3], -np.inf))
    kept = weights > 1e-10
    log_betas, discount, _, _, a, b = nodes[:, kept]
    states = FilterStates(np.exp(log_betas), discount, weights[kept] / weights[kept].sum(), a, b)
    return states, float(nodes[2].max())
