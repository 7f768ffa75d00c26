"""From a model and options to the engine's plan, and the labels for its results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathmod.engine.consistent import usable_pairs
from pathmod.engine.layout import Block, Layout
from pathmod.engine.paths import unidentified
from pathmod.engine.stages import Plan, Stage
from pathmod.errors import ModelError, OptionError, listing
from pathmod.fitting import block_options
from pathmod.fitting.labels import Labels
from pathmod.fitting.options import Options
from pathmod.fitting.refusals import MOST_INDICATORS, check_model, first_order_paths
from pathmod.model.model import Model
from pathmod.model.ordering import causal_groups

Paths = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class _Draft:
    """A block before it has a place in a layout."""

    variables: tuple[int, ...]
    formative: tuple[bool, ...]
    mode: str = "A"
    components: int = 0
    path_components: int = 0
    reliability: float | None = None
    dominant: int | None = None  # within the block
    factors: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()
    mode_a_composite: bool = False
    held: bool = False


def plan_model(model: Model, options: Options) -> tuple[Plan, Labels, list[str]]:
    """The plan, its labels, and warnings about the model."""
    check_model(model, options)
    planner = _Planner(model, options)
    plan = planner.plan()
    names = tuple(planner.drafts)
    _check_loops(model, plan.last.layout, names)
    _check_correlated_errors(plan.last.layout, names)
    if options.settings.consistent:
        _check_factors(plan.last.layout, names)
    parameters = {r.label: (r.left, r.right, r.op == "~") for r in model.relations if r.label}
    layout, variables = plan.last.layout, tuple(planner.variables)
    labels = Labels(layout, names, variables, plan.last.variables, parameters, model.definitions)
    return plan, labels, planner.notes()


def plan_without(model: Model, options: Options, path: tuple[str, str]) -> Plan:
    """The plan of a checked model less one path. Blocks left in none keep a guide's weights."""
    return _Planner(model, options, path).plan()


class _Planner:
    def __init__(self, model: Model, options: Options, less: tuple[str, str] | None = None) -> None:
        self.model, self.options, self.less = model, options, less
        self.nested = model.higher_order
        self.repeats = options.repeats_indicators
        self.variables = list(model.manifest)
        self.column = {name: index for index, name in enumerate(self.variables)}
        self.drafts = self._measured_blocks()
        self.linear_paths = self._linear_paths(self.repeats)
        self.paths = [*self.linear_paths, *((r.right, r.left) for r in model.interactions)]
        self._apply_options()
        self._add_interactions()

    def _measured_blocks(self) -> dict[str, _Draft]:
        parts = {part for components in self.nested.values() for part in components}
        scored = [] if self.repeats else [name for name in self.model.latent if name in parts]
        self.score = {name: len(self.variables) + at for at, name in enumerate(scored)}
        self.variables += scored
        return {name: self._measured_block(name, self.repeats) for name in self.model.blocks}

    def _measured_block(self, name: str, repeats: bool) -> _Draft:
        blocks, column = self.model.blocks, self.column
        if name not in self.nested:
            slots = [(column[member], member) for member in blocks[name]]
        elif repeats:
            slots = [(column[x], part) for part in blocks[name] for x in blocks[part]]
        else:
            slots = [(self.score[part], part) for part in blocks[name]]
        variables = tuple(variable for variable, _ in slots)
        formative = tuple((name, member) in self.model._formative_pairs for _, member in slots)
        return _Draft(variables, formative, parts=self.nested.get(name, ()))

    def _linear_paths(self, repeats: bool) -> Paths:
        paths = list(self.model.paths)
        for name, parts in self.nested.items() if repeats else ():
            forms = self.model.blocks[name].mode == "B"
            paths += [(part, name) if forms else (name, part) for part in parts]
        return list(dict.fromkeys(paths))

    def _apply_options(self) -> None:
        model, options, drafts = self.model, self.options, self.drafts
        sizes = {name: len(draft.variables) for name, draft in drafts.items()}
        for name, (mode, components) in block_options.outer_modes(model, options, sizes).items():
            written = drafts[name].formative
            drafts[name] = replace(
                drafts[name],
                mode=mode,
                components=components,
                formative=(True,) * len(written) if mode == "B" else written,
                mode_a_composite=mode == "A" and any(written),
            )
        predictors: dict[str, int] = {}
        for _, target in self.paths:
            predictors[target] = predictors.get(target, 0) + 1
        for name, count in block_options.path_components(model, options, predictors).items():
            drafts[name] = replace(drafts[name], path_components=count)
        factors = [name for name, draft in drafts.items() if not any(draft.formative)]
        for name, value in block_options.given_reliabilities(options, factors).items():
            drafts[name] = replace(drafts[name], reliability=value)
        by_level = sorted(drafts, key=lambda name: name not in self.nested)
        members = {name: [self.variables[v] for v in drafts[name].variables] for name in by_level}
        for name, member in block_options.dominant_indicators(options, members).items():
            drafts[name] = replace(drafts[name], dominant=members[name].index(member))

    def _add_interactions(self) -> None:
        for relation in self.model.interactions:
            if relation.right in self.drafts:
                continue
            names = [relation.right]
            if not self.options.multiplies_scores:
                first, second = (self.drafts[factor].variables for factor in relation.factors)
                if len(self.variables) + len(first) * len(second) > MOST_INDICATORS:
                    raise OptionError(
                        f"The product indicators of {relation.right} pass the limit of "
                        f"{MOST_INDICATORS:,} indicators. Use interaction='two_stage'."
                    )
                names = [f"{self.variables[a]}:{self.variables[b]}" for a in first for b in second]
            variables = tuple(range(len(self.variables), len(self.variables) + len(names)))
            self.variables += names
            formative = (False,) * len(names)
            self.drafts[relation.right] = _Draft(variables, formative, factors=relation.factors)

    def plan(self) -> Plan:
        options, drafts, latent = self.options, dict(self.drafts), self.model.latent
        lower_order = linear = None
        if self.nested and not self.repeats:
            embedded = options.higher_order == "embedded_two_stage"
            lower_order = self._embedding_stage() if embedded else self._disjoint_stage()
            for name in (name for name in latent if embedded and name not in self.nested):
                drafts[name] = replace(drafts[name], held=True)
            for part in self.score.keys() - self.model._components_in_paths:
                drafts[part] = replace(drafts[part], mode="fixed")
        if self.model.interactions and options.multiplies_scores:
            linear = self._stage({n: drafts[n] for n in latent}, self.linear_paths, self.repeats)
        if moments := options.interaction == "moments":
            drafts |= {name: replace(drafts[name], held=True) for name in latent}
        orthogonal, fills = options.interaction == "orthogonal", options.missing == "mean"
        last = self._stage(drafts, self.paths, self.repeats)
        return Plan(options.settings, last, lower_order, linear, orthogonal, fills, moments)

    def _first_drafts(self) -> dict[str, _Draft]:
        return {name: replace(self.drafts[name], path_components=0) for name in self.model.latent}

    def _disjoint_stage(self) -> Stage:
        drafts = {name: x for name, x in self._first_drafts().items() if name not in self.nested}
        paths = (path for path in self.model.paths if path != self.less)
        return self._stage(drafts, first_order_paths(self.model, paths), repeats=False)

    def _embedding_stage(self) -> Stage:
        drafts = self._first_drafts()
        for name in self.nested:
            variables, own = self._measured_block(name, repeats=True).variables, drafts[name]
            formative = own.formative[:1] * len(variables)
            drafts[name] = replace(own, variables=variables, formative=formative, dominant=None)
        return self._stage(drafts, self._linear_paths(repeats=True), repeats=True)

    def _stage(self, drafts: dict[str, _Draft], paths: Paths, repeats: bool) -> Stage:
        if self.less:
            paths = [path for path in paths if path != self.less]
            linked = {name for path in paths for name in path}
            if self.options.neighbours != "all":  # a product may still need a stranded block
                drafts = {x: y if x in linked else replace(y, held=True) for x, y in drafts.items()}
        number = {name: index for index, name in enumerate(drafts)}
        blocks, variables = list[Block](), list[int]()
        for draft in drafts.values():
            start = len(variables)
            variables += draft.variables
            blocks.append(
                Block(
                    slice(start, len(variables)),
                    draft.mode,
                    draft.formative,
                    draft.components,
                    draft.path_components,
                    draft.reliability,
                    None if draft.dominant is None else start + draft.dominant,
                    tuple(number[name] for name in draft.factors),
                    tuple(number[name] for name in draft.parts),
                    draft.mode_a_composite,
                    draft.held,
                )
            )
        arrows = np.zeros((len(blocks), len(blocks)), bool)
        graph: dict[str, list[str]] = {name: [] for name in drafts}
        for source, target in paths:
            arrows[number[source], number[target]] = True
            graph[source].append(target)
        links = arrows | arrows.T
        if self.options.neighbours == "all":
            active = np.array([block.mode != "fixed" for block in blocks])
            links = np.outer(active, active) & ~np.eye(len(blocks), dtype=bool)
            for index, block in enumerate(blocks):
                if not repeats:  # a component with a path must not steer its own construct
                    links[index, list(block.parts)] = links[list(block.parts), index] = False
        groups = tuple(tuple(number[name] for name in group) for group in causal_groups(graph))
        pairs = self._covariances(drafts, blocks)
        layout = Layout(tuple(blocks), arrows, links, groups, *pairs, self.options.conventions)
        order = {name: index for index, name in enumerate(self.drafts)}
        return Stage(layout, np.array(variables), np.array([order[name] for name in drafts]))

    def _covariances(
        self, drafts: dict[str, _Draft], blocks: list[Block]
    ) -> tuple[tuple[tuple[int, int], ...], tuple[tuple[int, int], ...]]:
        """The ``~~`` pairs of slots, and of blocks."""
        pairs = [(r.left, r.right) for r in self.model.relations if r.op == "~~"]
        if not pairs:
            return (), ()
        number = {name: index for index, name in enumerate(drafts)}
        slot = {
            self.variables[variable]: block.slots.start + at
            for draft, block in zip(drafts.values(), blocks, strict=True)
            for at, variable in enumerate(draft.variables)
            if not draft.parts
        }
        of_blocks = [pair for pair in pairs if set(pair) <= set(self.model.latent)]
        errors = tuple((slot[a], slot[b]) for a, b in pairs if (a, b) not in of_blocks)
        return errors, tuple((number[a], number[b]) for a, b in of_blocks if {a, b} <= set(number))

    def notes(self) -> list[str]:
        model, notes = self.model, []
        for loop in model.loops if self.options.structural != "2sls" else ():
            notes.append(
                f"The paths among {listing(loop)} form a feedback loop, estimated by two-stage "
                "least squares. If the loop is meant, structural='2sls' silences this."
            )
        overruled = [
            name
            for name, block in model.blocks.items()
            if block.mode != "B" and len(block) > 1 and all(self.drafts[name].formative)
        ]
        if overruled and self.options.settings.consistent:
            notes.append(
                f"In Mode B a block is a composite, so consistent=True does not correct "
                f"{listing(overruled)}, in spite of '=~'. Leave a common factor out of modes=, and "
                "write a composite with '<~'."
            )
        for name, parts in self.nested.items() if self.repeats else ():
            others = [source for source in model.predecessors()[name] if source not in parts]
            if others and model.blocks[name].mode == "B":
                notes.append(
                    f"With repeated indicators the components explain nearly all of {name!r}, so "
                    f"the paths from {listing(others)} are near zero whatever the data. "
                    "Use higher_order='two_stage'."
                )
        return notes


def _check_loops(model: Model, layout: Layout, names: Sequence[str]) -> None:
    loops = [[names[block] for block in group] for group in layout.causal_groups if len(group) > 1]
    for loop in loops:
        if tuple(loop) not in model.loops:
            raise ModelError(
                f"With repeated indicators, the arrows of a higher-order construct close a cycle "
                f"through {listing(loop)}. Remove a path."
            )
    lacking = [names[block] for block in unidentified(layout)]
    for loop in loops:
        if short := [name for name in loop if name in lacking]:
            raise ModelError(
                f"The paths form a cycle through {listing(loop)}, and this feedback loop is not "
                f"identified: the equation of {listing(short)} lacks an instrument. Each "
                "endogenous predictor needs an exogenous construct that leads to it and is not in "
                "the equation itself. Remove a path, or add such a construct."
            )


def _check_correlated_errors(layout: Layout, names: Sequence[str]) -> None:
    for block in (layout.owner[slot] for slot, _ in layout.correlated_errors):
        if not layout.reflective[block]:
            raise OptionError(
                f"modes= makes {names[block]!r} a composite, whose indicators correlate freely "
                "already. Remove the '~~' between them."
            )


def _check_factors(layout: Layout, names: Sequence[str]) -> None:
    for index, (block, name) in enumerate(zip(layout.blocks, names, strict=True)):
        if block.size == 1 or all(block.formative):
            continue
        if len(names) == 1:
            raise OptionError(
                f"consistent=True needs weights steered by a neighbour, and {name!r} is the only "
                "block. Add a construct, or fit one common factor with cbsem."
            )
        if not block.reflective:
            raise OptionError(
                f"consistent=True corrects common factors and leaves composites alone, and "
                f"{name!r} is written as both. Write it with '=~' alone, or with '<~' alone."
            )
        if block.mode != "A":
            raise OptionError(
                f"consistent=True corrects Mode A weights, but {name!r} is a common factor in "
                f"mode {block.mode!r}. Leave it in Mode A, or write it as a composite with '<~'."
            )
        if block.reliability is None and not usable_pairs(layout, index).any():
            raise ModelError(
                f"Every pair of indicators of {name!r} has correlated errors, so its reliability "
                "cannot be estimated. Remove a '~~', or give it in reliabilities=."
            )
