"""Files as users bring them, and published data sets."""

import pytest
from pandas.testing import assert_frame_equal

import plpkit
from plpkit._reader import read_failures
from tests.support import printed, published, shared_file


@pytest.mark.parametrize(
    ("name", "beta", "unit"),
    [
        ("sfrat_times.csv", "0.5684385", None),
        ("musa_tail.txt", "0.4917286", None),
        ("excel_de.csv", "0.4917286", "hours"),
        ("dates.csv", "0.4917286", "days"),
        ("minitab_fleet.csv", "0.9482279", None),
        ("start_fail_end.csv", "0.9482279", None),
        ("sfrat_counts.csv", "0.7528509", None),
    ],
)
def test_a_sample_gives_its_known_shape(name, beta, unit):
    data = read_failures(shared_file(f"inputs/{name}"))
    assert plpkit.PLPMLE().fit(data).beta_ == printed(beta)
    assert data.unit == unit


@pytest.mark.parametrize(
    ("name", "message"),
    [("no_header_gaps.txt", "layout='gaps'"), ("two_ends.csv", r"System A \(rows 3 and 4\)")],
)
def test_a_doubtful_sample_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        read_failures(shared_file(f"inputs/{name}"))


@pytest.mark.parametrize(
    "name",
    [
        "amsaa_windows",
        "cgd",
        "crow1975_three_systems",
        "halfbeak",
        "lhd_machine",
        "milhdbk189_27",
        "milhdbk189_aircraft_grouped",
        "musa_sys1",
        "musa_sys5",
        "musa_sys40",
        "nist_case_study",
        "reliawiki_22",
        "valve_seat",
    ],
)
def test_a_published_data_set_needs_no_option(name):
    data = read_failures(shared_file(f"data/{name}.csv"))
    assert_frame_equal(data.to_frame(), published(name).to_frame())
