"""Write files without doing harm."""

import contextlib
import os
import uuid
from pathlib import Path


def write_whole(name: str | os.PathLike[str], content: bytes) -> None:
    """Write a file completely, or leave things as they were."""
    path = Path(name).expanduser().resolve()
    draft = path.with_name(f".plpkit-{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(name)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
