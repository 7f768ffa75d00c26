"""The methods tell what was done and cite it, and their calls give the same numbers again."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from pathmod.display.documents import Printable, parts_of
from pathmod.report.analysis_prose import SENTENCES, on_analysis
from pathmod.report.estimation_prose import on_estimation, on_the_model
from pathmod.report.program import program
from pathmod.report.references import WORKS, Bibliography
from tests.combinations.analyses import ANALYSES
from tests.combinations.kinds import KINDS, PLAIN, survey
from tests.released.record import recorded
from tests.report.fits import FITS, bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")

SMALL = "A =~ a1 + a2 + a3; Y =~ y1 + y2 + y3; Y ~ A"
POPULATION = "A =~ 0.8*a1 + 0.8*a2; B =~ 0.8*b1 + 0.8*b2; B ~ 0.5*A"
CODE = r"\w=|\w_\w|->|[{~]|\b(None|True|False)\b"


def run(code, **given):
    names = dict.fromkeys(("data", "data_2", "data_3"), survey()) | given
    exec(code, names)
    return names


def assert_same(first, second):
    for x, y in zip(parts_of(first), parts_of(second), strict=True):
        assert x.equals(y) if isinstance(x, pd.DataFrame) else x == y


def assert_lists_what_it_cites(text, references):
    cited = (x for x in WORKS.values() if re.search(rf"[(;] ?{x.citation}", text))
    assert sorted(references) == sorted(work.reference for work in cited)


@pytest.mark.parametrize("name", [x for x in FITS if x != "dask"])
def test_the_calls_repeat_every_kind_of_fit(name):
    fit, data, cite = FITS[name].fit(), survey(FITS[name].gaps), Bibliography()
    boots = [("", bootstrap(name))] if name in ("clusters", "seminr", "cbsem_groups") else []
    cov = data.drop(columns="group").cov() if name == "matrix" else None
    again = run(program(fit, boots), data=data, cov=cov)
    assert again["fit"]._fingerprint.unlike(fit._fingerprint) == []
    assert all(again["boot"].t.equals(boot.t) for _, boot in boots)
    text = " ".join([*on_estimation(fit, cite), *on_the_model(fit, cite)])
    assert_lists_what_it_cites(text, cite.references)
    assert not re.search(CODE, text)


def factors(**options):
    return pm.cbsem(SMALL, survey(), **options)


def mixture():
    return pm.fimix(KINDS["plain"].fit(), 2, random_starts=1, tol=1e-2, seed=1)


FURTHER = {
    "compare_fits": lambda x: pm.compare_fits(x.fit(), **{"a é": KINDS["gsca"].fit()}),
    "compare_segmentations": lambda _: pm.compare_segmentations(mixture(), mixture()),
    "likelihood_ratio_test": lambda _: mixture().likelihood_ratio_test(reps=2),
    "invariance": lambda _: pm.measurement_invariance(SMALL, survey(), "group"),
    "difference": lambda _: pm.chi_square_difference(
        factors(by="group"), factors(by="group", equal="loadings")
    ),
    "bollen_stine": lambda _: pm.fit_test(factors(), 19, alpha=0.1),
    "stemm": lambda _: pm.stemm(factors(), 2, random_starts=2, tol=1e-2, seed=1),
    "bayes_stemm": lambda _: pm.bayes_stemm(
        factors(), 2, chains=2, warmup=5, draws=20, random_starts=2, tol=1e-2, seed=1
    ),
    "monte_carlo": lambda _: pm.monte_carlo(POPULATION, 50, 5, wscheme="path"),
    "power": lambda _: pm.power(POPULATION, [40], 2, nboot=39),
    "describe_data": lambda _: pm.describe_data(survey(), PLAIN),
}
TABLES = "indices scores predict predict_new residuals qSquared fit_indices implied_correlations"
CALLS = {
    name: call
    for name, call in (ANALYSES | FURTHER).items()
    if name not in (*TABLES.split(), "relative_gof", "path_analysis", "bootsempls")
}


@pytest.mark.parametrize("name", CALLS)
def test_the_calls_repeat_every_analysis(name):
    result, cite = CALLS[name](KINDS["plain"]), Bibliography()
    code = program(KINDS["plain"].fit(), [("", result)])
    assert_same([x for x in run(code).values() if isinstance(x, Printable)][-1], result)
    sentence = on_analysis(result, cite)
    assert "unknown" not in code and (sentence or name == "describe_data")
    assert_lists_what_it_cites(sentence, cite.references)
    assert not re.search(CODE, sentence)


def test_every_analysis_has_a_sentence():
    kinds = [x for name in pm.__all__ if inspect.isclass(x := getattr(pm, name))]
    silent = {
        x.__name__
        for x in kinds
        if issubclass(x, Printable) and not issubclass(x, tuple(SENTENCES))
    }
    assert silent == {"DataDescription", "JournalTable", "MethodsText", "Segmentation", "Summary"}


def test_only_what_was_used_is_told_and_cited():
    told = {
        "consistent": "corrected the loadings and correlations",
        "gsca": "(Hwang & Takane, 2004)",
        "polychoric": "(Olsson, 1979)",
        "em": "Cases with missing values (26) were kept",
        "product_indicators": "(Chin et al., 2003)",
        "instruments": "(Benitez et al., 2016)",
        "unconverged": "did not converge",
        "cbsem_groups": "The loadings were held equal across the groups.",
    }
    written = {name: pm.methods_text(FITS[name].fit()) for name in told}
    texts = {name: methods.text for name, methods in written.items()}
    for name, words in told.items():
        assert_lists_what_it_cites(texts[name], written[name].references)
        assert [x for x, text in texts.items() if words in text] == [name]
    assert not any("Efron" in text for text in texts.values())
    assert (
        "of whole clusters (Efron & Tibshirani, 1993), drawn with seed 1."
        in pm.methods_text(FITS["clusters"].fit(), bootstrap("clusters")).text
    )


def test_unseeded_runs_data_and_functions():
    weights, strata = np.linspace(1, 2, 100), survey()["group"]
    fit = pm.sempls(pm.parse(PLAIN, order="alphabetical"), survey(), weights=weights)
    boot = pm.bootsempls(fit, 9, strata=strata, seed=np.random.default_rng())
    own = boot.summary(level=0.5, of=pm.rSquared)
    replayed = pm.bootsempls(fit, 9, seed=pm.RRandom(3, "Rounding"))
    code = pm.methods_text(fit, boot, own, replayed, {"Mine": fit.gof()}).code
    for comment in (
        "weights: an ndarray of 100 values",
        "strata: a Series named 'group' of 100 values",
        "of: the function rSquared",
        'The call that made "Mine" is unknown.',
    ):
        assert comment in code
    again = {"data": survey(), "weights": weights, "strata": strata, "of": pm.rSquared}
    exec(code, again)
    assert again["fit"].model.latent == fit.model.latent and again["boot_2"].t.equals(replayed.t)
    assert_same(again["summary"], own)
    assert_same(again["hypotheses_table"], pm.hypotheses_table(boot))


def test_a_fit_of_other_rows_or_within_a_result_is_not_taken_for_the_whole():
    fit, half = KINDS["plain"].fit(), pm.sempls(PLAIN, survey()[::2])
    result = pm.least_squares(half)
    assert_same(
        run(pm.methods_text(fit, result).code, data_2=survey()[::2])["least_squares"], result
    )
    north = pm.compare_groups(fit, "group", permutations=3).fits["north"]
    again = run(pm.methods_text(north, pm.reset_test(north)).code)
    assert again["fit"].N == 42 and again["fit"].coef().equals(north.coef())


def test_an_old_pickle_has_no_call_and_says_so():
    fit, boot = (pickle.loads(recorded("pickles")[x][0]) for x in ("fit_labelled", "bootstrap"))
    methods = pm.methods_text(fit, boot)
    assert methods.code.count("is unknown") == 2 and "pm.sempls" not in methods.code
    assert pm.parse(run(methods.code)["model"]) == fit.model and "40 bootstrap" in methods.text


@pytest.mark.parametrize(
    "name", ['"""\\', "a\x01\u2028 \\end{verbatim}", "λ 満 " + "x " * 50 + "y"]
)
def test_names_stay_text_in_the_code_of_every_format(name, tmp_path):
    data = survey().rename(columns={"a1": name})
    fit = pm.sempls(f"A =~ `{name}` + a2; Y =~ y1 + y2; Y ~ A", data, dominant=name)
    latex = pm.report(tmp_path / "r.tex", fit).read_text("utf-8")
    printed = re.search(r"\\begin\{verbatim\}(.*?)\\end\{verbatim\}", latex, re.DOTALL)[1]
    assert printed.isascii() and "\x01" not in latex
    for code in (pm.methods_text(fit).code, printed):
        assert run(code, data=data)["fit"].coef().equals(fit.coef())
