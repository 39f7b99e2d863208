"""Which estimator predicts best: forecasts one step and far ahead, and a ranking."""

from plpkit.model_selection._backtest import backtest
from plpkit.model_selection._compare import compare
from plpkit.model_selection._folds import ForwardFolds, count_table, forward_folds
from plpkit.model_selection._prequential import prequential

__all__ = ["ForwardFolds", "backtest", "compare", "count_table", "forward_folds", "prequential"]
