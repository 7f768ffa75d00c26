"""How resamples were drawn, how many of them count, and what they gave."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pathmod.data.sample import RowSample
from pathmod.display.intervals import Intervals
from pathmod.display.words import joined, named, words
from pathmod.errors import counted
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.fit import Fit
from pathmod.inference.bootstrap_result import Bootstrap
from pathmod.inference.jackknife import Jackknife
from pathmod.report.journal import about
from pathmod.report.references import Bibliography
from pathmod.report.significance import is_bootstrapped, manner, source
from pathmod.resampling.r_random import RRandom

_SIGNS = {
    "LoadingProducts": "In each resample, the constructs' signs were aligned with the original "
    "solution by their loadings",
    "ConstructLevelChanges": "In each resample, signs were aligned with the original solution by "
    "construct-level changes",
    "IndividualSignChanges": "In each resample, every weight was given its original sign",
    "Standard": "Signs were not aligned with the original solution",
}
_FAILED = re.compile(
    "failed and were (dropped|left out)|The fit fails without|without an estimate are left out"
)


def on_bootstrap(boot: Bootstrap, cite: Bibliography, lead: str = "The model") -> str:
    fit = boot.fitted_model
    drawn = "whole clusters" if getattr(fit._sample, "clusters", None) is not None else "the cases"
    within = ["the groups"] * bool(fit._group_fits) + ["strata"] * (boot.strata is not None)
    drawn += f" within {named(within)}" if within else ""
    if boot.seed is None:
        given = "given in advance"
    elif isinstance(boot.seed, RRandom):
        given = f"drawn by R's generator with seed {boot.seed.seed}"
    else:
        given = f"drawn with seed {boot.seed}"
    given += "" if isinstance(fit._sample, RowSample) else " as Poisson counts"
    resamples = f"{boot.nboot:,} bootstrap resamples of {drawn} {cite('bootstrap')}"
    method = next((x for x in _SIGNS if f"method={x!r}" in boot.call), "LoadingProducts")
    return joined(
        [
            f"{lead} was refitted on {resamples}, {given}.",
            *_on_draws(boot),
            "Each refit started from the original weights." * ("start='old'" in boot.call),
            _on_factors(fit, method) if isinstance(fit, CbsemFit) else _on_composites(fit, method),
        ]
    )


def _on_draws(boot: Bootstrap) -> Iterator[str]:
    kept, improper = boot._harvest.kept, boot._harvest.improper
    counts = {"no estimate": ~kept & ~improper, "an inadmissible solution": ~kept & improper}
    if lost := [f"{x.sum():,} that gave {what}" for what, x in counts.items() if x.any()]:
        yield f"These remained of {len(kept):,} draws, after leaving out {named(lost)}."
    if count := int((kept & improper).sum()):
        gave = (
            "gave an inadmissible solution and was"
            if count == 1
            else "gave inadmissible solutions and were"
        )
        yield f"Of the resamples, {count:,} {gave} kept."


def _on_composites(fit: Fit, method: str) -> str:
    """A lone indicator has no sign to lose, and given or bounded weights keep theirs."""
    blocks = zip(fit._labels.constructs, fit._labels.layout.blocks, strict=True)
    free = {
        name: x
        for name, x in blocks
        if x.size > 1 and not (x.factors or x.given or any(x.nonnegative))
    }
    led = [name for name, x in free.items() if x.dominant is not None]
    if len(led) == len(free):
        return "In each resample, the signs followed the dominant indicators." * bool(led)
    but = f", except that a dominant indicator set the sign of {named(led)}" * bool(led)
    return f"{_SIGNS[method]}{but}."


def _on_factors(fit: CbsemFit, method: str) -> str:
    """A fixed loading leaves no sign to align."""
    specification = fit._specification
    marked = {x.left for row in specification.by_group for x in row if x.op == "=~" and x.fixed}
    free = [specification.names[at] for at in specification.indicators if at not in marked]
    how = "not aligned with the original solution"
    if method != "Standard":
        how = "aligned with the original solution by the loadings, where the constraints allowed it"
    return about(free, f"The sign of {{}} was {how}.", f"The signs of {{}} were {how}.")


def on_intervals(intervals: Intervals, cite: Bibliography, what: str, is_told: bool) -> str:
    """``is_told`` if its bootstrap has just been described."""
    if is_told:
        return words("For {}, the resamples gave {}.", what, manner(intervals))
    resampled = is_bootstrapped(intervals) or isinstance(intervals, Jackknife)
    origin = source(intervals) + (f" {cite('bootstrap')}" if resampled else "")
    said = words("For {}, {} gave {}.", what, origin, manner(intervals))
    return joined([said, on_lost_refits(intervals)])


def usable_draws(result: Any, asked: int, noun: str) -> str:
    """For an analysis with several runs of ``asked`` draws, each of which may lose some."""
    usable: Sequence[int] = result._usable
    if not usable:  # an old pickle has only its warnings
        return "at most " * any("were dropped" in x for x in result.warnings) + counted(asked, noun)
    if min(usable) == asked:
        return counted(asked, noun)
    span = " to ".join(f"{x:,}" for x in sorted({min(usable), max(usable)}))
    return f"{span} usable {noun}s of {asked:,} drawn"


def on_lost_refits(result: Any) -> str:
    """Results keep no count of these but that in their warnings."""
    said = " ".join(getattr(result, "warnings", ()))
    lost = ["failed"] * bool(_FAILED.search(said))
    lost += ["gave an inadmissible solution"] * ("inadmissible and were dropped" in said)
    return joined(
        [
            f"Refits that {' or '.join(lost)} were left out." * bool(lost),
            "Inadmissible solutions were kept." * ("inadmissible and were kept" in said),
        ]
    )
