"""The Power Law Process (Crow-AMSAA, Duane) as scikit-learn estimators."""

from plpkit import datasets, metrics, model_selection, planning, priors, simulation
from plpkit._control_chart import ControlChart
from plpkit._data import FailureData
from plpkit._estimators import PLPMLE, LinearMTBF, PLPBayes, PLPNewton, PLPRegression
from plpkit._fit_many import fit_many
from plpkit._process import PowerLawProcess

__all__ = [
    "PLPMLE",
    "ControlChart",
    "FailureData",
    "LinearMTBF",
    "PLPBayes",
    "PLPNewton",
    "PLPRegression",
    "PowerLawProcess",
    "datasets",
    "fit_many",
    "metrics",
    "model_selection",
    "planning",
    "priors",
    "simulation",
]
