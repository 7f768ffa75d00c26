"""``instruments=``, resolved against the model."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pathmod.arguments import names
from pathmod.engine.layout import Instrumented, Layout
from pathmod.errors import OptionError, counted, listing, suggestion
from pathmod.fitting.options import Options
from pathmod.model.model import Model
from pathmod.model.ordering import reachable


class Marked(NamedTuple):
    """An equation's endogenous predictors, and the instruments that were named for them."""

    target: str
    suspects: list[str]
    named: list[str]


def marked_equations(model: Model, options: Options) -> list[Marked]:
    given = options.instruments
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise OptionError(f"Write instruments as in {{'X -> Y': ['Z', 'Q']}}, not {given!r}.")
    paths = {f"{source} -> {target}": (source, target) for source, target in model.paths}
    unspaced = {arrow.replace(" ", ""): path for arrow, path in paths.items()}
    equations: dict[str, Marked] = {}
    for arrow, listed in given.items():
        if not (path := paths.get(arrow) or unspaced.get(str(arrow).replace(" ", ""))):
            hint = suggestion(arrow, paths) or " Write one as 'X -> Y'."
            raise OptionError(
                f"instruments names {arrow!r}, which is no path between two constructs.{hint}"
            )
        own = equations.setdefault(path[1], Marked(path[1], [], []))
        own.suspects.extend({path[0]} - set(own.suspects))
        own.named.extend(
            x for x in dict.fromkeys(names("instruments", listed)) if x not in own.named
        )
    for equation in equations.values():
        _check(model, equation)
    return list(equations.values())


def _check(model: Model, equation: Marked) -> None:
    target = equation.target
    if any(target in loop for loop in model.loops):
        raise OptionError(
            f"{target!r} lies on a feedback loop, whose instruments are all exogenous constructs. "
            "Leave it out of instruments=."
        )
    for term in (x for x in model.interactions if x.left == target):
        raise OptionError(
            f"The equation of {target!r} has instruments, and its product {term.right} would need "
            "some of its own. Remove the product, or leave the equation out of instruments=."
        )
    parts = {part for own in model.higher_order.values() for part in own}
    known = [x for x in model.latent if x not in parts - model._components_in_paths]
    after = reachable(model.successors(), [target])
    for name in equation.named:
        if name not in known:
            raise OptionError(
                f"The instrument {name!r} is no construct of the path model."
                f"{_instead(name, known, equation)}"
            )
        reasons = {
            "is the outcome itself": name == target,
            "has a path of its own to it": (name, target) in model.paths,
            "follows from it": name in after,
        }
        for reason in (reason for reason, applies in reasons.items() if applies):
            raise OptionError(
                f"{name!r} cannot be an instrument for the equation of {target!r}, because it "
                f"{reason}. An instrument acts on {target!r} only through "
                f"{listing(equation.suspects)}."
            )


def _instead(name: str, known: list[str], equation: Marked) -> str:
    suspect = equation.suspects[0]
    if len(several := re.split(r"\s*[,+]\s*", name.strip())) > 1:
        return f" Name each alone: instruments={ {f'{suspect} -> {equation.target}': several} }."
    if ":" in name:
        return " A product cannot be one. Make it a column of the data, and let that predict."
    return f"{suggestion(name, known)} Let it predict, as in '{suspect} ~ {name}'."


def doubts(model: Model, equations: list[Marked]) -> Iterator[str]:
    for target, suspects, named in equations:
        after = reachable(model.successors(), suspects)
        if tainted := [name for name in named if name in after]:
            yield (
                f"The instrument {listing(tainted)} follows from {listing(suspects)}, so it "
                f"carries the very disturbance that biases the equation of {target!r}."
            )
        unmarked = (x for x in model.predecessors()[target] if x not in suspects)
        if mediators := [name for name in unmarked if name in after]:
            arrows = listing(f"{name} -> {target}" for name in mediators)
            yield (
                f"What follows from {listing(suspects)} is endogenous too, but "
                f"{listing(mediators)} is taken for exogenous, which biases the paths to "
                f"{target!r}. Name {arrows} in instruments=, with a further instrument; or remove "
                "that path for the total effect."
            )


def instrumented(
    equation: Marked, layout: Layout, numbers: Mapping[str, list[int]], countable: bool
) -> Instrumented:
    """``numbers`` has each name's blocks. A categorical's are ``countable`` once it is read."""
    target, suspects, named = equation
    marked, outside = ([at for name in x for at in numbers[name]] for x in (suspects, named))
    for name in (name for name in suspects if layout.dummies[numbers[name][0]]):
        raise OptionError(
            f"The categorical {name!r} cannot be marked in instruments=. Make it a column of 0 and "
            "1, and leave it out of categorical=."
        )
    if len(outside) < len(marked) and (countable or not layout.dummies[outside].any()):
        raise OptionError(
            f"The equation of {target!r} has {counted(len(marked), 'endogenous predictor')} and "
            f"{counted(len(outside), 'instrument')}. It needs at least one for each."
        )
    (outcome,) = numbers[target]
    others = [at for at in layout.predecessors[outcome].tolist() if at not in marked]
    return Instrumented(outcome, tuple(sorted(marked)), (*others, *outside))
