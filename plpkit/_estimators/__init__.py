"""The scikit-learn classes."""

from plpkit._estimators.bayes import PLPBayes
from plpkit._estimators.drift import PLPDrift
from plpkit._estimators.forecaster import PLPForecaster
from plpkit._estimators.frailty import PLPFrailty
from plpkit._estimators.imperfect import PLPImperfectRepair
from plpkit._estimators.linear import LinearMTBF
from plpkit._estimators.mle import PLPMLE
from plpkit._estimators.newton import PLPNewton
from plpkit._estimators.nhpp import NHPP
from plpkit._estimators.piecewise import PLPPiecewise
from plpkit._estimators.proportional import PLPProportional
from plpkit._estimators.regression import PLPRegression

__all__ = [
    "NHPP",
    "PLPMLE",
    "LinearMTBF",
    "PLPBayes",
    "PLPDrift",
    "PLPForecaster",
    "PLPFrailty",
    "PLPImperfectRepair",
    "PLPNewton",
    "PLPPiecewise",
    "PLPProportional",
    "PLPRegression",
]
