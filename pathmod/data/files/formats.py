"""Which format a file has, and the file inside an archive."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory, mkdtemp
from typing import IO, Any

from pathmod.data.files.decoding import existing_file
from pathmod.errors import DataError
from pathmod.files import FilePath

_SIGNATURES = {
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<stata_dta>": "Stata",
    b"ARROW1\0": "Feather",
    b"FEA1\0": "Feather",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
    b"HEADER RECORD*******LIB": "SAS transport",
}
_SUFFIXES = {
    **dict.fromkeys((".sav", ".zsav"), "SPSS"),
    **dict.fromkeys((".rds", ".rda", ".rdata"), "R"),
    ".por": "SPSS portable",
    ".dta": "Stata",
    ".sas7bdat": "SAS",
    ".xpt": "SAS transport",
    ".parquet": "Parquet",
    ".feather": "Feather",
}
_TABLES = {*_SUFFIXES, ".csv", ".tsv", ".txt", ".dat", ".tab", ".xlsx", ".xlsm", ".xls", ".ods"}
_NO_DATA = re.compile(r"\.|~\$|read ?_?me|licen[cs]e", re.IGNORECASE)  # macOS adds hidden twins
_COMPRESSED: dict[str, Callable[[Path], Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
_PARQUET = b"PAR1"
PROJECT_FILES = {
    ".cmq": "an ADANCO project",
    ".splsm": "a SmartPLS model",
    ".splsp": "a SmartPLS project",
}


def data_file(path: FilePath) -> Path:
    """An existing file, or a folder of Parquet parts."""
    folder = Path(os.path.expanduser(path)) if isinstance(path, str | os.PathLike) else None
    return (
        folder
        if folder and os.path.isdir(folder) and parquet_parts(folder)
        else existing_file(path)
    )


def parquet_parts(folder: Path) -> list[Path]:
    """Those in the folder itself, and in its partitions such as ``year=2024``."""
    files = sorted([*folder.glob("*"), *folder.glob("*=*/**/*")])
    return [x for x in files if x.name[0] not in "._" and x.is_file() and _is_parquet(x)]


def _is_parquet(file: Path) -> bool:
    """It has the mark at both ends, unlike text whose first name begins so."""
    with file.open("rb") as stream:
        start = stream.read(4)
        stream.seek(max(0, file.stat().st_size - 4))
        return start == stream.read() == _PARQUET


def format_of(file: Path) -> str:
    if file.is_dir() or _is_parquet(file):
        return "Parquet"
    with file.open("rb") as stream:
        start = stream.read(32)
    by_content = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(by_content, _SUFFIXES.get(file.suffix.lower(), "text"))


@contextmanager
def unpacked(file: Path, wanted: str | None) -> Iterator[dict[str, Path]]:
    """By name: the file itself, or copies of the ``wanted`` member or of all that may be tables."""
    suffix = file.suffix.lower()
    if suffix != ".zip" and suffix not in _COMPRESSED:
        yield {file.name: file}
        return
    with TemporaryDirectory() as folder:
        try:
            if suffix == ".zip":
                with zipfile.ZipFile(file) as archive:
                    members = _members(archive, wanted)
                    inner = {x: _copied(archive.open(x), mkdtemp(dir=folder), x) for x in members}
            else:
                inner = {file.stem: _copied(_COMPRESSED[suffix](file), folder, file.stem)}
        except Exception as error:  # each compression has its own, as has a password
            advice = "Unpack it, and read the file inside."
            raise DataError(f"{file.name!r} cannot be opened: {error}. {advice}") from error
        yield inner


def _copied(packed: IO[bytes], folder: str, name: str) -> Path:
    copy = Path(folder, Path(name.replace("\\", "/")).name)
    with packed, copy.open("wb") as target:
        shutil.copyfileobj(packed, target)
    return copy


def _members(archive: zipfile.ZipFile, wanted: str | None) -> list[str]:
    paths = {x.filename: PurePosixPath(x.filename) for x in archive.infolist() if not x.is_dir()}
    if wanted in paths:
        return [wanted]
    files = [member for member, path in paths.items() if not _NO_DATA.match(path.name)]
    return [member for member in files if paths[member].suffix.lower() in _TABLES] or files
