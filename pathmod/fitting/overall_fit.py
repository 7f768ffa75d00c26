"""How well the model as a whole accounts for the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathmod.arguments import choice, flag
from pathmod.criteria import admissibility, discrepancy, implied, structure
from pathmod.criteria.relative_gof import relative_gof
from pathmod.display.tables import Annotated
from pathmod.engine import linalg
from pathmod.engine.conventions import USUAL, Conventions
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.errors import EstimationError, ModelError, OptionError, listing, warn
from pathmod.fitting.assessment import INDICES
from pathmod.fitting.conventions import changed
from pathmod.fitting.fields import FitFields
from pathmod.fitting.options import NO_COMPOSITES
from pathmod.fitting.scope import (
    MEANS_AS_ANSWERS,
    NEEDS_FREE_PATHS,
    NEEDS_GIVEN_ROWS,
    NEEDS_INDEPENDENCE,
    Refusal,
    Scope,
)
from pathmod.fitting.traits import (
    BLOCKS,
    CONSTRAINTS,
    EQUATIONS,
    MOMENTS_ONLY,
    ORDINAL,
    STAGES,
    Trait,
)
from pathmod.frames import frame

_UNDEFINED = "SRMR, d_L, d_G, d_ML and NFI are not defined here: "
IMPLIES_NOTHING: Mapping[Trait, Refusal] = {
    **dict.fromkeys(
        (Trait.REPEATED_INDICATORS, Trait.COMPONENT_PATH),
        (
            ModelError,
            _UNDEFINED + "with {trait} some answers count twice, which makes the correlation "
            "matrix singular.",
        ),
    ),
    **dict.fromkeys(
        (Trait.RANKS, Trait.PAIRWISE),
        (
            ModelError,
            _UNDEFINED + "with {trait} the estimates come from no single correlation matrix.",
        ),
    ),
    Trait.VAN_RIEL: (
        ModelError,
        _UNDEFINED + "with {trait} the weights and the loadings belong to different variables.",
    ),
}
_ON_ONE_MATRIX = {
    *BLOCKS,
    *EQUATIONS,
    *MOMENTS_ONLY,
    *(Trait.HIGHER_ORDER, Trait.POLYCHORIC, Trait.WEIGHTS, Trait.GSCA, Trait.UNCONVERGED),
    *(Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS, Trait.FILLED_GAPS, *CONSTRAINTS),
    *(Trait.CATEGORICAL, Trait.INSTRUMENTS, Trait.UNITS, Trait.SCALING, Trait.MCD, Trait.GME),
}
IMPLIED = Scope(
    takes={*_ON_ONE_MATRIX, Trait.CONSISTENT, Trait.INTERACTION},
    refuses=IMPLIES_NOTHING,
    cautions={
        Trait.INTERACTION: (
            "The fit indices and implied correlations are those of the model without its "
            "interactions, since a product implies no correlations."
        ),
        Trait.CATEGORICAL: "SRMR, d_l and NFI count each dummy, so they depend on the reference.",
    },
)

RELATIVE_GOF = Scope(
    takes={*_ON_ONE_MATRIX, *STAGES, Trait.COMPONENT_PATH},
    refuses=dict.fromkeys(
        (Trait.CONSISTENT, Trait.RANKS, Trait.PAIRWISE),
        (
            OptionError,
            "The relative GoF is a share of the best fit that weighted sums reach on one "
            "correlation matrix, and with {trait} the estimates can pass that bound.",
        ),
    ),
)

PATH_ANALYSIS = Scope(
    takes={
        *BLOCKS,
        *MOMENTS_ONLY,
        *(Trait.HIGHER_ORDER, Trait.FILLED_GAPS, Trait.GSCA, Trait.UNCONVERGED),
        *(Trait.CATEGORICAL, Trait.WEIGHT_CONSTRAINTS, Trait.BOUNDS),
    },
    refuses={
        **dict.fromkeys(
            (*EQUATIONS, Trait.INTERACTION),
            (
                ModelError,
                "Path analysis needs a recursive linear model with least-squares paths and no "
                "'~~' between constructs. This fit has {trait}.",
            ),
        ),
        **dict.fromkeys(
            (Trait.CONSISTENT, *ORDINAL, Trait.PAIRWISE, Trait.ESTIMATED_MATRIX, Trait.KEPT_GAPS),
            (
                ModelError,
                "The chi-square of path analysis holds for Pearson's correlations of complete "
                "scores, not for corrected or otherwise estimated ones. This fit has {trait}.",
            ),
        ),
        **dict.fromkeys(
            (Trait.REPEATED_INDICATORS, Trait.COMPONENT_PATH),
            (
                ModelError,
                "With {trait} scores share answers, so path analysis rejects whatever the data.",
            ),
        ),
        Trait.WEIGHTS: (
            ModelError,
            "The chi-square of path analysis assumes that all rows count equally, so it does "
            "not go with weights=.",
        ),
        **NEEDS_FREE_PATHS,
        **NEEDS_INDEPENDENCE,
        **NEEDS_GIVEN_ROWS,
    },
    cautions=MEANS_AS_ANSWERS,
    instead=("fit_test",),
)


def _series(values: Mapping[str, Floats], name: str) -> "pd.Series[float]":
    return pd.Series({key: float(value[0]) for key, value in values.items()}, name=name)


def on_distances(conventions: Conventions) -> str:
    """What a reader needs to know to compare them with another program's."""
    logarithms = "logarithms to base 10" if conventions.log_base == 10 else "natural logarithms"
    return (
        f"d_l is also called d_ULS. d_g uses {logarithms}."
        + " The disturbances have variance 1 - R²." * (conventions.implied == "one_minus_r2")
        + " All blocks count as composites." * conventions.as_composites
    )


class OverallFit(FitFields):
    def admissibility(self) -> "pd.Series[bool]":
        """Five checks that the estimates could come from some population; True is passed.

        Returns
        -------
        pandas.Series
            True or False, by check.

        References
        ----------
        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> bool(fit.admissibility().all())
        True
        """
        INDICES.admit(self, "admissibility")
        with np.errstate(all="ignore"):
            passed = admissibility.checks(self._estimates)[:, 0]
        return pd.Series(passed, list(admissibility.CHECKS), name="passed")

    def implied_correlations(self, of: str = "indicators", saturated: bool = False) -> pd.DataFrame:
        """The correlations that the model implies.

        Parameters
        ----------
        of
            "indicators" or "constructs".
        saturated
            Let all constructs correlate freely.

        Returns
        -------
        pandas.DataFrame
            A square table.

        References
        ----------
        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.implied_correlations("constructs")["Image"].head(3).round(3).to_dict()
        {'Image': 1.0, 'Expectation': 0.505, 'Quality': 0.281}
        """
        IMPLIED.admit(self, "implied_correlations")
        estimates, saturated = self._linear_estimates, flag("saturated", saturated)
        warn(*self._notes_on_implied)
        if choice("of", of, ("indicators", "constructs")) == "constructs":
            kept = estimates.layout.structural
            cells = linalg.submatrix(
                implied.construct_correlations(estimates, saturated), kept, kept
            )
            return frame(cells[:, :, 0], self._labels.of(kept), self._labels.of(kept))
        names = [self._labels.slots[slot] for slot in discrepancy.modelled_slots(estimates.layout)]
        expected = discrepancy.observed_and_implied(estimates, saturated)[1]
        return frame(expected[:, :, 0], names, names)

    def disturbance_covariances(self) -> pd.DataFrame:
        """Variances and covariances of what the equations leave unexplained.

        Returns
        -------
        pandas.DataFrame
            A square table of the endogenous constructs.

        References
        ----------
        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.disturbance_covariances()["Loyalty"].tail(1).round(3).to_dict()
        {'Loyalty': 0.543}
        """
        INDICES.admit(self, "disturbance_covariances")
        kept = self._estimates.layout.endogenous
        cells = linalg.submatrix(implied.disturbance_covariances(self._estimates), kept, kept)
        return frame(cells[:, :, 0], self._labels.of(kept), self._labels.of(kept))

    def fit_indices(
        self,
        *,
        as_composites: bool | None = None,
        log_base: str | int | None = None,
        implied: str | None = None,
    ) -> "pd.Series[float]":
        """``srmr``, ``d_l``, ``d_g``, ``d_ml``, ``nfi``, ``chi_square`` and ``df``.

        With the suffix ``_saturated`` they judge the blocks alone. ``fit_test`` tests them.
        A model with interactions gets those of the same model without them.

        Parameters
        ----------
        as_composites
            Leave the correlations within every block free, as in SmartPLS's "composite" indices.
        log_base
            Of ``d_g``: "e" or 10.
        implied
            "unit_variances", or "one_minus_r2" for the disturbances of ADANCO and cSEM. All three
            are by default as the fit's conventions say.

        Returns
        -------
        pandas.Series
            By the name of the index.

        References
        ----------
        Dijkstra and Henseler (2015). Consistent and asymptotically normal PLS estimators for linear
        structural equations. Computational Statistics & Data Analysis 81.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.fit_indices()[["srmr", "srmr_saturated", "nfi"]].round(3).to_dict()
        {'srmr': 0.132, 'srmr_saturated': 0.075, 'nfi': 0.637}
        """
        IMPLIED.admit(self, "fit_indices")
        indices = self._quiet_fit_indices(
            as_composites=as_composites, log_base=log_base, implied=implied
        )
        warn(*self._notes_on_implied)
        if indices[["d_g", "d_g_saturated", "nfi", "nfi_saturated"]].isna().any():
            warn(
                "d_g, d_ml, nfi and chi_square are missing where the observed or the implied "
                "correlations are not positive definite: look for a copied column, fewer rows "
                "than indicators, or inadmissible estimates."
            )
        # A stored result equals only a Series of the very same class.
        return pd.Series(indices) if indices._note == on_distances(USUAL) else indices

    @property
    def _notes_on_implied(self) -> list[str]:
        notes = IMPLIED.notes(self._traits)
        if self.converged and not self._linear_estimates.ok[0]:
            reasons = listing(self._estimator.tally(self._linear_estimates.failures), quote=False)
            notes.append(f"That model has no final estimate ({reasons}), so do not rely on them.")
        return notes

    def _modelled(self, **conventions: Any) -> Estimates:
        """The estimates that imply correlations, under these conventions."""
        chosen = changed(self._conventions, conventions)
        if chosen.as_composites and self.consistent:
            raise OptionError(NO_COMPOSITES)
        return self._linear_estimates.under(chosen)

    def _quiet_fit_indices(self, **conventions: Any) -> Annotated:
        own, estimates = self._estimator.own_indices(self._estimates), self._modelled(**conventions)
        indices = {name.lower(): x for name, x in own.items()} | discrepancy.fit_indices(estimates)
        series = Annotated(_series(indices, "fit_indices"))
        series._note = on_distances(estimates.layout.conventions)
        return series

    def relative_gof(self) -> "pd.Series[float]":
        """The ``outer`` and ``inner`` share of the best possible fit, and ``gof``, their mean.

        The mean is geometric. See ``gof`` for the absolute index.

        Returns
        -------
        pandas.Series
            Three shares from 0 to 1.

        References
        ----------
        Tenenhaus, Amato and Esposito Vinzi (2004). A global goodness-of-fit index for PLS
        structural equation modelling. Proceedings of the XLII SIS Scientific Meeting.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.relative_gof().round(3).to_dict()
        {'outer': 0.998, 'inner': 0.906, 'gof': 0.951}
        """
        RELATIVE_GOF.admit(self, "relative_gof")
        shares = _series(relative_gof(self._estimates), "relative_gof")
        if shares.isna().any():
            warn(
                "The relative GoF is missing: it needs a block of several indicators, a path, "
                "and R² that are not negative."
            )
        return shares

    def path_analysis(self) -> "pd.Series[float]":
        """The ``chi_square`` test, with ``df`` and ``p_value``, that the absent paths are zero.

        It treats the scores as observed variables, so its null concerns composites.

        Returns
        -------
        pandas.Series
            The statistic, its degrees of freedom and its p-value.

        References
        ----------
        Esposito Vinzi, Trinchera and Amato (2010). PLS path modeling: from foundations to recent
        developments and open issues for model assessment and improvement. In Handbook of Partial
        Least Squares. Springer.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.path_analysis().round(3).to_dict()
        {'chi_square': 171.974, 'df': 9.0, 'p_value': 0.0}
        """
        from scipy.special import chdtrc

        layout = self._labels.layout.without_products  # no other options would help this model
        if not (layout.on_loop or structure.absent_paths(layout)):
            raise ModelError("The model has every possible path (df = 0), so nothing is tested.")
        PATH_ANALYSIS.admit(self, "path_analysis")
        with np.errstate(all="ignore"):
            statistic, df = structure.path_chi_square(self._estimates)
        if not np.isfinite(statistic[0]):
            raise EstimationError("The scores are linearly dependent, so the test is undefined.")
        warn(*PATH_ANALYSIS.notes(self._traits))
        values = {"chi_square": statistic, "df": np.array([df]), "p_value": chdtrc(df, statistic)}
        return _series(values, "path_analysis")
