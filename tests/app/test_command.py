"""The command that the app shows gives what the app gave."""

import shlex

import pytest

from plpkit._app.command import command_for
from plpkit._cli.arguments import parse
from plpkit._reader.options import Options
from plpkit._report import Settings


@pytest.mark.parametrize("name", ["Type (1=repair)", "-site", "a b"])
def test_awkward_names_come_back_whole(name):
    where = {name: ["x=1", "2"]}
    arguments = parse(shlex.split(command_for("log.csv", {"where": where}, Settings(by=name)))[1:])
    assert arguments.by == name
    assert Options(**arguments.reading).conditions("where") == where
