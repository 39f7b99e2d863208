"""An X or a y that is not what a fit takes it for gets a message, and a right one gets none."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from sklearn.feature_selection import RFE
from sklearn.inspection import permutation_importance

from plpkit import PLPMLE, FailureData, PLPBayes, PLPFrailty, PLPNewton, datasets
from tests.fleets import built, pipes

LOG, REGISTER = pipes()
DATA = built(LOG, REGISTER, covariates=["bore", "load"])
X, Y = pd.DataFrame(DATA.X, columns=["age", "bore", "load"]), DATA.y_by_system
RNG = np.random.default_rng(0)


@pytest.mark.parametrize("order", [slice(None), RNG.permutation(40)])
def test_stop_ages_are_refused(order):
    crow = datasets.load_crow()
    with pytest.raises(ValueError, match="age at which each spell stops"):
        PLPMLE().fit(crow.X[order], crow.times[order])


@pytest.mark.parametrize("mean", [0.3, 2, 12])
@pytest.mark.parametrize("ages", [np.tile(30.0 * np.arange(1, 13), 9), RNG.uniform(1, 5000, 108)])
def test_counts_are_pointed_out(ages, mean):
    counts = np.random.default_rng(1).poisson(mean, len(ages))
    with pytest.warns(UserWarning, match="looks like counts.*CountRegressor"):
        PLPBayes().fit(ages[:, None], counts)


@pytest.mark.parametrize("seed", range(20))
def test_whole_gaps_in_any_order_are_not_taken_for_counts(seed):
    rng = np.random.default_rng(seed)
    gaps = np.append(1, rng.poisson(rng.exponential(rng.choice([3, 30]), 300)))
    outages = rng.poisson(2, 301) * (seed % 4 == 0)
    ages = np.cumsum(gaps + outages) - gaps - outages
    rows = np.arange(301) if outages.any() else rng.permutation(301)[:240]
    table = np.column_stack([ages, rng.integers(0, 900, 301)])
    assert PLPNewton().fit(table[rows], gaps[rows]).beta_ == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("column", "y", "message"),
    [
        ({"stop": X["age"] + Y["gap"]}, Y, "'stop' is each spell's gap or its stop age"),
        ({"event": Y["failures"]}, Y["gap"], "'event' seems to tell failures"),
    ],
)
def test_a_covariate_that_holds_y_is_pointed_out(column, y, message):
    with pytest.warns(UserWarning, match=message):
        PLPNewton().fit(X.assign(**column), y)


def test_a_table_sorted_without_its_y_is_pointed_out():
    with pytest.warns(UserWarning, match=r"one index in two orders.*y.loc\[X.index\]"):
        PLPNewton().fit(X.sort_values("load"), pd.DataFrame(DATA.y))


def test_other_shapes_are_told_their_remedy():
    with pytest.raises(ValueError, match="structured array: build a FailureData"):
        PLPNewton().fit(X, list(zip(Y["failures"], Y["gap"], strict=True)))
    with pytest.raises(ValueError, match="system=labels"):
        PLPMLE().fit([[14, 52, 90], [33, 47]])
    with pytest.raises(TypeError, match="sparse_threshold=0"):
        PLPNewton().fit(csr_array(DATA.X), Y)
    with pytest.raises(ValueError, match="permute the covariates alone"):
        permutation_importance(PLPFrailty().fit(X, Y), X, Y, n_repeats=1, random_state=0)


@pytest.mark.parametrize("estimator", [PLPNewton(), PLPBayes(), PLPFrailty()], ids=repr)
@pytest.mark.parametrize("site", ["Arles", "Nantes"])
def test_a_category_without_failures_is_named(estimator, site):
    spared = pd.DataFrame({"system": ["Q"], "time": 900.0, "event": 0, "site": site})
    frame = pd.concat([LOG.assign(site=np.where(LOG["system"] < "P030", "Caen", "Metz")), spared])
    with pytest.raises(ValueError, match=f"no failure where site is '{site}'\\.$"):
        estimator.fit(FailureData.from_frame(frame, covariates="site"))


def test_feature_elimination_keeps_the_age_and_the_covariate_that_matters():
    search = RFE(PLPNewton(), n_features_to_select=2, importance_getter="feature_importances_")
    assert search.fit(X, DATA.y).get_feature_names_out().tolist() == ["age", "load"]
    with pytest.raises(ValueError, match="importance_getter='feature_importances_'"):
        search.set_params(importance_getter="auto").fit(X, DATA.y)
