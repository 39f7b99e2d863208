"""Find the age, the label and the covariates in raw rows, and build a `y` for them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plpkit._base.inputs import as_table
from plpkit._base.mistakes import follow_on
from plpkit._data.calendar import SECONDS, Calendar, as_dates
from plpkit._data.covariates import match
from plpkit._data.raw import AGE
from plpkit._data.spells import Spells, read_spells
from plpkit._data.target import dates_in, make_target
from plpkit._utils.checks import as_floats, check_ages, check_vector, check_whole, warn
from plpkit._utils.text import listed, numbered
from plpkit._utils.typing import BoolArray, FloatArray, IntArray


def name_columns(X: Any, age: Hashable, order: Sequence[Any] | None) -> pd.DataFrame:
    """Return rows as a DataFrame. Columns without names are taken to be in this order, if any."""
    if isinstance(X, list) and X and isinstance(X[0], Mapping):
        return pd.DataFrame(X)
    if isinstance(X, Mapping | pd.Series):
        raise ValueError("X must be a table, or a list of records. For one row, pass [dict(row)].")
    table = as_table(X, "CountRegressor")
    if isinstance(X, pd.DataFrame) and (age in X or any(isinstance(name, str) for name in X)):
        return X
    size = table.shape[1]
    if order is None:
        order = [age, *(f"x{i}" for i in range(1, size))] if isinstance(age, str) else range(size)
    if len(order) != size:
        raise ValueError(
            f"X has {size} features, but CountRegressor is expecting {len(order)} features as "
            f"input: {list(order)}. Those of a DataFrame are found by name."
        )
    return pd.DataFrame(table).set_axis(list(order), axis=1)


class RawRows(NamedTuple):
    """Systems as they are now."""

    ages: FloatArray
    labels: NDArray[Any] | None
    table: pd.DataFrame  # the other columns

    @classmethod
    def of(cls, table: pd.DataFrame, age: Any, system: Any, needs_labels: bool) -> Self:
        """Take the columns of the age and the label out of a table."""
        has = f"X has the columns {listed(list(map(repr, table)), 20)}"
        if age not in table or (age == AGE and f"{AGE}_" in table):
            raise ValueError(
                f"{has}, and it is not clear which is the age. Give each system's age now as "
                f"{age!r}, or name its column with age=."
            )
        if needs_labels and system is not None and system not in table:
            raise ValueError(
                f"{has}, and not {system!r}. Give each system's label there; leave it empty for "
                "a new one."
            )
        labels = table[system].to_numpy() if system in table else None
        others = table.drop(columns=[age, system], errors="ignore")
        return cls(check_ages(f"The age, {age!r},", table[age]), labels, others)

    def positions_in(self, known: NDArray[Any]) -> IntArray:
        """Return the position of each row's system among those fitted, or -1."""
        if self.labels is None:
            return np.full(len(self.ages), 0 if len(known) == 1 else -1)
        positions = pd.Index(known).get_indexer(pd.Index(self.labels))
        if (is_odd := (positions < 0) & pd.notna(self.labels)).any():
            positions[is_odd] = match(self.labels[is_odd].tolist(), known.tolist())
        return positions

    def report_unknown(self, is_new: BoolArray, how: str) -> None:
        """Warn of labels that the fit did not see, or refuse them."""
        if how == "ignore" or not is_new.any():
            return
        if self.labels is None:
            if "system" in self.table:
                warn("Every row counts as a new system. For their histories, pass system='system'.")
        elif labels := pd.Series(self.labels[is_new]).dropna().unique().tolist():
            message = (
                f"The fit did not see {numbered('system', list(map(repr, labels)))}. Correct the "
                "label; or, for a new system with no history, pass handle_unknown='ignore'."
            )
            if how == "error":
                raise ValueError(message)
            warn(message)

    def spell_target(self, y: NDArray[Any]) -> NDArray[Any]:
        """Return a structured `y`, with the rows' labels if they have any."""
        if self.labels is None:
            return y
        spells = read_spells(self.ages[:, None], y, None, False)
        fields = spells.gap, spells.counts, spells.is_interval
        codes, labels = self._systems()
        return make_target(*fields, codes, dates_in(y), spells.preventive, labels)

    def count_target(self, y: Any, horizon: float, unit: str | None) -> NDArray[Any]:
        """Return the `y` of intervals that are one horizon long, and have these counts."""
        values = check_vector("y", as_floats("y", y))
        spells = read_spells(self.ages[:, None], values, None, False)
        if (values % 1 > 0).any() or (follow_on(self.ages, spells) and values.mean() != horizon):
            raise ValueError(
                "y must be whole counts of failures within the horizon. If it holds the gaps of "
                "spells, pass the FailureData, or its y_by_system."
            )
        counts, (codes, labels) = check_whole("y", values).astype(np.int64), self._systems()
        lengths, origins = np.full(len(counts), horizon), self.table.get("origin")
        spells = Spells(spells.X, lengths, counts, lengths > 0, system=codes, labels=labels)
        # One window of each system shows nothing of the calendar.
        is_dated = origins is not None and origins.dtype.kind == "M" and unit in SECONDS
        if not is_dated or len(labels) == len(codes):
            return spells.target()
        firsts, seconds = np.unique(codes, return_index=True)[1][codes], SECONDS[str(unit)]
        born = Calendar(as_dates(origins), seconds).dates(-self.ages[firsts], firsts)
        return spells._replace(calendar=Calendar(born, seconds)).target()

    def _systems(self) -> tuple[Any, NDArray[Any]]:
        """Return a code for each row, and the labels. Without any, each row is a system."""
        labels = np.arange(len(self.ages)) if self.labels is None else self.labels
        codes, found = pd.factorize(labels, sort=True)
        if (codes < 0).any():
            raise ValueError(f"Row {codes.argmin()} has no label. To fit, name every row's system.")
        return codes, np.asarray(found)
