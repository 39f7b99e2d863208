"""Plots in scikit-learn's manner: a display holds the numbers, and `plot` draws them.

Build a display with its `from_...` method; the constructors, and any field that a docstring does
not name, are private. A model may be in a pipeline or search, and then takes its covariates as that
does. Drawing needs Matplotlib, which the `report` extra installs.
"""

from plpkit.plots._cumulative import CumulativeFailuresDisplay, DuaneDisplay, MeanCumulativeDisplay
from plpkit.plots._events import EventsDisplay
from plpkit.plots._forecast import ForecastDisplay
from plpkit.plots._forest import CoefficientsDisplay, ModeTrendsDisplay, WorstSystemsDisplay
from plpkit.plots._groups import GroupsDisplay
from plpkit.plots._growth import ProjectionDisplay, TrackingDisplay
from plpkit.plots._posterior import PosteriorDisplay
from plpkit.plots._rate import IntensityDisplay, MTBFDisplay, ReliabilityDisplay
from plpkit.plots._residuals import ControlChartDisplay, QQDisplay, UPlotDisplay
from plpkit.plots._scores import BacktestDisplay, ComparisonDisplay
from plpkit.plots._systems import CaptureCurveDisplay, SystemForecastDisplay

__all__ = [
    "BacktestDisplay",
    "CaptureCurveDisplay",
    "CoefficientsDisplay",
    "ComparisonDisplay",
    "ControlChartDisplay",
    "CumulativeFailuresDisplay",
    "DuaneDisplay",
    "EventsDisplay",
    "ForecastDisplay",
    "GroupsDisplay",
    "IntensityDisplay",
    "MTBFDisplay",
    "MeanCumulativeDisplay",
    "ModeTrendsDisplay",
    "PosteriorDisplay",
    "ProjectionDisplay",
    "QQDisplay",
    "ReliabilityDisplay",
    "SystemForecastDisplay",
    "TrackingDisplay",
    "UPlotDisplay",
    "WorstSystemsDisplay",
]
