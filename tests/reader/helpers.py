"""Short ways to read a text, and to see what came of it."""

import io

import pytest

from plpkit._reader import ReadError, read
from plpkit._reader.account import Fate
from plpkit._reader.errors import KEYWORDS
from plpkit._reader.options import as_list


def reading(content, **options):
    wrap = {bytes: io.BytesIO, str: io.StringIO}.get(type(content))
    return read(wrap(content) if wrap else content, **options)


def history(content, **options):
    """One system's failure times and its end of observation."""
    data = reading(content, **options).data
    assert data.n_systems == 1
    return data.times.tolist(), data.end


def rows(content, **options):
    """The (system, time, event, start) of every spell."""
    frame = reading(content, **options).data.to_frame()
    return list(frame[["system", "time", "event", "start"]].itertuples(index=False, name=None))


def refusal(content, **options):
    check_remedies(content, **options)
    with pytest.raises(ReadError) as caught:
        reading(content, **options)
    return str(caught.value)


def cautions(content, **options):
    check_remedies(content, **options)
    return " ".join(doubt.worded(KEYWORDS) for doubt in reading(content, **options).cautions)


def doubts(content, **options):
    """The questions of a refusal, or the cautions of a reading in which every row has a fate."""
    for each in (content, options.get("assets")):
        if isinstance(each, io.IOBase):
            each.seek(0)
    try:
        found = reading(content, **options)
    except ReadError as error:
        return error.doubts
    assert Fate.LOST not in found.fates
    return found.cautions


def check_remedies(content, **options):
    """Follow each remedy that names a value. It must settle its doubt."""
    for doubt in doubts(content, **options):
        assert "delete the row" not in doubt.cause
        for remedy in doubt.remedies:
            if "..." not in remedy.typed:
                value = remedy.value
                if remedy.option == "end":  # it may be given several times
                    value = [*as_list(options.get("end")), value] if options.get("end") else value
                after = doubts(content, **options | {remedy.option: value})
                assert doubt.cause not in [each.cause for each in after], remedy


def notes(content, **options):
    return " ".join(reading(content, **options).notes)
