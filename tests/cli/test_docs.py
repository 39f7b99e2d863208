import re
import shlex
from pathlib import Path

import pytest

from plpkit._report import schema
from tests.support import ROOT

PAGE = "".join((ROOT / f"docs/{x}.md").read_text("utf-8") for x in ("command-line", "report"))
SESSIONS = re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)


@pytest.mark.parametrize("session", SESSIONS, ids=range(len(SESSIONS)))
def test_the_examples_print_what_the_page_shows(plpkit, session):
    for step in session.split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        program, *arguments = shlex.split(command)
        if program == "cat":
            Path(*arguments).write_text(shown)
        else:
            _, out, err = plpkit(*arguments)
            pattern = ".*".join(map(re.escape, shown.split("...\n")))
            assert re.fullmatch(pattern, out + err, re.DOTALL), out + err


def test_every_flag_is_documented(plpkit, capsys):
    with pytest.raises(SystemExit):
        plpkit("analyze", "--help")
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    assert flags <= set(re.findall(r"--[a-z-]+", PAGE))


def test_every_json_key_is_documented():
    shapes = [x for x in vars(schema).values() if getattr(x, "__module__", "") == schema.__name__]
    keys = {name.rstrip("_") for shape in shapes for name in shape.__annotations__}
    assert {"lambda", "estimate"} <= keys
    assert keys <= set(re.findall(r"`(\w+)`", PAGE))
