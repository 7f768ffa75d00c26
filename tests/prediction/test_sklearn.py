"""``PLSPathModel`` as users of scikit-learn handle it. Kinds of fit are in ``combinations/``."""

import importlib
import inspect
import pickle
import sys

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone, is_regressor
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.metrics import r2_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    PredefinedSplit,
    cross_val_predict,
    cross_val_score,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.utils import estimator_checks, estimator_html_repr, get_tags

import pathmod as pm
from pathmod.sklearn import PLSPathModel
from tests.combinations.kinds import PLAIN, survey
from tests.support import close, quietly, same_fit

DATA = survey().set_axis(np.random.default_rng(0).permutation(100) * 3)
OUTCOMES, MEDIATORS = ["y2", "y1", "y3"], ["m1", "m2", "m3"]
X, Y = DATA.filter(regex=r"^[abm]\d"), DATA[OUTCOMES]
FOLDS = PredefinedSplit(DATA["fold"])


@pytest.fixture(scope="module")
def pls():
    return PLSPathModel(PLAIN).fit(X, Y)


@pytest.mark.parametrize("like", [None, "smartpls"])
def test_cross_validation_gives_the_predictions_of_plspredict(like):
    errors = pm.plspredict(pm.sempls(PLAIN, DATA, like=like), "fold").errors()
    model = PLSPathModel(PLAIN, like=like)
    close(Y - cross_val_predict(model, X, Y, cv=FOLDS), errors[OUTCOMES], 1e-7)
    close(DATA[errors.columns] - cross_val_predict(model, DATA, cv=FOLDS), errors, 1e-7)
    expected = [r2_score(Y.iloc[x], (Y - errors[OUTCOMES]).iloc[x]) for _, x in FOLDS.split()]
    close(cross_val_score(model, X, Y, cv=FOLDS), expected, 1e-7)


def test_a_grid_takes_the_model_and_options_that_were_not_given():
    grid = {"model": [PLAIN, pm.addPath(PLAIN, "A", "Y")], "modes": [None, {"A": ("pls", 2)}]}
    with joblib.parallel_config("threading"):
        search = GridSearchCV(PLSPathModel(PLAIN), grid, cv=2, n_jobs=2).fit(X, Y)
    results = search.cv_results_
    assert len(set(results["mean_test_score"])) == 4
    alone = PLSPathModel(**results["params"][3]).fit(X[50:], Y[50:])
    close(results["split0_test_score"][3], alone.score(X[:50], Y[:50]))
    same_fit(search.best_estimator_.fit_, pm.sempls(data=DATA, **search.best_params_))


def test_every_option_of_sempls_is_a_parameter_and_wins_over_a_preset():
    params = PLSPathModel(PLAIN).get_params()
    assert params.keys() ^ inspect.signature(pm.sempls).parameters.keys() == {
        *("data", "cov", "n", "antecedents")
    }
    model = clone(PLSPathModel(PLAIN, like="smartpls"))
    assert model.fit(X, Y).fit_.weighting_scheme == "path weighting"
    assert clone(model.set_params(wscheme="centroid")).fit(X, Y).fit_.weighting_scheme == "centroid"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "path"}, "Did you mean 'wscheme'"),
        ({"n": 100}, "takes no n="),
        ({"wscheme": "pth"}, "Did you mean 'path'"),
        ({"antecedents": "early"}, "Did you mean 'earliest'"),
        ({"weights": DATA["w"]}, "column of X, or pass sample_weight="),
        ({"cluster": list(DATA["site"])}, "column of X, and pass the vector as groups="),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(pm.OptionError, match=words):
        PLSPathModel(PLAIN, **options).fit(X, Y)
    with pytest.raises(pm.OptionError, match=words):
        PLSPathModel(PLAIN).set_params(**options).fit(X, Y)


@pytest.mark.parametrize(
    "check",
    """estimator_cloneable estimator_repr no_attributes_set_in_init get_params_invariance set_params
    do_not_raise_errors_in_init_or_set_params parameters_default_constructible valid_tag_types
    mixin_order estimators_unfitted transformers_unfitted get_feature_names_out_error""".split(),  # noqa: SIM905
)
def test_the_checks_of_scikit_learn_that_fit_no_array(check):
    getattr(estimator_checks, f"check_{check}")("PLSPathModel", PLSPathModel(PLAIN))


def test_it_describes_itself(pls):
    assert repr(PLSPathModel("b ~ a", tol=0.1)) == "PLSPathModel(model='b ~ a', tol=0.1)"
    marked = PLSPathModel(pm.parse("`<i>y` ~ a1")).fit(X, Y["y1"].rename("<i>y"))
    assert "&lt;i&gt;y" in (html := estimator_html_repr(marked)) and "<i>y" not in html
    assert is_regressor(pls) and get_tags(pls).input_tags.allow_nan
    assert (list(pls.feature_names_in_), pls.n_features_in_) == (list(X), 10)
    assert list(pls.get_feature_names_out(list(X))) == list(pls.transform(X)) == ["A", "B", "M"]
    with pytest.raises(ValueError, match="not equal to feature_names_in_"):
        pls.get_feature_names_out(list(X)[::-1])
    with pytest.raises(NotFittedError):
        clone(pls).score(X, Y)


def test_a_fitted_model_pickles_and_keeps_to_its_fit(pls):
    copy = pickle.loads(pickle.dumps(pls)).set_params(model="b ~ a", like="seminr", weights="w")
    assert_frame_equal(copy.predict(X), pls.predict(X))
    assert copy.score(X, Y) == pls.score(X, Y)


@pytest.mark.parametrize("options", [{}, {"like": "smartpls"}])
def test_a_copy_of_the_outcome_in_x_is_never_read(options):
    clean = PLSPathModel(PLAIN, **options).fit(X, Y)
    spoilt, model = DATA.assign(y1="secret", y2=-DATA["y2"], y3=np.inf), clone(clean)
    assert_frame_equal(model.fit_transform(spoilt, Y), clean.transform(X))
    assert_frame_equal(model.predict(spoilt), clean.predict(X))
    assert model.score(spoilt, Y) == clean.score(X, Y)


def test_predictions_have_the_form_of_y(pls):
    expected = pls.fit_.predict(X, "MVs", "original")
    assert_frame_equal(pls.predict(X), expected[OUTCOMES])
    one = clone(pls).fit(DATA, DATA["y2"])
    pd.testing.assert_series_equal(one.predict(X), expected["y2"])
    assert list(one.transform(DATA)) == ["A", "B", "M"]
    without = clone(pls).fit(DATA)
    assert_frame_equal(without.predict(X), expected[MEDIATORS + sorted(OUTCOMES)])
    assert_frame_equal(without.transform(DATA), pls.fit_.factor_scores)
    close(without.score(DATA), r2_score(DATA[without.outcomes_], without.predict(X)))
    with pytest.warns(pm.PathmodWarning, match="'Y1' as 'y1'"):
        assert list(clone(pls).fit(DATA, Y.rename(columns=str.upper)).predict(X)) == OUTCOMES
    with pytest.raises(pm.OptionError, match="score needs y"):
        pls.score(DATA)


def test_a_y_without_a_name_can_only_be_a_sole_indicator(pls):
    bare = DATA["s"].to_numpy()
    model, line = (
        PLSPathModel("s ~ a1 + b1").fit(X, bare),
        LinearRegression().fit(X[["a1", "b1"]], bare),
    )
    assert type(model.predict(X)) is np.ndarray
    close(model.predict(X), line.predict(X[["a1", "b1"]]))
    close(model.score(X, bare), line.score(X[["a1", "b1"]], bare))
    with pytest.raises(pm.DataError, match=r"as in data\[\['y2', 'y1', 'y3'\]\]"):
        pls.score(X, Y.to_numpy())


@pytest.mark.parametrize(
    ("given", "y", "words"),
    [
        (X, Y.to_numpy(), r"y has no column names.*data\[\['y1', 'y2', 'y3'\]\]"),
        (DATA, list(Y["y2"]), r"made of 'y2' under.*data\[\['y2'\]\]"),
        (DATA, Y.mean(axis=1).rename("Y"), "made of 'y1', 'y2' and 'y3' under another name"),
        (DATA, OUTCOMES, "y must hold the answers themselves"),
        (DATA, np.zeros((100, 2, 2)), "y must be a table or a vector"),
        (X, None, "Neither X nor y has 'y1', 'y2' and 'y3'"),
        (X.drop(columns=MEDIATORS), Y, "Neither X nor y has 'm1'.*mediators too"),
        (X, Y.rename(columns={"y1": "y_1"}), "Did you mean 'y_1'"),
        (X, DATA, "y has 'a1'.*Keep that in X"),
        (X, Y[:99], "X has 100 rows, but y has 99"),
        (X, Y.sort_index(), r"y\.loc\[X\.index\] if the labels are right"),
        (X[:60], Y.sort_index()[:60], "same row labels in different places"),
        (X.reset_index(drop=True), Y.reset_index(drop=True)[::-1], "in different places"),
        (X.to_numpy(), Y, "X has no column names"),
        (pd.DataFrame(X.to_numpy()), Y, "X has no column names"),
    ],
)
def test_bad_tables(given, y, words):
    with pytest.raises(pm.DataError, match=words):
        PLSPathModel(PLAIN).fit(given, y)


@pytest.mark.parametrize(
    ("of_x", "of_y"),
    [([7] * 100, [7] * 100), (range(100), X.index), (X.index, range(100)), (X.index, X.index + 1)],
)
def test_rows_pair_by_position_unless_their_labels_contradict_it(pls, of_x, of_y):
    given, y = X.set_axis(of_x), Y.set_axis(of_y)
    model = clone(pls).fit(given, y)
    assert_frame_equal(model.predict(given), pls.predict(X).set_axis(of_x))
    assert model.score(given, y) == pls.score(X, Y)


def test_each_method_asks_for_the_columns_that_it_needs(pls):
    exogenous = X.drop(columns=MEDIATORS).iloc[:, ::-1]
    assert_frame_equal(pls.predict(exogenous), pls.predict(X))
    with pytest.raises(pm.DataError, match=r"X lacks 'm1', 'm2' and 'm3'.*its own indicators"):
        pls.transform(exogenous)
    direct = PLSPathModel(PLAIN, like="smartpls").fit(X, Y)
    assert_frame_equal(direct.predict(X.filter(regex="^[bm]")), direct.predict(X))
    with pytest.raises(pm.DataError, match=r"X lacks 'm1'.*antecedents='earliest'"):
        direct.predict(exogenous)
    both = DATA[MEDIATORS + OUTCOMES]
    with pytest.raises(pm.DataError, match=r"But y has 'm1'.*use antecedents='earliest'"):
        direct.fit(DATA, both).predict(DATA)
    direct.set_params(antecedents="earliest").fit(exogenous, both)
    close(direct.predict(exogenous), direct.fit_.predict(X, "MVs", "original")[both.columns])
    assert list(direct.transform(exogenous)) == ["A", "B"]


@pytest.mark.parametrize("step", [StandardScaler(), SimpleImputer()])
def test_a_step_ahead_must_keep_the_names(pls, step):
    pipeline, given = make_pipeline(clone(step), clone(pls)), X.join(Y)
    with pytest.raises(pm.DataError, match=r"pipeline\.set_output\(transform='pandas'\)"):
        pipeline.fit(given, Y)
    close(pipeline.set_output(transform="pandas").fit(given, Y).predict(given), pls.predict(X))


@pytest.mark.parametrize("scaler", [StandardScaler(), MinMaxScaler()])
def test_codes_that_a_scaler_has_hidden_are_warned_of(scaler):
    coded, model = X.mask(np.eye(100, 10, dtype=bool), -99), PLSPathModel(PLAIN, missing="mean")
    direct = clone(model).set_params(na_values=-99).fit(coded, Y)
    pipeline = make_pipeline(scaler, clone(direct)).set_output(transform="pandas")
    with pytest.warns(pm.PathmodWarning, match="Replace them with NaN before the scaler"):
        pipeline.fit(coded, Y)
    mended = coded.replace(-99, np.nan)
    pipeline.set_params(plspathmodel__na_values=None).fit(mended, Y)
    close(pipeline.predict(mended), direct.predict(coded))


def test_a_column_transformer_must_not_rename(pls):
    step = make_column_transformer((StandardScaler(), MEDIATORS), remainder="passthrough")
    pipeline = make_pipeline(step, clone(pls)).set_output(transform="pandas")
    with pytest.raises(pm.DataError, match="verbose_feature_names_out=False"):
        pipeline.fit(X, Y)
    step.set_params(verbose_feature_names_out=False)
    close(pipeline.fit(X, Y).predict(X), pls.predict(X))


def test_a_later_step_gets_the_scores(pls):
    scores = pls.fit_.factor_scores
    pipeline = make_pipeline(clone(pls), LinearRegression()).fit(DATA, Y)
    close(pipeline[-1].coef_, LinearRegression().fit(scores[["A", "B", "M"]], Y).coef_)
    for outside in (DATA["group"], DATA["group"].to_numpy()):
        pipeline = make_pipeline(clone(pls), LogisticRegression()).fit(DATA, outside)
        close(pipeline[-1].coef_, LogisticRegression().fit(scores, outside).coef_)
        with pytest.raises(pm.DataError, match=r"in fit y had .* a later step"):
            pipeline[0].predict(DATA)


def test_polars(pls):
    given, y = (pl.DataFrame(x.to_dict("list")) for x in (X.join(Y), Y))
    model = clone(pls).set_output(transform="polars")
    scores = model.fit_transform(given, y)
    assert scores.columns == ["A", "B", "M"]
    close(scores.to_numpy(), pls.transform(X))
    close(cross_val_score(model, given, y, cv=2), cross_val_score(pls, X, Y, cv=2))
    close(model.fit(given, y["y1"]).predict(given), pls.predict(X)["y1"])


@pytest.mark.parametrize("missing", ["listwise", "mean_once"])
def test_the_score_leaves_out_gaps_and_codes(missing):
    gaps = Y.mask(np.arange(300).reshape(100, 3) % 7 == 0)
    model = PLSPathModel(PLAIN, missing=missing, na_values={"y1": -99, "y2": "refused"})
    coded = gaps.astype({"y2": object}).fillna({"y1": -99, "y2": "refused"})
    with quietly(), pytest.warns(pm.PathmodWarning) as caught:
        model.fit(X, coded)
    assert "codes in 'y1'" in str(caught[-1].message)
    predicted = model.predict(X)
    expected = [r2_score(x.dropna(), predicted[name][x.notna()]) for name, x in gaps.items()]
    close([model.score(X, coded), model.score(X, gaps)], np.mean(expected))
    with pytest.raises(pm.DataError, match="which 'y3' lacks"):
        model.score(X, gaps.assign(y3=np.nan))


def test_the_score_reads_labels_and_tells_of_rows_without_a_prediction(pls):
    scale = pd.CategoricalDtype(list("fedcba"), ordered=True)
    labels = Y.map(lambda x: scale.categories[int(x) - 1]).astype(scale)
    close(clone(pls).fit(X, labels).score(X[:9], labels[:9].astype(str)), pls.score(X[:9], Y[:9]))
    with pytest.warns(pm.PathmodWarning, match="leaves out 2 rows"):
        score = pls.score(X.assign(a1=X["a1"].mask(np.arange(100) < 2)), Y)
    close(score, pls.score(X[2:], Y[2:]))


def test_weights_count_in_the_fit_and_in_the_score(pls):
    weights = DATA["w"]
    by_name, by_row = PLSPathModel(PLAIN, weights="w").fit(DATA, Y), clone(pls).fit(X, Y, weights)
    same_fit(by_row.fit_, pm.sempls(PLAIN, DATA, weights="w"))
    expected = r2_score(Y, by_row.predict(X), sample_weight=weights)
    close([by_name.score(DATA, Y), by_row.score(X, Y, list(weights))], expected)
    errors = pm.plspredict(by_name.fit_, "fold").errors()[OUTCOMES]
    close(
        Y - cross_val_predict(pls, X, Y, cv=FOLDS, params={"sample_weight": weights}), errors, 1e-7
    )
    with pytest.raises(pm.OptionError, match="weights='w' already"):
        clone(by_name).fit(DATA, Y, weights)
    with pytest.raises(pm.DataError, match="no column 'w'"):
        by_name.score(X, Y)
    with pytest.raises(pm.DataError, match=r"sample_weight\.loc"):
        clone(pls).fit(X, Y, weights.sort_index())
    with pytest.raises(pm.DataError, match="not negative"):
        pls.score(X, Y, -weights)


def test_folds_that_split_clusters_are_warned_of(pls):
    model, apart = (
        PLSPathModel(PLAIN, cluster="site"),
        {"cv": GroupKFold(2), "groups": DATA["site"]},
    )
    with pytest.warns(pm.PathmodWarning, match=r"GroupKFold\(\) and groups=X\['site'\]"):
        cross_val_score(model, DATA, Y, cv=2)
    close(cross_val_score(model, DATA, Y, **apart), cross_val_score(pls, X, Y, **apart))


def test_consistent_pls_predicts_by_plain_paths_and_says_so(pls):
    model = PLSPathModel(PLAIN, consistent=True).fit(X, Y)
    with pytest.warns(pm.PathmodWarning, match="those of plain PLS"):
        close(model.predict(X), pls.predict(X))


def test_without_scikit_learn_the_import_names_the_package(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    monkeypatch.delitem(sys.modules, "pathmod.sklearn")
    with pytest.raises(pm.MissingExtraError, match="pip install scikit-learn"):
        importlib.import_module("pathmod.sklearn")


def test_a_scale_mean_that_was_rounded_or_taken_over_gaps_is_warned_of():
    gaps = survey(gaps=True)
    means = Y.mean(axis=1).round(1), gaps[list(Y)].mean(axis=1)
    for given, y in zip((DATA, gaps.fillna(3)), means, strict=True):
        with pytest.warns(pm.PathmodWarning, match=r"'y3' explain \d+% of y. If y was computed"):
            PLSPathModel(PLAIN).fit(given, y.rename("mean"))
    assert PLSPathModel(PLAIN).fit(DATA, DATA["s"]).transform(DATA).shape == (100, 4)
