"""``from_seminr``: the model of an R script that uses seminr, and the options to fit it with."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from pathmod.data.files.decoding import decode
from pathmod.errors import ModelError, OptionError, listing, suggestion, warn
from pathmod.interop.model_files import model_bytes
from pathmod.interop.r_values import Atom
from pathmod.interop.seminr_calls import Construct, Path, Specification
from pathmod.interop.seminr_search import specification_in
from pathmod.model.model import Model
from pathmod.model.relations import Relation, model_error
from pathmod.syntax.parser import R_SUFFIXES


def from_seminr(
    r_code: str | os.PathLike[str], *, name: str | None = None, encoding: str | None = None
) -> tuple[Model, dict[str, Any]]:
    """Read the model of an R script that uses seminr. Nothing is run.

    Parameters
    ----------
    r_code
        The script's text, or a ``Path`` to it. Statements that the model does not need are skipped.
    name
        If it estimates several models: the variable that holds the wanted ``estimate_pls``, or its
        place as in "line 12".
    encoding
        Of a file, if it is not detected.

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
        r_code = decode(*model_bytes(r_code), encoding, error=ModelError)
    elif encoding is not None:
        raise OptionError("encoding= is for a file, given as a Path.")
    if not isinstance(r_code, str):
        raise ModelError(f"from_seminr takes the text of an R script, not {type(r_code).__name__}.")
    if r_code.lower().endswith(R_SUFFIXES) and "(" not in r_code:
        raise ModelError(f"{r_code!r} looks like a file's name. Pass pathlib.Path({r_code!r}).")
    return _translated(specification_in(r_code, name))


def _translated(specification: Specification) -> tuple[Model, dict[str, Any]]:
    known: dict[str, Construct] = {}
    for construct in specification.constructs:
        if known.setdefault(construct.name.text, construct) is not construct:
            raise model_error(f"{construct.name.text!r} is defined twice.", construct.name.span)
    paths = list(dict.fromkeys(specification.paths))
    used = _in_use(known, paths)
    blocks = [construct for construct in used if construct.kind != "product"]
    consistent = any(construct.kind == "reflective" for construct in known.values())
    warn(*_on_unused(specification, used))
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


def _on_unused(specification: Specification, used: list[Construct]) -> Iterator[str]:
    """Constructs that are in no path, and yet count in seminr."""
    kept = {construct.name for construct in used}
    unused = [x for x in specification.constructs if x.name not in kept and x.kind != "product"]
    factors = [construct.name.text for construct in unused if construct.kind == "reflective"]
    if factors and not any(construct.kind == "reflective" for construct in used):
        yield (
            f"{listing(factors)} is in no path, but being reflective it makes seminr correct all "
            "Mode A composites, and so do these options. If that is not meant, remove it."
        )
    if unused and ("missing", "listwise") in specification.options:
        yield (
            f"{listing(x.name.text for x in unused)} is in no path, so its gaps drop no rows here. "
            "In seminr they do. For its numbers, drop those rows first."
        )


def _in_use(known: Mapping[str, Construct], paths: list[Path]) -> list[Construct]:
    """A construct that no path needs is left out."""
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
