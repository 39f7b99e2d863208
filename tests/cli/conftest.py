from typing import NamedTuple

import pytest

from plpkit._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def plpkit(capsys, tmp_path, monkeypatch):
    """Run the command in a folder that holds log.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text("hours\n3\n9\n20\n")
    return lambda *arguments: Outcome(main(list(map(str, arguments))), *capsys.readouterr())
