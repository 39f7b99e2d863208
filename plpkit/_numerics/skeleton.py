"""A few nodes whose values give those at all the others: an interpolative decomposition.

A big fleet pins its parameters down, so from node to node its systems all vary in the same few
ways. A sample of systems shows which nodes tell those ways apart, and the rest need only them.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import qr

from plpkit._utils.typing import FloatArray, IntArray

#: With fewer rows than this, finding a skeleton costs more than it saves.
MANY_ROWS = 512
_N_SPARE, _FEWEST_NODES = 6, 100


class Skeleton(NamedTuple):
    """The nodes, and matrices that multiply values at them. The last few only check the rest.

    Those spare nodes are the ones at which the sample is fitted worst.
    """

    nodes: IntArray
    spread: FloatArray  # gives the values at all nodes
    checks: FloatArray  # gives the errors at the spare nodes

    @classmethod
    def of(cls, samples: FloatArray, weights: FloatArray, tolerance: float) -> Self | None:
        """Fit rows of values at all the nodes. None if they are few, or a value is infinite.

        The samples are overwritten. The tolerance is a share of their variation, and rounding
        keeps it above 1e-8.
        """
        if len(weights) < _FEWEST_NODES or not np.isfinite(samples).all():
            return None
        roots, means = np.sqrt(weights), samples @ weights
        errors = np.subtract(samples, means[:, None], out=samples)
        errors *= roots
        sizes = np.maximum(errors.max(axis=1), -errors.min(axis=1))
        errors /= (sizes + 1e-6 * np.abs(means) + 1e-300)[:, None]
        variances, axes = np.linalg.eigh(errors @ errors.T)
        kept = variances > tolerance**2 * max(variances[-1], 1.0)
        kept[: -int(min(0.7 * len(samples), len(weights) / 4))] = False
        basis = np.vstack([roots, (axes[:, kept] / np.sqrt(variances[kept])).T @ errors])
        chosen = qr(basis, mode="r", pivoting=True)[1][: len(basis)]
        shares = np.linalg.inv(basis[:, chosen]) @ basis
        errors -= errors[:, chosen] @ shares
        misses = np.einsum("ij,ij->j", errors, errors)
        misses[chosen] = -1.0
        spare, spread = np.argsort(misses)[-_N_SPARE:], shares * roots[chosen, None] / roots
        return cls(
            np.append(chosen, spare),
            np.pad(spread, ((0, _N_SPARE), (0, 0))),
            np.vstack([spread[:, spare], -np.eye(_N_SPARE)]),
        )


def sample_rows(size: int, *columns: FloatArray | IntArray) -> IntArray:
    """Return so many rows at random, and those with the least and the greatest of each column."""
    table = np.column_stack(columns)
    some = np.random.default_rng(0).integers(len(table), size=size)
    return np.unique([*some, *table.argmin(axis=0), *table.argmax(axis=0)])
