"""Every reference case that one fit answers, and the bootstrap cases."""

import json

import numpy as np
import pandas as pd
import pytest

import pathmod as pm
from tests.reference.cases import (
    EXTERNAL,
    HERE,
    all_cases,
    cases_of,
    data_file,
    external_cases,
    suite_of,
)
from tests.reference.fitting import fit_case, quantities


def test_every_case_is_run_by_some_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in HERE.glob("test_*.py"))
    assert [x.name for x in all_cases() if f'@cases_of("{suite_of(x)}")' not in tests] == []


@pytest.mark.skipif(EXTERNAL is None, reason="needs PATHMOD_REFERENCE")
def test_our_copies_equal_the_external_cases():
    originals = external_cases()
    for copy in (HERE / "cases").glob("*/*.json"):
        content, name = json.loads(copy.read_bytes()), f"{copy.parent.name}/{copy.stem}"
        if content["source"] != "plain.R":
            assert content == json.loads(originals[name].read_bytes()), name


def test_a_suite_without_cases_fails():
    with pytest.raises(AssertionError, match="has no case"):
        cases_of("absent")


@cases_of("fit")
def test_fit(case):
    fit = fit_case(case, "scale_min", "scale_max")
    case.check(quantities(fit, case))


@cases_of("default_bootstrap")
def test_default_bootstrap(case):
    assert "mobi_resamples" in case.content["resamples"]
    boot = pm.bootsempls(fit_case(case), 500, seed=pm.RRandom(123, sample_kind="Rounding"))
    table = boot.summary(of="paths").table
    case.check({"estimate": table["Estimate"], "std_error": table["Std.Error"]})


@cases_of("predicted_answers")
def test_predicted_answers(case):
    y = fit_case(case).predict(case.data, what="MVs", scale="original")["y"]
    case.check({"y_head": y.head(), "y_mean": y.mean()})


@pytest.mark.filterwarnings("ignore::pathmod.PathmodWarning")
@cases_of("bootstrap")
def test_bootstrap(case):
    fit, options = fit_case(case, "resamples", "start", "sign_change"), case.options
    if "mobi" in options["resamples"]:
        draws = {"nboot": 500, "seed": pm.RRandom(123, sample_kind="Rounding")}
    else:
        draws = {"indices": pd.read_csv(data_file(options["resamples"]))}
    boot = pm.bootsempls(fit, start=options["start"], method=options["sign_change"], **draws)
    table = boot.summary().table
    flipped = [[name in names for name in fit.model.latent] for names in boot.clcIndices]
    actual = {
        "estimate": boot.t0,
        "bias": table["Bias"],
        "std_error": table["Std.Error"],
        "replicates": boot.t,
        "replicates_head": boot.t,
        "flipped": pd.DataFrame(flipped, columns=fit.model.latent),
        "outer_weights_std_error": boot.outer_weights.std(),
        "acceleration_jackknife": pd.Series(boot._acceleration("coefficients"), boot.t0.index),
    }
    for kind, name in {
        "perc": "perc",
        "basic": "basic",
        "norm": "norm",
        "bca": "bca_jackknife",
    }.items():
        for level in (90, 95):
            actual[f"{name}_{level}"] = lambda kind=kind, level=level: boot.summary(
                kind, level / 100
            ).table.rename(columns=str.lower)
    case.check(actual)


def test_r_draws_equal_the_stored_resamples(ecsi):
    stored = data_file("mobi_resamples.csv") or pytest.skip("needs PATHMOD_REFERENCE")
    boot = pm.bootsempls(ecsi, 500, seed=pm.RRandom(123, "Rounding"))
    np.testing.assert_array_equal(boot.bootIndices, pd.read_csv(stored))
