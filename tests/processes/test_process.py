import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from plpkit import PowerLawProcess

PROCESS = PowerLawProcess(0.5, 4.0)


def test_curves_against_their_formulas():
    t = np.array([[1.0, 16.0], [100.0, 400.0]])
    assert PROCESS.lambda_ == 0.5
    assert_allclose(PROCESS.intensity(t), 0.25 / np.sqrt(t))
    assert_allclose(PROCESS.mtbf(t), 4 * np.sqrt(t))
    assert_allclose(PROCESS.cumulative_mtbf(t), 2 * np.sqrt(t))
    assert_allclose(PROCESS.expected_failures(t, start=1), (np.sqrt(t) - 1) / 2)
    assert PROCESS.reliability(84, age=16) == pytest.approx(np.exp(-3))
    k = np.arange(30)
    assert_allclose(PROCESS.count_probability(k, 100, start=16), stats.poisson(3).pmf(k))
    assert type(PROCESS.mtbf(3)) is float


def test_the_papers_bayes_curve():
    process = PowerLawProcess(0.501199, 2.07143)
    assert process.intensity(1) == pytest.approx(0.347933, abs=1e-6)
    assert process.reliability(3256.3 - 3181, 3181) == pytest.approx(0.627, abs=5e-4)


@pytest.mark.parametrize(("beta", "mtbf"), [(0.5, 0.0), (1, 4.0), (2, np.inf)])
def test_limits_at_age_zero(beta, mtbf):
    process = PowerLawProcess(beta, 4.0)
    assert process.mtbf(0) == process.cumulative_mtbf(0) == mtbf
    assert process.expected_failures(0) == 0
    assert process.reliability(0, 0) == process.count_probability(0, 0) == 1
    assert process.count_probability(1, 5, start=5) == 0


def test_a_short_window_late_in_life_does_not_cancel():
    assert -np.log(PowerLawProcess(2, 1e3).reliability(1e-9, 1e15)) == pytest.approx(2, rel=1e-12)


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("beta", [0.02, 0.1, 0.3, 0.5, 0.77, 1, 1.5, 4, 25, 300])
def test_expected_gap_from_u_0_to_1e12(beta):
    edge = 1 / beta + 2
    u = np.array([0, 1e-300, 1e-9, 0.3, 1, edge * 0.999, edge * 1.001, 9, 80, 750, 1e5, 1e12])
    with np.errstate(over="ignore"):
        ages = 3 * u ** (1 / beta)
    ages = ages[np.isfinite(ages)]
    with mpmath.workdps(60):
        shape, us = 1 / mpmath.mpf(beta), [(mpmath.mpf(age) / 3) ** beta for age in ages]
        expected = [float(3 * shape * mpmath.exp(x) * mpmath.gammainc(shape, x)) for x in us]
    process = PowerLawProcess(beta, 3)
    assert_allclose(process.expected_gap(ages), expected, rtol=1e-11)
    assert_allclose([process.expected_gap(age) for age in ages], expected, rtol=1e-11)


def test_expected_gap_does_not_depend_on_its_neighbours():
    ages = np.exp(np.random.default_rng(0).uniform(-5, 12, 1000))
    assert_allclose(PROCESS.expected_gap(ages), 4 * np.sqrt(ages) + 8, rtol=1e-13)


def test_value_semantics():
    assert pickle.loads(pickle.dumps(PROCESS)) == PROCESS != PowerLawProcess(0.5, 5)
    assert len({PROCESS, PowerLawProcess(0.5, 4)}) == 1


def test_lambda_out_of_range_is_not_silent():
    with pytest.warns(UserWarning, match="beyond the range"):
        assert PowerLawProcess(30, 1e15).lambda_ == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PowerLawProcess(0, 1), "beta must be"),
        (lambda: PowerLawProcess(1, np.nan), "theta must be"),
        (lambda: PROCESS.mtbf(-1), "negative"),
        (lambda: PROCESS.intensity([1, np.nan]), "NaN at position 1"),
        (lambda: PROCESS.expected_failures(1, start=2), "before start, which is 2"),
        (lambda: PROCESS.count_probability(1.5, 2), "whole numbers"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
