"""The methods and the notes say what was done, with the right counts."""

import re

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.engine.conventions import USUAL
from pathmod.report.analysis_prose import on_analysis
from pathmod.report.convention_prose import SETTINGS, TOLD_BY_ANALYSES
from pathmod.report.estimation_prose import on_estimation, on_the_model
from pathmod.report.references import Bibliography
from tests.combinations.kinds import KINDS, PLAIN, survey
from tests.report.fits import FITS, bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")

SMALL = "A =~ a1 + a2 + a3; Y =~ y1 + y2 + y3; Y ~ A"


def of_fit(fit):
    cite = Bibliography()
    return " ".join(filter(None, [*on_estimation(fit, cite), *on_the_model(fit, cite)]))


def of(result):
    return on_analysis(result, Bibliography())


def test_draws_that_were_set_aside_count_once():
    fit = KINDS["consistent"].fit()
    redrawn = pm.bootsempls(fit, 20, seed=1, inadmissible="redraw")
    lost = redrawn.inadmissible
    assert lost and redrawn.failures.sum() == lost
    assert f"of {20 + lost} draws, after leaving out {lost} that gave an inadmissible" in of(
        redrawn
    )
    dropped = pm.bootsempls(fit, 20, seed=1, inadmissible="drop")
    summary, count = dropped.summary(of="paths"), f" {len(dropped.t)} bootstrap resamples"
    assert len(dropped.t) < 20
    assert count in of(dropped) and count in of(summary)
    assert count in pm.hypotheses_table(fit, summary).note


@pytest.mark.parametrize("analysis", [pm.compare_groups, pm.omnibus_test, pm.micom])
def test_only_the_permutations_that_were_used_count(analysis):
    own = {"alpha": 0.5} if analysis is pm.micom else {}
    fit = KINDS["consistent"].fit()
    result = analysis(fit, "group", permutations=50, inadmissible="drop", seed=1, **own)
    lost = sum(int(x.split()[0]) for x in result.warnings if "were dropped" in x)
    assert lost and f"with {50 - lost} usable permutations of 50 drawn" in of(result)


def test_a_categorical_moderator_gives_differences_in_slope():
    fit = pm.sempls(PLAIN + "M ~ region + region:A", survey(), categorical="region")
    note = pm.hypotheses_table(fit).note
    assert "The paths of region:A are differences in slope" in note
    assert "of standardised variables" not in note
    assert "In region:A, the dummies were not standardised" in of_fit(fit)


def test_the_constraints_of_a_covariance_based_model():
    lines = "M ~ e*A + e*B; Y ~ 0.3*M + B; b1 ~~ 0.5*b1; A ~~ 0*B; a1 ~~ a2"
    fit = pm.cbsem(PLAIN.replace("M ~ A + B; Y ~ M + B", lines), survey())
    said, note = of_fit(fit), pm.hypotheses_table(fit).note
    for sentence in (
        "The path A → M and the path B → M were held equal.",
        "The path M → Y was fixed at 0.3.",
    ):
        assert sentence in said and sentence in note
    assert "The residual variance of b1 was fixed at 0.5." in said
    assert "The covariance of A with B was fixed at 0." in said
    assert "allowed for a covariance of a1 with a2, beyond" in said
    assert "for the unstandardised values" in note and "b1" not in note
    grouped = SMALL.replace("a2", "c(1, NA)*a2").replace("Y ~ A", "Y ~ b*A")
    said = of_fit(pm.cbsem(grouped, survey(), by="group"))
    assert "The loading of a2 on A was fixed at 1 in group north." in said
    assert "The path A → Y was held equal across the groups." in said


def test_options_that_change_what_an_analysis_means():
    fit, data = pm.sempls(SMALL, survey()), survey()
    few = {"random_starts": 1, "seed": 1}
    for result, words in (
        (
            pm.measurement_invariance(SMALL, data, "group", partial=["a2 ~ 1"]),
            "was partial, with the intercept of a2 free",
        ),
        (pm.fit_test(fit, 19, as_composites=True), "all constructs taken as composites"),
        (pm.plspredict(fit, "fold", benchmark="all"), "given in advance. Predictions started"),
        (pm.cvpat(fit, fit, 3, 2, antecedents="direct"), "3 folds and 2 repeats. Each construct"),
        (pm.omnibus_test(fit, "group", of="loadings", permutations=3), "The loadings of the"),
        (
            pm.compare_groups(fit, "group", test="welch", nboot=5, alternative="less"),
            "Welch's t test, with 5 bootstrap resamples for each group. The tests were one-sided, "
            "for a smaller value in the first group",
        ),
        (pm.pos(fit, 2, weighted=False, maxit=1, **few), "did not weight the classes"),
        (
            pm.stemm(pm.cbsem(SMALL, data), 1, equal=["loadings", "Y ~ A"], **few),
            "shared the loadings and path A → Y",
        ),
    ):
        assert words in of(result)


def test_signs_are_told_only_where_there_are_any_to_align():
    assert "signs were aligned" in of(bootstrap("plain"))
    assert "sign" not in of(bootstrap("observed")) + of(bootstrap("cbsem"))
    free = pm.cbsem(SMALL.replace("a1", "NA*a1") + "; A ~~ 1*A", survey())
    assert "The sign of A was aligned" in of(pm.bootsempls(free, 3, seed=1))


def test_a_reliability_that_was_set_or_passes_one_has_a_note():
    model = PLAIN.replace("b1 + b2 + b3", "b1")
    fit = pm.sempls(model, survey(), consistent=True, reliabilities={"A": 0.6, "B": 0.7})
    note = pm.measurement_table(fit).note
    assert "set in advance, to 0.6 for A and 0.7 for B. For A, that value stands under" in note
    assert "above 1" not in note
    lopsided = pm.measurement_table(pm.sempls("A =~ a1 + a2 + a3; noise ~ A", survey()))
    assert lopsided.table.loc["A", "rho_a"].max() > 1
    assert re.search("For A, .A is above 1", lopsided.note)


@pytest.mark.parametrize("scaled", [False, "covariance"])
@pytest.mark.parametrize("paths", ["Y ~ A + B", "H =~ A + B; Y ~ H"])
def test_rho_a_is_the_reliability_of_an_unstandardised_score(scaled, paths):
    names = [f"{block}{at}" for block in "aby" for at in (1, 2, 3)]
    loadings, sd = np.array([0.5, 0.7, 0.9]), np.tile([10, 1, 2], 3)
    corr = np.kron(0.4 + 0.6 * np.eye(3), np.outer(loadings, loadings))
    np.fill_diagonal(corr, 1)
    cov = pd.DataFrame(corr * np.outer(sd, sd), names, names)
    model = f"A =~ a1 + a2 + a3; B =~ b1 + b2 + b3; Y =~ y1 + y2 + y3; {paths}"
    fit = pm.sempls(model, cov=cov, n=100, scaled=scaled)
    weights = fit.outer_weights["A"][names[:3]].to_numpy() * sd[:3]
    true = (weights @ loadings) ** 2 / (weights @ corr[:3, :3] @ weights)
    assert fit.reliability()["rho_a"]["A"] == pytest.approx(true)


def test_nothing_contradicts_itself():
    said = of_fit(KINDS["covariances"].fit())
    assert "covariance weights" in said and "correlation weights" not in said
    composites = pm.sempls(PLAIN.replace("=~", "<~"), survey(), consistent=True)
    assert "consistent PLS changed nothing" in of_fit(composites)
    assert "attenuation" not in of_fit(composites) + pm.measurement_table(composites).note
    assert "converged" not in of_fit(FITS["observed"].fit())
    assert "The variables a1 and y2 were taken as ordinal" in of_fit(KINDS["some_ordinal"].fit())


@pytest.mark.parametrize(("missing", "fate"), [("mean", "kept"), ("listwise", "left out")])
def test_every_case_that_was_left_out_is_explained(missing, fate):
    data = survey().astype({"region": float, "a1": float})
    data.loc[:4, "region"] = data.loc[10:12, "a1"] = np.nan
    data.loc[20:21, "w"] = 0
    fit = pm.sempls(SMALL + " + region", data, categorical="region", missing=missing, weights="w")
    said = of_fit(fit)
    assert "Cases without a value of region (5) were left out." in said
    assert f"Other cases with missing values (3) were {fate}" in said
    assert "Rows that had a weight of 0 (2) were left out." in said


def test_a_summary_of_raw_parameters_serves_a_single_table_too():
    boot = bootstrap("cbsem")
    expected = pm.hypotheses_table(boot, boot.summary("norm", of="paths")).table
    assert pm.hypotheses_table(boot, boot.summary("norm")).table.equals(expected)
    with pytest.raises(pm.OptionError, match="as the table standardises them"):
        pm.hypotheses_table(boot.fitted_model, boot.summary("norm"))


def test_every_convention_has_its_words():
    assert {*SETTINGS, *TOLD_BY_ANALYSES} == set(vars(USUAL))
