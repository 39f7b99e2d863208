"""The systems that fail most, by a model that gives each its own multiplier."""

from collections.abc import Collection
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from plpkit._estimators.base import SpellRegressor
from plpkit._estimators.forecaster import PLPForecaster
from plpkit._estimators.frailty import PLPFrailty


def has_multipliers(model: SpellRegressor) -> TypeGuard[PLPFrailty | PLPForecaster]:
    """Tell whether the model tells systems apart."""
    return isinstance(model, PLPFrailty | PLPForecaster)


def worst_systems(
    model: SpellRegressor, size: int, level: float, systems: Collection[Any] | None
) -> pd.DataFrame:
    """Return the greatest multipliers with their bounds."""
    if not has_multipliers(model):
        raise ValueError(
            f"{type(model).__name__} has no multipliers. Pass a PLPFrailty or PLPForecaster."
        )
    multipliers = model.multipliers_.iloc[np.argsort(-model._badness(), kind="stable")]
    if systems is not None:
        multipliers = multipliers[multipliers.index.isin(list(systems))]
        if multipliers.empty:
            raise ValueError("None of these systems was fitted. Give labels from multipliers_.")
    worst = multipliers.iloc[:size]
    low, high = model.interval("multiplier", level=level, system=worst.index.to_numpy())
    return worst.to_frame().assign(low=low, high=high)
