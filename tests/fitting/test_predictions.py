import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import BASE, blocks, close, sim, with_gaps


def test_new_rows_are_scaled_by_the_fit(ecsi, mobi):
    one = mobi.loc[[7]].filter(like="IMAG")
    expected = ecsi.predict(what="MVs", scale="original", total=True).loc[[7]]
    pd.testing.assert_frame_equal(ecsi.predict(one, "MVs", "original"), expected)
    coded = pm.sempls(BASE, mobi, na_values=-1)
    assert coded.predict(one.assign(IMAG1=-1)).isna().all(axis=None)


def test_unscaled_residuals_are_on_the_requested_scale(mobi):
    fit = pm.sempls(BASE, mobi, scaled=False)
    arguments = {"what": "MVs", "scale": "original"}
    close(fit.predict(**arguments) + fit.residuals(**arguments), mobi[list(fit.model.manifest)])
    assert fit.residuals("MVs").mean().abs().max() < 1e-12


def test_scores_on_the_scale_of_the_answers(ecsi, mobi):
    original = ecsi.scores("original")
    close(original.corrwith(ecsi.factor_scores), 1)
    close(original["Complaints"], mobi.CUSCO)
    close(ecsi.scores("0-100", scale=(1, 10)), (original - 1) * 100 / 9)
    close(ecsi.scores("0-100")["Complaints"].agg(["min", "max"]), [0, 100])
    with pytest.raises(pm.DataError, match="outside the scale"):
        ecsi.scores("0-100", scale=(1, 7))
    with pytest.raises(pm.EstimationError, match="'IMAG1' has a negative weight"):
        pm.sempls(BASE, mobi.assign(IMAG1=-mobi.IMAG1)).scores("original")


def test_the_default_scale_runs_between_the_extremes_of_the_block(mobi):
    answers = mobi.clip(2, 9).assign(CUSA1=mobi["CUSA1"].clip(5, 7))
    fit = pm.sempls(BASE, answers)
    close(fit.scores("0-100"), (fit.scores("original") - 2) * 100 / 7)


LEVELS = ["low", "mid", "high"]


@pytest.fixture
def labelled(mobi):
    return mobi.assign(IMAG1=pd.cut(mobi.IMAG1, [0, 6, 8, 10], labels=LEVELS))


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.cat.remove_unused_categories(),
        lambda x: x.cat.reorder_categories(LEVELS[::-1]),
        lambda x: x.cat.as_unordered(),
        lambda x: " " + x.astype(str),
    ],
)
@pytest.mark.parametrize("given", [lambda x: x, lambda x: dd.from_pandas(x, 2)])
def test_new_rows_are_matched_by_label(labelled, convert, given):
    new, fit = labelled.head(2), pm.sempls(BASE, given(labelled), wscheme="path")
    close(fit.predict(new.assign(IMAG1=convert(new.IMAG1)))["Sat"], [-1.355874, 1.112130], 1e-6)


def test_numbers_in_place_of_labels_are_taken_with_a_warning(labelled):
    fit, new = pm.sempls(BASE, labelled), labelled.head(2)
    with pytest.warns(pm.PathmodWarning, match="count the labels from 1"):
        close(fit.predict(new.assign(IMAG1=new.IMAG1.cat.codes + 1)), fit.predict(new))


def test_labels_that_the_fit_does_not_know_are_refused(labelled, mobi):
    fit, new = pm.sempls(BASE, labelled), labelled.head(2)
    for unknown in (["mid", "top"], pd.Categorical(["mid", "top"], ordered=True), [0, 1]):
        with pytest.raises(
            pm.DataError, match=r"'IMAG1' holds '(top|0)'.*'low' \(1\), 'mid' \(2\)"
        ):
            fit.predict(new.assign(IMAG1=unknown))
    with pytest.raises(pm.DataError, match="The fit has numbers there, and no labels"):
        pm.sempls(BASE, mobi).predict(new)


def test_classes_of_new_rows_go_by_label_too(labelled):
    classes = pm.fimix(pm.sempls(BASE, labelled), 2, random_starts=2, seed=1)
    high = labelled[labelled.IMAG1 == "high"]
    alone = high.assign(IMAG1=high.IMAG1.cat.remove_unused_categories())
    assert classes.assign(alone).tolist() == classes.membership[high.index].tolist()


def test_a_missing_code_in_a_single_new_row_is_noticed(mobi):
    with pytest.warns(pm.PathmodWarning, match="-99 in 'IMAG2' lies far"):
        pm.sempls(BASE, mobi).predict(mobi.head(1).assign(IMAG2=-99))


@pytest.mark.parametrize("method", ["two_stage", "product_indicator", "orthogonal"])
@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"missing": "mean"}])
def test_predicted_scores_have_mean_zero_after_products_of_outcomes(method, options):
    data = with_gaps(sim(), 0.02 * ("missing" in options)).assign(w=np.arange(250) % 4 + 0.5)
    model = blocks("AMYS") + "M ~ A; Y ~ M + A + M:A + M:M; S ~ Y + Y:Y"
    fit = pm.sempls(model, data, interaction=method, **options)
    weights = data.w if "weights" in options else None
    close(np.average(fit.predict(data), axis=0, weights=weights), 0)
    close(np.average(fit.residuals("MVs", total=True), axis=0, weights=weights), 0)


def test_the_square_of_a_mediator_is_predicted_as_by_regression():
    fit = pm.sempls("m ~ x; y ~ m + m:m", sim())
    y = fit.predict(sim(), what="MVs", scale="original")["y"]
    close([y.mean(), y[0]], [0.4000, 0.5344], 1e-4)
    reduced = fit.explained_variance()["r_squared_reduced_form"]
    assert reduced.isna().tolist() == [False, True]


def test_repeated_indicators_predict_new_rows():
    model = blocks("AMY") + "H =~ A + M; Y ~ H"
    fit = pm.sempls(model, sim(), higher_order="repeated_indicators")
    close(fit.predict(sim())["Y"].head(3), [0.193324, 0.578028, 1.044104], 1e-6)


def test_a_consistent_fit_predicts_by_its_scores_and_says_so(mobi):
    with pytest.warns(pm.PathmodWarning, match="those of plain PLS"):
        predicted = pm.sempls(BASE, mobi, consistent=True).predict(mobi, "MVs")
    close(predicted, pm.sempls(BASE, mobi).predict(mobi, "MVs"))
