"""The one place that looks inside pipelines, searches and frozen estimators."""

from collections.abc import Iterator
from typing import Any

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from plpkit._base.estimator import SpellRegressor
from plpkit._base.transforms import Transforms
from plpkit._data import FailureData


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
