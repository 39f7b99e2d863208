import io
import math
import pickle

import pandas as pd
import pytest

from plpkit import growth, read_failures
from tests.reader.helpers import cautions, reading, refusal
from tests.support import printed, published_frame, shared_file

LOG = """\
Unit,Hours,Event,Mode,Class,FEF
P1,6,F,harness,BC,
P1,31,F,seal,BD,0.8
P1,120,F,seal,BD,0.8
P1,188,F,fuse,A,
P1,350,E,,,
P2,15,F,pump,BD,0.75
P2,305,F,fuse,A,
P2,310,E,,,
"""
FIXES = ({"seal": 0.8, "pump": 0.75}, ("harness",))


def fixes(content, **options):
    found = reading(content, **options)
    assert found.cautions == []
    return found.data._fixes


def without(*columns, text=LOG):
    return pd.read_csv(io.StringIO(text)).drop(columns=list(columns))


def test_the_prototypes_need_no_option():
    data = read_failures(shared_file("inputs/jobs/prototypes.csv"))
    assert (len(data._fixes.effectiveness), len(data._fixes.corrected)) == (10, 7)
    assert data._fixes.effectiveness["BD5"] == 0.7
    assert growth.project(data, unbiased=False).demonstrated.mtbf == printed("103.790")


def test_crows_example_with_its_effectiveness_in_the_log_or_beside_it():
    rated = published_frame("effectiveness_16")[["mode", "fef"]]
    joined = published_frame("extended_56").merge(rated, how="left")
    assert growth.project(read_failures(joined)).projected.mtbf == printed("11.294181")
    data = read_failures(shared_file("data/extended_56.csv"))
    assert growth.project(data, rated.set_index("mode")["fef"]).projected.mtbf == printed(
        "11.294181"
    )
    with pytest.raises(ValueError, match=r"no effectiveness for the BD modes 'BD1', .* and 8 more"):
        growth.project(data)


@pytest.mark.parametrize(
    "headers",
    [
        "Failure Mode,Classification,Effectiveness",
        "mode_id,mode_type,fix_effectiveness_factor",
        "Root cause,Category,EF",
        "FailureMode,Failure mode class,Fix eff. (%)",
        "Problem,Disposition,Effectiveness Factor",
    ],
)
def test_other_headers(headers):
    assert fixes(LOG.replace("Mode,Class,FEF", headers)) == FIXES


@pytest.mark.parametrize(
    "text",
    [
        LOG.replace(",", ";").replace(".", ","),
        LOG.replace("0.8", "80%").replace("0.75", "75 %"),
        LOG.replace("0.8", "80").replace("0.75", "75").replace("FEF", "FEF (%)"),
        LOG.replace("120,F,seal,BD,0.8", "120,F,Seal,,"),
        LOG.replace("BD", "bd").replace("A,\n", "A,n/a\n").replace(",,,", ",-,-,-"),
        LOG.replace("fuse", "").replace("BC,", "BC,0.9"),
    ],
)
def test_other_spellings(text):
    assert fixes(text) == FIXES


def test_columns_can_be_named_or_left_out():
    text = LOG.replace("Mode,Class,FEF", "x,y,z")
    assert fixes(text, mode="x", classification="y", effectiveness=6) == FIXES
    assert fixes(LOG, classification=False) is None
    assert all(map(math.isnan, fixes(LOG, effectiveness=False).effectiveness.values()))
    assert "no column names the failure modes" in refusal(text, classification="y")
    assert "Pass mode=" in cautions(LOG.replace("Mode", "x"))


def test_classes_without_a_column_of_their_own():
    assert fixes(without("Class")) == (FIXES[0], ())
    coded = LOG.replace("harness", "BC1").replace("seal", "BD1").replace("pump", "BD 2")
    coded = without("Class", text=coded.replace("fuse", "A"))
    assert fixes(coded) == ({"BD1": 0.8, "BD 2": 0.75}, ("BC1",))
    assert fixes(LOG.replace("BD", "B").replace("BC", "A")) == (FIXES[0], ())


def test_grades_and_plain_modes_are_no_classes():
    assert reading(without("Class", "FEF")).data.modes is None
    assert fixes(without("FEF", text=LOG.replace("BD", "B").replace("BC", "C"))) is None
    assert fixes("Hours,Cause,Pump eff.\n5,seal,0.8\n9,pump,0.7\n") is None
    assert fixes("Hours,Mode,Province\n5,seal,BC\n9,pump,BC\n") is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("120,F,seal,BD", "120,F,seal,A", "Row 4, column 5 ('Class'), has 'A', but an earlier row"),
        ("120,F,seal,BD,0.8", "120,F,seal,BD,0.7", "Give each mode one effectiveness"),
        ("0.75", "75", "Row 7, column 6 ('FEF'), has '75', but an effectiveness must lie between"),
        ("0.75", "high", "must lie between 0 and 1"),
        ("pump,BD", "pump,DB", "has 'DB', which is no class"),
        ("pump,BD", "pump,", "Give each failure the class"),
        ("pump,BD", ",BD", "Name the mode"),
    ],
)
def test_a_fault_is_an_error_if_fixes_were_asked_for_and_else_leaves_them_out(old, new, message):
    text = LOG.replace(old, new)
    assert message in refusal(text, classification="Class")
    with pytest.warns(UserWarning, match="fixes were not read") as caught:
        data = read_failures(io.StringIO(text))
    assert message in str(caught[0].message)
    assert (data.n_failures, data._fixes) == (6, None)


def test_the_fixes_outlast_pooling_and_pickling_and_are_projected():
    data = pickle.loads(pickle.dumps(reading(LOG).data.pooled()))
    assert data._fixes == FIXES
    plain = reading(LOG, mode="Mode", classification=False).data
    for own, given in [(None, FIXES[0]), (0.5, dict.fromkeys(FIXES[0], 0.5))]:
        expected = growth.project(plain, given, corrected=["harness"])
        assert repr(growth.project(data, own)) == repr(expected)
