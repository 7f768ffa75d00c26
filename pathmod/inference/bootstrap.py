"""``bootsempls``: drawing resamples until enough of them have an estimate."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, whole_number
from pathmod.criteria.admissibility import admissible
from pathmod.data.partitioned import PartitionedSample
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Ints
from pathmod.errors import DataError, EstimationError, OptionError, counted, warn
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.inference.bootstrap_result import Bootstrap, Harvest
from pathmod.inference.replication import Replication, Resamples, Samples, StoredSamples
from pathmod.resampling.chunks import Progress, chunk_size, run_chunks, split
from pathmod.resampling.draws import Draws, GivenDraws, RandomDraws, RDraws
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed, resolve_seed

SIGN_METHODS = {
    "ConstructLevelChanges": "sums",
    "LoadingProducts": "products",
    "IndividualSignChanges": "weights",
    "Standard": None,
}
_DEFAULT_RESAMPLES = 5000
_DRAWS_PER_RESAMPLE = 10
_HOPELESS_AFTER = 200


def bootsempls(
    fit: Fit,
    nboot: int | None = None,
    start: str = "ones",
    method: str = "ConstructLevelChanges",
    verbose: bool = False,
    strata: Any = None,
    *,
    seed: Seed | RRandom = None,
    indices: Any = None,
    inadmissible: str = "keep",
    progress: bool = True,
    executor: Executor | None = None,
) -> Bootstrap:
    """Refit on resamples of the rows. ``summary()`` on the result gives the intervals.

    Parameters
    ----------
    nboot
        The number of resamples: 5,000, or as many as ``indices`` has. One that fails is redrawn.
    start
        "ones", or "old" to start from the fitted weights.
    method
        How signs are aligned with the fit's: "ConstructLevelChanges" (by the sum of a block's
        loadings), "LoadingProducts" (safer with reversed items), "IndividualSignChanges" (each
        weight), or "Standard" (not at all).
    strata
        A column's name or a vector. Rows are drawn within its groups.
    seed
        A whole number, or ``RRandom`` for R's draws. Without one, the seed used is recorded.
    indices
        Your own resamples instead: a table with one in each row, as zero-based row numbers.
    inadmissible
        In consistent PLS: "keep", "drop" or "redraw" the resamples with improper estimates.
    progress, executor
        Show a bar on long runs; spread the chunks over a ``concurrent.futures.Executor``.
    """
    fit = require_fit(fit, "bootsempls")
    signs = SIGN_METHODS[choice("method", method, SIGN_METHODS)]
    guide = Guide.after(fit._estimates, signs, choice("start", start, ("ones", "old")) == "old")
    choice("inadmissible", inadmissible, ("keep", "drop", "redraw"))
    if inadmissible != "keep" and not fit.consistent:
        raise OptionError(f"inadmissible={inadmissible!r} is for fits with consistent=True.")
    wanted = whole_number("nboot", _DEFAULT_RESAMPLES if nboot is None else nboot, 2)
    fixed = indices is not None or isinstance(fit._sample, PartitionedSample)
    if fixed and (strata is not None or inadmissible == "redraw"):
        raise OptionError(
            "With indices=, or on a Dask table, the resamples are fixed at the outset: "
            "leave out strata and inadmissible='redraw'."
        )
    if indices is not None and seed is not None:
        raise OptionError("indices= fixes the resamples, so leave out seed.")
    used = seed if isinstance(seed, RRandom) else resolve_seed(seed) if indices is None else None
    groups = None if strata is None else fit._sample.rows("strata").vector("strata", strata)
    codes = None if groups is None else _strata_codes(groups)
    if indices is not None:
        draws = _given_draws(
            indices, fit._sample.rows("indices=").n, None if nboot is None else wanted
        )
        wanted = len(draws.table)
    samples, chunk = resamples_of(fit, draws if indices is not None else used, codes, wanted)
    replication = Replication(fit._estimator, samples, guide, chunk)

    run = _Run(replication, inadmissible, flag("progress", progress), executor)
    harvest = run.collect(wanted, redraw=not fixed)
    settings = {"nboot": wanted, "start": start, "method": method, "seed": used}
    settings["inadmissible"] = None if inadmissible == "keep" else inadmissible
    call = ", ".join(f"{name}={value!r}" for name, value in settings.items() if value is not None)
    call += ", strata=..." * (strata is not None) + ", indices=..." * (indices is not None)
    notes = run.notes(harvest, redrawn=not fixed)
    for note in notes:
        warn(note)
    if flag("verbose", verbose):
        print(f"{counted(int(harvest.kept.sum()), 'resample')} of {len(harvest.kept):,} drawn.")
    return Bootstrap(
        fit, used, groups, f"bootsempls(fit, {call})", notes, replication, harvest, codes, progress
    )


def resamples_of(
    fit: Fit, source: Any, strata: Ints | None, wanted: int, purpose: str = "bootsempls"
) -> tuple[Samples, int]:
    """The resamples from a seed or from given draws, and how many to fit at a time."""
    if isinstance(fit._sample, PartitionedSample) and isinstance(source, int):
        slots = len(fit._labels.variables)
        return StoredSamples(fit._sample.resampled(wanted, source)), chunk_size(32 * slots**2)
    observations = fit._sample.rows(purpose).observations
    draws: Draws = source
    if isinstance(source, RRandom):
        draws = RDraws(observations.n, source, strata)
    elif isinstance(source, int):
        draws = RandomDraws(observations.n, source, strata)
    return Resamples(observations, draws), fit._estimator.chunk_size(observations)


def _strata_codes(groups: "pd.Series[Any]") -> Ints:
    codes = pd.factorize(groups)[0]
    if (codes < 0).any():
        raise DataError(f"strata is missing in {counted(int((codes < 0).sum()), 'row')}.")
    if codes.max() + 1 == len(codes):
        raise DataError("Every row is a stratum of its own, so no resample could differ.")
    return codes.astype(np.intp)


def _given_draws(indices: Any, rows: int, nboot: int | None) -> GivenDraws:
    try:
        table = np.asarray(indices, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != rows or len(table) < 2:
        raise OptionError(
            f"indices must be a table with one resample of {rows:,} row numbers in each of at "
            f"least two rows, but its shape is {table.shape}."
        )
    if not np.isin(table, np.arange(rows)).all():
        hint = " R counts from 1, so subtract 1." if table.max() == rows else ""
        raise OptionError(f"indices must be whole numbers from 0 to {rows - 1:,}.{hint}")
    if nboot not in (None, len(table)):
        raise OptionError(f"nboot={nboot}, but indices holds {len(table):,} resamples.")
    return GivenDraws(table.astype(np.intp))


def _harvest(consistent: bool, inadmissible: str, estimates: Estimates) -> Harvest:
    improper = (
        estimates.ok & ~admissible(estimates) if consistent else np.zeros(estimates.size, bool)
    )
    failures: Failures = estimates.failures
    if inadmissible == "redraw":
        failures = failures.adding(Cause.INADMISSIBLE, improper)
    kept = failures.ok & ~(improper & (inadmissible == "drop"))
    return Harvest(
        estimates.coefficients,
        estimates.reported_weights,
        estimates.flipped,
        improper,
        kept,
        failures,
    )


@dataclass(frozen=True)
class _Run:
    replication: Replication
    inadmissible: str
    progress: bool
    executor: Executor | None

    def collect(self, wanted: int, redraw: bool) -> Harvest:
        """Draws are numbered, and the first ``wanted`` that succeed count, whatever the chunks."""
        replication = self.replication
        consistent = replication.estimator.options.settings.consistent
        task = partial(replication.apply, partial(_harvest, consistent, self.inadmissible))
        parts: list[Harvest] = []
        drawn = succeeded = 0
        with Progress(wanted, "bootstrap", self.progress) as bar:
            while succeeded < wanted and (redraw or not drawn):
                chunks = split(range(drawn, drawn + wanted - succeeded), replication.chunk)
                for part in run_chunks(task, chunks, self.executor):
                    parts.append(part)
                    fresh = int(part.failures.ok.sum())
                    drawn, succeeded = drawn + len(part.kept), succeeded + fresh
                    bar.advance(fresh)
                    if not succeeded and drawn >= _HOPELESS_AFTER:
                        raise self._too_few(parts)
                if succeeded < wanted and drawn >= _DRAWS_PER_RESAMPLE * wanted + _HOPELESS_AFTER:
                    raise self._too_few(parts)
        harvest = Harvest.joined(parts)
        if harvest.kept.sum() < 2:
            raise self._too_few(parts)
        return harvest

    def _too_few(self, parts: list[Harvest]) -> EstimationError:
        kept = np.concatenate([part.kept for part in parts])
        reasons = tally_text(self.replication.estimator.tally(joined([x.failures for x in parts])))
        return EstimationError(
            f"Only {kept.sum():,} of {len(kept):,} resamples gave a usable estimate, so the "
            f"bootstrap stopped: {reasons or 'inadmissible estimates'}."
        )

    def notes(self, harvest: Harvest, redrawn: bool) -> tuple[str, ...]:
        notes, drawn = [], len(harvest.kept)
        failed = ~harvest.failures.ok & ~harvest.improper
        if failed.any():
            reasons = self.replication.estimator.tally(
                harvest.failures.take(np.flatnonzero(failed))
            )
            notes.append(
                f"{failed.sum():,} of {drawn:,} resamples failed and were "
                f"{'redrawn' if redrawn else 'dropped'}: {tally_text(reasons)}."
            )
        if harvest.improper.any():
            fate = {"keep": "kept", "drop": "dropped", "redraw": "redrawn"}[self.inadmissible]
            notes.append(
                f"{harvest.improper.sum():,} of {drawn:,} resamples were inadmissible and were "
                f"{fate}. The argument inadmissible= takes 'keep', 'drop' or 'redraw'."
            )
        return tuple(notes)
