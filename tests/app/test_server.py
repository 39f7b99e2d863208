import socket
import threading
import time

import pytest
from starlette.formparsers import MultiPartParser
from streamlit import net_util
from streamlit.web import bootstrap, cli
from streamlit.web.server.server_util import is_url_from_allowed_origins

from plpkit._app import server
from plpkit._cli import main


@pytest.fixture
def lookups(monkeypatch):
    """Stand in for Streamlit's lookups of this computer's address, and count them."""
    calls = []
    for name in ("get_external_ip", "get_internal_ip"):
        monkeypatch.setattr(net_util, name, lambda: calls.append(1))
    return calls


def test_streamlit_is_started_for_this_computer_alone(monkeypatch, lookups):
    options = {}
    monkeypatch.setenv("STREAMLIT_SERVER_ADDRESS", "0.0.0.0")
    monkeypatch.setattr(server, "_announce", lambda *arguments: None)
    monkeypatch.setattr(bootstrap, "load_config_options", lambda flag_options: None)
    monkeypatch.setattr(cli, "_main_run", lambda *_, flag_options: options.update(flag_options))
    assert main(["app", "--no-browser"]) == 0
    assert options["server_address"] == "127.0.0.1"
    assert list(options["server_allowedHosts"]) == ["127.0.0.1", "localhost"]
    assert MultiPartParser.spool_max_size > options["server_maxUploadSize"] * 2**20
    assert options["server_headless"] is True
    assert options["browser_gatherUsageStats"] is False
    assert not is_url_from_allowed_origins("http://elsewhere.invalid")
    assert lookups == []


def test_a_page_that_is_being_drawn_may_finish_before_the_exit(monkeypatch, lookups):
    page = threading.Thread(target=time.sleep, args=[0.3], name="ScriptRunner.scriptThread")
    monkeypatch.setattr(server, "_announce", lambda *arguments: None)
    monkeypatch.setattr(cli, "main", lambda *arguments, **options: page.start())
    assert main(["app", "--no-browser"]) == 0
    assert not page.is_alive()


def test_a_port_in_use_is_refused(capsys, lookups):
    with socket.create_server((server.HOST, 0)) as taken:
        assert main(["app", "--port", str(taken.getsockname()[1])]) == 1
    assert "Choose another with --port" in capsys.readouterr().err
