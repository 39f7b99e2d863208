"""The browser app: `server` starts Streamlit, which runs `page` anew at each change."""

from plpkit._app.server import serve

__all__ = ["serve"]
