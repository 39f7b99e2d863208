"""Put a user's rows and covariates through the steps of a pipeline."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from plpkit._data import FailureData
from plpkit._data.marks import column_of
from plpkit._data.spells import Spells
from plpkit._utils.frames import as_pandas
from plpkit._utils.typing import FloatArray

AGE = "age"


class Transforms(NamedTuple):
    """Fitted transformers, and the columns that they take."""

    steps: list[Any]
    columns: tuple[str, ...]
    age: int  # its position among those
    wants_names: bool

    @classmethod
    def of(cls, steps: list[Any], names: Sequence[str]) -> Self:
        """Learn the columns from the steps, or else from the names of a log's covariates."""
        if (columns := getattr(steps[0], "feature_names_in_", None)) is None:
            size = getattr(steps[0], "n_features_in_", 1 + len(names))
            names = names if len(names) == size - 1 else [f"x{i}" for i in range(1, size)]
            return cls(steps, (AGE, *names), 0, False)
        found = cls(steps, columns := tuple(columns), 0, True)
        first = found._names()[:1]
        return found._replace(age=columns.index(first[0])) if {*first} & {*columns} else found

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The columns besides the age."""
        return self.columns[: self.age] + self.columns[self.age + 1 :]

    def names_out(self, fallback: tuple[str, ...]) -> tuple[str, ...]:
        """Return what the steps call the covariates that come out."""
        names = self._names()[1:]
        return names if len(names) == len(fallback) else fallback

    def rows(self, X: Any) -> Any:
        """Transform a log, or rows as the pipeline itself takes them."""
        if isinstance(X, FailureData):
            X = self._laid_out(named_rows(X, self.covariate_names) if self.wants_names else X.X)
        elif isinstance(X, Spells):
            X = frame_of(X.X, X.names) if self.wants_names else X.X
        ages = _column(X, self.age)
        for step in self.steps:
            X = step.transform(X)
        if not np.allclose(_column(X, 0), ages, rtol=1e-6, atol=0):
            raise ValueError(
                "This pipeline changes the age, or does not put it first. Pass it through as it "
                "is, as with make_column_transformer(('passthrough', [0]), remainder=...)."
            )
        return X

    def covariates(self, table: pd.DataFrame) -> Any:
        """Transform a table whose first column stands in for the age."""
        rows, older = (
            self.rows(self._laid_out(table.assign(**{table.columns[0]: x}))) for x in (1.0, 1e3)
        )
        if not pd.DataFrame(rows).iloc[:, 1:].equals(pd.DataFrame(older).iloc[:, 1:]):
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


def frame_of(X: FloatArray, names: Sequence[str]) -> pd.DataFrame:
    """Return spells' ages and covariates as a table."""
    names = names or [f"x{i}" for i in range(1, X.shape[1])]
    return _after_ages(X[:, 0], dict(zip(names, X.T[1:], strict=True)))


def named_rows(data: FailureData, names: Sequence[str]) -> pd.DataFrame:
    """Return each spell's age, and these of its covariates or of its system's register."""
    return _after_ages(data.X[:, 0], {name: column_of(data, name) for name in names})


def covariate_table(names: Sequence[str], covariates: Any) -> tuple[pd.DataFrame, tuple[int, ...]]:
    """Return covariates of any type as rows, after a column for the age; and their shape."""
    given = as_pandas(covariates)
    if isinstance(given, Mapping | pd.DataFrame) or isinstance(covariates, pd.Series):
        by_name = {str(name): values for name, values in given.items()}
        columns = [by_name[name] for name in names if name in by_name]
    else:
        columns = [] if given is None else [*np.moveaxis(np.array(given, object, ndmin=1), -1, 0)]
    if len(columns) != len(names):
        raise ValueError(
            f"The answer depends on the covariates. Pass covariates= with a value for each of "
            f"{list(names)}."
        )
    arrays = np.broadcast_arrays(*(np.asarray(column, object) for column in columns))
    table = _after_ages(1.0, dict(zip(names, map(np.ravel, arrays), strict=True)))
    return table.infer_objects(), arrays[0].shape


def _after_ages(ages: Any, covariates: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({f"{AGE}_" if AGE in covariates else AGE: ages, **covariates})
