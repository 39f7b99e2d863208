"""The Power Law Process (Crow-AMSAA, Duane) as scikit-learn estimators."""

import importlib
from typing import TYPE_CHECKING, Any

from plpkit import _aliases

if TYPE_CHECKING:
    from plpkit import datasets as datasets
    from plpkit import growth as growth
    from plpkit import metrics as metrics
    from plpkit import model_selection as model_selection
    from plpkit import planning as planning
    from plpkit import plots as plots
    from plpkit import priors as priors
    from plpkit import simulation as simulation
    from plpkit import stats as stats
    from plpkit._base.forecasts import Forecast as Forecast
    from plpkit._batch.fit_many import fit_many as fit_many
    from plpkit._data import FailureData as FailureData
    from plpkit._models.counts.estimator import CountRegressor as CountRegressor
    from plpkit._models.drift.estimator import PLPDrift as PLPDrift
    from plpkit._models.forecaster.estimator import PLPForecaster as PLPForecaster
    from plpkit._models.frailty.estimator import PLPFrailty as PLPFrailty
    from plpkit._models.imperfect_repair.estimator import PLPImperfectRepair as PLPImperfectRepair
    from plpkit._models.linear import LinearMTBF as LinearMTBF
    from plpkit._models.nhpp.estimator import NHPP as NHPP
    from plpkit._models.piecewise.estimator import PLPPiecewise as PLPPiecewise
    from plpkit._models.power_law.bayes import PLPBayes as PLPBayes
    from plpkit._models.power_law.mle import PLPMLE as PLPMLE
    from plpkit._models.power_law.newton import PLPNewton as PLPNewton
    from plpkit._models.power_law.posterior import Posterior as Posterior
    from plpkit._models.power_law.regression import PLPRegression as PLPRegression
    from plpkit._models.proportional.estimator import PLPProportional as PLPProportional
    from plpkit._processes.power_law import PowerLawProcess as PowerLawProcess
    from plpkit._reader import read_failures as read_failures
    from plpkit._report.report import Report as Report
    from plpkit._report.report import analyze as analyze
    from plpkit.stats._control_chart import ControlChart as ControlChart

__version__ = "0.5.0"

# Where each name lives, apart from the packages.
_HOMES = {
    "ControlChart": "stats._control_chart",
    "CountRegressor": "_models.counts.estimator",
    "FailureData": "_data",
    "Forecast": "_base.forecasts",
    "LinearMTBF": "_models.linear",
    "NHPP": "_models.nhpp.estimator",
    "PLPBayes": "_models.power_law.bayes",
    "PLPDrift": "_models.drift.estimator",
    "PLPForecaster": "_models.forecaster.estimator",
    "PLPFrailty": "_models.frailty.estimator",
    "PLPImperfectRepair": "_models.imperfect_repair.estimator",
    "PLPMLE": "_models.power_law.mle",
    "PLPNewton": "_models.power_law.newton",
    "PLPPiecewise": "_models.piecewise.estimator",
    "PLPProportional": "_models.proportional.estimator",
    "PLPRegression": "_models.power_law.regression",
    "Posterior": "_models.power_law.posterior",
    "PowerLawProcess": "_processes.power_law",
    "Report": "_report.report",
    "analyze": "_report.report",
    "fit_many": "_batch.fit_many",
    "read_failures": "_reader",
}
_PACKAGES = "datasets growth metrics model_selection planning plots priors simulation stats"

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these
    __all__ = sorted([*_HOMES, *_PACKAGES.split()])

    def __getattr__(name: str) -> Any:
        """Import a name when it is first used, since scikit-learn takes seconds to load."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name not in _HOMES:
            return importlib.import_module(f"plpkit.{name}")
        home = importlib.import_module(f"plpkit.{_HOMES[name]}")
        return globals().setdefault(name, getattr(home, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


_aliases.register(_HOMES)
