"""The operator says what a construct is, and the mode only how it is weighted."""

import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, FORMATIVE, NESTED, REP, close, paths, warned


def test_a_composite_in_mode_a_is_not_corrected(mobi):
    composites = pm.sempls(BASE.replace("=~", "<~"), mobi, modes="A", consistent=True)
    plain = pm.sempls(BASE, mobi)
    close(paths(composites), paths(plain))
    close(composites.outer_loadings, plain.outer_loadings)
    assert composites.reliability().isna().all(axis=None)
    assert "Composites in Mode A: Image, Sat and Loy" in " ".join(
        repr(composites.summary()).split()
    )


def test_a_composite_in_mode_a_has_free_correlations(mobi):
    """The values are cSEM 0.6.1's."""
    model = pm.removeLVs(pm.datasets.ECSI.replace("=~", "<~"), "Complaints")
    fit = pm.sempls(model, mobi, wscheme="path", modes="A")
    close(fit.fit_indices()[["df", "srmr_saturated"]], [185, 0.057585627284], 1e-7)
    own = list(model.blocks["Quality"])
    close(fit.implied_correlations().loc[own, own], mobi[own].corr())
    assert fit.coef()["Path"]["gam_1_1"] == "IMAG1 -> Image"


@pytest.mark.parametrize(
    "index",
    [
        lambda fit: fit.gof(),
        lambda fit: fit.communality(),
        lambda fit: fit.dgrho(),
        lambda fit: fit.qSquared(3),
        lambda fit: pm.rebus(fit, 2, random_starts=0, seed=1).table,
    ],
)
def test_the_indices_of_mode_a_hold_for_composites_too(mobi, index):
    close(index(pm.sempls(BASE.replace("=~", "<~"), mobi, modes="A")), index(pm.sempls(BASE, mobi)))


def test_components_in_mode_a_stay_composites(mobi):
    fit = pm.sempls(NESTED.replace("=~", "<~"), mobi, modes="A")
    close(fit.gof(), pm.sempls(NESTED, mobi).gof())
    assert fit.coef().index.str.contains("gam|beta").all()


def test_mode_b_on_a_factor_is_named_where_it_stops_the_correction(mobi):
    fit, said = warned(lambda: pm.sempls(BASE, mobi, modes={"Image": "B"}, consistent=True))
    assert "does not correct 'Image', in spite of '=~'" in said
    close(paths(fit), paths(pm.sempls(FORMATIVE, mobi, consistent=True)))


def test_mode_a_does_not_make_a_mixed_block_a_factor(mobi):
    with pytest.raises(pm.OptionError, match="'Sat' is written as both"):
        pm.sempls(BASE + "Sat <~ PERV1", mobi, modes="A", consistent=True)


@pytest.mark.parametrize("scheme", ["centroid", "path"])
@pytest.mark.parametrize(
    "model", ["LIKE ~ COMP + {}", "H =~ COMP; LIKE ~ H + {}", "LIKE ~ COMP + {} + COMP:p_1"]
)
def test_only_the_dependent_predictors_are_named(scheme, model):
    data = pm.datasets.corp_rep()
    data = data.join(pd.get_dummies(data.serviceprovider, prefix="p"))
    with pytest.raises(
        pm.EstimationError, match="of 'p_1', 'p_2', 'p_3' and 'p_4' cannot"
    ) as caught:
        pm.sempls(REP + model.format("p_1 + p_2 + p_3 + p_4"), data, wscheme=scheme)
    assert "COMP" not in str(caught.value) and "such as 'p_4'" in str(caught.value)
    assert ("structural=" in str(caught.value)) == (scheme == "centroid")
    assert pm.sempls(REP + model.format("p_1 + p_2 + p_3"), data, wscheme=scheme).converged


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca, pm.cbsem])
def test_two_sets_of_dummies_need_two_removals(mobi, estimator):
    data = mobi.join([pd.get_dummies(mobi.index % k, prefix=x) for x, k in (("d", 2), ("e", 3))])
    with pytest.raises(pm.PathmodError, match="Remove 2 of them, such as 'd_1' and 'e_2'"):
        estimator("CUSCO ~ IMAG1 + d_0 + d_1 + e_0 + e_1 + e_2", data)
    assert estimator("CUSCO ~ IMAG1 + d_0 + e_0 + e_1", data).converged


def test_a_main_effect_is_not_the_one_to_remove(mobi):
    data = mobi.join(pd.get_dummies(mobi.index % 3, prefix="d"))
    with pytest.raises(pm.EstimationError, match="such as 'd_1'"):
        pm.sempls(
            "CUSCO ~ IMAG1 + d_0 + d_1 + d_2 + IMAG1:d_2", data, interaction="product_indicator"
        )
    with pytest.raises(pm.EstimationError, match="such as 'd_1'"):
        pm.sempls("CUSCO ~ IMAG1 + d_0 + d_1 + d_2 + IMAG1:d_2", data)
