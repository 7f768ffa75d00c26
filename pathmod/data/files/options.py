"""What the caller knows about a data file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from pathmod.arguments import choice, whole_number
from pathmod.data.numbers import MissingCodes
from pathmod.data.spellings import column_key, is_number_like, loosely
from pathmod.errors import OptionError


@dataclass(frozen=True)
class ReadOptions:
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: str | None = None
    name: str | None = None
    codes: MissingCodes = field(default_factory=lambda: MissingCodes(None))
    expected: tuple[str, ...] = ()  # the model's columns, when it is known
    answers: frozenset[str] = frozenset()  # the words that labels= will code, spelt loosely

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

    @cached_property
    def wanted(self) -> frozenset[str]:
        return frozenset(map(column_key, self.expected))

    @cached_property
    def _as_written(self) -> frozenset[str]:
        return frozenset(map(loosely, self.expected))

    def uses(self, column: object) -> bool:
        """A column that the model does not use may cause no error and no warning."""
        return not self.wanted or column_key(column) in self.wanted

    def found_in(self, names: Iterable[object]) -> int:
        """How many of the model's columns are among the names."""
        if not self.wanted:
            return 0
        # R would call a column '1' X1, but here such a cell is far more likely an answer.
        texts = (loosely(name) for name in names)
        keys = (column_key(x) for x in texts if x in self._as_written or not is_number_like(x))
        return len(self.wanted.intersection(keys))

    def all_in(self, names: Iterable[object]) -> bool:
        return 0 < self.found_in(names) == len(self.wanted)
