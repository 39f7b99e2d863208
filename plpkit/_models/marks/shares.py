r"""The share that each kind of failure will have of each entry of the table.

Kind j has its own power law in age, a latent state that all systems share, and in system i an
affinity:

.. math::
    p_{ij}(t) \propto \lambda_j \beta_j t^{\beta_j - 1} \exp(w_j(t)) \, a_{ij}

Only ratios are kept, so whatever the kinds have in common drops out.
"""

from typing import NamedTuple

import numpy as np

from plpkit._models.marks.levels import N_PAST, Levels, MarkSetting
from plpkit._models.marks.trends import fit_modes
from plpkit._numerics.elementary import apply
from plpkit._utils.parallel import chunks
from plpkit._utils.typing import FloatArray, IntArray

_N_DRAWS, _CHUNK = 512, 2**14
_OVERDISPERSION_SDS, _WALK_SDS = (0, 0.3, 0.7, 1.6), (0, 0.3, 0.8, 2.0)


class Entries(NamedTuple):
    """Some systems' rows of the table, or of one that prices it."""

    rows: IntArray
    weights: FloatArray  # by row and cell
    length: float  # of a usual window, as a share of the log


class Shares:
    """The modes' shares."""

    def __init__(self, kinds: IntArray, setting: MarkSetting) -> None:
        self._trends, self._affinities = trends, affinities = fit_modes(setting.spells, kinds)
        self._setting, failed = setting, kinds >= 0
        # The table's rows are in another order than the systems, and new ones have no affinity.
        self._systems = np.full(len(setting.ages), -1)
        self._systems[setting.rows[failed]] = affinities.systems
        counts = np.zeros((len(trends.counts), N_PAST))
        np.add.at(counts, (kinds[failed], setting.periods[failed]), 1)
        expected = affinities.expected(setting.periods[failed], N_PAST).T
        self._levels = Levels.of(counts, expected, _OVERDISPERSION_SDS, _WALK_SDS, [0])

    def split(self, entries: Entries) -> FloatArray:
        """Return each kind's part of the sum of the entries."""
        (which, cells), parts = np.nonzero(entries.weights), np.zeros(len(self._trends.counts))
        for begin, end in chunks(len(which), max(_CHUNK // len(parts), 1)):
            own, cell = which[begin:end], cells[begin:end]
            rows = entries.rows[own]
            rates = self._trends.shares(self._setting.ages[rows, cell])
            rates *= self._levels.means.T[self._setting.steps[rows, cell]]
            rates *= self._affinities.factors(self._systems[rows])
            parts += entries.weights[own, cell] / rates.sum(axis=1) @ rates
        return parts

    def draws(self, entries: Entries, parts: FloatArray) -> FloatArray:
        """Return draws of each kind's share, given its part. Each column adds up to 1."""
        rows, weights, length = entries
        variances = self._levels.variances(self._setting.steps[rows], weights, length)
        # An error in β turns a share about the mean log age of its kind.
        log_age = np.average(np.log(self._setting.ages[rows]), weights=weights + 1e-300)
        variances += ((log_age - self._trends.log_ages) * self._trends.beta_sds) ** 2
        logs = np.random.default_rng(0).standard_normal((len(parts), _N_DRAWS // 2))
        logs = np.hstack([logs, -logs])
        logs *= np.sqrt(variances)[:, None]
        logs += (np.log(parts + 1e-300) - np.minimum(variances, 2) / 2)[:, None]
        shares = apply("exp", np.subtract(logs, logs.max(axis=0), out=logs))
        return np.divide(shares, shares.sum(axis=0), out=shares)
