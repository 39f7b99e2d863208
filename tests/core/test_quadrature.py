"""The posterior quadrature, against closed forms and against mpmath."""

import itertools

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.special import kve

from plpkit import FailureData, PLPBayes
from plpkit.datasets import load_crow
from plpkit.priors import Burr, Gamma, InverseGamma, Kernel
from tests import reference

ACCURACY = {"rel": 1e-9, "abs": 0}
HT = {"loss": "higgins_tsokos", "f1": 1.5, "f2": 0.5}


def history(n, beta=0.7):
    times = np.cumsum(np.random.default_rng(n).exponential(size=n)) ** (1 / beta)
    return times, float(np.log(times[-1] / times).sum())


def gamma_ht(shape, rate, f1, f2):
    return shape * (np.log1p(f2 / rate) - np.log1p(-f1 / rate)) / (f1 + f2)


@pytest.mark.usefixtures("all_loops")
@pytest.mark.parametrize("n", [3, 4, 10, 40, 1000, 10**6])
@pytest.mark.parametrize(("shape", "rate"), [(0, 0), (2, 3), (0.01, 0.01), (5e4, 1e3), (1e4, 3e5)])
def test_conjugate_priors(n, shape, rate):
    times, total = history(n)
    prior = Gamma(shape, rate) if shape else "jeffreys"
    model = PLPBayes(prior).fit(times)
    exact = stats.gamma(n + max(shape, 0), scale=1 / (total + rate))
    assert model.beta_ == pytest.approx(exact.mean(), **ACCURACY)
    assert model.posterior_.std() == pytest.approx(exact.std(), **ACCURACY)
    # Further out, SciPy's own quantiles miss 1e-9 at a million failures.
    levels = np.array([1e-4, 0.025, 0.5, 0.9])
    assert model.posterior_.ppf(levels) == pytest.approx(exact.ppf(levels), **ACCURACY)
    expected = gamma_ht(n + shape, total + rate, 1.5, 0.5)
    assert PLPBayes(prior, **HT).fit(times).beta_ == pytest.approx(expected, **ACCURACY)


@pytest.mark.parametrize("f1", [1e-9, 1e-3, 1, 10, 25, 60, 81, 81.67])
@pytest.mark.parametrize("f2", [1e-9, 1, 100, 5e3])
def test_any_tilt_that_has_an_estimate(f1, f2):
    times = load_crow().times
    model = PLPBayes(loss="higgins_tsokos", f1=f1, f2=f2).fit(times)
    total = np.log(times[-1] / times).sum()
    assert model.beta_ == pytest.approx(gamma_ht(40, total, f1, f2), **ACCURACY)


@pytest.mark.parametrize(
    ("n", "shape", "scale"), [(3, 2, 1), (40, 3, 2), (40, 90, 900), (9, 70, 1)]
)
def test_inverse_gamma_gives_a_bessel_ratio(n, shape, scale):
    times, total = history(n)
    order, argument = n - shape, 2 * np.sqrt(total * scale)
    expected = np.sqrt(scale / total) * kve(order + 1, argument) / kve(order, argument)
    model = PLPBayes(InverseGamma(shape, scale)).fit(times)
    assert model.beta_ == pytest.approx(expected, **ACCURACY)


def by_mpmath(log_density, low, points):
    """The mean and the Higgins-Tsokos estimate; `log_density` takes the distance above `low`."""
    with mpmath.workdps(25):
        points = sorted({0.0, *(float(point) for point in points if point > 0)})
        heights = [log_density(mpmath.mpf(a + b) / 2) for a, b in itertools.pairwise(points)]
        top, cache = max(heights), {}
        # Tanh-sinh copes with kinks and poles at the ends of each piece.
        near_top = np.convolve([height > top - 70 for height in heights], [1, 1, 1], "same")
        pieces = list(itertools.compress(itertools.pairwise(points), near_top))

        def density(x):
            if x not in cache:
                cache[x] = mpmath.exp(log_density(x) - top)
            return cache[x]

        def integral(function):
            return sum(
                mpmath.quad(lambda x: function(low + x) * density(x), piece, maxdegree=4)
                for piece in pieces
            )

        up, down = integral(lambda b: mpmath.exp(1.5 * b)), integral(lambda b: mpmath.exp(-b / 2))
        return float(integral(lambda b: b) / integral(lambda b: 1)), float(
            mpmath.log(up / down) / 2
        )


def assert_matches(prior, times, expected, **options):
    assert PLPBayes(prior, **options).fit(times).beta_ == pytest.approx(expected[0], **ACCURACY)
    model = PLPBayes(prior, **HT, **options).fit(times)
    assert model.beta_ == pytest.approx(expected[1], **ACCURACY)


def around(centre, spread):
    return centre + spread * np.array([-30, -12, -6, -2, 0, 2, 6, 12, 30])


@pytest.mark.parametrize(
    ("n", "alpha", "kappa", "loc", "scale"),
    [
        (3, 4.258, 1.0075, 0.427, 0.1177),
        (40, 4.258, 1.0075, 0.427, 0.1177),
        (10**6, 4.258, 1.0075, 0.427, 0.1177),
        (40, 0.6, 2.0, 0.5, 0.3),  # a pole at loc
        (40, 1.3, 0.5, -0.4, 1.0),
        (10**6, 2.5, 1.0, 2.0, 0.5),  # the data lie far outside the support
        (40, 60.0, 0.35, 0.0, 0.1),  # a narrow prior with a heavy tail
        (12, 400.0, 0.02, 0.0, 0.2),  # two modes
        (1000, 8.0, 3.0, 0.0, 40.0),
    ],
)
def test_burr(n, alpha, kappa, loc, scale):
    times, total = history(n)
    low = max(loc, 0.0)

    def log_density(x):
        z = (x + (low - loc)) / scale
        prior = (alpha - 1) * mpmath.log(z) - (kappa + 1) * mpmath.log1p(z**alpha)
        return n * mpmath.log(low + x) - total * (low + x) + prior

    points = [
        *np.geomspace(1e-9, 100, 24),
        *around(n / total - low, np.sqrt(n) / total),
        *around(scale + loc - low, scale / alpha),
    ]
    assert_matches(Burr(alpha, kappa, loc, scale), times, by_mpmath(log_density, low, points))


KERNELS = {
    "epanechnikov": lambda x: 1 - x**2,
    "cosine": lambda x: mpmath.cos(mpmath.pi * x / 2),
    "biweight": lambda x: (1 - x**2) ** 2,
    "triweight": lambda x: (1 - x**2) ** 3,
    "triangle": lambda x: 1 - x,
    "uniform": lambda x: 1,
    "tricube": lambda x: (1 - x**3) ** 3,
    "gaussian": lambda x: mpmath.exp(-(x**2) / 2),
    "logistic": lambda x: 1 / (2 + 2 * mpmath.cosh(x)),
}


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize(
    ("n", "samples"),
    [(3, [0.0625, 0.5, 0.5625, 1.5]), (40, [0.5, 0.5625, 1.0]), (10**5, [0.25, 1.5])],
)
def test_kernels_with_kinks_islands_and_data_between_them(name, n, samples):
    (times, total), width = history(n), 0.125
    reach = np.inf if name in ("gaussian", "logistic") else 1

    def log_density(beta):
        distances = [abs(beta - sample) / width for sample in samples]
        prior = sum(KERNELS[name](x) for x in distances if x < reach)
        return n * mpmath.log(beta) - total * beta + mpmath.log(prior)

    # With data far off, the mass lies in a thin layer inside an edge of the support.
    layers = np.geomspace(1e-6, 1e-2, 9) if n > 1000 else []
    steps = np.array([0, width, *(width - layer for layer in layers)])
    points = [
        *np.add.outer(samples, [*steps, *-steps]).ravel(),
        *around(n / total, np.sqrt(n) / total),
        *[2, 3, 5],
    ]
    assert_matches(Kernel(samples, name, width), times, by_mpmath(log_density, 0, points))


@pytest.mark.parametrize(
    ("prior", "log_prior", "kinks"),
    [
        (stats.lognorm(0.4), lambda b: -mpmath.log(b) - mpmath.log(b) ** 2 / 0.32, []),
        (stats.norm(3, 0.01), lambda b: -((b - 3) ** 2) / 2e-4, around(3, 0.01)),
        (stats.norm(0.5, 1), lambda b: -((b - 0.5) ** 2) / 2, []),
        (stats.uniform(0.25, 0.25), lambda b: mpmath.log(0.25 < b < 0.5), [0.25, 0.5]),
        (
            stats.triang(0.3125, 0.25, 1),
            lambda b: mpmath.log(max(0, min((b - 0.25) / 0.3125, (1.25 - b) / 0.6875))),
            [0.25, 0.5625, 1.25],
        ),
        (stats.beta(2, 1.5), lambda b: mpmath.log(b * mpmath.sqrt(max(0, 1 - b))), [1]),
    ],
)
def test_scipy_distributions(prior, log_prior, kinks):
    times, total = history(40)
    points = [*around(40 / total, np.sqrt(40) / total), *kinks]
    expected = by_mpmath(lambda b: 40 * mpmath.log(b) - total * b + log_prior(b), 0, points)
    assert_matches(prior, times, expected)


@pytest.mark.parametrize(("n", "theta"), [(3, 1.0), (40, 1.0), (40, 1e-9), (40, 1e4), (10**5, 5.0)])
def test_known_theta(n, theta):
    times, total = history(n)
    ratio = mpmath.log(mpmath.mpf(times[-1]) / theta)

    def log_density(beta):
        return (n - 1) * mpmath.log(beta) + (n * ratio - total) * beta - mpmath.exp(ratio * beta)

    grid = np.geomspace(1e-3, 10, 4000)
    logs = (n - 1) * np.log(grid) + (n * float(ratio) - total) * grid - np.exp(float(ratio) * grid)
    mode = grid[logs.argmax()]
    points = [*around(mode, mode / np.sqrt(n) / 6), *around(mode, mode / np.sqrt(n))]
    assert_matches("jeffreys", times, by_mpmath(log_density, 0, points), theta=theta)


@pytest.mark.parametrize("design", reference.DESIGNS)
def test_every_design_against_a_fine_grid(design):
    data = reference.random_data(3, design)
    betas, logs = np.linspace(0.05, 5, 900), []
    for beta in betas:
        # With lambda integrated out, the likelihood is proportional to its profile.
        exposure = (
            (data.X[:, 0] + reference.fields(data.y)[0]) ** beta - data.X[:, 0] ** beta
        ).sum()
        theta = (exposure / data.n_failures) ** (1 / beta)
        logs.append(reference.log_likelihood(data.X, data.y, beta, theta) + np.log(beta) - 2 * beta)
    weights = np.exp(logs - np.max(logs))
    expected = weights @ betas / weights.sum()
    assert PLPBayes(Gamma(2, 2)).fit(data).beta_ == pytest.approx(expected, **ACCURACY)


def test_a_very_large_beta():
    data = FailureData.from_times(1e6 + np.arange(40.0))
    total = np.log(data.times[-1] / data.times).sum()
    assert PLPBayes().fit(data).beta_ == pytest.approx(40 / total, **ACCURACY)
