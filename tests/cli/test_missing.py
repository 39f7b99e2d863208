"""The caution about missing records names flags that mend the log."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from plpkit import analyze

START = pd.Timestamp("2021-01-01")
CUTS = {"hole": (400, 650), "thin_start": (0, 400), "thin_end": (700, 1000)}
SPAN = ["--origin", "2021-01-01", "--end", "2023-09-28"]


def dates(days):
    return pd.DataFrame({"Date": (START + pd.to_timedelta(days, "D")).round("min")}), SPAN


def weeks(days):
    counts = np.histogram(days, np.arange(0, 1001, 25))[0]
    return pd.DataFrame({"T": np.arange(25, 1001, 25), "FC": counts}), []


def ended(days):
    events = ["F"] * len(days) + ["E"]
    return pd.DataFrame({"Age": [*days, 1000], "Event": events, "origin": START}), []


LAYOUTS = {
    "dates": dates,
    "strays": lambda days: dates(np.sort([*days, 200.5, 500.5, 850.5])),
    "ages": lambda days: (pd.DataFrame({"Hours": days}), ["--end", "1000"]),
    "gaps": lambda days: (pd.DataFrame({"TBF": np.diff(days, prepend=0)}), ["--end", "1000"]),
    "counts": weeks,
    "ended": ended,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", CUTS)
def test_the_remedy_leaves_a_steady_log_with_no_gap(plpkit, tmp_path, kind, layout):
    days = np.sort(np.random.default_rng(0).uniform(1, 1000, 200))
    days = days[(days < CUTS[kind][0]) | (days > CUTS[kind][1])]
    table, flags = LAYOUTS[layout](days)
    table.to_csv(tmp_path / "log.csv", index=False)
    command = "analyze", "log.csv", "--json", "--model", "constant", *flags
    before = json.loads(plpkit(*command).out)
    assert [gap["kind"] for gap in before["gaps_in_log"]] == [kind]
    [remedy] = re.findall(r"lull as real. Pass (.*?) if", " ".join(before["cautions"]))
    after = json.loads(plpkit(*command, *shlex.split(remedy.replace(" with", ""))).out)
    assert (after["gaps_in_log"], after["data"]["n_failures"] >= len(days)) == ([], True)
    assert after["recommended"]["mtbf"]["estimate"] == pytest.approx(5, rel=0.12)


def test_the_ends_of_a_hole_in_ages_are_short_and_leave_its_failures_out():
    ages = np.random.default_rng(0).uniform(0, 1000, 600)
    ages = np.sort(ages[(ages < 400) | (ages > 550)])
    report = analyze(ages)
    (gap,) = report.to_dict()["gaps_in_log"]
    first, last = np.ceil(10 * ages[ages < 400][-1]) / 10, np.floor(10 * ages[ages > 550][0]) / 10
    assert (gap["start"], gap["end"]) == (first, last)
    assert f"{first:g}..{last:g}" in report.to_text()
