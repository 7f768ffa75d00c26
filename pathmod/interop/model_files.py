"""The bytes of a model file, unless it is too large or another program's project."""

import io
import zipfile
from contextlib import suppress
from pathlib import PurePath

from pathmod.data.files.decoding import existing_file
from pathmod.data.files.formats import PROJECT_FILES
from pathmod.errors import ModelError
from pathmod.files import FilePath

MAX_BYTES = 10_000_000

AS_TEXT = "Write the model as text, as in 'Image =~ IMAG1 + IMAG2; Loyalty ~ Image'"


def model_bytes(path: FilePath) -> tuple[bytes, str]:
    """The content, and the file's name."""
    file = existing_file(path, ModelError)
    if (size := file.stat().st_size) > MAX_BYTES:
        raise ModelError(
            f"{file.name!r} has {size:,} bytes; the limit for a model file is {MAX_BYTES:,}."
        )
    content = file.read_bytes()
    _refuse_projects(content, file.name)
    return content, file.name


def _refuse_projects(content: bytes, title: str) -> None:
    suffix = PurePath(title).suffix.lower()
    kind = None if suffix == ".splsm" else PROJECT_FILES.get(suffix)
    if content.startswith(b"PK\x03\x04") and suffix != ".splsm":
        kind = kind or "an archive or a workbook"
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
            if any(name.lower().endswith(".splsm") for name in archive.namelist()):
                kind = PROJECT_FILES[".splsp"]
    if kind:
        like = "adanco" if suffix == ".cmq" else "smartpls"
        advice = f", and fit it with like={like!r}" * (kind in PROJECT_FILES.values())
        unpack = " Of SmartPLS 2, the .splsm file inside can be read." * ("SmartPLS" in kind)
        raise ModelError(f"{title!r} is {kind}, which cannot be read. {AS_TEXT}{advice}.{unpack}")
