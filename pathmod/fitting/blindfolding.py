"""Cross-validation by blanking cells: semPLS's Q², cv-communality and cv-redundancy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag, whole_number
from pathmod.criteria.quality import mean_over
from pathmod.data.observations import Observations
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, r_style
from pathmod.engine.failures import Cause, Failures
from pathmod.engine.linalg import Bools, Floats, Ints
from pathmod.engine.pool import combine
from pathmod.engine.rowwise import RowStack, mean_and_variance
from pathmod.engine.stack import Rows
from pathmod.errors import EstimationError, OptionError, warn
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import joined, tally_text
from pathmod.fitting.fields import FitFields
from pathmod.fitting.options import check_options, checked_settings
from pathmod.fitting.scope import NEEDS_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, EQUATIONS, GAPS, STAGES, Trait, traits_of
from pathmod.frames import frame
from pathmod.resampling.chunks import map_chunks

if TYPE_CHECKING:
    from pathmod.fitting.fit import Fit

Imputation = str | Callable[[pd.DataFrame], Any] | None

# Per round: squared errors about the mean, the structural prediction and the own score's.
_ABOUT_MEAN, _STRUCTURAL, _OWN_SCORE = range(3)

SCOPE = Scope(
    takes={*BLOCKS, *EQUATIONS, *GAPS, Trait.RANKS, Trait.WEIGHTS, Trait.UNCONVERGED},
    refuses={
        **NEEDS_ROWS,
        **dict.fromkeys(
            (Trait.CONSISTENT, Trait.POLYCHORIC, *STAGES, Trait.GSCA),
            (
                OptionError,
                "Blindfolding refits plain PLS on rows with blanks, which does not go with "
                "{trait}.",
            ),
        ),
    },
    instead=("plspredict",),
)


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Result):
    """``table`` has ``cv_communality`` and ``cv_redundancy``; ``gof`` combines their means."""

    table: Table
    gof: float
    d: int
    warnings: tuple[str, ...] = ()

    def _parts(self) -> Iterable[Part]:
        yield Heading(f"Blindfolding, with one cell in {self.d} omitted")
        yield self.table
        yield f"Cross-validated GoF: {self.gof:.3f}"
        yield from self.warnings


@dataclass(frozen=True, eq=False)
class _Rounds:
    """Member m blanks part ``m % d`` of block ``blocks[m // d]``."""

    estimator: Estimator
    data: pd.DataFrame
    observations: Observations  # before any gap was filled
    blocks: Ints
    d: int
    whole_rows: bool
    impute: Imputation
    total: bool = False

    def blanks(self, block: int, parts: Ints) -> Bools:
        """(K, rounds, n)."""
        size, rows = self.estimator.labels.layout.blocks[block].size, len(self.data)
        number = np.arange(rows) + (0 if self.whole_rows else rows) * np.arange(size)[:, None]
        blank: Bools = number[:, None] % self.d == parts[:, None]
        return blank

    def errors(self, progress: bool) -> tuple[Floats, tuple[str, ...]]:
        """The sums of squares over all rounds (3, blocks), and the warnings given."""
        count, slots = len(self.blocks) * self.d, len(self.data.columns)
        size = max(1, 1_000_000 // (slots * len(self.data)))
        values = np.ascontiguousarray(self.data.to_numpy().T)
        parts = map_chunks(partial(self._chunk, values), count, size, "blindfolding", progress)
        failures, notes = joined([failures for _, failures in parts]), []
        lost = ~np.isin(failures.cause, (Cause.NONE, Cause.NOT_CONVERGED, Cause.CYCLE))
        if not failures.ok.all():
            reasons = tally_text(self.estimator.tally(failures))
            problem = (
                f"{(~failures.ok).sum():,} of {count:,} blindfolding rounds failed: {reasons}."
            )
            if (2 * lost.reshape(-1, self.d).sum(axis=1) >= self.d).any():
                raise EstimationError(f"{problem} Try a larger d.")
            fates = {
                "The cells of those without an estimate are left out.": lost,
                "Where they did not converge, their last weights were used.": ~failures.ok & ~lost,
            }
            notes.append(" ".join([problem, *(fate for fate, x in fates.items() if x.any())]))
            warn(notes[0])
        squares = np.where(lost, 0.0, np.concatenate([squares for squares, _ in parts], axis=1))
        return squares.reshape(3, len(self.blocks), self.d).sum(axis=2), tuple(notes)

    def _chunk(self, values: Floats, numbers: range) -> tuple[Floats, Failures]:
        layout = self.estimator.labels.layout
        which, parts = np.divmod(np.array(numbers), self.d)
        groups = [(int(self.blocks[at]), np.flatnonzero(which == at)) for at in np.unique(which)]
        given = np.repeat(values[:, None], len(numbers), axis=1)
        for block, members in groups:
            own = given[layout.blocks[block].slots, members[0] : members[-1] + 1]
            own[self.blanks(block, parts[members])] = np.nan
        rows = Rows(values, None, self.observations.sampling)
        with np.errstate(all="ignore"):
            stack = RowStack.of_rows(
                rows, self.estimator.options.method, self._imputed(given, rows)
            )
            estimates = self.estimator.estimate(stack)
            scores = estimates.scores_of_slots(stack.values)
            effects = estimates.standard_paths
            if self.total:
                effects = estimates.total_effects * ~layout.has_equation[:, None, None]
            predicted = combine(effects.swapaxes(0, 1), scores)
            squares = np.empty((3, len(numbers)))
            for block, members in groups:
                slots, weights = layout.blocks[block].slots, stack.weights[members]
                mean, sd = (x[slots, members, None] for x in (stack.mean, stack.sd))
                slope = sd * estimates.loadings[slots, members, None]
                rest = mean_and_variance(given[slots, members] - mean, weights)[0][:, :, None]
                truth = values[slots, None] - mean
                errors = [truth - rest] + [
                    truth - slope * y[block, members] for y in (predicted, scores)
                ]
                counted = self.blanks(block, parts[members]) & ~np.isnan(errors[_STRUCTURAL])
                counted &= ~np.isnan(self.observations.values[slots, None])
                squares[:, members] = np.where(counted, np.square(errors) * weights, 0).sum(
                    axis=(1, 3)
                )
        return squares, estimates.failures

    def _imputed(self, given: Floats, rows: Rows) -> Floats:
        if self.impute is None:
            return given
        if not callable(self.impute):
            weights = np.broadcast_to(rows.weights(), given.shape[1:])
            return np.where(
                np.isnan(given), mean_and_variance(given, weights)[0][:, :, None], given
            )
        filled = np.empty(given.shape)
        for member in range(given.shape[1]):
            table = frame(given[:, member].T, self.data.index, self.data.columns, copy=True)
            result = self.impute(table)
            if np.shape(result) != table.shape:
                raise OptionError("impfun must return a table of the shape that it was given.")
            result = result[table.columns] if isinstance(result, pd.DataFrame) else result
            filled[:, member] = np.asarray(result, dtype=float).T
        return filled


class Blindfolding(FitFields):
    def qSquared(
        self,
        d: int | None = None,
        impfun: Imputation = None,
        dlines: bool = True,
        total: bool = False,
        *,
        wscheme: str | None = None,
        method: str | None = None,
        tol: float | None = None,
        maxit: int | None = None,
        digits: int = 2,
        na_print: str = ".",
        progress: bool = True,
    ) -> Table:
        """Stone-Geisser's Q² of each endogenous Mode A construct.

        Parameters
        ----------
        d, dlines
            Every ``d``-th row of its block is blanked in turn (by default one row at a time), or
            every ``d``-th cell if not ``dlines``.
        impfun
            "mean", or a function from table to table that fills the blanks. Without it the refit is
            pairwise.
        total
            Predict from the exogenous scores, instead of from the predecessors.
        wscheme, method, tol, maxit
            For the refits; by default the fit's. A refit always standardises the indicators.
        digits, na_print
            For printing: the significant digits, and the text of an empty cell.
        progress
            Show a bar on long runs.

        Returns
        -------
        pandas.DataFrame
            The column "Q-Squared", by construct.

        References
        ----------
        Monecke and Leisch (2012). semPLS: structural equation modeling using partial least squares.
        Journal of Statistical Software 48(3).

        Tenenhaus, Esposito Vinzi, Chatelin and Lauro (2005). PLS path modeling. Computational
        Statistics & Data Analysis 48.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.qSquared(d=7)
                     Q-Squared
        Image                .
        Expectation       0.11
        Quality           0.17
        Value             0.27
        Satisfaction      0.45
        Complaints        0.26
        Loyalty           0.21
        """
        style, layout = r_style(digits, na_print), self._labels.layout
        if not (impfun is None or callable(impfun)):
            choice("impfun", impfun, ("mean",))
        rounds = _Rounds(
            self._refitter("qSquared", wscheme, method, tol, maxit),
            self.data,
            self._sample.rows("qSquared").observations,
            np.flatnonzero(layout.outward & layout.has_equation),
            self.N if d is None else self._distance(d),
            flag("dlines", dlines),
            impfun,
            flag("total", total),
        )
        for block in rounds.blocks if impfun is None else ():
            if rounds.blanks(block, np.arange(min(rounds.d, 50))).sum(axis=0).min(axis=1).any():
                raise OptionError(
                    f"With d={rounds.d} and dlines=False, every row of "
                    f"{self._labels.constructs[block]!r} gets a blank, which leaves no score. "
                    "Choose a d above its number of indicators, or impfun='mean'."
                )
        q_squared = np.full(len(layout.blocks), np.nan)
        if len(rounds.blocks):
            squares, notes = rounds.errors(progress)
            style = replace(style, footer=" ".join(notes))
            q_squared[rounds.blocks] = 1 - squares[_STRUCTURAL] / squares[_ABOUT_MEAN]
        return self._by_construct({"Q-Squared": q_squared}, style)

    def blindfolding(self, d: int = 7, progress: bool = True) -> CrossValidation:
        """Cross-validated communality and redundancy of the Mode A blocks, and their GoF.

        Every ``d``-th cell of a block is replaced by its column's mean in turn, and predicted
        from the block's own score (communality) or from its equation (redundancy).

        Parameters
        ----------
        d
            The omission distance. It must not divide the number of rows.
        progress
            Show a bar on long runs.

        Returns
        -------
        CrossValidation
            ``table`` has both indices by construct, and ``gof`` combines their means.

        References
        ----------
        Tenenhaus, Esposito Vinzi, Chatelin and Lauro (2005). PLS path modeling. Computational
        Statistics & Data Analysis 48.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> round(fit.blindfolding(d=7).gof, 3)
        0.271
        """
        layout, d = self._labels.layout, self._distance(d)
        estimator, sample = self._refitter("blindfolding"), self._sample.rows("blindfolding")
        if self.N % d == 0:
            other = next(x for x in range(d + 1, self.N + 3) if self.N % x)
            raise OptionError(
                f"d={d} divides the {self.N} rows, so whole rows vanish. Try d={other}."
            )
        blocks = np.flatnonzero(layout.outward)
        if not len(blocks):
            raise OptionError(
                "Blindfolding predicts the indicators of Mode A blocks, and there is none."
            )
        rounds = _Rounds(estimator, self.data, sample.observations, blocks, d, False, "mean")
        squares, notes = rounds.errors(progress)
        redundancy, communality = np.full((2, len(layout.blocks)), np.nan)
        redundancy[blocks], communality[blocks] = (
            1 - squares[[_STRUCTURAL, _OWN_SCORE]] / squares[_ABOUT_MEAN]
        )
        communality[layout.sizes == 1] = np.nan
        redundancy[layout.exogenous] = np.nan
        by_slot = communality[layout.owner]
        means = [mean_over(x[x == x][:, None])[0] for x in (by_slot, redundancy)]
        gof = float(np.sqrt(means[0] * means[1])) if means[0] >= 0 and means[1] >= 0 else np.nan
        table = self._by_construct({"cv_communality": communality, "cv_redundancy": redundancy})
        return CrossValidation(table, gof, d, notes)

    def _distance(self, d: int) -> int:
        if whole_number("d", d, 2) > self.N:
            raise OptionError(f"d={d} is more than the {self.N} rows.")
        return int(d)

    def _refitter(
        self,
        purpose: str,
        wscheme: str | None = None,
        method: str | None = None,
        tol: float | None = None,
        maxit: int | None = None,
    ) -> Estimator:
        options = replace(self._estimator.options, method=method or self.method, ordered=None)
        asked = replace(self._estimator, options=options)
        SCOPE.check(traits_of(asked, self._sample, self.converged), purpose, cast("Fit", self))
        old = options.settings
        settings = checked_settings(
            old.scheme if wscheme is None else wscheme,
            old.tol if tol is None else tol,
            old.maxit if maxit is None else maxit,
            old.criterion,
            algorithm=old.algorithm,
        )
        options = replace(options, settings=settings, missing="pairwise")
        return Estimator.of(self.model, check_options(options))
