import io
import sys
import tracemalloc

import numpy as np
import pytest
import tqdm
from pandas.testing import assert_frame_equal
from scipy import stats

from plpkit import PLPMLE, PLPBayes, PLPNewton, PLPRegression, PowerLawProcess
from plpkit.priors import Gamma, Jeffreys
from plpkit.simulation import _monte_carlo, monte_carlo, relative_efficiency, simulate


def test_failure_terminated_histories_have_unit_exponential_gaps():
    data = simulate(0.6, 3, n_failures=10, n_systems=500, random_state=0)
    counts = ((data.times / 3) ** 0.6).reshape(500, 10)
    assert stats.kstest(np.diff(counts, prepend=0).ravel(), "expon").pvalue > 0.01
    assert data.y.dtype == np.float64


def test_time_terminated_histories_are_poisson():
    data = simulate(2.0, 5, end=np.tile([5, 10], 4000), random_state=0)
    windows = data._windows
    assert data.n_systems == 8000
    for end, mean in ((5, 1), (10, 4)):
        counts = windows.failures[windows.end == end]
        assert (counts.mean(), counts.var()) == pytest.approx((mean, mean), rel=0.07)
    shares = (data.times / np.repeat(windows.end, windows.failures)) ** 2
    assert stats.kstest(shares, "uniform").pvalue > 0.01


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_seeds(make):
    first, again, other = (simulate(1, 1, end=9, random_state=make(s)).times[0] for s in (0, 0, 1))
    assert first == again != other


def test_the_study_matches_the_mles_known_moments():
    n, beta = 20, 0.7
    table = monte_carlo(
        {"MLE": PLPMLE()}, beta=beta, theta=2, n_failures=n, n_runs=100_000, random_state=0
    )
    exact = stats.invgamma(n - 1, scale=n * beta)
    assert table.loc["MLE", "beta_mean"] == pytest.approx(exact.mean(), rel=3e-3)
    mse = exact.var() + (exact.mean() - beta) ** 2
    assert table.loc["MLE", "beta_mse"] == pytest.approx(mse, rel=0.03)


@pytest.mark.parametrize("prior", [Gamma(20, 25), stats.gamma(20, scale=1 / 25)])
def test_with_beta_drawn_from_its_prior_bayes_wins(prior):
    estimators = {"Bayes": PLPBayes(Gamma(19, 25)), "MLE": PLPMLE(unbiased=True)}
    table = monte_carlo(
        estimators, beta=prior, theta=2, n_failures=10, n_runs=20_000, random_state=0
    )
    # The posterior is Gamma(29), so its mean variance is E[beta^2] / 30.
    assert table.loc["Bayes", "beta_mse"] == pytest.approx(20 * 21 / 25**2 / 30, rel=0.04)
    assert table.loc["Bayes", "beta_mse"] < table.loc["MLE", "beta_mse"] / 3


def test_every_estimator_sees_the_same_histories_and_failures_are_counted():
    estimators = [
        PLPMLE(),
        PLPNewton(),
        PLPRegression(),
        PLPNewton(max_iter=1),
        PLPBayes(theta=2.0),
    ]
    table = monte_carlo(estimators, beta=0.5, theta=2, n_failures=4, n_runs=150, random_state=0)
    assert table.iloc[0, :4].tolist() == pytest.approx(table.iloc[1, :4].tolist(), rel=1e-9)
    assert 0 < table["n_failed"].iloc[2] < table["n_failed"].iloc[3] == 150
    assert np.isnan(table["beta_mean"].iloc[3])
    assert "not converged" in table["reason"].iloc[3]
    assert table["theta_mse"].iloc[4] == 0 < table["adjusted_theta_mse"].iloc[4]


def test_memory_does_not_grow_with_the_runs():
    def peak(n_runs):
        tracemalloc.start()
        monte_carlo([PLPMLE()], beta=1, theta=1, n_failures=40, n_runs=n_runs, random_state=0)
        result = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return result

    assert peak(600_000) < 1.2 * peak(60_000)


@pytest.mark.parametrize("on_terminal", [True, False])
def test_the_progress_bar_shows_on_a_terminal_only(monkeypatch, on_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: on_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_monte_carlo, "tqdm", lambda **options: tqdm.tqdm(**options | {"delay": 0}))
    options = {"beta": 1, "theta": 1, "n_failures": 5, "n_runs": 321, "random_state": 0}
    assert_frame_equal(monte_carlo([PLPMLE()], **options), monte_carlo([PLPMLE()], **options))
    assert ("/321" in stream.getvalue()) == on_terminal


def test_relative_efficiency_against_a_closed_form():
    truth, model, baseline = PowerLawProcess(1, 1), PowerLawProcess(2, 1), PowerLawProcess(1, 0.5)
    # The integral of (2t - 1)^2 from 1 to 3, over that of 1.
    assert relative_efficiency(model, baseline, truth, start=1, end=3) == pytest.approx(124 / 12)


def study(**options):
    return monte_carlo([PLPMLE()], **{"beta": 1, "theta": 1, "n_failures": 5} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate(1, 1), "either n_failures or end"),
        (lambda: simulate(1, 1, n_failures=3, end=4), "not both"),
        (lambda: simulate(1, 1, end=[1, 2], n_systems=3), "for each system"),
        (lambda: simulate(9, 1, end=1000), "swapped"),
        (lambda: simulate(0.001, 1, n_failures=50), "larger beta"),
        (lambda: simulate(1, 1, end=5, random_state="x"), "random_state"),
        (lambda: study(beta=Jeffreys()), "improper"),
        (lambda: study(beta="burr"), "unless a prior"),
        (lambda: study(beta=stats.norm(-9)), "almost no mass"),
        (lambda: study(n_failures=1), "at least 2"),
        (lambda: relative_efficiency(*[PowerLawProcess(1, 1)] * 3, start=0, end=1), "start must"),
        (lambda: relative_efficiency(*[PowerLawProcess(1, 1)] * 3, start=1, end=2), "equals"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
