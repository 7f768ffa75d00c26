"""One family of errors and warnings, and the phrases their messages share."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType


class PathmodError(Exception):
    """Base of every error that pathmod raises on purpose."""


class ModelError(PathmodError):
    """The model cannot be read, or the estimator cannot honour it.

    ``line`` and ``column`` count from 1, and are None unless the fault lies in model text.
    """

    line: int | None = None
    column: int | None = None


class DataError(PathmodError):
    """The data cannot be read, or do not suit the model."""


class EstimationError(PathmodError):
    """Model and data are well formed, but give no estimate."""


class OptionError(PathmodError, ValueError):
    """An argument is invalid, or makes no sense together with another."""


class MissingExtraError(PathmodError, ImportError):
    """An optional package is needed and is not installed."""


class PathmodWarning(UserWarning):
    """A result was returned, but needs the user's attention."""


def warn(*messages: str) -> None:
    """Issue each as a PathmodWarning that points at the caller's own line."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "pathmod":
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, PathmodWarning, stacklevel=level)


def import_extra(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional module, or say which package provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise MissingExtraError(
            f"{purpose} needs the package {package}. Install it with: pip install {package}"
        ) from error


def listing(items: Iterable[object], limit: int = 12, quote: bool = True, last: str = "and") -> str:
    """``'a', 'b' and 'c'``, cut short after ``limit`` items."""
    words = [repr(str(item)) if quote else str(item) for item in items]
    if len(words) > limit:
        words[limit:] = [f"{len(words) - limit:,} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def suggestion(name: object, candidates: Iterable[object]) -> str:
    """A sentence that offers the closest candidate, or nothing if none is close."""
    folded = {str(candidate).casefold(): str(candidate) for candidate in candidates}
    close = difflib.get_close_matches(str(name).casefold()[:200], folded, n=1)
    return f" Did you mean {folded[close[0]]!r}?" if close else ""
