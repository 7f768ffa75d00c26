"""Consistent PLS with products and with higher-order constructs."""

from collections import Counter

import numpy as np
import pytest

import pathmod as pm
from tests.support import blocks, close, direct, quietly, simulated

NESTED = "X =~ x1 + x2 + x3; A =~ a1 + a2; B =~ b1 + b2 + b3; C =~ c1 + c2 + c3 + c4\n"
NESTED += "Y =~ y1 + y2 + y3; H ~ X; Y ~ H + X; H {} A + B + C"


def test_products_follow_the_rule_of_stand_ins_row_by_row():
    """With squares beside a three-way term, a dummy, a given reliability and weights."""
    data, weights = simulated("moderated").query("region != 'west'"), np.arange(363) % 3 + 1
    terms = ["A", "B", "C", "region", "A:A", "B:B", "A:B", "A:C", "B:C", "A:region", "A:B:C"]
    model = blocks("ABY") + "C =~ c1; Y ~ " + " + ".join(terms)
    options = {"reliabilities": {"C": 0.8}, "categorical": "region", "weights": weights}
    fit = pm.sempls(model, data, consistent=True, **options)
    scores, rho = fit.factor_scores, fit.reliability()["rho_a"]

    def stand_in(name, power):
        if name == "region":
            return (data.region == "south") * 1.0
        h, v = scores[name] / np.average(scores[name] ** 2, weights=weights) ** 0.5, 1 - rho[name]
        forms = h, h**2 - v, h**3 - 3 * v * h, h**4 - 6 * v * h**2 + 3 * v**2
        return forms[power - 1] / rho[name] ** (power / 2)

    def mean(term):
        factors = [stand_in(*pair) for pair in Counter(term.split(":")).items()]
        return np.average(np.prod(factors, axis=0), weights=weights)

    cov = np.array([[mean(f"{s}:{t}") - mean(s) * mean(t) for t in [*terms, "Y"]] for s in terms])
    slopes = np.linalg.solve(cov[:, :-1], cov[:, -1])
    close(direct(fit)[[f"{x} -> Y".replace("region", "region[south]") for x in terms]], slopes)
    close(fit.rSquared().loc["Y"], slopes @ cov[:, -1])
    close(fit.interaction_sd["A:B"], cov[6, 6] ** 0.5)


def test_a_population_with_products_is_recovered():
    paths = "Y ~ 0.3*A + 0.2*B + 0.1*C + 0.2*A:B + 0*A:C + 0*B:C + 0.15*A:A + 0.1*A:B:C"
    items = blocks("ABCY").replace("~ ", "~ 0.8*").replace("+ ", "+ 0.7*")
    study = pm.monte_carlo(
        items + paths + "; A ~~ 0.4*B", 40_000, 2, of="paths", consistent=True, seed=1
    )
    close(study.table["mean"], study.table["true"], 0.02)
    fit = pm.sempls(study._study.estimator.model, study.sample(0), consistent=True)
    implied = fit.outer_loadings["A"]["a1"] * fit.construct_correlations["A"]["A:B:C"]
    close(fit.cross_loadings["A:B:C"]["a1"], implied, 0.02)


def test_a_common_factor_has_no_values_in_the_units_of_its_answers():
    fit = pm.sempls(blocks("ABY") + "Y ~ A + B + A:B", simulated("moderated"), like="csem")
    close(pm.simple_slopes(fit).table["Estimate"]["change per SD"], direct(fit)["A:B -> Y"])
    with pytest.raises(pm.OptionError, match="common factor"):
        pm.simple_slopes(fit, units="percentile")


@pytest.mark.parametrize(("operator", "name"), [("=~", "factor"), ("<~", "composite")])
@pytest.mark.parametrize("scheme", ["centroid", "path"])
def test_the_second_stage_fits_the_corrected_correlations(operator, name, scheme):
    data, options = (
        simulated(f"higher_{name}"),
        {"consistent": True, "wscheme": scheme, "tol": 1e-12},
    )
    fit = pm.sempls(NESTED.format(operator), data, **options)
    first_order = NESTED.partition("H ~ X")[0] + "A ~ X; B ~ X; C ~ X; Y ~ A + B + C + X"
    first = pm.sempls(first_order, data, **options)
    second = pm.sempls(
        f"H ~ X; Y ~ H + X; H {operator} A + B + C",
        cov=first.construct_correlations,
        n=fit.N,
        **options,
    )
    close(direct(fit), direct(second))
    close(fit.reliability().loc["H"], second.reliability().loc["H"])
    close(fit.outer_loadings["X"].filter(like="x"), first.outer_loadings["X"].filter(like="x"))
    close(fit.factor_scores.std(), np.ones(6))


@pytest.mark.parametrize(("operator", "name"), [("=~", "factor"), ("<~", "composite")])
def test_a_true_model_fits_exactly(operator, name):
    data = simulated(f"higher_{name}_exact")
    fit = pm.sempls(NESTED.format(operator), cov=data.cov(), n=500, consistent=True)
    close(fit.fit_indices()["srmr"], 0, 1e-7)
    assert fit.admissibility().all()
    through = fit.outer_loadings["A"]["a1"] * fit.outer_loadings["H"]["A"]
    close(fit.cross_loadings.loc["a1", ["H", "X"]], [through, through * 0.5], 1e-7)


@pytest.mark.parametrize("form", ["two_stage", "van_riel"])
def test_components_that_are_not_distinct_fail(form):
    data = simulated("higher_factor")
    data = data.assign(a1=data.b1 + 0.1 * data.a1, a2=data.b2 + 0.1 * data.a2)
    with pytest.raises(pm.EstimationError, match="components of 'H'"), quietly():
        pm.sempls(NESTED.format("=~"), data, consistent=True, higher_order=form)


def test_a_preset_says_where_the_correction_is_not_its_programs():
    model, data = NESTED.format("=~"), simulated("higher_factor")
    with pytest.warns(pm.PathmodWarning, match="need not be cSEM's. Its method is higher_order="):
        pm.sempls(model, data, like="csem")
    followed = pm.sempls(model, data, like="csem", higher_order="van_riel", wscheme="factorial")
    assert not followed.warnings
    with pytest.warns(pm.PathmodWarning, match="products are .* need not be SmartPLS's.$"):
        model = blocks("ABY") + "Y ~ A + B + A:B"
        pm.sempls(model, simulated("moderated"), like="smartpls", consistent=True)


@pytest.mark.parametrize("operator", ["=~", "<~"])
def test_van_riel_says_where_it_is_biased(operator):
    how = {"consistent": True, "higher_order": "van_riel"}
    fit = pm.sempls(NESTED.format(operator), simulated("higher_factor"), **how)
    assert ("stay biased" in " ".join(repr(fit.summary()).split())) == (operator == "<~")
