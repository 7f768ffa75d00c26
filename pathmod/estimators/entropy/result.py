"""``GmeFit``: a fit, with its supports and what they did to it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Self, cast

import numpy as np

from pathmod.arguments import number_between
from pathmod.data.sample import Sample
from pathmod.display.documents import Heading, Part
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide
from pathmod.engine.failures import Cause
from pathmod.engine.linalg import Floats
from pathmod.errors import OptionError, PathmodError, listing, warn
from pathmod.estimators.components.fitting import ComponentFit
from pathmod.estimators.entropy import cautions
from pathmod.estimators.entropy.distributions import (
    COEFFICIENT_POINTS,
    ERROR_POINTS,
    coefficient_deficits,
)
from pathmod.estimators.entropy.estimator import GmeEstimates, GmeEstimator
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.explanations import tally_text

_WEAKNESS = (
    "The supports are a prior that pulls each estimate towards their centre, so the paths are "
    "biased and change with the supports."
)
_LEAST_SCALE, _LARGEST_SCALE = 1e-4, 1e7


class GmeFit(ComponentFit):
    """A model fitted by generalised maximum entropy. It has the tables of ``Fit``.

    Its paths and R² are shrunk. ``outer_loadings``, and all that rests on them, are correlations
    with the scores; the shrunk loadings are in ``table``.
    """

    _TITLE = "GME"

    _estimator: GmeEstimator
    _estimates: GmeEstimates

    @classmethod
    def _of(
        cls, estimator: Estimator, sample: Sample, guide: Guide | None = None, quiet: bool = False
    ) -> Self:
        """Refits keep the error support that this fit has found."""
        fit = super()._of(estimator, sample, guide, quiet)
        kept = replace(fit._estimator.supports, error=fit.error_support)
        return replace(fit, _estimator=replace(fit._estimator, supports=kept))

    @classmethod
    def _fatal_error(
        cls, estimator: Estimator, sample: Sample, estimates: Estimates
    ) -> PathmodError | None:
        if estimates.failures.cause[0] != Cause.OUTSIDE_SUPPORT:
            return super()._fatal_error(estimator, sample, estimates)
        return cautions.outside_support(
            cast(GmeEstimator, estimator), sample.rows("gme"), cast(GmeEstimates, estimates)
        )

    @classmethod
    def _notes_on_search(
        cls, estimator: Estimator, sample: Sample, estimates: Estimates
    ) -> Iterator[str]:
        return cautions.notes_on(
            cast(GmeEstimator, estimator), sample.rows("gme"), cast(GmeEstimates, estimates)
        )

    @property
    def error_support(self) -> float:
        """c: every error lies between -c and c."""
        return float(self._estimates.error_support[0])

    @property
    def entropy(self) -> float:
        """H, the sum of the entropies of all errors and coefficients, in natural units."""
        errors = self.N * self._estimator.equations.count * math.log(ERROR_POINTS)
        coefficients = len(self._estimator.arrows) * math.log(COEFFICIENT_POINTS)
        return errors + coefficients - float(self._estimates.deficit[0])

    @property
    def table(self) -> Table:
        """Each shrunk loading and path, its support, and the unshrunk value of ``gsca``.

        ``normalised_entropy`` is 1 at the centre of the support, and 0 at its ends.
        """
        shrunk, (lower, upper) = self._estimates.shrunk[:, 0], self._estimates.ends[:, :, 0]
        deficits = coefficient_deficits((2 * shrunk - lower - upper) / (upper - lower))[0]
        columns = {
            "Estimate": shrunk,
            "support_lower": lower,
            "support_upper": upper,
            "normalised_entropy": (1 - deficits / math.log(COEFFICIENT_POINTS)).clip(0, 1),
            "gsca": self._estimates.unshrunk[:, 0],
        }
        return styled(columns, self._estimator.arrows)

    def sensitivity(self, scales: float | Iterable[float] = (0.5, 1, 2, 10)) -> Table:
        """The paths with every support of a path or a loading stretched about its centre.

        Parameters
        ----------
        scales
            What the widths are multiplied by. The error support stays as it is.

        Returns
        -------
        pandas.DataFrame
            A row per path, and a column per scale.

        References
        ----------
        Golan, Judge and Miller (1996). Maximum Entropy Econometrics. Wiley.

        Examples
        --------
        >>> import pathmod as pm
        >>> fit = pm.gme(pm.datasets.ECSI, pm.datasets.mobi())
        >>> fit.sensitivity().loc["Expectation -> Quality"].round(3).to_dict()
        {0.5: 0.527, 1.0: 0.546, 2.0: 0.551, 10.0: 0.553}
        """
        several = isinstance(scales, Iterable) and not isinstance(scales, str)
        given = list(cast(Iterable[float], scales)) if several else [scales]
        checked = (number_between("A scale", x, _LEAST_SCALE, _LARGEST_SCALE) for x in given)
        if not (factors := list(dict.fromkeys(checked))):
            raise OptionError("scales is empty. Give at least one, as in (0.5, 1, 2).")
        observations = self._sample.rows("sensitivity").observations
        stack = observations.stack(np.ones((len(factors), observations.n), np.uint8))
        # The start must be the fit's own. Only a group's has taken signs from elsewhere.
        free = [block.dominant is None for block in self._labels.layout.blocks]
        guide = Guide.after(self._estimates) if self._estimates.flipped[free].any() else None
        refits = self._estimator.estimate(stack, guide, np.array(factors))
        if not refits.ok.all():
            failed = listing((f"{x:g}" for x in np.compress(~refits.ok, factors)), quote=False)
            reasons = tally_text(self._estimator.tally(refits.failures))
            warn(f"There are no paths at the scale {failed}: {reasons}.")
        paths = np.where(refits.ok, refits.paths[self._labels.layout.paths], np.nan)
        footer = "Each column multiplies the widths of the coefficients' supports by its number."
        return styled(paths, self._labels.path_arrows, factors, Style(footer=footer))

    @property
    def _supports(self) -> Floats:
        return self._estimates.ends[:, :, 0]

    @property
    def _path_supports(self) -> Floats:
        return self._estimates.ends[:, len(self._estimator.equations.reflected) :, 0]

    @property
    def _unshrunk_paths(self) -> Floats:
        return self._estimates.unshrunk[len(self._estimator.equations.reflected) :, 0]

    def _own_sentences(self) -> Iterator[str]:
        yield f"Supports: {self._estimator.supports.words(self.error_support)}."
        yield _WEAKNESS

    @property
    def _stopping_rule(self) -> str:
        return "largest derivative"

    def _assessment(self) -> Iterator[Part]:
        yield from (Heading("Supports"), self.table)
        yield (
            f"The entropy is {self.entropy:.3f}. The loadings above are shrunk; those in all other "
            "tables are correlations with the scores."
        )
        yield from super()._assessment()
