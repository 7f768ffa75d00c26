"""What a mixture asks of a covariance-based fit, and the reason when it refuses."""

from collections.abc import Iterator

import numpy as np

from pathmod.data.sample import RowSample
from pathmod.errors import DataError, ModelError, OptionError, listing
from pathmod.estimators.covariance.defaults import MOST_PARAMETERS
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.fitting.fitted import Fitted
from pathmod.model.relations import model_error
from pathmod.segments.factors.sharing import ClassModel
from pathmod.segments.requirements import few_valued


def rows_for_mixtures(fit: object, purpose: str) -> RowSample:
    if not isinstance(fit, CbsemFit):
        instead = " For composites, use fimix or pos." * isinstance(fit, Fitted)
        given = f"a fit by {fit.method_name}" if isinstance(fit, Fitted) else type(fit).__name__
        raise OptionError(f"{purpose} takes a result of cbsem, not {given}.{instead}")
    sample = fit._sample.rows(purpose)
    if fit._specification.groups:
        raise OptionError(
            f"{purpose} looks for classes within one group. Fit again without by=, to all rows "
            "or to those of one group."
        )
    if fit._method.estimator != "ml":
        ordinal = " and without ordered=" * (fit._method.estimator == "wlsmv")
        raise OptionError(
            f"{purpose} rests on the normal likelihood within each class, so it does not go with "
            f"{fit._method.estimator.upper()}. Fit again with estimator='ml'{ordinal}."
        )
    if sample.has_gaps:
        raise DataError(
            f"{purpose} needs each row's own answers to all columns, and this fit keeps rows with "
            "gaps. Fit again with missing='listwise'."
        )
    for relation in (x for x in fit.model.relations if x.op == "~1"):
        raise model_error(
            f"{purpose} sets the intercepts itself, by equal=. Leave out the lines with '~ 1'.",
            relation.span,
        )
    fit._require_test(purpose)
    return sample


def _two_valued(sample: RowSample) -> list[str]:
    return [sample.columns[at] for at in np.flatnonzero(few_valued(sample, 2))]


def cautions(sample: RowSample) -> Iterator[str]:
    if two := _two_valued(sample):
        yield f"Two values, as in {listing(two)}, are far from normal and can pass for two classes."


def check_classes(model: ClassModel, sample: RowSample, classes: int, purpose: str) -> None:
    if classes == 1:
        return
    predictors = {source for source, _ in model.one.model.paths}
    if two := [name for name in _two_valued(sample) if name in predictors]:
        raise DataError(
            f"{purpose} takes every column as normal within a class, so a class would collapse on "
            f"the two values of {listing(two)}. Leave it out of the model, and describe the "
            "classes by it with profile()."
        )
    if model.shared.all():
        raise OptionError("equal= leaves nothing that could differ between classes. Name less.")
    count = len(model.shared) + (classes - 1) * int((~model.shared).sum())
    if count > MOST_PARAMETERS:
        raise ModelError(
            f"{classes} classes have {count:,} free parameters; the limit of {purpose} is "
            f"{MOST_PARAMETERS:,}. Ask for fewer classes, or name more in equal=."
        )
