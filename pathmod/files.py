"""Writing files so that a failure leaves the old one whole."""

import os
import shutil
import uuid
from pathlib import Path

from pathmod.errors import OptionError, PathmodError

FilePath = str | os.PathLike[str]


def writable(path: FilePath) -> Path:
    """``path`` with ``~`` expanded, unless it is plain already that no file can go there."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise OptionError(f"{path!r} is not a file's path.")
    given = Path(os.path.expanduser(path))
    if os.path.exists(given) and not os.path.isfile(given):
        raise PathmodError(f"Cannot write {str(given)!r}: it is not an ordinary file.")
    if not os.path.isdir(given.parent):
        raise PathmodError(
            f"Cannot write {str(given)!r}: there is no folder {str(given.parent)!r}."
        )
    if os.path.exists(given) and not os.access(given, os.W_OK):  # replacing it would succeed
        raise PathmodError(f"Cannot write {str(given)!r}: it is read-only. Choose another name.")
    return given


def write_whole(path: FilePath, content: str | bytes) -> Path:
    """Replace ``path`` by ``content`` in one step. Text is written as UTF-8."""
    given = writable(path)
    target = Path(os.path.realpath(given))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and os.access(target.parent, os.W_OK)
        advice = " If another program has the file open, close it." * in_use
        raise PathmodError(f"Cannot write {str(given)!r}: {error.strerror}.{advice}") from error
    return given
