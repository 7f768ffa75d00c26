"""Categorical predictors and moderators."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathmod as pm
from tests.support import blocks, close, direct, quietly, same_fit, simulated, warned

MAIN = blocks("ABY") + "Y ~ A + B + region"
MODERATED = MAIN + " + A:region"
THREE_WAY = MODERATED + " + A:B + B:region + A:B:region"
NESTED = blocks("ABYW") + "H =~ A + B; Y ~ H + region; W ~ Y"


@pytest.fixture
def data():
    return simulated("moderated")


def fitted(text, data, reference="north", **options):
    with quietly():
        return pm.sempls(text, data, categorical={"region": reference}, tol=1e-11, **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (MODERATED, {"wscheme": "factorial", "neighbours": "all"}),
        (THREE_WAY, {"consistent": True}),
        (MAIN + " + A:B", {"interaction": "product_indicator", "algorithm": "wold"}),
        (MAIN + " + A:B", {"like": "seminr"}),
        (MODERATED, {"method": "mcd"}),
        (NESTED, {"higher_order": "embedded_two_stage"}),
        (NESTED, {"consistent": True}),
        (NESTED + "; Y ~ H:region", {}),
        (NESTED, {"consistent": True, "higher_order": "van_riel"}),
    ],
)
def test_nothing_but_the_contrasts_depends_on_the_reference(data, text, options):
    north, west = (fitted(text, data, x, **options) for x in ("north", "west"))
    close(north.rSquared().loc["Y"], west.rSquared().loc["Y"], 1e-8)
    close(north.outer_weights["Y"].filter(like="y"), west.outer_weights["Y"].filter(like="y"), 1e-8)
    close(direct(north)["region[west] -> Y"], -direct(west)["region[north] -> Y"], 1e-8)
    last = north._labels.path_arrows[-1].partition(" -> ")[0]
    if "region" in last:
        close(
            north.f_squared()["Y"][last], west.f_squared()["Y"][last.replace("west", "north")], 1e-8
        )


@pytest.mark.parametrize("options", [{}, {"interaction": "moments"}, {"like": "smartpls"}])
def test_paths_are_least_squares_on_scores_dummies_and_products(data, options):
    fit = fitted(THREE_WAY, data, **options)
    scores = fit.factor_scores[["A", "B", "Y"]]
    scores /= scores.std(ddof=0 if options else 1)
    terms = scores.join(pd.get_dummies(data.region).rename(columns="region[{}]".format))
    names = [arrow.partition(" -> ")[0] for arrow in direct(fit).index]
    design = pd.DataFrame({x: terms[x.split(":")].astype(float).prod(axis=1) for x in names})

    def solved(columns):
        return np.linalg.lstsq(columns.assign(one=1), scores["Y"])[:2]

    slopes, full = solved(design)
    close(direct(fit), slopes[:-1])
    without = solved(design.drop(columns=["B:region[south]", "B:region[west]"]))[1]
    close(fit.f_squared()["Y"].filter(regex="^B:region"), [(without / full - 1).item()] * 2)
    slope = pm.simple_slopes(fit, at={"B": [1], "region": ["west"]}).table["Estimate"]
    parts = ["A", "A:B", "A:region[west]", "A:B:region[west]"]
    close(slope["B = +1 SD, region = west"], sum(slopes[names.index(x)] for x in parts))


def test_consistent_paths_recover_a_population():
    groups = [
        blocks("AY") + f"Y ~ {slope}*A + {shift}*1" for slope, shift in ((0.2, 0), (0.6, 0.5))
    ]
    groups = [re.sub(r"([ay]\d)", r"0.7*\1", text) for text in groups]
    data = pm.simulate(dict(zip("ab", groups, strict=True)), 100_000, seed=1)
    model = blocks("AY") + "Y ~ A + segment + A:segment"
    fit = pm.sempls(model, data, categorical="segment", consistent=True)
    close(direct(fit) * np.sqrt(1 + 0.25**2), [0.2, 0.5, 0.4], 0.02)


@pytest.mark.parametrize("cluster", [None, "site"])
def test_joint_tests(data, cluster):
    with quietly():
        boot = pm.bootsempls(fitted(MODERATED, data, cluster=cluster), 60, seed=1)
    draws = boot.replicates("paths").filter(like="A:")
    b = direct(boot.fitted_model)[draws.columns]
    wald = b @ np.linalg.solve(draws.cov(), b)
    p = stats.f.sf(wald / 2, 2, 29) if cluster else stats.chi2.sf(wald, 2)
    close(boot.joint_tests().loc["A:region -> Y"], [wald, 2, p])
    assert "A:region -> Y" in repr(boot.summary())


@pytest.mark.parametrize(("reference", "words"), [("rare", "reference"), ("north", "constant")])
def test_a_resample_without_a_category_fails(data, reference, words):
    data.loc[:1, "region"] = "rare"
    fit, said = warned(lambda: pm.sempls(MAIN, data, categorical={"region": reference}))
    with quietly():
        boot = pm.bootsempls(fit, 40, seed=1)
    assert "'rare' (2)" in said and words in boot.failures.index.item()
    assert (boot.tryErrorIndices > 1).all() and (boot.bootIndices.min(axis=1) < 2).all()


def test_any_kind_of_label_gives_the_same_fit(data):
    expected, numbers = fitted(MAIN, data), {"north": 1, "south": 2, "west": 3}
    same_fit(pm.sempls(MAIN, data, categorical=["region"], tol=1e-11), expected)
    for reference in (1, 1.0, "1"):
        fit = fitted(MAIN, data.assign(region=data.region.map(numbers) * 1.0), reference)
        same_fit(fit, expected)
    assert "region[2] -> Y" in direct(fit)
    ranked = data.assign(region=pd.Categorical(data.region, ["west", "unused", "south", "north"]))
    assert list(direct(fitted(MAIN, ranked, None)).index[2:]) == [
        "region[south] -> Y",
        "region[north] -> Y",
    ]


@pytest.mark.parametrize("missing", ["listwise", "mean", "em"])
def test_a_row_without_a_category_is_dropped(data, missing):
    data.loc[[3, 4, 5], "region"] = [None, " ", "refused"]
    options = {"categorical": "region", "missing": missing, "na_values": "refused"}
    fit, said = warned(lambda: pm.sempls(MAIN, data, **options))
    assert "Dropped 3 " in said and 4 not in fit.factor_scores.index
    same_fit(fit, fitted(MAIN, data.drop([3, 4, 5])), 1e-6)


@pytest.mark.parametrize("missing", ["listwise", "mean"])
def test_new_rows_are_coded_like_the_old(data, missing):
    fit = pickle.loads(pickle.dumps(fitted(MODERATED, data, "west", missing=missing)))
    new = data.head(4).assign(region=[*data.region[:2], "moon", None])
    predicted, said = warned(lambda: fit.predict(new)["Y"])
    close(predicted, [*fit.predict(total=True)["Y"][:2], np.nan, np.nan])
    assert "not seen 'moon' in 'region'" in said


def test_a_category_can_be_an_instrument_and_two_take_a_label(data):
    text = blocks("YW") + "Y ~ region; W ~ Y"
    fit = fitted(text, data, instruments={"Y -> W": "region"})
    means = fit.factor_scores.groupby(data.region).transform("mean")
    close(direct(fit)["Y -> W"], means["Y"] @ means["W"] / (means["Y"] @ means["Y"]))
    two = fitted(MAIN.replace("region", "g*region"), data[data.region != "west"])
    close(two.defined_parameters()["g"], direct(two)["region[south] -> Y"])


def test_labels_stay_text_in_diagrams_and_reports(data, tmp_path, pyplot):
    fit = fitted(MODERATED, data.replace({"south": '<b>"s"$'}))
    boot = pm.bootsempls(fit, 20, seed=1)
    with quietly():
        results = boot, pm.simple_slopes(boot), pm.compare_fits(fit, fitted(MAIN, data))
        text = pm.report(tmp_path / "report.html", fit, *results).read_text(encoding="utf-8")
    assert (
        "<b>" not in text
        and "Joint tests" in text
        and "Reference categories: region[north]" in text
    )


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (MAIN + "; region ~ A", {}, "cannot be an outcome"),
        (blocks("Y") + "R =~ region + a1; Y ~ R", {}, "scaling={'region': 'nominal'}"),
        (MAIN + " + site + region:site", {"categorical": ["region", "site"]}, "two categorical"),
        (MAIN + " + c1", {"categorical": ["region", "c1"]}, "the limit is 30"),
        (MAIN, {"categorical": {"region": "North"}}, "Did you mean 'north'"),
        (MAIN, {"categorical": "regio"}, "Did you mean 'region'"),
        (MAIN, {"categorical": None}, "categorical=['region']"),
        (MAIN.replace("region", "g*region"), {}, "stands for the 2 paths"),
        (MODERATED + " + A:B", {"interaction": "two_stage"}, "final scores"),
        (MODERATED, {"interaction": "orthogonal"}, "final scores"),
        (MAIN, {"method": "spearman"}, "depend on the reference"),
        (MAIN, {"scaled": False}, "depend on the reference"),
        (MAIN, {"structural": ("pls", 1)}, "a categorical predictor"),
        (MAIN, {"dominant": "region"}, "no mode, reliability or sign"),
        (MAIN + " + `region[west]`", {}, "also that of a category's dummy"),
    ],
)
def test_what_is_refused(data, text, options, words):
    with pytest.raises(pm.PathmodError, match=re.escape(words)), quietly():
        pm.sempls(
            text, data.assign(**{"region[west]": data.c1}), **{"categorical": "region"} | options
        )


def test_a_term_is_named_once_and_is_no_construct():
    model = blocks("AY") + "Y ~ A + region + A:region"
    fit = pm.sempls(model, simulated("moderated"), categorical="region")
    assert list(pm.simple_slopes(fit).f_squared.index) == ["A:region -> Y"]
    with pytest.raises(pm.ModelError, match=r"one of its dummies: 'region\[south\]' and"):
        pm.nca(fit, "Y", "region")


def test_importance_is_the_slope_averaged_over_the_categories():
    model, data = blocks("ABY") + "Y ~ A + B + region + A:region", simulated("moderated")
    fits = [pm.sempls(model, data, categorical={"region": x}) for x in ("north", "west")]
    first, second = (pm.ipma(fit, "Y", (-9, 9)).table["importance"][["A", "B"]] for fit in fits)
    close(first, second)
    fit, shares = fits[0], data["region"].value_counts(normalize=True).sort_index()
    spread = fit.scores("0-100", scale=(-9, 9)).std()
    slope = pm.simple_slopes(fit).table["Estimate"].to_numpy() @ shares
    close(first["A"], slope * spread["Y"] / spread["A"])
    shown = fit.effects(), fit.specific_indirect_effects(), fit.r_squared_contributions()
    for table in (*shown, fit.summary(), pm.bootsempls(fit, 20, seed=1).summary()):
        assert "those in the reference category" in " ".join(repr(table).split())


@pytest.mark.parametrize("labels", [("01", "02", "10"), (True, False, False)])
def test_labels_survive_a_file(labels, tmp_path):
    data = simulated("moderated")
    data = data.assign(
        region=data["region"].map(dict(zip(["north", "south", "west"], labels, strict=True)))
    )
    data.to_csv(file := tmp_path / "survey.csv", index=False)
    model, how = blocks("AY") + "Y ~ A + region", {"categorical": {"region": labels[1]}}
    fit = pm.sempls(model, data, **how)
    close(direct(pm.sempls(model, file, **how)).to_numpy(), direct(fit).to_numpy())
    close(fit.predict(file), fit.predict(data))


@pytest.mark.parametrize(
    ("labels", "doubt"),
    [
        (("1.1", "1.10", "2"), "1.1 and 1.10 would be one"),
        (("NA", "EU", "SA"), "such as NA counts"),
    ],
)
def test_labels_that_a_file_blurs(labels, doubt, tmp_path):
    data = simulated("moderated")
    data.assign(region=np.resize(labels, 480)).to_csv(file := tmp_path / "survey.csv", index=False)
    assert doubt in warned(lambda: pm.sempls("y1 ~ region", file, categorical="region"))[1]


def test_small_and_absent_categories():
    data = simulated("moderated").assign(kind=np.arange(480) % 20)
    fit = pm.sempls("y1 ~ kind + region", data, categorical=["kind", "region"])
    assert "category of 'kind', these" in " ".join(
        repr(pm.bootsempls(fit, 50, seed=1).joint_tests()).split()
    )
    with pytest.raises(pm.DataError, match=r"No row is in the category 'region\[west\]'. Merge"):
        pm.compare_groups(fit, (data["region"] == "west") | (data.index < 200), permutations=20)
    with pytest.raises(pm.OptionError, match="stored numbers, not their labels"):
        pm.sempls("y1 ~ kind", data, categorical={"kind": "south"})


def test_a_first_look_leaves_out_a_text_predictor():
    data = simulated("moderated")
    found = pm.describe_data(data, "y1 ~ a1 + region")
    assert set(found.table.index) == {"a1", "y1"} and "region" in repr(found)
    with pytest.raises(pm.DataError, match="'a1' holds text"):
        pm.describe_data(data.assign(a1=["seven", *data["a1"][1:]]), "y1 ~ a1 + region")
