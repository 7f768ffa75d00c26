"""The values that each convention can have, and how an analysis takes a fit's own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from pathmod.arguments import choice, flag
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.signs import SIGN_METHODS
from pathmod.errors import OptionError
from pathmod.resampling.intervals import QUANTILE_RULES
from pathmod.resampling.multiplicity import ADJUSTMENTS

_CHOICES = {
    "signs": ("start", "majority"),
    "divisor": ("n-1", "n"),
    "gof_blocks": ("reflective", "all"),
    "implied": ("unit_variances", "one_minus_r2"),
    "sign_changes": tuple(SIGN_METHODS),
    "seeding": ("once", "r_per_resample"),
    "quantiles": QUANTILE_RULES,
    "p_from": ("normal", "t"),
    "adjust": tuple(ADJUSTMENTS),
    "antecedents": ("earliest", "direct"),
    "benchmark": ("antecedents", "all"),
}


def _checked(name: str, value: Any) -> Any:
    if choice("The convention", name, vars(USUAL)) in _CHOICES:
        return choice(name, value, _CHOICES[name])
    if name != "log_base":
        return flag(name, value)
    if isinstance(value, str | Real) and value in ("e", 10, "10"):
        return "e" if value == "e" else 10
    raise OptionError(f"log_base must be 'e' or 10, not {value!r}.")


def changed(conventions: Conventions, changes: Any) -> Conventions:
    """With the checked ``changes``. One that is None changes nothing."""
    if changes is None:
        return conventions
    if not isinstance(changes, Mapping):
        raise OptionError(
            f"conventions must be a dict, as in {{'log_base': 10}}, not {changes!r}. A program's "
            "name goes into like=."
        )
    given = {name: _checked(name, value) for name, value in changes.items() if value is not None}
    return replace(conventions, **given) if given else conventions


def departures(conventions: Conventions, usual: Conventions = USUAL) -> Iterator[str]:
    """As arguments, such as ``log_base=10``."""
    for name, value in vars(conventions).items():
        if value != getattr(usual, name):
            yield f"{name}={value!r}"


def of_the_fit(**conventions: str) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """For ``defaults_from``: each named argument of an analysis is a convention of its fit."""

    def values(given: Mapping[str, Any]) -> dict[str, Any]:
        own = getattr(given.get("fit", given.get("first")), "_conventions", USUAL)
        return {argument: getattr(own, name) for argument, name in conventions.items()}

    return values
