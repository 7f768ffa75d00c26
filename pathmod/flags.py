"""Between the command line's flags and the functions' arguments, in both directions."""

import ast
import json
import re
import shlex
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any

from pathmod.errors import OptionError

_PAIR = re.compile(r"\s*(.+?)\s*=\s*([-+]?\d+(?:\.\d+)?)\s*(?:[,;]|$)", re.DOTALL)
_STRING = r"""'(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*\""""
_FLAT = rf"(?:{_STRING}|[^'\"{{}}\n])*?"
_LITERAL = (
    rf"{_STRING}|-?\d+(?:\.\d+)?|True|False|\[{_FLAT}\]|\{{{_FLAT}(?:\{{{_FLAT}\}}{_FLAT})*\}}"
)
_ARGUMENT = rf"(?<![\w.`(-])(\w+)=(?![~=])({_LITERAL})?"
_CALL = rf"read_data\(path, ((?:\w+=(?:{_LITERAL})(?:, )?)+)\)"


def _dict(flag: str, text: str) -> dict[Any, Any]:
    with suppress(ValueError, SyntaxError, TypeError, RecursionError):
        if isinstance(given := ast.literal_eval(text.strip()), dict):
            return given
    raise OptionError(f"{flag} {text[:60]!r} is no dict. Put its names in quotes.")


def all_or_some(flag: str, given: Sequence[str]) -> str | dict[str, str]:
    """One value for all, or ``NAME=VALUE`` for each of some."""
    by_name = {name: value for name, _, value in (x.rpartition("=") for x in given)}
    if "" in by_name and len(given) > 1:
        raise OptionError(f"Give {flag} one value for all, or NAME=VALUE for each of some.")
    return by_name.get("", by_name)


def one_or_several(text: str, columns: Collection[Any]) -> list[str]:
    """A column's name, or names with commas between."""
    return [text] if text in columns else [name.strip() for name in text.split(",")]


def references_from(given: Sequence[str], columns: Collection[str]) -> dict[str, str | None]:
    """Each is a column, or ``COLUMN=REFERENCE``."""
    pairs = ((text, "") if text in columns else text.partition("=")[::2] for text in given)
    return {name: reference or None for name, reference in pairs}


def instruments_from(given: Sequence[str]) -> dict[str, list[str]]:
    """Each is ``X -> Y=Z,Q``."""
    found: dict[str, list[str]] = {}
    for path, _, names in (text.rpartition("=") for text in given):
        if not path:
            raise OptionError(
                f"--instruments takes a path and names, as in 'X -> Y=Z,Q', not {names[:60]!r}."
            )
        found.setdefault(path.strip(), []).extend(name.strip() for name in names.split(","))
    return found


def supports_from(given: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each is ``NAME=LOWER,UPPER``."""
    found = {}
    for text in given:
        name, _, ends = (part.strip() for part in text.rpartition("="))
        try:
            lower, upper = map(float, ends.split(",") if name else ())
        except ValueError:
            raise OptionError(
                "--supports takes a name and two numbers, as in 'paths=-1,1' or 'X -> Y=0,0.5', "
                f"not {text[:60]!r}."
            ) from None
        if name in found:
            raise OptionError(f"--supports names {name!r} twice. Keep one.")
        found[name] = lower, upper
    return found


def conventions_from(given: Sequence[str]) -> dict[str, Any]:
    """Each is ``NAME=VALUE``, or a name alone for True."""
    truths = {"": True, "true": True, "false": False}
    pairs = (text.partition("=")[::2] for text in given)
    return {name.strip(): truths.get(x.strip().casefold(), x.strip()) for name, x in pairs}


def labels_from(given: Sequence[str]) -> dict[Any, Any]:
    """Each is ``LABEL=NUMBER``, several of those with commas between, or a dict."""
    labels: dict[Any, Any] = {}
    for text in given:
        if text.lstrip().startswith("{"):
            labels |= _dict("--labels", text)
        elif not text.strip() or _PAIR.sub("", text):
            raise OptionError(f"--labels takes LABEL=NUMBER, as in 'Agree=4', not {text[:60]!r}.")
        else:
            labels |= {label: float(number) for label, number in _PAIR.findall(text)}
    return labels


def codes_from(given: Sequence[str]) -> Any:
    """Codes for all columns, or one dict of them by column."""
    if not any(text.lstrip().startswith("{") for text in given):
        return list(given)
    if len(given) > 1:
        raise OptionError("Give --na-values either codes for all columns, or one dict by column.")
    return _dict("--na-values", given[0])


def with_flags(message: str, options: Collection[str]) -> str:
    """The message with each of the arguments in ``options`` spelt as its flag."""

    def argument(found: re.Match[str]) -> str:
        name, literal = found.groups()
        if name in options:
            with suppress(ValueError, SyntaxError):
                return _spelt(name, ast.literal_eval(literal) if literal else True)
        return found[0]

    def call(found: re.Match[str]) -> str:
        return " ".join(map(argument, re.finditer(_ARGUMENT, found[1])))

    def piece(found: re.Match[str]) -> str:
        if as_call := re.fullmatch(_CALL, found[0]):
            return call(as_call)
        as_argument = re.fullmatch(_ARGUMENT, found[0])
        return argument(as_argument) if as_argument else found[0]

    # Quoted names and the lines that show model text are matched only to be passed over.
    pieces = rf"(?m)^  .*|(?<!\w)(?:{_STRING})|{_CALL}|{_ARGUMENT}"
    return re.sub(pieces, piece, message).replace(" to read_data", "")


def _spelt(name: str, value: Any) -> str:
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        return flag if value else flag.replace("--", "--no-")
    if name == "instruments" and isinstance(value, dict):
        value = {path: ",".join(names) for path, names in value.items()}
    if isinstance(value, dict) and not any(isinstance(x, dict | list) for x in value.values()):
        pairs = [f"{key}={x}" for key, x in value.items()]
        value = ",".join(pairs) if name == "labels" else pairs
    elif isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False)
    return " ".join(
        _with_value(flag, str(x)) for x in (value if isinstance(value, list) else [value])
    )


def _with_value(flag: str, value: str) -> str:
    """A lone mark is quoted to set it off from the sentence. A dash would begin another flag."""
    quoted = f"'{value}'" if value in ",." else shlex.quote(value)
    return f"{flag}{'=' if re.match(r'-(?![0-9]+$)', value) else ' '}{quoted}"
