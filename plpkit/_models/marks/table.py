r"""The one table of expected failures, by system and time, of which every forecast is a sum.

Whatever changes with time besides the model's own rate is constant within cells, whose edges depend
on the log alone. So no figure depends on how far beyond it one asks.

No system fails while it is down. With the failure rate r, the mean time to repair d, and p of
planned downtime to each unit of uptime, it is up for :math:`1 / (1 + p + d r)` of the time.
"""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np

from plpkit._base.estimator import SpellRegressor
from plpkit._base.forecasts import expected_in
from plpkit._data import FailureData
from plpkit._data.facts import Outages
from plpkit._data.spells import spells_of
from plpkit._data.timeline import Timeline, is_first_row
from plpkit._inference.queries import CurveQuery
from plpkit._models.marks.strata import random_effects
from plpkit._numerics.elementary import exp
from plpkit._utils.typing import FloatArray, IntArray

#: The edges of the cells, in lengths of the log from its end. The last cell in fact has no end.
CELLS = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8])


class Downtime(NamedTuple):
    """What keeps each system down. The last entry is for one that has no record."""

    span: float  # of the log
    planned: FloatArray  # for each unit of uptime
    mttr: FloatArray

    @classmethod
    def of(cls, data: FailureData) -> Self | None:
        """Return None unless the log's outages take up time."""
        if (outages := Outages.of(data)) is None or not outages.pauses:
            return None
        spells, _, stops = Timeline.of(spells_of(data))
        systems, size = is_first_row(spells).cumsum() - 1, data.n_systems + 1
        jobs = outages.seen * (spells.counts == 0)
        # Each system starts from one more job, of the usual length and after the usual time.
        planned, up = (
            np.bincount(systems, x, size) + x.sum() / max(np.count_nonzero(jobs), 1)
            for x in (jobs, spells.gap)
        )
        repairs, systems = outages.repairs[known := ~np.isnan(outages.repairs)], systems[known]
        factors = random_effects(repairs, systems, size)[0]
        mttr = factors * np.sum(repairs / factors[systems]) / max(len(repairs), 1)
        return cls(float(stops.max()), planned / up, mttr)

    def take(self, systems: IntArray) -> "Downtime":
        """Return these systems, where any beyond the known is new."""
        return Downtime(self.span, *(x[systems.clip(-1, len(x) - 1)] for x in self[1:]))


class Stretch(NamedTuple):
    """The table between two times from now."""

    windows: CurveQuery
    running: FloatArray  # the failures expected of each system, were it never down
    cells: FloatArray  # those expected, by system and cell

    def take(self, rows: IntArray) -> "Stretch":
        """Return some of the systems."""
        return Stretch(self.windows.take(rows), self.running[rows], self.cells[rows])


class ExpectedTable:
    """A window for each system, which opens after its wait. A `span` of None makes one cell."""

    def __init__(
        self,
        model: SpellRegressor,
        windows: CurveQuery,
        waits: FloatArray,
        span: float | None,
        downtime: Downtime | None,
    ) -> None:
        self._model, self._windows, self._waits, self._downtime = model, windows, waits, downtime
        edges = np.array([0, math.inf]) if span is None else span * CELLS
        size = np.searchsorted(edges[1:-1], (waits + windows.length).max(initial=0.0)) + 1
        self._edges = np.append(edges[:size], math.inf)
        # Each system's whole cells, in so far as it has entered.
        ages = windows.age[:, None] + (edges[: size + 1] - waits[:, None]).clip(0)
        self.middles, self._uptimes = (ages[:, :-1] + ages[:, 1:]) / 2, np.ones((len(ages), size))
        for cell in range(size if downtime else 0):
            assert downtime is not None
            is_in = self._between(*self._edges[cell : cell + 2]).length > 0
            lengths = np.diff(ages[:, cell : cell + 2])[:, 0] * is_in
            whole = windows._replace(
                age=np.where(is_in, ages[:, cell], windows.age), length=lengths
            )
            rates = expected_in(model, whole) / (lengths + 1e-300)
            self._uptimes[:, cell] = 1 / (1 + downtime.planned + downtime.mttr * rates)

    def stretch(self, first: float = 0.0, last: float = math.inf) -> Stretch:
        """Return the table between two times from now."""
        running = np.zeros(self._uptimes.shape)
        for cell, (low, high) in enumerate(itertools.pairwise(self._edges.clip(first, last))):
            if low < high:
                running[:, cell] = expected_in(self._model, self._between(low, high))
        return Stretch(self._between(first, last), running.sum(axis=1), running * self._uptimes)

    def probabilities(self) -> FloatArray:
        """Return each system's chance of a failure. Only planned downtime puts off the first."""
        _, age, length, conditions = self._windows
        hazards = exp(self._model._process(conditions)._log_cumulative_hazard(age, length))
        return -np.expm1(-hazards / (1 + self._downtime.planned if self._downtime else 1))

    def _between(self, first: float, last: float) -> CurveQuery:
        _, age, length, _ = self._windows
        start, stop = (np.clip(edge - self._waits, 0, length) for edge in (first, last))
        return self._windows._replace(age=age + start, length=stop - start)
