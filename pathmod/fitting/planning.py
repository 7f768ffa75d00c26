"""From a model and options to the engine's plan, and the labels for its results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pathmod.data.labelled import expanded_columns
from pathmod.engine.layout import Block, Layout, PathRule
from pathmod.engine.stages import Plan, Stage
from pathmod.errors import ModelError, OptionError, listing
from pathmod.fitting import block_options
from pathmod.fitting.column_options import wanted_levels
from pathmod.fitting.instrument_option import doubts, instrumented, marked_equations
from pathmod.fitting.labels import Labels
from pathmod.fitting.options import Options
from pathmod.fitting.plan_checks import check_plan, plan_notes
from pathmod.fitting.refusals import MOST_INDICATORS, check_model, first_order_paths
from pathmod.fitting.restrictions import path_restrictions, weight_restrictions
from pathmod.model.model import Model
from pathmod.model.ordering import causal_groups
from pathmod.model.relations import Relation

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
    given: tuple[float, ...] = ()
    ties: tuple[int, ...] = ()
    nonnegative: tuple[bool, ...] = ()
    term: str | None = None  # as written, for a dummy or a product with one


def plan_model(model: Model, options: Options) -> tuple[Plan, Labels, list[str]]:
    """The plan, its labels, and warnings about the model."""
    check_model(model, options)
    planner = _Planner(model, options)
    plan = planner.plan()
    names = tuple(planner.drafts)
    check_plan(model, plan, names)
    parameters = {
        r.label: (r.left, planner.lone_block(r.right) if r.op == "~" else r.right, r.op == "~")
        for r in model.relations
        if r.label
    }
    written = tuple(draft.term or name for name, draft in planner.drafts.items())
    layout, variables = plan.last.layout, tuple(planner.variables)
    named = parameters, model.definitions, planner.levels, written if written != names else ()
    notes = [*doubts(model, planner.marked), *plan_notes(model, options, layout, names)]
    return plan, Labels(layout, names, variables, plan.last.variables, *named), notes


def plan_without(model: Model, options: Options, path: tuple[str, str]) -> Plan:
    """The plan of a checked model less one path. Blocks left in none keep a guide's weights."""
    return _Planner(model, options, path).plan()


class _Planner:
    def __init__(self, model: Model, options: Options, less: tuple[str, str] | None = None) -> None:
        self.model, self.options, self.less = model, options, less
        self.nested = model.higher_order
        self.repeats = options.repeats_indicators
        self.levels = options.levels or wanted_levels(model, options)
        self.variables = expanded_columns(model.manifest, self.levels)
        self.column = {name: index for index, name in enumerate(self.variables)}
        # The blocks that a categorical column, or a product with one, becomes.
        self.dummies = {
            x.column: expanded_columns([x.column], [x])
            for x in self.levels
            if x.kind == "categorical"
        }
        self.column |= {name: self.column[own[0]] for name, own in self.dummies.items()}
        self.marked = marked_equations(model, options)
        self.restrictions = path_restrictions(model, options)
        self.drafts = self._measured_blocks()
        self.linear_paths = self._linear_paths(self.repeats)
        self.paths = [*self.linear_paths, *((r.right, r.left) for r in model.interactions)]
        self._apply_options()
        if self.dummies:
            self._split_categorical()
        self.latent = list(self.drafts)
        self._add_interactions()

    def blocks_of(self, names: Iterable[str]) -> list[str]:
        return [block for name in names for block in self.dummies.get(name, [name])]

    def lone_block(self, source: str) -> str:
        """That of a path which has a label or a constraint."""
        first, *others = blocks = self.blocks_of([source])
        if others:
            raise ModelError(
                f"{source!r} stands for the {len(blocks)} paths of {listing(blocks)}, so it takes "
                "no label, value or bound. Remove it."
            )
        return first

    def _split_categorical(self) -> None:
        drafts = {}
        for name, draft in self.drafts.items():
            if name not in self.dummies:
                drafts[name] = draft
                continue
            modes = self.options.modes if isinstance(self.options.modes, Mapping) else ()
            if draft.reliability or draft.dominant is not None or name in modes:
                raise OptionError(
                    f"{name!r} is categorical, so it has no mode, reliability or sign to set. "
                    "Leave it out of modes=, reliabilities= and dominant=."
                )
            for dummy in self.dummies[name]:
                drafts[dummy] = _Draft((self.column[dummy],), (False,), term=name)
        columns = self.variables[: len(self.variables) - len(self.score)]
        if len(drafts) < len(self.blocks_of(self.drafts)) or len(set(columns)) < len(columns):
            raise ModelError("A name in the model is also that of a category's dummy. Rename it.")
        self.drafts = drafts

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
            restricted = weight_restrictions(model, options, name, mode)
            mode = "B" if mode == "nonnegative" else mode
            drafts[name] = replace(
                drafts[name],
                mode=mode,
                components=components,
                formative=(True,) * len(written) if mode == "B" else written,
                mode_a_composite=mode == "A" and any(written),
            )
            drafts[name] = replace(drafts[name], **restricted) if restricted else drafts[name]
        predictors: dict[str, int] = {}
        for _, target in self.paths:
            predictors[target] = predictors.get(target, 0) + 1
        for name, count in block_options.path_components(model, options, predictors).items():
            drafts[name] = replace(drafts[name], path_components=count)
            self._check_pls_regression(name)
        factors = [name for name, draft in drafts.items() if not any(draft.formative)]
        for name, value in block_options.given_reliabilities(options, factors).items():
            drafts[name] = replace(drafts[name], reliability=value)
        by_level = sorted(drafts, key=lambda name: name not in self.nested)
        members = {name: [self.variables[v] for v in drafts[name].variables] for name in by_level}
        members |= {name: [name] for name in self.dummies}
        for name, member in block_options.dominant_indicators(options, members).items():
            if drafts[name].given or drafts[name].nonnegative:
                raise OptionError(
                    f"The constraints on the weights of {name!r} fix its sign. Leave it out of "
                    "dominant=."
                )
            if any((x.column, x.kind) == (member, "nominal") for x in self.levels):
                raise OptionError(
                    f"dominant: the nominal {member!r} has no direction. Name another."
                )
            drafts[name] = replace(drafts[name], dominant=members[name].index(member))

    def _check_pls_regression(self, name: str) -> None:
        obstacles = {
            "constraints on paths": self.restrictions,
            "its instruments": any(x.target == name for x in self.marked),
            "a categorical predictor": any((x, name) in self.paths for x in self.dummies),
        }
        for obstacle in (obstacle for obstacle, applies in obstacles.items() if applies):
            raise OptionError(
                f"PLS regression for {name!r} does not go with {obstacle}. Leave out structural=."
            )

    def _add_interactions(self) -> None:
        for relation in self.model.interactions:
            if relation.right in self.drafts or relation.right in self.dummies:
                continue
            if self.dummies.keys() & set(relation.factors):
                self._add_products_with_dummies(relation)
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

    def _add_products_with_dummies(self, relation: Relation) -> None:
        terms = list(product(*(self.blocks_of([factor]) for factor in relation.factors)))
        self.dummies[relation.right] = [":".join(factors) for factors in terms]
        for name, factors in zip(self.dummies[relation.right], terms, strict=True):
            own = (len(self.variables),)
            self.drafts[name] = _Draft(own, (False,), factors=factors, term=relation.right)
            self.variables.append(name)

    def plan(self) -> Plan:
        options, drafts, latent = self.options, dict(self.drafts), self.latent
        lower_order = linear = None
        if self.nested and not self.repeats:
            embedded = options.higher_order == "embedded_two_stage"
            lower_order = self._embedding_stage() if embedded else self._disjoint_stage()
            holds = embedded or options.settings.consistent
            for name in (name for name in latent if holds and name not in self.nested):
                drafts[name] = replace(drafts[name], held=True)
            for part in self.score.keys() - self.model._components_in_paths:
                drafts[part] = replace(drafts[part], mode="fixed")
        if self.model.interactions and options.multiplies_scores:
            linear = self._stage({n: drafts[n] for n in latent}, self.linear_paths, self.repeats)
        moments = bool(linear) and options.by_moments
        fixed_scores = any(x.factors and x.term for x in drafts.values())
        if moments or fixed_scores:
            drafts |= {name: replace(drafts[name], held=True) for name in latent}
        orthogonal, fills = options.interaction == "orthogonal", options.missing == "mean"
        last = self._with_equations(self._stage(drafts, self.paths, self.repeats))
        plan = Plan(options.settings, last, lower_order, linear, orthogonal, fills, moments)
        van_riel, scaling = options.higher_order == "van_riel", self._scaling()
        return replace(plan, fixed_scores=fixed_scores, van_riel=van_riel, scaling=scaling)

    def _scaling(self) -> tuple[str, ...]:
        kinds = {x.column: x.kind for x in self.levels if x.kind != "categorical"}
        for name, x in self.drafts.items() if kinds else ():
            if len(x.variables) > 1 and (x.mode not in ("A", "B") or x.ties or x.nonnegative):
                raise OptionError(
                    f"scaling= is defined for free weights in Modes A and B, unlike those of "
                    f"{name!r}. Give that block one of these modes, and a neighbour."
                )
        columns = expanded_columns(self.model.manifest, self.levels) if kinds else ()
        return tuple(kinds.get(name, "") for name in columns)

    def _with_equations(self, stage: Stage) -> Stage:
        """The last stage, with what bears on its paths alone."""
        if not (self.restrictions or self.marked):
            return stage
        number, layout = {name: at for at, name in enumerate(self.drafts)}, stage.layout
        rules = tuple(
            PathRule(number[self.lone_block(x.source)], number[x.target], *x[2:])
            for x in self.restrictions
            if x[:2] != self.less
        )
        blocks = {x: [number[name] for name in self.blocks_of([x])] for x in self.model.latent}
        marked = (x for x in self.marked if not self.less or self.less[1] != x.target)
        found = sorted(instrumented(x, layout, blocks, bool(self.options.levels)) for x in marked)
        return replace(stage, layout=replace(layout, rules=rules, instruments=tuple(found)))

    def _first_drafts(self) -> dict[str, _Draft]:
        return {name: replace(self.drafts[name], path_components=0) for name in self.latent}

    def _disjoint_stage(self) -> Stage:
        drafts = {name: x for name, x in self._first_drafts().items() if name not in self.nested}
        paths = (path for path in self.model.paths if path != self.less)
        stage = self._stage(drafts, first_order_paths(self.model, paths), repeats=False)
        if self.options.higher_order != "van_riel":
            return stage
        return replace(stage, layout=replace(stage.layout, links=~np.eye(len(drafts), dtype=bool)))

    def _embedding_stage(self) -> Stage:
        drafts = self._first_drafts()
        for name in self.nested:
            variables, own = self._measured_block(name, repeats=True).variables, drafts[name]
            formative = own.formative[:1] * len(variables)
            drafts[name] = replace(own, variables=variables, formative=formative, dominant=None)
        return self._stage(drafts, self._linear_paths(repeats=True), repeats=True)

    def _stage(self, drafts: dict[str, _Draft], paths: Paths, repeats: bool) -> Stage:
        paths = [path for path in paths if path != self.less]
        if self.dummies:
            paths = [(x, target) for source, target in paths for x in self.blocks_of([source])]
        if self.less:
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
                    draft.given,
                    draft.ties,
                    draft.nonnegative,
                    None if draft.term is None else number[self.dummies[draft.term][0]],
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
        conventions = self.options.conventions
        by_n = self.options.by_moments or conventions.divisor == "n"
        layout = Layout(tuple(blocks), arrows, links, groups, *pairs, conventions, by_n=by_n)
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
