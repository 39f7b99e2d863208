"""The sufficient statistics of a log: all that a likelihood needs to know about it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from plpkit._core import Field
from plpkit._utils.typing import FloatArray


@dataclass(slots=True)
class Tally:
    """Sufficient statistics. Fitted estimators keep one, so its fields are a stored format.

    A run is a stretch of adjacent rows that chain; a cell is a row of grouped failures. Each is a
    column of a table whose rows are named by `Field`: the log of its stop over `scale`, its width
    in log age (infinite from age 0), and its weight or count. Runs also have their failures,
    whether one ends them, and their covariates less `centre`.
    """

    n_failures: float  # weighted
    support: float  # the greater of the weighted and the plain count
    scale: float  # the greatest age observed
    log_sum: float  # of failure time over scale, for the exact failures
    constant: float  # the part of the log-likelihood that no parameter touches
    runs: FloatArray
    cells: FloatArray | None
    centre: FloatArray  # the covariates' mean over the failures
    tolerance: float  # ages within this relative distance count as equal

    def is_of_same_log(self, other: "Tally") -> bool:
        """Tell whether two tallies come from the same rows and weights, whatever the covariates."""
        return np.allclose(self._fingerprint(), other._fingerprint(), rtol=1e-6, atol=1e-9)

    def _fingerprint(self) -> FloatArray:
        """Return a few numbers that tell one log from another, whatever its covariates."""
        in_cells = 0.0 if self.cells is None else self.cells[Field.LOG_STOP] @ self.cells[-1]
        exposures = [self._exposures(power).sum() for power in (1, 2)]
        return np.array([self.n_failures, np.log(self.scale), self.log_sum, in_cells, *exposures])

    def covariates(self) -> FloatArray:
        """Return those of each run, a row each."""
        return self.runs[Field.N_FIELDS :].T + self.centre

    def with_coefficients(self, coef: FloatArray) -> "Tally":
        """Return a tally without covariates, in which each run's time counts by their effect."""
        runs = self.runs[: Field.N_FIELDS].copy()
        runs[Field.WEIGHT] *= np.exp(coef @ self.runs[Field.N_FIELDS :])
        return replace(self, runs=runs, centre=self.centre[:0])

    def covariate_fingerprints(self) -> FloatArray:
        """Return a row of numbers that tell each covariate from others, whatever its scale."""
        values = self.runs[Field.N_FIELDS :]
        shares = [(times := self._exposures(power)) / times.sum() for power in (1, 2, 3)]
        spreads = np.sqrt(values**2 @ shares[0])
        return np.abs(values @ np.transpose(shares)) / np.where(spreads > 0, spreads, 1)[:, None]

    def _exposures(self, power: int) -> FloatArray:
        log_stop, width, weight = self.runs[: Field.FAILURES]
        return -weight * np.exp(power * np.minimum(log_stop, 0)) * np.expm1(-power * width)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__slots__}

    def __setstate__(self, state: dict[str, Any] | tuple[None, dict[str, Any]]) -> None:
        # The core needs aligned arrays, which a pickle sent over a network need not give.
        for name, value in (state[1] if isinstance(state, tuple) else state).items():
            setattr(self, name, value.copy() if isinstance(value, np.ndarray) else value)


class Design(NamedTuple):
    """Systems that were all observed from age 0, without holes."""

    log_ends: FloatArray  # over the tally's scale
    n_systems: FloatArray  # that stop at each end
    tally: Tally | None  # with each system's rows in one run; None if ties confuse the systems


def find_design(tally: Tally) -> Design | None:
    """Piece the systems together whatever the order of rows; None for late entry or holes."""
    log_stop, width, weight, failures, closed = tally.runs[: Field.N_FIELDS]
    late = np.flatnonzero(width < np.inf)
    if len(late) == 0:
        return Design(log_stop, weight, tally)

    # Runs are the edges of a graph whose nodes are the distinct ages.
    ages = np.concatenate([log_stop, log_stop[late] - width[late]])
    order = np.argsort(ages)
    is_last = np.diff(ages[order], append=np.inf) > 1e-12 + 4 * tally.tolerance
    node = np.empty(len(ages), np.int64)
    node[order] = np.cumsum(is_last) - is_last
    n_nodes = int(is_last.sum())
    stops, starts = node[: len(log_stop)], node[len(log_stop) :]

    arriving = np.bincount(stops, weight, n_nodes)
    leaving = np.subtract(arriving, np.bincount(starts, weight[late], n_nodes), dtype=np.float64)
    if (leaving < -1e-9 * arriving).any():
        return None
    ends = np.flatnonzero(leaving > 1e-9 * arriving)
    log_ends, n_systems = np.minimum(ages[order][is_last][ends], 0.0), leaving[ends]
    log_ends[-1] = 0.0

    edges = coo_array((np.ones(len(late)), (starts, stops[late])), shape=(n_nodes, n_nodes))
    n_chains, chain = connected_components(edges, directed=False)
    if n_chains != len(ends) or len(np.unique(chain[ends])) != n_chains:
        return Design(log_ends, n_systems, None)
    cut_off = np.bincount(stops, weight * (1 - closed), n_nodes)[ends]
    n_failures = np.bincount(chain[stops], failures, n_chains)[chain[ends]]
    share_closed = np.maximum(1 - cut_off / n_systems, 0)
    runs = np.array([log_ends, np.full(n_chains, np.inf), n_systems, n_failures, share_closed])
    return Design(log_ends, n_systems, replace(tally, runs=runs))


def join_runs(tally: Tally) -> Tally:
    """Return the tally with one run a system where that can be told, else as it is."""
    design = find_design(tally)
    return tally if design is None or design.tally is None else design.tally
