import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from plpkit import FailureData, PLPNewton
from plpkit._data.spells import spells_of
from plpkit._models.power_law.fisher import SandwichBounds, robust_covariance
from plpkit.datasets import load_crow
from plpkit.stats import likelihood_ratio_test
from tests import reference
from tests.support import printed, published

FLEET = reference.random_data(0, "mixed", 1, n_systems=30)


def uncorrected_errors(data):
    peak = PLPNewton().fit(data)._at_maximum()
    spread = robust_covariance(peak.likelihood, peak.point, spells_of(data), correct=False)
    return np.sqrt(SandwichBounds(peak, *spread).parameter_covariance().diagonal())


@pytest.mark.parametrize(
    ("name", "covariates", "errors"),
    [
        ("valve_seat", [], "0.180362"),
        ("cgd", ["treated", "female", "age"], "0.172672 0.313554 0.372792 0.0137746"),
    ],
)
def test_reference_values_before_the_correction(name, covariates, errors):
    data = published(name, covariates)
    plain = np.delete(uncorrected_errors(data), 1)
    assert list(plain) == list(map(printed, errors.split()))
    ratios = np.delete(PLPNewton(errors="robust").fit(data).standard_errors_, 1) / plain
    assert ((ratios > 1) & (ratios < 1.05)).all()


def test_counts_and_late_entry_against_numerical_scores():
    model = PLPNewton().fit(FLEET)
    point = np.array([model.beta_, np.log(model.theta_), *model.coef_])

    def expand(rows):
        return reference.derivatives(
            lambda x: reference.log_likelihood(
                FLEET.X[rows], FLEET.y[rows], x[0], np.exp(x[1]), x[2:]
            ),
            point,
        )

    scores = np.array([expand(FLEET.groups == system)[0] for system in range(30)])
    influences = np.linalg.solve(expand(slice(None))[1], scores.T)
    assert_allclose(uncorrected_errors(FLEET), np.linalg.norm(influences, axis=1), rtol=1e-4)


def test_equal_systems_give_students_interval_for_the_mean_count():
    counts = np.random.default_rng(0).poisson(np.linspace(1, 15, 24))
    times = np.concatenate([np.linspace(0, 10, count + 2)[1:-1] for count in counts])
    data = FailureData.from_times(
        times, system=np.repeat(range(24), counts), end=dict.fromkeys(range(24), 10)
    )
    model = PLPNewton(errors="robust").fit(data)
    expected = stats.t(23, np.log(counts.mean()), stats.sem(counts) / counts.mean()).interval(0.95)
    assert_allclose(np.log(model.interval("expected_failures")), expected, rtol=1e-6)
    assert np.ptp(model.forecast(1000)[1:]) != np.ptp(PLPNewton().fit(data).forecast(1000)[1:])


def test_the_table_uses_the_same_errors():
    model = PLPNewton(errors="robust").fit(FLEET.X, FLEET.y_by_system)
    assert model.coefficients()["se"].item() == model.standard_errors_[2]
    assert model.coef_ == PLPNewton().fit(FLEET).coef_
    with pytest.raises(ValueError, match="Leave method out"):
        model.interval("beta", method="likelihood")
    with pytest.raises(ValueError, match="takes the systems as alike"):
        likelihood_ratio_test(PLPNewton().fit(FLEET.X[:, :1], FLEET.y), model)


def test_too_few_systems_warn_even_if_only_on_one_side_of_a_covariate():
    with pytest.warns(UserWarning, match="Here are 5"):
        PLPNewton(errors="robust").fit(reference.random_data(0, "fleet"))
    X = np.column_stack([FLEET.X[:, 0], FLEET.groups < 2])
    with pytest.warns(UserWarning, match="as few as 2"):
        PLPNewton(errors="robust").fit(X, FLEET.y_by_system)


@pytest.mark.parametrize(
    ("errors", "arguments", "message"),
    [
        ("robust", (load_crow(),), "of one system"),
        ("robust", (FLEET.X, FLEET.y), "y_by_system"),
        ("sandwich", (FLEET,), "Use one of"),
    ],
)
def test_refusals(errors, arguments, message):
    with pytest.raises(ValueError, match=message):
        PLPNewton(errors=errors).fit(*arguments)
