"""Which estimator predicts best: forecasts one step ahead, and a table that ranks them."""

from plpkit.model_selection._compare import compare
from plpkit.model_selection._prequential import prequential

__all__ = ["compare", "prequential"]
