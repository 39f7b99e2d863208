"""Point estimates printed in papers and handbooks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from plpkit import PLPMLE, FailureData, LinearMTBF, PLPBayes, PLPNewton, PLPRegression
from plpkit.datasets import load_crow, load_lyu, load_sonata, load_three_systems
from plpkit.metrics import mse
from plpkit.priors import Burr
from tests.support import printed, published, published_frame

BUNDLED = {"crow": load_crow, "lyu": load_lyu, "sonata": load_sonata, "three": load_three_systems}
both_solvers = pytest.mark.parametrize("estimator", [PLPMLE, PLPNewton])


@both_solvers
@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("crow", "beta 0.48975275 theta 1.7440688 log_likelihood -202.859015 mtbf 166.2216"),
        ("lyu", "beta 0.748933 lambda 0.988826 log_likelihood -48.822350"),
        ("sonata", "beta 0.974573 lambda 0.019820 log_likelihood -153.353042"),
        ("three", "beta 0.948227904 theta 2.824738618"),
        ("reliawiki_22", "beta 0.6142104 lambda 0.4239422 mtbf 45.883"),
        ("milhdbk189_27", "beta 0.7163393 lambda 0.4538419 mtbf 15.511"),
        ("crow1975_three_systems", "beta 0.6153363 lambda 0.4605471"),
        ("halfbeak", "beta 2.76031 theta 5.447256"),
        ("valve_seat", "beta 1.399579 theta 553.643"),
        ("amsaa_windows", "beta 2.494469 theta 5263.816"),
        ("milhdbk189_aircraft_grouped", "beta 0.7528509 lambda 1.529306"),
        ("musa_sys1", "beta 0.4743842"),
        ("musa_sys5", "beta 0.8105329"),
        ("musa_sys40", "beta 0.3643539"),
    ],
)
def test_maximum_likelihood(estimator, name, figures):
    model = estimator().fit(BUNDLED[name]() if name in BUNDLED else published(name))
    words = figures.split()
    for key, value in zip(words[::2], words[1::2], strict=True):
        ours = model.mtbf(model.end_) if key == "mtbf" else getattr(model, f"{key}_")
        assert ours == printed(value), key


def test_crows_next_gap():
    assert PLPMLE().fit(load_crow()).predict([[3256.3]])[0] == printed("170.5555")


@both_solvers
def test_standard_errors(estimator):
    errors = estimator().fit(load_three_systems()).standard_errors_
    assert list(errors) == [printed("0.315"), printed("1.475")]
    assert estimator().fit(load_three_systems()).covariance_[0, 1] == printed("0.34344")
    errors = estimator().fit(published("halfbeak")).standard_errors_
    assert list(errors) == [printed("0.32759"), printed("1.02543")]


def test_the_papers_newton_steps():
    model = PLPNewton(init=(0.5, 1), safeguard=False).fit(load_three_systems())
    table = [
        (0.736837559, 2.039875655),
        (0.900782511, 2.700238496),
        (0.945284096, 2.817096422),
        (0.948216430, 2.824709958),
        (0.948227903, 2.824738618),
        (0.948227904, 2.824738618),
    ]
    assert model.n_iter_ == 6
    # The paper rounds to nine places after every step, so the last place can be off by one.
    assert_allclose(model.history_, table, atol=1e-9, rtol=0)


def test_unbiased_estimates():
    assert PLPMLE(unbiased=True).fit(published("crow1975_three_systems")).beta_ == printed(
        "0.5982436"
    )
    failures = FailureData.from_frame(published_frame("crow1975_three_systems").query("event == 1"))
    assert PLPMLE().fit(failures).beta_ == printed("0.6258677")
    assert PLPMLE(unbiased=True).fit(failures).beta_ == printed("0.5572605")
    nist = PLPMLE(unbiased=True).fit(published("nist_case_study"))
    assert (nist.beta_, nist.lambda_) == (printed("0.483506"), printed("0.2913"))
    assert nist.mtbf(1500) == printed("310.234")


def test_covariates():
    model = PLPNewton().fit(published("cgd", ["treated", "female", "age"]))
    assert (model.beta_, model.theta_) == (printed("1.254811"), printed("233.7644"))
    assert list(model.coef_) == [printed("-1.084228"), printed("-0.146177"), printed("-0.0281967")]
    assert model.log_likelihood_ == printed("-533.1955")


def test_duane():
    model = PLPRegression("cumulative").fit(published("reliawiki_22"))
    assert (1 - model.beta_, model.mtbf(620)) == (printed("0.42531"), printed("46.747"))


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("musa_sys40", ["2.8974", "3.335", "3.509"]),
        ("musa_sys1", ["2.0033", "2.001", "1.975"]),
        ("musa_sys5", ["2.7815", "2.797", "2.770"]),
    ],
)
def test_mostafas_errors_on_log_gaps(name, errors):
    gaps = published_frame(name)["gap"].to_numpy()
    y = np.log(gaps[gaps > 0])
    t = np.cumsum(y)
    fitted = [
        LinearMTBF().fit(t).predict(t[:, None]),
        PLPRegression().fit(t).mtbf(t),
        PLPMLE().fit(t).mtbf(t),
    ]
    assert [mse(y, values) for values in fitted] == [printed(error) for error in errors]


def test_bayes_on_crows_data():
    crow = load_crow()
    assert 40 / PLPBayes().fit(crow).beta_ == printed("81.673865")
    assert PLPBayes(loss="higgins_tsokos").fit(crow).beta_ == printed("0.48977722")
    model = PLPBayes("burr", "higgins_tsokos", theta="mle").fit(crow)
    assert model.beta_ == printed("0.50122")
    figures = {"alpha": "4.258", "kappa": "1.0075", "loc": "0.427", "scale": "0.1177"}
    assert model.prior_.get_params() == {key: printed(value) for key, value in figures.items()}


def test_the_papers_adjusted_theta():
    # A prior so narrow that it hands back the paper's beta.
    model = PLPBayes(Burr(50, 1, 0.501199 - 1e-10, 1e-10)).fit(load_crow())
    assert model.adjusted_theta_ == pytest.approx(2.07143, abs=2e-5)


@both_solvers
def test_the_end_of_observation_counts(estimator):
    assert estimator().fit([3, 9, 20]).beta_ == printed("1.1129")
    assert estimator().fit(FailureData.from_times([3, 9, 20], end=60)).beta_ == printed("0.501")


@both_solvers
def test_a_failure_free_system_adds_exposure(estimator):
    alone = estimator().fit(FailureData.from_times([3, 9, 20], end=60))
    fleet = FailureData.from_times([3, 9, 20], system=["A"] * 3, end={"A": 60, "B": 60})
    assert estimator().fit(fleet).mtbf(60) == pytest.approx(2 * alone.mtbf(60))


@pytest.mark.parametrize("estimator", [PLPMLE, PLPNewton, PLPBayes])
def test_late_entry_without_a_maximum(estimator):
    data = FailureData.from_times(
        [11, 21, 25, 13, 27], system=list("AAABB"), start={"A": 10, "B": 12}, end={"A": 35, "B": 60}
    )
    with pytest.raises(ValueError, match="no maximum at β > 0"):
        estimator().fit(data)
