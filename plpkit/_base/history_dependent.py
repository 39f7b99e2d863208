"""The base of the history-dependent models, which keep each system's spells."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from plpkit._base.estimator import ModelTags, SpellRegressor
from plpkit._base.inputs import System
from plpkit._data.spells import FailureTimes, Spells
from plpkit._data.tally import Tally
from plpkit._data.timeline import failures_by_system, is_first_row, sort_histories, with_past
from plpkit._inference.queries import Conditions
from plpkit._processes.process import OneStepAhead
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray, Floats, IntArray


class HistoryDependentRegressor(SpellRegressor):
    """A model in which a system's earlier failures bear on its later ones.

    `_fit` starts with `_remember`. Conditions name each system by its position among those fitted.
    """

    _model_tags = ModelTags(is_history_dependent=True)
    _is_from_y_ = False  # whether a `y` gave the systems

    @abstractmethod
    def _score_rows(self, histories: Spells, rows: IntArray) -> OneStepAhead:
        """Predict and score these rows of sorted spells, each from earlier ones alone."""

    def __getstate__(self) -> dict[str, Any]:
        # Draws that a subclass keeps between questions can be made again.
        return {name: value for name, value in super().__getstate__().items() if name != "_draws_"}

    def _remember(self, sample: Spells | FailureTimes) -> Spells:
        """Store the spells, and return them sorted, with the systems numbered from 0."""
        spells = sample.as_spells()
        if (spells.weights != 1).any():
            raise ValueError(
                f"{type(self).__name__} follows each history row by row, so a row cannot count for "
                "more or less than one. Leave sample_weight out."
            )
        self._is_labelled_, self._is_from_y_ = spells.labels is not None, not spells.is_shared
        if not spells.is_shared:
            spells.tally()
        histories = sort_histories(spells)[0]
        first = np.flatnonzero(is_first_row(histories))
        sizes = np.diff(first, append=len(histories.gap))
        self._codes_, last = histories.systems[first], first + sizes - 1
        self._labels_ = self._codes_ if spells.labels is None else spells.labels[self._codes_]
        self._ends_ = histories.start[last] + histories.gap[last]
        columns = [np.array(column, copy=not spells.is_shared) for column in histories[:4]]
        systems = np.repeat(np.arange(len(first)), sizes)
        ends = [None if x is None else x.copy() for x in (histories.preventive, histories.downtime)]
        # A plain tuple in the order of the fields of Spells, which is a stored format.
        self._rows_: tuple[Any, ...] = *columns, None, spells.tolerance, systems, None, None, *ends
        if self._model_tags.reads_dates and (calendar := histories.calendar) is not None:
            self._calendar_ = tuple(calendar.take(first))
        self._tally_ = tally = self._tally_histories()
        self.n_failures_, self.end_ = tally.n_failures, tally.scale
        return self._histories

    def _worst_first(self) -> IntArray:
        """Return the positions of the systems by falling frailty, for a model that has one."""
        return np.argsort(-self.multipliers_.to_numpy(), kind="stable")

    def _tally_histories(self) -> Tally:
        return self._histories.tally()

    @property
    def _histories(self) -> Spells:
        spells, calendar = Spells(*self._rows_), self._calendar
        return spells._replace(calendar=calendar and calendar.take(spells.system))

    def _conditions(self, covariates: FloatArray | None, system: System) -> Conditions:
        positions = np.array(0 if len(self._ends_) == 1 else -1)
        if system is not None:
            labels = np.asarray(as_pandas(system), dtype=object)
            positions = self._find(pd.Index(labels.ravel().tolist()))
            if (positions < 0).any():
                known = ", ".join(map(repr, self._labels_[:5].tolist()))
                raise ValueError(
                    f"system={labels.ravel()[positions.argmin()]!r} is not among those fitted "
                    f"({known}{', ...' * (len(self._labels_) > 5)}). Name one of them, or leave "
                    "system out for a new one."
                )
            positions = positions.reshape(labels.shape)
        if covariates is None:
            covariates = self._last_covariates(positions)
        shape = np.broadcast_shapes(covariates.shape[:-1], positions.shape)
        covariates = np.broadcast_to(covariates, (*shape, covariates.shape[-1]))
        return Conditions(covariates, np.broadcast_to(positions, shape))

    def _conditions_now(self, X: FloatArray) -> Conditions:
        spells = Spells(X, np.zeros(len(X)))
        if (calendar := self._calendar) is not None:
            now = calendar.from_latest(self._ends_, slice(None))
            spells = spells._replace(calendar=now._replace(origins=now.dates(-X[:, 0])))
        return self._conditions_of(spells)._replace(system=-1 - np.arange(len(X)))

    def _last_covariates(self, positions: IntArray) -> FloatArray:
        spells = Spells(*self._rows_)
        return spells.X[np.searchsorted(spells.systems, positions, "right") - 1, 1:]

    def _find(self, labels: "pd.Index[Any]") -> IntArray:
        """Return the position of each label, or -1."""
        # Where no label looks like a number, a number can only be a code from y["system"].
        is_code = self._is_from_y_ and labels.dtype.kind in "iu"
        if is_code and pd.to_numeric(pd.Series(self._labels_), errors="coerce").isna().all():
            return pd.Index(self._codes_).get_indexer(labels)
        return pd.Index(self._labels_).get_indexer(labels)

    def _end_of(self, conditions: Conditions) -> Floats:
        return np.append(self._ends_, self.end_)[conditions.system.clip(-1)]

    def _identify(self, spells: Spells) -> IntArray:
        """Return the position of each row's system; new ones get -1, -2 and so on."""
        if spells.system is None:
            return np.full(len(spells.gap), 0 if len(self._ends_) == 1 else -1)
        codes, rows = np.unique(spells.system, return_inverse=True)
        # A `y` has no labels if they are 0, 1, 2 and so on, or if it was built by hand.
        if spells.labels is not None and (
            self._is_labelled_ or pd.Index(spells.labels).isin(self._codes_).all()
        ):
            positions = pd.Index(self._labels_).get_indexer(pd.Index(spells.labels[codes]))
        else:
            positions = pd.Index(self._codes_).get_indexer(pd.Index(codes))
        is_new = positions < 0
        positions[is_new] = -1 - np.arange(is_new.sum())
        return positions[rows]

    def _check_history(self, spells: Spells) -> None:
        first = is_first_row(spells)
        positions = np.maximum(self._identify(spells)[first], -1)
        known = failures_by_system(self._histories)[positions]
        ends = (spells.start + spells.gap)[np.roll(first, -1)]
        differs = (positions < 0) | ~np.isclose(ends, self._ends_[positions], rtol=1e-6, atol=0)
        if differs.any() or (known != failures_by_system(spells)).any():
            raise ValueError(
                f"{type(self).__name__} goes on from the histories that it was fitted to, and "
                "these data have another system, or another history for one. Fit it to these data."
            )

    def _conditions_of(self, spells: Spells) -> Conditions:
        return Conditions(spells.X[:, 1:], self._identify(spells))

    def _one_step_ahead(self, spells: Spells) -> OneStepAhead:
        ordered, order = sort_histories(spells)
        ordered = ordered._replace(system=self._identify(spells)[order])
        by_position = np.argsort(ordered.systems, kind="stable")
        histories, rows = with_past(self._histories, ordered.take(by_position))
        places = np.empty_like(rows)
        places[np.arange(len(rows))[order][by_position]] = rows
        return self._score_rows(histories, places)

    def _log_likelihood(self, spells: Spells) -> float:
        scores = np.where(spells.weights > 0, self._one_step_ahead(spells).log_score, 0.0)
        return float(spells.weights @ scores)


def worst_systems(
    model: SpellRegressor, size: int, level: float, systems: Collection[Any] | None
) -> pd.DataFrame:
    """Return the greatest frailties with their credible intervals."""
    if not model._model_tags.has_frailty:
        raise ValueError(
            f"{type(model).__name__} has no multipliers. Pass a PLPFrailty or PLPForecaster."
        )
    multipliers = model.multipliers_.iloc[model._worst_first()]
    if systems is not None:
        multipliers = multipliers[multipliers.index.isin(list(systems))]
        if multipliers.empty:
            raise ValueError("None of these systems was fitted. Give labels from multipliers_.")
    worst = multipliers.iloc[:size]
    low, high = model.interval("multiplier", level=level, system=worst.index.to_numpy())
    return worst.to_frame().assign(low=low, high=high)
