"""The analytic derivatives of every estimator, against differences of its function."""

import numpy as np
import pytest

from pathmod.estimators.covariance import matrices, uncertainty
from pathmod.estimators.covariance.slopes import slope_at
from tests.estimators.models import ITEMS, TANGLE, WITH_MEANS, central_differences, fitted
from tests.support import close

ORDINAL = {"table": "cbsem_ordinal", "estimator": "wlsmv"}
FITS = {
    **{name: (TANGLE, {"estimator": name}) for name in ("ml", "gls", "uls", "adf")},
    **{
        f"{name} in groups": (WITH_MEANS, {"estimator": name, "by": "group"})
        for name in ("ml", "gls", "uls", "adf")
    },
    "fiml": (WITH_MEANS, {"table": "cbsem_missing", "missing": "fiml", "by": "group"}),
    "ordinal": (TANGLE.replace("age", "y1"), {**ORDINAL, "ordered": True}),
    "mixed": (TANGLE, {**ORDINAL, "ordered": [x for x in ITEMS if x not in ("y1", "b2")]}),
}


@pytest.fixture(params=FITS)
def fit(request):
    model, options = FITS[request.param]
    return fitted(model, maxit=3, **options)


def test_the_gradient_and_the_hessian(fit):
    structure = fit._specification.structure
    at = fit._minimum.point.parameters * np.random.default_rng(1).uniform(
        0.95, 1.05, structure.count
    )

    def slope(parameters):
        return slope_at(fit._discrepancy, structure.at(parameters))

    close(-slope(at).descent, central_differences(lambda x: slope(x).value / 2, at), 1e-6)
    close(slope(at).hessian, central_differences(lambda x: -slope(x).descent, at), 1e-5)
    stack = slope(np.array([at * 1.01, at]))
    close(stack.hessian[1], slope(at).hessian)


@pytest.mark.parametrize("standardised", [False, True])
def test_the_slopes_of_the_rows(fit, standardised):
    specification, point, thresholds = (
        fit._specification,
        fit._minimum.point,
        fit._discrepancy.thresholds,
    )

    def values(parameters):
        moved = point.structure.at(parameters)
        return uncertainty.row_values(specification, moved, thresholds, standardised)[:, 0]

    found = uncertainty.row_quantities(specification, point, thresholds, standardised, None)
    close(found.values, values(point.parameters))
    close(
        found.slopes[:, : len(point.parameters)],
        central_differences(values, point.parameters),
        1e-7,
    )


def test_a_matrix_without_an_inverse_affects_no_other():
    stack = np.array([np.eye(2) * at for at in (1, 0, 2, 4, 0)])[:, None]
    close(matrices.plain_inverse(stack)[:, 0, 0, 0], [1, np.nan, 0.5, 0.25, np.nan])
    close(matrices.log_determinant(stack)[:, 0], 2 * np.log([1, np.nan, 2, 4, np.nan]))
