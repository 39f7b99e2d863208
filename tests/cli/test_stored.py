"""A stored result must mean the same in every later release. Never regenerate the file."""

import json

import pytest

from tests.support import ROOT

COMMAND = "analyze --dataset crow --json --mission 100 --target-mtbf 250"


def assert_still_produced(stored, produced, path):
    assert type(produced) is type(stored), path
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert key in produced, f"{path}.{key}"
            assert_still_produced(value, produced[key], f"{path}.{key}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(stored, produced, strict=True)):
            assert_still_produced(*pair, f"{path}[{index}]")
    elif isinstance(stored, float):
        # The bounds are roots, found to about this precision on any processor.
        assert produced == pytest.approx(stored, rel=1e-7), path
    else:
        assert produced == stored, path


def test_every_stored_key_keeps_its_type_and_value(plpkit):
    stored = json.loads((ROOT / "tests/stored/result-1.json").read_text())
    assert_still_produced(stored, json.loads(plpkit(*COMMAND.split()).out), "result")
