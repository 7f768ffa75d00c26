"""``monte_carlo``: how an estimator behaves over many samples from a known population."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, number_between, whole_number
from pathmod.data.labelled import FEWEST_CLUSTERS
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, counted, listing, warn
from pathmod.fitting.statistics import STATISTICS
from pathmod.frames import frame
from pathmod.model.model import Model
from pathmod.refitting.clusters import ENOUGH_CLUSTERS
from pathmod.refitting.drawn import Drawn, Need
from pathmod.resampling.chunks import map_chunks
from pathmod.resampling.intervals import is_constant, mean_and_sd
from pathmod.resampling.seeds import Seed
from pathmod.simulation.sampling import Cuts, Populations, Sampler
from pathmod.simulation.study import Outcomes, Study, study_estimator
from pathmod.simulation.truth import Truth

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SAMPLES = 1_000_000
RESAMPLES = 500
# An interval of R² or the like excludes zero in every sample, even where the true value is zero.
SIGNED = (
    "paths",
    "coefficients",
    "weights",
    "loadings",
    "total_effects",
    "indirect_effects",
    "specific_indirect_effects",
    "defined_parameters",
    "construct_correlations",
)

_STYLE = Style(decimals=4, column_decimals={"coverage": 3, "significant": 3})
_MOST_PANELS = 40


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo(Result):
    """``estimates`` has a row per sample, empty if its fit failed.

    ``table`` has each estimate's ``true`` value, ``mean``, ``bias``, ``sd`` and ``rmse``. With
    intervals it also has their ``coverage``, and the share of samples in which they exclude zero
    (``significant``). ``status`` says which samples ``converged`` and are ``admissible``.
    """

    _TITLE = "Monte Carlo study"

    table: Table
    estimates: pd.DataFrame
    status: pd.DataFrame
    warnings: tuple[str, ...]
    _study: Study

    @property
    def converged(self) -> float:
        """The share of samples that gave an estimate."""
        return float(self.status["converged"].mean())

    @property
    def admissible(self) -> float:
        """The share of all samples that passed every check of ``Fit.admissibility``."""
        return float(self.status["admissible"].mean())

    @property
    def n(self) -> int:
        """The rows in each sample."""
        return self._study.sampler.n

    @property
    def reps(self) -> int:
        """The number of samples."""
        return len(self.estimates)

    @property
    def nboot(self) -> int | None:
        """The resamples of each sample, with ``coverage=True``."""
        return self._study.nboot or None

    @property
    def level(self) -> float | None:
        """Of the intervals, with ``coverage=True``."""
        return self._study.level if self._study.nboot else None

    @property
    def seed(self) -> int:
        """The seed that repeats this study."""
        return self._study.sampler.seed

    def sample(self, number: int) -> pd.DataFrame:
        """The data behind a row of ``estimates``, drawn again."""
        if whole_number("number", number, 0) >= self.reps:
            raise OptionError(f"The samples are numbered from 0 to {self.reps - 1:,}.")
        return self._study.sampler.frame(int(number))

    def plot(self, ax: Any = None) -> "Figure":
        """The density of each estimate, with its true value. Of the coefficients, the paths."""
        table = self.table
        shown = ~is_constant(np.asarray(table["mean"]), np.asarray(table["sd"]))
        labels = self._study.estimator.labels
        if self._study.of == "coefficients" and labels.path_arrows:
            shown[: len(labels.slots)] = False
        if not 0 < shown.sum() <= _MOST_PANELS:
            raise OptionError(
                f"The plot takes 1 to {_MOST_PANELS} estimates that vary, not {shown.sum():,}. "
                "Plot some columns of .estimates instead."
            )
        samples = {str(name): x.to_numpy() for name, x in self.estimates.loc[:, shown].items()}
        return plots.densities(samples, ax, marks=table["true"][shown].tolist())

    def _parts(self) -> Iterable[Part]:
        study = self._study
        yield Heading(f"Monte Carlo study: {counted(self.reps, 'sample')} of {self.n:,} rows")
        yield setting(study)
        yield (
            f"Converged: {self.converged:.2%}. Admissible: {self.admissible:.2%}. The table "
            "covers every converged sample."
        )
        yield styled(self.table.dropna(axis=1, how="all"), style=_STYLE)
        if self.table["true"].isna().any():
            yield "Bias and coverage need a true value, which the population does not always give."
        if study.nboot:
            yield (
                f"coverage and significant refer to {100 * study.level:g}% percentile intervals "
                f"from {study.nboot:,} resamples of each sample."
            )
        yield from self.warnings


def setting(study: Study) -> str:
    sampler, estimator = study.sampler, study.estimator
    data = [sampler.distribution.replace("_", " ").replace("tails", "tailed") + " data"]
    data += ["cut into categories"] * bool(sampler.cuts)
    data += [f"from {len(sampler.segments)} populations"] * bool(sampler.segments)
    data += [f"in clusters of {sampler.cluster_size} (icc {sampler.icc:g})"] * bool(
        sampler.cluster_size
    )
    procedure = estimator.procedure.lower()
    return f"{estimator.name}, {procedure}; {' '.join(data)}; seed {sampler.seed}."


@recorded
def monte_carlo(
    population: Populations,
    n: int,
    reps: int = 1000,
    *,
    model: Model | str | None = None,
    of: str = "coefficients",
    coverage: bool = False,
    nboot: int | None = None,
    level: float | None = None,
    distribution: str = "normal",
    cuts: Cuts = None,
    shares: Sequence[float] | Mapping[Any, float] | None = None,
    cluster_size: int | None = None,
    icc: float | None = None,
    seed: Seed = None,
    progress: bool = True,
    executor: Executor | None = None,
    **fit_options: Any,
) -> MonteCarlo:
    """Fit ``reps`` samples of ``n`` rows, and compare the estimates with the true values.

    Parameters
    ----------
    population, distribution, cuts, shares, cluster_size, icc
        As in ``simulate``.
    n, reps
        The rows in each sample, and the number of samples.
    model
        The model to fit, if it is not the population's own.
    of
        The name of a statistic, as in ``Bootstrap.summary``.
    coverage, nboot, level
        Also bootstrap each sample, with 500 resamples and 95% percentile intervals by default.
    seed
        A whole number makes the run repeatable. Without one, the result records the seed used.
    progress
        Show a bar on long runs.
    executor
        A ``concurrent.futures.Executor`` to spread the work over.
    **fit_options
        Options of ``sempls``, such as ``consistent=True``.

    Returns
    -------
    MonteCarlo
        ``table`` has the bias, spread and any coverage; ``estimates`` has a row per sample.

    References
    ----------
    Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
    structural equations. Computational Statistics & Data Analysis 81.

    Examples
    --------
    >>> import pathmod as pm
    >>> population = "A =~ 0.8*a1 + 0.7*a2; B =~ 0.8*b1 + 0.7*b2; B ~ 0.5*A"
    >>> pm.monte_carlo(population, 300, 200, of="paths", seed=1).table
              true    mean     bias      sd    rmse
    A -> B  0.5000  0.3706  -0.1294  0.0466  0.1375
    """
    if not flag("coverage", coverage) and (nboot is not None or level is not None):
        raise OptionError("nboot= and level= describe the intervals. Add coverage=True.")
    level = number_between("level", 0.95 if level is None else level, 0, 1)
    nboot = enough_resamples(RESAMPLES if nboot is None else nboot, level) if coverage else 0
    sampler = Sampler.of(population, n, distribution, cuts, shares, seed).clustered(
        cluster_size, icc
    )
    study = planned(sampler, model, fit_options, of, nboot, level)
    result = conducted(study, reps, progress, executor)
    warn(*result.warnings)
    return result


def enough_resamples(nboot: int, level: float) -> int:
    """Percentile limits need a resample beyond each of them."""
    return whole_number("nboot", nboot, int(np.ceil(2 / (1 - level) - 1e-9)) - 1)


def planned(
    sampler: Sampler,
    model: Model | str | None,
    fit_options: Mapping[str, Any],
    of: str,
    nboot: int,
    level: float,
) -> Study:
    if callable(of):
        raise OptionError(
            "A study takes the name of a statistic as of=. For a function of your own, fit the "
            "samples that its result's sample(number) gives."
        )
    estimator = study_estimator(sampler, model, fit_options)
    guide = Truth(sampler.populations[0], estimator).guide()
    return Study(sampler, estimator, guide, choice("of", of, STATISTICS), nboot, level)


def conducted(study: Study, reps: int, progress: bool, executor: Executor | None) -> MonteCarlo:
    if whole_number("reps", reps, 2) > MOST_SAMPLES:
        raise OptionError(f"The limit of reps is {MOST_SAMPLES:,}.")
    names, sampler = study.names(), study.sampler
    if study.nboot and sampler.units is not None and sampler.units[-1] + 1 < FEWEST_CLUSTERS:
        raise OptionError(f"n={sampler.n} gives under {FEWEST_CLUSTERS} clusters, too few to draw.")
    true = np.full(len(names), np.nan)
    if not sampler.segments:
        true = Truth(sampler.populations[0], study.estimator).values(study.of, len(names))
    label, progress = f"samples of {sampler.n:,}", flag("progress", progress)
    parts = map_chunks(study.run, int(reps), study.chunk, label, progress, executor)
    outcomes = Outcomes.joined(parts)
    # How often a fit fails is a finding here, so no share of successes is asked for.
    drawn, need = Drawn.of_failures(outcomes.failures), Need(0, otherwise="there is no study")
    ok = drawn.usable(study.estimator, f"samples of {sampler.n:,} rows", need)[0]
    reasons = drawn.reasons(study.estimator)
    samples = pd.RangeIndex(len(ok), name="sample")
    return MonteCarlo(
        styled(_columns(outcomes, true, study.of in SIGNED), names, style=_STYLE),
        frame(outcomes.values.T, samples, names),
        pd.DataFrame({"converged": ok, "admissible": outcomes.admissible}, samples),
        (*study.estimator.notes, *_notes(study, outcomes, names, reasons)),
        study,
    )


def _columns(outcomes: Outcomes, true: Floats, signed: bool) -> dict[str, Floats]:
    mean, sd = mean_and_sd(outcomes.values)
    squared_error = mean_and_sd((outcomes.values - true[:, None]) ** 2)[0]
    columns = {"true": true, "mean": mean, "bias": mean - true, "sd": sd}
    columns["rmse"] = np.sqrt(squared_error)
    if outcomes.limits.size:
        lower, upper = outcomes.limits
        with np.errstate(all="ignore"):
            covered = ((lower <= true[:, None]) & (true[:, None] <= upper)).sum(axis=1)
            intervals = np.isfinite(lower).sum(axis=1)
            columns["coverage"] = np.where(np.isnan(true), np.nan, covered / intervals)
        # A researcher whose fit fails has found nothing, so such samples stay in the count.
        significant = ((lower > 0) | (upper < 0)).mean(axis=1)
        columns["significant"] = np.where((intervals > 0) & signed, significant, np.nan)
    return columns


def _notes(study: Study, outcomes: Outcomes, names: list[str], reasons: str) -> tuple[str, ...]:
    notes, ok = [], outcomes.failures.ok
    if not ok.all():
        fate = "count as not significant" if study.nboot else "are left out of the table"
        notes.append(
            f"{(~ok).sum():,} of {len(ok):,} samples of {study.sampler.n:,} rows gave no estimate "
            f"and {fate}: {reasons}."
        )
    units = study.sampler.units
    if study.nboot and units is not None and units[-1] + 1 < ENOUGH_CLUSTERS:
        notes.append(
            f"With under {ENOUGH_CLUSTERS} clusters the bootstrap rejects too often, so part of "
            f"what is significant at {study.sampler.n:,} rows is chance."
        )
    lost, drawn = outcomes.lost_resamples.sum(), study.nboot * ok.sum()
    if lost > 0.01 * drawn:
        notes.append(
            f"At {study.sampler.n:,} rows, {lost / drawn:.1%} of the resamples failed and are left "
            "out of their intervals."
        )
    gaps = np.isnan(outcomes.values[:, ok])
    if (partly := gaps.any(axis=1) & ~gaps.all(axis=1)).any():
        notes.append(
            f"{listing(np.array(names)[partly])} had no value in some converged samples, which "
            "are left out of that row."
        )
    return tuple(notes)
