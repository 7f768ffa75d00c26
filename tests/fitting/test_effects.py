"""Direct, indirect and total effects, and defined parameters."""

import pytest

import pathmod as pm
from tests.support import BASE, close

LABELLED = BASE.replace("Sat ~ Image", "Sat ~ a*Image").replace("Image + Sat", "c*Image + b*Sat")


def test_effects_and_definitions(mobi):
    fit = pm.sempls(
        LABELLED + "ab := a*b; share := ab/(ab + c); odd := -a^2 + 2^-1", mobi, wscheme="path"
    )
    close(fit.specific_indirect_effects("Image -> Sat -> Loy"), 0.354331, 1e-5)
    values, effects = fit.defined_parameters(), fit.effects().loc["Image -> Loy"]
    close(values[["c", "ab", "share"]], [*effects[:2], effects["indirect"] / effects["total"]])
    close(values["odd"], 0.5 - values["a"] ** 2)
    boot = pm.bootsempls(fit, 50, seed=1)
    close(boot.replicates("defined_parameters")["ab"], boot.t["beta_1_2"] * boot.t["beta_2_3"])
    close(boot.replicates("specific_indirect_effects"), boot.replicates("indirect_effects"))
    with pytest.raises(pm.ModelError, match="no path Loy -> Sat"):
        fit.specific_indirect_effects(["Image", "Loy", "Sat"])


@pytest.mark.filterwarnings("ignore:p and the interval disagree")
def test_undefined_parameters_are_named(mobi):
    fit = pm.sempls(LABELLED + "root := sqrt(c - 0.2)", mobi, wscheme="path")
    with pytest.warns(pm.PathmodWarning, match="'root' had no value in up to"):
        assert (
            pm.bootsempls(fit, 50, seed=1).summary(of="defined_parameters").table["Lower"]["root"]
            > 0
        )
    with pytest.warns(pm.PathmodWarning, match="'root' has no value"):
        pm.sempls(LABELLED + "root := log(-a)", mobi).defined_parameters()


def test_routes_have_a_cap(mobi):
    names = list(mobi)[:20]
    fit = pm.sempls(
        "\n".join(f"{y} ~ {' + '.join(names[:at])}" for at, y in enumerate(names) if at), mobi
    )
    with pytest.raises(pm.ModelError, match="more than 10,000"):
        fit.specific_indirect_effects()
    routes = fit.specific_indirect_effects(from_=names[0], to=names[6])
    assert len(routes) == 2**5 - 1
    close(routes.sum(), fit.effects()["indirect"][f"{names[0]} -> {names[6]}"])
