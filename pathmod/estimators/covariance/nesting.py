"""``chi_square_difference``: the test of a model against one that it is nested in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pathmod.display import numbers
from pathmod.display.calls import recorded
from pathmod.display.documents import Heading, Part, Result
from pathmod.display.tables import Style, Table, styled
from pathmod.engine.linalg import Ints
from pathmod.errors import ModelError, OptionError, listing, warn
from pathmod.estimators.covariance.indices import Test
from pathmod.estimators.covariance.matrices import inner
from pathmod.estimators.covariance.minimisation import minimum_from
from pathmod.estimators.covariance.options import Method
from pathmod.estimators.covariance.result import CbsemFit
from pathmod.estimators.covariance.robust import Scaling, weighted_slopes
from pathmod.estimators.covariance.view import View

STYLE = Style(column_decimals={"df": 0, "df_difference": 0})
SCALED_BY = {
    "mlm": "The difference is scaled as by Satorra and Bentler (2001).",
    "mlr": "The difference is scaled as by Satorra and Bentler (2001).",
    "wlsmv": "The difference is scaled and shifted as by Satorra (2000).",
}

_ROUNDING = 1e-6
_NESTED_BELOW = 1e-4  # the chi-square of the fuller model on the other's implied moments


@dataclass(frozen=True, eq=False, repr=False)
class ChiSquareDifference(Result):
    """``statistic`` is compared with the chi-square distribution on ``df``.

    ``table`` has a row for the full and one for the restricted model.
    """

    _TITLE = "Chi-square difference"

    statistic: float
    df: int
    p_value: float
    table: Table
    warnings: tuple[str, ...]
    _estimator: str

    def _parts(self) -> Iterator[Part]:
        yield Heading("Chi-square difference test")
        yield styled(self.table.loc[:, :"chi_square_difference"].iloc[:, :-1], style=STYLE)
        if not np.isnan(self.p_value):
            yield (
                f"Null hypothesis: the restrictions hold. The statistic is {self.statistic:.3f} on "
                f"{self.df} df, {numbers.p_stated(self.p_value)}."
            )
        yield from filter(None, [SCALED_BY.get(self._estimator)])
        yield from self.warnings


@recorded
def chi_square_difference(first: CbsemFit, second: CbsemFit) -> ChiSquareDifference:
    """Test whether a restricted model fits worse than one that it is nested in.

    Parameters
    ----------
    first, second
        Results of ``cbsem`` on the same rows, columns and groups, by the same estimator. The one
        with more degrees of freedom is the restricted one. That it is nested is checked.

    Returns
    -------
    ChiSquareDifference
        Its ``statistic`` is scaled under MLM, MLR and WLSMV.

    References
    ----------
    Satorra and Bentler (2001). A scaled difference chi-square test statistic for moment structure
    analysis. Psychometrika 66.

    Bentler and Satorra (2010). Testing model nesting and equivalence. Psychological Methods 15.

    Examples
    --------
    >>> import pathmod as pm
    >>> free = "Value =~ PERV1 + PERV2; Sat =~ CUSA1 + a*CUSA2 + b*CUSA3; Sat ~ Value"
    >>> fits = (pm.cbsem(text, pm.datasets.mobi(), "mlr") for text in (free, free + "; a == b"))
    >>> test = pm.chi_square_difference(*fits)
    >>> round(test.statistic, 3), test.df
    (0.332, 1)
    """
    for fit in (first, second):
        if not isinstance(fit, CbsemFit):
            raise OptionError(
                f"chi_square_difference takes results of cbsem, not {type(fit).__name__}."
            )
        fit._require_whole("chi_square_difference")
        fit._require_test("chi_square_difference")
    full, restricted = sorted((first, second), key=lambda fit: fit._test.df)
    order = _check_alike(full, restricted)
    if full._test.df == restricted._test.df:
        raise ModelError(
            f"Both models have {full._test.df} degrees of freedom, so neither restricts the other. "
            "compare_fits sets them side by side."
        )
    notes = _check_nested(full, restricted, order)
    test, more = difference(full, restricted, order)
    warn(*notes, *more)
    indices = [fit.fit_indices() for fit in (full, restricted)]
    shown = ("df", "aic", "bic", "chi_square", "chi_square_scaled")
    columns = {name: [x[name] for x in indices] for name in shown if name in indices[0]}
    found = {
        "chi_square_difference": test.chi_square,
        "df_difference": test.df,
        "p_value": test.p_value,
    }
    columns |= {name: [np.nan, x] for name, x in found.items()}
    table = styled(columns, ["full", "restricted"], style=STYLE)
    return ChiSquareDifference(
        test.chi_square, test.df, test.p_value, table, (*notes, *more), full._method.estimator
    )


def check_testable(method: Method) -> None:
    if method.estimator == "uls":
        raise OptionError(
            "The difference of two ULS statistics has no chi-square distribution. Use "
            "estimator='ml'."
        )


def _check_alike(full: CbsemFit, restricted: CbsemFit) -> Ints:
    """Where the full model's columns stand among the restricted one's."""
    ours, theirs = full._specification, restricted._specification
    if full._method.name != restricted._method.name:
        raise OptionError(
            f"The fits are by {full._method.name} and {restricted._method.name}. Give both the "
            "same estimator= and missing=."
        )
    check_testable(full._method)
    if apart := sorted(set(ours.columns) ^ set(theirs.columns)):
        raise ModelError(
            f"Only one of the models has {listing(apart)}, so they are not nested. Keep a column "
            "in both, and fix its path or loading with '0*'."
        )
    order = np.array([theirs.columns.index(name) for name in ours.columns])
    if ours.groups != theirs.groups:
        raise OptionError("The fits differ in their groups. Give both the same by= and groups=.")
    if [ours.is_ordinal(at) for at in range(len(order))] != list(map(theirs.is_ordinal, order)):
        raise OptionError("The fits differ in their ordinal columns. Give both the same ordered=.")
    one, other = full._discrepancy, restricted._discrepancy
    sd = np.sqrt(one.sample.diagonal(axis1=1, axis2=2))
    gaps = (one.sample - other.sample[:, order][:, :, order]) / sd[:, None] / sd[:, :, None]
    moved = (
        0.0 if one.mean is None or other.mean is None else (one.mean - other.mean[:, order]) / sd
    )
    if full._sizes != restricted._sizes or max(np.abs(gaps).max(), np.abs(moved).max()) > _ROUNDING:
        raise OptionError(
            f"The fits rest on different data ({full.N:,} and {restricted.N:,} rows). Fit both to "
            "the same table."
        )
    return order


@np.errstate(all="ignore")
def _check_nested(full: CbsemFit, restricted: CbsemFit, order: Ints) -> list[str]:
    """The full model must reproduce whatever the restricted one implies."""
    point, own = restricted._minimum.point, full._discrepancy
    has_means = own.mean is not None and point.structure.has_means
    implied = replace(
        own,
        sample=point.implied[:, order][:, :, order],
        mean=point.implied_means[:, order] if has_means else own.mean,
        patterns=None,
        products=None,
    )
    found = minimum_from(
        implied, full._minimum.point, full._minimum.units, Method.maxit, Method.tol
    )
    if (left := found.value * own.cases.sum()) < _NESTED_BELOW:
        return []
    if found.converged:
        raise ModelError(
            "The models are not nested: the one with fewer degrees of freedom cannot reproduce "
            f"what the other implies (chi-square {left:.3g}). compare_fits sets them side by side."
        )
    return [
        "That the models are nested could not be confirmed: the full one did not converge on what "
        "the restricted one implies. The test holds only if they are."
    ]


def difference(
    full: CbsemFit, restricted: CbsemFit, order: Ints | None = None
) -> tuple[Test, list[str]]:
    """For fits that are known to be nested."""
    gap, df = (
        restricted._test.chi_square - full._test.chi_square,
        restricted._test.df - full._test.df,
    )
    if gap < -_ROUNDING:
        raise ModelError(
            f"The restricted model fits better, by a chi-square of {-gap:.3g}. So the models are "
            "not nested, or the other missed its minimum: give it starting values from this one."
        )
    scaling = None
    if full._method.estimator == "wlsmv":
        assert order is not None
        scaling = _of_ordinal(full, restricted, order)
    elif full._scaling and restricted._scaling:
        scaling = Scaling(restricted._scaling.trace - full._scaling.trace * bool(full._test.df))
    test = Test(max(gap, 0.0), df, scaling).scaled
    note = (
        "The scaling factor of the difference is not positive, so there is no test. That happens "
        "in small samples, and when the full model fits badly."
    )
    return test, [note] * bool(np.isnan(test.chi_square))


def _of_ordinal(full: CbsemFit, restricted: CbsemFit, order: Ints) -> Scaling:
    """√W U √W projects on the directions that only the full model has."""
    weights, gamma = full._discrepancy.weights, full._discrepancy.gamma
    assert weights is not None and gamma is not None
    root = np.sqrt(weights[0])
    used = (root > 0).astype(float)
    order = np.append(order, len(order)) if full._specification.has_means else order
    own = weighted_slopes(View(full._minimum.point), used)
    theirs = weighted_slopes(View(restricted._minimum.point), used, order)
    shared = np.linalg.lstsq(own, theirs)[0]
    basis, upper = np.linalg.qr(root[:, None] * own)
    extra = root[:, None] * (
        basis @ np.linalg.qr(upper @ shared, "complete")[0][:, shared.shape[1] :]
    )
    inside = extra.T @ gamma[: len(root), : len(root)] @ extra
    return Scaling(float(inside.trace()), float(inner(inside, inside)))
