"""Which format a file has, and the file inside an archive."""

import bz2
import gzip
import lzma
import os
import shutil
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from pathmod.data.files.choosing import named, the_best
from pathmod.data.files.decoding import existing_file
from pathmod.data.files.options import ReadOptions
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
_TABLES = {*_SUFFIXES, ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"}
_PLAIN = {".txt", ".dat", ".tab"}  # as likely a read-me as a table
_COMPRESSED: dict[str, Callable[[Path], Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
}
_PARQUET = b"PAR1"


def data_file(path: FilePath) -> Path:
    """An existing file, or a folder of Parquet parts."""
    folder = Path(os.path.expanduser(path)) if isinstance(path, str | os.PathLike) else None
    if folder and os.path.isdir(folder):
        for pattern in ("*", "*=*/**/*"):
            if any(x.is_file() and _is_parquet(x) for x in folder.glob(pattern)):
                return folder
    return existing_file(path)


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
def unpacked(file: Path, options: ReadOptions) -> Iterator[tuple[Path, ReadOptions]]:
    """The file itself, or a copy of what it packs; and the options that are left for that."""
    suffix = file.suffix.lower()
    if suffix != ".zip" and suffix not in _COMPRESSED:
        yield file, options
        return
    with TemporaryDirectory() as folder:
        try:
            if suffix == ".zip":
                with zipfile.ZipFile(file) as archive:
                    member = _member(archive, options.name, file.name)
                    inner = _copied(archive.open(member), folder, member)
                options = replace(options, name=None) if options.name == member else options
            else:
                inner = _copied(_COMPRESSED[suffix](file), folder, file.stem)
        except DataError:
            raise
        except Exception as error:  # each compression has its own, as has a password
            advice = "Unpack it, and read the file inside."
            raise DataError(f"{file.name!r} cannot be opened: {error}. {advice}") from error
        yield inner, options


def _copied(packed: IO[bytes], folder: str, name: str) -> Path:
    copy = Path(folder, Path(name.replace("\\", "/")).name)
    with packed, copy.open("wb") as target:
        shutil.copyfileobj(packed, target)
    return copy


def _member(archive: zipfile.ZipFile, wanted: str | None, name: str) -> str:
    paths = {x.filename: PurePosixPath(x.filename) for x in archive.infolist() if not x.is_dir()}
    merits = {
        member: 2 * (path.suffix.lower() in _TABLES) + (path.suffix.lower() in _PLAIN)
        for member, path in paths.items()
        if not path.name.startswith(".")  # macOS adds a hidden twin of each file
    }
    if wanted is not None and (len(merits) > 1 or wanted in merits):
        return named(merits, wanted, name)
    return the_best("name", merits, name)
