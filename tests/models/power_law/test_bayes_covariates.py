import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp, softmax
from sklearn.exceptions import ConvergenceWarning

from docs.studies.logs import Design, draw_log, power_law
from plpkit import PLPBayes, PLPNewton
from plpkit.priors import Gamma
from tests import reference

RNG = np.random.default_rng(0)
# The older systems have the greater covariate, so that β and its coefficient go together.
Z = np.array([0, 0, 0.3, 1, 1, 2.5])
DATA = draw_log(power_law(1.4), Design(1.5 + Z, covariate=Z), RNG)
BETAS, COEFS = np.linspace(0.2, 4, 500)[:, None], np.linspace(-1.5, 2.5, 400)


def brute_force(log_prior, alpha=0):
    """Return the posterior on the grid, and the log exposures, with the level integrated out."""
    ends, n = DATA.systems["end"].to_numpy(), DATA.n_failures
    exposures = logsumexp(BETAS[..., None] * np.log(ends) + COEFS[:, None] * Z, axis=-1)
    logs = n * np.log(BETAS) + BETAS * np.log(DATA.times).sum() - n * exposures
    logs += COEFS * (DATA.systems["failures"] @ Z) - alpha * COEFS**2 / 2
    return softmax(logs + log_prior(BETAS)), exposures


@pytest.mark.parametrize(
    ("prior", "log_prior", "alpha"),
    [
        ("jeffreys", lambda beta: -np.log(beta), 0),
        (Gamma(40, 50), stats.gamma(40, scale=1 / 50).logpdf, 0),
        (stats.lognorm(0.3), stats.lognorm(0.3).logpdf, 9),
    ],
)
def test_against_brute_force(prior, log_prior, alpha):
    weights, exposures = brute_force(log_prior, alpha)
    model, mean = PLPBayes(prior, alpha=alpha).fit(DATA), np.sum(weights * BETAS)
    assert model.beta_ == pytest.approx(mean, rel=2e-4)
    assert model.posterior_.std() == pytest.approx(
        np.sum(weights * (BETAS - mean) ** 2) ** 0.5, 1e-3
    )
    coef = np.sum(weights * COEFS)
    assert model.coef_.item() == pytest.approx(coef, abs=2e-3)
    error = np.sum(weights * (COEFS - coef) ** 2) ** 0.5
    assert model.coefficients()["se"].item() == pytest.approx(error, rel=0.06)

    tilted = PLPBayes(prior, "higgins_tsokos", 5, 0.5, alpha=alpha).fit(DATA)
    up, down = (np.sum(weights * np.exp(f * BETAS)) for f in (5, -0.5))
    assert tilted.beta_ == pytest.approx(np.log(up / down) / 5.5, rel=5e-4)

    # Given β and the coefficient, the failures expected in all are Gamma(n).
    means = (3.0**BETAS - 2.0**BETAS) * np.exp(COEFS - exposures)
    for bound, tail in zip(
        model.interval("expected_failures", t=2, mission=1, covariates=[1]),
        (0.025, 0.975),
        strict=True,
    ):
        below = np.sum(weights * stats.gamma.cdf(bound / means, DATA.n_failures))
        assert below == pytest.approx(tail, abs=5e-3)  # bounds on rates are approximate


@pytest.mark.parametrize("design", ["fleet", "late", "grouped"])
def test_many_failures_leave_the_maximum_likelihood(design):
    data = reference.random_data(0, design, 2, n_systems=60)
    model, newton = PLPBayes().fit(data), PLPNewton().fit(data)
    assert_allclose([model.beta_, *model.coef_], [newton.beta_, *newton.coef_], atol=0.01)
    assert model.score(data) * len(data) == pytest.approx(model.log_likelihood_)
    assert model.aic_ == pytest.approx(newton.aic_, abs=0.05)
    assert_allclose(model.predict_interval(data.X[:3]), newton.predict_interval(data.X[:3]), 0.02)


def test_pickles_and_priors_from_the_data():
    model = PLPBayes("gamma").fit(DATA)
    assert pickle.loads(pickle.dumps(model)).summary() == model.summary()
    assert pickle.loads(pickle.dumps(model.posterior_)).mean() == model.beta_
    assert "rate ratio" in model.summary()


def test_refusals():
    with pytest.raises(ValueError, match="theta='marginal'"):
        PLPBayes(theta=2.0).fit(DATA)
    twice = np.column_stack([DATA.X, DATA.X[:, 1]])
    with pytest.warns(ConvergenceWarning, match="collinear"):
        model = PLPBayes().fit(twice, DATA.y)
    assert model.beta_ == pytest.approx(PLPBayes().fit(DATA).beta_)
    with pytest.raises(ValueError, match="collinear"):
        model.forecast(9, covariates=[0, 1])
