"""Every analysis keeps to the conventions of docs/api.md: in arguments, members and printing."""

import inspect
import pickle
import re
from functools import cache

import pandas as pd
import pytest

import pathmod as pm
from pathmod.display.documents import Printable
from tests.combinations.kinds import survey
from tests.support import blocks, quietly

MODEL = blocks("BY") + "A =~ a1 + a2 + a3 + a4; Y ~ A + B"
FACTORS = blocks("AY") + "Y ~ A"
POPULATION = "A =~ 0.8*a1 + 0.8*a2; B =~ 0.8*b1 + 0.8*b2; B ~ 0.4*A"
INSTRUMENT = {"m1 -> y1": "a1"}

# A call gets each of these that it takes, unless its line says otherwise.
QUICK = {
    "seed": 7,
    "nboot": 9,
    "permutations": 9,
    "reps": 2,
    "level": 0.6,
    "alpha": 0.3,
    "adjust": "bonferroni",
    "by": "group",
    "classes": 2,
    "random_starts": 1,
    "maxit": 1,
}
RECORDED = ("seed", "nboot", "permutations", "reps", "level", "alpha", "adjust", "classes")
KEYWORDS = {
    *("seed", "progress", "executor", "adjust", "groups", "inadmissible", "standardise"),
    *("random_starts", "min_size", "equal", "partial", "units", "na_values", "cluster"),
}
DEFAULTS = {"seed": None, "progress": True, "executor": None, "level": 0.95, "alpha": 0.05}
AS_RELEASED = {("Fit.blindfolding", "progress"), ("monte_carlo", "level")}
BAD = {
    "seed": (-1, "seed must be a whole number from 0 up"),
    "level": (95, "level must be a number between 0 and 1"),
    "alpha": (5, "alpha must be a number between 0 and 1"),
    "adjust": ("BH", "adjust='BH' is not known"),
    "of": ("path", "Did you mean 'paths'"),
    "inadmissible": ("x", "inadmissible='x' is not known"),
    "units": ("x", "units='x' is not known"),
    "executor": (2, "executor must be a concurrent.futures.Executor"),
    **{
        name: (2.5, f"{name} must be a whole number")
        for name in ("nboot", "permutations", "reps", "classes", "random_starts", "maxit")
    },
}
OTHER_NAMES = re.compile(
    r"iz(e|ed|ation)$|color|center|neighbor|max_?iter|random_state|^n_?(jobs|starts|classes|perm)"
    r"|n_boot|^(conf|confidence|correction|pvalue|pval|se|std_error|ci_.*)$"
)


@cache
def fit(more="", estimator=pm.sempls, **options):
    with quietly():
        return estimator(MODEL + more, survey(), **options)


@cache
def factors(more=""):
    return pm.cbsem(FACTORS + more, survey())


@cache
def moderated():
    return pm.bootsempls(fit(" + A:B"), 9, seed=1)


# The leading arguments of each, and the options that differ from QUICK. None leaves one out.
CALLS = {
    **dict.fromkeys(
        (
            *("bootsempls", "delta_method", "jackknife", "influence", "least_squares"),
            *("reset_test", "gof_test", "select_paths", "tetrads", "omnibus_test"),
            *("rebus", "fimix", "pos", "plspredict", "Fit.blindfolding"),
        ),
        lambda: ([fit()], {}),
    ),
    "Bootstrap.summary": lambda: ([moderated()], {}),
    "measurement_table": lambda: ([fit()], {}),
    "discriminant_table": lambda: ([fit()], {}),
    "hypotheses_table": lambda: ([moderated()], {}),
    "describe_data": lambda: ([survey(), MODEL], {}),
    "fit_test": lambda: ([fit(consistent=True)], {}),
    "compare_fits": lambda: ([fit(), fit(" + A:B")], {}),
    "simple_slopes": lambda: ([moderated()], {}),
    "conditional_effects": lambda: ([moderated(), "A -> Y", "B"], {}),
    "johnson_neyman": lambda: ([moderated()], {}),
    "hausman_test": lambda: ([pm.sempls("m1 ~ a1; y1 ~ m1", survey(), instruments=INSTRUMENT)], {}),
    "gaussian_copula": lambda: ([fit(), "Y"], {}),
    "nca": lambda: ([fit(), "Y"], {}),
    "ipma": lambda: ([fit(), "Y"], {"required": 50}),
    "cvpat": lambda: ([fit(), fit(" + A:B")], {"repeats": 1}),
    "compare_groups": lambda: ([fit()], {"nboot": None}),
    "micom": lambda: ([fit()], {"permutations": 39}),
    "measurement_invariance": lambda: ([blocks("A"), survey()], {}),
    "chi_square_difference": lambda: ([factors(), factors("; a1 ~~ y1")], {}),
    "tpm": lambda: ([fit(), "Y"], {}),
    "gas": lambda: ([fit()], {"population": 2, "generations": 1}),
    "pathmox": lambda: ([fit()], {"adjust": "permutation"}),
    "fuzzy_gsca": lambda: ([fit(estimator=pm.gsca)], {}),
    "stemm": lambda: ([factors()], {}),
    "bayes_stemm": lambda: ([factors()], {"chains": 2, "warmup": 0, "draws": 20}),
    "compare_segmentations": lambda: ([result("rebus"), result("fimix")], {}),
    "LocalModels.random_partitions": lambda: ([result("rebus")], {}),
    "LocalModels.homogeneity_test": lambda: ([result("rebus")], {}),
    "Partition.homogeneity_test": lambda: ([result("pos")], {"reps": 1}),
    "FuzzyClasses.homogeneity_test": lambda: ([result("fuzzy_gsca")], {}),
    "Mixture.likelihood_ratio_test": lambda: ([result("fimix")], {"classes": 1}),
    "FactorMixture.likelihood_ratio_test": lambda: ([result("stemm")], {"classes": 1}),
    "monte_carlo": lambda: ([POPULATION, 30], {"coverage": True}),
    "power": lambda: ([POPULATION, 30], {}),
}


def public_functions():
    for name, item in ((name, getattr(pm, name)) for name in pm.__all__):
        if inspect.isfunction(item):
            yield name, item
        elif inspect.isclass(item):
            methods = inspect.getmembers(item, inspect.isfunction)
            yield from ((f"{name}.{own}", x) for own, x in methods if not own.startswith("_"))


PUBLIC = dict(public_functions())


def parameters(name):
    return inspect.signature(PUBLIC[name]).parameters


def arguments(name):
    leading, own = CALLS[name]()
    options = {key: x for key, x in QUICK.items() if key in parameters(name)} | own
    return leading, {key: x for key, x in options.items() if x is not None}


@cache
def result(name):
    with quietly():
        leading, options = arguments(name)
        return PUBLIC[name](*leading, **options)


def test_every_analysis_has_a_call_here():
    returned = {x: inspect.signature(f).return_annotation for x, f in PUBLIC.items()}
    kinds = {
        x: getattr(pm, kind, kind) if isinstance(kind, str) else kind
        for x, kind in returned.items()
    }
    analyses = {
        PUBLIC[name]
        for name, kind in kinds.items()
        if inspect.isclass(kind)
        and issubclass(kind, Printable)
        and not issubclass(kind, pm.Summary | pm.Fitted | pm.MethodsText)
    }
    assert analyses == {PUBLIC[name] for name in CALLS}


def test_one_idea_has_one_name():
    names = {x for name in PUBLIC for x in (name.rpartition(".")[2], *parameters(name))}
    names |= {x for name in CALLS for x in dir(result(name)) if not x.startswith("_")}
    names |= {str(x) for name in CALLS for x in result(name).table.columns}
    assert [x for x in names if OTHER_NAMES.search(x) and not x.endswith("size")] == []


@pytest.mark.parametrize("name", CALLS)
def test_shared_arguments_are_given_alike(name):
    for own in parameters(name).values():
        if (name, own.name) not in AS_RELEASED:
            assert own.name not in KEYWORDS or own.kind is own.KEYWORD_ONLY, own.name
            assert own.default == DEFAULTS.get(own.name, own.default), own.name
    assert "seed" not in parameters(name) or "progress" in parameters(name)


@pytest.mark.parametrize("name", CALLS)
def test_a_bad_argument_is_refused_in_the_same_words(name):
    with quietly():
        leading, options = arguments(name)
        for key in BAD.keys() & parameters(name).keys():
            value, words = BAD[key]
            if key in options or key not in QUICK:
                with pytest.raises(pm.OptionError, match=words):
                    PUBLIC[name](*leading, **options | {key: value})


@pytest.mark.parametrize("name", CALLS)
def test_a_result_has_the_usual_members(name):
    found, options = result(name), arguments(name)[1]
    with quietly():
        table, summary = found.table, found.summary()
    assert isinstance(table, pd.DataFrame) and isinstance(found.warnings, tuple)
    assert set(found.warnings) <= set(summary.warnings)
    given = {key: options[key] for key in RECORDED if key in options}
    assert {key: getattr(found, key) for key in given} == given
    if "Lower" in table:
        assert {"Estimate", "Std.Error", "Upper", "t"} <= set(table)
    assert "p_adjusted" not in table or "p_value" in table
    assert not hasattr(found, "null_distribution") or hasattr(found, "statistic")
    assert not hasattr(found, "p_value") or hasattr(found, "statistic")
    if hasattr(found, "plot"):
        assert inspect.signature(found.plot).parameters["ax"].default is None
    assert callable(getattr(found, "scores", print))


@pytest.mark.parametrize("name", CALLS)
def test_a_result_prints_in_the_usual_words(name):
    found = result(name)
    with quietly():
        text = repr(pickle.loads(pickle.dumps(found)))
    words = " ".join(text.split())
    assert max(map(len, text.splitlines())) <= 100
    assert not re.search(r"\bNull:|\bnan\b|\bNaN\b|np\.|dtype", words)
    if "seed" in parameters(name):  # semPLS prints the call
        assert ("seed=7" if words.startswith("Call:") else "seed 7") in words


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pm.micom(moderated(), "group"), "gsca or gme, not Bootstrap. .* fitted_model"),
        (lambda: pm.bootsempls(MODEL), "sempls, gsca, gme or cbsem, not str. Fit the model first"),
        (lambda: pm.fit_test(survey()), r"sempls, gsca or cbsem, not DataFrame\.$"),
        (lambda: pm.simple_slopes(result("jackknife")), "sempls or bootsempls, not Jackknife"),
        (lambda: pm.describe_data(MODEL, survey()), "not DataFrame. .* changed places"),
        (lambda: pm.sempls("survey.csv", MODEL), "a data file, .* changed places"),
        (lambda: pm.to_lavaan(fit()), "not Fit. Pass its attribute model"),
        (lambda: pm.power(fit(), 100), "population must be model text with its values, not Fit"),
        (lambda: pm.plot(result("reset_test")), "ResetTest has no plot"),
        (lambda: pm.rebus(fit(), start=result("fimix")), "^start must be a name, not Mixture"),
    ],
)
def test_the_wrong_kind_of_argument_is_named_with_the_way_out(call, words):
    with pytest.raises(pm.PathmodError, match=words):
        call()


def test_the_population_in_that_advice_can_be_drawn_from():
    with pytest.raises(pm.ModelError) as refusal:
        pm.simulate(fit(), 10)
    assert list(pm.simulate(str(refusal.value).split("'")[1], 10)) == ["a1", "a2", "y"]
