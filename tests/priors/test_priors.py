import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from plpkit.priors import Burr, Gamma, InverseGamma, Jeffreys, Kernel
from plpkit.priors._burr import burr_roughness
from plpkit.priors._kernel import KERNELS

PAIRS = [
    (Gamma(3, 4), stats.gamma(3, scale=1 / 4)),
    (InverseGamma(5, 2), stats.invgamma(5, scale=2)),
    (Burr(4, 1.5, 0.3, 0.2), stats.burr12(4, 1.5, 0.3, 0.2)),
    (Burr(2, 3, -0.1, 1.0), stats.burr12(2, 3, -0.1, 1.0)),
]


@pytest.mark.parametrize(("prior", "twin"), PAIRS)
def test_densities_and_draws_match_scipy(prior, twin):
    betas = np.array([0.05, 0.31, 0.5, 2, 40])
    assert_allclose(prior.pdf(betas), twin.pdf(betas), rtol=1e-12)
    assert prior.pdf(-1) == 0
    assert stats.kstest(prior.rvs(5000, random_state=0), twin.cdf).pvalue > 0.01


@pytest.mark.parametrize(("prior", "twin"), PAIRS[:3])
def test_from_samples_is_the_maximum_likelihood(prior, twin):
    samples = twin.rvs(3000, random_state=0)
    fixed = {} if isinstance(prior, Burr) else {"floc": 0}
    theirs = twin.dist(*twin.dist.fit(samples, *twin.args[: twin.dist.numargs], **fixed))
    ours = np.log(type(prior).from_samples(samples).pdf(samples)).sum()
    assert ours >= max(theirs.logpdf(samples).sum(), twin.logpdf(samples).sum()) - 1e-6


@pytest.mark.parametrize("name", KERNELS)
def test_kernel_constants_and_draws(name):
    prior, facts = Kernel([50.0], name, 1.0), KERNELS[name]

    def integral(function):
        return quad(lambda x: function(x, prior.pdf(50 + x)), -45, 45, points=[-1, 0, 1])[0]

    assert integral(lambda x, k: k) == pytest.approx(1)
    assert integral(lambda x, k: k**2) == pytest.approx(facts.roughness)
    assert integral(lambda x, k: x**2 * k) == pytest.approx(facts.variance)
    assert prior.rvs(20_000, random_state=0).var() == pytest.approx(facts.variance, rel=0.05)


def test_the_amise_bandwidth_is_the_minimum():
    samples = Burr(5, 1, 0.3, 0.2).rvs(60, random_state=0)
    best = minimize_scalar(
        lambda h: Kernel(samples, bandwidth=h).amise(), bounds=(0.01, 0.5), method="bounded"
    )
    assert Kernel.from_samples(samples).bandwidth == pytest.approx(best.x, rel=1e-3)
    assert Kernel(samples, "gaussian").amise() / best.fun == pytest.approx(1.0408, abs=5e-5)


def test_few_samples_give_silvermans_rule():
    samples = np.array([0.4, 0.5, 0.7])
    expected = (4 / 3 / 3) ** 0.2 * samples.std(ddof=1)
    assert Kernel.from_samples(samples, "gaussian").bandwidth == pytest.approx(expected)


def test_burr_roughness_against_differences():
    x, step = np.linspace(1e-4, 3, 300_000, retstep=True)
    second = np.diff(stats.burr12(4.5, 1.3, scale=0.2).pdf(x), 2) / step**2
    assert burr_roughness(4.5, 1.3, 0.2) == pytest.approx((second**2).sum() * step, rel=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Jeffreys().rvs(), "improper"),
        (lambda: Gamma.from_samples([0.5, 0.5]), "2 different"),
        (lambda: InverseGamma.from_samples([0.5, -1]), "above 0"),
        (lambda: Burr.from_samples([0.5, 0.6, np.nan, 0.7, 0.8, 0.9]), "finite"),
        (lambda: Kernel([]).pdf(1), "different samples"),
        (lambda: Gamma(1, 1).pdf(np.nan), "NaN"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
