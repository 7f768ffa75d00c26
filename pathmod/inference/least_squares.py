"""Each equation as an ordinary regression on the scores: its t tests, and Ramsey's RESET."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathmod.arguments import number_between
from pathmod.criteria.structure import inner_vif
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.intervals import interval_table
from pathmod.display.tables import Style, Table, styled
from pathmod.engine import linalg
from pathmod.errors import DataError, ModelError, listing, warn
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import (
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_INDEPENDENCE,
    NEEDS_ROWS,
    Scope,
)
from pathmod.fitting.traits import BLOCKS, MOMENTS_ONLY, ORDINAL, Trait
from pathmod.inference.deflation import residuals
from pathmod.inference.normal_intervals import NormalIntervals

_AS_OBSERVED = "This takes the scores for observed variables, and ignores the weights' error."

SCOPE = Scope(
    takes={
        *BLOCKS,
        *MOMENTS_ONLY,
        *(Trait.CORRELATED_DISTURBANCES, Trait.INTERACTION, Trait.HIGHER_ORDER),
        *(Trait.COMPONENT_PATH, Trait.REPEATED_INDICATORS, Trait.FILLED_GAPS, Trait.GSCA),
        *(Trait.CATEGORICAL, Trait.WEIGHT_CONSTRAINTS, Trait.BOUNDS),
    },
    refuses={
        **dict.fromkeys(
            (Trait.LOOP, Trait.PLS_REGRESSION, Trait.CONSISTENT, *ORDINAL),
            (ModelError, "With {trait} the paths are no least-squares regression on the scores."),
        ),
        **dict.fromkeys(
            (Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS, Trait.WEIGHTS),
            (DataError, "{purpose} needs complete rows that count equally, not {trait}."),
        ),
        **NEEDS_FREE_PATHS,
        **NEEDS_INDEPENDENCE,
        **NEEDS_GIVEN_ROWS,
    },
    cautions={Trait.FILLED_GAPS: "The column means in the gaps count as answers in this test."},
    instead=("bootsempls",),
)
RESET = Scope(
    takes=SCOPE.takes - MOMENTS_ONLY,
    refuses={**SCOPE.refuses, **NEEDS_ROWS},
    cautions=SCOPE.cautions,
)


@dataclass(frozen=True, eq=False, repr=False)
class LeastSquares(NormalIntervals):
    """``table`` has each path's standard error, limits, t and p; ``df`` its degrees of freedom."""

    _TITLE = "Least-squares tests"

    df: "pd.Series[int] | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class ResetTest(Result):
    """``table`` has each equation's F ``statistic``, ``df1``, ``df2`` and ``p_value``."""

    _TITLE = "RESET"

    table: Table
    warnings: tuple[str, ...]

    def _parts(self) -> Iterable[Part]:
        yield Heading("RESET")
        yield "Null hypothesis: the square and the cube of an equation's prediction add nothing."
        yield self.table
        yield f"{_AS_OBSERVED} Unequal residual variances can make it reject too."
        yield from self.warnings


def _require_rows(fit: Fit, purpose: str, spare: int) -> None:
    layout = fit._labels.layout
    if not len(layout.endogenous):
        raise ModelError(f"{purpose} tests equations, and this model has no path.")
    short = np.flatnonzero(layout.has_equation & (layout.arrows.sum(axis=0) + spare >= fit.N))
    if len(short):
        names = listing(fit._labels.of(short))
        raise DataError(f"{fit.N} rows leave {purpose} no degree of freedom for {names}.")


@recorded
def least_squares(fit: Fit, level: float = 0.95) -> LeastSquares:
    """The t tests of ordinary regression for every path, as in plspm's ``inner_model``.

    They ignore that the weights were estimated. Report ``bootsempls`` instead.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.
    level
        The confidence level of the intervals.

    Returns
    -------
    LeastSquares
        ``table`` has a row per path. With k predictors, t has n - k - 1 degrees of freedom.

    References
    ----------
    Tenenhaus, Esposito Vinzi, Chatelin and Lauro (2005). PLS path modeling. Computational
    Statistics & Data Analysis 48.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi(), like="plspm")
    >>> pm.least_squares(fit).table.loc["Image -> Loyalty", ["Std.Error", "t"]].round(3).tolist()
    [0.066, 2.951]
    """
    from scipy.special import stdtrit

    fit, level = SCOPE.admit(fit, "least_squares"), number_between("level", level, 0, 1)
    _require_rows(fit, "least_squares", spare=1)
    estimates, layout, names = fit._estimates, fit._labels.layout, fit._labels.path_arrows
    sources, targets = layout.paths
    inflated = inner_vif(estimates)[sources, targets, 0]
    df = fit.N - layout.arrows.sum(axis=0)[targets] - 1
    unexplained = np.maximum(1 - estimates.r_squared[targets, 0], 0)
    errors = np.sqrt(inflated * unexplained / df) / estimates.units[sources, 0]
    paths = estimates.paths[sources, targets, 0]
    limits = paths + np.array([[-1], [1]]) * stdtrit(df, (1 + level) / 2) * errors
    table = interval_table(pd.Series(paths, names), errors, limits, df=df)
    notes = tuple(SCOPE.notes(fit._traits))
    warn(*notes)
    remarks = (f"{_AS_OBSERVED} So it can reject a zero path far too often; report the bootstrap.",)
    freedom = pd.Series(df, names, name="df")
    return LeastSquares(
        table, "t", level, "least_squares(fit)", notes, df=freedom, _remarks=remarks
    )


@recorded
def reset_test(fit: Fit) -> ResetTest:
    """Ramsey's test that each equation is linear in the scores.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` or ``gsca``.

    Returns
    -------
    ResetTest
        ``table`` has an F test for each endogenous construct. A small p points to a curve or an
        interaction that the equation lacks.

    References
    ----------
    Ramsey (1969). Tests for specification errors in classical linear least-squares regression
    analysis. Journal of the Royal Statistical Society B 31.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
    >>> pm.reset_test(fit).table["p_value"].tail(1).round(3).to_dict()
    {'Loyalty': 0.013}
    """
    from scipy.special import fdtrc

    fit = RESET.admit(fit, "reset_test")
    _require_rows(fit, "reset_test", spare=3)
    estimates, layout = fit._estimates, fit._labels.layout
    scores = estimates.scores(fit._sample.rows("reset_test").observations.values)[:, 0]
    rows, ones = [], np.ones(fit.N)
    for target in layout.endogenous:
        predictors, outcome = scores[layout.predecessors[target]], scores[[target]]
        errors = residuals(outcome, predictors, ones)[0]
        predicted = (outcome[0] - errors) / np.abs(outcome[0] - errors).max(initial=1e-300)
        powers = residuals(predicted ** np.array([[2], [3]]), predictors, ones)
        added = int(np.linalg.matrix_rank(powers, tol=1e-7 * np.sqrt(fit.N)))
        left, df = residuals(errors[None], powers, ones)[0], fit.N - len(predictors) - 1 - added
        testable = added and left @ left > linalg.SINGULAR * fit.N
        statistic = (errors @ errors / (left @ left) - 1) * df / added if testable else np.nan
        rows.append([statistic, added, df, fdtrc(added, df, max(statistic, 0))])
    columns, names = ["statistic", "df1", "df2", "p_value"], fit._labels.of(layout.endogenous)
    table = styled(rows, names, columns, Style())
    notes = RESET.notes(fit._traits)
    if untested := listing(table.index[table["statistic"].isna()]):
        notes.append(
            f"No test of {untested}: its predictors take so few values that no curve could differ "
            "from the line, or they explain all of it."
        )
    warn(*notes)
    return ResetTest(table, tuple(notes))
