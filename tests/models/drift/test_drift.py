import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp, softmax

from plpkit import PLPMLE, FailureData, PLPBayes, PLPDrift, PLPForecaster
from plpkit.datasets import load_crow, load_three_systems
from plpkit.model_selection import prequential
from plpkit.planning import forecast_fleet, optimal_overhaul, time_to_target
from plpkit.simulation import simulate
from tests import reference

CROW = load_crow()
SHIFTED = FailureData.from_gaps(
    np.random.default_rng(0).exponential(np.repeat([9, 1, 5], 20)), tail=3
)
COUNTS = FailureData.from_counts(
    np.arange(1, 17), [0, 4, 9, 7, 0, 0, 1, 14, 22, 9, 3, 0, 5, 6, 2, 8]
)
PAUSED = FailureData.from_frame(
    pd.DataFrame(
        {
            "time": [12, 15, 15, 19, 26, 30, 51, 52, 54, 61, 70],
            "event": [1, 1, 1, 1, 1, 0, 1, 1, 1, 1, 0],
            "start": [10] * 6 + [45] * 5,
        }
    )
)
BETAS = np.geomspace(0.02, 50, 1500)
far_ahead = pytest.mark.filterwarnings("ignore:PLPDrift goes by the last")


def plain_filter(data, memory):
    """Each row's log score for each β, and the last a and b, with SciPy's distributions."""
    a, b, is_due, scores = 0.0, 0.0, False, []
    for start, gap, count, grouped in zip(data.X[:, 0], *reference.fields(data.y), strict=True):
        stop = (start + gap) / data.end
        rise, speed = (
            stop**BETAS - (start / data.end) ** BETAS,
            BETAS * stop ** (BETAS - 1) / data.end,
        )
        if is_due:
            a, b = memory * a, memory * b
        if a == 0:
            first = count * np.log((rise if grouped else speed) / (b + rise))
            scores.append(first - np.log(max(count, 1)))
        elif grouped:
            scores.append(stats.nbinom(a, np.maximum(b / (b + rise), 1e-300)).logpmf(count))
        else:
            lomax = stats.lomax(a, scale=b)
            scores.append(lomax.logpdf(rise) + np.log(speed) if count else lomax.logsf(rise))
        a, b = a + count, b + rise
        is_due = a > 0 and (count > 0 or grouped)
    return np.array(scores), a * memory**is_due, b * memory**is_due


@pytest.fixture(autouse=True)
def far_tails_may_underflow():
    with np.errstate(divide="ignore"):
        yield


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("data", [SHIFTED, COUNTS, PAUSED], ids=["times", "counts", "paused"])
def test_scores_and_the_next_gap_against_a_plain_filter(data):
    scores, a, b = plain_filter(data, 0.8)
    totals, table = logsumexp(scores.cumsum(axis=0), axis=1), prequential(PLPDrift(0.8), data)
    # Where the posterior reaches the end of the range of β, the two grids cut it off differently.
    tolerance = 5e-3 if data is PAUSED else 1e-6
    assert_allclose(table["log_score"], np.diff(totals)[table.index - 1], atol=tolerance)

    model, weights = PLPDrift(0.8).fit(data), softmax(scores.sum(axis=0))
    assert model.beta_ == pytest.approx(weights @ BETAS, rel=10 * tolerance)
    assert model.intensity(data.end) == pytest.approx(
        weights @ (BETAS * a / b) / data.end, rel=5e-3
    )
    rises = (1 + model.predict_interval([[data.end]]).T / data.end) ** BETAS - 1
    assert_allclose(stats.lomax(a, scale=b).cdf(rises) @ weights, [0.05, 0.95], atol=tolerance)


@pytest.mark.parametrize("data", [CROW, COUNTS, simulate(2, 1, end=100, random_state=0)], ids=repr)
def test_a_memory_of_1_is_the_jeffreys_power_law(data):
    drift, bayes = PLPDrift(memory=1).fit(data), PLPBayes().fit(data)
    ages = data.end * np.array([0.3, 1, 1.5])
    assert_allclose(drift.predict(ages[:, None]), bayes.predict(ages[:, None]), rtol=1e-6)
    assert_allclose(drift.expected_failures(ages), bayes.expected_failures(ages), rtol=1e-6)
    assert_allclose(*(m.predict_interval(ages[:, None]) for m in (drift, bayes)), rtol=1e-6)
    assert_allclose(*(m.interval("mtbf", t=ages) for m in (drift, bayes)), rtol=1e-6)
    assert_allclose(*(m.forecast(ages[1:]) for m in (drift, bayes)), rtol=1e-6)
    assert drift.log_likelihood_ == pytest.approx(PLPMLE().fit(data).log_likelihood_, abs=5e-3)


@far_ahead
@pytest.mark.parametrize("data", [SHIFTED, COUNTS], ids=["times", "counts"])
def test_forecasts_against_running_the_filter_forward(data):
    memory, size, rng = 0.7, 30_000, np.random.default_rng(0)
    scores, a, b = plain_filter(data, memory)
    nodes = rng.choice(len(BETAS), size, p=softmax(scores.sum(axis=0)))
    a, b, betas, counts = np.full(size, a), b[nodes], BETAS[nodes], np.zeros(size)
    until = 20.5 if data is COUNTS else 1.3 * data.end
    if data is COUNTS:
        for low, high in zip([16, 17, 18, 19, 20], [17, 18, 19, 20, until], strict=True):
            rise = (high / 16) ** betas - (low / 16) ** betas
            new = rng.poisson(rng.gamma(a, 1 / b) * rise)
            a, b, counts = memory * (a + new), memory * (b + rise), counts + new
    else:
        left = 1.3**betas - 1
        while (left > 0).any():
            rise = np.where(left > 0, b * rng.pareto(a), 0)
            left = left - rise
            a, b, counts = memory * (a + 1), memory * (b + rise), counts + (left > 0)
    expected, *bounds = PLPDrift(memory).fit(data).forecast(until)
    assert expected == pytest.approx(counts.mean(), rel=0.08)
    for bound, probability in zip(bounds, (0.05, 0.95), strict=True):
        assert np.mean(counts < bound) - 0.012 < probability < np.mean(counts <= bound) + 0.012


def test_cutting_a_spell_in_two_changes_nothing():
    X, (gap, failures, _) = SHIFTED.X, reference.fields(SHIFTED.y)
    halves = reference.structured(np.repeat(gap / 2, 2), np.outer(failures, [0, 1]).ravel())
    starts = np.column_stack([X[:, 0], X[:, 0] + gap / 2]).reshape(-1, 1)
    whole, cut = PLPDrift().fit(SHIFTED), PLPDrift().fit(starts, halves)
    assert cut._parameters() == pytest.approx(whole._parameters())
    assert cut.forecast(400) == pytest.approx(whole.forecast(400))
    assert 2 * cut.score(starts, halves) == pytest.approx(whole.score(SHIFTED))


def test_the_level_follows_the_log():
    model, times = PLPDrift().fit(SHIFTED), SHIFTED.times
    assert model.interval("memory")[1] < 0.95
    assert_allclose(
        model.mtbf(times[[9, 29, 49]]), np.diff(times[[4, 14, 24, 34, 44, 54]])[::2] / 10, rtol=0.3
    )
    assert model.expected_failures(SHIFTED.end) == pytest.approx(60, rel=0.1)
    assert PLPDrift().fit(CROW).interval("memory")[1] == 1


@far_ahead
@pytest.mark.parametrize("data", [SHIFTED, COUNTS], ids=["times", "counts"])
def test_forecasts_are_seeded_and_do_not_depend_on_each_other(data):
    model, ages = PLPDrift().fit(data), data.end * np.array([1.03, 1.5, 1.2])
    assert_allclose(np.transpose(model.forecast(ages)), [model.forecast(age) for age in ages])
    highs = {
        PLPDrift(random_state=seed).fit(data).forecast(3 * data.end).high for seed in (1, 1, 2, 3)
    }
    assert len(highs) in (2, 3)
    _, low, high = model.forecast(1.1 * data.end, start=0.1 * data.end)
    assert low < model.expected_failures(1.1 * data.end, 0.1 * data.end) < high


@pytest.mark.parametrize("seed", range(5))
def test_a_count_far_beyond_the_memory_names_the_forecaster(seed):
    times = np.cumsum(np.random.default_rng(seed).lognormal(0, 1.5, 1500))
    data = FailureData.from_times(times[times < 600], end=600)
    model = PLPDrift().fit(data)
    model.forecast(610)
    with pytest.warns(UserWarning, match="this far ahead is unreliable. Use PLPForecaster"):
        model.forecast(900)
    with pytest.warns(UserWarning, match="Use PLPForecaster"):
        forecast_fleet(model, data, 300)


@pytest.mark.parametrize("estimator", [PLPDrift(), PLPForecaster()], ids=repr)
@pytest.mark.parametrize("storm", [60, 170, 2000])
def test_an_early_storm_and_a_quiet_last_week_do_not_erase_the_rate(estimator, storm):
    counts = [3, storm, *np.random.default_rng(0).negative_binomial(2, 2 / 7, 28), 1, 0]
    model = estimator.fit(FailureData.from_counts(range(1, 33), counts))
    low, high = model.interval("mtbf")
    assert low < model.mtbf(32) < high < 20
    assert 0.1 < model.mtbf(32) < 0.8
    low, high = model.predict_interval([[32]])[0]
    assert low < model.predict([[32]])[0] < high


def test_plans():
    model = PLPDrift().fit(CROW)
    plan = time_to_target(model, 300)
    assert model.mtbf(plan.time) == pytest.approx(300)
    assert plan.low < plan.time < plan.high
    with pytest.raises(ValueError, match="is not wear"):
        optimal_overhaul(model, repair_cost=1, overhaul_cost=9)


def test_dense_ties_point_to_counts():
    with pytest.warns(UserWarning, match="from_counts"):
        PLPDrift().fit(np.ceil(np.linspace(0.1, 20, 60)))


@pytest.mark.parametrize(
    ("estimator", "data", "message"),
    [
        (PLPDrift(), load_three_systems(), r"pooled\(\).*PLPFrailty"),
        *((PLPDrift(memory), CROW, "memory must be") for memory in (0, 1.1, "long", True)),
        (PLPDrift(), [5.0], "Too few"),
    ],
)
def test_refusals(estimator, data, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(data)
