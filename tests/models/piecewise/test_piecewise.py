from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import gammaln

from plpkit import PLPMLE, FailureData, PLPPiecewise
from plpkit._models.piecewise.process import PiecewiseProcess
from plpkit.datasets import load_crow
from plpkit.model_selection import compare
from plpkit.simulation import simulate
from tests import reference

CROW = load_crow()


def bent(seed, end=300, n_systems=1):
    """Beta is 1 up to age 100, then 0.35."""
    data = simulate(1, 1, end=end, n_systems=n_systems, random_state=seed).to_frame()
    data["time"] = np.maximum(data["time"], 100 * (data["time"] / 100) ** (1 / 0.35))
    return FailureData.from_frame(data)


@pytest.mark.parametrize("breaks", [[500.0], [CROW.times[14]], [100.0, 1200.0]])
def test_one_system_has_a_closed_form(breaks):
    t, edges = CROW.times, [0, *breaks, CROW.end]
    expected = [
        np.sum((t > low) & (t <= high)) / np.log(high / np.clip(t, low, high)).sum()
        for low, high in pairwise(edges)
    ]
    model = PLPPiecewise(breaks).fit(CROW)
    assert_allclose(model.betas_, expected, rtol=1e-9)
    assert model.expected_failures(CROW.end) == pytest.approx(40)
    assert model.log_likelihood_ == pytest.approx(np.log(model.intensity(t)).sum() - 40)
    assert model.aic_ == pytest.approx(2 * (len(breaks) + 2) - 2 * model.log_likelihood_)
    left, right = (
        (np.array(breaks) / model.thetas_[side]) ** model.betas_[side]
        for side in (slice(-1), slice(1, None))
    )
    assert_allclose(left, right)


@pytest.mark.parametrize(
    "data",
    [
        *(reference.random_data(0, design) for design in ("fleet", "late", "paused")),
        FailureData.from_counts([10, 20, 40, 60, 90], [9, 12, 20, 6, 5]),
    ],
    ids=repr,
)
def test_other_designs_against_a_direct_search(data):
    gap, failures, grouped = reference.fields(data.y)
    start, stop = data.X[:, 0], data.X[:, 0] + gap

    def plain(logs):
        first, second, at_break = np.exp(logs)

        def mean(t):
            return at_break * (t / 40) ** np.where(t <= 40, first, second)

        expected = mean(stop) - mean(start)
        rate = np.where(stop <= 40, first, second) * mean(stop) / stop
        terms = failures * np.log(np.where(grouped, expected, rate)) - expected
        return np.sum(terms - grouped * gammaln(failures + 1))

    logs, best = reference.maximum(plain, [0.1, 0.1, 2.0])
    model = PLPPiecewise([40]).fit(data)
    assert_allclose(model.betas_, np.exp(logs[:2]), rtol=1e-5)
    assert model.log_likelihood_ == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("betas", [(0.5, 2.0, 0.7), (0.08, 0.015, 1.0)])
@pytest.mark.parametrize("age", [0, 3, 10 - 1e-7, 10, 25, 80])
def test_the_expected_gap_is_the_integral_of_reliability(betas, age):
    breaks, betas = np.array([10.0, 40.0]), np.array(betas)
    log_counts = np.log(2) + np.array([0, 0, betas[1] * np.log(4)])
    process = PiecewiseProcess(breaks, betas, np.log([10, 10, 40]) - log_counts / betas)
    edges = np.unique(np.maximum([0, 1e-6, 10 - age, 40 - age, 100, 1e4], 0))
    expected = sum(
        quad(process.reliability, low, high, args=(age,), epsrel=1e-11)[0]
        for low, high in pairwise(edges)
    )
    assert process.expected_gap(age) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("n_systems", [1, 4])
def test_a_real_change_is_found(n_systems):
    model = PLPPiecewise().fit(bent(0, n_systems=n_systems))
    assert model.pvalue_ < 0.001
    assert model.breaks_[0] == pytest.approx(100, rel=0.2)
    assert_allclose(model.betas_, [1, 0.35], rtol=0.2)


def test_without_a_change_it_is_the_single_law():
    for data in (CROW, CROW.times[:6]):
        model, single = PLPPiecewise().fit(data), PLPMLE().fit(data)
        assert model.breaks_.size == 0
        assert model.pvalue_ > 0.05
        assert model.aic_ == pytest.approx(single.aic_)
        assert_allclose(model.predict(CROW.X), single.predict(CROW.X))


def test_it_wins_the_comparison_where_there_is_a_change():
    estimators = {"single": PLPMLE(), "auto": PLPPiecewise(), "given": PLPPiecewise([100])}
    table = compare(estimators, bent(1, end=170))
    assert table.index[-1] == "single"
    assert table.loc["given", "status"] == "partial"
