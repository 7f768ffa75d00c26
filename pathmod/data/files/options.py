"""What the caller knows about a data file."""

from dataclasses import dataclass
from typing import Any

from pathmod.arguments import choice, whole_number
from pathmod.errors import OptionError


@dataclass(frozen=True)
class ReadOptions:
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | None = None
    name: str | None = None
    na_values: Any = None
    expected: tuple[str, ...] = ()  # the model's columns, when it is known
    answers: frozenset[str] = frozenset()  # case-folded text that labels= will code

    def __post_init__(self) -> None:
        sep = self.sep
        if sep is not None and (not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'):
            raise OptionError(f"sep must be one character, such as ';' or '\\t', not {sep!r}.")
        for option in ("encoding", "sheet", "name"):
            if not isinstance(given := getattr(self, option), str | None):
                raise OptionError(f"{option} must be a name, in quotes, not {given!r}.")
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        if self.header is not None:
            object.__setattr__(self, "header", whole_number("header", self.header))
