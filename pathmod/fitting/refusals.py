"""What the model language can say and an estimator based on composites cannot honour."""

from collections.abc import Iterable

from pathmod.errors import ModelError, OptionError, listing, suggestion
from pathmod.fitting.options import Options
from pathmod.fitting.restrictions import check_modifiers
from pathmod.model.checks import check_connected, check_one_block_each, suits_cbsem
from pathmod.model.model import Model
from pathmod.model.ordering import reachable
from pathmod.model.relations import Relation, model_error

MOST_INDICATORS = 5000


def check_model(model: Model, options: Options) -> None:
    if len(model.manifest) > MOST_INDICATORS:
        count = len(model.manifest)
        raise ModelError(f"The model has {count:,} indicators; the limit is {MOST_INDICATORS:,}.")
    check_modifiers(model, options)
    check_one_block_each(model)
    _check_higher_order(model, options)
    _check_interactions(model, options)
    for relation in model.relations:
        if relation.op == "~~":
            _check_covariance(model, relation, options.family)
    if options.neighbours != "all" and len(model.latent) > 1:
        scheme = " and wscheme='factorial'" * (options.settings.scheme == "path")
        check_connected(model, f" Or pass neighbours='all'{scheme}.")


def first_order_paths(model: Model, paths: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """The paths of a first stage, which gives those of a construct to all its components."""
    nested = model.higher_order
    pairs = (
        (start, end)
        for source, target in paths
        for start in nested.get(source, (source,))
        for end in nested.get(target, (target,))
    )
    return list(dict.fromkeys(pairs))


def _check_higher_order(model: Model, options: Options) -> None:
    nested = model.higher_order
    if not nested:
        if options.higher_order is not None:
            raise OptionError("higher_order= is given, but no block consists of constructs.")
        return
    two_stage = not options.repeats_indicators
    in_paths = {name for path in model.paths for name in path}
    for name, components in nested.items():
        columns = [member for member in model.blocks[name] if member not in components]
        problem = None
        if columns:
            problem = (
                f"mixes constructs with the column {listing(columns)}. Give that its own block"
            )
        elif deeper := [component for component in components if component in nested]:
            problem = f"has the higher-order component {listing(deeper)}. Two levels are the limit"
        elif name not in in_paths and two_stage:
            problem = "is in no path, so nothing determines its weights. Add a path"
        elif two_stage and (tied := _tied_components(model, name)):
            problem = (
                f"is made of {listing(tied)}, so paths between the two would explain a score by "
                "itself. Remove one of them"
            )
        elif (
            options.higher_order not in (None, "two_stage", "van_riel")
            and model.blocks[name].mode == "MIMIC"
        ):
            problem = "has arrows both ways, which takes higher_order='two_stage'"
        if problem:
            raise model_error(
                f"the higher-order construct {name!r} {problem}.", model._span_of(name)
            )
    if options.settings.consistent:
        _check_consistent_orders(model, options)
    if two_stage and options.rowwise:
        raise OptionError(
            f"{options.correlations} gives the second stage no correlation matrix. "
            f"{options.for_one_matrix}"
        )


def _check_consistent_orders(model: Model, options: Options) -> None:
    if options.higher_order in ("repeated_indicators", "embedded_two_stage"):
        raise OptionError(
            f"consistent=True does not go with higher_order={options.higher_order!r}: repeated "
            "indicators' errors are not independent, as the correction assumes. "
            "Use higher_order='two_stage'."
        )
    obstacles = [f"the interaction {term.right}" for term in model.interactions]
    obstacles += [f"the component {x!r} in a path" for x in sorted(model._components_in_paths)]
    if obstacles:
        raise OptionError(
            f"consistent=True does not go with a higher-order construct beside {obstacles[0]}: "
            "the errors of their scores are not independent. Use plain PLS."
        )


def _tied_components(model: Model, name: str) -> list[str]:
    """Its components that lead to it or follow from it, also through other such constructs."""
    graph: dict[str, list[str]] = {node: [] for node in model.latent}
    for source, target in first_order_paths(model, model.paths):
        graph[source].append(target)
    own, successors = model.higher_order[name], model.successors()
    after = [part for end in successors[name] for part in model.higher_order.get(end, (end,))]
    before = {
        x for start in model.predecessors()[name] for x in model.higher_order.get(start, (start,))
    }
    follows = {*after, *reachable(graph, after)}
    return [
        part
        for part in own
        if part in model._components_in_paths
        and (part in follows or before & {part, *reachable(graph, [part])})
    ]


def _check_interactions(model: Model, options: Options) -> None:
    terms = model.interactions
    if not terms:
        if options.interaction is not None:
            raise OptionError("interaction= is given, but the model has no term such as 'A:B'.")
        return
    term = terms[0].right
    if options.settings.consistent and options.interaction not in (None, "moments"):
        raise OptionError(
            f"consistent=True corrects the moments of {term}, so it does not go with "
            f"interaction={options.interaction!r}. Use interaction='moments'."
        )
    if options.correlations:
        raise OptionError(
            f"The interaction {term} multiplies values row by row, so it does not go with "
            f"{options.correlations}. Use Pearson's correlations, listwise or with missing='mean'"
            + ", and no ordered=" * (options.ordered is not None)
            + "."
        )
    if model.loops:
        raise model_error(
            f"an interaction cannot be estimated beside the feedback loop through "
            f"{listing(model.loops[0])}: the product would need instruments of its own.",
            terms[0].span,
        )
    for relation in terms:
        if len(relation.factors) > 2 and not options.multiplies_scores:
            raise OptionError(
                f"interaction={options.interaction!r} multiplies the indicators of two constructs, "
                f"and {relation.right} has more. Use interaction='moments' or 'two_stage'."
            )
        if relation.right in model.latent:
            problem = f"a construct is named {relation.right!r}, like this interaction. Rename it."
            raise model_error(problem, relation.span)


def _check_covariance(model: Model, relation: Relation, who: str) -> None:
    first, second = relation.names
    blocks = model.blocks
    owners = {member: name for name, block in blocks.items() for member in block}
    known = [*blocks, *owners]
    problem = None
    if unknown := [name for name in relation.names if name not in known]:
        problem = f"the model has no construct or indicator {unknown[0]!r}"
        raise model_error(f"{problem}.{suggestion(unknown[0], known)}", relation.span)
    if first == second:
        problem = f"{who} has no variances to estimate, as its variables are standardised"
    elif first in blocks and second in blocks:
        problem = _between_constructs(model, first, second, who)
    elif owners.get(first) is None or owners.get(first) != owners.get(second):
        problem = f"{who} allows correlated errors only between indicators of one block"
    elif blocks[owners[first]].mode != "A":
        problem = "the indicators of a composite correlate freely already"
    if problem:
        other = ", or use cbsem" * suits_cbsem(model)
        raise model_error(f"{problem}. Remove '{relation}'{other}.", relation.span)


def _between_constructs(model: Model, first: str, second: str, who: str) -> str | None:
    if any({first, second} & set(members) for members in model.higher_order.values()):
        return f"{who} cannot free a correlation of the components of a higher-order construct"
    exogenous = {first, second}.intersection(model.exogenous())
    if len(exogenous) == 2 or any({first, second} <= set(loop) for loop in model.loops):
        return None
    if exogenous:
        return f"{exogenous.pop()!r} is exogenous, and {who} cannot correlate it with a disturbance"
    graph = model.successors()
    for source, target in ((first, second), (second, first)):
        if target in reachable(graph, [source]):
            return f"{source!r} leads to {target!r}, so {who} cannot correlate their disturbances"
    return None
