import math
import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plpkit import PLPMLE, FailureData, _core
from tests.reference import structured

pytestmark = pytest.mark.usefixtures("all_loops")


def apply(name, values):
    values = np.array(values, float)
    _core.apply_elementary(name, values)
    return values


RNG = np.random.default_rng(0)
SMALL = np.exp(RNG.uniform(-60, 0, 300)) * RNG.choice([-1, 1], 300)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", [*RNG.uniform(-707, 709.7, 700), *SMALL]),
        ("expm1", [*RNG.uniform(-40, 709, 400), *RNG.uniform(-2, 2, 300), *SMALL]),
        ("log", [*np.exp(RNG.uniform(-744, 709, 700)), *(1 + SMALL / 2)]),
        ("log1p", [*np.exp(RNG.uniform(-5, 700, 700)), *SMALL]),
    ],
)
def test_elementary_functions_are_good_to_two_units_in_the_last_place(name, values):
    with mpmath.workdps(40):
        expected = np.array([float(getattr(mpmath, name)(value)) for value in values])
    assert (np.abs(apply(name, values) - expected) <= 2 * np.spacing(np.abs(expected))).all()


def test_special_values():
    inf, nan = math.inf, math.nan
    assert_array_equal(apply("exp", [-inf, -800, 0, 710, inf, nan]), [0, 0, 1, inf, inf, nan])
    assert_array_equal(apply("expm1", [-inf, 0, inf, nan]), [-1, 0, inf, nan])
    assert_array_equal(apply("log", [-1, 0, 1, inf, nan]), [nan, -inf, 0, inf, nan])
    assert_array_equal(apply("log1p", [-1, 0, inf, nan]), [-inf, 0, inf, nan])


@pytest.mark.parametrize("size", [2, 255, 256, 257, 258, 513, 40_000, 2**19 + 300])
@pytest.mark.parametrize("unit", [1e-300, 1.0, 1e290])
def test_every_route_gives_the_exact_sum_of_logs(size, unit):
    times = unit * np.cumsum(np.random.default_rng(size).exponential(size=size))
    expected = size / math.fsum(np.log(times[-1] / times))
    data = FailureData.from_times(times)
    routes = [
        (times,),
        (data,),
        (data.X, data.y),
        (data.X, structured(data.y, 1)),
        (np.repeat(data.X, 2, axis=1)[:, :1], data.y),
        (data.X, data.y, np.full(size, 0.7)),
    ]
    assert_allclose([PLPMLE().fit(*route).beta_ for route in routes], expected, rtol=1e-11)


def test_subnormal_times():
    times = np.geomspace(1e-320, 1e-3, 600)
    assert _core.sum_log_times(times) == pytest.approx(np.log(times / 1e-3).sum(), 1e-13)


@pytest.mark.parametrize("row", [0, 1, 64, 255, 256, 257, 511, 512, 700, 799])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -1.0])
def test_a_bad_value_is_found_in_any_lane(row, bad):
    times = np.arange(1.0, 801)
    X, y = times[:, None] - 1, np.ones(800)
    for array, arguments in [(times, (times,)), (X, (X, y)), (y, (X, y))]:
        good, array[row] = array[row].copy(), bad
        with pytest.raises(ValueError, match=rf"(row|position) {row}\b"):
            PLPMLE().fit(*arguments)
        array[row] = good


@pytest.mark.parametrize("row", [1, 255, 256, 257, 512, 799])
def test_a_break_in_the_chain_is_found_in_any_lane(row):
    X, y = np.arange(800.0)[:, None], np.ones(800)
    X[row:] += 0.5
    assert PLPMLE().fit(X, y)._tally_.runs.shape[1] == 2
    times = np.arange(1.0, 801)
    times[row] -= 1.5
    with pytest.raises(ValueError, match=f"decrease at position {row} "):
        PLPMLE().fit(times)


def test_the_environment_can_force_the_portable_loops(request):
    if "avx" in request.node.name:
        code = "from plpkit import _core; print(_core.loops_in_use())"
        environment = os.environ | {"PLPKIT_PORTABLE": "1"}
        result = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert result.strip() == "portable"
    else:
        assert _core.loops_in_use() == "portable"
