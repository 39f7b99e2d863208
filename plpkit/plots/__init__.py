"""Plots in scikit-learn's manner: a display holds the numbers, and `plot` draws them.

Build a display with its `from_...` method; the constructors, and any field that a docstring does
not name, are private. A model may be in a pipeline or search, and then takes its covariates as that
does. Drawing needs Matplotlib, which the `report` extra installs.
"""

from plpkit.plots._backtest import BacktestDisplay
from plpkit.plots._comparison import ComparisonDisplay
from plpkit.plots._control_chart import ControlChartDisplay
from plpkit.plots._cumulative import CumulativeFailuresDisplay
from plpkit.plots._duane import DuaneDisplay
from plpkit.plots._events import EventsDisplay
from plpkit.plots._forecast import ForecastDisplay
from plpkit.plots._forest import CoefficientsDisplay, WorstSystemsDisplay
from plpkit.plots._mean_cumulative import MeanCumulativeDisplay
from plpkit.plots._modes import ModeTrendsDisplay
from plpkit.plots._posterior import PosteriorDisplay
from plpkit.plots._projection import ProjectionDisplay
from plpkit.plots._qq import QQDisplay
from plpkit.plots._rate import IntensityDisplay, MTBFDisplay
from plpkit.plots._reliability import ReliabilityDisplay
from plpkit.plots._tracking import TrackingDisplay
from plpkit.plots._u_plot import UPlotDisplay

__all__ = [
    "BacktestDisplay",
    "CoefficientsDisplay",
    "ComparisonDisplay",
    "ControlChartDisplay",
    "CumulativeFailuresDisplay",
    "DuaneDisplay",
    "EventsDisplay",
    "ForecastDisplay",
    "IntensityDisplay",
    "MTBFDisplay",
    "MeanCumulativeDisplay",
    "ModeTrendsDisplay",
    "PosteriorDisplay",
    "ProjectionDisplay",
    "QQDisplay",
    "ReliabilityDisplay",
    "TrackingDisplay",
    "UPlotDisplay",
    "WorstSystemsDisplay",
]
