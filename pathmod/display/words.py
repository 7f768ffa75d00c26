"""Text with italics and subscripts. Only our own templates are read for marks, never a name."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, Self

from pathmod.errors import listing

_MARK = re.compile(r"\*([^*]+)\*|~([^~]+)~|(\{\})")


class Span(NamedTuple):
    text: str
    style: str = ""  # or "italic" or "subscript"


class Words(str):
    """A plain string for all but the writers of documents."""

    spans: tuple[Span, ...]

    @classmethod
    def of(cls, spans: Iterable[Span]) -> Self:
        kept = tuple(span for span in spans if span.text)
        text = cls("".join(span.text for span in kept))
        text.spans = kept
        return text


class Reference(Words):
    """An entry of a reference list."""


class Code(str):
    """A program, whose lines and spaces count."""

    def __repr__(self) -> str:
        return str.__str__(self)


def spans_of(text: str) -> tuple[Span, ...]:
    return text.spans if isinstance(text, Words) else (Span(text),)


def words(template: str, *values: object) -> Words:
    """``template`` has ``*italics*``, ``~subscripts~`` and a ``{}`` for each of the values."""
    spans, start, left = list[Span](), 0, list(values)
    for mark in _MARK.finditer(template):
        spans.append(Span(template[start : mark.start()]))
        if mark[3]:
            value = left.pop(0)
            spans += spans_of(value if isinstance(value, str) else str(value))
        else:
            spans.append(Span(mark[1], "italic") if mark[1] else Span(mark[2], "subscript"))
        start = mark.end()
    assert not left, template
    return Words.of([*spans, Span(template[start:])])


def joined(texts: Iterable[str], between: str = " ") -> Words:
    """Those that are not empty."""
    spans = [x for text in texts if text for x in (Span(between), *spans_of(text))]
    return Words.of(spans[1:])


def named(names: Iterable[str]) -> str:
    """All of them: a paper cannot say "and 3 more"."""
    entries = list(dict.fromkeys(names))
    return listing(entries, len(entries), quote=False)


def with_arrows(text: str) -> str:
    return text.replace(" -> ", " → ")


def in_language(text: str, escape: Callable[[str], str], forms: Mapping[str, str]) -> str:
    """``forms`` has a pattern for each style. ``escape`` may strip the spaces at the ends."""
    if not isinstance(text, Words):
        return escape(text)
    merged: list[Span] = []
    for span in text.spans:  # a sign may mean something only beside the next
        same = merged and merged[-1].style == span.style
        merged.append(Span(merged.pop().text + span.text, span.style) if same else span)
    pieces = (
        " " * x.text.startswith(" ")
        + forms.get(x.style, "%s") % escape(x.text.strip(" "))
        + " " * (x.text.endswith(" ") and not x.text.isspace())
        for x in merged
    )
    return "".join(pieces)
