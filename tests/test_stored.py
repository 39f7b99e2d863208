"""What a release pickled opens whole. The samples in tests/stored are never regenerated."""

import pickle
import re
import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import plpkit
from plpkit._base.estimator import SpellRegressor
from plpkit._base.wrappers import innermost
from plpkit.plots import MTBFDisplay
from tests.support import ROOT

SAMPLES = sorted((ROOT / "tests/stored").glob("estimators-*.pickle"))
# One sample holds a regressor of scikit-learn's own.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def load(path):
    """Each entry holds an object, and what expressions on it gave when it was stored."""
    return pickle.loads(path.read_bytes())


# Default bounds that have been corrected since: the entry, and the method that gave the old ones.
CORRECTED = {
    "estimators-1.pickle": {
        (1, "it.interval('mtbf')"): "likelihood",
        (3, "it.interval('beta')"): "exact",
        (4, "it.interval('mtbf', covariates={'z0': 1, 'z1': 0})"): "likelihood",
    }
}
# A normal approximation that no method offers any more. Its successor must stay near it.
APPROXIMATE = {"estimators-1.pickle": {(4, "it.predict_interval([[5.0, 1, -1]])")}}


def is_simulated_with_covariates(stored, expression):
    """A forecaster's error in its coefficients was drawn, and is now averaged out exactly."""
    model = innermost(stored)[0]
    is_figure = re.match(r"it\.(forecast|mtbf|predict|failure_probability)\(", expression)
    return isinstance(model, plpkit.PLPForecaster) and model.covariate_names_ and is_figure


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_stored_objects_give_their_stored_answers(path):
    for index, (stored, answers) in enumerate(load(path)):
        for expression, expected in answers.items():
            rtol = 0.05 if (index, expression) in APPROXIMATE.get(path.name, ()) else 1e-7
            if is_simulated_with_covariates(stored, expression):
                rtol = 0.01
            if method := CORRECTED.get(path.name, {}).get((index, expression)):
                expression = f"{expression[:-1]}, method={method!r})"
            found = eval(expression, {"it": stored})
            assert_allclose(found, expected, rtol=rtol, err_msg=f"{stored!r}: {expression}")


def test_models_stored_without_their_data_say_how_to_get_bounds():
    kinds = (plpkit.LinearMTBF, plpkit.PLPPiecewise)
    models = [it for it, _ in load(SAMPLES[0]) if isinstance(it, kinds)]
    assert len(models) == 3
    for model in models:
        with pytest.raises(ValueError, match="Fit it again"):
            model.interval("mtbf")
        assert MTBFDisplay.from_estimator(model, ax=Figure().add_subplot()).curve.low is None


MOVED = {
    "_control_chart.ControlChart": "stats._control_chart",
    "_fit_many.fit_many": "_batch.fit_many",
    "_process.PowerLawProcess": "_processes.power_law",
    "_models.power_law.PowerLawProcess": "_processes.power_law",
    "_tally.Tally": "_data.tally",
    "_inference.posterior.Posterior": "_models.power_law.posterior",
    "_estimators.mle.PLPMLE": "_models.power_law.mle",
    "_estimators.power_law.Forecast": "_base.forecasts",
    "_estimators.base.Forecast": "_base.forecasts",
}


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_name_opens_before_plpkit_is_imported(old, new):
    module, name = f"plpkit.{old}".rsplit(".", 1)
    code = f"import pickle; print(pickle.loads(b'c{module}\\n{name}\\n.').__module__)"
    found = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert found.strip() == f"plpkit.{new}"


def test_stored_estimators_can_be_summarised_and_refitted():
    estimators = [it for it, _ in load(SAMPLES[0]) if isinstance(it, SpellRegressor)]
    for estimator in estimators:
        assert "log-likelihood" in estimator.summary()
        assert estimator.fit(plpkit.datasets.load_crow()).n_failures_ == 40


def test_every_public_class_has_a_sample():
    stored = [it for path in SAMPLES for it, _ in load(path)]
    kinds = {type(it) for it in stored} | {type(getattr(it, "prior_", None)) for it in stored}
    for module in (plpkit, plpkit.priors, plpkit.growth, plpkit.planning, plpkit.stats):
        members = [getattr(module, name) for name in module.__all__]
        # A report is stored as its JSON, and a fleet's forecast as pandas stores its tables.
        others = {plpkit.Report, plpkit.planning.FleetForecast}
        assert {it for it in members if isinstance(it, type)} - others <= kinds
