import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from scipy import optimize, stats

import pathmod as pm
from tests.support import BASE, FORMATIVE, close, paths, quietly, same_fit, with_gaps

SCALE = [f"level {chr(ord('z') - number)}" for number in range(10)]  # not in alphabetical order


@pytest.mark.parametrize(
    "convert",
    [
        lambda data: data.astype("Int64"),
        lambda data: data.astype("Float32"),
        lambda data: data.astype(object),
        lambda data: data.astype("category").apply(lambda x: x.cat.as_ordered()),
        lambda data: data.map(lambda x: "NA" if x != x else f" {x} "),
        lambda data: data.convert_dtypes(dtype_backend="pyarrow"),
        lambda data: data.to_dict("list"),
        lambda data: polars.from_pandas(data).cast(polars.Int32).lazy(),
        lambda data: pyarrow.Table.from_pandas(data),
    ],
)
def test_kinds_of_table(mobi, convert):
    data = with_gaps(mobi)
    same_fit(pm.sempls(BASE, convert(data), missing="mean"), pm.sempls(BASE, data, missing="mean"))


def test_booleans_and_ordered_categories(mobi):
    mobi["IMAG2"] = (mobi.IMAG2 > 7).astype(int)
    words = pd.Categorical.from_codes(mobi.IMAG1 - 1, SCALE, ordered=True)
    same_fit(pm.sempls(BASE, mobi.assign(IMAG1=words, IMAG2=mobi.IMAG2 > 0)), pm.sempls(BASE, mobi))
    enum = polars.Series("IMAG1", list(words), polars.Enum(SCALE))
    same_fit(pm.sempls(BASE, polars.from_pandas(mobi).with_columns(enum)), pm.sempls(BASE, mobi))
    with pytest.raises(pm.DataError, match=r"'IMAG1' holds text: 'level.*ordered categorical"):
        pm.sempls(BASE, mobi.assign(IMAG1=words.as_unordered()))


def test_category_positions_never_replace_numbers(mobi):
    mobi["IMAG1"] **= 2
    ordered = pd.Categorical(mobi.IMAG1, ordered=True)
    same_fit(pm.sempls(BASE, mobi.assign(IMAG1=ordered)), pm.sempls(BASE, mobi))
    with pytest.raises(pm.DataError, match="'best'"):
        pm.sempls(BASE, mobi.assign(IMAG1=ordered.rename_categories({100: "best"})))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (0.1, "'IMAG3' is constant"),
        (np.nan, "'IMAG3' is missing"),
        ([np.inf, *range(249)], "'IMAG3' holds an infinite value, first in row 0"),
        ([*range(249), "dont know"], r"'IMAG3' holds text: 'dont know' \(1 cell, from row 249"),
        (["How is it?", '{"ImportId":"Q1"}', *range(248)], "extra header rows"),
        (["4,5", "3,5"] * 125, "decimal commas"),
        (pd.date_range("2020", periods=250), "dates"),
        ([1, 2, *[np.nan] * 248], r"leaves 2 rows.*IMAG3 \(248\)"),
    ],
)
def test_bad_columns(mobi, values, words):
    with pytest.raises(pm.DataError, match=words):
        pm.sempls(BASE, mobi.assign(IMAG3=values))


def test_bad_tables(mobi):
    with pytest.raises(pm.DataError, match="named columns"):
        pm.sempls(BASE, mobi.to_numpy())
    with pytest.raises(pm.DataError, match="more than one column named 'IMAG1'"):
        pm.sempls(BASE, mobi.rename(columns={"CUSCO": "IMAG1"}))
    with pytest.raises(pm.DataError, match="sep=';'"):
        pm.sempls(BASE, pd.DataFrame({"IMAG1;IMAG2": ["1;2"] * 5}))
    with pytest.raises(pm.ModelError, match="changed places"):
        pm.sempls(mobi, BASE)


def test_case_and_padding_are_matched_when_unambiguous(mobi):
    renamed = mobi.rename(columns={"IMAG1": " imag1 "})
    with pytest.warns(pm.PathmodWarning, match="' imag1 ' as 'IMAG1'"):
        same_fit(pm.sempls(BASE, renamed), pm.sempls(BASE, mobi))
    with pytest.raises(pm.DataError, match="could mean"):
        pm.sempls(BASE, renamed.assign(Imag1=1))


@pytest.mark.parametrize("index", [np.arange(250) // 2, [f"id{i}" for i in range(250)]])
def test_scores_carry_the_callers_index(mobi, index):
    data = mobi.astype(float).set_axis(index)
    data.iloc[[3, 10], data.columns.get_loc("IMAG3")] = np.nan
    with pytest.warns(pm.PathmodWarning, match=r"Dropped 2 of 250 rows .* IMAG3 \(2\); 248 rows"):
        fit = pm.sempls(BASE, data)
    assert fit.N == 248 and fit.incomplete == [index[3], index[10]]
    assert fit.factor_scores.index.equals(data.dropna().index)
    assert fit.predict().index.equals(data.dropna().index)
    same_fit(fit, pm.sempls(BASE, data.dropna()))


def test_missing_codes():
    data = pm.datasets.corp_rep()
    with pytest.warns(pm.PathmodWarning, match=r"-99 in 'cusa'.*na_values=-99"):
        assert pm.sempls(pm.datasets.CORP_REP, data).N == 344
    for codes in (-99, "-99", [-99.0, "refused"], dict.fromkeys(data, -99)):
        with pytest.warns(pm.PathmodWarning, match="Dropped 8 of 344"):
            pm.sempls(pm.datasets.CORP_REP, data, na_values=codes)


def test_a_code_is_suspect_only_when_far_out(mobi):
    assert pm.sempls(BASE, mobi.assign(IMAG1=mobi.IMAG1 * 10 - 1)).warnings == ()
    mobi.loc[:1, "IMAG1"] = [98, 99]
    with pytest.warns(pm.PathmodWarning) as caught:
        pm.sempls(BASE, mobi)
    assert [str(warning.message)[:12] for warning in caught] == ["The value 98", "The value 99"]


def test_mean_and_pairwise_matrix_match_pandas(mobi):
    data = with_gaps(mobi)
    filled = pm.sempls(FORMATIVE, data.fillna(data.mean()))
    for treatment in ("mean", "mean_once"):
        fit = pm.sempls(FORMATIVE, data, missing=treatment)
        same_fit(fit, filled)
        close(fit.factor_scores, filled.factor_scores)
    by_pairs = pm.sempls(FORMATIVE, data, missing="pairwise_matrix")
    same_fit(by_pairs, pm.sempls(FORMATIVE, cov=data.corr(), n=250))
    assert "incomplete rows: kept" in repr(by_pairs.summary())


def test_em_matches_the_closed_form_for_nested_gaps(mobi):
    data = mobi[["IMAG1", "IMAG4", "CUSA1"]].astype(float)
    data.loc[data.IMAG1 > 8, "CUSA1"] = np.nan
    seen = data.dropna()
    design = np.column_stack([np.ones(len(seen)), seen.iloc[:, :2]])
    slopes, (residual,), *_ = np.linalg.lstsq(design, seen.CUSA1)
    among = data.iloc[:, :2].cov(ddof=0).to_numpy()
    variance = slopes[1:] @ among @ slopes[1:] + residual / len(seen)
    fit = pm.sempls("A =~ IMAG1 + IMAG4; CUSA1 ~ A", data, missing="em")
    expected = among @ slopes[1:] / np.sqrt(variance * np.diag(among))
    close(fit.indicator_correlations["CUSA1"][:2], expected, 1e-7)


def test_em_maximises_the_likelihood(mobi):
    data = with_gaps(mobi[["IMAG1", "IMAG4", "CUSA1"]].head(80), 0.25).dropna(how="all")
    patterns = [rows.dropna(axis=1) for _, rows in data.groupby([data[x].isna() for x in data])]
    groups = [(data.columns.get_indexer(rows.columns), rows.to_numpy()) for rows in patterns]

    def covariance(theta):
        lower = np.zeros((3, 3))
        lower[np.tril_indices(3)] = theta[3:]
        return lower @ lower.T

    def misfit(theta):
        cov = covariance(theta)
        return -sum(
            np.sum(stats.multivariate_normal.logpdf(rows, theta[at], cov[np.ix_(at, at)]))
            for at, rows in groups
        )

    cov = covariance(optimize.minimize(misfit, [7.5, 7.5, 8, 1.5, 1, 1.5, 0.5, 0.5, 1]).x)
    fit = pm.sempls("A =~ IMAG1 + IMAG4; CUSA1 ~ A", data, missing="em")
    close(fit.indicator_correlations, cov / np.sqrt(np.outer(*[np.diag(cov)] * 2)), 1e-4)


def test_pairwise_correlations_that_cannot_be():
    x, gap = np.random.default_rng(0).normal(size=30), np.full(30, np.nan)
    y = x + np.random.default_rng(1).normal(size=30) / 3
    data = pd.DataFrame({"a": [*x, *x, *gap], "b": [*y, *gap, *x], "c": [*gap, *y, *-y]})
    data["z"] = data.sum(axis=1)
    with pytest.warns(pm.PathmodWarning, match="pairwise correlations are not positive definite"):
        pm.sempls("A =~ a + b + c; z ~ A", data, missing="pairwise_matrix")
    with pytest.warns(pm.PathmodWarning, match="not positive definite"):
        pm.sempls("A <~ a + b + c; z ~ A", data, missing="pairwise_matrix")
    with pytest.raises(pm.EstimationError, match="too few rows are complete"):
        pm.sempls("A <~ a + b + c; z ~ A", data, pairwise=True)
    for treatment in ("pairwise_matrix", "em"):
        with pytest.raises(pm.DataError, match="'b' and 'c' have no correlation"):
            pm.sempls("A =~ a + b + c; z ~ A", data.head(60), missing=treatment)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (FORMATIVE, {"scaled": False}),
        (BASE + "Loy ~ Image:Sat", {}),
        (BASE, {"method": "kendall"}),
        (BASE, {"method": "polychoric"}),
        (BASE, {"pairwise": True}),
        (BASE, {"missing": "em"}),
        (BASE, {"missing": "mean"}),
        (BASE, {"missing": "mean_once"}),
        (BASE, {"missing": "pairwise_matrix"}),
    ],
)
def test_integer_weights_are_repeated_rows(mobi, model, options):
    mobi["CUSA2"] += np.random.default_rng(1).normal(size=250)  # for polyserial correlations
    data = with_gaps(mobi) if {"missing", "pairwise"} & set(options) else mobi
    counts = np.random.default_rng(0).integers(0, 4, 250)
    with quietly():
        repeated = pm.sempls(model, data.loc[data.index.repeat(counts)], **options)
        same_fit(pm.sempls(model, data, weights=counts, **options), repeated, 1e-8)


def test_weights_are_scale_free_and_matched_by_index(mobi):
    weights = pd.Series(np.random.default_rng(0).uniform(0.5, 2, 250))
    fit = pm.sempls(BASE, mobi, weights=weights[::-1] / 1000)
    same_fit(fit, pm.sempls(BASE, mobi.assign(w=weights), weights="w"))
    assert fit.N == 250
    for bad, words in ((-weights, "not negative"), ([1, 2], "2 values"), ("w", "no column 'w'")):
        with pytest.raises(pm.DataError, match=words):
            pm.sempls(BASE, mobi, weights=bad)


@pytest.mark.parametrize("r", [-0.6, 0.3, 0.95])
def test_polychoric_and_polyserial_maximise_their_likelihoods(r):
    x, y = np.random.default_rng(0).multivariate_normal([0, 0], [[1, r], [r, 1]], 400).T
    data = pd.DataFrame({"a": np.digitize(x, [-1, 0.2]), "b": np.digitize(y, [-0.5, 0, 1]), "y": y})
    with pytest.warns(pm.PathmodWarning) as caught:
        fit = pm.sempls("A =~ a; B =~ b + y; B ~ A", data, method="polychoric")
    assert "continuous" in str(caught[0].message)
    a, b = (np.r_[-9, fit.thresholds().loc[name].dropna(), 9] for name in "ab")
    table, z = pd.crosstab(data.a, data.b).to_numpy(), stats.zscore(y, ddof=1)
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def polychoric(r):
        half = np.diff(a)[:, None] / 2
        grid = a[:-1, None] + half * (nodes + 1)
        below = stats.norm.cdf((b[:, None, None] - r * grid) / np.sqrt(1 - r * r))
        cells = (np.diff(below, axis=0) * stats.norm.pdf(grid) * half) @ weights
        return -np.sum(table * np.log(np.maximum(cells.T, 1e-300)))

    def polyserial(r):
        low, high = (
            stats.norm.cdf((a[data.a + side] - r * z) / np.sqrt(1 - r * r)) for side in (0, 1)
        )
        return -np.log(np.maximum(high - low, 1e-300)).sum()

    for column, misfit in (("b", polychoric), ("y", polyserial)):
        best = optimize.minimize_scalar(misfit, bounds=(-0.99, 0.99), options={"xatol": 1e-9})
        close(fit.indicator_correlations.loc["a", column], best.x, 1e-6)


@pytest.mark.parametrize(
    "options", [{}, {"missing": "mean"}, {"missing": "em"}, {"pairwise": True}]
)
def test_a_large_offset_costs_no_digits(mobi, options):
    data = (with_gaps(mobi) if options else mobi) + np.random.default_rng(0).random(mobi.shape)
    plain, shifted = (pm.sempls(FORMATIVE, x, **options) for x in (data, data + 1e8))
    close(paths(shifted), paths(plain), 1e-6)
    close(pm.bootsempls(shifted, 8, seed=1).t, pm.bootsempls(plain, 8, seed=1).t, 1e-6)


def test_long_tables_take_the_same_route_in_slabs(mobi):
    long = pd.concat([mobi] * 40)
    fit = pm.sempls(BASE, long)
    same_fit(fit, pm.sempls(BASE, mobi))
    boot = pm.bootsempls(fit, 8, seed=1)
    close(boot.t.iloc[7], pm.sempls(BASE, long.iloc[boot.bootIndices[7]]).coef()["Estimate"])


def test_dashes_are_levels_of_a_plus_minus_scale(mobi):
    ranks = (mobi["IMAG1"] - 1) // 2
    signs = pd.Categorical.from_codes(ranks, ["--", "-", "0", "+", "++"], ordered=True)
    same_fit(pm.sempls(BASE, mobi.assign(IMAG1=signs)), pm.sempls(BASE, mobi.assign(IMAG1=ranks)))
    mixed = signs.rename_categories(["0", "1", "2", "3", "4+"])
    with pytest.raises(pm.DataError, match="other levels are numbers"):
        pm.sempls(BASE, mobi.assign(IMAG1=mixed))


@pytest.mark.parametrize("code", [-1, 9, 66, 999999])
def test_more_undeclared_codes(mobi, code):
    short = (mobi + 1) // 2
    with pytest.warns(pm.PathmodWarning, match=f"na_values={code}"):
        pm.sempls(BASE, short.assign(IMAG1=short["IMAG1"].mask(short.index < 5, code)))


def test_effect_coding_is_no_missing_code(mobi):
    assert pm.sempls(BASE, mobi.assign(IMAG1=np.sign(mobi["IMAG1"] - 7.5))).N == 250


@pytest.mark.parametrize("codes", [-9.9, [0, [-9.9]], pd.Series({"IMAG1": -9.9, "CUSCO": 5})])
def test_every_form_of_na_values_is_honoured(mobi, codes):
    data = mobi.astype("float32")
    data.loc[:4, "IMAG1"] = -9.9
    with quietly():
        assert pm.sempls(BASE, data, na_values=codes).N == 245


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"na_values": True}, "takes numbers and text"),
        ({"na_values": abs}, "takes numbers and text"),
        ({"weights": "w", "na_values": 999}, "row 0 has none"),
        ({"weights": [[1], [1, 2]]}, "weights has 2 values"),
    ],
)
def test_codes_and_weights_that_cannot_be_meant(mobi, options, words):
    with pytest.raises(pm.PathmodError, match=words):
        pm.sempls(BASE, mobi.assign(w=[999] + [1] * 249), **options)


def test_tables_of_another_kind(mobi):
    with pytest.raises(pm.DataError, match="as cov="):
        pm.sempls(BASE, mobi.corr())
    with pytest.raises(pm.DataError, match="several levels"):
        pm.sempls(BASE, pd.concat({"wave 1": mobi}, axis=1))
