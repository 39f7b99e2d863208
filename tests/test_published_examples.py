"""The worked examples of handbooks and papers, from their sufficient statistics alone.

Most printed results depend on a log only through a few sums. So these tests need no data set: each
makes up failure times that have the example's sums. Tests beside each module use the real times.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import fsolve
from scipy.special import betaincinv

from plpkit import NHPP, PLPMLE, FailureData, PLPNewton, analyze, stats
from plpkit.growth import project
from tests.support import printed, published

# For each system: its failures n, its end T, Σ ln(T/t) and Σ t.
SUMS = {
    # ReliaSoft's example of a failure-truncated growth test
    "reliawiki_22": [(22, 620, 35.81834499, 4847.3)],
    # MIL-HDBK-189A's of a time-truncated one
    "milhdbk189_27": [(27, 300, 37.69163777, 3006.9)],
    # Crow (1975)
    "crow1975_three_systems": [
        (10, 200, 19.66425461, 533),
        (15, 200, 26.43850527, 1092.9),
        (11, 200, 12.40183796, 930.7),
    ],
    # The NIST/SEMATECH handbook's case study
    "nist_case_study": [(10, 1500, 18.61404074, 5683)],
    # Ascher and Feingold (1984)
    "halfbeak": [(71, 25.5181, 25.72175149, 1377.379)],
    # Kumar, Klefsjö and Granholm (1989)
    "lhd_machine": [(36, 2000, 40.25143512, 38096)],
    # Musa (1979)
    "musa_sys1": [(136, 91208, 286.6874714, 3365955)],
    "musa_sys5": [(831, 21188266, 1025.251415, 7882077280)],
    "musa_sys40": [(101, 20960926, 277.2029832, 455914730)],
}
# MIL-HDBK-189's aircraft: the failures in each 20 hours.
AIRCRAFT = FailureData.from_counts([20, 40, 60, 80, 100], [13, 16, 5, 8, 7])


def times_with(n, end, log_sum, total):
    """Quantiles of the beta distribution that gives these sums."""

    def times(logs):
        return end * betaincinv(*np.exp(logs), (np.arange(n) + 0.5) / n)

    def misses(logs):
        return np.log([np.log(end / times(logs)).sum() / log_sum, times(logs).sum() / total])

    return times(fsolve(misses, [0.0, 0.0], xtol=1e-12))


def example(name):
    if name == "aircraft":
        return AIRCRAFT
    if name == "reliawiki_22":  # its last failure is its end
        n, end, log_sum, total = SUMS[name][0]
        return FailureData.from_times([*times_with(n - 1, end, log_sum, total - end), end])
    sizes, ends, *_ = zip(*SUMS[name], strict=True)
    times = np.concatenate([times_with(*system) for system in SUMS[name]])
    systems = np.repeat(range(len(sizes)), sizes)
    return FailureData.from_times(times, system=systems, end=dict(enumerate(ends)))


@pytest.mark.parametrize("name", SUMS)
def test_the_sums_are_those_of_the_data_set(name):
    data = published(name)
    histories = np.split(data.times, data.systems["failures"].cumsum().to_numpy()[:-1])
    pairs = zip(histories, data.systems["end"], strict=True)
    sums = [(len(t), end, np.log(end / t).sum(), t.sum()) for t, end in pairs]
    assert_allclose(sums, SUMS[name], rtol=1e-9)


@pytest.mark.parametrize("estimator", [PLPMLE, PLPNewton])
@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("reliawiki_22", {"beta_": "0.6142104", "lambda_": "0.4239422"}),
        ("milhdbk189_27", {"beta_": "0.7163393", "lambda_": "0.4538419"}),
        ("crow1975_three_systems", {"beta_": "0.6153363", "lambda_": "0.4605471"}),
        ("halfbeak", {"beta_": "2.76031", "theta_": "5.447256"}),
        ("aircraft", {"beta_": "0.7528509", "lambda_": "1.529306"}),
        ("musa_sys1", {"beta_": "0.4743842"}),
        ("musa_sys5", {"beta_": "0.8105329"}),
        ("musa_sys40", {"beta_": "0.3643539"}),
    ],
)
def test_maximum_likelihood(estimator, name, figures):
    model = estimator().fit(example(name))
    assert {key: getattr(model, key) for key in figures} == {
        key: printed(value) for key, value in figures.items()
    }


def test_standard_errors():
    errors = PLPMLE().fit(example("halfbeak")).standard_errors_
    assert list(errors) == [printed("0.32759"), printed("1.02543")]


def test_unbiased_estimates():
    assert PLPMLE(True).fit(example("crow1975_three_systems")).beta_ == printed("0.5982436")
    nist = PLPMLE(True).fit(example("nist_case_study"))
    assert (nist.beta_, nist.lambda_) == (printed("0.483506"), printed("0.2913"))
    assert nist.mtbf(1500) == printed("310.234")


@pytest.mark.parametrize(
    ("name", "quantity", "level", "low", "high"),
    [
        ("reliawiki_22", "mtbf", 0.9, "30.7445", "84.7972"),
        ("reliawiki_22", "beta", 0.9, "0.392872", "0.811372"),
        ("crow1975_three_systems", "beta", 0.95, "0.430974", "0.832012"),
    ],
)
def test_exact_confidence_intervals(name, quantity, level, low, high):
    found = PLPMLE().fit(example(name)).interval(quantity, level=level)
    assert found == (printed(low), printed(high))


def test_the_handbooks_verdict():
    book = analyze(example("milhdbk189_27"), level=0.9, target_mtbf=9).to_dict()["handbook"]
    assert [*book["mtbf"].values()] == [*map(printed, ("15.511", "9.86725", "26.08612"))]
    assert (book["termination"], book["status"]) == ("time", "met")


@pytest.mark.parametrize(
    ("test", "name", "statistic"),
    [
        (stats.laplace_test, "crow1975_three_systems", "-3.012036"),
        (stats.laplace_test, "halfbeak", "7.595954"),
        (stats.laplace_test, "lhd_machine", "0.605063"),
        (stats.military_handbook_test, "crow1975_three_systems", "117.0092"),
        (stats.military_handbook_test, "nist_case_study", "37.228"),
        (stats.common_shape_test, "crow1975_three_systems", "1.762104"),
        (stats.chi_square_test, "aircraft", "5.45043"),
    ],
)
def test_statistics(test, name, statistic):
    assert test(example(name)).statistic == printed(statistic)


@pytest.mark.parametrize(
    ("name", "shape", "parameters", "log_likelihood"),
    [
        ("musa_sys1", "constant", [0.001491097], "-1021.121049"),
        ("musa_sys1", "log_linear", [-5.310296, -3.480839e-5], "-975.363738"),
        ("musa_sys1", "goel_okumoto", [141.9331, 3.480839e-5], "-975.363738"),
        ("halfbeak", "log_linear", [-1.427521, 0.1493490], "33.356249"),
    ],
)
def test_other_shapes(name, shape, parameters, log_likelihood):
    model = NHPP(shape).fit(example(name))
    assert_allclose(list(model.parameters_.values()), parameters, rtol=5e-7)
    assert model.log_likelihood_ == printed(log_likelihood)


@pytest.mark.parametrize(
    ("with_bc", "options", "expected"),
    [
        (True, {}, "7.847084 11.294181 14.928520"),
        (True, {"unbiased": False}, "7.706957 10.834799 14.429412"),
        (False, {}, "9.523810 15.127381 22.446689"),
        (False, {"method": "stein"}, "9.523810 16.192185 22.446689"),
    ],
)
def test_crows_extended_model(with_bc, options, expected):
    # Crow (2004), as in MIL-HDBK-189C: 400 hours, and 14 BC, 10 A and 32 BD failures of 16 modes.
    # Σ ln(T/t) is 20.0762716 over those modes' first failures, and 60.42254528 over all.
    # The effectiveness has the mean 0.72125, and the sum 24.18 over the BD failures.
    firsts = times_with(16, 400, 20.0762716, 2500)
    others = times_with(40, 400, 60.42254528 - 20.0762716, 8000)
    modes = [*range(16), *["BC"] * 14, *["A"] * 10, *[0] * 16, None]
    frame = pd.DataFrame({"time": [*firsts, *others, 400], "event": [1] * 56 + [0], "mode": modes})
    first = (24.18 - 16 * 0.72125) / 16
    effectiveness = dict.fromkeys(range(16), (16 * 0.72125 - first) / 15) | {0: first}
    data = FailureData.from_frame(frame if with_bc else frame[frame["mode"] != "BC"], mode="mode")
    result = project(data, effectiveness, corrected=["BC"] * with_bc, **options)
    assert result.to_frame()["mtbf"].tolist() == [*map(printed, expected.split())]
