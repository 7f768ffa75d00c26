"""Every kind of fit in scikit-learn: the numbers of ``plspredict`` and ``sempls``, or a refusal."""

import dask.dataframe as dd
import pytest

import pathmod as pm
from pathmod.fitting.presets import PRESETS
from pathmod.sklearn import PLSPathModel
from tests.combinations.kinds import KINDS, MODERATED, NESTED, PLAIN, Kind, survey
from tests.support import close, quietly

OUTCOMES = ["y3", "y1", "y2"]
OTHERS = {"matrix", "dask", "gsca", "gme"}
OF_SEMPLS = {name: kind for name, kind in KINDS.items() if name not in OTHERS} | {
    **{f"like {x}": Kind("", MODERATED, {"like": x}) for x in PRESETS},
    "like smartpls, gaps": Kind("", PLAIN + "Y ~ M:B", {"like": "smartpls"}, gaps=True),
    "listwise": Kind("", gaps=True),
    "endogenous product": Kind("", PLAIN + "Y ~ M:B", {"weights": "w"}),
    "product with the outcome": Kind("", PLAIN + "s ~ Y + B + Y:B", {"missing": "mean"}, gaps=True),
    "product with categories": Kind("", PLAIN + "Y ~ group + M:group", {"categorical": "group"}),
    "higher-order outcome": Kind("", NESTED.replace("A + B; M ~ H; Y ~ M", "M + Y; H ~ A + B")),
}


def attempt(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except pm.PathmodError as error:
        return error


@pytest.mark.parametrize("kind", OF_SEMPLS.values(), ids=OF_SEMPLS)
def test_a_fold_has_the_predictions_of_plspredict_and_the_scores_of_its_fit(kind):
    data, reference = survey(kind.gaps), kind.fit()
    if kind.options.get("missing") == "mean_once":  # no fold can know the means of all rows
        reference = KINDS["mean"].fit()
    training, held = data[data["fold"] != 1], data[data["fold"] == 1]
    X, new = (rows.drop(columns=OUTCOMES) for rows in (training, held))
    pls = PLSPathModel(kind.model, **kind.options)
    with quietly():
        for antecedents in ("earliest", "direct"):
            found = attempt(
                pls.set_params(antecedents=antecedents).fit(X, training[OUTCOMES]).predict, new
            )
            result = attempt(pm.plspredict, reference, "fold", antecedents=antecedents)
            if isinstance(result, pm.PathmodError):
                assert repr(found) == repr(result).replace("plspredict", "predict")
                continue
            errors = result.errors()[OUTCOMES].filter(held.index, axis=0)
            assert errors.count().min() > 10
            close((held[OUTCOMES] - found).loc[errors.index], errors, 1e-6)
        scores, expected = pls.transform(X), pls.fit_.factor_scores
    close(scores.loc[expected.index], expected[scores.columns])
    leaking = {"Y", "Y:B", "H" if "H =~ M + Y" in kind.model else "Y"}
    assert list(scores) == [name for name in expected if name not in leaking]


def test_what_is_no_fit_of_sempls_on_rows_is_refused():
    with pytest.raises(pm.OptionError, match="takes no cov="):
        PLSPathModel(PLAIN, cov=survey().iloc[:, :13].cov())
    with pytest.raises(pm.DataError, match="X must be in memory"):
        PLSPathModel(PLAIN).fit(dd.from_pandas(survey(), 2))
    with pytest.raises(pm.OptionError, match="supports= is no option"):
        PLSPathModel(PLAIN, **KINDS["gme"].options)
    with pytest.raises(pm.OptionError, match="estimator= is no option"):
        PLSPathModel(PLAIN, estimator=pm.gsca)
