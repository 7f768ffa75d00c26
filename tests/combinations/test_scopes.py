"""The table of combinations is whole, and what no scope declares is refused by name."""

import inspect
import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import pathmod as pm
from pathmod.data.sample import MISSING_TREATMENTS
from pathmod.engine.modes import MODES
from pathmod.fitting import options
from pathmod.fitting.estimator import Estimator
from pathmod.fitting.scope import Scope
from pathmod.fitting.statistics import STATISTICS
from pathmod.fitting.traits import KNOWN_VALUES, Trait
from pathmod.inference import bootstrap
from pathmod.simulation import study
from tests.combinations import scopes
from tests.combinations.analyses import ANALYSES, INDICES, outcome
from tests.combinations.checks import CHECKS, by_hand
from tests.combinations.kinds import KINDS, MODERATED, PLAIN, Kind, survey
from tests.combinations.test_cells import REFUSED_LATER
from tests.support import close, quietly

# No option gives a fit these yet.
UNOFFERED = {Trait.OTHER_ESTIMATOR, Trait.OTHER_OPTION}


def traits(kind):
    return {Trait[name] for name in kind.traits.split()}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_a_fit_has_the_traits_of_its_kind(kind):
    assert set(kind.fit()._traits) == traits(kind)


def test_dropped_rows_are_no_gaps():
    data = survey(gaps=True)
    blank = survey().mask(np.broadcast_to(data.index.to_numpy()[:, None] == 3, data.shape))
    with quietly():
        assert not pm.sempls(PLAIN, data)._traits
        assert not pm.sempls(PLAIN, blank, missing="mean")._traits


def test_every_trait_that_a_scope_takes_has_a_checked_number():
    assert set(CHECKS) == set(ANALYSES) == set(scopes.SCOPES)
    assert set(scopes.WORDS) == set(Trait) - UNOFFERED
    assert set().union(*map(traits, KINDS.values())) == set(scopes.WORDS)
    for analysis, scope in scopes.SCOPES.items():
        checked = [
            traits(kind)
            for name, kind in KINDS.items()
            if traits(kind) <= scope.takes and f"{analysis} {name}" not in REFUSED_LATER
        ]
        assert set().union(*checked) == scope.takes, analysis


def test_every_scope_is_in_the_table():
    modules = [module for name, module in sys.modules.items() if name.startswith("pathmod.")]
    found = {x for module in modules for x in vars(module).values() if isinstance(x, Scope)}
    assert found == set(scopes.BY_TITLE.values())


def test_every_function_and_method_of_a_fit_is_in_the_table():
    functions = {
        name
        for name in pm.__all__
        if inspect.isfunction(item := getattr(pm, name))
        and next(iter(inspect.signature(item).parameters)) in ("fit", "first", "result")
    }
    methods = {name for name, x in inspect.getmembers(pm.Fit, inspect.isfunction) if name[0] != "_"}
    # These show what the estimator gave, whatever the fit, and compute nothing new.
    showing = """coef pathCoeff totalEffects plsWeights plsLoadings rSquared defined_parameters
        thresholds quantifications instrument_diagnostics summary
        plot densityplot pathDiagram to_latex to_markdown
        measurement_table discriminant_table hypotheses_table methods_text"""
    others = {"delta_method", "chi_square_difference", "stemm", "bayes_stemm"}
    assert (functions | methods) - {*ANALYSES, *INDICES, *showing.split()} == others


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca])
def test_every_option_is_crossed_with_the_analyses(estimator):
    crossed = {name for kind in KINDS.values() for name in kind.options}
    not_options = {"model", "data", "cov", "n", "na_values", "verbose"}
    assert set(inspect.signature(estimator).parameters) <= crossed | not_options


def test_every_value_of_an_option_is_crossed_too():
    offered = {
        "method": options._METHODS,
        "missing": MISSING_TREATMENTS,
        "interaction": options._INTERACTIONS,
        "higher_order": options._HIGHER_ORDER,
        "modes": MODES,
    }
    fits = [kind.fit() for kind in KINDS.values()]
    for name, values in offered.items():
        used = {
            getattr(fit._estimator.options, name) or "two_stage" for fit in fits if name != "modes"
        }
        used = used or {block.mode for fit in fits for block in fit._labels.layout.blocks}
        assert set(values) <= used & set(KNOWN_VALUES[name]), name


def test_the_manual_shows_the_scopes():
    (shown,) = scopes.TABLE.findall(page := scopes.PAGE.read_text(encoding="utf-8"))
    assert shown == scopes.table(), "run: python -m tests.combinations.scopes"
    assert [word for word in scopes.WORDS.values() if f"\n| {word} |" not in page] == []


class Novel(Estimator):
    name = "Novel PLS"


def novel(model, data, **options):
    fit = pm.sempls(model, data, **options)
    return replace(fit, _estimator=Novel.of(fit.model, fit._estimator.options))


def robust(model, data, **options):
    fit = pm.sempls(model, data, **options)
    estimator = replace(fit._estimator, options=replace(fit._estimator.options, method="mve"))
    return replace(fit, _estimator=estimator)


@pytest.mark.parametrize("analysis", ANALYSES)
@pytest.mark.parametrize(
    ("make", "name"),
    [(novel, "Novel PLS"), (robust, "method='mve'")],
)
def test_an_undeclared_trait_is_refused_by_name(analysis, make, name):
    error = outcome(analysis, Kind("", estimator=make))
    assert isinstance(error, pm.OptionError) and f"does not take a fit with {name}" in str(error)


def test_an_undeclared_trait_leaves_the_estimates_and_no_index(tmp_path):
    fit = novel(MODERATED, survey())
    for method in INDICES:
        with pytest.raises(pm.OptionError, match=f"^{method} does not take"):
            getattr(fit, method)()
    for analysis in (pm.simple_slopes, lambda x: pm.conditional_effects(x, "A -> M", "B")):
        with pytest.raises(pm.OptionError, match="Novel PLS"):
            analysis(fit)
    text = pm.report(tmp_path / "novel.md", fit).read_text(encoding="utf-8")
    assert "beta" in text and not re.search("alpha|HTMT|SRMR|vif", text)
    assert pm.compare_fits(fit, fit).criteria.index.str.startswith("r").all()


@pytest.mark.parametrize("of", ["htmt", "f_squared", "fit_indices", "relative_gof"])
def test_a_statistic_has_its_own_scope_within_an_analysis(of, monkeypatch):
    monkeypatch.setattr(bootstrap, "SCOPE", Scope(takes={Trait.OTHER_ESTIMATOR}))
    boot = pm.bootsempls(novel(PLAIN, survey()), 5, seed=1)
    assert of in STATISTICS and len(boot.summary(of="paths").table) == 4
    with pytest.raises(pm.OptionError, match=f"of='{of}' does not take a fit with Novel PLS"):
        boot.summary(of=of)


def test_an_estimator_does_not_inherit_the_trait_of_another():
    class Fuzzy(type(KINDS["gsca"].fit()._estimator)):
        pass

    assert Fuzzy.trait is Trait.OTHER_ESTIMATOR


@pytest.mark.parametrize("analysis", ["jackknife", "delta_method", "rebus", "fimix"])
def test_what_is_no_fit_of_composites_is_refused(analysis):
    for other in (pm.cbsem(PLAIN, survey()), pm.parse(PLAIN)):
        with pytest.raises(pm.OptionError, match=f"of sempls.*, not {type(other).__name__}"):
            getattr(pm, analysis)(other)


def test_a_scope_cannot_both_take_and_refuse():
    with pytest.raises(ValueError, match="both takes and refuses"):
        Scope(takes={Trait.LOOP}, refuses={Trait.LOOP: (pm.ModelError, "no")})


def test_a_refusal_names_every_trait_that_it_concerns():
    fit = pm.sempls(MODERATED, survey(gaps=True), missing="mean", weights="w")
    with pytest.raises(pm.OptionError, match="an interaction, sampling weights and rows with gaps"):
        pm.delta_method(fit, "normal")


def test_braces_in_a_name_stay_text_in_a_refusal():
    fit = pm.sempls(PLAIN.replace("M", "`{trait}`").replace("` =~", "` <~"), survey())
    with pytest.raises(pm.ModelError, match=re.escape("in '{trait}'")):
        pm.rebus(fit)


def test_normal_theory_refuses_weights_on_a_dask_table_too():
    fit = replace(KINDS["dask"], options={"weights": "w"}).fit()
    with pytest.raises(pm.OptionError, match=r"has sampling weights.*bootsempls"):
        pm.delta_method(fit)
    assert pm.bootsempls(fit, 5).nboot == 5


@pytest.mark.parametrize("name", ["matrix", "dask", "em", "polychoric"])
def test_fit_test_tells_of_uncorrected_factors_before_the_data(name):
    with pytest.raises(pm.OptionError, match="would reject a true model"):
        pm.fit_test(KINDS[name].fit())


@pytest.mark.parametrize("name", ["em", "pairwise"])
def test_a_group_without_gaps_is_analysed_like_its_rows(name):
    rows = survey().mask(survey(gaps=True).isna().mul(np.arange(100) >= 70, axis=0))
    fits = pm.compare_groups(KINDS[name].refit(rows), rows.index < 60, permutations=2, seed=1).fits
    for analysis in (
        lambda fit: pm.gof_test(fit, "M -> Y", 5, seed=1).null_distribution,
        lambda fit: pm.rebus(fit, 2, seed=1).closeness,
        lambda fit: pm.fimix(fit, 1).table,
    ):
        close(analysis(fits[True]), analysis(KINDS["plain"].refit(rows[:60])), 1e-5)


def test_blindfolding_goes_by_the_method_that_it_is_asked_for():
    ordinal, plain = KINDS["polychoric"].fit(), KINDS["plain"].fit()
    close(ordinal.qSquared(3, method="pearson"), plain.qSquared(3), 1e-6)
    with pytest.raises(pm.OptionError, match="polychoric"):
        plain.qSquared(3, method="polychoric")


POPULATION = """A =~ .8*a1 + .8*a2 + .7*a3 + .7*a4; B =~ .8*b1 + .8*b2 + .7*b3; A ~~ .3*B
    M =~ .8*m1 + .8*m2 + .7*m3; Y =~ .8*y1 + .8*y2 + .7*y3
    M ~ .5*A + .3*B; Y ~ .4*M + .3*B; s ~ .5*M"""
STUDIED = {
    name: kind
    for name, kind in KINDS.items()
    if traits(kind) <= study.SCOPE.takes and "dominant" not in kind.options
}


@pytest.mark.parametrize("kind", STUDIED.values(), ids=STUDIED)
def test_a_sample_of_a_study_equals_its_fit(kind):
    kind = replace(kind, options={x: y for x, y in kind.options.items() if x != "coverage"})
    with quietly():
        result = pm.monte_carlo(
            POPULATION,
            200,
            2,
            model=kind.model,
            of="paths",
            cuts=[-1, 0, 1],
            seed=1,
            **kind.options,
        )
    close(result.estimates.loc[1], by_hand.paths(kind.refit(result.sample(1))), 1e-7)


def test_a_study_refuses_an_undeclared_trait(monkeypatch):
    assert set().union(*map(traits, STUDIED.values())) == study.SCOPE.takes
    monkeypatch.setattr(study, "SCOPE", Scope(takes=set()))
    with pytest.raises(pm.OptionError, match="does not take a fit with consistent=True"):
        pm.power(POPULATION, 50, consistent=True)
