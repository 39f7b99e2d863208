"""Which estimator predicts best: forecasts one step and far ahead, and a ranking."""

from plpkit.model_selection._backtest import backtest
from plpkit.model_selection._compare import compare
from plpkit.model_selection._folds import forward_folds
from plpkit.model_selection._prequential import prequential

__all__ = ["backtest", "compare", "forward_folds", "prequential"]
