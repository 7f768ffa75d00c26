"""The whole estimation. Higher-order constructs and interactions add stages before the last."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pathmod.engine import derived
from pathmod.engine.consistent_orders import second_stage
from pathmod.engine.consistent_products import with_corrected_products
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide, complete, estimate_stage, start_weights
from pathmod.engine.iteration import Solution
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.pool import Pool
from pathmod.engine.scaling import CategoryMoments, quantify
from pathmod.engine.settings import Settings
from pathmod.engine.stack import Stack, to_divisor_n


@dataclass(frozen=True, eq=False)
class Stage:
    layout: Layout
    variables: Ints  # the pool variable of each slot
    blocks: Ints  # each block's number in the last stage


@dataclass(frozen=True, eq=False)
class Plan:
    """The pool holds the data's columns, then the components' scores, then the products."""

    settings: Settings
    last: Stage
    lower_order: Stage | None = None  # gives the components of higher-order constructs their scores
    linear: Stage | None = None  # the model without its interactions, for products of scores
    orthogonal: bool = False  # product indicators are residuals
    fills_gaps: bool = False
    moments: bool = False  # the weights stay those of ``linear``, and the scores have divisor n
    fixed_scores: bool = False  # the same weights, but with the usual divisor
    van_riel: bool = False  # the published second stage of consistent PLS
    scaling: tuple[str, ...] = ()  # per column: "nominal", "ordinal", or "" for a number

    @property
    def carries_weights(self) -> bool:
        return self.moments or self.fixed_scores


def estimate(plan: Plan, stack: Stack, guide: Guide | None = None) -> Estimates:
    """Fit every member of ``stack``. Nothing is raised: a member's failure is recorded."""
    with np.errstate(all="ignore"):
        run = _Run(plan, stack, guide)
        if plan.scaling:
            run.quantify(plan.lower_order or plan.linear or plan.last)
        if plan.lower_order:
            run.add_component_scores(plan.lower_order)
        if any(block.factors for block in plan.last.layout.blocks):
            run.add_products()
        last = run.fit(plan.last)
    origin = stack if last.layout.conventions.refit_weights else None
    if origin or len(run.done) > 1:
        return replace(last, earlier=tuple(run.done[:-1]), origin=origin)
    return last


def without_products(estimates: Estimates, settings: Settings) -> Estimates:
    """The same samples fitted by the model without its interactions, with the same signs."""
    layout = estimates.layout.without_products
    stack = estimates.stack.select(layout.slots)
    pool = replace(estimates.pool, variables=estimates.pool.variables[layout.slots])
    weights, loadings = estimates.weights[layout.slots], estimates.score_loadings[layout.slots]
    start = start_weights(stack, layout, settings, None)
    held = np.array([block.held for block in layout.blocks])
    inherited = np.isin(layout.owner, layout.components) | held[layout.owner]
    start[inherited] = weights[inherited]
    guide = Guide(weights, loadings, "products", warm=False)
    with np.errstate(all="ignore"):
        return estimate_stage(stack, layout, settings, pool, start, guide, last=True)


def _carried_over(linear: Estimates, stack: Stack, layout: Layout) -> Solution:
    """The solution of the model without products, with a weight of 1 for each of those."""
    terms = len(layout.blocks) - len(linear.layout.blocks)
    weights, *history = (
        np.concatenate([x, np.ones((terms, x.shape[1]))]) for x in (linear.weights, *linear.history)
    )
    inner = np.pad(linear.inner_weights, ((0, terms), (0, terms), (0, 0)))
    return Solution(weights, inner, linear.iterations, stack.failures, tuple(history))


def _after_scaling(estimates: Estimates, scaled: Solution) -> Estimates:
    """The passes that count, and the first failure, are those of the scaling."""
    history = scaled.history and (*scaled.history[:-1], estimates.weights)
    failures = scaled.failures.merged(estimates.failures)
    return replace(estimates, iterations=scaled.iterations, failures=failures, history=history)


class _Run:
    def __init__(self, plan: Plan, stack: Stack, guide: Guide | None) -> None:
        self.plan, self.stack, self.guide = plan, stack, guide
        self.pool = Pool(stack.mean, stack.sd, plan.last.variables, plan.fills_gaps)
        if plan.last.layout.conventions.divisor == "n":
            self.pool = replace(self.pool, stretch=to_divisor_n(stack))
        self.done: list[Estimates] = []
        self.stages: list[Stage] = []
        self.kept: dict[int, Floats] = {}  # by block: the weights that it goes on from
        self.kept_unit_free: dict[int, Floats] = {}  # the same, as rho_A needs them
        self.scaled: Solution | None = None  # where optimal scaling left the first stage

    def fit(self, stage: Stage) -> Estimates:
        guide, settings = self.guide, self.plan.settings
        guide = guide and (*guide.earlier, guide)[len(self.done)]
        stack = self.stack
        if stage.variables.tolist() != list(range(len(stack.sd))):
            stack = stack.select(stage.variables)
        start = start_weights(stack, stage.layout, settings, guide)
        for block in (block for block in stage.layout.blocks if block.held and not block.given):
            start[block.slots] = guide.weights[block.slots] if guide else 1.0
        for index, weights in self.kept.items():
            start[stage.layout.blocks[index].slots] = weights
        last = stage is self.plan.last
        pool = self.pool if last else replace(self.pool, variables=stage.variables)
        if last and self.plan.carries_weights:
            solution = _carried_over(self.done[-1], stack, stage.layout)
            estimates = complete(solution, stack, stage.layout, settings, pool)
            if settings.consistent:
                estimates = with_corrected_products(estimates)
        elif last and self.plan.lower_order and settings.consistent:
            how = stage.layout, settings, pool, start, guide, self.plan.van_riel
            estimates = second_stage(self.done[0], cast(Moments, stack), *how)
        elif self.scaled and not self.done:
            start = self.scaled.weights
            guide = guide and replace(guide, signs=guide.signs and "settled")
            estimates = estimate_stage(stack, stage.layout, settings, pool, start, guide, last)
            estimates = _after_scaling(estimates, self.scaled)
        else:
            estimates = estimate_stage(stack, stage.layout, settings, pool, start, guide, last)
        if estimates.unit_free_weights is not None:
            for index, weights in self.kept_unit_free.items():
                estimates.unit_free_weights[stage.layout.blocks[index].slots] = weights
        if self.done:
            self._inherit_flips(estimates)
        if not last or self.done:
            failures = estimates.failures.renumbered(stage.blocks)
            failures = self.done[-1].failures.merged(failures) if self.done else failures
            estimates = replace(estimates, failures=failures)
        self.done.append(estimates)
        self.stages.append(stage)
        return estimates

    def quantify(self, stage: Stage) -> None:
        """From here on, all is plain PLS on the quantified columns."""
        plan, guide = self.plan, self.guide and (*self.guide.earlier, self.guide)[0]
        how = stage.layout, stage.variables, plan.scaling, plan.settings, guide
        self.stack, values, scaled = quantify(cast(CategoryMoments, self.stack), *how)
        self.pool = replace(self.pool, mean=self.stack.mean, sd=self.stack.sd, quantified=values)
        failures = scaled.failures.renumbered(np.unique(stage.layout.terms))
        self.scaled = replace(scaled, failures=failures)

    def _inherit_flips(self, estimates: Estimates) -> None:
        """A block that is held got its sign in the stage before."""
        held = [block.held for block in estimates.layout.blocks]
        for at, block in enumerate(self.stages[-1].blocks):
            if held[block]:
                estimates.flipped[block] = self.done[-1].flipped[at]

    def add_component_scores(self, stage: Stage) -> None:
        estimates = self.fit(stage)
        components = np.flatnonzero(np.isin(stage.blocks, self.plan.last.layout.components))
        later = (self.plan.linear or self.plan.last).layout.blocks
        for at, block in enumerate(stage.blocks.tolist()):
            if at in components or later[block].held:
                slots = stage.layout.blocks[at].slots
                self.kept[block] = estimates.weights[slots]
                if estimates.unit_free_weights is not None:
                    self.kept_unit_free[block] = estimates.unit_free_weights[slots]
        maps = self._score_maps(estimates)[components]
        self.stack, self.pool = derived.with_scores(cast(Moments, self.stack), self.pool, maps)

    def add_products(self) -> None:
        last, moments = self.plan.last, cast(Moments, self.stack)
        terms = [block.factors for block in last.layout.blocks if block.factors]
        if self.plan.linear:
            maps = self._score_maps(self.fit(self.plan.linear))
            factors, shifts = self._factors(terms, maps)
            extended = derived.with_products(moments, self.pool, list(factors), shifts=shifts)
        else:
            variables = [
                [last.variables[last.layout.blocks[factor].slots] for factor in term]
                for term in terms
            ]
            orthogonal = self.plan.orthogonal
            extended = derived.with_indicator_products(moments, self.pool, variables, orthogonal)
        self.stack, self.pool = extended

    def _factors(self, terms: list[tuple[int, ...]], maps: Floats) -> tuple[Floats, Floats | None]:
        """(factors, terms, q, B) from the scores' ``maps``; and what takes dummies to 0 and 1."""
        layout, stack = self.done[-1].layout, self.done[-1].stack
        stretch = to_divisor_n(self.stack) if self.plan.moments else 1.0
        means, slots = np.zeros(maps.shape[::2]), layout.dummies[layout.owner]
        means[layout.dummies] = stack.mean[slots] / stretch
        maps[layout.dummies] *= (stack.sd[slots] / stretch)[:, None]
        factors = np.zeros((max(map(len, terms)), len(terms), *maps.shape[1:]))
        shifts = np.zeros(factors[:, :, 0].shape)
        for at, term in enumerate(map(list, terms)):
            factors[: len(term), at], shifts[: len(term), at] = maps[term], means[term]
        factors[1:] *= stretch  # the outcome's divisor cancels that of one factor
        shifts[1:] *= stretch
        return factors, shifts if slots.any() else None

    def _score_maps(self, estimates: Estimates) -> Floats:
        """(G, q, B): each block's score as a weighted sum of the pool."""
        maps = np.zeros((len(estimates.layout.blocks), *self.stack.sd.shape))
        maps[estimates.layout.owner, estimates.pool.variables] = estimates.weights
        return maps
