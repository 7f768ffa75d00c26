"""Defined parameters (``ab := a*b``), kept as postfix steps and never handed to ``eval``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pathmod.model.relations import Span

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
}
_UNARY: dict[str, Callable[..., Any]] = {**FUNCTIONS, "-": np.negative}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
}


@dataclass(frozen=True)
class Step:
    """One step of a postfix expression."""

    kind: Literal["name", "number", "unary", "binary"]
    content: str | float
    span: Span | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Definition:
    """A parameter computed from labelled estimates and other definitions."""

    name: str
    steps: tuple[Step, ...] = field(repr=False)
    expression: str = field(compare=False)
    span: Span | None = field(default=None, compare=False, repr=False)

    def evaluate(self, known: Mapping[str, NDArray[np.float64]]) -> NDArray[np.float64]:
        """The value for every member of a stack; NaN where it is undefined."""
        pending: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if step.kind == "name":
                    pending.append(known[str(step.content)])
                elif step.kind == "number":
                    pending.append(step.content)
                elif step.kind == "unary":
                    pending.append(_UNARY[str(step.content)](pending.pop()))
                else:
                    right = pending.pop()
                    pending.append(_BINARY[str(step.content)](pending.pop(), right))
        return np.where(np.isfinite(pending[0]), pending[0], np.nan)
