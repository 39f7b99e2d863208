import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from plpkit import PLPMLE, FailureData, PLPBayes
from plpkit.datasets import load_crow
from plpkit.priors import Burr, Gamma, InverseGamma, Kernel
from tests import reference

CROW = load_crow()
TOTAL = np.log(CROW.times[-1] / CROW.times).sum()


def higgins_tsokos(prior="jeffreys", **options):
    return PLPBayes(prior, "higgins_tsokos", **options).fit(CROW).beta_


def test_the_posterior_is_a_distribution():
    posterior, exact = PLPBayes().fit(CROW).posterior_, stats.gamma(40, scale=1 / TOTAL)
    betas = np.array([[-1, 0, 0.2], [0.5, 0.8, 1e300]])
    assert_allclose(posterior.pdf(betas), exact.pdf(betas), rtol=1e-9)
    assert_allclose(posterior.cdf(betas), exact.cdf(betas), rtol=1e-9)
    assert list(posterior.ppf([0, 1])) == [0, np.inf]
    assert type(posterior.ppf(0.3)) is type(posterior.cdf(0.3)) is type(posterior.pdf(0.3)) is float
    with pytest.raises(ValueError, match="between 0 and 1"):
        posterior.ppf(95)


def test_a_posterior_with_islands():
    posterior = PLPBayes(Kernel([0.4, 0.6], "uniform", 0.05)).fit(CROW).posterior_
    masses = np.diff(stats.gamma(41, scale=1 / TOTAL).cdf([0.35, 0.45, 0.55, 0.65]))[::2]
    assert_allclose(posterior.cdf([0.46, 0.54]), masses[0] / masses.sum(), rtol=1e-9)
    assert posterior.pdf(0.5) == 0
    levels = np.linspace(0.01, 0.99, 9)
    assert_allclose(posterior.cdf(posterior.ppf(levels)), levels, rtol=1e-9)


def test_f1_raises_the_estimate_and_f2_lowers_it():
    assert higgins_tsokos(f2=9) < higgins_tsokos() < higgins_tsokos(f1=9)


@pytest.mark.parametrize(
    ("prior", "limit"),
    [
        ("jeffreys", TOTAL),
        (Gamma(2, 5), TOTAL + 5),
        (stats.gamma(2, scale=1 / 5), TOTAL + 5),
        (InverseGamma(300, 150), TOTAL),
        (Burr(30, 10, 0, 0.5), TOTAL),
        (stats.lognorm(0.05, scale=0.5), TOTAL),
        (Kernel([0.5], "logistic", 0.1), TOTAL + 10),
    ],
)
def test_an_infinite_expected_loss_is_an_error(prior, limit):
    assert np.isfinite(higgins_tsokos(prior, f1=0.99 * limit))
    for f1 in (1.001 * limit, 50 * limit):
        with pytest.raises(ValueError, match=r"does not exist.*Lower f1"):
            higgins_tsokos(prior, f1=f1)


def test_the_limit_itself_has_no_estimate():
    with pytest.raises(ValueError, match="does not exist"):
        higgins_tsokos(f1=TOTAL)


def test_light_tails_allow_any_f1():
    assert 0.59 < higgins_tsokos(Kernel([0.5], bandwidth=0.1), f1=1e4) < 0.6
    assert 0.5 < higgins_tsokos(theta=1.7, f1=500) < 0.7


def test_the_treatments_of_theta():
    plugged, mle = PLPBayes(theta="mle").fit(CROW), PLPMLE().fit(CROW)
    known = PLPBayes(theta=mle.theta_).fit(CROW)
    assert plugged.beta_ == pytest.approx(known.beta_, rel=1e-12)
    assert known.theta_ == mle.theta_
    adjusted = 3256.3 / 40 ** (1 / known.beta_)
    assert [plugged.theta_, known.adjusted_theta_] == pytest.approx([adjusted, adjusted])
    expected = reference.log_likelihood(CROW.X, CROW.y, known.beta_, known.theta_)
    assert known.aic_ == pytest.approx(2 - 2 * expected)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("gamma", Gamma), ("inverse_gamma", InverseGamma), ("burr", Burr), ("kernel", Kernel)],
)
def test_named_priors_are_fitted_to_the_running_estimates(name, kind):
    t = CROW.times
    running = [k / np.log(t[k - 1] / t[:k]).sum() for k in range(3, 41)]
    expected = PLPBayes(kind.from_samples(running)).fit(CROW).beta_
    assert PLPBayes(name).fit(CROW).beta_ == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["gamma", "kernel"])
def test_fits_to_one_log_do_not_share_their_named_prior(name):
    first = PLPBayes(name).fit(CROW)
    if name == "kernel":
        first.prior_.samples *= 2
    else:
        first.prior_.set_params(rate=1)
    assert PLPBayes(name).fit(CROW).beta_ == first.beta_
    assert PLPBayes(name).fit(CROW.times[:-1]).prior_.pdf(0.5) != first.prior_.pdf(0.5)


def test_a_fit_keeps_its_prior_when_the_parameters_change():
    model = PLPBayes(Gamma(2, 2)).fit(CROW)
    model.set_params(prior__rate=500, theta=3.0)
    assert model.posterior_.mean() == pytest.approx(42 / (TOTAL + 2))


def test_jeffreys_with_late_entry_warns_only_when_its_cut_matters():
    assert PLPBayes().fit(CROW.X[1:], CROW.y[1:]).beta_ == pytest.approx(0.5, abs=0.05)
    with pytest.warns(UserWarning, match="proper prior"):
        PLPBayes().fit(CROW.X[8:], CROW.y[8:])


def test_a_proper_prior_copes_without_a_maximum():
    data = FailureData.from_times([11, 12, 13, 21], start=10, end=60)
    assert 0.1 < PLPBayes(Gamma(4, 4)).fit(data).beta_ < 1


@pytest.mark.parametrize("n_samples", [30, 200, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_a_histogram_prior_against_its_closed_form(n_samples, seed):
    times = np.array([3, 9, 20, 55.0])
    total = np.log(55 / times).sum()
    heights, edges = np.histogram(np.random.default_rng(seed).lognormal(-0.3, 0.6, n_samples), 50)
    masses = [heights @ np.diff(stats.gamma(shape).cdf(total * edges)) for shape in (5, 6)]
    model = PLPBayes(stats.rv_histogram((heights, edges), density=False)).fit(times)
    assert model.beta_ == pytest.approx(5 / total * masses[1] / masses[0], rel=1e-8)


@pytest.mark.parametrize("prior", ["jeffreys", stats.lognorm(0.5)], ids=["built-in", "SciPy"])
def test_the_posterior_can_be_pickled(prior):
    posterior = PLPBayes(prior).fit([3, 9, 20, 55]).posterior_
    assert pickle.loads(pickle.dumps(posterior)).ppf(0.3) == posterior.ppf(0.3)


def test_a_loss_that_does_nothing_or_too_much_is_pointed_out():
    with pytest.warns(UserWarning, match="no effect under the squared error"):
        PLPBayes(f1=8).fit(load_crow())
    model = PLPBayes(loss="higgins_tsokos", f1=50).fit(load_crow())
    with pytest.warns(UserWarning, match="its bounds widened to reach it"):
        expected, _, high = model.forecast(10_000)
    assert expected <= high < expected + 1
