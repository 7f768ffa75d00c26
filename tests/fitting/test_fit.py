import pickle

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, BASE_PATHS, FORMATIVE, close, paths, quietly, same_fit


def test_monecke_and_leisch_section_5_2(ecsi):
    published = """0.50470564 0.55724786 0.05078755 0.55721686 0.17883348 0.06442534
                   0.51254524 0.19181566 0.52609731 0.19535970 0.48347472 0.07123241"""
    assert [f"{path:.8f}" for path in paths(ecsi)] == published.split()
    assert ecsi.iterations == 6 and ecsi.converged


def test_base_model_and_its_scaling(mobi):
    fit = pm.sempls(BASE, mobi, wscheme="path")
    close(paths(fit), BASE_PATHS, 1e-5)
    close(fit.outer_weights["Image"][:5], [0.304890, 0.242812, 0.211096, 0.334946, 0.333120], 1e-5)
    close(fit.explained_variance()["r_squared_adjusted"], [0.480761, 0.449159], 1e-5)
    close(fit.data @ fit.outer_weights, fit.factor_scores)
    close(fit.factor_scores.std(), 1)
    close(list(fit.data.attrs["sd"].values()), mobi[fit.data.columns].std())


@pytest.mark.parametrize("options", [{}, {"scaled": False}, {"scaled": "covariance"}])
def test_a_covariance_matrix_is_enough(mobi, options):
    from_rows = pm.sempls(FORMATIVE, mobi, **options)
    lower = mobi.cov().where(np.tri(24, dtype=bool))
    for cov in (mobi.cov()[::-1], lower):
        from_matrix = pm.sempls(FORMATIVE, cov=cov, n=250, **options)
        same_fit(from_matrix, from_rows)
    close(from_matrix.rSquared2(), from_rows.rSquared2())
    with pytest.raises(pm.DataError, match="needs the rows"):
        pm.bootsempls(from_matrix)


def test_faulty_matrices(mobi):
    corr = mobi.corr()
    corr.loc["IMAG1", "IMAG2"] = -0.95
    with pytest.raises(pm.DataError, match=r"'IMAG1' and 'IMAG2'.*symmetric"):
        pm.sempls(BASE, cov=corr, n=250)
    corr.loc["IMAG2", "IMAG1"] = -0.95
    with pytest.raises(pm.DataError, match="not positive definite"):
        pm.sempls(BASE, cov=corr, n=250)
    with pytest.raises(pm.OptionError, match="needs n="):
        pm.sempls(BASE, cov=corr)


def test_the_callers_data_and_the_fit_are_independent(mobi):
    data = mobi.astype(float)
    data.iloc[0, 0] = -99
    before = data.copy()
    fit = pm.sempls(pm.datasets.ECSI, data, na_values=-99, missing="mean")
    pd.testing.assert_frame_equal(data, before)
    scores, table = fit.factor_scores, fit.pathCoeff()
    data.iloc[:, :] = 0.0
    table.iloc[:, :] = 9.0
    close(fit.factor_scores, scores, 0)
    assert fit.pathCoeff().to_numpy().max() < 1


def test_fit_and_tables_pickle(ecsi):
    assert repr(pickle.loads(pickle.dumps(ecsi)).summary()) == repr(ecsi.summary())
    assert repr(pickle.loads(pickle.dumps(ecsi.plsLoadings()))) == repr(ecsi.plsLoadings())


def test_every_unknown_name_is_listed(mobi):
    text = BASE.replace("IMAG3", "IMGA3").replace("Image + Sat", "Image + Sta")
    with pytest.raises(pm.ModelError) as caught:
        pm.sempls(text, mobi)
    assert "Did you mean 'IMAG3'" in str(caught.value) and "Did you mean 'Sat'" in str(caught.value)
    with pytest.raises(pm.ModelError, match="'Lyo' is neither"):
        pm.sempls(BASE.replace("Loy ~", "Lyo ~"), mobi)


def test_columns_in_paths_and_constructs_named_like_columns(mobi):
    expected = pm.sempls(BASE + "C =~ CUSCO; C ~ Sat", mobi)
    for ending in ("CUSCO =~ CUSCO; CUSCO ~ Sat", "CUSCO ~ Sat"):
        same_fit(pm.sempls(BASE + ending, mobi), expected)
    same_fit(pm.sempls(BASE, mobi.assign(Sat="text")), pm.sempls(BASE, mobi))


def test_a_model_in_two_parts_and_a_lone_block(mobi):
    two = pm.sempls(BASE + "V =~ PERV1 + PERV2; C =~ CUSCO; C ~ V", mobi, tol=1e-12)
    close(two.pathCoeff().loc["Sat", "Loy"], paths(pm.sempls(BASE, mobi, tol=1e-12))[2])
    lone = pm.sempls("Sat =~ CUSA1 + CUSA2 + CUSA3", mobi)
    roots = np.linalg.eigvalsh(mobi.filter(like="CUSA").corr())
    close((lone.outer_loadings**2).sum(), roots[-1])
    assert "PCA" in repr(lone.summary())


def test_a_loop_without_instruments_is_listed(mobi):
    with pytest.raises(pm.ModelError, match=r"'Image', 'Loy' and 'Sat'.*not identified"):
        pm.sempls(BASE + "Image ~ Loy", mobi)


def test_singular_blocks_name_their_columns(mobi):
    with pytest.raises(pm.EstimationError, match=r"'Image'.*separate 'copy' and 'IMAG2',"):
        pm.sempls(FORMATIVE + "Image <~ copy", mobi.assign(copy=mobi.IMAG2 * 3))
    dummies = pd.get_dummies(mobi.index % 3, prefix="d")
    with pytest.raises(pm.EstimationError, match="'d_0', 'd_1' and 'd_2'"):
        pm.sempls(FORMATIVE + "Image <~ d_0 + d_1 + d_2", mobi.join(dummies))


def test_few_rows(mobi):
    close(paths(pm.sempls(BASE, mobi.head(8), wscheme="path")), [0.8208, 0.5613, 0.3243], 1e-4)
    with pytest.raises(pm.EstimationError, match="5 rows for 5 indicators"):
        pm.sempls(FORMATIVE, mobi.head(5))


@pytest.mark.parametrize("scheme", ["centroid", "path"])
def test_collinear_predictors(mobi, scheme):
    with pytest.raises(pm.EstimationError, match=r"predictors of 'Loy'.*'copy'"):
        pm.sempls(BASE + "Loy ~ CUSCO + copy", mobi.assign(copy=mobi.CUSCO), wscheme=scheme)


def test_undetermined_scores(mobi):
    with pytest.raises(pm.EstimationError, match="score of 'V'"):
        pm.sempls(BASE + "V =~ PERV1 + back; Loy ~ V", mobi.assign(back=-mobi.PERV1))
    unrelated = pd.DataFrame(np.kron(np.eye(2), [[1, 0.5], [0.5, 1]]), list("abcd"), list("abcd"))
    with pytest.raises(pm.EstimationError, match="uncorrelated with its neighbours"):
        pm.sempls("A =~ a + b; B =~ c + d; B ~ A", cov=unrelated, n=100)


def test_a_zero_sum_is_refused():
    rows = [[1, 0.5, 0, 0.4], [0.5, 1, 0, 0.2], [0, 0, 1, -0.4], [0.4, 0.2, -0.4, 1]]
    corr = pd.DataFrame(rows, list("abcy"), list("abcy"))
    with pytest.raises(pm.EstimationError, match="weights of 'A' sum to zero"):
        pm.sempls("A <~ a + b + c; y ~ A", cov=corr, n=100, sum1=True)


def test_no_convergence_is_marked(mobi):
    with pytest.warns(pm.PathmodWarning, match="after 2 iterations") as caught:
        fit = pm.sempls(BASE, mobi, maxit=2)
    assert caught[0].filename == __file__
    assert not fit.converged and "NOT CONVERGED" in repr(fit.summary())
    with pytest.raises(pm.EstimationError, match="converged fit"):
        pm.bootsempls(fit)


def test_a_cycle_is_reported_with_its_size(mobi):
    with pytest.warns(pm.PathmodWarning, match=r"cycle of \d+ steps, differing by up to"):
        fit = pm.sempls(pm.datasets.ECSI, mobi, wscheme="path", method="kendall")
    assert not fit.converged and fit.iterations < 40


@pytest.mark.parametrize("method", ["spearman", "kendall"])
def test_rank_correlations_match_scipy(mobi, method):
    data = mobi.mask(np.random.default_rng(1).random(mobi.shape) < 0.05)
    data["IMAG1"] += np.random.default_rng(2).normal(size=250)
    with quietly():
        fit = pm.sempls(BASE, data, method=method, pairwise=True)
    close(fit.indicator_correlations, data[list(fit.model.manifest)].corr(method))


def test_dominant_fixes_the_sign(mobi):
    mobi[["IMAG1", "IMAG2", "IMAG3"]] = 11 - mobi[["IMAG1", "IMAG2", "IMAG3"]]
    for dominant, sign in (("IMAG4", 1), ({"Image": "IMAG1"}, -1)):
        fit = pm.sempls(BASE, mobi, wscheme="path", dominant=dominant)
        close(paths(fit), np.array(BASE_PATHS) * [sign, sign, 1], 1e-5)
        close(fit.factor_scores.corr(), fit.construct_correlations)
        assert (pm.bootsempls(fit, 100, seed=1).t["beta_1_2"] * sign > 0).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wscheme": "centriod"}, "Did you mean 'centroid'"),
        ({"tol": 0}, "above 0"),
        ({"maxit": 2.5}, "whole number"),
        ({"scaled": "FALSE"}, "True or False"),
        ({"n": 250}, "belongs to cov"),
        ({"pairwise": True, "missing": "mean"}, "two treatments"),
        ({"neighbours": "all", "wscheme": "path"}, "path scheme"),
        ({"reliabilities": {"Sat": 0.8}}, "consistent=True"),
        ({"consistent": True, "method": "spearman"}, "one correlation matrix"),
        ({"consistent": True, "modes": "unit"}, "Mode A"),
        ({"method": "polychoric", "missing": "mean"}, "listwise"),
        ({"interaction": "orthogonal"}, "no term"),
        ({"higher_order": "two_stage"}, "no block"),
        ({"structural": "2sls"}, "has none"),
        ({"modes": {"Imag": "unit"}}, "Did you mean 'Image'"),
        ({"modes": {"Sat": ("pls", 4)}}, "only 3"),
        ({"modes": "pls"}, r"\('pls', h\)"),
        ({"dominant": {"Sat": "IMAG1"}}, "no indicator of 'Sat'"),
        ({"na_values": {"IMGA1": 9}}, "Did you mean 'IMAG1'"),
    ],
)
def test_options_are_never_ignored(mobi, options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.sempls(BASE, mobi, **options)


def test_verbose_only_adds_messages(mobi, capsys):
    pm.sempls(pm.datasets.ECSI, mobi, verbose=True)
    expected = "All 250 observations are valid.\nConverged after 6 iterations.\nTolerance: 1e-07\n"
    assert capsys.readouterr().out == expected + "Scheme: centroid\n"


LOOP = """
I =~ IMAG1 + IMAG2; Q =~ PERQ1 + PERQ2; S =~ CUSA1 + CUSA2; L =~ CUSL1 + CUSL3
S ~ L + Q; L ~ S + I
"""


def test_r_squared_on_a_loop_is_one_minus_the_disturbance_variance_with_gaps_too(mobi):
    with quietly():
        fit = pm.sempls(LOOP, mobi.assign(CUSA1=mobi.CUSA1.mask(mobi.index == 0)), pairwise=True)
    scores = fit.factor_scores.dropna()
    unexplained = (scores - scores @ fit.path_coefficients).var()[["L", "S"]]
    close(fit.rSquared()["R-squared"][["L", "S"]], 1 - unexplained, 0.01)


def test_an_unstable_loop_draws_a_warning(mobi):
    with quietly():
        fit = pm.sempls("CUSA1 ~ CUSA2 + CUSL2; CUSA2 ~ CUSA1 + IMAG3", mobi, structural="2sls")
    unstable, weak = fit.warnings
    assert "unstable" in unstable and "size 1.30" in unstable
    assert "weak for 'CUSA1 -> CUSA2' (F = 0.144)" in weak


def test_options_that_contradict_the_blocks(mobi):
    with pytest.raises(pm.OptionError, match="'Image' a composite"):
        pm.sempls(BASE + "IMAG1 ~~ IMAG2", mobi, modes="B")
    with pytest.raises(pm.OptionError, match="the only block"):
        pm.sempls("Image =~ IMAG1 + IMAG2 + IMAG3", mobi, consistent=True)
