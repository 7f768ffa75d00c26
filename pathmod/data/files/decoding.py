"""Bytes to text, for data and model files alike."""

import codecs
import re
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pathmod.errors import DataError, OptionError, PathmodError, listing, suggestion, warn
from pathmod.files import FilePath

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253")
_RARER_PAGES = ("cp1254", "cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "koi8_r")
# Western text has accents here and there; a run of them means another script.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}")
_NAMES_END = 4096
_PIECE = 2**16


def existing_file(path: FilePath, error: type[PathmodError] = DataError) -> Path:
    try:
        file = Path(path).expanduser()
        if file.is_file():
            file.open("rb").close()
            return file
        if file.exists():
            raise error(f"{str(file)!r} is not an ordinary file.")
        nearby = [x.name for x in file.parent.iterdir()] if file.parent.is_dir() else []
    except TypeError:
        raise error(f"Expected a file's path, not {type(path).__name__}.") from None
    except (OSError, ValueError, RuntimeError) as problem:
        reason = getattr(problem, "strerror", problem)
        raise error(f"Cannot read {str(path)[:100]!r}: {reason}.") from problem
    raise error(f"There is no file {str(file)[:200]!r}.{suggestion(file.name, nearby)}")


def decode(
    content: bytes,
    name: str,
    encoding: str | None = None,
    expected: Sequence[str] = (),
    error: type[PathmodError] = DataError,
) -> str:
    """The text, without a byte-order mark. ``expected`` names help to tell code pages apart."""
    declared = encoding or _marked(content)
    try:
        text = content.decode(declared or "utf-8")
    except LookupError:
        raise OptionError(f"encoding={encoding!r} is not known. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as problem:
        if declared:
            raise error(f"{name!r} is not {declared} text ({problem}). Check encoding=.") from None
        text = _legacy(content, name, expected, error)
    if "\0" in text.rstrip("\0"):
        raise error(
            f"{name!r} holds NUL bytes: it is damaged, not a text file, or needs encoding=."
        )
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def as_utf8(content: bytes, name: str, encoding: str | None, expected: Sequence[str]) -> bytes:
    """The same as bytes. A long file that is UTF-8 already is checked piecemeal, and not copied."""
    if encoding is None and b"\0" not in content and content[-1:] != b"\x1a":
        pieces = (content[at : at + _PIECE] for at in range(0, len(content), _PIECE))
        with suppress(UnicodeError):
            deque(codecs.iterdecode(pieces, "utf-8"), 0)
            return content.removeprefix(codecs.BOM_UTF8)
    return decode(content, name, encoding, expected).encode()


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:_NAMES_END:2].count(0), content[1:_NAMES_END:2].count(0)
    if max(even, odd) > min(len(content), _NAMES_END) // 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(content: bytes, name: str, expected: Sequence[str], error: type[PathmodError]) -> str:
    lenient = content.decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 3 * damaged:
        line = lenient.count("\n", 0, lenient.index("\ufffd")) + 1
        warn(f"{name!r} is UTF-8 but for some damaged characters, the first in line {line}.")
        return lenient
    head = content[:_NAMES_END]
    telling = [word for word in expected if not word.isascii()]
    for page in _CODE_PAGES + _RARER_PAGES if telling else ():
        if all(word in content[: 64 * _NAMES_END].decode(page, "replace") for word in telling):
            return content.decode(page, "replace")
    # With plain names to look for, the code page cannot change any number.
    irrelevant = bool(expected) and not telling
    if (run := _OTHER_SCRIPT.search(head)) and not irrelevant and b"\0" not in head:
        word = re.split(rb"[\x00-\x3f]", head[run.start() :], maxsplit=1)[0][:12]
        readings = (f"{word.decode(page, 'replace')!r} in {page}" for page in _CODE_PAGES[1:5])
        raise error(
            f"{name!r} is not UTF-8 and does not say which code page it uses: a word reads "
            f"{listing(readings, quote=False)}. Pass encoding=, or save it as UTF-8."
        )
    text = content.decode("cp1252", "replace")
    if not irrelevant and b"\0" not in head:
        accented = re.search(r"\w*[^\x00-\x7f]\w*", text[: 64 * _NAMES_END])
        warn(
            f"{name!r} is not UTF-8 and was read as Windows-1252"
            f"{f', giving {accented[0][:30]!r}' if accented else ''}. If wrong, pass encoding=."
        )
    return text
