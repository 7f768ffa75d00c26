"""Whatever a refusal advises is done here, to the letter, and must give a result."""

import re
from dataclasses import replace
from functools import cache, reduce
from itertools import product

import pytest

import pathmod as pm
from tests.combinations.analyses import ANALYSES, by_gsca, outcome
from tests.combinations.kinds import KINDS, LOOP, MODERATED, NESTED, PLAIN, Kind, survey
from tests.combinations.scopes import BY_TITLE, SCOPES
from tests.support import quietly


def setting(**options):
    return lambda kind: replace(kind, options=kind.options | options)


def without(*names):
    return lambda kind: replace(
        kind, options={x: y for x, y in kind.options.items() if x not in names}
    )


def editing(pattern, by=""):
    return lambda kind: replace(kind, model=re.sub(pattern, by, kind.model))


def by(estimator):
    return lambda kind: replace(kind, estimator=estimator)


def in_turn(*steps):
    return lambda kind: reduce(lambda x, step: step(x), steps, kind)


def first_order(kind):
    model = re.sub(r"H [=<]~ A \+ B;|\nY ~ B$", "", kind.model).replace("M ~ H", "M ~ A + B")
    return replace(kind, model=model)


COMPOSITES = editing("=~", "<~")
UNSUPPORTED = without("supports", "error_support")
SEARCH_OF = {
    "homogeneity_test": "rebus",
    "pos_homogeneity_test": "pos",
    "fuzzy_homogeneity_test": "fuzzy_gsca",
}
# Each phrase, with every way to follow it.
STEPS = {
    "by gsca": [by_gsca],
    "with '=~' blocks in Mode A": [in_turn(editing("<~", "=~"), without("modes"))],
    "without a path of the loop": [editing(r"M ~ A \+ Y", "M ~ A")],
    "without '~~' between constructs": [editing("; s ~~ Y")],
    "without constraints on paths": [editing(r"e\*")],
    "with instruments=": [lambda kind: kind],  # that analysis adds them
    "without bounds": [without("modes")],
    "without constraints on weights": [in_turn(editing(r"e\*"), without("modes"))],
    "without the categorical predictor": [in_turn(editing("M ~ region"), without("categorical"))],
    "on the rows that are not in fit.outliers, without method=": [without("method")],
    "without cluster=, if the rows are in fact independent": [without("cluster")],
    "without the interaction": [editing(r"\n(M ~ A:B|Y ~ H \+ M:H)")],
    "with the components in place of the higher-order construct": [first_order],
    "without the components' own paths": [editing(r"\nY ~ B$")],
    "without consistent=True": [without("consistent")],
    "on the data themselves": [lambda kind: replace(kind, given_as="rows")],
    "on data.compute() or data.sample(frac=0.01).compute()": [
        lambda x: replace(x, given_as="rows")
    ],
    "by sempls": [by(pm.sempls)],
    "by sempls, without any supports": [in_turn(by(pm.sempls), UNSUPPORTED)],
    "by gsca, without any supports": [in_turn(by(pm.gsca), UNSUPPORTED)],
    "with a larger maxit or tol": [setting(maxit=100)],
    "with consistent=False": [setting(consistent=False)],
    "with scaled=True": [setting(scaled=True)],
    "with '<~' for every '=~'": [COMPOSITES],
    "with '<~' for every '=~' and no '~~' within blocks": [
        in_turn(COMPOSITES, editing("a1 ~~ a2"))
    ],
    "with a term such as 'Y ~ A + B + A:B'": [lambda kind: kind],  # those analyses add it
}
CALLED = {"delta_method": "delta_normal", "type='normal'": "delta_normal"}
CALLED["type='distribution_free'"] = "delta_free"


def ways(phrase):
    if phrase.startswith("with consistent=True, or "):
        return [setting(consistent=True), *ways(phrase.partition(", or ")[2])]
    if name := re.fullmatch(r"without (\w+)=", phrase):
        return [without(name[1])]
    if given := re.fullmatch(r"with (\w+)=('.*')( in place of pairwise=True)?", phrase):
        first = without("pairwise" if given[3] else "")
        return [in_turn(first, setting(**{given[1]: x})) for x in re.findall(r"'(\w+)'", given[2])]
    return STEPS[phrase]


# The table's call of fit_test would first mend the model, and 100 rows seldom hold two classes.
_OWN_CALLS = {
    "fit_test": lambda fit: pm.fit_test(fit, 19, seed=1),
    "fimix": lambda fit: pm.fimix(fit, 1),
}


@cache
def run(analysis, kind):
    if analysis not in _OWN_CALLS:
        return outcome(analysis, kind)
    try:
        with quietly():
            return _OWN_CALLS[analysis](kind.fit())
    except pm.PathmodError as error:
        return error


def follow(analysis, kind):
    """The results of doing as the refusal says; none if there is no refusal."""
    refusal = run(analysis, kind)
    if not isinstance(refusal, pm.PathmodError):
        return
    again = re.search(r"Fit again (.*?)\.(?: Or use |$)", str(refusal))
    others = re.search(r"(?:Or use|Use) (.*)\.$", str(refusal))
    assert again or others, refusal
    if "as_composites=True" in str(refusal):
        with quietly():
            yield refusal, pm.fit_test(kind.fit(), 19, as_composites=True, seed=1)
    for steps in product(*map(ways, again[1].split("; and "))) if again else ():
        yield refusal, run(analysis, in_turn(*steps)(kind).with_own_traits())
    for name in re.split(", | or ", others[1]) if others else ():
        yield refusal, run(CALLED.get(name, name), kind)


def both(first, second, model=None):
    first, second = KINDS[first], KINDS[second]
    return Kind(
        f"{first.traits} {second.traits}",
        model or first.model,
        first.options | second.options,
        first.gaps or second.gaps,
        second.given_as,
        second.estimator,
    )


SEVERAL = {
    f"{first} and {second}": both(first, second)
    for first, second in [
        ("formative", "weights"),
        ("formative", "gsca"),
        ("correlated_errors", "gsca"),
        ("formative", "gme"),
        ("loop", "consistent"),
        ("loop", "matrix"),
        ("interaction", "mean"),
        ("orthogonal", "weights"),
        ("pls_regression", "dask"),
        ("higher_order", "polychoric"),
        ("repeated", "spearman"),
        ("repeated_reflective", "pairwise"),
        ("component_path", "em"),
        ("given_reliability", "em"),
        ("some_ordinal", "pairwise_matrix"),
        ("unconverged", "matrix"),
        ("unscaled", "pairwise"),
    ]
}
# One call for each scope.
CALLS = list({scope: name for name, scope in reversed(SCOPES.items())}.values())


@pytest.mark.parametrize("kind", (KINDS | SEVERAL).values(), ids=KINDS | SEVERAL)
def test_the_advice_of_an_analysis_gives_a_result(kind):
    traits = kind.fit()._traits
    for analysis in CALLS:
        if analysis in SEARCH_OF and not SCOPES[SEARCH_OF[analysis]].allows(traits):
            continue  # a method of that result
        if analysis in ("fit_test", "ipma") or not SCOPES[analysis].allows(traits):
            for refusal, result in follow(analysis, kind):
                assert not isinstance(result, pm.PathmodError), (analysis, refusal, result)


def test_every_analysis_that_a_scope_would_advise_is_known():
    named = {name for scope in BY_TITLE.values() for name in scope.instead}
    assert named and {CALLED.get(name, name) for name in named} <= set(ANALYSES)


@pytest.mark.parametrize(
    ("analysis", "kind", "advised", "not_advised"),
    [
        ("qSquared", "consistent", "plspredict", None),
        ("qSquared", "repeated", "plspredict", None),
        ("qSquared", "polychoric", "method='pearson'", "plspredict"),
        ("rebus", "formative", "fimix or pathmox", None),
        ("rebus", "repeated", "in place of", "fimix"),
        ("path_analysis", "consistent", "fit_test", None),
        ("path_analysis", "em", "missing='listwise'", "fit_test"),
        ("fit_test", "mode_a_composite", "as_composites=True", "without modes="),
        ("qSquared", "like_csem", "with consistent=False", "without consistent"),
        ("bootsempls", "matrix", "delta_method", None),
    ],
)
def test_what_is_advised(analysis, kind, advised, not_advised):
    message = str(run(analysis, KINDS[kind]))
    assert advised in message and str(not_advised) not in message


SPARSE = survey().mask(survey().index.to_numpy()[:, None] % 13 == range(survey().shape[1]))
COPIED = survey().assign(copy=survey().a1)
RANKS = {"method": "spearman", "tol": 0.1}


@pytest.mark.parametrize(
    ("call", "advice", "change"),
    [
        (
            {"model": PLAIN + "Z =~ s + noise", "wscheme": "path"},
            "neighbours='all' and wscheme='factorial'",
            {"neighbours": "all", "wscheme": "factorial"},
        ),
        ({"consistent": True, **RANKS}, "'pearson' or 'polychoric'.", {"method": "polychoric"}),
        ({"consistent": True, "missing": "mean", **RANKS}, "'pearson'.", {"method": "pearson"}),
        (
            {"model": NESTED, "pairwise": True, **RANKS},
            "'polychoric', and missing='pairwise_matrix' in place of pairwise=True",
            {"method": "polychoric", "missing": "pairwise_matrix", "pairwise": False},
        ),
        ({"missing": "em", **RANKS}, "missing='mean'", {"missing": "mean"}),
        ({"model": MODERATED, "missing": "em"}, "missing='mean'", {"missing": "mean"}),
        (
            {"model": MODERATED, "consistent": True, "interaction": "orthogonal"},
            "Use interaction='moments'",
            {"interaction": "moments"},
        ),
        ({"data": SPARSE}, "missing='mean' or 'em'.", {"missing": "em"}),
        ({"data": SPARSE, "model": MODERATED}, "missing='mean'.", {"missing": "mean"}),
        (
            {"data": SPARSE, "method": "polychoric"},
            "'pairwise_matrix'.",
            {"missing": "pairwise_matrix"},
        ),
        ({"neighbours": "all", "wscheme": "path"}, "'factorial'", {"wscheme": "factorial"}),
        ({"reliabilities": {"A": 0.9}}, "Add consistent=True", {"consistent": True}),
        ({"ordered": "a1"}, "Add method='polychoric'", {"method": "polychoric"}),
        ({"modes": "pca", "scaled": False}, "needs scaled=True", {"scaled": True}),
        ({"model": LOOP, "structural": "ols"}, "structural='2sls'", {"structural": "2sls"}),
        (
            {"data": COPIED, "model": PLAIN + "A =~ copy", "modes": "B"},
            "{'A': 'A'}",
            {"modes": {"A": "A"}},
        ),
        ({"data": COPIED, "model": "s ~ a1 + copy"}, "('pls', 1)", {"structural": ("pls", 1)}),
        ({"model": PLAIN.replace("a2 + a3", "e*a2 + e*a3")}, "Use cbsem", {"by": pm.cbsem}),
        ({"model": LOOP.replace("M ~ A", "M ~ 0.4*A")}, "Use cbsem", {"by": pm.cbsem}),
        ({"model": NESTED, "by": pm.gsca}, "sempls or cbsem.", {"by": pm.cbsem}),
        (
            {"model": NESTED.replace("H =~", "H <~"), "by": pm.gsca},
            "Use sempls.",
            {"by": pm.sempls},
        ),
        ({"model": MODERATED, "by": pm.cbsem}, "Or use sempls", {"by": pm.sempls}),
        (
            {"model": LOOP.replace("M =~", "M <~"), "by": pm.cbsem},
            "Or use sempls",
            {"by": pm.sempls},
        ),
    ],
)
def test_the_advice_of_an_estimator_gives_a_fit(call, advice, change):
    def fit(by=pm.sempls, model=PLAIN, data=None, **options):
        with quietly():
            return by(model, survey() if data is None else data, **options)

    with pytest.raises(pm.PathmodError, match=re.escape(advice)):
        fit(**call)
    assert fit(**call | change).converged


def test_cbsem_is_not_advised_for_a_model_that_it_refuses():
    with pytest.raises(pm.ModelError, match="cannot fix a value") as caught:
        pm.sempls(PLAIN.replace("A =~", "A <~").replace("b2", "0.5*b2"), survey())
    assert "cbsem" not in str(caught.value)


@pytest.mark.parametrize("estimator", [pm.gsca, pm.gme, pm.cbsem])
def test_sempls_is_not_advised_for_a_model_that_it_refuses(estimator):
    with pytest.raises(pm.ModelError, match="no interactions") as caught:
        estimator(MODERATED.replace("b2", "0.5*b2"), survey())
    assert "sempls" not in str(caught.value)


def test_a_model_without_an_absent_path_is_not_sent_to_other_options():
    fit = KINDS["em"].refit(survey(gaps=True), PLAIN + "Y ~ A")
    with pytest.raises(pm.ModelError, match="df = 0"):
        fit.path_analysis()
