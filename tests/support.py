"""Helpers that several test modules share."""

from pathlib import Path

import pandas as pd
import pytest

from plpkit import FailureData

ROOT = Path(__file__).resolve().parents[1]
# Other people's data sets are not ours to redistribute, so they sit beside the checkout.
SHARED = ROOT.parent / "shared"


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def published_frame(name):
    return pd.read_csv(shared_file(f"data/{name}.csv"))


def published(name, covariates=()):
    """One of the published data sets, as FailureData."""
    frame = published_frame(name)
    if "gap" in frame:
        gaps = frame["gap"].to_numpy(float)
        return FailureData.from_gaps(gaps[:-1], tail=-gaps[-1])
    if "end" in frame:
        return FailureData.from_counts(frame["end"], frame["count"])
    return FailureData.from_frame(frame, covariates=covariates)


def printed(text):
    """Equal to a published figure, to half a unit in its last printed place."""
    decimals = len(text.partition(".")[2])
    return pytest.approx(float(text), abs=0.5000001 * 10.0**-decimals, rel=0)
