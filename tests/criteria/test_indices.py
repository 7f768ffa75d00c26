"""Quality indices, beyond the reference cases."""

import numpy as np
import pytest

import pathmod as pm
from pathmod.criteria import admissibility, discrepancy
from tests.support import BASE, close, quietly


def test_shares_of_r_squared_come_from_the_rank_correlations(mobi):
    fit = pm.sempls(BASE, mobi, method="kendall", tol=1e-2)
    corr = fit.construct_correlations
    full = corr["Loy"] @ fit.path_coefficients["Loy"]
    close(fit.f_squared()["Loy"]["Image"], (full - corr["Loy"]["Sat"] ** 2) / (1 - full))
    close(fit.r_squared_contributions()["Loy"].sum(), 1)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"consistent": True}, "relative_gof", "pass that bound"),
        ({"pairwise": True}, "relative_gof", "pass that bound"),
        ({"method": "polychoric"}, "residuals", "overshoot"),
        ({"weights": "CUSCO"}, "path_analysis", "weights="),
    ],
)
def test_numbers_without_a_meaning_are_refused(mobi, options, method, message):
    fit = pm.sempls(BASE.replace("Image + Sat", "Sat"), mobi, **options)
    with pytest.raises(pm.PathmodError, match=message):
        getattr(fit, method)()


def test_a_missing_gof_is_explained(mobi):
    fit = pm.sempls("CUSA1 ~ IMAG1", mobi)
    assert "GoF needs a Mode A block" in repr(fit.gof())
    with pytest.warns(pm.PathmodWarning, match="block of several indicators"):
        fit.relative_gof()


def test_fixed_weights_are_no_free_parameters(mobi):
    composites = BASE.replace("=~", "<~")
    free, fixed = (pm.sempls(composites, mobi, modes=x).fit_indices()["df"] for x in (None, "unit"))
    assert fixed - free == 4 + 2 + 2


def test_contributions_sum_to_one_and_a_full_model_has_no_test(ecsi, mobi):
    close(ecsi.r_squared_contributions().sum()[1:], 1)
    assert ecsi.path_analysis()["df"] == 9
    with pytest.raises(pm.ModelError, match="df = 0"):
        pm.sempls(BASE, mobi).path_analysis()


@pytest.mark.parametrize(("mode", "free_weights"), [("B", 1 + 2), ("pca", 0), ("unit", 0)])
def test_weights_that_ignore_the_other_blocks_cost_no_degrees_of_freedom(mobi, mode, free_weights):
    fit = pm.sempls("V <~ PERV1 + PERV2; Sat <~ CUSA1 + CUSA2 + CUSA3; Sat ~ V", mobi, modes=mode)
    correlations, within_blocks, paths = 10, 1 + 3, 1
    assert fit.fit_indices()["df"] == correlations - within_blocks - paths - free_weights


@pytest.mark.parametrize("like", [None, "adanco"])
@pytest.mark.parametrize("composite", ["Value", "Expectation"])
def test_the_short_check_of_the_implied_matrix_agrees_with_its_eigenvalues(mobi, like, composite):
    model = pm.datasets.ECSI.replace(f"{composite} =~", f"{composite} <~")
    with quietly():
        fit = pm.sempls(model, mobi.head(60), like=like, consistent=True)
        refits = pm.bootsempls(fit, 2, seed=1)._replication.estimates(range(400))
    refits = refits.take(np.flatnonzero(refits.ok))
    matrices = discrepancy.observed_and_implied(refits, saturated=False)[1]
    expected = np.linalg.eigvalsh(matrices.T)[:, 0] > -1e-8
    assert 0 < expected.mean() < 1
    assert (admissibility.checks(refits)[-1] == expected).all()
