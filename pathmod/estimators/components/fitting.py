"""``gsca``: an estimator and a fit that every analysis of a PLS fit accepts."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, NoReturn, Self

import numpy as np

from pathmod.arguments import choice, number_between, whole_number
from pathmod.data.ordinal import checked_ordered
from pathmod.data.preparation import Treatment
from pathmod.data.sample import Sample
from pathmod.display.calls import recorded
from pathmod.engine import linalg
from pathmod.engine.estimates import Estimates
from pathmod.engine.estimation import Guide, complete, start_weights
from pathmod.engine.linalg import Floats
from pathmod.engine.pool import Pool
from pathmod.engine.settings import Settings
from pathmod.engine.stack import Stack
from pathmod.errors import EstimationError, OptionError, listing
from pathmod.estimators.components.alternation import alternate, explained_shares
from pathmod.estimators.singularity import why_singular
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.fit import Fit
from pathmod.fitting.options import Options, check_options, checked_missing
from pathmod.fitting.sempls import prepared, suits_sempls
from pathmod.fitting.traits import Trait
from pathmod.model.checks import check_connected, suits_cbsem
from pathmod.model.model import Model
from pathmod.model.relations import model_error
from pathmod.syntax.parser import as_model


class GscaEstimator(Estimator):
    trait = Trait.GSCA

    @classmethod
    def of(cls, model: Model, options: Options) -> Estimator:
        _check_structure(model, options.family)
        return super().of(model, options)

    @property
    def name(self) -> str:
        return "GSCA"

    @property
    def procedure(self) -> str:
        return "Alternating least squares"

    def own_indices(self, estimates: Estimates) -> dict[str, Floats]:
        return explained_shares(estimates)

    def estimate(self, stack: Stack, guide: Guide | None = None) -> Estimates:
        stage, settings = self.plan.last, self.plan.settings
        pool = Pool(stack.mean, stack.sd, stage.variables, self.plan.fills_gaps)
        with np.errstate(all="ignore"):
            start = start_weights(stack, stage.layout, settings, guide)
            solution = alternate(stack, stage.layout, settings, start)
            return complete(solution, stack, stage.layout, settings, pool, guide)


def _check_structure(model: Model, family: str) -> None:
    def others() -> str:
        suited = {"sempls": suits_sempls(model), "cbsem": suits_cbsem(model)}
        names = listing((name for name, takes in suited.items() if takes), quote=False, last="or")
        return f" Use {names}." if names else ""

    for term in model.interactions:
        raise model_error(f"{family.lower()} has no interactions.{others()}", term.span)
    for name in model.higher_order:
        problem = f"{family.lower()} has no higher-order constructs such as {name!r}.{others()}"
        raise model_error(problem, model._span_of(name))
    for loop in model.loops:
        closing = [r for r in model.relations if r.op == "~" and set(r.names) <= set(loop)]
        raise model_error(
            f"this path closes a feedback loop through {listing(loop)}, on which GSCA's least "
            f"squares are biased.{others()}",
            closing[-1].span,
        )
    check_connected(model)


class ComponentFit(Fit):
    """A fit whose weights minimise one criterion, and need no inner proxies."""

    @classmethod
    def _of(
        cls, estimator: Estimator, sample: Sample, guide: Guide | None = None, quiet: bool = False
    ) -> Self:
        _check_blocks(estimator, sample)
        return super()._of(estimator, sample, guide, quiet)

    @property
    def inner_weights(self) -> NoReturn:
        """Refused: GSCA forms no inner proxies."""
        raise self._only_in_pls("inner_weights")

    @property
    def weighting_scheme(self) -> NoReturn:
        """Refused: GSCA forms no inner proxies."""
        raise self._only_in_pls("weighting_scheme")

    @property
    def Hanafi(self) -> NoReturn:
        """Refused: these criteria describe the PLS iteration."""
        raise self._only_in_pls("Hanafi")

    def _only_in_pls(self, name: str) -> OptionError:
        return OptionError(
            f"{name} belongs to the PLS algorithm. For {self.method_name}, see fit_indices()."
        )


class GscaFit(ComponentFit):
    """A model fitted by GSCA. It has the tables of ``Fit``, but no inner weights and no Q².

    Its ``fit_indices`` begin with ``fit``, the share of all variance explained, and ``afit``.
    """

    _TITLE = "GSCA"


def _check_blocks(estimator: Estimator, sample: Sample) -> None:
    """Unlike Mode A, GSCA inverts the correlations of ``=~`` blocks too."""
    stack = sample.stack()
    for name, block in estimator.model.blocks.items() if stack.failures.ok[0] else ():
        own = np.array([sample.columns.index(member) for member in block])
        if reason := why_singular(linalg.submatrix(stack.corr, own, own), block, sample.n):
            raise EstimationError(f"{estimator.name} cannot weight the block of {name!r}. {reason}")


@recorded
def gsca(
    model: Model | str,
    data: Any = None,
    *,
    cov: Any = None,
    n: int | None = None,
    maxit: int = 1000,
    tol: float = 1e-8,
    method: str = "pearson",
    dominant: str | Sequence[str] | Mapping[str, str] | None = None,
    missing: str | None = None,
    na_values: Any = None,
    weights: Any = None,
    ordered: bool | str | Sequence[str] | None = None,
    cluster: Any = None,
) -> GscaFit:
    """Fit a path model by generalised structured component analysis.

    The weights maximise the variance explained in the ``=~`` indicators and the endogenous
    constructs together. ``bootsempls`` gives standard errors.

    Parameters
    ----------
    model, data, cov, n, dominant, missing, na_values, weights, ordered, cluster
        As in ``sempls``.
    maxit, tol
        Stop when no weight changes by ``tol``. After ``maxit`` passes the fit is returned with
        ``converged=False``.
    method
        "pearson", or "polychoric" for ordinal items.

    Returns
    -------
    GscaFit
        A ``Fit`` whose ``fit_indices()`` also hold FIT and AFIT.

    References
    ----------
    Hwang and Takane (2004). Generalized structured component analysis. Psychometrika 69.

    Examples
    --------
    >>> import pathmod as pm
    >>> fit = pm.gsca(pm.datasets.ECSI, pm.datasets.mobi())
    >>> fit.fit_indices()[["fit", "afit"]].round(3).to_dict()
    {'fit': 0.533, 'afit': 0.529}
    """
    model = as_model(model)
    choice("method", method, ("pearson", "polychoric"))
    # No scheme has this name, so the PLS iteration cannot run on these settings by mistake.
    settings = Settings(
        "none", number_between("tol", tol, 0), whole_number("maxit", maxit), "absolute"
    )
    options = Options(
        settings,
        checked_missing(missing),
        method,
        dominant=copy(dominant),
        family="GSCA",
        ordered=checked_ordered(ordered),
    )
    check_options(options)
    how = Treatment(na_values=na_values, weights=weights, cluster=cluster)
    return GscaFit._of(*prepared(GscaEstimator, model, options, data, cov, n, how))
