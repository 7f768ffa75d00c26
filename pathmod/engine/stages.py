"""The whole estimation. Higher-order constructs and interactions add stages before the last."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from pathmod.engine import derived
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide, estimate_stage, start_weights
from pathmod.engine.layout import Layout
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.moments import Moments
from pathmod.engine.pool import Pool
from pathmod.engine.settings import Settings
from pathmod.engine.stack import Stack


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
    lower_order: Stage | None = None  # the model without its higher-order constructs
    linear: Stage | None = None  # the model without its interactions, for the two-stage method
    orthogonal: bool = False  # product indicators are residuals
    fills_gaps: bool = False


def estimate(plan: Plan, stack: Stack, guide: Guide | None = None) -> Estimates:
    """Fit every member of ``stack``. Nothing is raised: a member's failure is recorded."""
    with np.errstate(all="ignore"):
        run = _Run(plan, stack, guide)
        if plan.lower_order:
            run.add_component_scores(plan.lower_order)
        if any(block.factors for block in plan.last.layout.blocks):
            run.add_products()
        last = run.fit(plan.last)
    return replace(last, earlier=tuple(run.done[:-1])) if len(run.done) > 1 else last


def without_products(estimates: Estimates, settings: Settings) -> Estimates:
    """The same samples fitted by the model without its interactions, with the same signs."""
    layout = estimates.layout.without_products
    stack = estimates.stack.select(layout.slots)
    pool = replace(estimates.pool, variables=estimates.pool.variables[layout.slots])
    weights, loadings = estimates.weights[layout.slots], estimates.score_loadings[layout.slots]
    start = start_weights(stack, settings, None)
    inherited = np.isin(layout.owner, layout.components)
    start[inherited] = weights[inherited]
    guide = Guide(weights, loadings, "products", warm=False)
    with np.errstate(all="ignore"):
        return estimate_stage(stack, layout, settings, pool, start, guide, last=True)


class _Run:
    def __init__(self, plan: Plan, stack: Stack, guide: Guide | None) -> None:
        self.plan, self.stack, self.guide = plan, stack, guide
        self.pool = Pool(stack.mean, stack.sd, plan.last.variables, plan.fills_gaps)
        self.done: list[Estimates] = []
        self.kept: dict[int, Floats] = {}  # the components go on from their own stage's weights

    def fit(self, stage: Stage) -> Estimates:
        guide, settings = self.guide, self.plan.settings
        guide = guide and (*guide.earlier, guide)[len(self.done)]
        stack = self.stack
        if not np.array_equal(stage.variables, np.arange(len(stack.sd))):
            stack = stack.select(stage.variables)
        start = start_weights(stack, settings, guide)
        for index, weights in self.kept.items():
            start[stage.layout.blocks[index].slots] = weights
        pool = replace(self.pool, variables=stage.variables)
        last = stage is self.plan.last
        estimates = estimate_stage(stack, stage.layout, settings, pool, start, guide, last)
        if not last or self.done:
            failures = estimates.failures.renumbered(stage.blocks)
            failures = self.done[-1].failures.merged(failures) if self.done else failures
            estimates = replace(estimates, failures=failures)
        self.done.append(estimates)
        return estimates

    def add_component_scores(self, stage: Stage) -> None:
        estimates = self.fit(stage)
        components = np.flatnonzero(np.isin(stage.blocks, self.plan.last.layout.components))
        for at in components:
            self.kept[int(stage.blocks[at])] = estimates.weights[stage.layout.blocks[at].slots]
        maps = self._score_maps(estimates)[components]
        self.stack, self.pool = derived.with_scores(cast(Moments, self.stack), self.pool, maps)

    def add_products(self) -> None:
        last, moments = self.plan.last, cast(Moments, self.stack)
        terms = [block.factors for block in last.layout.blocks if block.factors]
        if self.plan.linear:
            maps = self._score_maps(self.fit(self.plan.linear))
            first, second = np.array(terms).T
            extended = derived.with_products(moments, self.pool, maps[first], maps[second])
        else:
            variables = [
                [last.variables[last.layout.blocks[factor].slots] for factor in term]
                for term in terms
            ]
            orthogonal = self.plan.orthogonal
            extended = derived.with_indicator_products(moments, self.pool, variables, orthogonal)
        self.stack, self.pool = extended

    def _score_maps(self, estimates: Estimates) -> Floats:
        """(G, q, B): each block's score as a weighted sum of the pool."""
        maps = np.zeros((len(estimates.layout.blocks), *self.stack.sd.shape))
        maps[estimates.layout.owner, estimates.pool.variables] = estimates.weights
        return maps
