"""``hausman_test``: whether the instruments were needed."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from pathmod.criteria.instruments import residual_coefficients
from pathmod.criteria.quality import is_factor
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part
from pathmod.engine.estimates import Estimates
from pathmod.engine.linalg import Floats
from pathmod.engine.stack import Stack
from pathmod.errors import ModelError, listing, warn
from pathmod.fitting.diagnostics import require_instruments, weak_instrument_notes
from pathmod.fitting.fit import Fit
from pathmod.fitting.scope import Scope
from pathmod.fitting.traits import Trait
from pathmod.inference import bootstrap
from pathmod.inference.resampled import Resampled, Resampling
from pathmod.resampling.r_random import RRandom
from pathmod.resampling.seeds import Seed

_NO_INSTRUMENTS = (Trait.PATH_CONSTRAINTS, Trait.GSCA, Trait.GME)
SCOPE = Scope(
    takes=bootstrap.SCOPE.takes - set(_NO_INSTRUMENTS),
    refuses={
        **bootstrap.SCOPE.refuses,
        **dict.fromkeys(
            _NO_INSTRUMENTS,
            (ModelError, "{purpose} needs instruments, which a fit with {trait} cannot have."),
        ),
    },
    also=lambda fit: () if fit._labels.layout.instrumented else ["with instruments="],
)


@dataclass(frozen=True, eq=False, repr=False)
class HausmanTest(Resampled):
    """``table`` has the coefficient of each first-stage residual, with its bootstrap columns."""

    _TITLE = "Hausman test"

    _fallible: tuple[str, ...]

    def _parts(self) -> Iterator[Part]:
        yield Heading("Hausman test")
        yield (
            "Null hypothesis of each row: the predictor is exogenous, so least squares would do. "
            "The estimate is the coefficient of what the instruments leave of that predictor."
        )
        yield from self._table_parts()
        yield "The test takes the instruments for valid, and with weak ones it seldom rejects."
        if self._fallible:
            yield (
                f"Measurement error in the scores of {listing(self._fallible)} is itself a kind of "
                "endogeneity, and can alone make the test reject. consistent=True removes it."
            )
        yield from self.warnings


@recorded
def hausman_test(
    fit: Fit,
    nboot: int = 5000,
    *,
    level: float = 0.95,
    inadmissible: str = "keep",
    seed: Seed | RRandom = None,
    progress: bool = True,
    executor: Executor | None = None,
) -> HausmanTest:
    """Test whether the predictors that have instruments are in fact endogenous.

    Parameters
    ----------
    fit
        A converged result of ``sempls`` with ``instruments=``, or with a feedback loop.
    nboot, inadmissible, seed, progress, executor
        As in ``bootsempls``. A resample that fails is dropped.
    level
        Of the percentile intervals.

    Returns
    -------
    HausmanTest
        A row of ``table`` for each path with instruments. A small p points to endogeneity.

    References
    ----------
    Hausman (1978). Specification tests in econometrics. Econometrica 46.

    Examples
    --------
    >>> import pathmod as pm
    >>> model = "CUSA1 ~ IMAG1 + PERV1; CUSL1 ~ CUSA1"
    >>> given = {"CUSA1 -> CUSL1": ["IMAG1", "PERV1"]}
    >>> fit = pm.sempls(model, pm.datasets.mobi(), instruments=given)
    >>> pm.hausman_test(fit, 500, seed=1).table["Estimate"].round(3).to_dict()
    {'CUSA1 -> CUSL1': -0.426}
    """
    arrows = require_instruments(SCOPE.admit(fit, "hausman_test"), "hausman_test")
    how = Resampling(nboot, level, seed, progress, executor, inadmissible)
    found = how.run(fit, _coefficients, arrows, "the instruments predict a predictor exactly")
    notes = (*weak_instrument_notes(fit._estimates, fit._labels), *found.warnings)
    warn(*notes)
    layout = fit._labels.layout
    in_equations = layout.arrows[:, [x.target for x in layout.instrumented]].any(axis=1)
    fallible = np.flatnonzero(in_equations & is_factor(layout) & (not fit.consistent))
    return HausmanTest(
        **vars(replace(found, warnings=notes)), _fallible=tuple(fit._labels.of(fallible))
    )


def _coefficients(_: Stack, estimates: Estimates) -> Floats:
    return residual_coefficients(estimates)
