"""What the models with a memory share: they know each system, and what it has been through."""

from abc import abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from plpkit._data.histories import openings, sort_histories, with_past
from plpkit._data.spells import History, Spells
from plpkit._data.tally import Tally
from plpkit._estimators.base import SpellRegressor
from plpkit._estimators.inputs import System
from plpkit._models.process import Steps
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray, Floats, IntArray


class MemoryRegressor(SpellRegressor):
    """A model in which a system's earlier failures bear on its later ones.

    `_fit` starts with `_remember`. Wherever covariates are passed on, they have a last column for
    the position of the system among those fitted, which is negative for a new one.
    """

    _has_memory = True

    @abstractmethod
    def _steps_along(self, histories: Spells, rows: IntArray) -> Steps:
        """Forecast and judge these rows of sorted spells, each from earlier ones alone."""

    def __getstate__(self) -> dict[str, Any]:
        # Draws that a subclass keeps between questions can be made again.
        return {name: value for name, value in super().__getstate__().items() if name != "_draws_"}

    def _remember(self, sample: Spells | History) -> Spells:
        """Keep the rows, and return them sorted, with the systems numbered from 0."""
        spells = sample.as_spells()
        if (spells.weights != 1).any():
            raise ValueError(
                f"{type(self).__name__} follows each history row by row, so a row cannot count for "
                "more or less than one. Leave sample_weight out."
            )
        self._is_labelled_ = spells.labels is not None
        # Only a FailureData has labels. Its rows are valid already, and never change.
        if not self._is_labelled_:
            spells.tally()
        histories = sort_histories(spells)[0]
        assert histories.system is not None
        first = np.flatnonzero(openings(histories))
        sizes = np.diff(first, append=len(histories.gap))
        self._codes_, last = histories.system[first], first + sizes - 1
        self._labels_ = self._codes_ if spells.labels is None else spells.labels[self._codes_]
        self._ends_ = histories.start[last] + histories.gap[last]
        columns = [np.array(column, copy=not self._is_labelled_) for column in histories[:4]]
        systems = np.repeat(np.arange(len(first)), sizes)
        ends = [None if x is None else x.copy() for x in (histories.preventive, histories.downtime)]
        self._rows_: tuple[Any, ...] = (
            *columns,
            None,
            spells.tolerance,
            systems,
            None,
            None,
            *ends,
        )
        if self._reads_dates and (calendar := histories.calendar) is not None:
            self._calendar_ = tuple(calendar.take(first))
        self._tally_ = tally = self._tally_histories()
        self.n_failures_, self.end_ = tally.n_failures, tally.scale
        return self._histories

    def _tally_histories(self) -> Tally:
        return self._histories.tally()

    @property
    def _histories(self) -> Spells:
        spells, calendar = Spells(*self._rows_), self._calendar
        return (
            spells if calendar is None else spells._replace(calendar=calendar.take(spells.system))
        )

    def _with_system(self, values: FloatArray, system: System) -> FloatArray:
        self._check_fitted()
        positions = np.array(0 if len(self._ends_) == 1 else -1)
        if system is not None:
            labels = np.asarray(as_pandas(system), dtype=object)
            positions = pd.Index(self._labels_).get_indexer(pd.Index(labels.ravel().tolist()))
            if (positions < 0).any():
                known = ", ".join(map(repr, self._labels_[:5].tolist()))
                raise ValueError(
                    f"system={labels.ravel()[positions.argmin()]!r} is not among those fitted "
                    f"({known}{', ...' * (len(self._labels_) > 5)}). Name one of them, or leave "
                    "system out for a new one."
                )
            positions = positions.reshape(labels.shape)
        shape = np.broadcast_shapes(values.shape[:-1], positions.shape)
        columns = np.broadcast_to(values, (*shape, values.shape[-1]))
        return np.concatenate([columns, np.broadcast_to(positions, shape)[..., None]], axis=-1)

    def _end_of(self, conditions: FloatArray) -> Floats:
        return np.append(self._ends_, self.end_)[conditions[..., -1].astype(np.int64).clip(-1)]

    def _identify(self, spells: Spells) -> IntArray:
        """Return the position of each row's system; new ones get -1, -2 and so on."""
        if spells.system is None:
            return np.full(len(spells.gap), 0 if len(self._ends_) == 1 else -1)
        codes, rows = np.unique(spells.system, return_inverse=True)
        if spells.labels is not None and self._is_labelled_:
            positions = pd.Index(self._labels_).get_indexer(pd.Index(spells.labels[codes]))
        else:
            positions = pd.Index(self._codes_).get_indexer(pd.Index(codes))
        is_new = positions < 0
        positions[is_new] = -1 - np.arange(is_new.sum())
        return positions[rows]

    def _check_history(self, spells: Spells) -> None:
        first, histories = openings(spells), self._histories
        positions = np.maximum(self._identify(spells)[first], -1)
        known = np.add.reduceat(histories.counts, np.flatnonzero(openings(histories)))[positions]
        ends = (spells.start + spells.gap)[np.roll(first, -1)]
        differs = (positions < 0) | ~np.isclose(ends, self._ends_[positions], rtol=1e-6, atol=0)
        if differs.any() or (known != np.add.reduceat(spells.counts, np.flatnonzero(first))).any():
            raise ValueError(
                f"{type(self).__name__} goes on from the histories that it was fitted to, and "
                "these data have another system, or another history for one. Fit it to these data."
            )

    def _conditions_of(self, spells: Spells) -> FloatArray:
        return np.column_stack([spells.X[:, 1:], self._identify(spells)])

    def _steps(self, spells: Spells) -> Steps:
        ordered, order = sort_histories(spells)
        ordered = ordered._replace(system=self._identify(spells)[order])
        assert ordered.system is not None
        by_position = np.argsort(ordered.system, kind="stable")
        histories, rows = with_past(self._histories, ordered.take(by_position))
        places = np.empty_like(rows)
        places[np.arange(len(rows))[order][by_position]] = rows
        return self._steps_along(histories, places)

    def _log_likelihood(self, spells: Spells) -> float:
        scores = np.where(spells.weights > 0, self._steps(spells).log_score, 0.0)
        return float(spells.weights @ scores)
