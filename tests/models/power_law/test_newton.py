import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from plpkit import PLPMLE, FailureData, PLPNewton
from plpkit._numerics.solver import maximize
from plpkit.datasets import load_crow
from tests import reference

DATA = reference.random_data(0, "mixed", 2, n_systems=10)
FLEET = reference.random_data(0, "fleet", 1, n_systems=10)


def parameters(model):
    return np.array([model.beta_, model.theta_, *model.coef_])


@pytest.mark.parametrize("alpha", [0, 5.0])
def test_covariates_that_change_on_every_row(alpha):
    X = DATA.X + np.random.default_rng(0).normal(size=DATA.X.shape) * [0, 0.3, 0.3]
    model = PLPNewton(alpha=alpha).fit(X, DATA.y)

    def plain(x):
        return reference.log_likelihood(X, DATA.y, x[0], x[1], x[2:])

    gradient, hessian = reference.derivatives(
        lambda x: plain(x) - alpha / 2 * x[2:] @ x[2:], parameters(model)
    )
    assert_allclose(gradient * model.standard_errors_, 0, atol=1e-5)
    assert_allclose(model.covariance_, np.linalg.inv(-hessian), rtol=2e-3, atol=1e-6)
    assert model.log_likelihood_ == pytest.approx(plain(parameters(model)))
    assert 3.8 < model.aic_ / 2 + model.log_likelihood_ <= 4 + 1e-9


@pytest.mark.parametrize("init", [(1e-5, 1e-9), (0.05, 1e6), (40, 1), (1e4, 1e4)])
def test_the_safeguard_converges_from_anywhere(init):
    model = PLPNewton(init=init).fit(DATA)
    assert_allclose(parameters(model), parameters(PLPNewton().fit(DATA)), rtol=1e-9)
    assert_allclose(model.history_[-1], parameters(model)[:2])
    assert model.history_.shape == (model.n_iter_, 2)


def test_plain_steps_with_covariates():
    safe = PLPNewton().fit(DATA)
    plain = PLPNewton(init=(safe.beta_, safe.theta_), safeguard=False).fit(DATA)
    assert_allclose(parameters(plain), parameters(safe), rtol=1e-9)


def test_the_scale_of_a_covariate_is_irrelevant():
    scales = np.array([1, 1e9, 1e-9])
    model, scaled = PLPNewton().fit(DATA), PLPNewton().fit(DATA.X * scales, DATA.y)
    assert_allclose(scaled.coef_ * scales[1:], model.coef_, rtol=1e-9)
    assert_allclose(scaled.standard_errors_[2:] * scales[1:], model.standard_errors_[2:], rtol=1e-7)


def test_curves_take_covariates_by_position_or_name():
    model = PLPNewton().fit(DATA)
    baseline = model.beta_ / model.theta_ * (50 / model.theta_) ** (model.beta_ - 1)
    expected = baseline * np.exp(model.coef_ @ [0.5, -1])
    for given in ([0.5, -1], {"z1": -1, "z0": 0.5}, pd.DataFrame({"z1": [-1], "z0": [0.5]})):
        assert model.intensity(50, covariates=given) == pytest.approx(expected)
    assert_allclose(model.intensity(50, covariates=[[0, 0], [0.5, -1]]), [baseline, expected])
    for given in (None, [1], {"z0": 1}, [1, np.inf]):
        with pytest.raises(ValueError, match=r"\['z0', 'z1'\]"):
            model.mtbf(50, covariates=given)
    assert "coef[z1]" in model.summary()


@pytest.mark.parametrize("extra", [lambda z: 2 * z + 1, lambda z: np.full_like(z, 0.1)])
def test_collinear_covariates_warn_and_still_predict(extra):
    X = np.column_stack([FLEET.X, extra(FLEET.X[:, 1])])
    with pytest.warns(ConvergenceWarning, match="collinear"):
        model = PLPNewton().fit(X, FLEET.y)
    clean = PLPNewton().fit(FLEET)
    assert_allclose(model.predict(X), clean.predict(FLEET.X))
    assert_allclose(model.predict_interval(X[:2]), clean.predict_interval(FLEET.X[:2]))
    assert model.aic_ == pytest.approx(clean.aic_)
    assert model.standard_errors_[0] == pytest.approx(clean.standard_errors_[0])
    assert model.standard_errors_[-1] == np.inf
    with pytest.raises(ValueError, match="collinear"):
        model.interval("mtbf", covariates=[1, 50])
    assert PLPNewton(alpha=1).fit(X, FLEET.y).converged_


@pytest.mark.parametrize("safeguard", [True, False])
def test_too_few_iterations_warn_and_give_no_bounds(safeguard):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = PLPNewton(init=(0.55, 3), safeguard=safeguard, max_iter=1).fit(load_crow())
    assert not model.converged_
    assert "NOT CONVERGED" in model.summary()
    for ask in (lambda: model.interval("beta"), lambda: model.forecast(4000)):
        with pytest.raises(ValueError, match="did not converge"):
            ask()


def test_a_group_without_failures_has_no_maximum():
    X = np.vstack([np.column_stack([FLEET.X[:, 0], np.zeros(len(FLEET))]), [0, 1]])
    y = np.append(FLEET.y, FLEET.y[-1])
    with pytest.raises(ValueError, match=r"no maximum.*alpha > 0"):
        PLPNewton().fit(X, y)
    assert PLPNewton(alpha=1).fit(X, y).coef_[0] < 0


def test_a_covariate_far_from_zero_asks_for_centring():
    with pytest.raises(ValueError, match="Centre"):
        PLPNewton().fit(FLEET.X + np.array([0, 1e5]), FLEET.y)


def test_a_steep_law_in_a_narrow_window():
    X, y = 1e6 + np.sqrt(np.arange(50.0))[:, None], np.diff(np.sqrt(np.arange(51.0)))
    assert PLPNewton().fit(X, y).beta_ == pytest.approx(PLPMLE().fit(X, y).beta_, rel=1e-8)


def test_two_groups_give_the_textbook_rate_ratio():
    frame = pd.DataFrame(
        {"time": [3, 9, 20, 44, 70, 95, 12, 61, 100, 100], "event": [1] * 8 + [0, 0]}
    )
    frame["system"] = frame["new"] = [0] * 6 + [1, 1, 0, 1]
    model = PLPNewton().fit(FailureData.from_frame(frame, covariates=["new"]))
    normal = stats.norm(np.log(2 / 6), np.sqrt(1 / 2 + 1 / 6))
    expected = [normal.mean(), normal.std(), 1 / 3, *np.exp(normal.interval(0.9)), 2 * normal.sf(0)]
    table = model.coefficients(level=0.9)
    assert list(table) == ["estimate", "se", "rate_ratio", "low", "high", "pvalue"]
    assert table.loc["new"].tolist() == pytest.approx(expected)
    assert model.summary().split("\n")[-1].split() == [
        "new",
        "0.3333",
        "0.06728",
        "to",
        "1.652",
        "0.18",
    ]


def test_coefficients_that_the_data_leave_open():
    data = reference.random_data(0, "fleet", 1)
    assert PLPNewton().fit(data.X[:, :1], data.y).coefficients().empty
    with pytest.warns(ConvergenceWarning, match="collinear"):
        model = PLPNewton().fit(data.X[:, [0, 1, 1]], data.y)
    assert (
        model.coefficients()[["low", "high", "pvalue"]].to_numpy().tolist() == [[0, np.inf, 1]] * 2
    )


@pytest.mark.parametrize("design", reference.DESIGNS)
@pytest.mark.parametrize("beta", [1e-3, 1.0, 300.0])
def test_steps_on_plain_numbers_are_those_on_arrays(design, beta):
    model = PLPNewton(init=(beta, 1.0)).fit(reference.random_data(0, design))
    likelihood, steps = model._likelihood(), []
    options = {"n_failures": likelihood.n, "tol": 1e-6, "max_iter": 100, "on_step": steps.append}
    maximize(likelihood.profile, np.array([beta]), **options)
    assert_allclose(model.history_[:, 0], np.ravel(steps), rtol=1e-8)
