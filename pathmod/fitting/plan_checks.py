"""Refusals and warnings that need the engine's layout of a model."""

from collections.abc import Iterator, Sequence

from pathmod.engine.consistent import usable_pairs
from pathmod.engine.layout import Layout
from pathmod.engine.paths import unidentified
from pathmod.engine.stages import Plan
from pathmod.errors import ModelError, OptionError, listing
from pathmod.fitting.options import Options
from pathmod.fitting.presets import preset_doubts
from pathmod.model.model import Model


def check_plan(model: Model, plan: Plan, names: Sequence[str]) -> None:
    _check_loops(model, plan.last.layout, names)
    _check_correlated_errors(plan.last.layout, names)
    for stage in filter(None, (plan.lower_order, plan.last)) if plan.settings.consistent else ():
        _check_factors(stage.layout, [names[at] for at in stage.blocks])


def plan_notes(
    model: Model, options: Options, layout: Layout, names: Sequence[str]
) -> Iterator[str]:
    yield from preset_doubts(options, model)
    for loop in model.loops if options.structural != "2sls" else ():
        yield (
            f"The paths among {listing(loop)} form a feedback loop, estimated by two-stage "
            "least squares. If the loop is meant, structural='2sls' silences this."
        )
    overruled = [
        name
        for name, block in model.blocks.items()
        if block.mode != "B" and len(block) > 1 and all(layout.blocks[names.index(name)].formative)
    ]
    if overruled and options.settings.consistent:
        yield (
            f"In Mode B a block is a composite, so consistent=True does not correct "
            f"{listing(overruled)}, in spite of '=~'. Leave a common factor out of modes=, and "
            "write a composite with '<~'."
        )
    for name, parts in model.higher_order.items() if options.repeats_indicators else ():
        others = [source for source in model.predecessors()[name] if source not in parts]
        if others and model.blocks[name].mode == "B":
            yield (
                f"With repeated indicators the components explain nearly all of {name!r}, so "
                f"the paths from {listing(others)} are near zero whatever the data. "
                "Use higher_order='two_stage'."
            )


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
        if block.size == 1 or all(block.formative) or block.mode == "fixed":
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
