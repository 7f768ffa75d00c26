"""Writing files so that a failure leaves the old one whole."""

import os
import shutil
import uuid
from pathlib import Path

from pathmod.errors import PathmodError

FilePath = str | os.PathLike[str]


def write_whole(path: FilePath, content: str | bytes) -> Path:
    """Replace ``path`` by ``content`` in one step. Text is written as UTF-8."""
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "it is not an ordinary file")
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise PathmodError(f"Cannot write {str(given)!r}: {error.strerror}.") from error
    return given
