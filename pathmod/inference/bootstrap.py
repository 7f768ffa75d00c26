"""``bootsempls``: drawing resamples until enough of them have an estimate."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, defaults_from, flag, whole_number
from pathmod.data.partitioned import PartitionedSample
from pathmod.data.sample import RowSample
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats, Ints
from pathmod.engine.signs import SIGN_METHODS, negative_products
from pathmod.errors import DataError, EstimationError, OptionError, counted, warn
from pathmod.fitting.bounds import resampled_notes
from pathmod.fitting.conventions import of_the_fit
from pathmod.fitting.fit import Fit
from pathmod.fitting.nulls import scaled_notes
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.inference.bootstrap_result import Bootstrap, Harvest
from pathmod.inference.score_stability import opposed_notes, unsettled_notes
from pathmod.refitting.clusters import by_unit, few_clusters
from pathmod.refitting.drawn import A_TENTH, Drawn, Inadmissible, Need
from pathmod.refitting.replication import Replication
from pathmod.refitting.samples import DrawSource
from pathmod.resampling.chunks import Progress, run_chunks, split
from pathmod.resampling.draws import GivenDraws, ReseededDraws
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed, resolve_seed

_MOST_VARIANCE_LOST = 0.1
_DEFAULT_RESAMPLES = 5000
_DRAWS_PER_RESAMPLE = 10
_HOPELESS_AFTER = 200
_STOPPED = "the bootstrap stopped"

SCOPE = Scope(
    takes={
        *REFITTABLE,
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.PARTITIONED, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.VAN_RIEL, Trait.SCALING, Trait.MCD),
    },
    refuses={Trait.MATRIX: NEEDS_ROWS[Trait.MATRIX]},
    instead=("delta_method",),
)
SCOPE.offer("bootsempls")


@defaults_from(of_the_fit(method="sign_changes"))
def bootsempls(
    fit: Fit,
    nboot: int | None = None,
    start: str = "ones",
    method: str = "LoadingProducts",
    verbose: bool = False,
    strata: Any = None,
    *,
    seed: Seed | RRandom = None,
    indices: Any = None,
    inadmissible: str = "keep",
    progress: bool = True,
    executor: Executor | None = None,
) -> Bootstrap:
    """Refit on resamples of the rows or clusters. ``summary()`` on the result gives the intervals.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    nboot
        The number of resamples: 5,000, or as many as ``indices`` has. One that fails is redrawn.
    start
        "ones", or "old" to start from the fitted weights.
    method
        How signs are aligned with the fit's: "LoadingProducts" (by the products of a block's
        loadings with the fit's), "ConstructLevelChanges" (semPLS's rule, by their sum),
        "IndividualSignChanges" (each weight), or "Standard" (not at all). If it is left out,
        the fit's conventions decide.
    verbose
        Print how many resamples were drawn.
    strata
        A column's name or a vector. Rows are drawn within its groups.
    seed
        A whole number, or ``RRandom`` for R's draws. Without one, the seed used is recorded.
        After ``like="seminr"``, a number gives the resamples that it gives there.
    indices
        Your own resamples instead: a table with one in each row, as zero-based numbers of rows,
        or of clusters in their sorted order.
    inadmissible
        In consistent PLS: "keep", "drop" or "redraw" the resamples with improper estimates.
    progress, executor
        Show a bar on long runs; spread the chunks over a ``concurrent.futures.Executor``.

    Returns
    -------
    Bootstrap
        ``summary(of=...)`` gives intervals for any statistic, and ``t`` holds the replicates.

    References
    ----------
    Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
    Journal of Statistical Software 48(3).

    Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman & Hall.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> boot = pm.bootsempls(fit, 500, seed=1)
    >>> paths = boot.summary(of="paths").table
    >>> paths.loc["Image -> Loyalty", ["Lower", "Upper"]].round(3).tolist()
    [0.031, 0.36]
    """
    fit = SCOPE.admit(fit, "bootsempls")
    signs = SIGN_METHODS[choice("method", method, SIGN_METHODS)]
    warm = choice("start", start, ("ones", "old")) == "old"
    improper = Inadmissible.of(fit, inadmissible, ("keep", "drop", "redraw"))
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
    codes = None if groups is None else _strata_codes(groups, fit)
    reseeds = fit._conventions.seeding == "r_per_resample"
    source: DrawSource
    if used is None:
        source = _given_draws(
            indices, fit._sample.rows("indices="), None if nboot is None else wanted
        )
        wanted = len(source.table)
    elif isinstance(used, int) and reseeds and not fixed and groups is None:
        used = _for_r(used, chosen=isinstance(seed, Integral))
        source = ReseededDraws(fit._sample.rows("bootsempls").observations.n_units, used)
    else:
        source = used
    replication = Replication.resampling(
        fit, source, strata=codes, signs=signs, warm=warm, nboot=wanted
    )

    run = _Run(replication, improper, flag("progress", progress), executor)
    harvest = run.collect(wanted, redraw=not fixed)
    notes = run.notes(harvest, wanted, "dropped" if fixed else "redrawn")
    if reseeds and isinstance(source, int):
        notes += (
            "With strata= or a Dask table the resamples are not seminr's, which has neither.",
        )
    assert harvest.opposed is not None
    notes += tuple(opposed_notes(fit, harvest.opposed[:, harvest.kept], method))
    notes += tuple(unsettled_notes(fit, harvest.weights[:, harvest.kept]))
    notes += tuple(resampled_notes(harvest.coefficients[:, harvest.kept], fit._labels))
    notes += (*few_clusters(fit, "jackknife"), *_on_small_strata(codes, fit), *scaled_notes(fit))
    settings = {"nboot": wanted, "start": start, "method": method, "seed": used}
    settings["inadmissible"] = None if inadmissible == "keep" else inadmissible
    call = ", ".join(f"{name}={value!r}" for name, value in settings.items() if value is not None)
    call += ", strata=..." * (strata is not None) + ", indices=..." * (indices is not None)
    warn(*notes)
    if flag("verbose", verbose):
        print(f"{counted(int(harvest.kept.sum()), 'resample')} of {len(harvest.kept):,} drawn.")
    return Bootstrap(
        fit, used, groups, f"bootsempls(fit, {call})", notes, replication, harvest, codes, progress
    )


def _for_r(seed: int, chosen: bool) -> int:
    """R's seeds have 31 bits. One that nobody chose is cut to size."""
    return RRandom(seed).seed if chosen else seed % 2**30


def _strata_codes(groups: "pd.Series[Any]", fit: Fit) -> Ints:
    """By unit."""
    codes = pd.factorize(groups)[0]
    if (codes < 0).any():
        raise DataError(f"strata is missing in {counted(int((codes < 0).sum()), 'row')}.")
    sample = fit._sample.rows("strata")
    if (of_units := by_unit(codes.astype(np.intp), sample.observations.units)) is None:
        raise DataError(
            "Whole clusters are drawn, so each must lie in one stratum, and some do not."
        )
    if codes.max() + 1 == len(of_units):
        raise DataError(
            f"Every {sample.unit} is a stratum of its own, so no resample could differ."
        )
    return of_units


def _on_small_strata(codes: Ints | None, fit: Fit) -> list[str]:
    """Drawing m of a stratum's m units leaves (m - 1) / m of its variance."""
    if codes is None or (lost := codes.max() / (len(codes) - 1)) < _MOST_VARIANCE_LOST:
        return []
    units = counted(len(codes), fit._sample.rows("strata").unit)
    return [
        f"With {units} in {codes.max() + 1:,} strata, the resamples vary too little: standard "
        f"errors are about {1 - (1 - lost) ** 0.5:.0%} too small. Merge strata, or leave them out."
    ]


def _given_draws(indices: Any, sample: RowSample, nboot: int | None) -> GivenDraws:
    rows = sample.observations.n_units
    try:
        table = np.asarray(indices, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] != rows or len(table) < 2:
        raise OptionError(
            f"indices must be a table with one resample of {rows:,} {sample.unit} numbers in each "
            f"of at least two rows, but its shape is {table.shape}."
        )
    if not np.isin(table, np.arange(rows)).all():
        hint = " R counts from 1, so subtract 1." if table.max() == rows else ""
        raise OptionError(f"indices must be whole numbers from 0 to {rows - 1:,}.{hint}")
    if nboot not in (None, len(table)):
        raise OptionError(f"nboot={nboot}, but indices holds {len(table):,} resamples.")
    return GivenDraws(table.astype(np.intp))


def _harvest(inadmissible: Inadmissible | None, loadings: Floats, estimates: Estimates) -> Harvest:
    drawn = Drawn.of(np.empty((0, estimates.size)), estimates, inadmissible=inadmissible)
    failures, layout = drawn.failures, estimates.layout
    if inadmissible and inadmissible.chosen == "redraw":
        failures = failures.adding(Cause.INADMISSIBLE, drawn.improper)
    return Harvest(
        estimates.coefficients,
        estimates.reported_weights,
        estimates.flipped,
        drawn.improper,
        drawn.kept,
        failures,
        negative_products(estimates.score_loadings, loadings, layout) & layout.measured[:, None],
    )


@dataclass(frozen=True)
class _Run:
    replication: Replication
    inadmissible: Inadmissible | None
    progress: bool
    executor: Executor | None

    def collect(self, wanted: int, redraw: bool) -> Harvest:
        """Draws are numbered, and the first ``wanted`` that succeed count, whatever the chunks."""
        replication = self.replication
        assert replication.guide
        harvest = partial(_harvest, self.inadmissible, replication.guide.loadings)
        task = partial(replication.apply, harvest)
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
                        raise self._hopeless(parts, wanted)
                if succeeded < wanted and drawn >= _DRAWS_PER_RESAMPLE * wanted + _HOPELESS_AFTER:
                    raise self._hopeless(parts, wanted)
        return Harvest.joined(parts)

    def notes(self, harvest: Harvest, wanted: int, fate: str) -> tuple[str, ...]:
        """Only failures count against the tenth: improper draws go at the caller's own wish."""
        drawn, tenth = self._drawn(harvest), A_TENTH.among(wanted)
        need = Need(share=0, fewest=2 if drawn.ok.sum() >= tenth else tenth, otherwise=_STOPPED)
        kept, notes = drawn.usable(self.replication.estimator, "resamples", need, fate)
        if kept.sum() < tenth:
            notes.append(
                f"The intervals rest on only {kept.sum():,} of {wanted:,} resamples, which are not "
                "typical of all. Compare them with those of inadmissible='keep'."
            )
        return tuple(notes)

    def _drawn(self, harvest: Harvest) -> Drawn:
        return Drawn(harvest.coefficients, harvest.failures, harvest.improper, self.inadmissible)

    def _hopeless(self, parts: list[Harvest], wanted: int) -> EstimationError:
        need = Need(share=0, fewest=wanted, otherwise=_STOPPED)
        drawn = self._drawn(Harvest.joined(parts))
        return drawn.shortage(self.replication.estimator, "resamples", need)
