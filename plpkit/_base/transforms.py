"""Put a user's rows and covariates through the steps of a pipeline."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.covariates import match
from plpkit._data.raw import AGE, raw_columns, with_ages
from plpkit._data.spells import Spells
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray


class Transforms(NamedTuple):
    """Fitted transformers, and the columns that they take."""

    steps: list[Any]
    columns: tuple[str, ...]
    age: int  # its position among those
    wants_names: bool

    @classmethod
    def of(cls, steps: list[Any], names: Sequence[str], age: int) -> Self:
        """Learn the columns from the steps, or else from the names of a log's covariates."""
        if (columns := getattr(steps[0], "feature_names_in_", None)) is None:
            size = getattr(steps[0], "n_features_in_", 1 + len(names))
            names = names if len(names) == size - 1 else [f"x{i}" for i in range(1, size)]
            return cls(steps, (AGE, *names), 0, False)
        found = cls(steps, columns := tuple(columns), 0, True)
        first = found._names()[age:][:1]
        return found._replace(age=columns.index(first[0])) if {*first} & {*columns} else found

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The columns besides the age."""
        return self.columns[: self.age] + self.columns[self.age + 1 :]

    def names_out(self, fallback: tuple[str, ...], age: int) -> tuple[str, ...]:
        """Return what the steps call the covariates that come out."""
        names = (names := self._names())[:age] + names[age + 1 :]
        return names if len(names) == len(fallback) else fallback

    def rows(self, X: Any, age: int) -> Any:
        """Transform a log, or rows as the pipeline takes them. The age must come out at `age`."""
        if isinstance(X, FailureData):
            named = raw_columns(X, self.covariate_names) if self.wants_names else None
            X = self._laid_out(X.X if named is None else with_ages(X.X[:, 0], named))
        elif isinstance(X, Spells):
            X = X.rows()
        if isinstance(X, pd.DataFrame):
            X = _as_fitted(X, self.steps)
        ages = _column(X, self.age)
        for step in self.steps:
            X = step.transform(X)
        if not np.allclose(_column(X, age), ages, rtol=1e-6, atol=0):
            raise ValueError(
                "This pipeline changes the age, or does not put it first. Pass it through as it "
                "is, as with make_column_transformer(('passthrough', [0]), remainder=...)."
            )
        return X

    def covariates(self, table: pd.DataFrame, age: int) -> Any:
        """Transform a table whose first column stands in for the age."""
        tables = (table.assign(**{table.columns[0]: x}) for x in (1.0, 1e3))
        rows, older = (self.rows(self._laid_out(each), age) for each in tables)
        first, second = (pd.DataFrame(np.delete(x, age, axis=1)) for x in (rows, older))
        if not first.equals(second):
            raise ValueError(
                "This pipeline makes covariates from the age, so they cannot be held fixed along a "
                "curve. Transform the other columns alone."
            )
        return rows

    def _laid_out(self, table: Any) -> Any:
        """Arrange the age and the covariates as the first step was given them."""
        if not self.wants_names:
            return np.asarray(table)
        names = [self.columns[self.age], *self.covariate_names]
        return table.set_axis(names, axis=1)[list(self.columns)]

    def _names(self) -> tuple[str, ...]:
        """Return the names that come out, less the prefixes that are not needed to part them."""
        names = self.columns
        for step in self.steps:
            if hasattr(step, "get_feature_names_out"):
                try:
                    given = getattr(step, "feature_names_in_", names)
                    names = tuple(step.get_feature_names_out(given))
                except (AttributeError, ValueError):  # a transformer within it gives none
                    return ()
            elif getattr(step, "func", True) is not None:  # only an identity is sure to keep them
                return ()
        short = tuple(name if name in self.columns else name.rpartition("__")[2] for name in names)
        return short if len(set(short)) == len(short) else names


def _column(X: Any, position: int) -> FloatArray:
    X = as_pandas(X)
    column = X.iloc[:, position] if hasattr(X, "iloc") else np.asarray(X)[:, position]
    return np.asarray(column, float)


def _known_values(step: Any, columns: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Yield each column that a fitted encoder takes, with the values that it has seen."""
    columns = getattr(step, "feature_names_in_", columns)
    if len(categories := getattr(step, "categories_", ())) == len(columns):
        yield from zip(columns, categories, strict=True)
    for _, inner, *_ in getattr(step, "transformers_", None) or getattr(step, "steps", ()):
        yield from _known_values(inner, columns if hasattr(step, "steps") else ())


def _as_fitted(table: pd.DataFrame, steps: list[Any]) -> pd.DataFrame:
    """Spell values as the encoders saw them, since they would take 7 and "7" for two categories."""
    for name, known in (pair for step in steps for pair in _known_values(step, ())):
        if name in table and not table[name].isin(known).all():
            codes, found = pd.factorize(table[name], use_na_sentinel=False)
            positions = match(found.tolist(), known)
            spelled = [x if i < 0 else known[i] for x, i in zip(found, positions, strict=True)]
            table = table.assign(**{name: pd.Series(spelled).to_numpy()[codes]})
    return table
