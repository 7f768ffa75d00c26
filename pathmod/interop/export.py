"""Models for R's packages sem and lavaan."""

import re
from collections.abc import Iterable
from dataclasses import replace

from pathmod.arguments import flag, names
from pathmod.display.path_graph import model_graph
from pathmod.display.tables import Text
from pathmod.errors import ModelError, listing
from pathmod.files import FilePath, write_whole
from pathmod.model.model import Model
from pathmod.model.relations import model_error
from pathmod.syntax.grammar import is_bare_name
from pathmod.syntax.parser import as_model
from pathmod.syntax.writer import model_text


def _delivered(text: str, file: FilePath | None) -> Text:
    if file is not None:
        write_whole(file, text + "\n")
    return Text(text)


def _require_distinct_names(model: Model, package: str) -> None:
    clashing = [name for name in model.manifest if name in model._measurement]
    if clashing:
        raise ModelError(
            f"{package} cannot tell the construct {listing(clashing)} from its column."
        )


def plsm2sem(
    model: Model | str,
    file: FilePath | None = None,
    fixedVarMV: bool = True,
    fixedVarLV: bool = True,
    fixedLoad: str | Iterable[str] = (),
) -> Text:
    """The model as rows of "arrow, label, value" for R's sem package.

    No covariances are written.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    file
        Where to write the text too.
    fixedVarMV, fixedVarLV
        Fix the variances of the indicators, and of the constructs, to 1.
    fixedLoad
        The indicators whose loadings are fixed to 1.

    Returns
    -------
    str
        A line per arrow.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.plsm2sem("A =~ a1 + a2; B =~ b1 + b2; B ~ A").splitlines()[:2]
    ['A -> a1, lam_1_1, NA', 'A -> a2, lam_1_2, NA']
    """
    model, fixed = as_model(model), names("fixedLoad", fixedLoad)
    if unknown := [name for name in fixed if name not in model.manifest]:
        raise ModelError(f"fixedLoad names no indicator {listing(unknown)}.")
    for relation in model.relations:
        if relation.modifiers or relation.factors or relation.op in ("~~", "~1"):
            problem = "plsm2sem writes plain blocks and paths only. Use to_lavaan for this model."
            raise model_error(problem, relation.span)
    _require_distinct_names(model, "sem")
    if awkward := [x for x in (*model.latent, *model.manifest) if re.search(r"[,\s<>#]", x)]:
        raise ModelError(f"sem cannot read the name {listing(awkward)}. Rename it.")

    def row(arrow: str, label: str, is_fixed: bool) -> str:
        return f"{arrow}, NA, 1" if is_fixed else f"{arrow}, {label}, NA"

    rows = [
        row(
            f"{edge.source.name} -> {edge.target.name}",
            edge.name,
            edge.kind == "indicator" and bool({edge.source.name, edge.target.name} & set(fixed)),
        )
        for edge in model_graph(model).edges
    ]
    constructs = [name for name in model.latent if name not in model.observed]
    for prefix, variables, is_fixed in (
        ("the", model.manifest, flag("fixedVarMV", fixedVarMV)),
        ("psi", constructs, flag("fixedVarLV", fixedVarLV)),
    ):
        rows += [
            row(f"{x} <-> {x}", f"{prefix}_{at}", is_fixed) for at, x in enumerate(variables, 1)
        ]
    return _delivered("\n".join(rows), file)


def to_lavaan(model: Model | str, file: FilePath | None = None) -> Text:
    """The model as text for lavaan. Names that it would misread are refused.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    file
        Where to write the text too.

    Returns
    -------
    str
        The model text.

    References
    ----------
    Rosseel (2012). lavaan: an R package for structural equation modeling. Journal of Statistical
    Software 48(2).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.to_lavaan("A =~ a1 + a2; y ~ A").splitlines()
    ['A =~ a1 + a2', 'y ~ A']
    """
    model = as_model(model)
    written = {name for relation in model.relations for name in relation.names}
    written |= {str(label.content) for relation in model.relations for label in relation.labels}
    written |= {definition.name for definition in model.definitions}
    if odd := sorted(x for x in written if x and (not is_bare_name(x) or x[0] == "_" or x == "NA")):
        raise ModelError(
            f"lavaan cannot read the name {listing(odd)}, even in backticks. Rename it."
        )
    _require_distinct_names(model, "lavaan")
    return _delivered(model_text(replace(model, order="generic"), chained=False), file)
