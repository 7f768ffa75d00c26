"""The outer modes and both algorithms, beyond the reference cases."""

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.reference.cases import external_file
from tests.support import BASE, FORMATIVE, close, same_fit

ECSI = pm.datasets.ECSI


def test_mode_pls_runs_from_mode_a_to_mode_b(mobi):
    close(
        pm.sempls(ECSI, mobi, modes=("pls", 1)).outer_weights, pm.sempls(ECSI, mobi).outer_weights
    )
    mode_b = pm.sempls(ECSI.replace("=~", "<~"), mobi)
    close(pm.sempls(ECSI, mobi, modes=("pls", 7)).outer_weights, mode_b.outer_weights)
    same_fit(pm.sempls(ECSI, mobi, modes="B"), mode_b)


def test_mode_pls_shares_the_weight_of_a_copy(mobi):
    fit = pm.sempls(BASE + "Image =~ z", mobi.assign(z=mobi.IMAG1), modes={"Image": ("pls", 6)})
    weights, whole = fit.outer_weights["Image"], pm.sempls(FORMATIVE, mobi).outer_weights["Image"]
    close(weights[["z", "IMAG1"]], whole["IMAG1"] / 2, 1e-7)


def test_mimic_block_of_the_notes():
    blocks = {"EXPE": 5, "QUAL": 5, "VAL": 4, "SAT": 4, "LOY": 4}
    text = "; ".join(
        f"{x} =~ {x.lower()}{i + 1}" for x, size in blocks.items() for i in range(size)
    )
    text += """; IMAG <~ imag1 + imag2 + imag3; IMAG =~ imag4 + imag5; EXPE ~ IMAG; QUAL ~ EXPE
        VAL ~ EXPE + QUAL; SAT ~ IMAG + EXPE + QUAL + VAL; LOY ~ IMAG + SAT"""
    fit = pm.sempls(text, external_file("plspm_satisfaction.csv"))
    close(fit.outer_weights["IMAG"][:5], [0.0173, 0.2267, 0.3028, 0.2885, 0.4556], 5e-5)


def test_mimic_weights_are_a_fixed_point(mobi):
    fit = pm.sempls("A <~ IMAG1 + IMAG2; A =~ IMAG3 + IMAG4; CUSCO ~ A", mobi)
    corr = fit.indicator_correlations.to_numpy()
    expected = np.r_[np.linalg.solve(corr[:2, :2], corr[:2, 4]), corr[2:4, 4]]
    close(fit.outer_weights["A"][:4], expected / np.sqrt(expected @ corr[:4, :4] @ expected))
    assert fit.coef().index[:3].tolist() == ["gam_1_1", "gam_1_2", "lam_1_3"]


@pytest.mark.parametrize(("scheme", "criterion"), [("centroid", "f"), ("factorial", "g")])
def test_wolds_criterion_never_falls_in_mode_b(scheme, criterion):
    text = "A <~ a + b + c; B <~ d + e + f; C <~ g + h + i; B ~ A; C ~ B"
    falls = {"wold": 0, "lohmoller": 0}
    for seed in range(15):
        noise = pd.DataFrame(
            np.random.default_rng(seed).normal(size=(14, 9)), columns=list("abcdefghi")
        )
        for algorithm in falls:
            fit = pm.sempls(text, noise, wscheme=scheme, algorithm=algorithm, tol=1e-4)
            falls[algorithm] += (fit.Hanafi[criterion].diff() < -1e-12).any()
    assert falls["wold"] == 0 < falls["lohmoller"]


def test_wold_and_lohmoller_agree(mobi):
    wold, lohmoller = (pm.sempls(ECSI, mobi, tol=1e-12, algorithm=x) for x in ("wold", "lohmoller"))
    same_fit(wold, lohmoller)
    assert wold.iterations < lohmoller.iterations
