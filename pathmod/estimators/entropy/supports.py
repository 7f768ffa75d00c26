"""The arguments ``supports`` and ``error_support``, checked against a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, suggestion

KINDS = ("paths", "loadings")

# Past these, rounding error in the loss exceeds the default tolerance.
_LARGEST, _NARROWEST = 1e6, 1e-6
# ±2c/3 adds 3 to each predictor's sum of squares, whatever c is.
_DEFAULT_SHARE = 2 / 3


@dataclass(frozen=True, eq=False)
class Supports:
    """Of the K coefficients and the errors."""

    stated: tuple[tuple[str, float, float], ...]  # by kind or by arrow
    ends: Floats  # (2, K); NaN for the default
    error: float | None  # c; by default, None until a fit has set it
    error_stated: bool

    @classmethod
    def of(
        cls,
        given: Any,
        error: Any,
        loadings: Sequence[str],
        paths: Sequence[str],
        weights: Sequence[str],
    ) -> Self:
        """The last three are the model's arrows of each kind."""
        if not isinstance(given := {} if given is None else given, Mapping):
            raise OptionError(
                f"Write supports as in {{'paths': (-1, 1), {paths[0]!r}: (0, 1)}}, not {given!r}."
            )
        arrows, stated = [*loadings, *paths], dict[str, tuple[float, float]]()
        for key, pair in given.items():
            if (name := _known(key, loadings, paths, weights)) in stated:
                raise OptionError(f"supports names {name!r} twice. Keep one.")
            stated[name] = _checked_ends(name, pair)
        kinds = ["loadings"] * len(loadings) + ["paths"] * len(paths)
        ends = [
            stated.get(arrow) or stated.get(kind) or (np.nan, np.nan)
            for arrow, kind in zip(arrows, kinds, strict=True)
        ]
        ordered = tuple((x, *stated[x]) for x in (*KINDS, *arrows) if x in stated)
        return cls(ordered, np.array(ends).T, _checked_error(error), error is not None)

    def under(self, c: Floats) -> Floats:
        """(2, B, K): the ends that go with each member's error support."""
        default = np.multiply.outer([-_DEFAULT_SHARE, _DEFAULT_SHARE], c)[:, :, None]
        return np.where(np.isnan(self.ends[:, None]), default, self.ends[:, None])

    def words(self, c: float) -> str:
        parts = [f"{name} {lower:g} to {upper:g}" for name, lower, upper in self.stated]
        if np.isnan(self.ends).any():
            others = "other coefficients" if parts else "paths and loadings"
            parts.append(f"{others} ±{_DEFAULT_SHARE * c:.3g} (default)")
        errors = f"errors ±{c:g}" if self.error_stated else f"errors ±{c:.3g} (default)"
        return "; ".join([*parts, errors])


def _known(key: Any, loadings: Sequence[str], paths: Sequence[str], weights: Sequence[str]) -> str:
    if key == "loadings" and not loadings:
        raise OptionError("supports names 'loadings', but the model has no '=~'. Leave that out.")
    known, unspaced = [*KINDS, *loadings, *paths], str(key).replace(" ", "")
    alike = [name for name in known if name.replace(" ", "") == unspaced]
    if key in known or len(alike) == 1:
        return str(key) if key in known else alike[0]
    if unspaced in (name.replace(" ", "") for name in weights):
        raise OptionError(f"supports names {key!r}, a weight, and those have none. Leave it out.")
    left, sign, right = (part.strip() for part in str(key).replace("=~", "->").partition("->"))
    if not sign:
        right, _, left = (part.strip() for part in str(key).partition("~"))
    meant = [x for x in (f"{left} -> {right}", f"{right} -> {left}") if x in known]
    raise OptionError(
        f"supports names {key!r}, which is neither 'paths', 'loadings' nor an arrow of the model."
        + (suggestion(next(iter(meant), key), known) or f" Write one as {paths[0]!r}.")
    )


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _checked_ends(name: str, pair: Any) -> tuple[float, float]:
    listed = pair.tolist() if hasattr(pair, "tolist") else pair
    if not (isinstance(listed, tuple | list) and len(listed) == 2 and all(map(_is_number, listed))):
        raise OptionError(f"The support of {name!r} must be (lower, upper), not {pair!r}.")
    if not all(abs(end) <= _LARGEST for end in listed):
        raise OptionError(
            f"The support of {name!r} must lie within ±{_LARGEST:,.0f}, not {pair!r}. Estimates "
            "are standardised, and are shrunk towards the centre of their support."
        )
    lower, upper = map(float, listed)
    if not upper - lower >= _NARROWEST:
        raise OptionError(
            f"The support of {name!r} runs from {lower:.12g} to {upper:.12g}. Its lower end must "
            f"be below its upper end, by at least {_NARROWEST:g}."
        )
    return lower, upper


def _checked_error(given: Any) -> float | None:
    if given is None:
        return None
    if not (_is_number(given) and 0 < given <= _LARGEST):
        raise OptionError(
            f"error_support must be one number c above 0 and up to {_LARGEST:,.0f}, for errors "
            f"from -c to c, not {given!r}."
        )
    return float(given)
