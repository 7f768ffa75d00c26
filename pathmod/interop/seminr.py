"""``from_seminr``: the model of an R script that uses seminr, and the options to fit it with."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pathmod.data.files.decoding import decode
from pathmod.errors import ModelError, OptionError, listing, suggestion
from pathmod.interop.model_files import model_bytes
from pathmod.interop.r_syntax import span_of, statements
from pathmod.interop.r_values import Atom, Script, Vector, calls
from pathmod.interop.seminr_calls import FUNCTIONS, SYMBOLS, Construct, Path, Specification
from pathmod.model.model import Model
from pathmod.model.relations import Relation, model_error

_PARTS = {"constructs": Construct, "relationships": Path}


@dataclass(frozen=True)
class _Found:
    """A call's value, or the error that reading it gave."""

    title: str  # its variable, or else its line
    value: Vector | ModelError

    def read(self) -> Vector:
        if isinstance(self.value, ModelError):
            raise self.value
        return self.value


def from_seminr(
    r_code: str | os.PathLike[str], *, name: str | None = None
) -> tuple[Model, dict[str, Any]]:
    """Read the model of an R script that uses seminr. Nothing is run.

    Parameters
    ----------
    r_code
        The script's text, or a ``Path`` to it. Statements that the model does not need are skipped.
    name
        If it estimates several models: the variable that holds the wanted ``estimate_pls``.

    Returns
    -------
    Model, dict
        The model, and the arguments for ``sempls(model, data, **options)``. These include the
        ``missing_value``, ``missing`` and ``inner_weights`` of the script's ``estimate_pls``.

    References
    ----------
    Hair, Hult, Ringle, Sarstedt, Danks and Ray (2021). Partial Least Squares Structural Equation
    Modeling (PLS-SEM) Using R. Springer.

    Examples
    --------
    >>> import pathmod as pm
    >>> model, options = pm.from_seminr('''
    ...     mm <- constructs(composite("Image", multi_items("IMAG", 1:5), weights = mode_B),
    ...                      composite("Loyalty", multi_items("CUSL", c(1, 3))))
    ...     sm <- relationships(paths(from = "Image", to = "Loyalty"))
    ... ''')
    >>> print(model)
    Image <~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5
    Loyalty =~ CUSL1 + CUSL3
    Loyalty ~ Image
    >>> options
    {'like': 'seminr'}
    """
    if isinstance(r_code, os.PathLike):
        r_code = decode(*model_bytes(r_code), error=ModelError)
    if not isinstance(r_code, str):
        raise ModelError(f"from_seminr takes the text of an R script, not {type(r_code).__name__}.")
    if r_code.lower().endswith((".r", ".rmd", ".qmd")) and "(" not in r_code:
        raise ModelError(f"{r_code!r} looks like a file's name. Pass pathlib.Path({r_code!r}).")
    return _translated(_chosen(_survey(r_code), name))


def _survey(text: str) -> dict[str, list[_Found]]:
    """By function: its calls in the script. A later value of a variable replaces the earlier."""
    script, estimated = Script(text, FUNCTIONS, SYMBOLS), list[_Found]()
    parts: dict[str, dict[str, _Found | None]] = {function: {} for function in _PARTS}
    for statement in statements(text):
        found = list(calls(statement))
        line = f"line {span_of(text, statement).position()[0]}" if found else ""
        plain = not any(statement.find_data("block")) and "function" not in dict(found)
        values = [(x, script.attempt(call)) for x, call in found if plain and x == "estimate_pls"]
        names = script.assign(statement)
        estimated += [_Found(names[0] if names else line, value) for _, value in values]
        for function, call in (pair for pair in found if pair[0] in _PARTS):
            if names and plain:
                parts[function][names[0]] = None
            else:
                problem = f"{function}() can be read only outside loops, conditions and functions."
                error = model_error(problem, span_of(text, call.children[0]))
                parts[function][line] = _Found(line, script.attempt(call) if plain else error)
    current = {
        function: [x or _Found(title, script.variables[title]) for title, x in titled.items()]
        for function, titled in parts.items()
    }
    return current | {"estimate_pls": estimated}


def _chosen(found: Mapping[str, list[_Found]], name: str | None) -> Specification:
    estimated = found["estimate_pls"]
    if name is not None:
        titles = list(dict.fromkeys(x.title for x in estimated))
        if name not in titles:
            known = f" It has {listing(titles)}." if titles else ""
            raise OptionError(f"The script has no estimate_pls() as {name!r}.{known}")
        estimated = [x for x in estimated if x.title == name][-1:]
    if estimated:
        advice = "Choose one with name=, or paste only that."
        specification: Specification = _only(estimated, "estimate_pls", advice)[0]
        return specification
    advice = "Paste only one, or add the estimate_pls() that says which is meant."
    constructs, paths = (_only(found[function], function, advice) for function in _PARTS)
    return Specification(constructs, paths)


def _only(found: list[_Found], function: str, advice: str) -> Vector:
    if not found:
        raise ModelError(
            f"The script has no {function}(). Paste both the constructs() and the relationships()."
        )
    if any(x.value != found[0].value for x in found):
        titles = listing(x.title for x in found)
        raise ModelError(f"The script has several different {function}(): {titles}. {advice}")
    values = found[0].read()
    if not values or not all(isinstance(x, _PARTS.get(function, Specification)) for x in values):
        raise ModelError(f"At the script's end, {found[0].title!r} no longer holds {function}().")
    return values


def _translated(specification: Specification) -> tuple[Model, dict[str, Any]]:
    known: dict[str, Construct] = {}
    for construct in specification.constructs:
        if known.setdefault(construct.name.text, construct) is not construct:
            raise model_error(f"{construct.name.text!r} is defined twice.", construct.name.span)
    paths = list(dict.fromkeys(specification.paths))
    used = _in_use(known, paths)
    blocks = [construct for construct in used if construct.kind != "product"]
    consistent = any(construct.kind == "reflective" for construct in blocks)
    relations = [x for block in blocks for x in _block(block, consistent, used)]
    relations += [_regression(path, known, paths) for path in paths]

    options: dict[str, Any] = {"like": "seminr"} | ({"consistent": True} if consistent else {})
    modes = {
        block.name.text: block.mode
        for block in blocks
        if block.mode != "B" and (block.mode == "unit" or _is_composite(block, consistent))
    }
    options |= {"modes": modes} if modes else {}
    for product in (construct for construct in used if construct.kind == "product"):
        if options.setdefault("interaction", product.method) != product.method:
            raise model_error(
                f"all products of a model take one method, but this has {product.method} and an "
                f"earlier one {options['interaction']}. Give each the same method=.",
                product.name.span,
            )
    return Model(tuple(relations)), options | dict(specification.options)


def _in_use(known: Mapping[str, Construct], paths: list[Path]) -> list[Construct]:
    """As in seminr, a construct that no path needs is left out."""
    waiting = [end for path in paths for end in (path.source, path.target)]
    used = set()
    for name in waiting:
        if name.text not in known:
            hint = suggestion(name.text, known)
            if "*" in name.text:
                hint = f" A product needs an interaction_term(), and is named 'iv*moderator'.{hint}"
            raise model_error(f"constructs() does not define {name.text!r}.{hint}", name.span)
        if name.text not in used and known[name.text].kind in ("higher", "product"):
            waiting += known[name.text].members
        used.add(name.text)
    return [construct for name, construct in known.items() if name in used]


def _is_composite(block: Construct, consistent: bool) -> bool:
    """Whether it needs '<~'. Without the correction, '=~' is a composite in Mode A too."""
    fallible = consistent and block.kind != "reflective" and len(block.members) > 1
    return block.mode == "B" or fallible


def _block(block: Construct, consistent: bool, used: list[Construct]) -> Iterator[Relation]:
    name, operator = block.name.text, "<~" if _is_composite(block, consistent) else "=~"
    others = {construct.name.text for construct in used} - {name}
    for member in block.members:
        if block.kind != "higher" and member.text in others:
            raise model_error(
                f"{member.text!r} is an item here, and also a construct. Rename the construct, or "
                "use higher_composite().",
                member.span,
            )
        yield Relation(name, operator, member.text, (), (), block.name.span, member.span)


def _regression(path: Path, known: Mapping[str, Construct], paths: list[Path]) -> Relation:
    source, target = known[path.source.text], path.target
    if known[target.text].kind == "product":
        raise model_error("no path can lead to a product.", target.span)
    factors: tuple[Atom, ...] = source.members if source.kind == "product" else ()
    for factor in factors:
        if known[factor.text].kind == "product":
            raise model_error(
                "a product of a product cannot be read. Write the model as text, with 'A:B:C'.",
                factor.span,
            )
        if Path(factor, target) not in paths:
            raise model_error(
                f"this product needs the main effect of {factor.text!r}. Add "
                f'paths(from = "{factor.text}", to = "{target.text}").',
                path.source.span,
            )
    names = tuple(factor.text for factor in factors)
    right = ":".join(names) or path.source.text
    return Relation(target.text, "~", right, (), names, target.span, path.source.span)
