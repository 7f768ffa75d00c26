import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathmod as pm
from tests.combinations.kinds import PLAIN, survey
from tests.support import BASE, MODERATED, NESTED, blocks, close, sim, warned, with_gaps

FOLDS = np.arange(250) % 3
TOGETHER = NESTED + "Loy ~ H:Sat"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (BASE, {"missing": "mean"}),
        (BASE, {"missing": "em"}),
        (MODERATED, {"interaction": "orthogonal"}),
        (TOGETHER, {}),
        (TOGETHER, {"interaction": "product_indicator"}),
    ],
)
def test_a_fold_equals_a_fit_on_the_other_rows(mobi, text, options):
    data = with_gaps(mobi) if "missing" in options else mobi
    errors = pm.plspredict(pm.sempls(text, data, **options), FOLDS).errors()[FOLDS == 1]
    trained, held_out = pm.sempls(text, data[FOLDS != 1], **options), data[FOLDS == 1]
    close(errors, (held_out - trained.predict(held_out, "MVs", "original"))[errors.columns], 1e-7)


def test_earliest_antecedents_never_see_an_endogenous_answer(mobi):
    fit = pm.sempls(TOGETHER, mobi)
    exogenous = mobi[["IMAG1", "IMAG2", "IMAG3", "PERV1", "PERV2"]]
    close(fit.predict(exogenous), fit.predict(total=True))
    predicted, b = fit.predict(exogenous), fit.pathCoeff()["Loy"]
    score = fit.factor_scores["H"]
    by_hand = b["H"] * score + b["Sat"] * predicted["Sat"] + b["H:Sat"] * score * predicted["Sat"]
    assert np.ptp(predicted["Loy"] - by_hand) < 1e-3


def test_an_endogenous_higher_order_construct_predicts_its_components(mobi):
    result = pm.plspredict(pm.sempls(NESTED + "H ~ PERQ1", mobi), seed=1)
    assert result.table["construct"]["PERV1"] == "H" and (result.table["q2_predict"] > 0.05).all()


def test_repeats_are_seeded(ecsi, pyplot):
    first = pm.plspredict(ecsi, repeats=2)
    again = pickle.loads(pickle.dumps(pm.plspredict(ecsi, repeats=2, seed=first.seed)))
    assert repr(first) == repr(again) != repr(pm.plspredict(ecsi, repeats=2, seed=first.seed + 1))
    assert len(first.plot().axes[0].get_yticks()) == 19


def test_the_linear_benchmark_allows_copied_columns(mobi):
    copied = pm.sempls(BASE + "Image =~ z", mobi.assign(z=mobi.IMAG1))
    close(
        pm.plspredict(copied, FOLDS).errors("lm"),
        pm.plspredict(pm.sempls(BASE, mobi), FOLDS).errors("lm"),
        1e-8,
    )


def test_two_models(mobi):
    from scipy.stats import ttest_rel

    small, large = pm.sempls(BASE, mobi), pm.sempls(BASE + "Sat ~ PERQ1 + PERQ7", mobi)
    row = pm.cvpat(large, small, FOLDS).table.loc["Sat"]
    losses = [
        (pm.plspredict(x, FOLDS).errors().filter(like="CUSA") ** 2).mean(axis=1)
        for x in (large, small)
    ]
    close(row[["t", "p_value"]], tuple(ttest_rel(*losses)))
    assert row["t"] < -3
    with pytest.raises(pm.DataError, match="same rows"):
        pm.cvpat(small, pm.sempls(BASE, mobi.head(200)))
    with pytest.raises(pm.DataError, match="different answers"):
        pm.cvpat(small, pm.sempls(BASE, mobi[::-1].reset_index(drop=True)))


def test_refusals(mobi):
    repeated = pm.sempls(NESTED, mobi, higher_order="repeated_indicators")
    with pytest.raises(pm.OptionError, match="predict themselves"):
        pm.plspredict(repeated, antecedents="direct")
    with pytest.raises(pm.OptionError, match="leave out seed"):
        pm.plspredict(pm.sempls(BASE, mobi), FOLDS, seed=1)


def test_importance_is_the_slope_between_rescaled_scores(mobi, pyplot):
    fit = pm.sempls(NESTED, mobi)
    result, scores = pm.ipma(fit, "Sat", (1, 10)), fit.scores("0-100", (1, 10))
    close(result.table["performance"], scores[["H", "Sat"]].mean())
    close(result.table["importance"]["H"], np.polyfit(scores.H, scores.Sat, 1)[0])
    close(result.indicators["importance"].sum(), result.table["importance"]["H"])
    labels = pd.Series([text.get_text() for text in result.plot("indicators").axes[0].texts])
    assert labels.tolist() == result.indicators.index.tolist()
    with pytest.raises(pm.ModelError, match="No path leads to 'H'"):
        pm.ipma(fit, "H")


def test_equal_predictions_are_a_tie_whatever_the_rounding(mobi):
    fit = pm.sempls("CUSA1 + CUSA2 + CUSA3 ~ IMAG1 + IMAG2", mobi)
    result = pm.plspredict(fit, FOLDS)
    close(result.cvpat[["t_lm", "p_lm"]], [[0, 1]] * 4)
    assert "(lm) for 0" in " ".join(repr(result).split()) and (result.cvpat["t_ia"] < 0).all()
    close(pm.cvpat(fit, fit, FOLDS).table["p_value"], 1)


def test_two_models_are_compared_on_the_errors_that_both_have(mobi):
    mobi.loc[:19, "PERQ1"] = np.nan
    fits = [pm.sempls(x, mobi, pairwise=True) for x in (BASE + "Sat ~ PERQ1", BASE)]
    errors = pd.concat([pm.plspredict(x, FOLDS).errors().filter(like="CUSA") for x in fits], axis=1)
    losses = (errors.dropna() ** 2).mean().to_numpy().reshape(2, 3).mean(axis=1)
    close(pm.cvpat(*fits, FOLDS).table.loc["Sat", ["loss_first", "loss_second"]], losses)


def test_ipma_names_a_fault_of_the_model_before_a_want_of_rows(mobi):
    fit = pm.sempls(NESTED, cov=mobi.cov(), n=250, higher_order="repeated_indicators")
    with pytest.raises(pm.OptionError, match="from 'H' to its components"):
        pm.ipma(fit, "Loy")


def test_the_square_of_a_mediator_leaves_no_bias_in_held_out_rows():
    result = pm.plspredict(pm.sempls("m ~ x; y ~ m + m:m", sim()), seed=1)
    linear = pm.plspredict(pm.sempls("m ~ x; y ~ m", sim()), seed=1)
    assert abs(result.errors()["y"].mean()) < 0.005
    close(linear.table["q2_predict"]["y"], 0.045, 5e-4)
    assert result.table["q2_predict"]["y"] > 0 > result.cvpat["t_ia"]["y"]


@pytest.mark.parametrize("method", ["two_stage", "product_indicator", "orthogonal"])
def test_a_fold_centres_products_as_a_fresh_fit_does(method):
    data = sim().assign(fold=np.arange(250) % 3, w=np.arange(250) % 4 + 1)
    model = blocks("AMYS") + "M ~ A; Y ~ M + A + M:A; S ~ Y + Y:Y"
    options = {"interaction": method, "weights": "w"}
    errors = pm.plspredict(pm.sempls(model, data, **options), "fold").errors()
    held_out = data[data.fold == 1]
    fresh = pm.sempls(model, data.drop(held_out.index), **options)
    expected = held_out - fresh.predict(held_out, "MVs", "original")
    close(errors.loc[held_out.index], expected[errors.columns], 1e-6)


def test_a_slow_fold_is_left_out_and_counted():
    data, outcomes = sim(), ["y1", "y2", "y3"]
    data[outcomes] = data[outcomes].to_numpy()[np.random.default_rng(33).permutation(250)]
    fit = pm.sempls(blocks("AMY") + "Y ~ A + M", data)
    with pytest.warns(pm.PathmodWarning, match=r"1 of 100 training samples.*larger maxit"):
        result = pm.plspredict(fit, seed=1)
    assert result.table.notna().all(axis=None) and (result.table["q2_predict"] < 0.01).all()


def test_a_failed_fold_is_left_out_for_all_three_predictors(mobi):
    folds = np.arange(250) % 5
    fit = pm.sempls(BASE + "Image =~ rare", mobi.assign(rare=mobi.index == 0))
    with pytest.warns(pm.PathmodWarning, match="1 of 5 training samples.*'rare' is constant"):
        result = pm.plspredict(fit, folds)
    for predictor in ("pls", "lm", "ia"):
        errors = result.errors(predictor)
        assert errors.isna().all(axis=1).tolist() == (folds == 0).tolist()
        close(result.table[f"{predictor}_rmse"], (errors**2).mean() ** 0.5)


def test_the_direct_benchmark_has_all_columns_of_a_construct_whose_component_has_a_path(mobi):
    fit = pm.sempls(NESTED + "CUSCO ~ V", mobi)
    direct, nested = (
        pm.plspredict(x, FOLDS, antecedents="direct") for x in (fit, pm.sempls(NESTED, mobi))
    )
    close(direct.errors("lm")["CUSA1"], nested.errors("lm")["CUSA1"])


def test_controls_keep_their_own_ends():
    data = sim().assign(education=np.arange(250) % 4 + 1)
    fit = pm.sempls(blocks("AY") + "Y ~ A + x + north + education", data)
    own = {name: (data[name].min(), data[name].max()) for name in ("x", "north", "education")}
    full = dict.fromkeys(fit.model.manifest, (1, 5)) | own
    result, said = warned(lambda: pm.ipma(fit, "Y", (1, 5)))
    assert "'north' (0 to 1)" in said and said in result.warnings
    close(result.table, pm.ipma(fit, "Y", full).table)
    close(warned(lambda: fit.scores("0-100", (1, 5)))[0], fit.scores("0-100", full))
    scores, said = warned(lambda: fit.scores("0-100", {"x": (-10, 10)}))
    close(scores["x"], 5 * (data.x + 10))
    assert "'a1' (1 to 5)" in said
    with pytest.raises(pm.OptionError, match=r"no column 'nort'\. Did you mean 'north'"):
        fit.scores("0-100", {"nort": (0, 1)})


@pytest.mark.parametrize("line", ["Sat ~ PERQ1 + d", "D <~ d; Sat ~ PERQ1 + D"])
def test_a_dummy_within_the_scale_is_no_item_but_a_rating_is(mobi, line):
    fit = pm.sempls(BASE + line, mobi.assign(d=mobi.index % 2 + 1))
    scores, said = warned(lambda: fit.scores("0-100", (1, 10)))
    assert set(scores[line[-1]].round(9)) == {0, 100} and "'d' (1 to 2)" in said
    close(scores["PERQ1"], (mobi.PERQ1 - 1) / 0.09)
    assert "Taken for items on the given scale: 'PERQ1' (2 to 10)" in said


def _by_folds(data):
    for _, held_out in data.groupby("fold"):
        yield held_out, data.drop(held_out.index)


def test_constructs_are_predicted_in_the_units_of_the_training_fit():
    data, errors, scores = survey().drop(columns="group"), [], []
    for held_out, training in _by_folds(data):
        fit = pm.sempls(PLAIN, training)
        standardised = (held_out - training.mean(numeric_only=True))[list(fit.model.manifest)]
        scores.append((standardised / list(fit.data.attrs["sd"].values()) @ fit.outer_weights)["Y"])
        errors.append(scores[-1] - fit.predict(held_out)["Y"])
    errors, scores = np.concatenate(errors), np.concatenate(scores)
    expected = [
        1 - errors @ errors / (scores @ scores),
        np.mean(errors**2) ** 0.5,
        abs(errors).mean(),
    ]
    close(pm.plspredict(pm.sempls(PLAIN, data), "fold").constructs.loc["Y"], expected, 1e-7)


def test_cvpat_by_indicator_is_a_paired_t_test():
    fit, other = pm.sempls(PLAIN, survey()), pm.sempls(PLAIN + "Y ~ A", survey())
    first, second = pm.plspredict(fit, "fold"), pm.plspredict(other, "fold")
    expected = stats.ttest_rel(first.errors()["y2"] ** 2, first.errors("lm")["y2"] ** 2)
    close(first.cvpat_indicators.loc["y2", ["t_lm", "p_lm"]], expected)
    expected = stats.ttest_rel(first.errors()["y2"] ** 2, second.errors()["y2"] ** 2)
    close(pm.cvpat(fit, other, "fold").indicators.loc["y2", ["t", "p_value"]], expected)


def test_seminr_fills_gaps_once_and_regresses_on_all_other_blocks():
    data = survey(gaps=True)
    result = pm.plspredict(pm.sempls(PLAIN, data, like="seminr"), "fold")
    once = pm.sempls(PLAIN, data, wscheme="path", missing="mean_once")
    close(result.errors(), pm.plspredict(once, "fold", antecedents="direct").errors())
    filled = data.drop(columns="group").fillna(data.mean(numeric_only=True))
    held_out, training = next(_by_folds(filled))
    known, new = (x.filter(regex=r"^[aby]\d").assign(constant=1) for x in (training, held_out))
    expected = held_out["m1"] - new @ np.linalg.lstsq(known, training["m1"])[0]
    close(result.errors("lm")["m1"][held_out.index], expected)
