"""A quick run of the calibration study. Each tolerance is 3.5 standard errors of that run."""

import pytest

from docs.studies.coverage import DESIGNS, measure

TO_A_FAILURE = [design for design in DESIGNS if "=" in design]
TO_A_TIME = [design for design in DESIGNS if "≈" in design]


@pytest.mark.parametrize(
    ("method", "design", "n_runs"),
    [
        *(("β, exact", design, 1000) for design in DESIGNS),
        *(("MTBF, exact", design, 400) for design in TO_A_FAILURE),
        *(("next gap, PLPMLE", design, 100) for design in DESIGNS),
        ("β, gap bootstrap", "n = 40", 200),
        ("MTBF, likelihood", "fleet", 150),
    ],
)
def test_bounds_hold_at_their_level(method, design, n_runs):
    percent, error, _ = measure(method, design, n_runs)
    assert abs(percent - 90) < 3.5 * error < 10


@pytest.mark.parametrize("design", TO_A_TIME)
def test_crows_time_terminated_bounds_err_on_the_safe_side(design):
    percent, error, _ = measure("MTBF, exact", design, 400)
    assert 90 - 3.5 * error < percent < 99


def test_plugging_in_theta_is_as_bad_as_the_docs_say():
    assert measure('β, Jeffreys, `theta="mle"`', "n = 40", 100).percent < 50


@pytest.mark.parametrize("design", [*TO_A_FAILURE, "fleet"])
def test_the_chart_keeps_near_its_false_alarm_rate(design):
    percent, error, _ = measure("chart alarms, next gap", design, 200)
    assert 0.27 / 2 < percent < 0.27 + 3.5 * error
    # The points that were fitted cannot stray as far as new ones, so they signal less.
    percent, error, _ = measure("chart alarms, own data", design, 600)
    assert 0.27 / 4 < percent < 0.27 + 3.5 * error


@pytest.mark.parametrize("design", ["n = 10", "n = 40", "n ≈ 200", "fleet"])
def test_false_breaks_stay_at_about_5_percent(design):
    percent, error, _ = measure("false breaks", design, 600)
    assert 2 < percent < 5 + 3.5 * error
