import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import gamma, k1

from plpkit import PLPMLE, FailureData, PLPNewton
from plpkit._models.power_law.exact import failure_truncated_factor, time_truncated_factor
from plpkit.datasets import load_crow, load_three_systems
from tests.support import printed, published


@pytest.mark.parametrize("estimator", [PLPMLE(), PLPMLE(unbiased=True), PLPNewton()], ids=repr)
@pytest.mark.parametrize(
    ("name", "quantity", "level", "low", "high"),
    [
        ("reliawiki_22", "mtbf", 0.9, "30.7445", "84.7972"),
        ("reliawiki_22", "beta", 0.9, "0.392872", "0.811372"),
        ("milhdbk189_27", "mtbf", 0.9, "9.86725", "26.08612"),
        ("crow1975_three_systems", "beta", 0.95, "0.430974", "0.832012"),
    ],
)
def test_published_bounds(estimator, name, quantity, level, low, high):
    model = estimator.fit(published(name))
    for method in ("auto", "exact"):
        assert model.interval(quantity, level=level, method=method) == (printed(low), printed(high))


def test_crows_tabled_factors():
    factors = [failure_truncated_factor(26, p) for p in (0.025, 0.975)]
    assert factors == [printed("0.63331"), printed("1.91933")]
    factors = [time_truncated_factor(27, p, p > 0.5) for p in (0.05, 0.95)]
    assert factors == [printed("0.636147"), printed("1.681786")]


@pytest.mark.parametrize("n", [2, 3, 12])
@pytest.mark.parametrize("p", [1e-4, 0.05, 0.4, 0.975])
def test_factors_against_bessel_functions(n, p):
    w = n**2 / failure_truncated_factor(n, p)
    # The product of Gamma(n) and Gamma(n - 1) has a Bessel density.
    below = quad(lambda x: 2 * x ** (n - 1.5) * k1(2 * x**0.5), 0, w, epsabs=0, epsrel=1e-13)[0]
    assert 1 - below / gamma(n) / gamma(n - 1) == pytest.approx(p, rel=1e-7)

    x = 2 * n / mpmath.sqrt(time_truncated_factor(n, p, p > 0.5))
    terms = [
        (x / 2) ** (2 * j - 1) / mpmath.factorial(j - 1) / mpmath.factorial(j)
        for j in range(1, n + 1 if p < 0.5 else n)
    ]
    assert float(sum(terms) / mpmath.besseli(1, x)) == pytest.approx(p, rel=1e-7)


@pytest.mark.parametrize(
    "factor", [failure_truncated_factor, lambda n, p: time_truncated_factor(n, p, p > 0.5)]
)
@pytest.mark.parametrize("n", [10**5, 10**7])
@pytest.mark.parametrize("p", [0.025, 0.9])
def test_factors_tend_to_the_normal_limit(factor, n, p):
    assert (factor(n, p) - 1) * (n / 2) ** 0.5 == pytest.approx(stats.norm.ppf(p), abs=8 / n**0.5)


def test_a_fleet_with_one_end_pools_into_one_process():
    pooled = FailureData.from_times([2, 5, 11, 17, 40], end=50)
    fleet = FailureData.from_times(pooled.times, system=list("ABABA"), end=50)
    low, high = PLPMLE().fit(pooled).interval("mtbf", method="exact")
    model = PLPMLE().fit(fleet)
    assert model.interval("mtbf", method="exact") == pytest.approx((2 * low, 2 * high))
    assert model.interval("intensity") == pytest.approx((0.5 / high, 0.5 / low))


def test_shuffled_rows_keep_their_exact_bounds():
    X, y = load_crow(return_X_y=True)
    for quantity in ("beta", "mtbf"):
        backwards = PLPMLE().fit(X[::-1], y[::-1]).interval(quantity, method="exact")
        assert backwards == pytest.approx(PLPMLE().fit(X, y).interval(quantity))


@pytest.mark.parametrize(
    ("data", "quantity", "t"),
    [
        (load_crow(), "theta", None),
        (load_crow(), "mtbf", 1000),
        (load_three_systems(), "mtbf", None),
        (FailureData.from_times([12, 15, 19, 26, 30], start=10), "beta", None),
        (FailureData.from_counts([10, 20, 30], [5, 3, 2]), "beta", None),
    ],
)
def test_no_exact_form_says_what_to_use(data, quantity, t):
    model = PLPMLE().fit(data)
    with pytest.raises(ValueError, match="Use method='likelihood'"):
        model.interval(quantity, method="exact", t=t)
    low, high = model.interval(quantity, t=t)
    assert 0 <= low < high < np.inf


def test_a_one_sided_bound_keeps_its_side_at_any_level():
    model = PLPMLE().fit(FailureData.from_times([3, 9, 20, 44, 70], end=100))
    assert model.interval("mtbf", level=0.5, side="upper") == (0, printed("46.8"))
    assert model.interval("mtbf", level=0.5, side="lower") == (printed("30.8"), np.inf)
    assert model.interval("intensity", level=0.5, side="lower")[0] == printed("0.0214")
    uppers = [model.interval("mtbf", level=p, side="upper")[1] for p in (0.3, 0.499, 0.501)]
    assert uppers[0] < uppers[1] == pytest.approx(uppers[2], rel=0.01)
