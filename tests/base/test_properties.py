"""What must not change a fit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone

from plpkit import PLPMLE, LinearMTBF, PLPBayes, PLPNewton, PLPPiecewise, PLPRegression
from plpkit.priors import Gamma
from tests import reference

seeds = st.integers(0, 10**6)
designs = st.sampled_from(reference.DESIGNS)
likelihood_fits = pytest.mark.parametrize(
    ("estimator", "n_covariates"),
    [(PLPMLE(), 0), (PLPNewton(), 0), (PLPNewton(alpha=0.1), 2), (PLPBayes(Gamma(2, 2)), 0)],
    ids=repr,
)


def estimates(estimator, *arguments, unit=1.0):
    model = clone(estimator).fit(*arguments)
    return [model.beta_, model.theta_ / unit, *getattr(model, "coef_", ())]


def assert_same_fit(left, right):
    assert_allclose(left, right, rtol=1e-9, atol=1e-11)


@likelihood_fits
@given(seed=seeds, design=designs, exponent=st.floats(-12, 15))
def test_the_unit_of_time(estimator, n_covariates, seed, design, exponent):
    data, unit = reference.random_data(seed, design, n_covariates), 10.0**exponent
    gap, failures, grouped = reference.fields(data.y)
    X = data.X * [unit, *[1] * n_covariates]
    scaled = estimates(estimator, X, reference.structured(gap * unit, failures, grouped), unit=unit)
    assert_same_fit(scaled, estimates(estimator, data))


@likelihood_fits
@given(seed=seeds, design=designs)
def test_the_order_of_rows(estimator, n_covariates, seed, design):
    data = reference.random_data(seed, design, n_covariates)
    order = np.random.default_rng(seed).permutation(len(data))
    assert_same_fit(estimates(estimator, data.X[order], data.y[order]), estimates(estimator, data))


@likelihood_fits
@given(seed=seeds, design=designs, share=st.floats(0.01, 0.99))
def test_splitting_a_spell(estimator, n_covariates, seed, design, share):
    data = reference.random_data(seed, design, n_covariates)
    y = reference.structured(*reference.fields(data.y))
    for row in np.flatnonzero(~y["grouped"] | (y["failures"] == 0))[seed % 3 :][:1]:
        X, y = np.insert(data.X, row, data.X[row], axis=0), np.insert(y, row, y[row])
        y[row] = (share * y["gap"][row], 0, False)
        y["gap"][row + 1] -= y["gap"][row]
        X[row + 1, 0] += y["gap"][row]
        assert_same_fit(estimates(estimator, X, y), estimates(estimator, data))


@pytest.mark.parametrize(
    "estimator",
    [PLPMLE(), PLPNewton(), PLPBayes(Gamma(2, 2)), PLPRegression(), LinearMTBF(), PLPPiecewise()],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(3))
def test_weights_are_repeated_rows(estimator, seed):
    data = reference.random_data(seed, "fleet")
    weight = np.random.default_rng(seed).integers(0, 4, len(data))
    weighted = clone(estimator).fit(data.X, data.y, weight)
    repeated = clone(estimator).fit(data.X.repeat(weight, axis=0), data.y.repeat(weight))
    assert weighted._parameters() == pytest.approx(repeated._parameters(), rel=1e-9)
    assert weighted.bic_ == pytest.approx(repeated.bic_, rel=1e-9)
    assert weighted.score(data.X, data.y, weight) == pytest.approx(
        weighted.log_likelihood_ / weight.sum()
    )


@pytest.mark.parametrize(
    "estimator", [PLPMLE(unbiased=True), PLPRegression("cumulative")], ids=repr
)
@given(seed=seeds, design=st.sampled_from(["single", "timed", "fleet"]))
def test_systems_are_pieced_together_from_shuffled_and_repeated_rows(estimator, seed, design):
    data = reference.random_data(seed, design)
    rows = np.random.default_rng(seed).permutation(2 * len(data)) % len(data)
    doubled = estimates(estimator, data, None, np.full(len(data), 2))
    assert_same_fit(estimates(estimator, data.X[rows], data.y[rows]), doubled)


@pytest.mark.parametrize("design", reference.DESIGNS)
@pytest.mark.parametrize("seed", range(2))
def test_the_estimate_is_the_maximum_of_the_plain_formula(design, seed):
    data = reference.random_data(seed, design)

    def plain(x):
        return reference.log_likelihood(data.X, data.y, *x)

    logs, best = reference.maximum(lambda x: plain(np.exp(x)), [0.0, 1.0])
    for model in (PLPMLE().fit(data), PLPNewton().fit(data)):
        point = np.array([model.beta_, model.theta_])
        assert_allclose(point, np.exp(logs), rtol=1e-5)
        assert model.log_likelihood_ == pytest.approx(best, abs=1e-9)
        assert model.score(data) * len(data) == pytest.approx(best, abs=1e-9)
        assert model.aic_ == pytest.approx(4 - 2 * best)
        assert model.bic_ == pytest.approx(2 * np.log(data.n_failures) - 2 * best)
        hessian = reference.derivatives(plain, point)[1]
        assert_allclose(model.covariance_, np.linalg.inv(-hessian), rtol=1e-3)
