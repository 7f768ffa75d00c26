import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import pathmod as pm
from tests.support import BASE, FORMATIVE, close, quietly, same_fit, with_gaps


@pytest.mark.parametrize("options", [{}, {"scaled": False, "weights": "w"}, {"weights": "CUSCO"}])
def test_partitions_give_the_fit_in_memory(mobi, options):
    data = with_gaps(mobi, 0.01).fillna(-99).assign(w=np.linspace(0, 2, 250))
    data.loc[:40, "IMAG1"] = np.nan  # one partition has no usable row
    data["CUSCO"], data["IMAG2"] = mobi.CUSCO, data.IMAG2 + 1e8 * (data.IMAG2 > 0)
    with quietly():
        lazy, plain = (
            pm.sempls(FORMATIVE, x, na_values=-99, **options)
            for x in (dd.from_pandas(data, 9), data)
        )
    same_fit(lazy, plain, 1e-9)
    assert lazy.N == plain.N and isinstance(lazy.factor_scores, dd.DataFrame)
    pd.testing.assert_frame_equal(lazy.factor_scores.compute(), plain.factor_scores, atol=1e-7)
    close(lazy.residuals().compute(), plain.residuals(), 1e-7)


def test_the_poisson_bootstrap_takes_one_pass(mobi):
    reads = []

    def read(number):
        reads.append(number)
        return mobi[number::5]

    fit = pm.sempls(BASE, dd.from_map(read, range(5), meta=mobi.head(0)))
    boot = pm.bootsempls(fit, 2000, seed=1)
    boot.summary(of="htmt")
    assert sorted(reads) == sorted([*range(5)] * 2)
    classical = pm.bootsempls(pm.sempls(BASE, mobi), 2000, seed=1)
    close(boot.t.std() / classical.t.std(), 1, 0.1)
    close(boot.t, pm.bootsempls(fit, 2000, seed=1).t, 0)
    with pytest.raises(pm.DataError, match="BCa interval needs all rows"):
        boot.summary("bca")


def test_missing_codes_are_judged_on_the_whole_table(mobi):
    mobi.loc[::50, "IMAG1"] = mobi.loc[3, "IMAG2"] = -99
    mobi["IMAG3"] = np.where(mobi.index < 50, mobi.IMAG3, mobi.IMAG3 * 10)
    mobi.loc[7, "IMAG3"] = 77  # far out in its partition alone
    with quietly():
        lazy, plain = (pm.sempls(BASE, x) for x in (dd.from_pandas(mobi, 5), mobi))
    assert lazy.warnings == plain.warnings and "-99 in 'IMAG1' and 'IMAG2'" in lazy.warnings[0]


def test_what_needs_the_rows_says_so(mobi):
    lazy = dd.from_pandas(mobi, 3)
    fit = pm.sempls(BASE, lazy)
    for analysis in (pm.qSquared, pm.plspredict, pm.densityplot, pm.jackknife):
        with pytest.raises(pm.DataError, match="all rows in memory"):
            analysis(fit)
    with pytest.raises(pm.OptionError, match=r"Call \.compute"):
        pm.to_latex(fit.factor_scores)
    with pytest.raises(pm.OptionError, match="missing= needs all rows"):
        pm.sempls(BASE, lazy, missing="em")
    with pytest.raises(pm.DataError, match="'IMAG1' is constant"):
        pm.sempls(BASE, lazy.assign(IMAG1=0.1))
    with pytest.raises(pm.DataError, match="'IMAG1' holds text"):
        pm.sempls(BASE, lazy.assign(IMAG1="yes"))


def test_a_missing_code_is_no_weight(mobi):
    lazy = dd.from_pandas(mobi.assign(w=[999] + [1] * 249), 2)
    with pytest.raises(pm.DataError, match="row 0"):
        pm.sempls(BASE, lazy, weights="w", na_values=999)


def test_on_a_cluster(mobi):
    plain = pm.sempls(BASE, mobi)
    population = "A =~ 0.7*a + 0.8*b; B =~ 0.7*c + 0.8*d; B ~ 0.5*A"
    analyses = [
        lambda **how: pm.bootsempls(plain, 1500, seed=1, **how).t,
        lambda **how: pm.monte_carlo(population, 80, 50, seed=1, **how).estimates,
        lambda **how: pm.micom(
            plain, mobi.index % 2, permutations=99, seed=1, **how
        ).table.select_dtypes("number"),
    ]
    settings = {"host": "127.0.0.1", "processes": True, "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        Client(cluster) as client,
    ):
        fit = pm.sempls(BASE, dd.from_pandas(mobi, 6))
        same_fit(fit, plain, 1e-9)
        close(fit.factor_scores.compute(), plain.factor_scores, 1e-9)
        resampled = pm.bootsempls(fit, 50, seed=1).t
        for analysis in analyses:
            close(analysis(executor=client.get_executor()), analysis(), 1e-12)
    close(pm.bootsempls(fit, 50, seed=1).t, resampled, 1e-12)


@pytest.mark.parametrize("first", [2.0, 2.5], ids=["frequencies", "one fraction"])
def test_weights_count_rows_only_if_all_are_whole(mobi, first):
    data = mobi.assign(w=1.0 + mobi.index % 3)
    data.loc[0, "w"] = first
    lazy, plain = (
        pm.sempls(BASE, x, weights="w", scaled=False) for x in (dd.from_pandas(data, 3), data)
    )
    same_fit(lazy, plain)
    close(lazy.factor_scores.compute(), plain.factor_scores)
