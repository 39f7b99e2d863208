"""Bounds of the models that are no single power law, against closed forms and plain sums."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from docs.studies.logs import Design, draw_log, line, two_phases
from plpkit import PLPMLE, FailureData, LinearMTBF, PLPPiecewise
from plpkit._data.spells import spells_of
from plpkit._processes.exposure import Exposure, condense, exact_failures
from plpkit._processes.power_law import PowerLaw
from plpkit.datasets import load_crow
from plpkit.simulation import simulate

CROW = load_crow()
BENT = draw_log(two_phases(1.0, 0.3, 30), Design(60), np.random.default_rng(1))
TAILS = [0.05, 0.95]


def test_given_breaks_leave_each_beta_a_gamma():
    times, end, rng = BENT.times, BENT.end, np.random.default_rng(0)
    early, late = times[times <= 30], times[times > 30]
    totals = np.log(30 / early).sum(), np.log(end / late).sum() + len(early) * np.log(end / 30)
    first, last = (
        stats.gamma(len(t), scale=1 / s) for t, s in zip((early, late), totals, strict=True)
    )
    model = PLPPiecewise([30]).fit(BENT)
    assert_allclose(model.interval("beta[0]", level=0.9), first.ppf(TAILS), rtol=5e-3)
    assert_allclose(model.interval("beta", level=0.9), last.ppf(TAILS), rtol=5e-3)

    betas, at_end = last.rvs(400_000, rng), rng.gamma(len(times), size=400_000)
    for quantity, draws in {
        "mtbf": end / (betas * at_end),
        "theta": end * at_end ** (-1 / betas),
    }.items():
        below = [np.mean(draws < bound) for bound in model.interval(quantity, level=0.9)]
        assert_allclose(below, TAILS, atol=3e-3)
    counts = rng.poisson(at_end * (3**betas - 1))
    assert list(model.forecast(3 * end)[1:]) == np.quantile(counts, TAILS).tolist()
    gaps = model.predict_interval([[end]])[0]
    below = [np.mean(-np.expm1(at_end * (1 - (1 + gap / end) ** betas))) for gap in gaps]
    assert_allclose(below, TAILS, atol=1e-3)


def test_a_searched_break_against_a_sum_over_every_age():
    times, end, model = BENT.times, BENT.end, PLPPiecewise().fit(BENT)
    ages = np.geomspace(times[3], times[-4], 1500)[:, None]
    n_early, log_betas = (times <= ages).sum(axis=1), np.linspace(-2.5, 1.5, 161)
    first_total = np.log(np.maximum(ages / times, 1)).sum(axis=1)
    last_total = np.log(end / np.maximum(times, ages)).sum(axis=1)
    first, last = (
        n[:, None] * log_betas - total[:, None] * np.exp(log_betas)
        for n, total in ((n_early, first_total), (len(times) - n_early, last_total))
    )
    prior = stats.logistic(scale=0.75).pdf(log_betas[:, None] - log_betas)
    joint = np.exp(first - first.max()) @ prior * np.exp(last - last.max())

    def below(values, weights, bounds):
        return np.interp(bounds, values, (np.cumsum(weights) - weights / 2) / weights.sum())

    bounds = np.log(model.interval("beta", level=0.9))
    assert_allclose(below(log_betas, joint.sum(axis=0), bounds), TAILS, atol=0.01)
    bounds = model.interval("break[0]", level=0.9)
    assert_allclose(below(ages.ravel(), joint.sum(axis=1), bounds), TAILS, atol=0.025)


def test_a_searched_break_carries_its_own_doubt():
    searched = PLPPiecewise().fit(BENT)
    given, near = PLPPiecewise(searched.breaks_).fit(BENT), 1.05 * searched.breaks_[0]
    assert np.ptp(searched.interval("mtbf", t=near)) > 1.3 * np.ptp(given.interval("mtbf", t=near))
    assert pickle.loads(pickle.dumps(searched)).interval("mtbf") == searched.interval("mtbf")
    with pytest.raises(ValueError, match="breaks were given"):
        given.interval("break[0]")


@pytest.mark.parametrize("breaks", ["auto", []])
def test_without_a_break_the_bounds_are_the_power_laws(breaks):
    model, single = PLPPiecewise(breaks).fit(CROW), PLPMLE().fit(CROW)
    for quantity in ("beta", "lambda", "mtbf"):
        assert model.interval(quantity) == pytest.approx(single.interval(quantity))
    assert model.forecast(5000) == pytest.approx(single.forecast(5000))


@pytest.mark.parametrize("n", [20, 3000])
def test_a_line_against_a_plain_grid(n):
    data = draw_log(line(2 / n), Design(n), np.random.default_rng(0))
    times, end, rng = data.times, data.end, np.random.default_rng(0)
    growth = np.linspace(-4, 12, 4000)
    slopes = np.expm1(growth) / end
    logs = -np.log1p(np.outer(slopes, times)).sum(axis=1) - len(times) * np.log(growth / slopes)
    weights = np.exp(logs - logs.max()) / (1 + (growth / 6) ** 2)
    drawn = rng.choice(len(growth), 400_000, p=weights / weights.sum())
    levels = rng.gamma(len(times), size=len(drawn)) * (slopes / growth)[drawn]
    model = LinearMTBF().fit(data)
    for quantity, draws in {
        "mtbf": np.exp(growth[drawn]) / levels,
        "slope": slopes[drawn] / np.maximum(levels - slopes[drawn], 1e-99),
    }.items():
        bounds = model.interval(quantity, level=0.9, method="matching")
        assert_allclose([np.mean(draws < bound) for bound in bounds], TAILS, atol=2e-3)


def test_condensed_failures_keep_smooth_sums():
    data = simulate(0.5, 1, end=1e8, random_state=0)
    spells = spells_of(data)
    ages, counts = condense(exact_failures(spells), Exposure(spells.tally()))
    assert len(ages) <= 48
    assert counts @ ages == pytest.approx(data.times.sum(), rel=1e-4)
    assert counts @ np.log(ages) == pytest.approx(np.log(data.times).sum(), rel=1e-5)


@pytest.mark.parametrize("beta", [0.3, 3.0])
def test_pooled_windows_keep_the_expected_total(beta):
    rng = np.random.default_rng(0)
    start = np.append(np.zeros(500), rng.uniform(500, 900, 1500))
    end = start + rng.lognormal(1, 1, 2000)
    data = FailureData.from_times(
        end[:2], system=[0, 1], start=dict(enumerate(start)), end=dict(enumerate(end))
    )
    total = Exposure(spells_of(data).tally()).log_total(PowerLaw(np.array([beta]), 0.0))
    assert np.exp(total[0]) == pytest.approx(np.sum(end**beta - start**beta), rel=1e-4)
