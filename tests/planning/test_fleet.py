import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from docs.studies.logs import Design, draw_log, power_law
from plpkit import (
    NHPP,
    PLPMLE,
    FailureData,
    LinearMTBF,
    PLPBayes,
    PLPFrailty,
    PLPImperfectRepair,
    PLPNewton,
    PLPPiecewise,
    PLPRegression,
    read_failures,
)
from plpkit._base.forecasts import windows_over
from plpkit.planning import forecast_fleet
from plpkit.simulation import simulate
from tests.support import printed, shared_file

RNG = np.random.default_rng(0)
FRAME = draw_log(
    power_law(1.1), Design(RNG.uniform(4, 9, 24)), RNG, RNG.gamma(3, 1 / 3, 24)
).to_frame()
FRAME["hot"], FRAME["mode"] = (
    FRAME["system"] % 2,
    RNG.choice(["seal", "seal", "shaft", None], len(FRAME)),
)
FLEET = FailureData.from_frame(FRAME, mode="mode")
WITH_COVARIATE = FailureData.from_frame(FRAME, covariates=["hot"])
AGES = FRAME.groupby("system")["time"].max()


@pytest.mark.parametrize(
    "estimator",
    [
        PLPMLE(),
        PLPNewton(errors="robust"),
        PLPBayes(),
        PLPRegression("cumulative", n_resamples=49),
        PLPPiecewise([2]),
        LinearMTBF(),
        NHPP("log_linear"),
        PLPFrailty(),
        PLPImperfectRepair(),
    ],
    ids=repr,
)
def test_each_system_goes_on_from_its_own_age(estimator):
    model = estimator.fit(FLEET)
    result = forecast_fleet(model, FLEET, 1.0)
    assert list(result.systems) == ["age", "failures", "expected", "low", "high", "probability"]
    assert result.systems["expected"].is_monotonic_decreasing
    assert result.systems["failures"].sum() == FLEET.n_failures
    system = {"system": 5} if isinstance(model, PLPFrailty | PLPImperfectRepair) else {}
    alone = model.forecast(AGES[5] + 1, start=AGES[5], **system)
    assert result.systems.loc[5].tolist() == pytest.approx(
        [
            AGES[5],
            np.sum(FLEET.groups == 5) - 1,
            *alone,
            1 - model.reliability(1, AGES[5], **system),
        ]
    )
    expected, low, high = result.total
    assert expected == pytest.approx(result.systems["expected"].sum())
    assert stats.poisson((low + high) / 2).std() * 3.3 < high - low < result.systems["high"].sum()


def test_the_total_allows_for_the_doubt_that_the_systems_share():
    horizons, n = np.linspace(0, 40, 24), FLEET.n_failures
    result = forecast_fleet(NHPP().fit(FLEET), FLEET, horizons, by=np.arange(24) // 12)
    totals = stats.nbinom(n + 0.5, AGES.sum() / (AGES.sum() + np.array([480, horizons[12:].sum()])))
    assert np.transpose(totals.interval(0.9)).tolist() == [
        list(result.total[1:]),
        result.groups.loc[1].tolist()[1:],
    ]
    assert result.retired == (0,)
    assert result.systems.iloc[-1].tolist()[2:] == [0, 0, 0, 0]


def test_a_frailty_total_against_drawing_every_system():
    model, rng = PLPFrailty().fit(FLEET), np.random.default_rng(0)
    mixture = model._mixture()
    counts = mixture.counts(windows_over(model, model._histories)._replace(age=AGES.to_numpy()))
    nodes = rng.choice(len(counts.weights), 40_000, p=counts.weights)
    totals = rng.poisson(
        rng.gamma(counts.shapes, counts.means / counts.shapes, (20, 24, len(counts.weights)))
    ).sum(1)
    drawn = totals[rng.integers(20, size=len(nodes)), nodes]
    assert_allclose(
        forecast_fleet(model, FLEET, AGES).total[1:], np.quantile(drawn, [0.05, 0.95]), atol=1.5
    )


def test_horizons_by_label_and_covariates_through_a_pipeline():
    model, horizons = PLPNewton().fit(WITH_COVARIATE), pd.Series(np.arange(24.0)).iloc[::-1]
    result = forecast_fleet(model, WITH_COVARIATE, horizons.to_dict(), by="hot")
    expected = model.expected_failures(
        AGES + np.arange(24), AGES, covariates={"hot": np.arange(24) % 2}
    )
    assert_allclose(result.systems["expected"].sort_index(), expected)
    assert_allclose(
        result.groups["expected"].sort_index(), [expected[::2].sum(), expected[1::2].sum()]
    )
    pipeline = make_pipeline(FunctionTransformer(), PLPNewton()).fit(
        WITH_COVARIATE.X, WITH_COVARIATE.y
    )
    assert forecast_fleet(pipeline, WITH_COVARIATE, horizons).total == pytest.approx(result.total)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (PLPMLE(), {}, "not fitted"),
        ("model", {}, "one of plpkit's"),
        (PLPMLE().fit(FLEET), {"horizon": -1}, "negative"),
        (PLPMLE().fit(FLEET), {"horizon": [1, 2]}, "each of 24"),
        (PLPMLE().fit(FLEET), {"horizon": {0: 1}}, "lacks system"),
        (PLPMLE().fit(FLEET), {"by": "site"}, "not a column"),
        (PLPMLE().fit(FLEET), {"by": "mode", "data": WITH_COVARIATE}, "no failure modes"),
        (PLPMLE().fit(FLEET), {"data": FRAME}, "takes a FailureData"),
        (PLPFrailty().fit(FailureData.from_frame(FRAME[1:])), {}, "Fit it to these data"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(ValueError, match=message):
        forecast_fleet(model, **{"data": FLEET, "horizon": 1} | options)


def test_the_pumps_bad_actors_and_total():
    data = read_failures(
        shared_file("inputs/jobs/pump_orders.csv"),
        assets=shared_file("inputs/jobs/pump_register.csv"),
        where={"Order Type": ["PM01", "PM03"]},
        since="2022-01-01",
        end="2025-12-31",
    )
    plain, model = PLPMLE().fit(data), PLPFrailty().fit(data)
    assert forecast_fleet(plain, data, 365).total.expected == printed("25.197")
    result = forecast_fleet(model, data, 365, by="Site")
    assert {"P-1005", "P-1018", "P-1032", "P-1045"} <= set(result.systems.index[:8])
    assert result.total.low <= 25.8 <= result.total.high
    assert result.groups["expected"].sum() == pytest.approx(result.total.expected)


def test_a_system_retired_before_a_dated_log_ends_adds_nothing():
    log = pd.DataFrame({"Pump": [*"AABBC"], "Date": [f"2024-0{month}-10" for month in "24357"]})
    register = pd.DataFrame(
        {"Pump": [*"ABC"], "Installed": "2024-01-01", "Retired": [None, "2024-06-01", None]}
    )
    data = read_failures(log, assets=register, end="2024-12-31")
    model = PLPMLE().fit(data)
    result = forecast_fleet(model, data, 100)
    assert result.retired == ("B",)
    assert result.total.expected == pytest.approx(2 * model.forecast(data.end + 100).expected)


@pytest.mark.parametrize(
    ("estimator", "beta"), [(LinearMTBF(), 0.5), (PLPRegression("gap", n_resamples=99), 1)]
)
def test_bounds_reach_the_count_that_a_biased_curve_expects(estimator, beta):
    n_widened = 0
    for seed in range(6):
        data = simulate(beta, 1, end=200 ** (1 / beta), random_state=seed)
        expected, low, high = estimator.fit(data).forecast(1.3 * data.end)
        assert low <= expected <= high
        n_widened += high == np.ceil(expected)
    assert n_widened


def test_a_count_that_is_all_but_sure_to_be_0_has_those_bounds():
    assert PLPMLE().fit([3, 9, 20]).forecast(20.01)[1:] == (0, 0)
