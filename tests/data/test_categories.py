"""What a column declares about itself, and which columns are ordinal."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest

import pathmod as pm
from pathmod.cli import main
from tests.support import BASE, REP, blocks, close, paths, quietly, sim, warned

CONTROLLED = blocks("AMY") + "Y ~ A + M + north + south"


@pytest.fixture
def providers():
    data = pm.datasets.corp_rep()
    return data.assign(prov=pd.Categorical(data.serviceprovider))


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca, pm.cbsem])
@pytest.mark.parametrize("line", ["LIKE ~ COMP + prov", "LIKE ~ COMP; COMP =~ prov"])
@pytest.mark.parametrize(
    "given",
    [
        lambda x: x,
        lambda x: pyarrow.Table.from_pandas(x).to_pandas(types_mapper=pd.ArrowDtype),
        lambda x: dd.from_pandas(x.assign(prov=x.serviceprovider), 2).astype({"prov": "category"}),
        lambda x: polars.from_pandas(x.assign(prov=x.prov.cat.rename_categories(str))),
    ],
)
def test_unordered_categories_are_named(providers, estimator, line, given):
    fit, said = warned(lambda: estimator(REP + line, given(providers)))
    assert "unordered categories in 'prov' were used as a quantity" in said
    assert "get_dummies" in said and any("'prov'" in x for x in fit.warnings)


def test_the_advice_on_unordered_categories_works(providers):
    model, options = REP + "LIKE ~ COMP + ", {"wscheme": "path"}
    close(
        paths(warned(lambda: pm.sempls(model + "prov", providers, **options))[0])[1], 0.068503, 1e-6
    )
    as_ratings = providers.assign(prov=providers.prov.astype(float))
    close(paths(pm.sempls(model + "prov", as_ratings, **options))[1], 0.068503, 1e-6)
    dummies = pd.get_dummies(providers, columns=["prov"], drop_first=True)
    fit = pm.sempls(model + "prov_2 + prov_3 + prov_4", dummies, **options)
    close(paths(fit), [0.665941, 0.019709, 0.103946, 0.041363], 1e-6)


def test_two_categories_are_a_dummy_whatever_else_is_declared(providers):
    two = pd.Categorical(providers.servicetype, [1, 2, 3])
    assert not pm.sempls(REP + "LIKE ~ COMP + prov", providers.assign(prov=two)).warnings


def test_the_error_for_text_offers_dummies(providers):
    text = providers.assign(prov=providers.prov.map(dict(enumerate("abcd", 1))).astype(str))
    advice = r"categorical=\['prov'\].*get_dummies\(data, columns=\['prov'\]"
    with pytest.raises(pm.DataError, match=advice):
        pm.sempls(REP + "LIKE ~ COMP + prov", text)
    fit = pm.sempls(REP + "LIKE ~ COMP + prov", text, categorical=["prov"])
    assert "prov[d] -> LIKE" in fit.effects().index


def test_numbers_ordered_against_their_size_are_named(mobi):
    falling = mobi.assign(CUSCO=pd.Categorical(mobi.CUSCO, range(10, 0, -1), ordered=True))
    with pytest.warns(pm.PathmodWarning, match="'CUSCO' are ordered as 10, 9"):
        before = pm.sempls(BASE + "CUSCO ~ Sat", falling)
    assert "rename_categories(range(1, 11))" in before.warnings[0]
    renumbered = falling.assign(CUSCO=falling.CUSCO.cat.rename_categories(range(1, 11)))
    after = pm.sempls(BASE + "CUSCO ~ Sat", renumbered)
    close(after.path_coefficients["CUSCO"], -before.path_coefficients["CUSCO"])


@pytest.mark.parametrize("estimator", [pm.sempls, pm.cbsem])
def test_a_gap_among_whole_numbered_categories_is_a_gap(mobi, estimator):
    cut = mobi.assign(IMAG1=pd.cut(mobi.IMAG1, [1, 6, 8, 10], labels=[1, 2, 3]))
    with quietly():
        fit, expected = estimator(BASE, cut), estimator(BASE, cut.astype(float))
    assert fit.N == 248
    close(fit.path_coefficients, expected.path_coefficients)


def test_cbsem_names_ordered_categories_as_continuous(mobi):
    image = "Image =~ IMAG1 + IMAG2 + IMAG3 + IMAG4 + IMAG5; "
    outcome = mobi.assign(y=pd.cut(mobi.CUSCO, [0, 6, 8, 10], labels=["a", "b", "c"]))
    with pytest.warns(pm.PathmodWarning, match="'y' are treated as continuous.*ordered=.'y'."):
        close(
            pm.cbsem(image + "y ~ Image", outcome).path_coefficients["y"]["Image"], 0.550187, 1e-4
        )
    as_ordinal = pm.cbsem(image + "y ~ Image", outcome, "wlsmv", ordered=["y"])
    close(as_ordinal.path_coefficients["y"]["Image"], 0.632696, 1e-4)
    item = mobi.assign(CUSA3=pd.cut(mobi.CUSA3, [0, 7, 10]))
    with pytest.warns(pm.PathmodWarning, match="'CUSA3' are treated as continuous"):
        fit = pm.cbsem(image + "Sat =~ CUSA1 + CUSA2 + CUSA3; Sat ~ Image", item)
    close(fit.outer_loadings["Sat"]["CUSA3"], 0.690193, 1e-4)
    as_ordinal = pm.cbsem(fit.model, item, "wlsmv", ordered="CUSA3")
    close(as_ordinal.outer_loadings["Sat"]["CUSA3"], 0.904783, 1e-4)


@pytest.mark.parametrize("estimator", [pm.sempls, pm.gsca])
def test_predictors_in_paths_are_numbers_unless_they_are_listed(estimator):
    fit = estimator(CONTROLLED, sim(), method="polychoric")
    assert fit.thresholds().index.tolist() == sim().filter(regex=r"^[amy]\d").columns.tolist()
    close(fit.indicator_correlations["north"]["south"], sim().north.corr(sim().south))
    assert "Not ordinal: north and south" in " ".join(repr(fit.summary()).split())
    listed = estimator(CONTROLLED, sim(), method="polychoric", ordered=fit.thresholds().index)
    close(paths(listed), paths(fit))
    everything, said = warned(
        lambda: estimator(CONTROLLED, sim(), method="polychoric", ordered=True)
    )
    assert "correlation of 'north' with 'south' (-0.9" in said and "runs to its bound" in said
    assert np.abs(paths(everything)).max() > 1


def test_dummies_in_a_block_are_named_at_the_bound():
    model = blocks("S") + "Region <~ north + south; S ~ Region"
    assert "'north' with 'south'" in warned(lambda: pm.sempls(model, sim(), method="polychoric"))[1]
    assert not pm.sempls(model, sim(), method="polychoric", ordered=["s1", "s2", "s3"]).warnings


@pytest.mark.parametrize("operator", ["<~", "=~"])
def test_a_dummy_alone_in_a_block_is_a_number(operator):
    fit = pm.sempls(blocks("S") + f"N {operator} north; S ~ N", sim(), method="polychoric")
    close(paths(fit), paths(pm.sempls(blocks("S") + "S ~ north", sim(), method="polychoric")))
    assert not fit.warnings


def test_a_dummy_among_causes_is_named():
    model = blocks("S") + "N <~ north + a1; S ~ N"
    with pytest.warns(pm.PathmodWarning, match="cut in two.*'north'.*ordered="):
        pm.sempls(model, sim(), method="polychoric")


@pytest.mark.parametrize("line", ["LIKE ~ COMP + {}", "P <~ {}; LIKE ~ COMP + P"])
@pytest.mark.parametrize(
    "options", [{"method": "polychoric"}, {"missing": "pairwise_matrix"}, {"pairwise": True}]
)
def test_correlations_by_pairs_do_not_hide_a_full_set_of_dummies(providers, line, options):
    data = pd.get_dummies(providers, columns=["prov"], prefix="p", dtype=float)
    data.loc[:9, "p_1"] = data.loc[10:19, "comp_1"] = np.nan
    with quietly(), pytest.raises(pm.EstimationError, match="'p_1', 'p_2', 'p_3' and 'p_4'"):
        pm.sempls(REP + line.format("p_1 + p_2 + p_3 + p_4"), data, **options)


def test_rare_dummies_and_nested_answers_are_named_too():
    data = sim().assign(p=sim().index < 6, q=sim().index > 243, high=sim().a1 > 3)
    model = blocks("AY") + "R <~ p + q; Y ~ A + R; Y =~ high"
    said = warned(lambda: pm.sempls(model, data, method="polychoric"))[1]
    assert "'p' with 'q'" in said and "'a1' with 'high'" in said and "'a2'" not in said


def test_a_rating_in_a_path_is_named_as_a_number():
    with pytest.warns(pm.PathmodWarning, match="Taken as numbers.*'a1'.*ordered="):
        pm.sempls(blocks("Y") + "Y ~ a1", sim(), method="polychoric")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ordered": "y1", "method": "pearson"}, "Add method='polychoric'"),
        ({"ordered": ["y1", "nort"]}, "Did you mean 'north'"),
        ({"ordered": ["y1", "x"]}, "'x' cannot be ordinal"),
        ({"ordered": True}, "'x' cannot be ordinal"),
        ({"ordered": []}, "names no column"),
        ({"ordered": False}, "names no column"),
        ({"ordered": 3}, "a name or a list"),
    ],
)
def test_bad_lists_of_ordinal_columns(options, words):
    with pytest.raises(pm.PathmodError, match=words):
        pm.sempls(CONTROLLED + " + x", sim(), **{"method": "polychoric"} | options)


def test_a_study_takes_predictors_for_numbers_as_a_fit_does():
    population = "Y =~ .8*y1 + .7*y2; Y ~ .4*d"
    study = pm.monte_carlo(population, 200, 2, of="paths", cuts=[0], method="polychoric", seed=1)
    with quietly():
        fit = pm.sempls("Y =~ y1 + y2; Y ~ d", study.sample(1), method="polychoric")
    close(study.estimates.loc[1], paths(fit), 1e-7)


def test_the_command_line_takes_ordinal_columns(tmp_path, capsys):
    (tmp_path / "model.txt").write_text(CONTROLLED)
    sim().to_csv(tmp_path / "data.csv", index=False)
    files = [str(tmp_path / name) for name in ("model.txt", "data.csv")]
    options = ["--method", "polychoric", "--ordered", "y1", "--ordered", "a1", "--json"]
    assert main(["fit", *files, *options]) == 0
    found = json.loads(capsys.readouterr().out)["effects"]["A -> Y"]["direct"]
    close(found, paths(pm.sempls(CONTROLLED, sim(), method="polychoric", ordered=["y1", "a1"]))[0])
