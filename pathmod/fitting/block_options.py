"""Options that name constructs, resolved against the model."""

from collections.abc import Mapping, Sequence
from typing import Any

from pathmod.arguments import choice, names, number_between, whole_number
from pathmod.errors import OptionError, listing, suggestion
from pathmod.fitting.options import Options
from pathmod.model.model import Model

_MODES = ("A", "B", "nonnegative", "unit", "pca")


def _by_construct(argument: str, given: Any, eligible: Sequence[str], kind: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return {} if given is None else dict.fromkeys(eligible, given)
    for name in given:
        if name not in eligible:
            raise OptionError(
                f"{argument} names {name!r}, which is no {kind} of the model."
                f"{suggestion(name, eligible)}"
            )
    return dict(given)


def _components(argument: str, given: Any, name: str, most: int, strict: bool) -> int:
    """h of ``("pls", h)``. One number for all blocks is capped at what each has."""
    if not (isinstance(given, tuple | list) and len(given) == 2 and given[0] == "pls"):
        raise OptionError(
            f"In {argument}, write PLS with h components as ('pls', h), not {given!r}."
        )
    count = whole_number(f"The number of components in {argument}", given[1])
    if strict and count > most:
        raise OptionError(f"{argument} asks {count} components of {name!r}, which has only {most}.")
    return min(count, most)


def outer_modes(
    model: Model, options: Options, sizes: Mapping[str, int]
) -> dict[str, tuple[str, int]]:
    """Each construct's mode, and its number of components in Mode PLS."""
    modes = {name: (block.mode, 0) for name, block in model.blocks.items()}
    chosen = _by_construct("modes", options.modes, model.latent, "construct")
    for name, mode in chosen.items():
        if isinstance(mode, str) and mode != "pls":
            modes[name] = choice("modes", "pca" if mode == "PCA" else mode, _MODES), 0
        else:
            strict = isinstance(options.modes, Mapping)
            modes[name] = "pls", _components("modes", mode, name, sizes[name], strict)
    if len(modes) == 1:
        (name,) = modes
        if name in chosen and modes[name][0] not in ("unit", "pca"):
            raise OptionError("A lone block has no neighbour to steer by: use 'unit' or 'pca'.")
        modes[name] = modes[name] if name in chosen else ("pca", 0)
    for name, (mode, _) in modes.items():
        if sizes[name] > 1 and not options.settings.scaled and mode in ("pls", "pca", "MIMIC"):
            raise OptionError(
                f"The mode {mode!r} of {name!r} is defined on standardised indicators, "
                "so it needs scaled=True."
            )
    return modes


def path_components(model: Model, options: Options, sizes: Mapping[str, int]) -> dict[str, int]:
    """The equations to estimate by PLS regression. ``sizes`` counts each one's predictors."""
    given, loops = options.structural, model.loops
    if isinstance(given, str) and given != "pls":
        choice("structural", given, ("ols", "2sls"))
        if given == "2sls" and not loops:
            raise OptionError("structural='2sls' is for feedback loops, and the model has none.")
        if given == "ols" and loops:
            raise OptionError(
                f"Least squares is biased on the feedback loop through {listing(loops[0])}. "
                "Use structural='2sls'."
            )
        return {}
    chosen = _by_construct("structural", given, list(sizes), "endogenous construct")
    chosen = {name: method for name, method in chosen.items() if method != "ols"}
    if on_loop := [name for loop in loops for name in loop if name in chosen]:
        raise OptionError(f"PLS regression is biased on the feedback loop of {listing(on_loop)}.")
    strict = isinstance(given, Mapping)
    return {
        name: _components("structural", method, name, sizes[name], strict)
        for name, method in chosen.items()
    }


def given_reliabilities(options: Options, factors: Sequence[str]) -> dict[str, float]:
    if options.reliabilities is not None and not isinstance(options.reliabilities, Mapping):
        raise OptionError("reliabilities must be a dict, as in {'Image': 0.8}.")
    chosen = _by_construct("reliabilities", options.reliabilities, factors, "'=~' block")
    return {
        name: 1.0 if value == 1 else number_between(f"The reliability of {name!r}", value, 0, 1)
        for name, value in chosen.items()
    }


def dominant_indicators(options: Options, members: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """``dominant`` is a dict from construct to indicator, or just the indicators."""
    if isinstance(options.dominant, Mapping):
        chosen = _by_construct("dominant", options.dominant, list(members), "construct")
    else:
        owner = {member: name for name, block in members.items() for member in block}
        chosen = {}
        for member in names("dominant", options.dominant):
            if member not in owner:
                raise OptionError(
                    f"dominant names no indicator {member!r}.{suggestion(member, owner)}"
                )
            if chosen.setdefault(owner[member], member) != member:
                raise OptionError(f"dominant names two indicators of {owner[member]!r}. Keep one.")
    for name, member in chosen.items():
        if member not in members[name]:
            raise OptionError(
                f"dominant: {member!r} is no indicator of {name!r}, "
                f"which has {listing(members[name])}."
            )
    return chosen
