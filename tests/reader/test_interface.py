"""Sources, limits, options, previews and the wording of errors."""

import argparse
import inspect
import io

import pytest

from plpkit._options import OPTIONS
from plpkit._reader import ReadError, preview, read, read_failures, source
from plpkit._reader.options import Options
from tests.reader.helpers import history, refusal


def parse_flags(*flags):
    parser = argparse.ArgumentParser()
    for option in OPTIONS:
        action = "append" if option.repeatable else "store"
        parser.add_argument(
            option.flag, dest=option.name, type=option.type, choices=option.choices, action=action
        )
    return vars(parser.parse_args(flags))


def test_a_path_and_an_open_file_read_alike(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time\n5\n9\n")
    with path.open() as text, path.open("rb") as binary:
        for file in (path, str(path), text, binary, binary):
            assert read_failures(file, end=12).y["gap"].tolist() == [5, 4, 3]


def test_text_in_place_of_a_path_is_explained():
    with pytest.raises(ValueError, match="StringIO"):
        read_failures("time\n5\n")


def test_the_signature_and_the_flags_offer_the_same_options():
    names = [option.name for option in OPTIONS]
    assert list(inspect.signature(read_failures).parameters)[1:] == names
    defaults = [x.default for x in inspect.signature(read_failures).parameters.values()][1:]
    assert defaults == [getattr(Options(), name) for name in names]


def test_flags_become_options():
    flags = ["--header", "none", "--delimiter", "tab", "--time", "2", "--event", "1"]
    options = parse_flags(*flags, "--failure", "a", "--failure", "b", "--system", "none")
    assert history("a\t5\nb\t7\nc\t9\n", **options) == ([5, 7], 9)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("5\n12\n7", "--layout gaps"),
        ("time,x\n5,1\n9,0", "--event none"),
        ("Date,Event\n1/2/2024,start\n1/3/2024,F", "--dayfirst no"),
    ],
)
def test_an_error_names_flags_that_settle_it(text, flags):
    with pytest.raises(ReadError) as caught:
        read(io.StringIO(text))
    assert flags in caught.value.for_command_line()
    assert "=" not in caught.value.for_command_line()
    assert read(io.StringIO(text), **parse_flags(*flags.split())).data.n_failures > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "gap"}, "Did you mean 'gaps'"),
        ({"header": 0}, "counting from 1"),
        ({"system": 0}, "counting from 1"),
        ({"dayfirst": "no"}, "True or False"),
        ({"delimiter": "ab"}, "one character"),
        ({"decimal": ",", "thousands": ","}, "must differ"),
        ({"encoding": "klingon"}, "is unknown"),
        ({"time": "age"}, "no column 'age'"),
        ({"time": 1, "count": 1}, "twice"),
        ({"failure": "X"}, "No row of column 2"),
        ({"layout": "counts"}, "No column of counts"),
        ({"sheet": "Log"}, "no sheets"),
        ({"end": {"A": 5}}, "given by system"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        read_failures(io.BytesIO(b"time,event\n5,F\n"), **options)


def test_an_ambiguous_table_has_a_preview():
    shown = preview(io.StringIO("Pump 3\n\nwhen,x,x\n5,a,b\n\n9,c,d\n"))
    assert shown.headers == ["when", 2, 3]
    assert shown.table["when"].to_dict() == {4: "5", 6: "9"}
    assert shown.columns == {}
    assert preview(io.StringIO("time\n5\n3\n9\n")).columns == {"time": "time"}
    assert preview(io.StringIO("time,event\n1,200,F\n")).table.shape == (2, 3)
    assert preview(io.StringIO("5,1\n17,1\n")).table[1].tolist() == ["5,1", "17,1"]


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        read_failures(path)


def test_too_many_rows_or_cells_are_refused():
    assert "5,000,000 rows" in refusal("1\n" * (source.MAX_ROWS + 1))
    assert "25,000,000 cells" in refusal("time" + ",x" * 6000 + "\n5,1" * 5000)
