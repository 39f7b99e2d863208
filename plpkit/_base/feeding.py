"""Choose the form in which an estimator gets a log: an array, the coded frame, or the raw one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plpkit._base.estimator import SpellRegressor
from plpkit._base.wrappers import innermost, reads_spells
from plpkit._data import FailureData
from plpkit._data.raw import (
    AGE,
    all_names,
    has_indicator,
    has_missing,
    has_text,
    raw_columns,
    raw_names,
)
from plpkit._data.spells import Spells, spells_of


def spells_for(estimator: Any, data: FailureData, *, raw: bool = False) -> Spells:
    """Return a log's spells with the columns that the estimator takes. `raw` settles a pipeline's.

    One of ours gets no covariates if it takes none, and otherwise codes them afresh in each fit.
    """
    spells, names, (inner, steps) = spells_of(data), None, innermost(estimator, is_fitted=False)
    if not takes_covariates(estimator):
        return spells._replace(X=spells.X[:, :1], names=())
    if steps:
        names = raw_names(data) if raw else columns_for(steps, data)
    elif isinstance(inner, SpellRegressor):
        names = raw_names(data) if raw else inner._columns_in(data)
    return spells if names is None else spells._replace(raw=raw_columns(data, names))


def takes_covariates(estimator: Any) -> bool:
    """Tell whether it does: all do, but for some of ours with no step before them."""
    inner, steps = innermost(estimator, is_fitted=False)
    return (
        bool(steps) or not isinstance(inner, SpellRegressor) or inner._model_tags.takes_covariates
    )


def columns_for(steps: list[Any], data: FailureData) -> list[str] | None:
    """Return the columns for these transformers; None if an array will do.

    They get the raw frame if they name a column that only it has, or have text to encode or gaps
    to fill in. Otherwise they get the coded covariates.
    """
    picks = [each[2] for part in parts_of(steps) for each in getattr(part, "transformers", ())]
    named = [name for pick in picks for name in _names_in(pick)]
    coded, raw = [*data.covariate_names], raw_names(data)
    uncoded = all_names(data) - {*coded}
    fitted = [name for name in getattr(steps[0], "feature_names_in_", ()) if name != AGE]
    if {*fitted} & uncoded and {*fitted} <= all_names(data):
        return fitted
    # The register's names and dates come only if they are asked for.
    extras = [name for name in dict.fromkeys(named) if name in uncoded]
    if has_indicator(data, named):
        return coded + extras
    kinds = " ".join(type(part).__name__ for part in parts_of(steps))
    is_selected = any(map(callable, picks))
    encodes = "Encoder" in kinds and (has_text(data) or is_selected or not coded)
    if extras or encodes or ("Imputer" in kinds and has_missing(data)):
        return list(dict.fromkeys(raw + extras))
    return coded if is_selected or {*named} & {AGE, *coded} else None


def parts_of(steps: list[Any]) -> Iterator[Any]:
    """Yield the steps, and all the estimators inside them."""
    for step in steps:
        if hasattr(step, "get_params"):
            yield step
            yield from (x for x in step.get_params().values() if hasattr(x, "get_params"))


def _names_in(pick: Any) -> list[str]:
    """Return the names in one choice of columns of a ColumnTransformer."""
    items = [pick.start, pick.stop] if isinstance(pick, slice) else np.array(pick, object).flat
    return [item for item in items if isinstance(item, str)]


def is_ours(estimator: Any) -> bool:
    """Tell our own classes from a user's subclass, whose `fit` no short cut may pass by."""
    is_built_in = type(estimator).__module__.startswith("plpkit.")
    return is_built_in and isinstance(estimator, SpellRegressor)


def training_data(estimator: Any, spells: Spells) -> tuple[Any, ...]:
    """Return the arguments of any estimator's `fit`."""
    if is_ours(estimator):
        return (spells,)
    if reads_spells(estimator):
        return spells.rows(), spells.target()
    if spells.is_grouped.any():
        raise ValueError("An ordinary regressor needs exact gaps, and these are grouped counts.")
    ended = spells.counts > 0
    return spells.take(ended).rows(), spells.gap[ended]
