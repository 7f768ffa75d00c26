"""A preset is only values: options that an explicit one overrules, and conventions."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.engine.conventions import USUAL
from pathmod.fitting.conventions import departures
from pathmod.fitting.presets import PRESETS
from tests.combinations.analyses import ANALYSES, outcome
from tests.combinations.kinds import KINDS, MODERATED, PLAIN, Kind, survey
from tests.combinations.scopes import PAGE
from tests.released.views import differences, view
from tests.support import close, quietly

MIXED = PLAIN.replace("M =~", "M <~")
_SLOW = ("rebus", "tpm", "random_partitions", "homogeneity_test", "select_paths", "influence")
_SLOW += ("gas", "pos_homogeneity_test")
_BY_GSCA = ("fuzzy_gsca", "fuzzy_homogeneity_test")  # which has no presets


def spelt_out(like, model):
    preset = PRESETS[like]
    return preset.options_for(pm.parse(model)) | {"conventions": vars(preset.conventions)}


def state(fit):
    """Of a fit within a result, such as a group's: all that its tables are computed from."""
    options = replace(fit._estimator.options, like=None)
    layout = fit._estimates.layout
    return view([fit.coef(), fit.data, repr(options), repr(layout.conventions)])


@pytest.mark.parametrize("like", PRESETS)
def test_every_analysis_gives_with_a_preset_what_it_gives_with_its_values(like):
    by_name = Kind("", MIXED, {"like": like}, gaps=True)
    by_value = replace(by_name, options=spelt_out(like, MIXED))
    add_a_product = "simple_slopes", "conditional_effects", "johnson_neyman"
    with quietly():
        found = differences(view(by_name.fit()), view(by_value.fit()))
        assert [x for x in found if "like" not in x] == []
    for analysis in ANALYSES.keys() - {*_SLOW, *_BY_GSCA, *add_a_product}:
        first, second = (outcome(analysis, kind) for kind in (by_name, by_value))
        assert type(first) is type(second), analysis
        if not isinstance(first, pm.PathmodError):
            with quietly():
                found = list(differences(view(first, of_fit=state), view(second, of_fit=state)))
            assert [x for x in found if "like" not in x] == [], analysis


def test_an_option_that_is_given_wins_even_if_it_is_the_default():
    data = survey()
    by_position = pm.sempls(PLAIN, data, 1000, 1e-7, True, False, "centroid", like="smartpls")
    assert by_position.weighting_scheme == "centroid"
    assert "(like='smartpls'), but with wscheme='centroid'." in str(by_position.summary())
    assert pm.sempls(PLAIN, data, like="SmartPLS").weighting_scheme == "path weighting"
    assert not pm.sempls(PLAIN, data, like="csem", consistent=False).consistent
    fit = pm.sempls(PLAIN, data, like="seminr", conventions={"quantiles": "order"})
    assert (fit.conventions["quantiles"], fit.conventions["benchmark"]) == ("order", "all")
    assert pm.plspredict(fit, "fold").antecedents == "direct"
    assert pm.plspredict(fit, "fold", antecedents="earliest").antecedents == "earliest"
    assert "'Standard'" in fit.bootsempls(9, seed=1).call
    assert "'LoadingProducts'" in pm.bootsempls(fit, 9, "ones", "LoadingProducts", seed=1).call


def test_group_tests_follow_and_fill_the_gaps_of_each_group():
    data = survey(gaps=True)
    fit = pm.sempls(PLAIN, data, like="smartpls")
    result = pm.compare_groups(fit, "group", permutations=9, seed=1)
    assert result.adjust == "none"
    assert pm.compare_groups(fit, "group", permutations=9, adjust="holm").adjust == "holm"
    label, rows = next(iter(data.groupby("group")))
    close(result.fits[label].pathCoeff(), pm.sempls(PLAIN, rows, like="smartpls").pathCoeff())


def test_a_preset_sets_only_what_applies():
    data = survey().drop(columns="group")
    assert not pm.sempls(PLAIN.replace("=~", "<~"), data, like="adanco").consistent
    assert pm.sempls(PLAIN, data, like="seminr", pairwise=True).pairwise
    from_matrix = pm.sempls(PLAIN, cov=data.cov(), n=100, like="smartpls")
    close(from_matrix.pathCoeff(), pm.sempls(PLAIN, data, like="smartpls").pathCoeff())
    assert "but with" not in str(from_matrix.summary())


@pytest.mark.parametrize(
    ("model", "options", "remedy"),
    [
        (MODERATED, {"like": "csem", "interaction": "orthogonal"}, {"consistent": False}),
        (PLAIN, {"like": "adanco", "scaled": False}, {"consistent": False}),
        (PLAIN, {"like": "smartpls", "method": "polychoric"}, {"missing": "listwise"}),
        (PLAIN, {"like": "seminr", "neighbours": "all"}, {"wscheme": "centroid"}),
    ],
)
def test_an_error_says_that_the_preset_set_the_option(model, options, remedy):
    ((name, value),) = remedy.items()
    with pytest.raises(pm.OptionError, match=f"like='.*' sets {name}=.*; give {name}={value!r}"):
        pm.sempls(model, survey(), **options)
    assert pm.sempls(model, survey(), **options | remedy).converged


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"like": "smartpls4"}, "Did you mean 'smartpls'"),
        ({"conventions": "seminr"}, "goes into like="),
        ({"conventions": {"logbase": 10}}, "Did you mean 'log_base'"),
        ({"conventions": {"log_base": 2}}, "'e' or 10"),
        ({"conventions": {"refit_weights": "yes"}}, "True or False"),
        ({"conventions": {"as_composites": True}, "consistent": True}, "Choose one"),
    ],
)
def test_bad_values(options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.sempls(PLAIN, survey(), **options)


def test_a_pickle_a_report_and_a_study_keep_the_preset(tmp_path):
    fit = pickle.loads(pickle.dumps(pm.sempls(PLAIN, survey(), like="adanco")))
    text = pm.report(tmp_path / "report.md", fit).read_text(encoding="utf-8")
    assert fit.like == "adanco" and "ADANCO" in text and "base 10" in text
    population = "A =~ 0.8*a1 + 0.8*a2 + 0.8*a3; B =~ 0.8*b1 + 0.8*b2 + 0.8*b3; B ~ 0.5*A"
    with quietly():
        first, second = (
            pm.monte_carlo(population, 200, reps=5, seed=1, **options).table
            for options in ({"like": "adanco"}, {"consistent": True})
        )
    close(first.select_dtypes("number"), second.select_dtypes("number"))


def test_the_manual_has_every_convention_and_what_each_preset_sets():
    page = PAGE.with_name("presets.md").read_text(encoding="utf-8")
    sets, conventions = page.split("## Conventions")
    assert [name for name in vars(USUAL) if f"`{name}`" not in conventions] == []
    for like, preset in PRESETS.items():
        own = sets.split(f'| `"{like}"` |')[1].split('\n| `"')[0].replace('"', "'")
        values = [
            *(f"{x}={y!r}" for x, y in preset.options.items()),
            *departures(preset.conventions),
        ]
        unsaid = [x for x in values if f"`{x}`" not in own and f"`{x[:-5]}`" not in own]
        assert unsaid in ([], ["log_base=10"]), like


@pytest.mark.parametrize("kind", ["plain", "formative", "consistent", "higher_order", "moments"])
def test_f_squared_with_new_weights_is_that_of_fresh_fits(kind):
    kind = KINDS[kind].adding("Y ~ s")
    fit, sizes = kind.fit(), kind.fit().f_squared(refit_weights=True)
    full = fit.rSquared()["R-squared"]["Y"]
    for source, smaller in (("M", fit.model.removePath("M", "Y")), ("s", fit.model.removeLVs("s"))):
        without = kind.refit(kind.rows, smaller).rSquared()["R-squared"]["Y"]
        close(sizes["Y"][source], (full - without) / (1 - full), 1e-7)


def test_a_resample_has_the_indices_of_a_fresh_fit_with_the_preset():
    data, model = survey(gaps=True), MIXED + "M ~ A:B"
    boot = pm.bootsempls(pm.sempls(model, data, like="seminr"), 3, seed=5)
    fresh = pm.sempls(model, data.iloc[boot.bootIndices[2]], like="seminr")
    close(boot.replicates("f_squared")["M -> Y"][2], fresh.f_squared()["Y"]["M"], 1e-7)
    close(boot.replicates("ave")["M"][2], fresh.reliability()["ave"]["M"], 1e-7)
    close(boot.replicates("htmt")["M <-> Y"][2], fresh.htmt()["M"]["Y"])
    close(boot.replicates("fit_indices")["d_g"][2], fresh._quiet_fit_indices()["d_g"], 1e-7)


def test_refitted_weights_are_refused_for_gsca():
    with pytest.raises(pm.OptionError, match="by sempls"):
        KINDS["gsca"].fit().f_squared(refit_weights=True)


@pytest.mark.parametrize(("reversed_items", "negated"), [(["a1"], False), (["a1", "a2"], True)])
def test_majority_signs_turn_a_tie(reversed_items, negated):
    data = survey().assign(**{x: -survey()[x] for x in reversed_items})
    usual, ruled = pm.sempls(PLAIN, data), pm.sempls(PLAIN, data, like="plspm")
    sign = -1 if negated else 1
    close(ruled.pathCoeff()["M"]["A"], sign * usual.pathCoeff()["M"]["A"])
    close(ruled.factor_scores["A"], ruled.data @ ruled.outer_weights["A"])
    with quietly():
        boot = pm.bootsempls(ruled, 19, start="old", method="Standard", seed=1)
    assert np.sign(boot.replicates("paths")["A -> M"].median()) == np.sign(
        ruled.pathCoeff()["M"]["A"]
    )


def test_majority_signs_turn_a_block_with_one_strong_item():
    data = survey().assign(a1=lambda x: 50 * x.a1, **{x: -survey()[x] for x in ("a2", "a3", "a4")})
    usual, ruled = (pm.sempls(PLAIN, data, scaled=False, like=x) for x in (None, "plspm"))
    assert np.sign(usual.outer_loadings["A"]).sum() == -2
    assert np.sign(ruled.outer_loadings["A"]).sum() == 2


@pytest.mark.parametrize("scaled", [True, "covariance"])
def test_divisor_n_holds_for_scores_weights_and_predictions(scaled):
    data = survey().assign(count=1 + np.arange(100) % 3)
    fit = pm.sempls(PLAIN, data, scaled=scaled, like="plspm", weights="count")
    repeated = pm.sempls(
        PLAIN, data.loc[data.index.repeat(data["count"])], scaled=scaled, like="plspm"
    )
    scores = repeated.factor_scores
    close(scores.std(ddof=0), 1)
    close(fit.factor_scores, scores.groupby(level=0).first())
    close(fit.outer_weights, repeated.outer_weights)
    close((repeated.data - repeated.data.mean()) @ repeated.outer_weights, scores)
    close(repeated.predict() + repeated.residuals(), scores)
    close(repeated.predict(), scores @ repeated.pathCoeff())


def test_seminr_corrects_mode_a_composites_but_tabulates_the_scores():
    options = {"like": "seminr", "modes": "A"}
    fit, plain = (pm.sempls(MIXED, survey(), consistent=x, **options) for x in (True, False))
    factors = pm.sempls(PLAIN, survey(), consistent=True, wscheme="path")
    close(fit.pathCoeff(), factors.pathCoeff())
    close(fit.outer_loadings["M"], plain.outer_loadings["M"])
    close(fit.cross_loadings, plain.cross_loadings)
    close(fit.vif(), plain.vif())
    close(fit.explained_variance()["bic"], plain.explained_variance()["bic"])
    close(fit.fornell_larcker()["A"]["Y"], plain.construct_correlations["A"]["Y"])
    close(fit.f_squared(refit_weights=False), factors.f_squared())


def test_raw_products_scale_a_products_score_and_loadings_alone():
    options = {"interaction": "product_indicator"}
    usual = pm.sempls(MODERATED, survey(), **options)
    raw = pm.sempls(MODERATED, survey(), conventions={"raw_products": True}, **options)
    spread = usual.interaction_sd.reindex(usual.outer_loadings.columns, fill_value=1)
    close(raw.outer_loadings, usual.outer_loadings * spread)
    close(raw.factor_scores, usual.factor_scores * spread)
    close(raw.reliability()["ave"], usual.reliability()["ave"] * spread**2)
    close(raw.pathCoeff(), usual.pathCoeff())
    close(raw.predict() + raw.residuals(), raw.factor_scores)


def test_indices_by_argument_and_the_notes_on_them():
    fit, composites = (
        KINDS["plain"].fit(),
        pm.sempls(PLAIN.replace("=~", "<~"), survey(), modes="A"),
    )
    close(fit.fit_indices(as_composites=True), composites.fit_indices())
    close(fit.fit_indices()["d_g"] / fit.fit_indices(log_base=10)["d_g"], np.log(10) ** 2)
    assert type(fit.fit_indices()) is pd.Series and "base 10" in repr(fit.fit_indices(log_base=10))
    assert "base 10" in pm.to_markdown(fit.fit_indices(log_base=10))
    close(fit.fornell_larcker(squared_correlations=True), fit.fornell_larcker() ** 2)
    close(composites.htmt(assess_composites=True), fit.htmt())
    close(composites.reliability(assess_composites=True), fit.reliability())
    with pytest.raises(pm.OptionError, match="Choose one"):
        KINDS["consistent"].fit().fit_indices(as_composites=True)


@pytest.mark.parametrize("kind", ["plain", "loop", "correlated_disturbances"])
def test_both_implied_matrices_reproduce_a_model_that_holds(kind):
    kind = KINDS[kind]
    exact = kind.fit().implied_correlations("constructs")
    model = "\n".join(x for x in str(kind.fit().model).splitlines() if "=~" not in x)
    rule = {"implied": "one_minus_r2"}
    fit = pm.sempls(model, cov=exact, n=1000, conventions=rule, **kind.options)
    close(fit.implied_correlations("constructs").loc[exact.index, exact.columns], exact)


def test_mode_a_composites_are_tested_with_a_caveat_and_limits():
    fit = pm.sempls(PLAIN, survey(), like="smartpls")
    test = pm.fit_test(fit, 199, as_composites=True, seed=1)
    written = pm.sempls(PLAIN.replace("=~", "<~"), survey(), like="smartpls", modes="A")
    close(test.table, pm.fit_test(written, 199, seed=1).table)
    close(test.statistic, fit.fit_indices(as_composites=True)[test.table.index])
    ranked = pd.DataFrame(np.sort(test.null_distribution, axis=0))
    close(test.limits[["95%", "99%"]].T, ranked.iloc[[189, 197]])
    assert "first principal component" in " ".join(str(test).split()) and "base 10" in str(test)


@pytest.mark.parametrize("interaction", ["two_stage", "moments", "orthogonal"])
@pytest.mark.parametrize(
    "moderator", ["B =~ b1 + b2 + b3", "P =~ b1 + b2; Q =~ b3 + m1; B =~ P + Q"]
)
def test_the_f_squared_of_a_moderator_does_not_hang_on_the_coding(interaction, moderator):
    model = f"A =~ a1 + a2 + a3; Y =~ y1 + y2 + y3; {moderator}; Y ~ A + B + A:B"
    data = survey()
    data[["y1", "y2", "y3"]] = data[["y1", "y2", "y3"]].add(
        (data.a1 - 3.5) * (data.b1 - 3.5), axis=0
    )
    usual, turned = (
        pm.sempls(model, x, like="seminr", interaction=interaction)
        for x in (data, data.assign(b1=-data.b1))
    )
    close(turned.f_squared(), usual.f_squared(), 1e-5)


def test_majority_signs_turn_a_component_once_and_yield_to_sum1():
    data = survey().assign(a1=lambda x: -x.a1, a2=lambda x: -x.a2)
    fit = pm.sempls(KINDS["component_path"].model + "\nY ~ A", data, like="plspm")
    assert fit.cross_loadings["A"]["A"] > 0.9
    close(pm.sempls(PLAIN, data, like="plspm", sum1=True).outer_weights.sum(), 1)


def test_divisor_n_holds_for_held_out_scores():
    first, second = (
        pm.plspredict(pm.sempls(PLAIN, survey(), like=x), 4, seed=1) for x in (None, "plspm")
    )
    close(second.constructs["rmse"], first.constructs["rmse"] * (75 / 74) ** 0.5)


def test_advice_for_a_test_of_composites_does_not_offer_the_correction():
    with pytest.raises(pm.OptionError, match="Fit again with scaled=True"):
        pm.fit_test(KINDS["unscaled"].fit(), 19, as_composites=True)
