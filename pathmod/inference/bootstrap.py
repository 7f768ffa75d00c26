"""``bootsempls``: a fit repeated on resamples."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from pathmod.arguments import choice, defaults_from, flag
from pathmod.display.calls import recorded
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.signs import SIGN_METHODS, negative_products
from pathmod.errors import OptionError, counted, warn
from pathmod.fitting.bounds import resampled_notes
from pathmod.fitting.conventions import of_the_fit
from pathmod.fitting.fitted import Fitted
from pathmod.fitting.nulls import null_notes, shift_notes
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import CONSTRAINTS, REFITTABLE, Trait
from pathmod.inference.bootstrap_draws import Asked, Drawing
from pathmod.inference.bootstrap_result import Bootstrap, Harvest
from pathmod.inference.score_stability import opposed_notes, unsettled_notes
from pathmod.refitting.clusters import few_clusters
from pathmod.refitting.drawn import Drawn, Inadmissible
from pathmod.refitting.replication import Replication
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed

SCOPE = Scope(
    takes={
        *REFITTABLE,
        *CONSTRAINTS,
        *(Trait.COMPONENT_PATH, Trait.PARTITIONED, Trait.CATEGORICAL, Trait.INSTRUMENTS),
        *(Trait.UNITS, Trait.VAN_RIEL, Trait.SCALING, Trait.MCD, Trait.GME),
    },
    refuses={Trait.MATRIX: NEEDS_ROWS[Trait.MATRIX]},
    instead=("delta_method",),
    besides=("cbsem",),
)
SCOPE.offer("bootsempls")


@recorded
@defaults_from(of_the_fit(method="sign_changes"))
def bootsempls(
    fit: Fitted,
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
        A converged result of ``sempls``, ``gsca``, ``gme`` or ``cbsem``. The groups of the last
        are resampled apart.
    nboot
        The number of resamples: 5,000, or as many as ``indices`` has. One that fails is redrawn.
    start
        "ones", or "old" to start from the fitted weights. Refits of ``cbsem`` always start
        from its estimates.
    method
        How signs are aligned with the fit's: "LoadingProducts" (by the products of a block's
        loadings with the fit's), "ConstructLevelChanges" (semPLS's rule, by their sum),
        "IndividualSignChanges" (each weight), or "Standard" (not at all). If it is left out,
        the fit's conventions decide. ``cbsem`` takes the first or the last.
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
        In consistent PLS and ``cbsem``: "keep", "drop" or "redraw" the resamples with improper
        estimates.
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
    asked = Asked(nboot, strata, seed, indices, inadmissible, flag("progress", progress), executor)
    choice("method", method, SIGN_METHODS)
    choice("start", start, ("ones", "old"))
    if isinstance(fit, Fitted) and fit._BY_COVARIANCES:
        from pathmod.inference.cbsem_bootstrap import of_covariances  # loaded on use, as cbsem is

        boot: Bootstrap = of_covariances(fit, asked, method)
    else:
        boot = _of_composites(fit, asked, start, method)
    warn(*boot.warnings)
    if flag("verbose", verbose):
        print(f"{counted(boot.nboot, 'resample')} of {len(boot._harvest.kept):,} drawn.")
    return boot


def _of_composites(given: Fitted, asked: Asked, start: str, method: str) -> Bootstrap:
    fit = SCOPE.admit(given, "bootsempls")
    if fit._estimator.shrinks and SIGN_METHODS[method] == "weights":
        raise OptionError(
            f"method={method!r} changes weights and then finds least-squares paths, but "
            f"{fit.method_name} shrinks them. Use method='LoadingProducts'."
        )
    improper = Inadmissible.of(fit, asked.inadmissible, ("keep", "drop", "redraw"))
    drawing = Drawing.of(asked, fit._sample, fit._conventions.seeding == "r_per_resample")
    replication = Replication.resampling(
        fit,
        drawing.source,
        strata=drawing.codes,
        signs=SIGN_METHODS[method],
        warm=start == "old",
        nboot=drawing.wanted,
    )
    assert replication.guide
    task = partial(replication.apply, partial(_harvest, improper, replication.guide.loadings))
    harvest, notes = drawing.collect(task, replication.chunk, fit._estimator, improper)
    assert harvest.opposed is not None
    notes += opposed_notes(fit, harvest.opposed[:, harvest.kept], method)
    notes += unsettled_notes(fit, harvest.weights[:, harvest.kept])
    notes += resampled_notes(harvest.coefficients[:, harvest.kept], fit._labels)
    notes += (*few_clusters(fit, "jackknife"), *null_notes(fit))
    paths = harvest.coefficients[len(harvest.weights) :, harvest.kept]
    notes += shift_notes(fit, paths.std(axis=1, ddof=1))
    call = drawing.call(start=start, method=method)
    return Bootstrap(
        fit,
        drawing.seed,
        drawing.strata,
        call,
        tuple(notes),
        replication,
        harvest,
        drawing.codes,
        asked.progress,
    )


def _harvest(inadmissible: Inadmissible | None, loadings: Floats, estimates: Estimates) -> Harvest:
    drawn = Drawn.of(np.empty((0, estimates.size)), estimates, inadmissible=inadmissible)
    layout = estimates.layout
    return Harvest(
        estimates.coefficients,
        estimates.reported_weights,
        estimates.flipped,
        drawn.improper,
        drawn.kept,
        drawn.to_redraw,
        negative_products(estimates.score_loadings, loadings, layout) & layout.measured[:, None],
    )
