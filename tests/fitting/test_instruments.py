"""Paths with instruments, their diagnostics, and signs of common method bias."""

import re

import numpy as np
import pytest
from scipy import stats

import pathmod as pm
from tests.support import blocks, close, direct, quietly, simulated, warned

MODEL = blocks("XVYZ") + "X ~ Z + q1 + V; Y ~ X + V"
GIVEN = {"X -> Y": ["Z", "q1"]}


def residuals(outcome, design):
    design = np.column_stack([np.ones(len(outcome)), design])
    return outcome - design @ np.linalg.lstsq(design, outcome)[0]


def f_test(outcome, fewer, more):
    without, full = (
        np.sum(residuals(outcome, x) ** 2) for x in (fewer, np.column_stack([fewer, more]))
    )
    return (
        (without / full - 1) / more.shape[1] * (len(outcome) - fewer.shape[1] - more.shape[1] - 1)
    )


def test_two_endogenous_predictors_against_regressions_on_the_rows():
    data = simulated("endogenous")
    given = {"x1->y1": ["z1", "q1"], "v1 -> y1": ["v2", "z1"]}
    fit = pm.sempls("x1 ~ z1 + q1; v1 ~ v2; y1 ~ x1 + v1 + z3", data, instruments=given)
    rows, table = (data - data.mean()) / data.std(), fit.instrument_diagnostics()
    x, z, y = rows[["x1", "v1"]], rows[["z1", "q1", "v2"]], rows["y1"]
    left = residuals(x.to_numpy(), z.join(rows.z3))
    slopes = np.linalg.lstsq((x - left).join(rows.z3), y)[0]
    close(direct(fit)[["x1 -> y1", "v1 -> y1", "z3 -> y1"]], slopes)
    close(table["first_stage_f"]["v1 -> y1"], f_test(rows.v1, rows[["z3"]], z), 1e-7)
    f, errors = f_test(y, x.join(rows.z3), left), y - x.join(rows.z3) @ slopes
    sargan = 500 * (1 - residuals(errors, z.join(rows.z3)).var() / errors.var())
    close(
        table.loc["x1 -> y1"][1:],
        [f, stats.f.sf(f, 2, 494), sargan, stats.chi2.sf(sargan, 1)],
        1e-8,
    )
    assert "do not prove strength" in " ".join(repr(table).split())


@pytest.mark.parametrize("rule", ["unit_variances", "one_minus_r2"])
def test_the_disturbances_correlate_in_the_implied_matrix(rule):
    population = "X ~ .5*Z + .3*Q; M ~ .4*X; Y ~ .3*X + .2*V; W ~ .3*Y + .3*M; X ~~ .3*Y"
    model = re.sub(r"\.\d\*|; X ~~.*", "", population)
    options = {"instruments": {"X -> Y": ["Z", "Q"]}, "conventions": {"implied": rule}}
    corr = pm.population_correlations(population)
    fit, plain = pm.sempls(model, cov=corr, n=500, **options), pm.sempls(model, cov=corr, n=500)
    close([direct(fit)["X -> Y"], fit.disturbance_covariances()["X"]["Y"]], [0.3, 0.3])
    close(fit.implied_correlations().loc[corr.index, corr.index], corr)
    assert fit.fit_indices()["df"] == plain.fit_indices()["df"] - 1
    assert "dir=both" in str(fit.pathDiagram()) and "dir=both" not in str(plain.pathDiagram())


@pytest.mark.parametrize("options", [{"consistent": True}, {"cluster": np.arange(500) // 5}])
def test_corrected_or_clustered_scores_get_only_the_first_f(options):
    fit = pm.sempls(MODEL, simulated("endogenous"), instruments=GIVEN, **options)
    assert list(fit.instrument_diagnostics()) == ["first_stage_f"]


def test_weak_and_tainted_instruments_draw_warnings():
    data = simulated("endogenous").assign(noise=np.sin(np.arange(500)))
    fit, said = warned(
        lambda: pm.sempls("x1 ~ noise; y1 ~ x1", data, instruments={"x1 -> y1": "noise"})
    )
    assert "weak for 'x1 -> y1'" in said and np.isnan(fit.instrument_diagnostics()["sargan"].item())
    assert "weak for" in warned(lambda: pm.hausman_test(fit, 20, seed=1))[1]
    later = warned(lambda: pm.sempls("x2 ~ x1; y1 ~ x1", data, instruments={"x1 -> y1": "x2"}))[1]
    assert "'x2' follows from 'x1'" in later


def test_the_hausman_test_says_when_measurement_error_is_enough(pyplot):
    for consistent in (False, True):
        fit = pm.sempls(MODEL, simulated("endogenous"), instruments=GIVEN, consistent=consistent)
        with quietly():
            test = pm.hausman_test(fit, 100, seed=1)
        assert ("Measurement error" in repr(test)) != consistent and test.table["p"].item() < 0.05
    assert test.plot().axes[0].get_yticklabels()[0].get_text() == "X -> Y"


@pytest.mark.parametrize(
    ("line", "given", "words"),
    [
        ("", ["Z"], "Write instruments as in"),
        ("", {"Y -> X": "Z"}, "no path"),
        ("", {"X -> Y": "z1"}, "no construct of the path model"),
        ("", {"X -> Y": "Y"}, "the outcome itself"),
        ("", {"X -> Y": "V"}, "a path of its own"),
        ("; w ~ Y", {"X -> Y": "w"}, "follows from it"),
        ("", {"X -> Y": "Z", "V -> Y": "Z"}, "2 endogenous predictors and 1 instrument"),
        (" + X:V", GIVEN, "its product X:V"),
        ("; X ~ Y; Y ~ w", GIVEN, "feedback loop"),
    ],
)
def test_what_is_refused(line, given, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.sempls(MODEL + line, simulated("endogenous").eval("w = q1 * z1"), instruments=given)


def test_full_vif_has_a_higher_order_construct_in_place_of_its_parts():
    fit = pm.sempls(blocks("ABCY") + "H =~ A + B; Y ~ H + C + H:C", simulated("moderated"))
    expected = np.linalg.inv(fit.factor_scores[["C", "H", "Y"]].corr()).diagonal()
    close(fit.vif("full")["vif"][["C", "H", "Y"]], expected)
    assert sorted(pm.jackknife(fit, of="full_vif").table.index) == ["C", "H", "Y"]


def test_an_unmarked_mediator_is_no_instrument():
    population = "X ~ 0.6*Z; M ~ 0.5*X + 0.4*Q; Y ~ 0.2*X + 0.3*M; X ~~ 0.3*Y"
    model, given = "X ~ Z; M ~ X + Q; Y ~ X + M", {"X -> Y": "Z"}
    exact = {"cov": pm.population_correlations(population), "n": 1000}
    with pytest.warns(pm.PathmodWarning, match="Name 'M -> Y' in instruments="):
        pm.sempls(model, instruments=given, **exact)
    both = given | {"M -> Y": "Q"}
    close(direct(pm.sempls(model, instruments=both, **exact))[["X -> Y", "M -> Y"]], [0.2, 0.3])
    study = pm.monte_carlo(population, 20_000, 2, of="paths", instruments=both, seed=1)
    close(study.table["mean"], study.table["true"], 0.03)


def test_the_correction_does_not_hide_weak_instruments():
    items = blocks("ZX").replace("~ ", "~ 0.55*").replace("+ ", "+ 0.55*")
    exact = pm.population_correlations(items + "X ~ 0.25*Z; Y ~ 0.3*X")
    how = {"cov": exact, "n": 300, "instruments": {"X -> Y": "Z"}, "consistent": True}
    fit, said = warned(lambda: pm.sempls(blocks("ZX") + "X ~ Z; Y ~ X", **how))
    shared = (0.25 * fit.reliability()["rho_a"]["X"]) ** 2
    assert f"(F = {shared / (1 - shared) * 298:.3g})" in said
    close(fit.instrument_diagnostics()["first_stage_f"], 298 / 15)


def test_instruments_are_not_ranked_against_least_squares():
    data = simulated("endogenous")
    fits = [pm.sempls(MODEL, data, instruments=x) for x in (None, GIVEN)]
    assert fits[1].explained_variance()["aic"].isna().to_dict() == {"X": False, "Y": True}
    assert list(pm.compare_fits(*fits).akaike_weights.index) == ["aic: X", "bic: X"]
    loop = pm.sempls("x1 ~ y1 + z1; y1 ~ x1 + v1", data, structural="2sls")
    assert pm.compare_fits(loop, pm.sempls("y1 ~ x1 + v1", data)).akaike_weights.empty


@pytest.mark.parametrize(
    ("name", "advice"),
    [("Z + q1", f"instruments={GIVEN}"), ("Z,q1", f"instruments={GIVEN}"), ("Z:V", "A product")],
)
def test_instruments_in_one_text(name, advice):
    with pytest.raises(pm.OptionError, match=re.escape(advice)):
        pm.sempls(MODEL, simulated("endogenous"), instruments={"X -> Y": name})


def test_the_full_vif_ignores_the_reference():
    model, data = blocks("AY") + "Y ~ A + region", simulated("moderated")
    fits = [pm.sempls(model, data, categorical={"region": x}) for x in ("north", "west")]
    assert list(fits[0].vif("full").index) == ["A", "Y"]
    close(fits[0].vif("full"), fits[1].vif("full"))
    close(fits[0].vif("full")["vif"]["Y"], 1 / (1 - fits[0].rSquared().loc["Y"].item()))
