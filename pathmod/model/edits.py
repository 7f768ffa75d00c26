"""semPLS's model edits. Each returns a new model, checked and ordered afresh."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pathmod.arguments import choice, names
from pathmod.errors import ModelError, listing, suggestion, warn
from pathmod.model import checks
from pathmod.model.relations import Relation

if TYPE_CHECKING:
    from pathmod.model.model import Model

Names = str | Iterable[str]

_OPERATOR = {"A": "=~", "B": "<~"}


def addPath(model: "Model", from_: Names, to: Names) -> "Model":
    """Add paths, pairing ``from_`` and ``to`` one by one. A single name is repeated.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    from_, to
        A name or a list of names each.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.addPath("b ~ a; c ~ b", "a", "c").paths
    (('a', 'b'), ('a', 'c'), ('b', 'c'))
    """
    sources, targets = names("from_", from_), names("to", to)
    model._require_constructs(sources + targets)
    if len(sources) == 1:
        sources *= len(targets)
    if len(targets) == 1:
        targets *= len(sources)
    if len(sources) != len(targets) or not sources:
        raise ModelError("from_ and to need the same number of names, or one of them a single one.")
    fresh = [path for path in zip(sources, targets, strict=True) if path not in model.paths]
    added = [Relation(target, "~", source) for source, target in dict.fromkeys(fresh)]
    return _rebuilt(model, [*model.relations, *added])


def removePath(model: "Model", from_: Names, to: Names) -> "Model":
    """Remove every path that starts in ``from_`` and ends in ``to``.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    from_, to
        A name or a list of names each.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.removePath("b ~ a; c ~ a + b", "a", "c").paths
    (('a', 'b'), ('b', 'c'))
    """
    sources, targets = names("from_", from_), names("to", to)
    terms = {name: term.right for name in sources if (term := model._term(name))}
    model._require_constructs([name for name in sources if name not in terms] + targets)
    sources = [terms.get(name, name) for name in sources]
    kept = [
        r for r in model.relations if not (r.op == "~" and r.right in sources and r.left in targets)
    ]
    removed = set(model.relations).difference(kept)
    for term in kept:
        if term.factors and any(map(term.rests_on, removed)):
            needs = "both main effects" if len(term.factors) == 2 else "all its lower terms"
            raise ModelError(
                f"The interaction {term.right!r} needs {needs} on {term.left!r}. "
                "Name it in from_ as well, to remove it too."
            )
    if len(kept) == len(model.relations):
        raise ModelError(f"The model has no path from {listing(sources)} to {listing(targets)}.")
    edited = _rebuilt(model, kept)
    checks.check_connected(edited, " removeLVs does that.")
    return edited


def addMVs(model: "Model", data: Any, LV: str, MVs: Names) -> "Model":
    """Add indicators to one block, in its mode.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    data
        A table, of which only the column names are used.
    LV, MVs
        The construct, and one column or a list of columns.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> model = pm.parse("Sat =~ CUSA1 + CUSA2; CUSL1 ~ Sat")
    >>> model.addMVs(pm.datasets.mobi(), "Sat", "CUSA3").indicators("Sat")
    ['CUSA1', 'CUSA2', 'CUSA3']
    """
    block = model.indicators(LV)
    if model.blocks[LV].mode == "MIMIC":
        raise ModelError(f"{LV!r} is a MIMIC block. Add the indicators in the model text.")
    fresh = [name for name in dict.fromkeys(names("MVs", MVs)) if name not in block]
    checks.check_columns(model, column_names(data), fresh)
    _refuse_constructs(model, fresh)
    added = [Relation(LV, _OPERATOR[model.blocks[LV].mode], name) for name in fresh]
    return _rebuilt(model, [*_declared(model, [LV]), *added])


def removeMVs(model: "Model", MVs: Names) -> "Model":
    """Remove indicators from whichever blocks hold them.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    MVs
        One indicator or a list of them.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.removeMVs(pm.datasets.ECSI, "CUSL2").indicators("Loyalty")
    ['CUSL1', 'CUSL3']
    """
    given = names("MVs", MVs)
    removed = set(given) & set(model.manifest)
    unknown = [name for name in given if name not in removed]
    problem = f"The model has no indicator {listing(unknown)}."
    if not removed:
        raise ModelError(problem + (suggestion(unknown[0], model.manifest) if unknown else ""))
    emptied = [name for name, block in model.blocks.items() if removed.issuperset(block)]
    if emptied:
        raise ModelError(f"That would leave {listing(emptied)} without indicators. Use removeLVs.")
    if unknown:
        warn(problem + suggestion(unknown[0], model.manifest))
    return _rebuilt(model, _without_indicators(model.relations, removed))


def addLV(
    model: "Model",
    data: Any,
    LV: str,
    mode: str = "A",
    MVs: Names = (),
    pred: Names = (),
    succ: Names = (),
) -> "Model":
    """Add a construct with its indicators, predecessors and successors.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    data
        A table, of which only the column names are used.
    LV, mode, MVs
        The construct's name, "A" or "B", and its columns.
    pred, succ
        The constructs with a path to it, and those that it has a path to.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> model = pm.parse("Value =~ PERV1 + PERV2; CUSL1 ~ Value")
    >>> model.addLV(pm.datasets.mobi(), "Sat", MVs=["CUSA1", "CUSA2"], pred="Value").paths
    (('Value', 'CUSL1'), ('Value', 'Sat'))
    """
    operator = _OPERATOR[choice("mode", mode, _OPERATOR)]
    indicators, sources, targets = names("MVs", MVs), names("pred", pred), names("succ", succ)
    columns = column_names(data)
    if not isinstance(LV, str):
        raise ModelError(f"LV must be one name, not {LV!r}.")
    if LV in model.latent or LV in columns:
        raise ModelError(f"{LV!r} already names a construct or a data column. Choose another name.")
    if not indicators or not sources + targets:
        raise ModelError(f"{LV!r} needs an indicator (MVs) and a neighbour (pred or succ).")
    model._require_constructs(sources + targets)
    checks.check_columns(model, columns, indicators)
    _refuse_constructs(model, indicators)
    added = [
        *(Relation(LV, operator, name) for name in indicators),
        *(Relation(LV, "~", source) for source in sources),
        *(Relation(target, "~", LV) for target in targets),
    ]
    return _rebuilt(model, [*model.relations, *added])


def removeLVs(model: "Model", which: Names) -> "Model":
    """Remove constructs with their blocks and paths. Those left in no path go too.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    which
        One construct or a list of them.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.removeLVs(pm.datasets.ECSI, "Complaints").predecessors()["Loyalty"]
    ['Image', 'Satisfaction']
    """
    removed = set(names("which", which))
    model._require_constructs(sorted(removed))
    components = model.higher_order
    removed |= {name for name, members in components.items() if removed.issuperset(members)}
    linked = {name for path in model.paths if removed.isdisjoint(path) for name in path}
    linked.update(*(components[name] for name in linked & components.keys()))
    if not model.paths:  # a factor analysis, in which no construct needs a path
        linked = set(model.latent) - removed
    if not linked:
        what = "path" if model.paths else "construct"
        raise ModelError(f"Without {listing(sorted(removed))} no {what} would be left.")
    stranded = [name for name in model.latent if name not in linked | removed]
    if stranded:
        warn(f"Also removed, for being left in no path: {listing(stranded)}.")
    removed.update(stranded)
    gone = removed.union(*(set(model.blocks[name]) - set(model.latent) for name in removed))
    kept = {member for name in linked - removed for member in model.blocks[name]} - removed
    return _rebuilt(model, [r for r in model.relations if (gone - kept).isdisjoint(r.names)])


def invertLVs(model: "Model", LVs: Names) -> "Model":
    """Swap Mode A and Mode B for the given constructs.

    Parameters
    ----------
    model
        Model text or a ``Model``.
    LVs
        One construct or a list of them.

    Returns
    -------
    Model
        A new model.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Examples
    --------
    >>> import pathmod as pm
    >>> pm.invertLVs(pm.datasets.ECSI, "Image").formative()
    ['Image']
    """
    chosen = names("LVs", LVs)
    model._require_constructs(chosen)
    swapped = {"=~": "<~", "<~": "=~"}
    relations = [
        replace(r, op=swapped[r.op]) if r.measures and r.left in chosen else r
        for r in _declared(model, chosen)
    ]
    return _rebuilt(model, relations)


def column_names(data: Any) -> list[object]:
    """The column names of a pandas, polars or Arrow table, of a dict, or a list of names."""
    found = getattr(data, "column_names", getattr(data, "columns", data))
    if isinstance(found, str) or not isinstance(found, Iterable):
        raise ModelError("data must be a table. To use a file, pass read_data(path).")
    return list(found)


def _refuse_constructs(model: "Model", indicators: list[str]) -> None:
    """In a block, such a name would mean the construct and not the column."""
    if clashing := [name for name in indicators if name in model._measurement]:
        raise ModelError(f"{listing(clashing)} also names a construct. Rename the column.")


def _declared(model: "Model", constructs: list[str]) -> list[Relation]:
    """The relations, with a block written out for columns that stood in a path directly."""
    implied = [Relation(name, "=~", name) for name in model.observed if name in constructs]
    return [*model.relations, *implied]


def _without_indicators(relations: Iterable[Relation], removed: set[str]) -> list[Relation]:
    def mentions(relation: Relation) -> bool:
        if relation.measures:
            return relation.right in removed
        return relation.op != "~" and not removed.isdisjoint(relation.names)

    return [relation for relation in relations if not mentions(relation)]


def _rebuilt(model: "Model", relations: list[Relation]) -> "Model":
    from pathmod.model.model import Model  # that module binds these functions as methods

    # Positions in the old text would mislead in messages about the edited model.
    plain = tuple(replace(relation, span=None, left_span=None) for relation in relations)
    lost = {x.content for r in model.relations for x in r.labels}
    lost -= {x.content for r in plain for x in r.labels}
    for definition in model.definitions:
        if used := [s.content for s in definition.steps if s.kind == "name" and s.content in lost]:
            raise ModelError(
                f"That would remove the label {used[0]!r}, which defines {definition.name!r}. "
                "Change the model text instead."
            )
    edited = Model(plain, model.definitions, model.order)
    checks.check_one_block_each(edited)
    if not set(edited.paths) <= set(model.paths) and not set(edited.loops) <= set(model.loops):
        checks.check_recursive(edited)
    return edited
