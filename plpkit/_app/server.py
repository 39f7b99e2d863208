"""Serve the app to this computer alone."""

import socket
import threading
import time
import webbrowser
from pathlib import Path

from plpkit._reader.source import MAX_BYTES
from plpkit._utils.extras import require

HOST = "127.0.0.1"
PAGE = Path(__file__).with_name("page.py")
_SECONDS_TO_FINISH = 15
# As flags, these override the user's own Streamlit configuration.
OPTIONS = {
    "server.address": HOST,
    "server.baseUrlPath": "",
    "server.enableCORS": "true",
    "server.enableXsrfProtection": "true",
    "server.headless": "true",  # or Streamlit asks for an e-mail address
    "server.fileWatcherType": "none",
    "server.maxUploadSize": MAX_BYTES // 10**6,
    "browser.gatherUsageStats": "false",
    "logger.hideWelcomeMessage": "true",
    "logger.level": "warning",
    "client.toolbarMode": "minimal",
    "theme.base": "light",
    "theme.primaryColor": "#0072b2",
}


def serve(port: int | None, *, open_browser: bool) -> None:
    """Run the app until it is stopped, on any free port if none is given."""
    streamlit = require("streamlit.web.cli", "app")
    forbid_address_lookups()
    port = _free_port(port)
    threading.Thread(target=_announce, args=(port, open_browser), daemon=True).start()
    flags = [f"--{name}={value}" for name, value in (OPTIONS | {"server.port": port}).items()]
    flags += [f"--server.allowedHosts={name}" for name in (HOST, "localhost")]
    # Above this size an upload would pass through a temporary file.
    require("starlette.formparsers", "app").MultiPartParser.spool_max_size = 2 * MAX_BYTES
    streamlit.main(["run", str(PAGE), *flags], standalone_mode=False)
    # Python aborts if it exits while one of these is inside Matplotlib's compiled code.
    for thread in threading.enumerate():
        if thread.name.startswith("ScriptRunner"):
            thread.join(_SECONDS_TO_FINISH)


def forbid_address_lookups() -> None:
    """Keep Streamlit from asking the network for this computer's address.

    It does so to judge a connection from another site, and has no option against it.
    """
    lookups = vars(require("streamlit.net_util", "app"))
    lookups["get_external_ip"] = lookups["get_internal_ip"] = lambda: None


def _free_port(port: int | None) -> int:
    try:
        with socket.create_server((HOST, port or 0)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise OSError(f"Port {port} is in use, or reserved. Choose another with --port.") from error


def _announce(port: int, open_browser: bool) -> None:
    while not _is_listening(port):
        time.sleep(0.1)
    address = f"http://{HOST}:{port}"
    print(f"The plpkit app is at {address} (Ctrl-C stops it).", flush=True)
    if open_browser:
        webbrowser.open(address)


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
