"""Cross-validation by blanking cells: semPLS's Q², cv-communality and cv-redundancy."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from pathmod.arguments import choice, flag, whole_number
from pathmod.criteria.quality import mean_over
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Table, r_style
from pathmod.errors import OptionError
from pathmod.fitting.blanking import ABOUT_MEAN, OWN_SCORE, STRUCTURAL, Imputation, Rounds
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fields import FitFields
from pathmod.fitting.options import check_options, checked_settings
from pathmod.fitting.scope import NEEDS_INDEPENDENCE, NEEDS_ROWS, Scope
from pathmod.fitting.traits import BLOCKS, CONSTRAINTS, EQUATIONS, GAPS, STAGES, Trait, traits_of

if TYPE_CHECKING:
    from pathmod.fitting.fit import Fit

SCOPE = Scope(
    takes={*BLOCKS, *EQUATIONS, *GAPS, Trait.RANKS, Trait.WEIGHTS, Trait.UNCONVERGED},
    refuses={
        **NEEDS_ROWS,
        **dict.fromkeys(
            (
                *(Trait.CONSISTENT, Trait.POLYCHORIC, *STAGES, Trait.GSCA, *CONSTRAINTS),
                *(Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.SCALING, Trait.MCD, Trait.GME),
            ),
            (
                OptionError,
                "Blindfolding refits plain PLS on rows with blanks, which does not go with "
                "{trait}.",
            ),
        ),
        **NEEDS_INDEPENDENCE,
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
        rounds = Rounds(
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
            q_squared[rounds.blocks] = 1 - squares[STRUCTURAL] / squares[ABOUT_MEAN]
        return self._by_construct({"Q-Squared": q_squared}, style)

    @recorded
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
        rounds = Rounds(estimator, self.data, sample.observations, blocks, d, False, "mean")
        squares, notes = rounds.errors(progress)
        redundancy, communality = np.full((2, len(layout.blocks)), np.nan)
        redundancy[blocks], communality[blocks] = (
            1 - squares[[STRUCTURAL, OWN_SCORE]] / squares[ABOUT_MEAN]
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
