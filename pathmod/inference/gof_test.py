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
from pathmod.display import plots
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Bools, Floats
from pathmod.engine.paths import regress
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.fitting.effects import named_route
from pathmod.fitting.fit import Fit
from pathmod.fitting.labels import Labels
from pathmod.fitting.scope import (
    MEANS_AS_ANSWERS,
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_WHOLE_ROWS,
    Scope,
)
from pathmod.fitting.traits import BLOCKS, Trait
from pathmod.inference.deflation import null_observations
from pathmod.refitting.clusters import few_clusters
from pathmod.refitting.replication import Replication
from pathmod.resampling.null_draws import critical_values, tail_p_values
from pathmod.resampling.seeds import Seed, resolve_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("delta_gof", "published")
_ALPHAS = (0.10, 0.05, 0.01)

SCOPE = Scope(
    takes={
        *BLOCKS,
        *(Trait.PLS_REGRESSION, Trait.CORRELATED_DISTURBANCES, Trait.INTERACTION),
        *(Trait.HIGHER_ORDER, Trait.WEIGHTS, Trait.GSCA),
        *(Trait.FILLED_GAPS, Trait.PAIRWISE, Trait.ESTIMATED_MATRIX),
        *(Trait.UNITS, Trait.WEIGHT_CONSTRAINTS, Trait.BOUNDS),
    },
    refuses={
        **NEEDS_WHOLE_ROWS,
        Trait.CONSISTENT: (
            OptionError,
            "{purpose} removes paths between composites, which leaves those between common "
            "factors in place, so it does not go with consistent=True.",
        ),
        **dict.fromkeys(
            (Trait.REPEATED_INDICATORS, Trait.COMPONENT_PATH),
            (
                OptionError,
                "{purpose} changes one block's indicators at a time, but with {trait} blocks "
                "share them.",
            ),
        ),
        Trait.LOOP: (
            ModelError,
            "{purpose} removes paths in causal order, which {trait} does not have.",
        ),
        Trait.CATEGORICAL: (
            ModelError,
            "{purpose} removes one path at a time, and {trait} has several that go together.",
        ),
        **NEEDS_FREE_PATHS,
        **NEEDS_GIVEN_ROWS,
    },
    cautions=MEANS_AS_ANSWERS,
    instead=("bootsempls",),
)


@dataclass(frozen=True, eq=False, repr=False)
class GofTest(Result):
    """The result of ``gof_test``."""

    _TITLE = "GoF test"

    paths: tuple[tuple[str, str], ...]
    method: str
    statistic: float
    p_value: float
    gof: float
    seed: int
    warnings: tuple[str, ...]
    _null: Floats  # of the resamples that have an estimate
    _all_paths: bool

    @property
    def nboot(self) -> int:
        """The number of resamples that count."""
        return len(self._null)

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

    def plot(self, alpha: float = 0.05, ax: Any = None) -> "Figure":
        """The null distribution, its critical value at ``alpha`` and the observed statistic."""
        tests = {self._statistic_name: (self._null, self.statistic)}
        return plots.null_distributions(tests, 1 - number_between("alpha", alpha, 0, 1), ax)

    def _parts(self) -> Iterator[Part]:
        arrows = listing((" -> ".join(path) for path in self.paths), quote=False)
        subject = f"the path {arrows} is" if len(self.paths) == 1 else f"the paths {arrows} are"
        yield Heading("GoF test of paths")
        yield f"Null hypothesis: {'all paths are' if self._all_paths else subject} zero."
        yield (
            f"The model's GoF is {self.gof:.4f}. {self.nboot:,} resamples, "
            f"method={self.method!r}, seed {self.seed}."
        )
        yield self.table
        yield from self.warnings


@recorded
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
    fit
        A converged result of ``sempls`` or ``gsca``.
    paths
        A list of ``(source, target)`` pairs or of ``"A -> B"``; by default, every path.
    nboot
        The number of resamples.
    method
        "delta_gof" tests the GoF that is lost without the paths. "published" is the procedure
        of Esposito Vinzi et al. (2010), which keeps its size only when all paths are tested.
    seed
        A whole number. Without one, the seed used is recorded.
    progress, executor
        Show a bar on long runs; spread the chunks over a ``concurrent.futures.Executor``.

    Returns
    -------
    GofTest
        It has the ``statistic``, its ``p_value`` and the ``null_distribution``.

    References
    ----------
    Esposito Vinzi, Trinchera and Amato (2010). PLS path modeling: from foundations to recent
    developments and open issues for model assessment and improvement. In Handbook of Partial Least
    Squares. Springer.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.gof_test(fit, ["Complaints -> Loyalty"], 499, seed=1).table
                 statistic  critical_0.10  critical_0.05  critical_0.01  p_value
    Loss in GoF     0.0004         0.0006         0.0009         0.0020    0.230
    """
    fit = require_testable(fit, "gof_test")
    tested = path_mask(fit._labels, "paths", paths)
    if not tested.any():
        raise OptionError("paths is empty. Leave it out to test all paths.")
    choice("method", method, _METHODS)
    nboot, progress = whole_number("nboot", nboot, 2), flag("progress", progress)
    test = run_test(fit, tested, method, nboot, resolve_seed(seed), progress, executor)
    test = replace(test, warnings=(*test.warnings, *SCOPE.notes(fit._traits), *few_clusters(fit)))
    warn(*test.warnings)
    return test


def require_testable(fit: Fit, purpose: str) -> Fit:
    """``fit``, if it is within the scope and has paths and a GoF."""
    fit = SCOPE.admit(fit, purpose)
    layout = fit._labels.layout
    if not len(layout.endogenous):
        raise ModelError(f"{purpose} tests paths, and this model has none.")
    if not quality.has_communality(layout).any():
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
    labels, published = fit._labels, method == "published"
    observations = null_observations(fit, tested, published)
    # The GoF is the same whatever the signs, so none are aligned.
    refits = Replication.resampling(fit, seed, observations=observations, signs=None)
    # Dropping every path loses the whole GoF, which is the published statistic.
    statistic = partial(_gof_lost, labels.layout.arrows if published else tested)
    drawn = refits.run(statistic, nboot, "GoF test", progress, executor)
    kept, notes = drawn.usable(fit._estimator, "resamples")
    null, all_paths = drawn.values[0, kept], bool((tested == labels.layout.arrows).all())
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
        seed,
        tuple(notes),
        null,
        all_paths,
    )


def _gof_lost(dropped: Bools, estimates: Estimates) -> Floats:
    """GoF minus the GoF without the ``dropped`` paths, with the weights kept."""
    corr, r_squared = estimates.construct_corr, estimates.r_squared.copy()
    for target in np.flatnonzero(dropped.any(axis=0)):
        retained = np.flatnonzero(estimates.layout.arrows[:, target] & ~dropped[:, target])
        r_squared[target] = 0.0
        if len(retained):
            slopes = regress(corr, retained[:, None], np.array([target]))[:, 0]
            r_squared[target] = linalg.dot(slopes, corr[retained, target])
    lost = quality.gof(estimates) - quality.gof(replace(estimates, r_squared=r_squared))
    return lost[None]
