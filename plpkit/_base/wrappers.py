"""The one place that looks inside pipelines and searches, and picks the columns that they get."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from plpkit._base.estimator import SpellRegressor
from plpkit._base.transforms import Transforms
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


def unwrap(model: Any, purpose: str, data: FailureData | None = None) -> SpellRegressor:
    """Return the one of ours in a fitted model, which reads rows and covariates as the model does.

    `data` names the covariates of a pipeline that was fitted to an array.
    """
    inner, steps = innermost(model)
    if not isinstance(inner, SpellRegressor):
        is_search = reads_spells(model)
        remedy = "Fit it first, with refit on." if is_search else "Pass one such as PLPMLE."
        raise ValueError(
            f"{purpose} needs one of plpkit's estimators, alone or in a fitted pipeline or search; "
            f"got {type(inner).__name__}. {remedy}"
        )
    inner._check_fitted()
    if not (steps := [step for step in steps if step not in (None, "passthrough")]):
        return inner
    schema = inner._schema
    transforms = Transforms.of(steps, () if data is None else data.covariate_names, schema.age)
    twin = object.__new__(type(inner))
    names = inner.covariate_names_
    if names == schema.names:
        names = transforms.names_out(names, schema.age)
    twin.__dict__.update(vars(inner), _transforms_=tuple(transforms), covariate_names_=names)
    twin._schema_ = schema.pack()
    return twin


def innermost(model: Any, *, is_fitted: bool = True) -> tuple[Any, list[Any]]:
    """Return the estimator inside wrappers, and the steps of pipelines before it."""
    *outer, inner = _layers(model, is_fitted)
    return inner, [step for x in outer if isinstance(x, Pipeline) for _, step in x.steps[:-1]]


def winner(model: Any) -> Any:
    """Return a fitted model with each search replaced by its best candidate; itself if none."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        best = winner(last)
        return model if best is last else Pipeline([*model.steps[:-1], (name, best)])
    return winner(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def reads_spells(estimator: Any) -> bool:
    """Tell whether it is one of ours, alone or inside wrappers, fitted or not."""
    return isinstance(innermost(estimator, is_fitted=False)[0], SpellRegressor)


def weight_argument(regressor: Any) -> tuple[str, Any]:
    """Return the name by which `fit` takes weights, and the estimator that they reach."""
    *outer, inner = _layers(regressor, is_fitted=False)
    path = [layer.steps[-1][0] for layer in outer if isinstance(layer, Pipeline)]
    return "__".join([*path, "sample_weight"]), inner


def _layers(model: Any, is_fitted: bool) -> Iterator[Any]:
    """Yield each wrapper from the outside in, and last what they wrap: as fitted, or as given."""
    yield model
    is_search = hasattr(model, "refit") and hasattr(model, "estimator")
    if isinstance(model, Pipeline):
        yield from _layers(model[-1], is_fitted)
    elif isinstance(model, FrozenEstimator) or (is_search and not is_fitted):
        yield from _layers(model.estimator, is_fitted)
    elif is_fitted and hasattr(model, "best_estimator_"):
        yield from _layers(model.best_estimator_, is_fitted)
    elif is_fitted and hasattr(model, "failure_probability") and hasattr(model, "estimator_"):
        yield from _layers(model.estimator_, is_fitted)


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
