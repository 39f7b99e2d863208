"""A stored result must mean the same in every later release. Never regenerate the file."""

import json
import re
from dataclasses import is_dataclass
from typing import get_args, get_type_hints

import pytest

from plpkit import PLPMLE
from plpkit._report.schema import AnalysisResult
from plpkit.datasets import example_file, load_crow
from plpkit.planning import time_to_target
from tests.support import ROOT

COMMAND = "analyze --dataset crow --json --mission 100 --target-mtbf 250"
PUMPS = [
    example_file("pump_orders"),
    *["--assets", example_file("pump_register"), "--where", "Type=Repair"],
    *["--since", "2022-01-01", "--end", "2025-12-31"],
]
COSTS = ["--repair-cost", "1", "--overhaul-cost", "4"]
JOBS = {
    "fleet": [*PUMPS, "--by", "Site", "--model", "frailty"],
    "growth": [example_file("prototypes"), "--side", "lower"],
}
# The jobs of result-1-parts.json, which holds the parts that the other samples leave empty. A model
# is named where the report no longer picks it unasked.
PARTS = {
    "release": [
        example_file("tracker"),
        *["--where", "Type=Bug", "--origin", "2025-03-03", "--horizon", "42", "--target-mtbf", "5"],
        *["--model", "s_shaped"],
    ],
    "covariates": [*PUMPS, "--covariates", "Site", *COSTS, "--model", "frailty"],
    "change": ["change.csv", *COSTS],
    "projection": [example_file("prototypes")],
    "signals": ["repeat.csv"],
    "findings": ["--dataset", "lyu"],
    "notes": ["--dataset", "three_systems", *COSTS],
}
PLANNER = [
    example_file("truck_orders"),
    *["--preventive", "Work=Overhaul", "--mode", "Mode", "--cost", "Cost", *COSTS],
    *["--downtime", "Restored", "--origin", "2021-01-01", "--end", "2026-01-01"],
    *["--every", "quarter", "--changed", "2024-07-01", "--level", "0.9"],
]
SIGNED = {
    "test": [example_file("prototypes"), "--level", "0.8", "--target-mtbf", "50"],
    # At so low a level, each direction has a value.
    "review": [*PUMPS, "--by", "Site", "--level", "0.1", "--every", "quarter"],
    "budget": PLANNER,
}
LOGS = {
    "change.csv": "hours 3 9 20 41 66 90 150 230 340 480 600 603 607 609 614 616 619 623 624 628 "
    "631 633 637 639",
    "repeat.csv": "unit,hours A,3 A,3.0001 A,20 A,41 A,70 B,9 B,33 B,52 B,80",
}
# Sentences may be reworded.
SENTENCES = (".reason", ".text")


def sample(name):
    return json.loads((ROOT / f"tests/stored/{name}.json").read_text("utf-8"))


def assert_still_produced(stored, produced, path, rel=1e-7):
    assert type(produced) is type(stored), path
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in produced, f"{path}.{key}"
            assert_still_produced(value, produced[key], f"{path}.{key}", rel)
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(stored, produced, strict=True)):
            assert_still_produced(*pair, f"{path}[{index}]", rel)
    elif isinstance(stored, float):
        # The bounds are roots, found to about this precision on any processor.
        assert produced == pytest.approx(stored, rel=rel), path
    elif not path.endswith(SENTENCES):
        assert produced == stored, path


def correct_the_bounds_now(stored, mtbf):
    """A growth test once had two pairs of bounds on the MTBF now. The exact ones stay."""
    if growth := stored.get("growth"):
        assert growth["demonstrated"]["estimate"] == pytest.approx(mtbf["estimate"])
        growth["demonstrated"] = mtbf
        growth["projected"]["low"] = max(growth["projected"]["low"], mtbf["low"])


@pytest.mark.parametrize("name", JOBS)
def test_the_keys_of_fleets_and_growth_tests_keep_their_types_and_values(plpkit, name):
    stored = sample(f"result-1-{name}")
    produced = json.loads(plpkit("analyze", *JOBS[name], "--json").out)
    keys = "side", "data", "findings", "recommended", "fleet", "growth"
    if fleet := stored["fleet"]:  # they are now ranked by what is to come, and more are named
        assert {*fleet.pop("bad_actors")} <= {*produced["fleet"]["bad_actors"]}
    correct_the_bounds_now(stored, stored["recommended"]["mtbf"])
    assert_still_produced({key: stored[key] for key in keys}, produced, name, 1e-5)


@pytest.mark.parametrize("name", PARTS)
def test_the_rarer_parts_keep_their_types_and_values(plpkit, tmp_path, name):
    for file, rows in LOGS.items():
        (tmp_path / file).write_text(rows.replace(" ", "\n"))
    produced = json.loads(plpkit("analyze", *PARTS[name], "--json").out)
    stored = sample("result-1-parts")[name]
    correct_the_bounds_now(stored, produced["recommended"]["mtbf"])
    assert_still_produced(stored, produced, name, 1e-5)


def test_the_planners_keys_keep_their_types_and_values(plpkit):
    produced = json.loads(plpkit("analyze", *PLANNER, "--json").out)
    stored = sample("result-1-planner")
    # The stored total was lifted by the modes' trends, from a model not told of the change.
    corrected = (
        "recommended",
        "forecast",
        "cost",
        "periods",
        "modes",
        "availability",
        "changed",
    )
    assert_still_produced(
        {k: x for k, x in stored.items() if k not in corrected}, produced, "planner", 1e-4
    )
    for key in corrected:
        assert {*keys_filled(stored[key])} <= {*keys_filled(produced[key])}
    assert_still_produced(stored["changed"], produced["changed"], "changed", 0.1)
    assert_still_produced(stored["availability"]["mttr"], produced["availability"]["mttr"], "mttr")


def test_the_gaps_in_a_log_keep_their_types_and_values(plpkit, tmp_path):
    ages = [age for age in range(5, 1000, 10) if not 400 < age < 700]
    (tmp_path / "hole.csv").write_text("\n".join(map(str, ["hours", *ages])))
    produced = json.loads(plpkit("analyze", "hole.csv", "--json").out)
    assert_still_produced(sample("result-1-gaps"), produced, "gaps", 0.05)


@pytest.mark.parametrize("name", SIGNED)
def test_the_keys_of_a_signed_test_and_of_a_review_keep_their_types_and_values(plpkit, name):
    produced = json.loads(plpkit("analyze", *SIGNED[name], "--json").out)
    assert_still_produced(sample("result-1-signed")[name], produced, name, 0.01)


def keys_of_type(kind, path=""):
    if is_dataclass(kind) or hasattr(kind, "_fields"):
        for name, field in get_type_hints(kind).items():
            yield (key := f"{path}.{name.removesuffix('_')}")
            yield from keys_of_type(field, key)
    for member in get_args(kind):
        yield from keys_of_type(member, path)


def keys_filled(value, path=""):
    if isinstance(value, dict):
        for name, item in value.items():
            yield from keys_filled(item, f"{path}.{name}")
    if isinstance(value, list):
        for item in value:
            yield from keys_filled(item, path)
    elif value is not None:
        yield path


def test_every_key_has_a_sample():
    samples = [sample(f"result-1{job}") for job in ("", "-fleet", "-growth", "-planner", "-gaps")]
    samples += sample("result-1-signed").values()
    filled = set(keys_filled([*samples, *sample("result-1-parts").values()]))
    # An answer has the same keys wherever it stands.
    alike = re.compile(r"^\.(answer|last_phase|recommended)(?=\.)")
    wanted = {alike.sub("", key) for key in keys_of_type(AnalysisResult)}
    assert wanted - {alike.sub("", key) for key in filled} == set()


def test_every_stored_key_keeps_its_type_and_value(plpkit):
    stored = sample("result-1")
    # These were profile bounds, which are too narrow for a test that stops at a failure.
    model = PLPMLE().fit(load_crow())
    reliability = stored["answer"]["mission"]["reliability"]
    released = model.interval("reliability", mission=100, method="likelihood")
    assert (reliability["low"], reliability["high"]) == pytest.approx(released, rel=1e-7)
    reliability["low"], reliability["high"] = model.interval("reliability", mission=100)
    age = stored["answer"]["target"]["age"]
    released = model.interval("mtbf", t=[age["low"], age["high"]], method="likelihood")
    assert (released[1][0], released[0][1]) == pytest.approx((250, 250), rel=1e-7)
    age["low"], age["high"] = time_to_target(model, 250).interval
    assert_still_produced(stored, json.loads(plpkit(*COMMAND.split()).out), "result")
