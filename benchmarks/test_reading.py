"""Time the reader against pandas, which only splits the same files, and check that they agree."""

import numpy as np
import pandas as pd
import pytest

from plpkit import read_failures

ORIGIN = pd.Timestamp("2020-01-01")


def fleet(n_rows):
    """Systems of 100 events each, the last of which ends observation."""
    gaps = np.random.default_rng(0).exponential(100, (n_rows // 100, 100)) + 1
    return pd.DataFrame(
        {
            "system": np.repeat([f"P{number:05}" for number in range(len(gaps))], 100),
            "time": gaps.cumsum(axis=1).ravel().round(2),
            "event": np.tile([1] * 99 + [0], len(gaps)),
        }
    )


def dated(frame):
    return frame.assign(time=ORIGIN + pd.to_timedelta((frame["time"] * 3600).round(), "s"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    fleet(10**6).to_csv(folder / "ages.csv", index=False)
    dated(fleet(10**6)).to_csv(folder / "dates.csv", index=False)
    fleet(20_000).to_excel(folder / "ages.xlsx", index=False)
    return folder


def read_dates(path):
    frame = pd.read_csv(path, parse_dates=["time"])
    return frame.assign(time=(frame["time"] - ORIGIN) / pd.Timedelta(days=1))


def read_book(path):
    return pd.read_excel(path, engine="openpyxl")


# The file, our options, and the rival.
JOBS = {
    "read 1,000,000 rows of ages": ("ages.csv", {}, "pandas.read_csv", pd.read_csv),
    "read 1,000,000 rows of dates": (
        "dates.csv",
        {"origin": ORIGIN},
        "pandas.read_csv, parsing dates",
        read_dates,
    ),
    "read 20,000 rows of .xlsx": ("ages.xlsx", {}, "pandas with openpyxl", read_book),
}


@pytest.mark.parametrize("is_ours", [True, False], ids=["plpkit", "pandas"])
@pytest.mark.parametrize("title", JOBS)
@pytest.mark.parametrize("timing_pass", range(2))
def test_speed(benchmark, folder, timing_pass, title, is_ours):
    file, options, name, rival = JOBS[title]
    benchmark.group = title
    if is_ours:
        benchmark(read_failures, folder / file, **options)
    else:
        benchmark.extra_info.update(name=name, target=None, share=1)
        failures = benchmark(rival, folder / file).query("event == 1")
        assert np.allclose(failures["time"], read_failures(folder / file, **options).times)
