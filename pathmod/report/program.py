"""The calls behind some results, as a Python program that repeats them."""

import keyword
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pathmod.display.calls import Absent, Call, Member, Origin, Traceable
from pathmod.display.words import Code
from pathmod.fitting.fitted import Fitted
from pathmod.model.model import Model
from pathmod.resampling.r_random import RRandom
from pathmod.version import __version__

_WIDTH = 76  # fits a page in every format
_SUBJECTS = ("", "self", "fit", "result", "first", "second", "model", "population", "data")
_VARIABLES = dict.fromkeys(("sempls", "gsca", "gme", "cbsem"), "fit") | {"bootsempls": "boot"}
_MODELS = ("model", "population")


def program(fit: Fitted, results: Sequence[tuple[str, Any]]) -> Code:
    """``results`` have their titles. The reported fit is always called ``fit``."""
    writer = _Writer()
    if fit._origin is None:
        writer.model("model", fit.model)
        writer.comment(f"The call of the fit by {fit.method_name} is unknown.")
    else:
        writer.result(fit._origin, "fit")
    for title, result in results:
        if isinstance(result, Traceable) and result._origin is not None:
            writer.result(result._origin)
        else:
            writer.comment(f"The call that made {_text(title)} is unknown.")
    return Code("\n".join(writer.whole()))


class _Writer:
    def __init__(self) -> None:
        self._needed: list[str] = []
        self._lines: list[str] = []
        self._known: dict[Any, str] = {}
        self._taken = {"pm", "fit", "float", "range", "set"}

    def whole(self) -> Iterator[str]:
        yield from (f"import pathmod as pm  # {__version__}", "")
        if self._needed:
            yield "# These cannot be written as code. Define them first:"
            yield from self._needed
            yield from ["# Two of the tables may be the same one."] * ("data_2" in self._taken)
            yield ""
        yield from self._lines

    def comment(self, text: str) -> None:
        self._lines += _comment(text)

    def _name(self, wish: str) -> str:
        stem = wish if wish.isascii() and _is_name(wish) else "argument"
        numbered = (f"{stem}_{number}" for number in range(2, len(self._taken) + 3))
        name = next(x for x in (stem, *numbered) if x not in self._taken)
        self._taken.add(name)
        return name

    def result(self, origin: Origin, name: str | None = None) -> str:
        """The variable that holds it, from now on."""
        if isinstance(origin, Member):
            keys = "".join(f"[{self._value('key', key)}]" for key in origin.keys)
            if (owner := id(origin.owner)) not in self._known:  # an absent one is named once
                self._known[owner] = self._value("", origin.owner)
            expression = f"{self._known[owner]}.{origin.attribute}{keys}"
            if name:
                self._known[expression] = name
                self._lines.append(f"{name} = {expression}")
            return self._known.get(expression, expression)
        if origin.identity not in self._known:
            subject, arguments = self._arguments(origin)
            name = name or self._name(_VARIABLES.get(origin.function, origin.function))
            self._known[origin.identity] = name
            self._lines += _bracketed(f"{name} = {subject}.{origin.function}(", arguments, ")")
        return self._known[origin.identity]

    def _arguments(self, call: Call) -> tuple[str, list[str]]:
        subject, written, by_position = "pm", [], True
        for at, (name, value) in enumerate(call.arguments):
            by_position &= at < call.by_position and name in _SUBJECTS
            is_model = name in _MODELS and isinstance(value, str | Model)
            text = self.model(name, value) if is_model else self._value(name, value)
            if name == "self":
                subject = text
            elif by_position:
                written.append(text)
            elif name.isascii() and _is_name(name):
                written.append(f"{name}={text}")
            else:
                written.append(f"**{{{_text(name)}: {text}}}")
        return subject, written

    def model(self, wish: str, model: Model | str) -> str:
        key = str(model).strip("\n"), getattr(model, "order", "generic")
        if key not in self._known:
            name = self._known[key] = self._name(wish)
            self._lines += [f'{name} = """', *_model_lines(key[0]), '"""']
            if key[1] != "generic":
                self._lines.append(f"{name} = pm.parse({name}, order={_text(key[1])})")
        return self._known[key]

    def _value(self, wish: str, value: Any) -> str:
        def each(items: Iterable[Any]) -> list[str]:
            return [self._value(wish, item) for item in items]

        match value:
            case Absent():
                name = self._name("earlier" if wish in ("", "self") else wish)
                self._needed += _comment(f"{name}: {value.description}", "#   ")
                return name
            case Call() | Member():
                return self.result(value)
            case Model():
                return f"pm.parse({self.model('model', value)})"
            case RRandom():
                return f"pm.RRandom({value.seed}, {_text(value.sample_kind)})"
            case str():
                return _text(value)
            case float() if not math.isfinite(value):
                return f'float("{value}")'
            case dict():
                pairs = zip(each(value), each(value.values()), strict=True)
                return "{" + _BETWEEN.join(f"{key}: {item}" for key, item in pairs) + "}"
            case set():
                return "{" + _BETWEEN.join(sorted(each(value))) + "}" if value else "set()"
            case tuple():
                return f"({_BETWEEN.join(each(value))}{',' * (len(value) == 1)})"
            case list():
                return f"[{_BETWEEN.join(each(value))}]"
        return repr(value)


_BETWEEN = ",\n"  # where a line may break; no literal holds a line break of its own


def _is_name(text: str) -> bool:
    return text.isidentifier() and not keyword.iskeyword(text)


def _printable(text: str) -> str:
    return "".join(x if x.isprintable() else ascii(x)[1:-1] for x in text)


def _escaped(text: str) -> str:
    return _printable(text.replace("\\", "\\\\").replace('"', '\\"'))


def _text(text: str) -> str:
    return f'"{_escaped(text)}"'


def _comment(text: str, lead: str = "# ") -> list[str]:
    return textwrap.wrap(_printable(text), _WIDTH, initial_indent=lead, subsequent_indent=lead)


def _model_lines(text: str) -> Iterator[str]:
    """A backslash continues a long line, and so changes nothing in the text."""
    for line in map(_escaped, text.split("\n")):
        *early, last = _filled(re.findall(r"[^ ]* ?", line), "")
        yield from (*(f"{piece}\\" for piece in early), last)


def _filled(pieces: Sequence[str], between: str, room: int = _WIDTH - 1) -> list[str]:
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if piece and len(lines[-1] + between + piece) > room:
            lines.append(piece)
        else:
            lines[-1] += between + piece
    return lines


def _bracketed(opening: str, arguments: list[str], closing: str) -> list[str]:
    pieces = _BETWEEN.join(arguments).split("\n")
    if len(line := opening + " ".join(pieces) + closing) <= _WIDTH:
        return [line]
    return [opening, *(f"    {x}" for x in _filled(pieces, " ", _WIDTH - 4)), closing]
