import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from plpkit import FailureData, PowerLawProcess, _core
from plpkit._data.spells import Spells, spells_of
from plpkit._processes.likelihood import Likelihood
from plpkit.datasets import load_three_systems
from tests import reference

pytestmark = pytest.mark.usefixtures("all_loops")


@pytest.mark.parametrize("n_covariates", [0, 2])
@pytest.mark.parametrize("design", reference.DESIGNS[2:])
def test_value_gradient_and_hessian_match_the_plain_formula(design, n_covariates):
    data = reference.random_data(1, design, n_covariates)
    weight = np.random.default_rng(0).uniform(0.5, 2, len(data))
    likelihood = Likelihood(spells_of(data, weight).tally())
    point, theta = np.array([0.8, *[0.2, -0.1][:n_covariates]]), 3.0

    def plain(x):
        coef = likelihood.coef(x[:-1])
        return reference.log_likelihood(data.X, data.y, x[0], theta * x[-1], coef, weight)

    ours = likelihood.expand(point, np.log(theta))
    gradient, hessian = reference.derivatives(plain, np.append(point, 1.0))
    assert ours.value == pytest.approx(plain(np.append(point, 1.0)), rel=1e-12)
    assert_allclose(ours.gradient, gradient, rtol=1e-6)
    assert_allclose(ours.hessian, hessian, rtol=1e-5, atol=1e-5 * np.abs(hessian).max())


@pytest.mark.parametrize("design", reference.DESIGNS[2:])
def test_derivatives_of_the_penalised_profile(design):
    likelihood = Likelihood(spells_of(reference.random_data(2, design, 2)).tally(), ridge=3.0)
    point = np.array([1.3, 0.3, -0.2])
    gradient, hessian = reference.derivatives(lambda x: likelihood.profile(x).value, point, 1e-3)
    assert_allclose(likelihood.profile(point).gradient, gradient, rtol=1e-5)
    assert_allclose(likelihood.profile(point).hessian, hessian, atol=1e-5 * np.abs(hessian).max())


@pytest.mark.parametrize("beta", [1e-6, 0.02, 1.0, 30.0])
@pytest.mark.parametrize("width", [1e-12, 1e-4, 0.0999, 0.1001, 3.0, 500.0])
def test_narrow_and_wide_windows_keep_their_accuracy(beta, width):
    runs = np.array([[0.0], [width], [1.0], [1.0], [1.0]])
    (value,), (mean,), (variance,) = _core.exposure_moments(runs, np.array([[beta]]), 0, 1)
    with mpmath.workdps(80):
        exact = mpmath.taylor(lambda b: mpmath.log(-mpmath.expm1(-b * width) / b), beta, 2)
    assert value == pytest.approx(float(exact[0]), rel=1e-13, abs=1e-15)
    assert mean.item() == pytest.approx(float(exact[1]), rel=1e-13)
    assert variance.item() == pytest.approx(2 * float(exact[2]), rel=1e-11)


def test_many_runs_with_effects_that_would_overflow():
    rng = np.random.default_rng(0)
    size = 140_000
    X = np.column_stack([rng.uniform(1, 9, size), np.linspace(-1, 1, size)])
    likelihood = Likelihood(Spells(X, np.ones(size)).tally())
    point = likelihood.point(1.0, np.array([900.0]))
    logs = 900 * X[:, 1] - np.log(likelihood.tally.scale)
    shares = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    ours = likelihood.log_exposure(point)
    spread = shares @ (X[:, 1] - shares @ X[:, 1]) ** 2
    assert ours.value == pytest.approx(np.logaddexp.reduce(logs), rel=1e-11)
    assert ours.hessian[1, 1] == pytest.approx(spread * likelihood.basis.item() ** 2, rel=1e-7)


def test_the_public_derivatives_take_the_steps_of_karbasian_and_ibrahim():
    data, point = load_three_systems(), np.array([0.5, 1.0])
    table_2 = [(0.736837559, 2.039875655), (0.900782511, 2.700238496), (0.945284096, 2.817096422)]
    for step in table_2:
        process = PowerLawProcess(*point)
        point -= np.linalg.solve(process.hessian(data), process.gradient(data))
        assert point == pytest.approx(step, abs=1e-9)
    best = PowerLawProcess(0.948227904, 2.824738618)
    assert best.gradient(data) == pytest.approx([0, 0], abs=1e-7)
    errors = np.sqrt(np.diag(np.linalg.inv(-best.hessian(data))))
    assert errors == pytest.approx([0.315, 1.475], abs=5e-4)


def test_the_public_derivatives_are_those_of_the_formula():
    def formula(beta, theta):
        means = [(b / theta) ** beta - (a / theta) ** beta for a, b in ((2, 5), (5, 9))]
        return sum(
            k * mpmath.log(m) - m - mpmath.loggamma(k + 1)
            for k, m in zip((4, 1), means, strict=True)
        )

    data, process = FailureData.from_counts([5, 9], [4, 1], start=2), PowerLawProcess(0.7, 1.3)
    found = [process.log_likelihood(data), *process.gradient(data), *process.hessian(data).ravel()]
    orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)
    assert found == pytest.approx([float(mpmath.diff(formula, (0.7, 1.3), x)) for x in orders])
