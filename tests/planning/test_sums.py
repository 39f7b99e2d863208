"""Every figure of a forecast is a sum or a share of one table, whatever the estimator."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.linear_model import PoissonRegressor

import plpkit
from docs.studies.planner import failures_by_mode, with_ends
from plpkit import FailureData
from plpkit._base.estimator import SpellRegressor
from plpkit.planning import forecast_fleet

OPTIONS = {
    "PLPRegression": {"n_resamples": 99},
    "PLPPiecewise": {"breaks": [0.4]},
    "PLPImperfectRepair": {"q": 0.5},
    "PLPProportional": {"regressor": PoissonRegressor()},
}
ESTIMATORS = [
    kind(**OPTIONS.get(name, {}))
    for name in plpkit.__all__
    if isinstance(kind := getattr(plpkit, name), type) and issubclass(kind, SpellRegressor)
]
FIGURES = ["expected", "cost", "downtime"]


def random_log(estimator, seed, **marks):
    rng = np.random.default_rng(seed)
    size = 1 if isinstance(estimator, plpkit.PLPDrift) else 6
    ends, betas = rng.uniform(0.7, 1, size), rng.uniform(0.7, 1.4, 3)
    frame = with_ends(failures_by_mode(rng, betas, np.array([60, 25, 5]) / size, ends), ends)
    frame["cost"] = (1 + frame["system"] + frame["mode"]) * rng.lognormal(0, 1, len(frame))
    frame["down"], frame["odd"] = rng.exponential(0.002, len(frame)), frame["system"] % 2
    covariates = ["odd"] * estimator._model_tags.takes_covariates
    return FailureData.from_frame(frame, covariates=covariates, downtime="down", **marks)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_the_parts_add_up_and_depend_on_nothing_beyond_them(estimator, seed):
    data, bare = random_log(estimator, seed, mode="mode", cost="cost"), random_log(estimator, seed)
    model, labels = clone(estimator).fit(data), np.arange(data.n_systems) % 3
    events = {"enters": [np.nan, 0.03], "leaves": [0.11, np.nan]}
    schedule = None if data.n_systems == 1 else pd.DataFrame(events, [0, "new"])

    def forecast(log=data, horizon=0.15, **options):
        return forecast_fleet(model, log, horizon, schedule=schedule, **options)

    modes, groups = forecast(by="mode", every=0.04), forecast(by=labels)
    totals = [modes.total.expected, modes.cost.expected, modes.downtime.expected]
    assert (modes.total, modes.cost, modes.downtime) == (groups.total, groups.cost, groups.downtime)
    pd.testing.assert_frame_equal(modes.systems, groups.systems)
    assert modes.systems["expected"].sum() == pytest.approx(totals[0], rel=1e-9)
    for table in (modes.groups, modes.periods, groups.groups):
        assert_allclose(table[FIGURES].sum(), totals, rtol=1e-9)
        for name in FIGURES[1:]:
            assert table.query("expected >= 1").eval(f"{name}_low <= {name} <= {name}_high").all()
    by_label = groups.systems["expected"].groupby(dict(enumerate(labels))).sum()
    assert_allclose(by_label, groups.groups["expected"][by_label.index], rtol=1e-9)

    whole = pd.DataFrame([modes.total])
    for table in (whole, modes.systems, modes.groups, modes.periods, groups.groups):
        assert table.eval("low <= expected and (expected <= high or expected < 0.5)").all()
    assert modes.systems.eval("0 < probability <= 1 and probability <= expected * 1.2").all()

    assert_allclose(forecast(bare).total, modes.total, rtol=1e-9)
    first = forecast(horizon=0.04)
    wanted = [first.total.expected, first.cost.expected, first.downtime.expected]
    assert_allclose(modes.periods.loc[0, FIGURES].astype(float), wanted, rtol=1e-9)
