"""A quick run of the study of default bounds. Each tolerance is 3.5 standard errors of that run."""

import pytest

from docs.studies.defaults import SCENARIOS, measure


@pytest.mark.parametrize(
    ("name", "n_runs"),
    [
        ("n = 5", 200),
        ("a covariate, n = 6", 80),
        ("`PLPPiecewise`, searched, n ≈ 60", 50),
        ("`LinearMTBF`, n ≈ 40", 100),
    ],
)
def test_default_bounds_hold(name, n_runs):
    trials = measure(SCENARIOS[name], n_runs)
    assert len(trials) > 0.9 * n_runs
    assert "β or slope" in trials
    assert (trials.mean() >= 90 - 3.5 * 30 / len(trials) ** 0.5).all()
    gaps = trials["next gap"]
    assert abs(gaps.mean() - 90) < 3.5 * gaps.sem() < 8
