"""Whether a resample estimates the same constructs as the fit."""

import ast

import numpy as np
import pytest

import pathmod as pm
from tests.support import BASE, blocks, close, sim, warned

SAT = "Sat =~ CUSA1 + CUSA2 + CUSA3; "
QUALITY = SAT + "Qual =~ PERQ1 + PERQ3 + PERQ4 + PERQ6; Sat ~ Qual"
NESTED = SAT + "Image =~ IMAG1 + IMAG2 + IMAG3; Value =~ PERV1 + PERV2; H <~ Image + Value; Sat ~ H"
R_DRAWS = {"nboot": 500, "seed": pm.RRandom(123, "Rounding")}


def reversed_fit(mobi, model, items):
    return pm.sempls(model, mobi.assign(**{name: 11 - mobi[name] for name in items}))


@pytest.mark.parametrize(
    ("model", "items", "block", "right", "by_sums"),
    [
        (QUALITY, ["PERQ1", "PERQ3"], "Qual", 0.0277, 0.756),
        (NESTED, ["PERV1", "PERV2"], "H", 0.0386, 0.719),
    ],
)
def test_loadings_that_sum_to_zero_keep_their_sign(mobi, model, items, block, right, by_sums):
    fit = reversed_fit(mobi, model, items)
    default = pm.bootsempls(fit, **R_DRAWS)
    close(default.summary(of="paths").table["Std.Error"], right, 5e-5)
    sums, said = warned(lambda: pm.bootsempls(fit, method="ConstructLevelChanges", **R_DRAWS))
    close(sums.replicates("paths").std(), by_sums, 5e-4)
    differing = (np.abs(sums.replicates("paths") - default.replicates("paths")) > 1e-9).sum().item()
    assert f"{block!r} in {differing} of 500 resamples" in said and said in sums.warnings


def test_the_rules_agree_on_ordinary_data(ecsi, boot):
    close(pm.bootsempls(ecsi, 300, method="ConstructLevelChanges", seed=1).t, boot.t)


def test_signs_that_are_left_alone_are_counted_too(mobi):
    fit = reversed_fit(mobi, QUALITY, ["PERQ1", "PERQ3"])
    with pytest.warns(pm.PathmodWarning, match="method='Standard' leaves the sign of 'Qual' in"):
        pm.bootsempls(fit, 100, method="Standard", seed=1)
    for options in ({"method": "Standard", "start": "old"}, {"method": "IndividualSignChanges"}):
        assert (pm.bootsempls(fit, 100, seed=1, **options).t * fit.coef()["Estimate"] > 0).all(
            axis=None
        )


def test_a_weak_dominant_indicator_is_named(mobi):
    noisy = mobi.assign(noise=np.random.default_rng(0).normal(size=250))
    fit = pm.sempls(BASE + "Image =~ noise", noisy, dominant="noise")
    with pytest.warns(pm.PathmodWarning, match="dominant= turns the sign of 'Image' in"):
        pm.bootsempls(fit, 100, seed=1)


@pytest.mark.parametrize("options", [{}, {"scaled": False}, {"sum1": True}])
def test_weights_steered_by_noise_are_named_and_the_advice_works(options):
    data = sim()
    data[["s1", "s2", "s3"]] = data[["s1", "s2", "s3"]].to_numpy()[::-1] * [1, 1.5, 2]
    model = blocks("AY") + blocks("S", "<~") + "Y ~ A + S"
    said = warned(lambda: pm.bootsempls(pm.sempls(model, data, **options), 200, seed=1))[1]
    assert "hardly determine the weights of 'S' (" in said
    assert ("modes=" in said) == options.get("scaled", True)
    if "modes=" in said:
        modes = ast.literal_eval(said.partition("modes=")[2].rstrip("."))
        assert not pm.bootsempls(
            pm.sempls(model, data, modes=modes, **options), 200, seed=1
        ).warnings


def test_the_example_data_draw_no_such_warning():
    fit = pm.sempls(pm.datasets.CORP_REP, pm.datasets.corp_rep(), na_values=-99, missing="mean")
    assert not pm.bootsempls(fit, 500, seed=1).warnings


@pytest.mark.parametrize(("modes", "start"), [(None, "old"), ("pca", "ones")])
def test_what_keeps_the_coding_of_items_from_choosing_a_weak_blocks_solution(modes, start):
    turned = sim().assign(**{name: 8 - sim()[name] for name in ("a3", "y1", "y2", "s1")})

    def draws(data, modes, start):
        fit = pm.sempls(blocks("AMYS") + "Y ~ A + M; S ~ A + Y", data, modes=modes)
        return warned(lambda: pm.bootsempls(fit, 200, start, seed=1))[0].replicates("paths").abs()

    assert (draws(turned, None, "ones") - draws(sim(), None, "ones")).max(axis=None) > 0.01
    close(draws(turned, modes, start), draws(sim(), modes, start), 1e-6)
