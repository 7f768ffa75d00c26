"""Checks that reviewers ask for: instruments, common method bias and outliers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathmod.criteria import common_method, instruments
from pathmod.display.tables import Annotated, Style, Table, styled
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.prediction import column_owners
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.fitting.assessment import INDICES, SHOWS_LITTLE
from pathmod.fitting.fields import FitFields
from pathmod.fitting.labels import Labels
from pathmod.fitting.traits import GAPS, ORDINAL, Trait

LEAST_FIRST_STAGE_F = 10
# With these, the scores are not the observed variables of independent rows that the tests assume.
_UNTESTED = (
    *(Trait.CONSISTENT, Trait.UNITS, Trait.WEIGHTS, Trait.SCALING, Trait.MCD),
    *(ORDINAL | GAPS - {Trait.FILLED_GAPS}),
)


def weak_instrument_notes(estimates: Estimates, labels: Labels) -> Iterator[str]:
    if not labels.layout.instrumented:
        return
    # Corrected correlations are larger, but hold no more information than the scores.
    of_scores = replace(estimates, construct_corr=estimates.score_corr)
    sizes = np.fmin(*(instruments.diagnostics(x)["first_stage_f"] for x in (estimates, of_scores)))
    arrows = labels.arrows(*instruments.suspect_paths(labels.layout))
    pairs = zip(arrows, sizes[:, 0], strict=True)
    before = " of the scores or the factors" * bool((estimates.reliabilities < 1).any())
    if weak := [f"{x!r} (F = {size:.3g})" for x, size in pairs if size < LEAST_FIRST_STAGE_F]:
        yield (
            f"The instruments are weak for {listing(weak, quote=False)}: the first-stage F{before} "
            f"is below {LEAST_FIRST_STAGE_F}. Such paths can be far off, and their tests mislead. "
            "Look for a stronger instrument."
        )


def require_instruments(fit: FitFields, purpose: str) -> list[str]:
    """The paths that have some."""
    if not fit._labels.layout.instrumented:
        raise ModelError(
            f"{purpose} needs instruments. Fit again with some, as in "
            "instruments={'X -> Y': ['Z']}."
        )
    return fit._labels.arrows(*instruments.suspect_paths(fit._labels.layout))


class Diagnostics(FitFields):
    def instrument_diagnostics(self) -> Table:
        """The strength of the instruments, and two tests that take the scores for observed.

        A first-stage F below 10 is weak. Wu-Hausman's null is that least squares would do;
        ``hausman_test`` is the form to report. Sargan's null is that all instruments are valid.

        Returns
        -------
        pandas.DataFrame
            A row for each path that is named in ``instruments=`` or enters a feedback loop from
            an endogenous construct.

        References
        ----------
        Benitez, Henseler and Roldán (2016). How to address endogeneity in partial least squares
        path modeling. Americas Conference on Information Systems.

        Examples
        --------
        >>> import pathmod as pm
        >>> model = "CUSA1 ~ IMAG1 + PERV1; CUSL1 ~ CUSA1"
        >>> given = {"CUSA1 -> CUSL1": ["IMAG1", "PERV1"]}
        >>> fit = pm.sempls(model, pm.datasets.mobi(), instruments=given)
        >>> fit.instrument_diagnostics()["first_stage_f"].round(1).to_dict()
        {'CUSA1 -> CUSL1': 37.8}
        """
        from scipy.special import chdtrc, fdtrc

        INDICES.admit(self, "instrument_diagnostics")
        arrows = require_instruments(self, "instrument_diagnostics")
        found = {name: x[:, 0] for name, x in instruments.diagnostics(self._estimates).items()}
        columns: dict[str, Any] = {"first_stage_f": found["first_stage_f"]}
        remarks = []
        if untested := [words for trait, words in self._traits.items() if trait in _UNTESTED]:
            remarks.append(
                f"With {listing(untested, quote=False)}, this F is only a description. "
                "Use hausman_test."
            )
        else:
            f, sargan = found["wu_hausman_f"], found["sargan"]
            columns |= {
                "wu_hausman_f": f,
                "wu_hausman_p": fdtrc(found["marked_df"], found["residual_df"], np.maximum(f, 0)),
                "sargan": sargan,
                "sargan_p": chdtrc(found["sargan_df"], sargan),
            }
            remarks.append("These tests take the scores for observed. Report hausman_test.")
        if (found["marked_df"] > 1).any():
            remarks.append(
                "With several such paths in an equation, large Fs do not prove strength."
            )
        style = Style(column_decimals={"first_stage_f": 1}, footer=" ".join(remarks))
        return styled(columns, arrows, style=style)

    def harman(self) -> "pd.Series[float]":
        """Harman's single-factor test: the share of all indicators' variance that one takes.

        The customary limit is 0.5, but a strong method factor can stay well below it.

        Returns
        -------
        pandas.Series
            ``first_component``, ``first_factor`` (by principal axes) and ``eigenvalues_above_one``.

        References
        ----------
        Podsakoff, MacKenzie, Lee and Podsakoff (2003). Common method biases in behavioral research.
        Journal of Applied Psychology 88.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.sempls(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.harman().round(3).to_dict()
        {'first_component': 0.395, 'first_factor': 0.371, 'eigenvalues_above_one': 5.0}
        """
        INDICES.admit(self, "harman")
        layout, slots = self._labels.layout, column_owners(self._estimates)[0]
        slots = slots[~layout.dummies[layout.owner[slots]]]
        corr = linalg.submatrix(self._estimates.corr, slots, slots)[:, :, 0]
        series = Annotated(pd.Series(common_method.harman(corr), name="harman"))
        if np.isnan(series["first_factor"]):
            warn("There is no first_factor: the principal axes do not settle on these data.")
        series._note = f"The customary limit is 0.5. {SHOWS_LITTLE}"
        return series

    @property
    def robust_distances(self) -> "pd.Series[float]":
        """With ``method="mcd"``: each row's squared distance, chi-square in normal data."""
        if self.method != "mcd":
            raise OptionError("Outliers and robust distances belong to a fit with method='mcd'.")
        sample = self._sample.rows("method='mcd'")
        distances = sample.observations.robust_distances[0][0]
        return pd.Series(distances, sample.index, name="robust_distances", copy=True)

    @property
    def outliers(self) -> "pd.Series[bool]":
        """With ``method="mcd"``: true for the rows that the estimates leave out."""
        distances, search = self.robust_distances, self._sample.rows("outliers").observations.robust
        assert search is not None
        return (distances >= search.cutoff).rename("outliers")
