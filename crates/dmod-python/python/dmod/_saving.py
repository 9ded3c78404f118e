"""Writing a result to a file."""

import os
import shutil
from pathlib import Path

from ._tables import StrPath


def save(path: StrPath, text: str) -> None:
    """Writes beside the target and then renames, so that a failure leaves an older file whole."""
    content = text.encode()
    if os.path.exists(path) and not os.path.isfile(path):
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".dmod-{os.urandom(6).hex()}")
    try:
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
