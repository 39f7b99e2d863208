"""Which plpkit this is."""

from importlib.metadata import PackageNotFoundError, version


def release() -> str:
    """Return the name and version; a checkout that was never installed has no version."""
    try:
        return f"plpkit {version('plpkit')}"
    except PackageNotFoundError:
        return "plpkit"
