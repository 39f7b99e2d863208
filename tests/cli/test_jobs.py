"""Whole jobs, each in one command."""

import json

import pytest

from plpkit.datasets import example_file
from tests.support import printed, shared_file


def job(name):
    return shared_file(f"inputs/jobs/{name}.csv")


def result(plpkit, *arguments):
    code, out, err = plpkit("analyze", *arguments, "--json")
    assert code == 0, err
    return json.loads(out)


def test_the_pumps(plpkit):
    period = ["--since", "2022-01-01", "--end", "2025-12-31", "--horizon", "2026-12-31"]
    failures = ["--where", "Order Type=PM01,PM03", "--mode", "Failure Mode", "--by", "mode"]
    found = result(plpkit, job("pump_orders"), "--assets", job("pump_register"), *period, *failures)
    fleet, bad = found["fleet"], {"P-1005", "P-1018", "P-1032", "P-1045"}
    assert (found["beta"], fleet["power_law_total"]) == (printed("1.482989"), printed("25.197"))
    assert fleet["total"]["low"] < 25.8 < fleet["total"]["high"]
    assert bad <= {each["system"] for each in fleet["systems"][:8]}
    assert fleet["bad_actors"] == ["P-1032", "P-1005", "P-1053", "P-1018"]  # all but P-1053 are bad
    parts = [each["failures"]["estimate"] for each in fleet["groups"]]
    assert sum(parts) == pytest.approx(fleet["total"]["estimate"])


def test_the_prototypes(plpkit):
    found = result(plpkit, job("prototypes"), "--level", 0.8, "--side", "lower")
    best, growth = found["recommended"], found["growth"]
    assert (best["end"], best["beta"]["estimate"]) == (2170, printed("0.509942"))
    assert best["mtbf"] == {"estimate": printed("103.790"), "low": printed("85.137"), "high": None}
    assert found["answer"]["mtbf"]["estimate"] == printed("114")
    stages = [growth[name]["estimate"] for name in ("demonstrated", "projected", "potential")]
    assert stages == sorted(stages)
    assert stages[0] == printed("103.790")


def test_the_weekly_bugs(plpkit):
    found = result(plpkit, job("weekly_bugs"), "--horizon", 42)
    failures = found["recommended"]["mission"]["failures"]
    assert found["recommended"]["model"] == "forecaster"
    assert failures["low"] < 10.3 < failures["high"]
    assert failures["estimate"] < found["answer"]["mission"]["failures"]["low"]
    curve = result(plpkit, job("weekly_bugs"), "--horizon", 42, "--model", "s_shaped")
    failures = curve["recommended"]["mission"]["failures"]
    assert failures["low"] < 10.3 < failures["high"] < 30
    assert found["recommended"]["remaining"]["low"] > 0
    assert found["answer"]["mission"]["failures"]["estimate"] == printed("85")


def test_the_tracker(plpkit):
    flags = ["--where", "Issue Type=Bug", "--origin", "2025-06-02", "--horizon", 42]
    text = " ".join(plpkit("analyze", job("tracker"), *flags).out.split())
    assert "Reliability is improving." in text
    assert "remain in all." in text


def test_the_example_growth_test_with_a_workbook(plpkit):
    code, out, err = plpkit("analyze", example_file("prototypes"), "--excel", "out.xlsx")
    assert (code, err) == (0, "Wrote out.xlsx\n")
    assert "after 1,200 hours on test in all" in " ".join(out.split())
    assert "After the fixes" in out
