"""The values at which a moderator is probed."""

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.support import MODERATED, REP, blocks, close, quietly, sim, warned

BY_PROVIDER = REP + "LIKE ~ COMP + d + COMP:d"


@pytest.fixture
def providers():
    data = pm.datasets.corp_rep()
    return data.assign(d=(data.serviceprovider == 4) * 1)


def raw_slopes(data, moderator, at):
    """Of y on x, by least squares on the answers, and then standardised."""
    design = np.column_stack(
        [np.ones(len(data)), data.x, data[moderator], data.x * data[moderator]]
    )
    slopes = np.linalg.lstsq(design, data.y)[0]
    return (slopes[1] + slopes[3] * np.array(at)) * data.x.std() / data.y.std()


def test_a_moderator_with_two_values_is_probed_at_those(providers, pyplot):
    result = pm.simple_slopes(pm.sempls(BY_PROVIDER, providers, wscheme="path"))
    slopes = result.table["Estimate"]
    close(slopes[["d = 0", "d = 1", "difference"]], [0.664132, 0.448316, -0.215816], 2e-6)
    close(slopes[:3], [0.708633, 0.637155, 0.565677], 1e-6)
    assert slopes.index[-1] == "change per SD"
    assert "d = 1 " in repr(result) and " SD" not in repr(result)
    legend = result.plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["d = 0", "d = 1"]


@pytest.mark.parametrize("missing", ["listwise", "mean", "mean_once"])
def test_two_labels_are_used_whatever_fills_the_gaps(providers, missing):
    labels = pd.Categorical.from_codes(
        providers.d.mask(providers.index < 5, -1), ["no", "yes"], True
    )
    with quietly():
        fit = pm.sempls(BY_PROVIDER, providers.assign(d=labels), missing=missing)
    table = pm.simple_slopes(fit).table
    close(pm.simple_slopes(fit, at="yes", units="original").table.iloc[0], table.loc["d = yes"])


def test_values_that_no_row_has_are_named(providers, mobi):
    fit = pm.sempls(BY_PROVIDER, providers)
    result, said = warned(lambda: pm.simple_slopes(fit, at=(-1, 0, 1)))
    assert "takes only two values" in said and "d = +1 SD" in repr(result)
    said = warned(
        lambda: pm.simple_slopes(pm.sempls(MODERATED, mobi), at=[5, 11], units="original")
    )[1]
    assert "No row has 'V = 11'" in said


@pytest.mark.parametrize(
    ("moderator", "options", "values"),
    [
        ("north", {}, [0, 1]),
        ("a1", {"at": [2, 4.5], "units": "original"}, [2, 4.5]),
        ("m", {"units": "percentile"}, np.sort(sim().m)[[39, 124, 209]]),
    ],
)
def test_a_value_in_own_units_stays_that_value_in_every_resample(moderator, options, values):
    data = sim()
    boot = pm.bootsempls(pm.sempls(f"y ~ x + {moderator} + x:{moderator}", data), 39, seed=1)
    with quietly():
        table = pm.simple_slopes(boot, **options).table
    table = table[table.index.str.contains(r"= (?!mean)") & ~table.index.str.endswith("SD")]
    draws = pd.DataFrame(
        [raw_slopes(data.iloc[rows], moderator, values) for rows in boot.bootIndices]
    )
    expected = [raw_slopes(data, moderator, values), draws.std(), draws.min(), draws.max()]
    close(table[["Estimate", "Std.Error", "Lower", "Upper"]].T, expected)


def test_a_block_is_probed_on_its_scores_in_original_units(mobi):
    fit = pm.sempls(MODERATED, mobi)
    scores = fit.scores("original")["V"]
    own = pm.simple_slopes(fit, at=[4, 8], units="original").table["Estimate"]
    standardised = pm.simple_slopes(fit, at=(np.array([4, 8]) - scores.mean()) / scores.std())
    close(own[["V = 4", "V = 8", "change per SD"]], standardised.table["Estimate"])
    close(own["change per unit"], (own["V = 8"] - own["V = 4"]) / 4)
    close(pm.simple_slopes(fit, units="original").table[:3], pm.simple_slopes(fit).table[:3])


def test_percentiles_count_weights_and_need_no_units(mobi):
    counts = np.arange(250) % 3
    turned = mobi.assign(PERV1=11 - mobi.PERV1)
    weighted = pm.sempls(MODERATED, turned, weights=counts)
    repeated = pm.sempls(MODERATED, turned.loc[turned.index.repeat(counts)])
    first, second = (pm.simple_slopes(x, units="percentile").table for x in (weighted, repeated))
    pd.testing.assert_frame_equal(first, second)
    assert first.index[0].endswith("SD (percentile 16)")
    with pytest.raises(pm.EstimationError, match="units='percentile'"):
        pm.simple_slopes(weighted, units="original")


def test_an_indirect_effect_is_drawn_at_the_two_values(pyplot):
    fit = pm.sempls(blocks("AMY") + "M ~ A + north + A:north; Y ~ M", sim())
    result = pm.conditional_effects(pm.bootsempls(fit, 99, seed=1), "A -> M -> Y", "north")
    rows = ["north = 0", "north = 1"]
    onwards = fit.path_coefficients["Y"]["M"]
    close(result.table["Estimate"][rows], pm.simple_slopes(fit).table["Estimate"][rows] * onwards)
    axes = result.plot().axes[0]
    close(axes.lines[0].get_xydata().T, [[0, 1], result.table["Estimate"][rows]])
    close(np.array(axes.collections[0].get_segments())[:, 0, 1], result.table["Lower"][rows])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"units": "raw"}, "choices are"),
        ({"units": "percentile", "at": [0.16, 0.84]}, "from 0 to 100"),
        ({"units": "percentile", "at": [101]}, "from 0 to 100"),
        ({"units": "original", "at": ["high"]}, "must be a number"),
        ({"at": []}, "no value"),
    ],
)
def test_bad_values(mobi, options, words):
    with pytest.raises(pm.OptionError, match=words):
        pm.simple_slopes(pm.sempls(MODERATED, mobi), **options)


def test_a_dummy_of_a_set_is_probed_with_the_others_at_their_reference(pyplot):
    rng = np.random.default_rng(0)
    group, x = rng.integers(0, 3, 600), rng.normal(size=600)
    y = (group == 2) * (0.9 * x + 1) + rng.normal(size=600)
    data = pd.DataFrame({"x": x, "y": y, "north": (group == 1) * 1, "south": (group != 2) * 1})
    fit = pm.sempls("y ~ x + north + south + x:north + x:south", data)
    boot = pm.bootsempls(fit, 30, seed=1)
    result = pm.simple_slopes(boot, "x:north")

    def lines(rows):
        z = (data.iloc[rows] - data.iloc[rows].mean()) / data.iloc[rows].std()
        return np.array(
            [np.polyfit(*z[group[rows] == at][["x", "y"]].T.values, 1) for at in (0, 1)]
        )

    table, whole = result.table.loc[["north = 0", "north = 1"]], lines(np.arange(600))
    close(table["Estimate"], whole[:, 0])
    close(table["Std.Error"], np.std([lines(x)[:, 0] for x in boot.bootIndices], axis=0, ddof=1))
    for drawn, line in zip(result.plot().axes[0].lines, whole, strict=False):
        close(drawn.get_ydata(), np.polyval(line, drawn.get_xdata()))
    assert "south = 1" in repr(result)


def test_a_mediator_that_the_moderator_moves_is_named():
    model = "m ~ x + a1 + x:a1; y ~ m"
    fit = pm.sempls(model + " + m:m", sim())
    with pytest.warns(pm.PathmodWarning, match="Through 'm:m'.*'m', which 'a1' moves"):
        pm.conditional_effects(fit, "x -> m -> y", "a1")
    assert not pm.conditional_effects(pm.sempls(model, sim()), "x -> m -> y", "a1").warnings
