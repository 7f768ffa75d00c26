"""``gof_test``: whether paths are zero, by resampling data from which they were removed."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.criteria import quality
from pathmod.data.observations import Observations
from pathmod.display import plots
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.failures import Failures
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.paths import regress
from pathmod.engine.prediction import column_owners
from pathmod.errors import DataError, EstimationError, ModelError, OptionError, listing, warn
from pathmod.fitting.effects import named_route
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fit import Fit, require_fit
from pathmod.fitting.labels import Labels
from pathmod.inference.replication import Replication, Resamples
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.draws import RandomDraws
from pathmod.resampling.null_draws import critical_values, tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("delta_gof", "published")
_ALPHAS = (0.10, 0.05, 0.01)


@dataclass(frozen=True, eq=False, repr=False)
class GofTest(Result):
    """The result of ``gof_test``."""

    paths: tuple[tuple[str, str], ...]
    method: str
    statistic: float
    p_value: float
    gof: float
    nboot: int
    seed: int
    warnings: tuple[str, ...]
    _null: Floats  # of the resamples that have an estimate
    _all_paths: bool

    @property
    def null_distribution(self) -> "pd.Series[float]":
        """The statistic in each resample that has an estimate."""
        return pd.Series(self._null, name=self._statistic_name, copy=True)

    @property
    def critical_values(self) -> "pd.Series[float]":
        """By alpha: the test rejects if the statistic is larger."""
        values = [critical_values(self._null[None], alpha)[0] for alpha in _ALPHAS]
        return pd.Series(values, pd.Index(_ALPHAS, name="alpha"), name="critical_value")

    @property
    def table(self) -> pd.DataFrame:
        """The statistic, its critical values and the p-value, in one row."""
        critical = {f"critical_{alpha:.2f}": x for alpha, x in self.critical_values.items()}
        row = {"statistic": self.statistic, **critical, "p_value": self.p_value}
        return styled([row], [self._statistic_name], style=Style(decimals=4))

    @property
    def _statistic_name(self) -> str:
        return "GoF" if self._all_paths or self.method == "published" else "Loss in GoF"

    def plot(self, level: float = 0.95, ax: Any = None) -> "Figure":
        """The null distribution, its ``level`` point and the observed statistic."""
        tests = {self._statistic_name: (self._null, self.statistic)}
        return plots.null_distributions(tests, number_between("level", level, 0, 1), ax)

    def _parts(self) -> Iterator[Part]:
        arrows = listing((" -> ".join(path) for path in self.paths), quote=False)
        subject = f"the path {arrows} is" if len(self.paths) == 1 else f"the paths {arrows} are"
        yield Heading("GoF test of paths")
        yield f"Null hypothesis: {'all paths are' if self._all_paths else subject} zero."
        yield (
            f"The model's GoF is {self.gof:.4f}. {self.nboot:,} resamples, "
            f"method={self.method!r}, seed={self.seed}."
        )
        yield self.table
        yield from self.warnings


def gof_test(
    fit: Fit,
    paths: Any = None,
    nboot: int = 5000,
    *,
    method: str = "delta_gof",
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> GofTest:
    """Test that some paths between the composites are all zero.

    Parameters
    ----------
    paths
        A list of ``(source, target)`` pairs or of ``"A -> B"``; by default, every path.
    method
        "delta_gof" tests the GoF that is lost without the paths. "published" is the procedure
        of Esposito Vinzi et al. (2010), which keeps its size only when all paths are tested.
    seed
        A whole number. Without one, the seed used is recorded.
    progress, executor
        Show a bar on long runs; spread the chunks over a ``concurrent.futures.Executor``.
    """
    fit = require_testable(fit, "gof_test")
    tested = path_mask(fit._labels, "paths", paths)
    if not tested.any():
        raise OptionError("paths is empty. Leave it out to test all paths.")
    choice("method", method, _METHODS)
    nboot, progress = whole_number("nboot", nboot, 2), flag("progress", progress)
    test = run_test(fit, tested, method, nboot, resolve_seed(seed), progress, executor)
    for note in test.warnings:
        warn(note)
    return test


def require_testable(fit: object, purpose: str) -> Fit:
    """``fit``, if data can be made in which its paths are zero."""
    fit = require_fit(fit, purpose)
    fit._sample.rows(purpose).complete_values(purpose)
    layout = fit._labels.layout
    if fit._estimator.options.settings.consistent:
        raise OptionError(
            f"{purpose} removes paths between composites, which leaves those between common "
            "factors in place, so it does not go with consistent=True. Use bootsempls."
        )
    if fit._estimator.options.higher_order == "repeated_indicators":
        raise OptionError(
            f"{purpose} changes one block's indicators at a time, but with repeated indicators "
            "blocks share them. Fit with higher_order='two_stage'."
        )
    if layout.on_loop:
        raise ModelError(
            f"{purpose} removes paths in causal order, which the feedback loop through "
            f"{listing(fit.model.loops[0])} does not have. Use bootsempls."
        )
    if not len(layout.endogenous):
        raise ModelError(f"{purpose} tests paths, and this model has none.")
    if not quality.is_scale(layout).any():
        raise ModelError(
            f"{purpose} needs the GoF, which is undefined without a reflective block of two or "
            "more indicators. Use bootsempls."
        )
    return fit


def path_mask(labels: Labels, argument: str, paths: Any) -> Bools:
    """(G, G): the paths that a user named; all of them for None."""
    if paths is None:
        return labels.layout.arrows.copy()
    given = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else list(paths)
    if len(given) == 2 and all(isinstance(x, str) and "->" not in x for x in given):
        given = [given]
    mask = np.zeros_like(labels.layout.arrows)
    for path in given:
        ends = path.split("->") if isinstance(path, str) else path
        if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
            raise OptionError(
                f"{argument} takes (source, target) pairs or texts such as 'A -> B', not {path!r}."
            )
        mask[named_route(labels, path)] = True
    return mask


def run_test(
    fit: Fit,
    tested: Bools,
    method: str,
    nboot: int,
    seed: int,
    progress: bool,
    executor: Executor | None,
) -> GofTest:
    """The test on checked arguments. Its warnings are recorded and not issued."""
    estimator, labels, published = fit._estimator, fit._labels, method == "published"
    observations = null_observations(fit, tested, published)
    samples = Resamples(observations, RandomDraws(observations.n, seed))
    replication = Replication(estimator, samples, None, estimator.chunk_size(observations))
    # Dropping every path loses the whole GoF, which is the published statistic.
    statistic = partial(_gof_lost, labels.layout.arrows if published else tested)
    task = partial(replication.apply, statistic)
    parts = map_chunks(task, nboot, replication.chunk, "GoF test", progress, executor)
    failures = joined([failed for _, failed in parts])
    null = np.concatenate([values for values, _ in parts])[failures.ok]

    notes, all_paths = [], bool((tested == labels.layout.arrows).all())
    if len(null) < nboot:
        reasons = tally_text(estimator.tally(failures))
        failed = f"{nboot - len(null):,} of {nboot:,} resamples failed"
        if len(null) < max(2, nboot / 10):
            raise EstimationError(f"{failed}, so there is no test: {reasons}.")
        notes.append(f"{failed} and were dropped: {reasons}.")
    if published and not all_paths:
        notes.append(
            "The published procedure does not keep its size unless all paths are tested: it can "
            "reject a true null far too often, or almost never. Prefer method='delta_gof'."
        )
    observed = statistic(fit._estimates)[0]
    sources, targets = (ends[tested[labels.layout.paths]] for ends in labels.layout.paths)
    return GofTest(
        tuple(zip(labels.of(sources), labels.of(targets), strict=True)),
        method,
        float(observed[0]),
        float(tail_p_values(null[None], observed)[0]),
        float(quality.gof(fit._estimates)[0]),
        nboot,
        seed,
        tuple(notes),
        null,
        all_paths,
    )


def _gof_lost(dropped: Bools, estimates: Estimates) -> tuple[Floats, Failures]:
    """(B,): GoF minus the GoF without the ``dropped`` paths, with the weights kept."""
    corr, r_squared = estimates.construct_corr, estimates.r_squared.copy()
    for target in np.flatnonzero(dropped.any(axis=0)):
        retained = np.flatnonzero(estimates.layout.arrows[:, target] & ~dropped[:, target])
        r_squared[target] = 0.0
        if len(retained):
            slopes = regress(corr, retained[:, None], np.array([target]))[:, 0]
            r_squared[target] = linalg.dot(slopes, corr[retained, target])
    lost = quality.gof(estimates) - quality.gof(replace(estimates, r_squared=r_squared))
    return lost, estimates.failures


def null_observations(fit: Fit, tested: Bools, published: bool) -> Observations:
    """The fit's rows, changed so that the ``tested`` paths are zero."""
    estimates, layout, sample = fit._estimates, fit._labels.layout, fit._sample.rows("gof_test")
    observations = sample.observations
    values = observations.filled().copy()
    weights = np.ones(sample.n) if observations.sampling is None else observations.sampling
    owners = column_owners(estimates)[1]
    for (target,) in layout.causal_groups:
        sources = np.flatnonzero(tested[:, target])
        if not len(sources):
            continue
        retained = np.setdiff1d(layout.predecessors[target], sources)
        if layout.blocks[target].path_components and len(retained):
            raise OptionError(
                f"The equation of {fit._labels.constructs[target]!r} is a PLS regression, in "
                "which a predictor that adds nothing still has a path. Test all of its paths "
                "together, or fit it by least squares."
            )
        pool = estimates.pool.standardised(values)
        products = [block for block in sources if layout.blocks[block].factors]
        columns = np.flatnonzero(np.isin(owners, sources))
        removed = pool[[*columns, *estimates.pool.variables[np.isin(layout.owner, products)]], 0]
        if not published:
            scores = estimates.scores_of_slots(pool[estimates.pool.variables])
            removed = _residuals(removed, scores[retained, 0], weights)
        own = np.flatnonzero(owners == target)
        left = _residuals(pool[own, 0], removed, weights)
        variance = left**2 @ weights / (weights.sum() - 1)
        if (variance < linalg.SINGULAR).any():
            raise DataError(
                f"In these {sample.n:,} rows, the {len(removed)} indicators of the tested "
                f"predictors explain all of {sample.columns[own[variance.argmin()]]!r}, so "
                "nothing is left to resample. Test fewer paths, or use bootsempls."
            )
        # The columns keep their means and spreads, which matter with scaled=False.
        stretch = estimates.pool.sd[own] / np.sqrt(variance)[:, None]
        values[own] = estimates.pool.mean[own] + stretch * left
    return replace(observations, values=values, gaps="none")


def _residuals(variables: Floats, on: Floats, weights: Floats) -> Floats:
    """Of (k, n) on (m, n) and a constant, by weighted least squares. ``on`` may lack rank."""
    design, root = np.vstack([np.ones(len(weights)), on]), np.sqrt(weights)
    slopes = np.linalg.lstsq((design * root).T, (variables * root).T, rcond=1e-9)[0]
    residuals: Floats = variables - slopes.T @ design
    return residuals
