"""What a model's author wrote, one arrow at a time, with where it was written."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from pathmod.errors import ModelError

_LINE_BREAK = re.compile(r"\r\n?|[\n\x85\u2028\u2029]")
_CONTEXT = 70
_BOUND = re.compile(r"(lower|upper)\(([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|Inf))\)")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ITEM = rf"""{_NUMBER}|`(?:[^`]|``)+`|"[^"]+"|'[^']+'|(?!\.?\d)[^-+*/^(),`"'\u2212]+"""
_BY_GROUP = re.compile(rf"c\((?:{_ITEM})(?:,(?:{_ITEM}))*\)")


@dataclass(frozen=True)
class Span:
    """A stretch of model text."""

    text: str = field(repr=False)
    start: int
    end: int

    @property
    def written(self) -> str:
        return self.text[self.start : self.end]

    @staticmethod
    def offset(text: str, line: int) -> int:
        """Where a line begins; they are counted from 1."""
        return [0, *(found.end() for found in _LINE_BREAK.finditer(text))][line - 1]

    def position(self) -> tuple[int, int]:
        """Line and column, counted from 1."""
        lines = _LINE_BREAK.split(self.text[: self.start])
        return len(lines), len(lines[-1]) + 1

    def underlined(self) -> str:
        """The line with carets below the span, cut to a readable width."""
        before = _LINE_BREAK.split(self.text[: self.start])[-1]
        rest = _LINE_BREAK.split(self.text[self.start :], maxsplit=1)[0]
        if len(before) > _CONTEXT:
            before = "..." + before[-_CONTEXT:]
        if len(rest) > _CONTEXT:
            rest = rest[:_CONTEXT] + "..."
        indent = re.sub(r"[^\t]", " ", before)
        return f"  {before}{rest}\n  {indent}{'^' * max(1, min(self.end - self.start, len(rest)))}"


def pointing(problem: str, span: Span | None) -> str:
    """``problem`` with its line number and carets, if it came from text."""
    if span is None:
        return problem[0].upper() + problem[1:]
    return f"Line {span.position()[0]}: {problem}\n{span.underlined()}"


def model_error(problem: str, span: Span | None) -> ModelError:
    """A ModelError that points at ``span``."""
    error = ModelError(pointing(problem, span))
    if span is not None:
        error.line, error.column = span.position()
    return error


ModifierKind = Literal["label", "value", "free", "start", "constraint"]


@dataclass(frozen=True)
class Modifier:
    """What stands before a ``*``. A constraint's content is its text, such as ``lower(0)``."""

    kind: ModifierKind
    content: str | float
    span: Span | None = field(default=None, compare=False, repr=False)

    @property
    def bound(self) -> tuple[str, float] | None:
        """The side and the number of ``lower(0)`` or ``upper(1)``."""
        found = self.kind == "constraint" and _BOUND.fullmatch(str(self.content))
        return (found[1], float(found[2])) if found else None

    @property
    def by_group(self) -> tuple["Modifier", ...]:
        """The modifiers that ``c(a, b)`` or ``c(1, NA)`` holds, one for each group."""
        if self.kind != "constraint" or not _BY_GROUP.fullmatch(text := str(self.content)):
            return ()
        return tuple(self._item(item) for item in re.findall(_ITEM, text[2:-1]))

    def _item(self, text: str) -> "Modifier":
        if re.fullmatch(_NUMBER, text):
            return Modifier("value", float(text), self.span)
        if text[0] in "`\"'":
            return Modifier("label", text[1:-1].replace("``", "`"), self.span)
        return Modifier("free" if text == "NA" else "label", text, self.span)


@dataclass(frozen=True)
class Relation:
    """One arrow. ``op`` is ``=~``, ``<~``, ``~``, ``~~``, or ``~1`` for an intercept.

    For an interaction, ``factors`` holds its constructs and ``right`` is ``"A:B"``.
    """

    left: str
    op: str
    right: str
    modifiers: tuple[Modifier, ...] = ()
    factors: tuple[str, ...] = ()
    left_span: Span | None = field(default=None, compare=False, repr=False)
    span: Span | None = field(default=None, compare=False, repr=False)

    @property
    def measures(self) -> bool:
        return self.op in ("=~", "<~")

    @property
    def names(self) -> tuple[str, ...]:
        """The constructs and columns that the arrow mentions."""
        return (self.left,) if self.op == "~1" else (self.left, *(self.factors or (self.right,)))

    @property
    def key(self) -> tuple[str, ...]:
        """Equal for two ways of writing the same arrow."""
        if self.op == "~~":
            return (self.op, *sorted(self.names))
        return (self.op, self.left, *sorted(self.names[1:]))

    def rests_on(self, other: "Relation") -> bool:
        """Whether ``other`` is a main effect or a lower product that this interaction needs."""
        parts = Counter(other.names[1:])
        return (other.op, other.left) == ("~", self.left) and parts < Counter(self.factors)

    def modifier(self, kind: ModifierKind) -> Modifier | None:
        return next((modifier for modifier in self.modifiers if modifier.kind == kind), None)

    @property
    def label(self) -> str | None:
        modifier = self.modifier("label")
        return None if modifier is None else str(modifier.content)

    @property
    def labels(self) -> list[Modifier]:
        """Its label, and those that it has in groups."""
        return [y for x in self.modifiers for y in x.by_group or [x] if y.kind == "label"]

    @property
    def value(self) -> float | None:
        modifier = self.modifier("value")
        return None if modifier is None else float(modifier.content)

    def __str__(self) -> str:
        return f"{self.left} ~ 1" if self.op == "~1" else f"{self.left} {self.op} {self.right}"
