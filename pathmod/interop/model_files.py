"""The bytes of a model file, within the limit."""

from pathmod.data.files.decoding import existing_file
from pathmod.errors import ModelError
from pathmod.files import FilePath

MAX_BYTES = 10_000_000


def model_bytes(path: FilePath) -> tuple[bytes, str]:
    """The content, and the file's name."""
    file = existing_file(path, ModelError)
    if (size := file.stat().st_size) > MAX_BYTES:
        raise ModelError(
            f"{file.name!r} has {size:,} bytes; the limit for a model file is {MAX_BYTES:,}."
        )
    return file.read_bytes(), file.name
